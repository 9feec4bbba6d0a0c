"""How far an ordinary year strays from a baseline's line, as a share of mortality.

There are four parts: chance in the counts, good and bad years, a drift that accumulates as a random walk, and
turns of the trend. The middle two have one size, which the baseline shows. Arrays are by series and year.
"""

from typing import NamedTuple

import numpy as np

from lifetab.core import Floats, Ints
from lifetab.trends.formulas.baseline import Lines, ratio

# These four were chosen by the coverage in past years of national series: see tests/benchmarks/excess.py.
USUAL_SCATTER = 0.01  # the standard deviation of good and bad years
USUAL_YEARS = 4  # that figure counts for so many years beside the baseline's own
DRIFT = 0.5  # the variance of a year's drift, as a share of that of good and bad years
TURN = 0.0025  # the standard deviation of the change in the slope from one year to the next

_ROUGH_SCATTER, _SHOCK = 0.015, 5.0  # a shock is so many standard deviations off, even with this scatter


class Years(NamedTuple):
    """The years of the baseline, or those after it."""

    time: Floats
    width: Floats  # the calendar years in each


class Scatter:
    """The years of a baseline, each with its weight in the line; zero for one that takes no part."""

    def __init__(self, base: Years, later: Years, weight: Floats, lines: Lines) -> None:
        self.base, self.later, self.lines = base, later, lines
        self.weight = ratio(weight, weight.sum(axis=1, keepdims=True))
        self.middle = (self.weight * base.time).sum(axis=1, keepdims=True)
        self.used = weight > 0
        # What each year's own figure and every other's add to its distance from the line.
        self.residual = (np.eye(weight.shape[1]) - self._shares(base.time, 1.0)) * self.used[..., None]

    def _shares(self, time: Floats, trust: Floats | float) -> Floats:
        """By series, time and baseline year: that year's share in the line's value at that time."""
        offset = self.base.time - self.middle
        tilt = trust * ratio(offset, (self.weight * offset**2).sum(axis=1, keepdims=True))
        return self.weight[:, None] * (1 + (time - self.middle)[..., None] * tilt[:, None])

    def _distances(self, shares: Floats, years: Years, power: int) -> tuple[Floats, Floats]:
        """The weighted mean of a power of the time between two baseline years, and from them to `years`."""
        time = self.base.time
        among, apart = (np.abs(own[..., None] - time[:, None]) ** power for own in (time, years.time))
        return (shares @ among * shares).sum(axis=2), (shares * apart).sum(axis=2)

    def _missed(self, shares: Floats, years: Years) -> Floats:
        """The variance of a year's distance from such a mean of other years, for a scatter of one."""
        among, apart = self._distances(shares, years, 1)
        drift = apart - among / 2
        return 1 / years.width + _sum_of_squares(shares, 1 / self.base.width) + DRIFT * drift

    def _size(self, off: Floats, chance: Floats) -> Floats:
        """The variance of good and bad years, raised for the doubt in it as Student's t would be."""
        shares = self._shares(self.base.time, 1.0)
        own = 2 * np.diagonal(shares, axis1=1, axis2=2) / self.base.width  # each year is part of its own line
        unit = (self.weight * (self._missed(shares, self.base) - own)).sum(axis=1)
        squares = (self.residual @ off[..., None])[..., 0] ** 2
        beyond_chance = (self.weight * (squares - _sum_of_squares(self.residual, chance))).sum(axis=1)
        free = np.maximum(self.used.sum(axis=1) - 2, 0)
        pooled = free * np.maximum(ratio(beyond_chance, unit), 0.0) + USUAL_YEARS * USUAL_SCATTER**2
        return (pooled / (free + USUAL_YEARS - 2))[:, None]

    def variance(self, off: Floats, chance: Floats, trend: bool) -> Floats:
        """The relative variance of a later year's expected figure, without chance in that year's own deaths.

        `off` is each baseline year's relative distance from its fitted figure, and `chance` the variance
        that counting alone gives it.
        """
        size, lines, reach = self._size(off, chance), self.lines, self.later.time - self.middle
        shares = self._shares(self.later.time, lines.trust[:, None] * trend)
        guessed = ((1 - lines.trust) ** 2 * lines.doubt)[:, None] * reach**2 * trend
        return (
            _sum_of_squares(shares, chance) + size * self._missed(shares, self.later) + guessed + self._turn()
        )

    def _turn(self) -> Floats:
        """The variance of a later year's distance from the line, if the slope is a random walk."""
        among, apart = self._distances(self._shares(self.later.time, 1.0), self.later, 3)
        return TURN**2 * np.maximum(among - 2 * apart, 0.0) / 12

    def left_out(self, gap: Floats) -> Floats:
        """The square of the relative `gap` that leaving out the trend makes, less what chance explains."""
        return np.maximum(gap**2 - self.lines.chance * (self.later.time - self.middle) ** 2, 0.0)

    def shock(self, deaths: Floats, fitted: Floats) -> Ints:
        """The place of the year that is likeliest to be a baseline's shock, or -1 if it holds none."""
        root_off = 2 * (np.sqrt(ratio(deaths, fitted)) - 1)  # the root makes small counts nearly normal
        variance = _sum_of_squares(self.residual, ratio(np.ones(1), fitted) + _ROUGH_SCATTER**2)
        distance = ratio(root_off, np.sqrt(variance)) * (fitted > 0)
        # Two shocks tilt the line, so that the year farthest from it may be an ordinary one below it.
        lacks_deaths = -distance.min(axis=1) > 1.5 * distance.max(axis=1)
        place = np.where(lacks_deaths, distance.argmin(axis=1), distance.argmax(axis=1))
        return np.where(np.abs(distance).max(axis=1) > _SHOCK, place, -1)


def _sum_of_squares(shares: Floats, variance: Floats) -> Floats:
    return (shares**2 * variance[:, None]).sum(axis=2)
