"""Chiang's published fractions of the last interval lived, by name."""

import re
from functools import cache

import numpy as np
import pandas as pd

from lifetab.bundled import DATA
from lifetab.core import Floats
from lifetab.errors import LifeTableError, listed, shown

FractionSet = dict[tuple[str, float, float], float]  # by sex, age and width


def named(name: str) -> FractionSet:
    """A set such as "france_1969". Without a year, the place's set in appendix V."""
    sets, short = _sets()
    key = _slug(name)
    if (key := short.get(key, key)) not in sets:
        raise LifeTableError(f"fraction={shown(name)} is not a column or one of {listed(sorted(sets))}.")
    return sets[key]


def for_intervals(fractions: FractionSet, age: Floats, n: Floats, male: Floats) -> Floats:
    """The set's fractions for each population's sex; NaN for the intervals that it lacks."""
    female, both, men = (
        np.array([fractions.get((sex, *interval), np.nan) for interval in zip(age, n, strict=True)])
        for sex in ("female", "total", "male")
    )
    both = np.where(np.isnan(both), (female + men) / 2, both)
    by_sex = np.array([female, both, men])
    return np.where(np.isnan(by_sex), both, by_sex)[(2 * male).astype(int)]


@cache
def _sets() -> tuple[dict[str, FractionSet], dict[str, str]]:
    sets: dict[str, FractionSet] = {}
    short = {}
    for row in pd.read_csv(DATA / "reference" / "chiang_fractions.csv").itertuples():
        name = _slug(f"{row.place} {row.year}")
        sets.setdefault(name, {})[row.sex, row.age, row.n] = row.fraction
        if row.source == "appendix V":
            short[_slug(row.place)] = name
    return sets, short


def _slug(name: str) -> str:
    return "_".join(word for word in re.findall(r"[^\W_]+", name.casefold()) if word != "the")
