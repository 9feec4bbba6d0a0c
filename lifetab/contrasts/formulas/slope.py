"""The slope and relative index of inequality: a line through ordered groups, weighted by their people."""

import numpy as np

from lifetab.core import Floats, Interval, limits

Index = tuple[Floats, Interval]


def _weights(people: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Each group's rank, and the weight of its estimate in the line's slope, first end and last end."""
    share = people / people.sum(axis=1, keepdims=True)
    rank = np.cumsum(share, axis=1) - share / 2
    centred = rank - 0.5  # the weighted mean of the ranks is a half
    to_slope = share * centred / (share * centred**2).sum(axis=1, keepdims=True)
    return rank, to_slope, share - to_slope / 2, share + to_slope / 2


def line(value: Floats, people: Floats, log: bool, at: Floats) -> tuple[Floats, Floats]:
    """The groups' ranks, and the fitted line `at` some ranks from 0 to 1, for each set of groups."""
    rank, to_slope, to_first, _ = _weights(people)
    y = np.log(value) if log else value
    fitted = (to_first * y).sum(axis=1, keepdims=True) + (to_slope * y).sum(axis=1, keepdims=True) * at
    return rank, np.exp(fitted) if log else fitted


def indices(value: Floats, se: Floats, people: Floats, level: float, log: bool) -> tuple[Index, Index]:
    """The gap and the ratio between the line's ends, last rank against first. Arrays are by set and group.

    A group's rank is the share of all people who lie below its middle. The errors are those of the groups'
    estimates, which are independent, and leave out their scatter about the line.
    """
    _, to_slope, to_first, to_last = _weights(people)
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
