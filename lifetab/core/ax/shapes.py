"""`ax` for an assumed shape of mortality inside one interval, from that interval's rate alone."""

import numpy as np

from lifetab.core.arrays import Floats
from lifetab.core.gradient import cell_by_cell

GOMPERTZ_SLOPE = 0.095  # the yearly rise in the log of adult mortality
ADULT_AGE = 30  # from which mortality is taken to rise at that pace
# Taylor's series of the inverse of coth(x) - 1/x, in odd powers. Up to 0.13 it has twelve digits.
_INVERSE_SERIES = 3, 9 / 5, 297 / 175, 1539 / 875, 126117 / 67375, 43733439 / 21896875, 231321177 / 109484375


def midpoint(n: Floats, mx: Floats) -> Floats:
    """Deaths spread evenly over the interval."""
    return np.full_like(mx, n / 2)


def constant(n: Floats, mx: Floats) -> Floats:
    """A constant force of mortality: `qx = 1 - exp(-n mx)`."""
    return n * mean_fraction(n * mx)


def rising(n: Floats, mx: Floats, growth: Floats) -> Floats:
    """A force of mortality whose logarithm rises by `growth` a year, while the survivors thin out."""
    return constant(n, mx - growth)


def usual_growth(age: Floats, n: Floats) -> Floats:
    """The yearly rise in the log of human mortality within each interval: none in youth, then Gompertz's.

    A wide interval from youth into adulthood gets the mean. One that starts at birth and ends by 50 gets
    none, because its infant deaths offset its adults'.
    """
    end = age + n
    spanning = (age < ADULT_AGE) & (n > 10) & np.isfinite(n) & ((age > 0) | (end > 50))
    share = np.clip((end - ADULT_AGE) / np.where(spanning, n, 1.0), 0, 1)
    return GOMPERTZ_SLOPE * np.where(spanning, share, age >= ADULT_AGE)


def greville(n: Floats, mx: Floats) -> Floats:
    """Greville's formula (Chiang 1978, chapter 5, section 4.3): `rising` to the first order."""
    return n / 2 - n**2 / 12 * (mx - GOMPERTZ_SLOPE)


def reed_merrell(n: Floats, mx: Floats) -> Floats:
    """Reed and Merrell's `qx = 1 - exp(-n mx - 0.008 n^3 mx^2)`, as an `ax` (Chiang 1978, section 5.4.2)."""
    c = 0.008 * n**2
    return n * mean_fraction(n * mx * (1 + c * mx)) + c / (1 + c * mx)


def wiesler(n: Floats, mx: Floats) -> Floats:
    """Wiesler's `qx = 1 - (1 - mx)^n`, the rate taken for a yearly `qx` (Chiang 1978, section 5.4.4)."""
    force = -np.log1p(-mx)
    return n * mean_fraction(n * force) - mean_fraction(force) + 1


def slope(age: Floats, n: Floats, mx: Floats, ax: Floats) -> Floats:
    """How `ax` moves with `mx`: as `constant` or `rising` does where it is theirs, else not at all.

    A table does not record its rule, but these two are known by their values. Where
    `n mx` is under 0.1 the slope changes a standard error by less than 0.1%, and is left out.
    """
    slopes, usual = np.zeros_like(mx), usual_growth(age, n)
    if np.isinf(n[-1]):
        slopes[:, -1] = -ax[:, -1] / mx[:, -1]
    for x in np.flatnonzero((n * np.fmax.reduce(mx, axis=0) >= 0.1) & np.isfinite(n)):
        unexplained = n[x] * mx[:, x] >= 0.1
        for growth in dict.fromkeys((usual[x], GOMPERTZ_SLOPE, 0.0)):
            if unexplained.any():
                force = n[x] * (mx[:, x] - growth)
                follows = unexplained & (np.abs(n[x] * mean_fraction(force) - ax[:, x]) < 2e-7 * n[x])
                np.copyto(slopes[:, x], -(n[x] ** 2) * _variance_of_fraction(force), where=follows)
                unexplained &= ~follows
    return slopes


@cell_by_cell(lambda mean, x: -_variance_of_fraction(x))
def mean_fraction(x: Floats) -> Floats:
    """The mean of an exponential with rate `x`, cut off at 1. `x` may be negative."""
    mean = 1 / x
    mean -= 1 / np.expm1(x)
    small = np.abs(x) < 1e-4  # where the two terms cancel
    if small.any():
        np.copyto(mean, 0.5 - x / 12, where=small)
    return mean


@cell_by_cell(lambda x, fraction: (np.abs(fraction - 0.5) < 0.498) * -1 / _variance_of_fraction(x))
def steepness(fraction: Floats) -> Floats:
    """The inverse of `mean_fraction`: by a series, or by Newton's method from Cohen's (1991) formula."""
    y = 1 - 2 * np.clip(fraction, 0.002, 0.998)
    found = 2 * y * np.polynomial.polynomial.polyval(y * y, _INVERSE_SERIES)
    if (steep := np.abs(y) > 0.13).any():
        y = y[steep]
        x = 2 * y * (3 - y**2) / (1 - y**2)
        for _ in range(4):
            x = x + (mean_fraction(x) - (1 - y) / 2) / _variance_of_fraction(x)
        found[steep] = x
    return found


def _variance_of_fraction(x: Floats) -> Floats:
    """The variance of that cut-off exponential, which is minus the derivative of `mean_fraction`."""
    return np.where(np.abs(x) < 1e-3, 1 / 12, 1 / x**2 - 1 / (2 * np.sinh(x / 2)) ** 2)
