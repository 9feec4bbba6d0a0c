"""Make an eliminated table stand by itself, with a rate, a basis and counts that fit its other columns."""

from typing import NamedTuple

import numpy as np

from lifetab.causes.formulas.decrements import Eliminated
from lifetab.core import Basis, Floats, Ints, Mask, Sample, Table, tail
from lifetab.core.identities import mx_from_qx

_SAME_RATE = 1e-11  # a relative difference that arithmetic alone explains


class WholeTable(NamedTuple):
    """Tables with their counts."""

    table: Table
    basis: Ints
    counts: list[Floats]  # all deaths, and then each cause's
    at_risk: Floats | None


def whole_table(sample: Sample, result: Eliminated, left: list[Floats]) -> WholeTable:
    """The eliminated tables beside `left`: the deaths that are left in all, and then those of each cause.

    Elimination sets `qx` and keeps `ax`, and these two do not quite give the reduced rate. In a table `mx`
    is `dx / Lx`, so it follows them. It is then no longer the quotient of its counts, and so is `given`.
    """
    table, closed = result.table, np.isfinite(sample.n)
    mx = np.where(closed, mx_from_qx(sample.n, table.qx, table.ax), table.mx)
    cohort = _cohort_rows(sample)
    # Ages that the elimination pooled need not have the rate of their counts, which a `given` row tells.
    moved = np.abs(mx - table.mx) > _SAME_RATE * mx
    moved |= result.repooled.any(axis=1, keepdims=True)
    basis = np.where(moved & ~cohort, np.maximum(sample.basis, Basis.GIVEN.value), sample.basis)
    basis = np.where(result.repooled, np.maximum(basis, Basis.POOLED.value), basis)
    basis = np.where(np.isnan(table.qx) | (sample.basis < 0), -1, basis).astype(np.int8)

    at_risk = sample.at_risk
    if at_risk is not None:
        at_risk = np.where(cohort & (basis >= 0), at_risk * _share_at_risk(sample, result), at_risk)
        # A cohort's `qx` is always its deaths over `at_risk`, so its pooled ages share their deaths out.
        if (pooled := cohort & result.repooled & (basis >= 0)).any():
            share = table.dx / tail.pooled_total(table.dx, pooled)
            left = [np.where(pooled, share * tail.pooled_total(deaths, pooled), deaths) for deaths in left]
            at_risk = np.where(pooled & (table.qx > 0), left[0] / table.qx, at_risk)
        if not sample.followed_up:  # the same again, without the rounding that could put it below the deaths
            at_risk = np.where(cohort & (basis >= 0) & (table.qx == 1), left[0], at_risk)
    return WholeTable(table._replace(mx=mx), basis, left, at_risk)


def _cohort_rows(sample: Sample) -> Mask:
    """The rows that are counted against `at_risk`."""
    if sample.at_risk is None:
        return np.zeros(1, dtype=bool)
    return ~np.isnan(sample.at_risk) & (sample.population is None or np.isnan(sample.population))


def _share_at_risk(sample: Sample, result: Eliminated) -> Floats:
    """The share of those at risk among whom the deaths that are left give the new `qx`.

    Those who died of the removed causes were at risk for only part of the interval, like people who withdraw.
    """
    qx = result.table.qx
    none_left = sample.qx / -np.log1p(-sample.qx)  # the limit of the share as the deaths left go to zero
    share = np.where(qx > 0, result.kept * sample.qx / qx, none_left)
    return np.where((sample.qx == 0) | (share == 0), 1.0, share)
