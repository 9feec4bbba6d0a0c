"""Report how often the limits from draws hold the truth, after each model and after resample().

python -m tests.benchmarks.draws [--runs N]
"""

import argparse
import warnings

import numpy as np
import pandas as pd

import lifetab
from tests.benchmarks.coverage import POPULATIONS, expected, judged, limits, report
from tests.helpers import simulate

FIGURES = ("ex", "gain_cancer", "gini", "hex")
MODELS = {
    "close": lambda counts, **options: counts.lt.close(**options),
    "expand": lambda counts, **options: counts.lt.table().lt.expand(**options),
    "smooth": lambda counts, **options: counts.lt.smooth(**options) if options else counts.lt.table(),
    "resample": lambda counts, **options: (counts.lt.resample(**options) if options else counts).lt.table(),
}


def at_birth(table):
    table = table.lt.eliminate("cancer").lt.inequality().lt.healthy_life({0: 0.05, 45: 0.2, 65: 0.4})
    return table.xs(0, level="age")[list(FIGURES)]


def coverage(model, people, kind, runs, draws=400):
    """Areas that differ in level, slope and share of cancer. The truth is that of their expected deaths."""
    rng, means = np.random.default_rng(1), expected(people, kind)[["deaths", "deaths_cancer", "population"]]
    tilt = (means.index.to_numpy() - 70) * rng.normal(0, 0.003, (runs, 1))
    factors = np.exp(rng.normal(0, 0.135, (runs, 1)) + tilt)
    truths = [means.assign(**means.filter(like="deaths").mul(factor, axis=0)) for factor in factors]
    truths = [one.assign(deaths_cancer=one["deaths_cancer"] * np.exp(rng.normal(0, 0.15))) for one in truths]
    counts = pd.concat(
        [simulate(one, 1, seed).loc[0] for seed, one in enumerate(truths)], keys=range(runs), names=["area"]
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lifetab.LifeTableWarning)
        truth = at_birth(MODELS[model](pd.concat(truths, keys=range(runs), names=["area"])))
        found = at_birth(MODELS[model](counts, draws=draws, seed=1)).lt.collapse()
    return pd.DataFrame({f"{model}: {name}": judged(limits(found, name), truth[name]) for name in FIGURES}).T


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--models", nargs="*", default=list(MODELS))
    options = parser.parse_args()
    for kind in POPULATIONS:
        by_size = {
            people: pd.concat([coverage(model, people, kind, options.runs, 200) for model in options.models])
            for people in (5_000, 25_000)
        }
        report(kind, by_size)


if __name__ == "__main__":
    main()
