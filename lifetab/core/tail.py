"""The top of the table, where data run thin: pooling, and an open interval with no rate."""

import numpy as np

from lifetab.core.arrays import Floats, Ints, Mask
from lifetab.core.ax import shapes

OLD_AGE = 80  # from which an age with nobody in it is thin data and not a hole
LONGEST_LIFE = 125  # years; nobody is known to have lived so long
_TREND_YEARS = 15  # of age, through whose rates Gompertz's curve is drawn
_TREND_SLOPES = (0.05, 0.15)  # the slope of its logarithm is held this near the usual 0.095


def pool_counts(age: Floats, deaths: Floats, population: Floats) -> tuple[Mask, Floats]:
    """The rows that join the open interval, and their common rate (NaN if nobody dies at all)."""
    start = np.minimum(_first_empty_old_age(age, population == 0), _last(deaths > 0))
    pooled = _from(np.maximum(np.minimum(start, _last(population > 0)), 0), age)
    rate = (deaths * pooled).sum(axis=1) / (population * pooled).sum(axis=1)
    return pooled, np.where((rate > 0) & np.isfinite(rate), rate, np.nan)


def unreached_ages(age: Floats, empty: Mask) -> Mask:
    """The empty rows at the top of a human table, where they begin before old age, as in a living cohort.

    No rate from the ages below can stand for those.
    """
    top = _from(_last(~empty) + 1, age) & ~empty.all(axis=1, keepdims=True)
    return top & (top & (age < OLD_AGE)).any(axis=1, keepdims=True) & (age[-1] >= OLD_AGE)


def pool_rates(age: Floats, mx: Floats) -> tuple[Mask, Floats]:
    """The rows that join the open interval, and their rate: the last positive one below the thin ages."""
    usable = (mx > 0) & ~_from(_first_empty_old_age(age, np.isnan(mx)) + 1, age)
    start = _last(usable)
    rate = np.where(start >= 0, mx[np.arange(len(mx)), start], np.nan)
    return _from(np.maximum(start, 0), age), rate


def pooled_total(counts: Floats, pooled: Mask) -> Floats:
    """`counts`, with their sum over the pooled rows in each of those rows."""
    if not pooled.any():
        return counts
    return np.where(pooled, np.where(pooled, counts, 0.0).sum(axis=1, keepdims=True), counts)


def extrapolated_ex(age: Floats, n: Floats, mx: Floats) -> Floats:
    """Life expectancy in the open interval, from a Gompertz curve through the last closed ones."""
    from scipy.special import hyperu

    middle = (age + n / 2 - age[-1])[:-1]
    recent = (middle >= -_TREND_YEARS) | (np.arange(len(middle)) >= len(middle) - 2)
    used = recent & (mx[:, :-1] > 0)
    log_rate = np.where(used, np.log(mx[:, :-1]), 0.0)
    mean_age, mean_log = (used * middle).sum(axis=1), log_rate.sum(axis=1)
    mean_age, mean_log = mean_age / used.sum(axis=1), mean_log / used.sum(axis=1)
    offset = used * (middle - mean_age[:, None])
    fitted = (offset * log_rate).sum(axis=1) / (offset**2).sum(axis=1)
    slope = np.where(used.sum(axis=1) > 1, np.clip(fitted, *_TREND_SLOPES), shapes.GOMPERTZ_SLOPE)
    force = np.exp(mean_log - slope * mean_age)
    return hyperu(1, 1, force / slope) / slope  # exp(z) E1(z) / slope, without the overflow


def _first_empty_old_age(age: Floats, empty: Mask) -> Ints:
    """The position of the first empty age from `OLD_AGE`, or else of the last age."""
    candidates = empty & (age >= OLD_AGE)
    candidates[:, -1] = True
    return candidates.argmax(axis=1)


def _last(mask: Mask) -> Ints:
    """The position of each population's last true value, or -1."""
    return np.where(mask.any(axis=1), mask.shape[1] - 1 - mask[:, ::-1].argmax(axis=1), -1)


def _from(start: Ints, age: Floats) -> Mask:
    return np.arange(len(age)) >= start[:, None]
