"""The control limits of a funnel: how far chance alone takes an estimate from the reference."""

import numpy as np

from lifetab.core import Floats, Limits, limits


def count_limits(expected: Floats, level: float) -> Limits:
    """The control limits of a Poisson count with this mean, as smooth curves.

    A whole count lies beyond one exactly when the chance of a count as extreme is below half of
    `1 - level`, which is also when its own exact interval leaves out the mean. Where even a count of zero
    is not that rare, the lower limit is zero.
    """
    from scipy.special import gdtrib

    # The chance of k or more deaths is that of a gamma variable of shape k being below the mean.
    area = limits.tail_area(level)
    return np.maximum(gdtrib(1.0, 1 - area, expected) - 1, 0.0), gdtrib(1.0, area, expected)


def rate_limits(reference: float, expected: Floats, level: float) -> Limits:
    """The control limits of a rate or ratio that would rest on `expected` deaths were it the reference."""
    lower, upper = count_limits(expected, level)
    return reference * lower / expected, reference * upper / expected


def normal_limits(reference: float, precision: Floats, level: float) -> Limits:
    """The control limits of an estimate that is about normal, and whose error is one over `precision`."""
    return limits.normal(np.full(len(precision), reference), 1 / precision, level)


def worth_of_a_death(value: Floats, se: Floats, upper: Floats, level: float) -> Floats:
    """What one death adds to a rate, if the rate is taken for the Poisson count that is as precise.

    A rate of zero has no error, and its upper limit at `level` shows it instead.
    """
    return np.where(value == 0, upper / limits.upper_limit_of_zero(level), se**2 / value)
