"""Carry chance in the deaths through a life table, by the delta method (Chiang 1978, chapter 6).

An *effect* is the change in a quantity when one row's deaths move by one standard deviation.
Rows are independent, so their effects add in squares. Pooled rows rest on one count, so
theirs are added first.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import cycle
from typing import NamedTuple

import numpy as np

from lifetab.core.arrays import Floats, Mask, from_above, from_below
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
        return np.where(source.qx == 0, 0.0, source.qx / (1 - self.qx))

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

    def perturbed(self, source: ErrorSource, step: Floats) -> Table:
        """The table after `step` standard deviations of `source`, a number for each cell."""
        mx, ax, qx = (
            np.where(step == 0, value, value + step * effect)
            for value, effect in ((self.mx, source.mx), (self.ax, source.ax), (self.qx, source.qx))
        )
        return life_table(self.n, mx, ax, qx, self.lx[:, 0], self.ex[:, -1])


def total(terms: Iterator[Floats]) -> Floats:
    """The sum of one or more arrays."""
    return sum(terms, start=next(terms))


def variance_from_above(effect: Floats, px: Floats, pooled: Mask) -> Floats:
    """The variance of a quantity that feels later rows' effects in proportion to survival."""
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


def numerical_se(estimate: Callable[..., Floats], *tables: TableWithVariance) -> Floats:
    """The standard error of any smooth `estimate(*tables)`, whose first axis is the population.

    This takes a pass per age and source, so the main columns have formulas of their own.
    """
    return np.sqrt(total(effect**2 for effect in numerical_effects(estimate, *tables)))


def joint_variance(effects: Sequence[Iterator[Floats]], correlation: Floats | None) -> Floats:
    """The variance from several tables' `numerical_effects`; two of them may have deaths that correlate."""
    if correlation is None:
        return total(effect**2 for own in effects for effect in own)
    # Pooled rows come first for each source. Leaving their correlation out errs on the safe side.
    by_row = cycle([np.zeros(len(correlation)), *correlation.T])
    terms = (
        one**2 + two**2 + 2 * next(by_row).reshape(-1, *[1] * (one.ndim - 1)) * one * two
        for one, two in zip(*effects, strict=True)
    )
    return np.maximum(total(terms), 0.0)


def numerical_effects(estimate: Callable[..., Floats], *tables: TableWithVariance) -> Iterator[Floats]:
    """The effects on `estimate` of the pooled rows and of each other row, by finite differences.

    The tables must rest on the same deaths: the first source of each is one chance, and so is the second.
    """
    plain = [table.table() for table in tables]
    value, ages, exact = estimate(*plain), np.arange(len(tables[0].n)), tables[0].exact_ex
    for which in range(max(len(table.sources) for table in tables)):
        carriers = [(table, table.sources[which]) for table in tables if which < len(table.sources)]
        pooled = np.logical_or.reduce([source.pooled for _, source in carriers])
        # A step that is small for the rate; an unknown effect is passed on as NaN.
        relative = np.fmax.reduce([np.abs(source.mx / table.mx) for table, source in carriers])
        unknown = np.logical_or.reduce([np.isnan(s.qx + s.ax) & (table.lx > 0) for table, s in carriers])
        relative = np.where(unknown, 1.0, np.nan_to_num(relative))
        for rows in (pooled, *((ages == x) & ~pooled for x in ages)):
            rows = rows if exact is None else rows & ~exact
            largest = np.where(rows, relative, 0.0).max(axis=1)
            size = np.where(largest > 0, STEP / largest, 0.0)
            if not size.any():
                yield 0 * value
                continue
            step = np.where(rows & (relative > 0), size[:, None], 0.0)
            perturbed = [
                table.perturbed(table.sources[which], step) if which < len(table.sources) else unchanged
                for table, unchanged in zip(tables, plain, strict=True)
            ]
            size = size.reshape(-1, *[1] * (value.ndim - 1))
            yield np.where(size > 0, (estimate(*perturbed) - value) / size, 0 * value)
