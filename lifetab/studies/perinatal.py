"""Fetal, infant and maternal mortality, with Chiang's denominators (1978, chapter 2, section 2)."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from lifetab.core import Floats, limits
from lifetab.errors import LifeTableError, listed, require_level, require_positive, shown, warn
from lifetab.frame import F, with_interval
from lifetab.frame.numbers import checked_counts
from lifetab.frame.populations import require_plain


class _Rate(NamedTuple):
    deaths: dict[str, int]  # each column with its sign
    at_risk: dict[str, int]
    among: bool = True  # whether the deaths are among those at risk


_RATES = {
    "late_fetal_rate": _Rate({"late_fetal_deaths": 1}, {"births": 1, "late_fetal_deaths": 1}),
    "fetal_rate": _Rate({"fetal_deaths": 1}, {"births": 1, "fetal_deaths": 1}),
    "fetal_ratio": _Rate({"fetal_deaths": 1}, {"births": 1}, among=False),
    "perinatal_rate": _Rate(
        {"early_neonatal_deaths": 1, "late_fetal_deaths": 1}, {"births": 1, "late_fetal_deaths": 1}
    ),
    "extended_perinatal_rate": _Rate(
        {"neonatal_deaths": 1, "fetal_deaths": 1}, {"births": 1, "fetal_deaths": 1}
    ),
    "neonatal_rate": _Rate({"neonatal_deaths": 1}, {"births": 1}),
    "postneonatal_rate": _Rate(
        {"infant_deaths": 1, "neonatal_deaths": -1}, {"births": 1, "neonatal_deaths": -1}
    ),
    "infant_rate": _Rate({"infant_deaths": 1}, {"births": 1}),
    "maternal_rate": _Rate({"maternal_deaths": 1}, {"births": 1}, among=False),
}
_COUNTS = list(dict.fromkeys(name for rate in _RATES.values() for name in (*rate.at_risk, *rate.deaths)))
_NESTED = (
    ("early_neonatal_deaths", "neonatal_deaths", "infant_deaths", "births"),
    ("late_fetal_deaths", "fetal_deaths"),
)


def infant_rates(counts: F, *, per: float = 1000, level: float = 0.95) -> F:
    """Return the fetal, perinatal, infant and maternal rates that `counts` allows, with their limits.

    Parameters
    ----------
    counts : DataFrame
        One row per population, with live `births` and any of `fetal_deaths` (from 20 weeks),
        `late_fetal_deaths` (from 28), `early_neonatal_deaths` (under 7 days), `neonatal_deaths`
        (under 28), `infant_deaths` (under a year) and `maternal_deaths`. A missing count gives NaN.
    per : number, default 1000
        The births that the rates are given per.
    level : float, default 0.95
        The confidence level of the limits, which are exact binomial or Poisson ones.

    Examples
    --------
    >>> counts = pd.DataFrame({"births": [2000], "neonatal_deaths": [20], "infant_deaths": [30]})
    >>> infant_rates(counts).filter(regex="rate$").round(2)
       neonatal_rate  postneonatal_rate  infant_rate
    0           10.0               5.05         15.0
    """
    require_plain(counts)
    require_positive("per", per)
    require_level(level)
    numbers = {
        name: checked_counts(counts, name, missing_ok=True) for name in _COUNTS if name in counts.columns
    }
    possible = {name: rate for name, rate in _RATES.items() if {*rate.deaths, *rate.at_risk} <= set(numbers)}
    if not possible:
        raise LifeTableError(f"infant_rates() needs 'births' and some of {listed(_COUNTS[1:])}.")
    _require_nested(counts.index, numbers)
    result: dict[str, Floats] = {}
    with np.errstate(all="ignore"):
        for name, rate in possible.items():
            deaths, at_risk = (
                sum(sign * numbers[count] for count, sign in part.items()) for part in rate[:2]
            )
            rated = np.where(np.asarray(at_risk) > 0, at_risk, np.nan)
            value, *interval = (per * part for part in _exact(np.asarray(deaths), rated, rate.among, level))
            result |= with_interval(name, value, interval)
    if (empty := numbers["births"] == 0).any():
        warn(
            f"There are no births in {empty.sum()} rows, such as {shown(counts.index[empty.argmax()])}, "
            f"so rates are NaN."
        )
    return pd.DataFrame(result, index=counts.index)


def _exact(deaths: Floats, at_risk: Floats, among: bool, level: float) -> list[Floats]:
    rate = deaths / at_risk
    if among:
        found = [rate, np.sqrt(rate * (1 - rate) / at_risk), *limits.binomial(deaths, at_risk, level)]
    else:
        found = [rate, np.sqrt(deaths) / at_risk, *(end / at_risk for end in limits.poisson(deaths, level))]
    return [np.where(np.isnan(rate), np.nan, part) for part in found]


def _require_nested(index: pd.Index, numbers: dict[str, Floats]) -> None:
    for chain in _NESTED:
        present = [name for name in chain if name in numbers]
        for part, whole in pairwise(present):
            if (excess := numbers[part] > numbers[whole]).any():
                raise LifeTableError(
                    f"{part!r} exceeds {whole!r}, which includes it, in the row "
                    f"{shown(index[excess.argmax()])}. Correct the counts."
                )
