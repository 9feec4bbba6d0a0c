"""Confidence limits for counts, proportions and estimates with a standard error."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lifetab.core.arrays import Floats

Limits = tuple[Floats, Floats]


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


def poisson(count: Floats, level: float) -> Limits:
    """Exact limits for the mean of a Poisson count (Garwood 1936)."""
    from scipy.special import gammainccinv, gammaincinv

    area = tail_area(level)
    return _once_per_value(
        count, lambda k: (np.where(k == 0, 0.0, gammaincinv(k, area)), gammainccinv(k + 1, area))
    )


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
