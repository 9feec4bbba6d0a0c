"""Build life tables from counts or from rates, and say where the data were thin."""

from typing import NamedTuple

import numpy as np

from lifetab.core import Basis, Floats, Ints, Mask, Table, life_table, tail
from lifetab.core.ax import shapes
from lifetab.core.ax.rules import Assumptions
from lifetab.core.identities import qx_from_mx


class BuiltTables(NamedTuple):
    """Tables, and why some are NaN throughout."""

    table: Table
    basis: Ints  # a `Basis`, or -1 where there is no rate
    holes: Mask  # ages without data, below ages that have some or from too young an age on
    deathless: Mask  # one value per population


def from_counts(
    assume: Assumptions, deaths: Floats, population: Floats, radix: float, last_ex: Floats
) -> BuiltTables:
    """Tables from deaths and person-years. `last_ex` is used only after a closed last interval."""
    mx = deaths / population
    basis, unlived = np.full_like(mx, Basis.OBSERVED, dtype=np.int8), None
    if np.isinf(assume.n[-1]):
        old = assume.age >= tail.OLD_AGE
        thin = (deaths[:, -1] == 0) | (population[:, -1] == 0) | (population[:, old] == 0).any(axis=1)
        if thin.any():
            _share(mx, basis, thin, *tail.pool_counts(assume.age, deaths[thin], population[thin]))
            # A small place may have no old people. A rate that would let them live for ever says more.
            unlived = tail.unreached_ages(assume.age, population == 0)
            unlived &= (unlived & (assume.age + 1 / mx > tail.LONGEST_LIFE)).any(axis=1, keepdims=True)
    else:
        mx[population == 0] = np.nan
    ax = assume.ax(mx, population)
    return _finish(assume, mx, ax, None, basis, radix, last_ex, unlived)


def from_rates(
    assume: Assumptions, mx: Floats, qx: Floats, radix: float, last_ex: Floats, basis: Ints
) -> BuiltTables:
    """Tables from `mx` or, where that is NaN, from `qx`. `last_ex` wins over an open interval's rate."""
    age, n = assume.age, assume.n
    kept_qx = np.where(np.isnan(mx) & np.isfinite(n), qx, np.nan)
    (mx, ax), unlived = assume.solve(mx, qx), None
    if np.isinf(n[-1]):
        mx[:, -1] = np.where((mx[:, -1] > 0) | np.isnan(last_ex), mx[:, -1], 1 / last_ex)
        alive = ~(kept_qx == 1).any(axis=1)
        if len(n) > 1:
            # Probabilities say nothing about an open interval, so its lack of a rate is not thinness.
            unrated = alive & np.isnan(mx[:, -1]) & (kept_qx[:, -2] > 0)
            if unrated.any():
                mx[unrated, -1] = 1 / tail.extrapolated_ex(age, n, mx[unrated])
                basis[unrated, -1] = Basis.MODEL
        thin = alive & (~(mx[:, -1] > 0) | np.isnan(mx[:, age >= tail.OLD_AGE]).any(axis=1))
        if thin.any():
            unlived = tail.unreached_ages(age, np.isnan(mx)) & thin[:, None]
            _share(mx, basis, thin, *tail.pool_rates(age, mx[thin]))
        ax[:, -1] = np.where(np.isnan(last_ex) | thin, 1 / mx[:, -1], last_ex)
    return _finish(assume, mx, ax, kept_qx, basis, radix, last_ex, unlived)


def _share(mx: Floats, basis: Ints, thin: Mask, pooled: Mask, rate: Floats) -> None:
    """Give the pooled rows of the thin populations their common rate."""
    mx[thin] = np.where(pooled, rate[:, None], mx[thin])
    basis[thin] = np.where(pooled, Basis.POOLED, basis[thin])


def _finish(
    assume: Assumptions,
    mx: Floats,
    ax: Floats,
    kept_qx: Floats | None,
    basis: Ints,
    radix: float,
    last_ex: Floats,
    unlived: Mask | None,
) -> BuiltTables:
    n = assume.n
    pooled = basis == Basis.POOLED.value
    if pooled.any():
        # A constant force makes the pooled rows together equal to one open interval.
        width, rate = np.broadcast_to(n, mx.shape)[pooled], mx[pooled]
        ax[pooled] = np.where(np.isinf(width), 1 / rate, shapes.constant(width, rate))
    qx = qx_from_mx(n, mx, ax)
    if kept_qx is not None:
        qx = np.where(np.isnan(kept_qx) | pooled, qx, kept_qx)
    if np.isfinite(n[-1]):
        qx[qx > 1 - 1e-12] = 1.0  # a cohort that dies out, but for rounding

    if assume.separation is not None and assume.age[0] == 0 and n[0] == 1:
        ax[:, 0] = np.where(pooled[:, 0] | np.isnan(assume.separation), ax[:, 0], assume.separation)

    empty = np.isnan(mx)
    holes, deathless = np.zeros_like(empty), np.zeros(len(mx), dtype=bool)
    start = np.full(len(mx), float(radix))
    if empty.any() or (unlived is not None and unlived.any()):
        data_above = np.logical_or.accumulate(~empty[:, ::-1], axis=1)[:, ::-1]
        holes = empty & data_above & ~np.logical_or.accumulate(qx == 1, axis=1)
        holes |= False if unlived is None else unlived
        deathless[:] = empty.all(axis=1)
        undefined = holes.any(axis=1) | deathless
        empty[undefined] = True
        start[undefined] = mx[empty] = ax[empty] = qx[empty] = np.nan
        basis[empty] = -1
        last_ex = np.where(empty[:, -1], np.nan, last_ex)
    return BuiltTables(life_table(n, mx, ax, qx, start, last_ex), basis, holes, deathless)
