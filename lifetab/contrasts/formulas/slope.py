"""The slope and relative index of inequality: a line through ordered groups, weighted by their people."""

import numpy as np

from lifetab.core import Floats, Interval, limits

Index = tuple[Floats, Interval]


def indices(value: Floats, se: Floats, people: Floats, level: float, log: bool) -> tuple[Index, Index]:
    """The gap and the ratio between the line's ends, last rank against first. Arrays are by set and group.

    A group's rank is the share of all people who lie below its middle. The errors are those of the groups'
    estimates, which are independent, and leave out their scatter about the line.
    """
    share = people / people.sum(axis=1, keepdims=True)
    centred = np.cumsum(share, axis=1) - share / 2 - 0.5  # the weighted mean of the ranks is a half
    to_slope = share * centred / (share * centred**2).sum(axis=1, keepdims=True)
    to_first, to_last = share - to_slope / 2, share + to_slope / 2
    y, variance = (np.log(value), (se / value) ** 2) if log else (value, se**2)
    first, last = ((weights * y).sum(axis=1) for weights in (to_first, to_last))

    def error(weights: Floats) -> Floats:
        return np.sqrt((weights**2 * variance).sum(axis=1))

    if log:
        ratio, (first, last) = np.exp(last - first), np.exp([first, last])
        gap_se = error(last[:, None] * to_last - first[:, None] * to_first)
        ratio_se = ratio * error(to_slope)
        ratio_limits = limits.log_normal(ratio, ratio_se, level)
    else:
        ratio, gap_se = np.where((first > 0) & (last >= 0), last / first, np.nan), error(to_slope)
        ratio_se = error(to_last - ratio[:, None] * to_first) / first
        covariance = (to_first * to_last * variance).sum(axis=1)
        ratio_limits = _fieller(ratio, first, last, error(to_first), error(to_last), covariance, level)
    gap = last - first
    return (gap, Interval(gap_se, *limits.normal(gap, gap_se, level))), (
        ratio,
        Interval(ratio_se, *ratio_limits),
    )


def _fieller(
    ratio: Floats,
    below: Floats,
    above: Floats,
    below_se: Floats,
    above_se: Floats,
    covariance: Floats,
    level: float,
) -> tuple[Floats, Floats]:
    """The ratios that a normal test would not reject (Fieller's): with no end, if `below` may be 0."""
    squared = limits.z_value(level) ** 2
    a, b = below**2 - squared * below_se**2, above * below - squared * covariance
    c = above**2 - squared * above_se**2
    root = np.sqrt(np.maximum(b**2 - a * c, 0))
    lower = np.where((c > 0) & (b + root > 0), c / (b + root), 0.0)
    return lower + 0 * (ratio + c), np.where(a > 0, (b + root) / a, np.inf) + 0 * (ratio + c)
