"""Carry chance in the deaths through a life table, by the delta method (Chiang 1978, chapter 6).

An *effect* is the change in a quantity when one row's deaths move by one standard deviation.
Rows are independent, so their effects add in squares. Pooled rows rest on one count, so
theirs are added first.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from lifetab.core.arrays import Floats, Mask, from_above, from_below
from lifetab.core.gradient.links import Chance, Place, Slopes, times
from lifetab.core.gradient.varying import Varying
from lifetab.core.identities import Table, life_table

STEP = 1e-6  # the relative change in a rate from which a numerical derivative is taken


class ErrorSource(NamedTuple):
    """One independent source of chance, such as the number of deaths or a cause's share of them."""

    mx: Floats  # its effects on each row's own columns
    qx: Floats
    ax: Floats
    pooled: Mask


@dataclass(frozen=True)
class TableWithVariance:
    """Life tables with the sources of sampling error from which their variances follow."""

    n: Floats
    mx: Floats
    ax: Floats
    qx: Floats
    lx: Floats
    ex: Floats
    sources: Sequence[ErrorSource]
    exact_ex: Mask | None = None  # rows that add no variance to `ex`: Chiang's open interval
    unseen: Floats | None = None  # see `Sample.unseen_effect`; only `varying` uses it

    def ex_effect(self, source: ErrorSource) -> Floats:
        """The effect of a row's deaths on its own `ex` (Chiang 1978, equation 4.25), `ax` moving too."""
        effect = self.qx * source.ax - source.qx * self.years_lost
        return effect if self.exact_ex is None else np.where(self.exact_ex, 0.0, effect)

    @cached_property
    def years_lost(self) -> Floats:
        """The years that a person who dies in the interval loses, against one who survives it."""
        lost = np.where(np.isinf(self.n), 0.0, self.n) - self.ax
        later = self.ex[:, 1:]
        lost[:, :-1] += np.where(self.qx[:, :-1] == 1, 0.0, later) if (self.qx[:, :-1] == 1).any() else later
        return lost

    def hazard_effect(self, source: ErrorSource) -> Floats:
        """The effect of a row's deaths on its cumulative hazard, `-log(px)`."""
        return times(source.qx, self._hazard_slope)

    @cached_property
    def _hazard_slope(self) -> Floats:
        return 1 / (1 - self.qx)

    def se(self, column: str) -> Floats:
        """The standard error of each row's `mx` or `qx`."""
        return np.sqrt(sum(getattr(source, column) ** 2 for source in self.sources))

    def ex_variance(self) -> Floats:
        """The variance of `ex` by the delta method (Chiang 1978, chapter 6, equation 4.27)."""
        px = 1 - self.qx
        return total(variance_from_above(self.ex_effect(s), px, s.pooled) for s in self.sources)

    def hazard_variance(self) -> Floats:
        """The variance of `log(lx)`, as in Greenwood's formula (Chiang 1978, chapter 6, equation 3.7)."""
        return total(variance_from_below(self.hazard_effect(s), s.pooled) for s in self.sources)

    def table(self) -> Table:
        """The whole life table, worked out from these columns."""
        return life_table(self.n, self.mx, self.ax, self.qx, self.lx[:, 0], self.ex[:, -1])

    def varying(self) -> Table:
        """The whole life table, in columns that keep their derivatives: see `gradient`."""
        return varying([self])[0]


def varying(*groups: Sequence[TableWithVariance], correlation: Floats | None = None) -> list[Table]:
    """Tables from which any smooth estimate comes out ready for `gradient.standard_errors`.

    The tables of a group rest on the same deaths: the first source of each is one chance, and so is the
    second. The groups are independent, unless `correlation` is that of two groups' deaths, row by row. It
    leaves pooled rows out, which errs on the safe side.
    """
    tables: list[Table] = []
    before: list[list[tuple[Place, Floats]]] = []
    for group in groups:
        deviates = [_deviates(group, which) for which in range(max(len(table.sources) for table in group))]
        for which, (own, other) in enumerate(zip(deviates, before, strict=False)):
            if correlation is not None:
                part = np.minimum(correlation, 1.0) * own[0][1] * other[0][1]
                deviates[which] = [
                    (own[0][0], own[0][1] * np.sqrt(1 - part**2)),
                    (other[0][0], part),
                    *own[1:],
                ]
        tables += [_varying(table, deviates) for table in group]
        before = deviates
    return tables


def _deviates(group: Sequence[TableWithVariance], which: int) -> list[tuple[Place, Floats]]:
    """A source's deviates, with the rows that each moves. Every row has one, but pooled rows share theirs."""
    pooled = np.logical_or.reduce([t.sources[which].pooled for t in group if which < len(t.sources)])
    ages, exact = len(group[0].n), group[0].exact_ex
    counts: Floats = np.ones(1) if exact is None else np.where(exact, 0.0, 1.0)
    seen = None if which or group[0].unseen is None else group[0].unseen == 0
    own = Place.whole(Chance(ages, which, shared=False, seen=seen))
    if not pooled.any():
        return [(own, counts)]
    return [(own, counts * ~pooled), (Place.whole(Chance(1, which, shared=True)), counts * pooled)]


def _varying(table: TableWithVariance, deviates: Sequence[Sequence[tuple[Place, Floats]]]) -> Table:
    def column(name: str) -> Any:
        slopes: Slopes = {}
        for source, moves in zip(table.sources, deviates, strict=False):
            effect = getattr(source, name)
            if np.isnan(effect.min()):  # an unknown effect stays so, unless nobody is left to feel it
                effect = np.where(np.isnan(effect) & ~(table.lx > 0), 0.0, effect)
            if name == "qx" and source is table.sources[0] and table.unseen is not None:
                effect = effect + table.unseen
            slopes |= {place: times(effect, rows) for place, rows in moves}
        return Varying(getattr(table, name), slopes)

    return life_table(table.n, column("mx"), column("ax"), column("qx"), table.lx[:, 0], table.ex[:, -1])


def total(terms: Iterator[Floats]) -> Floats:
    """The sum of one or more arrays."""
    return sum(terms, start=next(terms))


def variance_from_above(effect: Floats, px: Floats, pooled: Mask) -> Floats:
    """The variance of a quantity that feels later rows' effects in proportion to survival."""
    if pooled.all():
        return from_above(effect, px) ** 2
    return covariance_from_above(effect, px, effect, px, pooled)


def covariance_from_above(
    effect: Floats, px: Floats, other: Floats, other_px: Floats, pooled: Mask
) -> Floats:
    """The covariance of two quantities that feel later rows' effects in proportion to survival."""
    if not pooled.any():
        return from_above(effect * other, px * other_px)
    together = from_above(np.where(pooled, effect, 0.0), px) * from_above(
        np.where(pooled, other, 0.0), other_px
    )
    return from_above(np.where(pooled, 0.0, effect * other), px * other_px) + together


def variance_from_below(effect: Floats, pooled: Mask, own: float | Floats = 0.0) -> Floats:
    """The variance of the sum of the earlier rows' effects and the row's `own`."""
    if not pooled.any():
        return from_below(np.add, effect**2, 0.0) + own**2
    if pooled.all():
        return (from_below(np.add, effect, 0.0) + own) ** 2
    together = from_below(np.add, np.where(pooled, effect, 0.0), 0.0) + own
    return from_below(np.add, np.where(pooled, 0.0, effect**2), 0.0) + together**2


def shared_covariance(
    column: str, first: TableWithVariance, second: TableWithVariance, correlation: Floats | float
) -> Floats:
    """The covariance of two tables' "ex", or of the logs of their "lx", whose deaths correlate row by row."""
    one, two = first.sources[0], second.sources[0]
    if column == "lx":
        return from_below(np.add, correlation * first.hazard_effect(one) * second.hazard_effect(two), 0.0)
    effects = correlation * first.ex_effect(one) * second.ex_effect(two)
    return from_above(effects, (1 - first.qx) * (1 - second.qx))


def correlation(column: str, first: TableWithVariance, second: TableWithVariance, of_rows: Floats) -> Floats:
    """The correlation of two tables' "ex" or "lx", if their deaths correlate by `of_rows`."""
    variances = shared_covariance(column, first, first, 1.0) * shared_covariance(column, second, second, 1.0)
    return np.where(
        variances == 0, 0.0, shared_covariance(column, first, second, of_rows) / np.sqrt(variances)
    )
