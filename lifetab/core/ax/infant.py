"""Years lived by those who die in infancy and early childhood, from the infant death rate `m0`.

`male` is 1 for males, 0 for females and one half for both together or when the sex is not known.
"""

from collections.abc import Callable

import numpy as np

from lifetab.core.arrays import Floats
from lifetab.core.ax import shapes

INFANT_SHARE = 0.8  # of deaths under five: 0.75 to 0.85 in the United States from 1933 to 2019
CHILD_FRACTION = 0.38  # of ages 1-4 lived by those who die in them (Chiang 1978, chapter 5, table 6)


def andreev_kingkade(m0: Floats, male: Floats) -> Floats:
    """Andreev and Kingkade (2015), as in version 6 of the Human Mortality Database's protocol."""
    boys = np.where(
        m0 < 0.0230, 0.14929 - 1.99545 * m0, np.where(m0 < 0.08307, 0.02832 + 3.26021 * m0, 0.29915)
    )
    girls = np.where(
        m0 < 0.01724, 0.14903 - 2.05527 * m0, np.where(m0 < 0.06891, 0.04667 + 3.88089 * m0, 0.31411)
    )
    return _mix(boys, girls, male)


def coale_demeny(m0: Floats, male: Floats) -> Floats:
    """Coale and Demeny's West model, in terms of `m0` (Preston, Heuveline and Guillot 2001)."""
    low = m0 < 0.107
    return _mix(np.where(low, 0.045 + 2.684 * m0, 0.330), np.where(low, 0.053 + 2.800 * m0, 0.350), male)


def keyfitz(m0: Floats, male: Floats) -> Floats:
    """Keyfitz (1970), the same for both sexes, and no more than half a year."""
    return np.minimum(0.07 + 1.7 * m0, 0.5)


def constant(m0: Floats, male: Floats) -> Floats:
    """A constant force, for lives whose first year is like any other."""
    return shapes.constant(np.ones(1), m0)


DEFAULT_A0 = "andreev-kingkade"
A0_RULES: dict[str, Callable[[Floats, Floats], Floats]] = {
    "andreev-kingkade": andreev_kingkade,
    "coale-demeny": coale_demeny,
    "keyfitz": keyfitz,
    "constant": constant,
}


def first_year(a0: str | Floats, m0: Floats, male: Floats) -> Floats:
    """`ax` at age 0, by the rule that `a0` names or as the number that it is."""
    return A0_RULES[a0](m0, male) if isinstance(a0, str) else a0


def one_to_four(m0: Floats, male: Floats) -> Floats:
    """`ax` at ages 1-4 in Coale and Demeny's West model."""
    low = m0 < 0.107
    return _mix(np.where(low, 1.651 - 2.816 * m0, 1.352), np.where(low, 1.522 - 1.518 * m0, 1.361), male)


def from_birth(a0: str | Floats, n: float, mx: Floats, male: Floats) -> Floats:
    """`ax` of a first interval wider than a year, such as 0-4, most of whose deaths are infants'."""
    infants = first_year(a0, INFANT_SHARE * n * mx, male)
    return INFANT_SHARE * infants + (1 - INFANT_SHARE) * (1 + CHILD_FRACTION * (n - 1))


def _mix(boys: Floats, girls: Floats, male: Floats) -> Floats:
    return male * boys + (1 - male) * girls
