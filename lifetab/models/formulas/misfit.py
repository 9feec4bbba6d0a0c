"""How far a law is from real mortality near an early open age, for a fit's weights and limits."""

import numpy as np

from lifetab.core import Floats
from lifetab.core.ax import shapes
from lifetab.core.identities import years_lived
from lifetab.models.formulas.grid import Rates
from lifetab.models.formulas.growth import Growth

LATE_ENOUGH = 100  # data that go so far leave a law nothing to guess that matters
_NEAR = 5  # the years of age below the open interval that count in full
_DRIFT = 0.02  # the relative error of a law for each year of age below those
# The standard deviation of the error in a law's slope above these open ages, for a smooth age structure.
_OPEN_AGES, _SLOPE_ERRORS = (65, 75, 85, 90, LATE_ENOUGH), (0.0068, 0.0056, 0.0027, 0.0027, 0.0)
_ROUGH = 0.015  # a roughness of the age structure that doubles the variance of that error
_IF_STABLE = 0.3  # the share of that error which is left when the growth is not in doubt
_TILT = 0.0015  # a usual growth below the open age, 1.5%, times the slope of mortality, 0.1
_OPEN_MIDDLE = 2.5  # years into the new open interval


def weights(age: Floats, n: Floats, deaths: Floats) -> Floats:
    """The share of its weight that each row keeps in the fit. The last is the open one.

    With many deaths the law's own error outweighs chance, and the fit rests on the last five years and
    the open group. With few, all the rows count. `deaths` are each population's in all of these rows.
    """
    below = np.maximum(age[-1] - _NEAR - (age + n / 2), 0)
    in_five_years = deaths * _NEAR / (age[-1] + _NEAR - age[0])
    return 1 / (1 + in_five_years[:, None] * (_DRIFT * below) ** 2)


def error(open_age: float, age: Floats, n: Floats, rates: Rates, grown: Growth) -> Rates:
    """The effect of one standard deviation of the law's error on its rates above the data's open age."""
    slope = np.interp(open_age, _OPEN_AGES, _SLOPE_ERRORS) * np.hypot(1, grown.rough / _ROUGH)
    slope *= _IF_STABLE + (1 - _IF_STABLE) * grown.uneven
    middle = age + np.where(np.isinf(n), _OPEN_MIDDLE, n / 2)
    # The fit is anchored in the middle of the last five years. Rates level off, and so does their error.
    years = np.where(age >= open_age, middle - open_age + _NEAR / 2, 0.0)
    mx = rates.mx * slope[:, None] * years / (1 + rates.mx)
    ax = mx * shapes.slope(age, n, rates.mx, rates.ax)
    qx = (mx + rates.mx**2 * ax) * years_lived(n, rates.qx, rates.ax) ** 2 / n
    return Rates(mx, qx, ax)


def of_wide_groups(age: Floats, n: Floats, grown: Growth) -> Floats:
    """The relative error of each closed adult group's rate, whose people also lean toward its younger end."""
    variance_of_age = np.where(np.isfinite(n) & (age >= shapes.ADULT_AGE), np.maximum(n**2 - 1, 0) / 12, 0.0)
    return _TILT * variance_of_age * grown.uneven[:, None]
