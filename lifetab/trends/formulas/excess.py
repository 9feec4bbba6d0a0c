"""Expected deaths and life expectancy after a baseline, and the excess over them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lifetab.core import Floats, Interval, Table, limits
from lifetab.core.ax.rules import Assumptions
from lifetab.core.tail import OLD_AGE
from lifetab.tables.formulas import construct
from lifetab.trends.formulas import baseline
from lifetab.trends.formulas.baseline import ratio
from lifetab.trends.formulas.baseline_scatter import Scatter, Years

# Before any deaths are seen, the standard deviation of a yearly slope: around zero for all causes together,
# and around their slope for one cause.
_ALL_CAUSES_SD, _ONE_CAUSE_SD = 0.2, 0.1
STEEPEST = 0.3  # a rate that grows faster than this a year, on the log scale, is an outbreak and no trend

Estimate = tuple[Floats, Interval]


class Counts(NamedTuple):
    """Counts by series, year and age. They are zero in the padding."""

    years: Years
    deaths: Floats
    people: Floats


class Expectation:
    """What a baseline leads one to expect of later years. For a cause, `whole` is that of all causes."""

    def __init__(
        self, age: Floats, base: Counts, later: Counts, trend: bool, whole: "Expectation | None" = None
    ) -> None:
        self.base, self.later, self.trend = base, later, trend
        guess = np.zeros(len(base.deaths)) if whole is None else whole.lines.common
        doubt = _ALL_CAUSES_SD if whole is None else _ONE_CAUSE_SD
        self.lines: baseline.Lines = baseline.fit(base.deaths, base.people, base.years.time, guess, doubt)
        self.lived = base.people.sum(axis=1)
        # An old age that nobody reached in the baseline takes the rate of the nearest younger one.
        nearest = np.maximum.accumulate(np.where(self.lived > 0, np.arange(len(age)), 0), axis=1)[:, None]
        can_borrow = (age >= OLD_AGE) & (nearest[:, 0] > 0)
        self.unknown = (later.people > 0) & ((self.lived == 0) & ~can_borrow)[:, None]
        self.too_steep = (self.lines.common > STEEPEST) & trend
        self.fitted_rates = self.lines.at(base.years.time)
        self.trend_rates = np.take_along_axis(self.lines.carried_on(later.years.time), nearest, axis=2)
        mean = np.take_along_axis(ratio(base.deaths.sum(axis=1), self.lived)[:, None], nearest, axis=2)
        self.rates = self.trend_rates if trend else np.broadcast_to(mean, later.people.shape)
        self.fitted = (self.fitted_rates * base.people).sum(axis=2)
        self.scatter = Scatter(base.years, later.years, self.fitted, self.lines)

    def deaths(self, level: float) -> Estimate:
        """The expected deaths, with limits for the mean of an ordinary year's count."""
        people, counted = self.later.people, self.base.deaths.sum(axis=2)
        expected = (self.rates * people).sum(axis=2)
        off, chance = ratio(counted - self.fitted, self.fitted), ratio(np.ones(1), self.fitted)
        variance = self.scatter.variance(off, chance, self.trend)
        if not self.trend:
            gap = np.log((self.trend_rates * people).sum(axis=2) / expected)
            variance += self.scatter.left_out(np.clip(np.nan_to_num(gap), -1, 1))
        expected[self.unknown.any(axis=2) | self.too_steep[:, None]] = np.nan
        se = expected * np.sqrt(variance)
        lower, upper = limits.log_normal(expected, se, level)
        # With a death or two, the log scale would reach absurdly far up.
        upper = np.minimum(upper, limits.count_like(expected, se, level, 0.0)[1])
        # To see no deaths in the baseline does not prove that there was no risk.
        unseen = limits.upper_limit_of_zero(level) * people.sum(axis=2) / self.lived.sum(axis=1)[:, None]
        return expected, Interval(se, lower, np.where(expected == 0, unseen, upper))

    def loss_of_life(self, assume: Assumptions) -> tuple[Floats, Floats, Floats]:
        """Life expectancy less the expected one, and the errors of the expected one and of that gap."""
        base, later = self.base, self.later

        def tables(rates: Floats) -> Table:
            lived = np.broadcast_to(self.lived[:, None], rates.shape)
            return _tables(assume, rates * lived, lived)

        fitted, expected = tables(self.fitted_rates), tables(self.rates)
        cost, whole, chance = _sensitivity(fitted, base.people)
        off = (cost * ratio(base.deaths - self.fitted_rates * base.people, base.people)).sum(axis=2) / whole
        used = self.scatter.used
        relative = self.scatter.variance(
            np.where(used, off, 0.0), np.where(used, chance / whole**2, 0.0), self.trend
        )
        _, whole, chance = _sensitivity(expected, later.people)
        if not self.trend:
            relative += self.scatter.left_out((tables(self.trend_rates).ex - expected.ex)[..., 0] / whole)
        gap = (_tables(assume, later.deaths, later.people).ex - expected.ex)[..., 0]
        gap[self.unknown.any(axis=2) | self.too_steep[:, None]] = np.nan
        variance = relative * whole**2 + 0 * gap
        return gap, np.sqrt(variance), np.sqrt(variance + chance)


def _tables(assume: Assumptions, deaths: Floats, people: Floats) -> Table:
    """Life tables by series, year and age. `assume` has one entry for each series."""
    series, years, ages = deaths.shape
    assume = replace(assume, male=np.repeat(assume.male, years))
    deaths, people = (np.array(part.reshape(-1, ages), order="F") for part in (deaths, people))
    built = construct.from_counts(assume, deaths, people, 1.0, np.full(len(deaths), np.nan))
    return Table(*(column.reshape(series, years, ages) for column in built.table))


def _sensitivity(table: Table, people: Floats) -> tuple[Floats, Floats, Floats]:
    """The years that a unit of each age's rate costs; those that all rates cost; and the Poisson variance."""
    at_end = np.concatenate([table.ex[..., 1:], table.ex[..., -1:]], axis=2)
    cost = table.Lx * (table.ex + at_end) / 2
    return cost, (cost * table.mx).sum(axis=2), ratio(cost**2 * table.mx, people).sum(axis=2)


def excess(deaths: Floats, expected: Floats, around: Interval, level: float) -> tuple[Estimate, Estimate]:
    """The excess as a number and as a percentage. Their limits join those of the two counts.

    A limit of the ratio is the multiple of the expected deaths at which that of the difference is zero, so
    the two always agree on whether a year is unusual.
    """
    fewest, most = limits.jeffreys(deaths, level)
    below, above = np.maximum(deaths - fewest, 0.0), most - deaths
    under, over = expected - around.lower, around.upper - expected
    gap = deaths - expected
    se = np.sqrt(deaths + around.se**2)
    number = Interval(se, gap - np.hypot(below, over), gap + np.hypot(above, under))

    expected = np.where(expected > 0, expected, np.nan)
    product, least = deaths * expected, deaths**2 - below**2
    root = np.sqrt(np.maximum(product**2 - least * (expected**2 - over**2), 0.0))
    lower = ratio(least, product + root) + 0 * expected
    room = around.lower * (expected + under)
    upper = (product + np.sqrt(product**2 - (deaths**2 - above**2) * room)) / room
    se = np.sqrt(deaths + (deaths / expected * around.se) ** 2) / expected
    return (gap, number), (100 * gap / expected, Interval(100 * se, 100 * (lower - 1), 100 * (upper - 1)))
