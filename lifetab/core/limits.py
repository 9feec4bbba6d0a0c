"""Confidence limits for counts, proportions and estimates with a standard error."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lifetab.core.arrays import Floats

Limits = tuple[Floats, Floats]

_SMOOTH_SHAPE = 10  # from this shape on, a polynomial gives the gamma quantile


class Interval(NamedTuple):
    """An estimate's standard error and confidence limits."""

    se: Floats
    lower: Floats
    upper: Floats


def tail_area(level: float) -> float:
    """The probability left beyond each limit."""
    return (1 - level) / 2


def z_value(level: float) -> float:
    """The normal quantile for two-sided limits: 1.96 at 0.95."""
    from statistics import NormalDist

    return -NormalDist().inv_cdf(tail_area(level))


def on_scale(scale: str, span: tuple[float, float], value: Floats, se: Floats, level: float) -> Interval:
    """The interval on a scale that keeps it inside the estimate's `span`.

    That is the "linear" scale for a figure that may be negative, the logit for a share and else the log.
    "hazard" is for a chance of surviving.
    """
    if scale == "hazard":
        return Interval(se, *survival(value, se, level))
    if scale == "linear" or span[0] < 0:
        return Interval(se, *normal(value, se, level, span[0]))
    if span[1] == 1:
        return Interval(se, *(np.where(value >= 1, value, limit) for limit in logit(value, se, level)))
    return Interval(se, *log_normal(value, se, level))


def normal(
    value: Floats, se: Floats, level: float, low: float = -np.inf, high: float | Floats = np.inf
) -> Limits:
    """Symmetric limits, cut off at the range `low` to `high`."""
    margin = z_value(level) * se
    return np.maximum(value - margin, low), np.minimum(value + margin, high)


def log_normal(value: Floats, se: Floats, level: float) -> Limits:
    """Limits that are symmetric in the logarithm of a positive estimate."""
    factor = np.exp(z_value(level) * np.where(se == 0, 0.0, se / value))
    return value / factor, value * factor


def skewed(value: Floats, se: Floats, level: float) -> Limits:
    """Limits for a weighted sum of counts: on the log scale, but lower where it rests on a death or two."""
    lower, upper = log_normal(value, se, level)
    few = value < 2 * se
    if few.any():
        lower[few] = count_like(value[few], se[few], level, 0.0)[0]
    return lower, upper


def survival(value: Floats, se: Floats, level: float) -> Limits:
    """Limits for a chance of surviving, from `skewed` ones for its cumulative hazard."""
    least, most = skewed(-np.log(value), np.where(se == 0, 0.0, se / value), level)
    return np.minimum(np.exp(-most), value), np.maximum(np.exp(-least), value)


def logit(value: Floats, se: Floats, level: float) -> Limits:
    """Limits for a probability, from `skewed` ones for its odds."""
    lower, upper = skewed(value / (1 - value), se / (1 - value) ** 2, level)
    return np.minimum(lower / (1 + lower), value), np.maximum(1 / (1 + 1 / upper), value)


def short_of(most: float, value: Floats, se: Floats, level: float) -> Limits:
    """Limits for years lived out of `most`, from those of the share lost."""
    lost = 1 - value / most
    least, greatest = logit(lost, se / most, level)
    return np.where(se == 0, value, most * (1 - greatest)), np.where(se == 0, value, most * (1 - least))


def count_like(value: Floats, se: Floats, level: float, per_death: float | Floats) -> Limits:
    """The limits of the Poisson count that is as precise. At zero, a death would be worth `per_death`."""
    count = (value / se) ** 2
    fewest, most = byar(count, level)
    lower = np.where((se == 0) | (value == 0), value, value * fewest / count)
    upper = np.where(se == 0, value, value * most / count)
    return lower, np.where(value == 0, upper_limit_of_zero(level) * per_death, upper)


def upper_limit_of_zero(level: float) -> float:
    """The upper limit for a count of zero: 3.69 at 0.95."""
    return -math.log(tail_area(level))


def byar(count: Floats, level: float) -> Limits:
    """Byar's close approximation to the exact Poisson limits."""
    z, more = z_value(level), count + 1
    low = np.maximum(1 - 1 / (9 * count) - z / (3 * np.sqrt(count)), 0.0)
    high = 1 - 1 / (9 * more) + z / (3 * np.sqrt(more))
    return count * low * low * low, more * high * high * high


def poisson(count: Floats, level: float) -> Limits:
    """Exact limits for the mean of a Poisson count (Garwood 1936)."""
    area = tail_area(level)
    return _once_per_value(
        count, lambda k: (np.where(k == 0, 0.0, gamma_quantile(k, area)), gamma_quantile(k + 1, 1 - area))
    )


def jeffreys(count: Floats, level: float) -> Limits:
    """Jeffreys' limits for the mean of a Poisson count, which hold on average and are not conservative."""
    area = tail_area(level)
    return gamma_quantile(count + 0.5, area), gamma_quantile(count + 0.5, 1 - area)


def margins_of_loss(variance: Floats, cost: Floats, level: float) -> Limits:
    """The margins below and above an estimate from which each death takes about `cost`.

    They are those of the score interval for a count, with about half its shift: the share that
    holds best in simulation when the deaths' costs differ.
    """
    z = z_value(level)
    half, shift = z * np.sqrt(variance + cost * cost / 4), z * z / 4 * cost
    return half + shift, np.maximum(half - shift, 0.0)


def gamma_quantile(shape: Floats, probability: float) -> Floats:
    """The quantile of a gamma distribution with a scale of one."""
    from scipy.special import gammaincinv

    shape = np.asarray(shape, dtype=float)
    large = (shape >= _SMOOTH_SHAPE) & (shape < np.inf)
    quantile, root = np.empty_like(shape), np.sqrt(shape[large])
    quantile[large] = shape[large] + root * _standardized_quantile(probability)(1 / root)
    quantile[~large] = gammaincinv(shape[~large], probability)
    return quantile


@lru_cache(maxsize=16)
def _standardized_quantile(probability: float) -> Callable[[Floats], Floats]:
    """A polynomial in `1 / sqrt(shape)` for a large shape's quantile, which is faster than SciPy's."""
    from scipy.special import gammaincinv

    def exact(t: Floats) -> Floats:
        return (gammaincinv(t**-2, probability) - t**-2) * t

    return np.polynomial.Chebyshev.interpolate(exact, 10, [0, _SMOOTH_SHAPE**-0.5])


def binomial(count: Floats, size: Floats, level: float) -> Limits:
    """Exact limits for a proportion (Clopper and Pearson 1934)."""
    from scipy.special import betaincinv

    area = tail_area(level)
    lower = np.where(count == 0, 0.0, betaincinv(count, size - count + 1, area))
    upper = np.where(count >= size, 1.0, betaincinv(count + 1, size - count, 1 - area))
    return lower, upper


def _once_per_value(values: Floats, limits: Callable[[Floats], Limits]) -> Limits:
    """Quantiles are slow and counts repeat."""
    distinct, position = np.unique(values, return_inverse=True)
    lower, upper = limits(distinct)
    position = position.reshape(values.shape)
    return lower[position], upper[position]


def z_test(gap: Floats, se: Floats) -> tuple[Floats, Floats]:
    """Chiang's critical ratio and its two-sided probability; NaN where nothing varies."""
    from scipy.special import ndtr

    z = np.where(se > 0, gap / se, np.nan)
    return z, 2 * ndtr(-np.abs(z))
