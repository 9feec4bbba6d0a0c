"""Signs that rows are missing from ages that are given by their starts alone.

Without labels or widths, a lost row makes the group before it wider, and a slice makes its last
group open. Such a group holds only the people of one step of the ladder. The thresholds lie between
what closed and open groups show in six countries of the Human Mortality Database from 1950 on, in
Guatemala, and in stable populations on the United Nations' tables for Nigeria.
"""

import numpy as np

from lifetab.core.arrays import Floats, Mask
from lifetab.core.tail import OLD_AGE

_FEWEST_ROWS, _FEWEST_PEOPLE = 4, 50  # fewer show no ladder
_NEXT_STEP = 1.6  # a closed group holds less than so many times the people of the one before
# An open group holds at least so many years' worth of the people who reach it, by the age at its start.
_LEAST_YEARS = (60, 65, 70, 75, 80, 90, 91), (8.5, 7.0, 5.75, 4.25, 1.5, 1.1, 0.0)
# A group continues the ladder if it holds less than so many times what that leads one to expect, by the age
# at its start. Steps of ten years leave less room for an open group to stand out.
_CONTINUES = (75, 80, 81), (1.2, 0.95, 0.0)
_CONTINUES_IN_TENS = (55, 65, 75, 76), (1.4, 0.95, 0.6, 0.0)
_LEAST_DYING = 0.44  # an open group's yearly deaths, as a share of those who reach it in a year
_ALL_CAUSES = 0.03  # no population has a lower rate from 80 on, but one cause may
_STEEPEST = 2.2  # rise in the rate from one closed five-year group of adults to the next
_LEAST_JUMP = 1.25  # from the last closed group's rate to that of an open one from 80 or less
_TOO_THIN = 0.6  # people per year of age, against both neighbours'


def last_looks_closed(age: Floats, n: Floats, population: Floats, deaths: Floats | None) -> Mask:
    """The populations whose last group, taken for open, merely continues the ladder below it.

    The people tell, since the deaths may be those of one cause. But deaths can show a group to be open:
    by a jump in the rate, or by being about as many as enter it.
    """
    start, width = age[-1], n[-2]
    least_years = np.interp(start, *_LEAST_YEARS) * (width <= 5)
    continues = np.interp(start, *(_CONTINUES if width <= 5 else _CONTINUES_IN_TENS))
    earlier, before, last = population[:, -3:].T
    closed = last < before * min(max(least_years / width, continues), _NEXT_STEP)
    if not closed.any():  # the usual case, and so the one to be quick
        return closed
    reaching, thinning = before / width, (before / width) / (earlier / n[-3])
    closed &= (last < reaching * least_years) | (last < continues * before * np.minimum(thinning, 1.0))
    closed &= before >= _FEWEST_PEOPLE
    if deaths is None or not closed.any():
        return closed
    deaths = deaths[:, -3:].astype(float)
    fewest, most = (deaths + sign * 2 * np.sqrt(deaths + 1) for sign in (-1, 1))
    if start >= OLD_AGE:  # most data end here, so the deaths must speak for it too
        closed &= thinning < 1.1 * np.exp(-width * deaths[:, 1] / before)
        closed &= (most[:, 2] < 0.9 * _LEAST_DYING * reaching) & (deaths[:, 2] > _ALL_CAUSES * last)
    jumps = (start >= 30) & (fewest[:, 2] / last > _STEEPEST ** max(width / 5, 1) * most[:, 1] / before)
    return closed & ~jumps & ~(fewest[:, 2] > _LEAST_DYING * reaching)


def last_deaths_look_closed(age: Floats, n: Floats, population: Floats, deaths: Floats) -> Mask:
    """The populations whose last group has all the older people, but the deaths of a closed one.

    The rate then falls, or hardly rises, where that of a true open group jumps.
    """
    most, fewest = (deaths[:, x] + sign * 2 * np.sqrt(deaths[:, x] + 1) for x, sign in ((-1, 1), (-2, -1)))
    least_rise = _LEAST_JUMP if age[-1] <= OLD_AGE else 0.9
    return (most / population[:, -1] < least_rise * fewest / population[:, -2]) & (age[-1] < 95)


def has_steps(age: Floats, n: Floats) -> bool:
    """Whether the ages below the last form a ladder, which a few broad groups do not."""
    return len(age) >= _FEWEST_ROWS and bool(n[-2] == n[-3] or age[-3] == 1) and n[-2] <= 10


def last_rate_looks_closed(age: Floats, n: Floats, mx: Floats) -> Mask:
    """The populations whose last rate only continues the adults' rise, where an open one would jump."""
    steps = int(np.clip(10 / n[-2], 2, 5))
    if not 40 <= age[-1] <= OLD_AGE - n[-2] or len(age) < steps + 3 or np.ptp(n[-2 - steps : -1]) > 0:
        return np.zeros(len(mx), dtype=bool)
    rise, last = np.log(mx[:, -2] / mx[:, -2 - steps]) / steps, np.log(mx[:, -1] / mx[:, -2])
    return (rise > 0.04 * n[-2]) & (rise < 0.15 * n[-2]) & (last < rise + 0.15)


def wider_than_neighbours(age: Floats, n: Floats) -> Mask:
    """The closed groups that may have taken in a lost row."""
    wider = np.zeros(len(n), dtype=bool)
    if len(n) >= _FEWEST_ROWS:
        wider[:-1] = n[:-1] >= 1.5 * np.minimum(np.append(np.inf, n[:-2]), n[1:])
        wider[0] |= n[0] == 5  # 0-4, which without its row for age 1 holds only infants
    return wider & ~((age == 1) & (n == 4))


def too_few_people(n: Floats, population: Floats, rows: Mask) -> Mask:
    """The groups among `rows` that hold too few people for their width."""
    lost = np.zeros(population.shape, dtype=bool)

    def density(x: int) -> Floats:
        return population[:, x] / n[x]

    for x in np.flatnonzero(rows).tolist():
        if x == 0:
            lost[:, x] = density(0) < _TOO_THIN / 2 * density(1)
        elif x < len(n) - 2:
            lost[:, x] = density(x) < _TOO_THIN * np.minimum(density(x - 1), density(x + 1))
        elif x >= 3 and n[x - 1] == n[x - 2] == n[x - 3]:
            thinning = np.minimum(population[:, x - 1] / population[:, x - 2], 1.0)
            lost[:, x] = population[:, x] < _CONTINUES[1][0] * population[:, x - 1] * thinning
        lost[:, x] &= population[:, max(x - 1, 0)] >= 10 * _FEWEST_PEOPLE
    return lost
