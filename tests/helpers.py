"""Small inputs, simulated populations and slow reference calculations."""

import io
from pathlib import Path

import numpy as np
import pandas as pd

ROOT = Path(__file__).parent.parent
FILES = ROOT / "tests" / "io" / "files"
ABRIDGED = [0, 1, *range(5, 90, 5)]
LABELS = ["<1", "1-4", *(f"{age}-{age + 4}" for age in range(5, 85, 5)), "85+"]
CAUSES = ["cancer", "heart", "motor_vehicle"]
AS_PRINTED = {"mx": 5, "qx": 5, "px": 5, "ax": 2, "ex": 2} | dict.fromkeys(["lx", "dx", "Lx", "Tx"], 0)
RULES = [
    "auto",
    "midpoint",
    "constant",
    "chiang",
    "greville",
    "reed-merrell",
    "keyfitz",
    "king",
    "wiesler",
    "sirken",
]


def by_age(age, **columns):
    return pd.DataFrame(columns, index=pd.Index(age, name="age"))


def counts(age, deaths, population, **others):
    return by_age(age, deaths=deaths, population=population, **others)


def areas(**frames):
    return pd.concat(frames, names=["area"])


def saved(table, digits):
    return pd.read_csv(io.StringIO(table.to_csv(float_format=digits)), index_col=list(table.index.names))


def printed(name, **options):
    return pd.read_csv(ROOT / "data" / "published" / f"{name}.csv", **options)


def near(actual, expected, atol=0.0, rtol=1e-12):
    np.testing.assert_allclose(np.asarray(actual, float), np.asarray(expected, float), atol=atol, rtol=rtol)


def near_printed(table, expected, **tolerances):
    """Every legible cell of every printed column, each column within its own tolerance."""
    assert set(tolerances) == set(expected.columns)
    for name, tolerance in tolerances.items():
        legible = expected[name].dropna()
        np.testing.assert_allclose(
            table.loc[legible.index, name], legible, atol=tolerance, rtol=1e-12, err_msg=name
        )


def simulate(expected, runs, seed=1):
    """Poisson draws around one population's deaths, by `run` and age. Causes are drawn separately."""
    rng = np.random.default_rng(seed)
    causes = [name for name in expected.columns if name.startswith("deaths_")]
    size = (runs, len(expected))
    drawn = {name: rng.poisson(expected[name], size).ravel() for name in causes}
    rest = rng.poisson(expected["deaths"] - expected[causes].sum(axis=1), size).ravel()
    index = pd.MultiIndex.from_product([range(runs), expected.index], names=["run", "age"])
    population = np.tile(expected["population"], runs)
    return pd.DataFrame(
        {"deaths": rest + sum(drawn.values()), **drawn, "population": population}, index=index
    )


def scaled(frame, people):
    """The same rates in a population of another size."""
    frame = frame.drop(columns="fraction", errors="ignore")
    return frame * (people / frame["population"].sum())


def slow_ex(age, mx, ax):
    """Life expectancy by the textbook's loop, with an open last interval."""
    alive, survivors, lived = 1.0, [], []
    for i in range(len(age) - 1):
        n = age[i + 1] - age[i]
        dying = alive * n * mx[i] / (1 + (n - ax[i]) * mx[i])
        survivors.append(alive)
        lived.append(n * (alive - dying) + ax[i] * dying)
        alive -= dying
    survivors.append(alive)
    lived.append(alive / mx[-1])
    return [sum(lived[i:]) / survivors[i] for i in range(len(age))]


def small_areas(standard, people, count, pivot=70, seed=1):
    """Areas whose mortality differs in level and in slope about the age `pivot`, and their true e0."""
    rng, expected = np.random.default_rng(seed), scaled(standard, people)
    tilt = rng.normal(0, 0.003, (count, 1)) * (expected.index.to_numpy() - pivot)
    means = expected["deaths"].to_numpy() * np.exp(rng.normal(0, 0.135, (count, 1)) + tilt)
    index = pd.MultiIndex.from_product([range(count), expected.index], names=["area", "age"])
    truth = pd.DataFrame(
        {"deaths": means.ravel(), "population": np.tile(expected["population"], count)}, index=index
    )
    return truth.assign(deaths=rng.poisson(truth["deaths"])), truth.lt.table().xs(0, level="age")["ex"]
