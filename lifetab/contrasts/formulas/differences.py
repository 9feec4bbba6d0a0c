"""Differences and ratios between estimates (Chiang 1978, chapter 6)."""

from typing import NamedTuple

import numpy as np

from lifetab.core import Floats, Interval, Limits, limits
from lifetab.core.limits import z_test


class Estimate(NamedTuple):
    """A value with its standard error, and the upper limit that speaks for it when it is zero."""

    value: Floats
    se: Floats
    upper: Floats


class Contrast(NamedTuple):
    """One estimate against another. Only rates have a ratio."""

    difference: Interval
    ratio: Interval | None
    z: Floats
    p: Floats


def between(own: Estimate, other: Estimate, level: float, is_rate: bool) -> Contrast:
    """Compare two independent estimates: their difference, a test and, for rates, their ratio."""
    interval = (rate_difference if is_rate else difference)(own, other, level)
    z, p = z_test(own.value - other.value, interval.se)
    if not is_rate:
        return Contrast(interval, None, z, p)
    return Contrast(interval, rate_ratio(own, other, level), z, rate_test(own, other, level))


def within(part: Estimate, whole: Estimate, weight: Floats, level: float, is_rate: bool) -> Contrast:
    """For a part against its whole, which moves by `weight` for each unit that chance moves the part.

    The whole is `weight` times the part, plus a rest that is independent of it. So the gap between part and
    whole is that between two independent estimates: `1 - weight` times the part, and the rest.
    """
    rest_value = whole.value - weight * part.value
    rest_se = np.sqrt(np.maximum(whole.se**2 - (weight * part.se) ** 2, 0.0))
    if is_rate:
        rest_value = np.where(rest_value < 1e-9 * whole.value, 0.0, rest_value)
    rest = Estimate(rest_value, rest_se, limits.upper_limit_of_zero(level) * worth_of_a_death(whole, level))
    found = between(Estimate(*((1 - weight) * figure for figure in part)), rest, level, is_rate)
    if not is_rate:
        return found
    _, lower, upper = rate_ratio(part, rest, level)
    ratio = part.value / whole.value
    se = np.hypot((1 - weight * ratio) * part.se, ratio * rest_se) / whole.value
    return found._replace(ratio=Interval(se, 1 / (weight + 1 / lower), 1 / (weight + 1 / upper)))


def reversed_contrast(contrast: Contrast, ratio: Floats) -> Contrast:
    """The contrast the other way round. `ratio` is the new one."""
    (se, lower, upper), old = contrast.difference, contrast.ratio
    inverse = old and Interval(old.se * ratio**2, 1 / old.upper, 1 / old.lower)
    return Contrast(Interval(se, -upper, -lower), inverse, -contrast.z, contrast.p)


def difference(own: Estimate, other: Estimate, level: float) -> Interval:
    """The interval of `own - other`, with symmetric limits (Chiang 1978, chapter 6, equation 4.28)."""
    se = np.hypot(own.se, other.se)
    return Interval(se, *limits.normal(own.value - other.value, se, level))


def rate_difference(own: Estimate, other: Estimate, level: float) -> Interval:
    """The interval of a difference of rates, from each one's skewed limits (Zou and Donner 2008)."""
    (own_lower, own_upper), (other_lower, other_upper) = _gamma(own, level), _gamma(other, level)
    gap = own.value - other.value
    below = np.hypot(own.value - own_lower, other_upper - other.value)
    above = np.hypot(own_upper - own.value, other.value - other_lower)
    return Interval(np.hypot(own.se, other.se), gap - below, gap + above)


def rate_ratio(own: Estimate, other: Estimate, level: float) -> Interval:
    """The interval of `own / other`; exact for two Poisson counts (Fay 1999)."""
    se = np.hypot(own.se, own.value / other.value * other.se) / other.value
    return Interval(se, 1 / _ratio_upper(other, own, level), _ratio_upper(own, other, level))


def rate_test(own: Estimate, other: Estimate, level: float) -> Floats:
    """The two-sided probability at which the limits of `rate_ratio` reach 1."""
    from scipy.special import fdtrc

    def one_sided(low: Estimate, high: Estimate) -> Floats:
        (count, per_death), (other_count, _) = _as_count(low, level), _as_count(high, level)
        sizes = (2 * np.minimum(size, 1e12) for size in (count + 1, other_count))
        return np.where(high.value == 0, 1.0, fdtrc(*sizes, high.value / (low.value + per_death)))

    p = np.minimum(2 * np.minimum(one_sided(own, other), one_sided(other, own)), 1.0)
    return np.where(np.isnan(own.se + other.se), np.nan, p)


def worth_of_a_death(rate: Estimate, level: float) -> Floats:
    """What one more death would add to a rate."""
    return _as_count(rate, level)[1]


def _as_count(rate: Estimate, level: float) -> tuple[Floats, Floats]:
    """The Poisson count that is as precise as `rate`, and the rate per death. Infinite if exact."""
    count = np.where(rate.value == 0, 0.0, (rate.value / rate.se) ** 2)
    return count, np.where(count == 0, rate.upper / limits.upper_limit_of_zero(level), rate.value / count)


def _gamma(rate: Estimate, level: float) -> Limits:
    count, per_death = _as_count(rate, level)
    fewest, most = limits.poisson(count, level)
    exact = np.isinf(count)
    return np.where(exact, rate.value, fewest * per_death), np.where(exact, rate.value, most * per_death)


def _ratio_upper(above: Estimate, below: Estimate, level: float) -> Floats:
    from scipy.special import fdtri

    (count, per_death), (other_count, _) = _as_count(above, level), _as_count(below, level)
    exact = np.isinf(count), np.isinf(other_count)
    quantile = fdtri(2 * (count + 1), 2 * other_count, 1 - limits.tail_area(level))
    upper = (above.value + per_death) / below.value * quantile
    if (exact[0] | exact[1]).any():
        upper = np.where(exact[0] | exact[1], _gamma(above, level)[1] / _gamma(below, level)[0], upper)
    return np.where((below.value == 0) & ~np.isnan(above.se), np.inf, upper)
