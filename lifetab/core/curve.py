"""Survival at any exact age.

Inside an interval, deaths are spread exponentially, as steeply as gives them the mean `ax`. So
survivors fall in a straight line where `ax` is the midpoint, and at a constant force where it is
that rule's, or in the open interval.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lifetab.core.arrays import Floats, Ints, from_below
from lifetab.core.ax import shapes
from lifetab.core.gradient import cell_by_cell, plain
from lifetab.core.identities import Table, life_table, mx_from_qx

# From the time, the share of the interval's deaths that came before it, and `qx`, to what is integrated.
Integrands = Callable[[Floats, Floats, Floats], list[Floats]]

# Gauss-Legendre nodes. Few give ten digits, unless the deaths are many or steeply spread.
_FEW, _MANY = np.polynomial.legendre.leggauss(6), np.polynomial.legendre.leggauss(20)
_MANY_DIE, _STEEP = 0.35, 1.2


class WithinInterval(NamedTuple):
    """Some intervals, element by element. Times are in years from the interval's start."""

    n: Floats
    qx: Floats
    ax: Floats
    steepness: Floats

    @classmethod
    def of(cls, n: Floats, qx: Floats, ax: Floats) -> "WithinInterval":
        return cls(n, qx, ax, shapes.steepness(np.where(np.isinf(n), 0.5, ax / n)))

    def died(self, t: Floats) -> Floats:
        """The share of the interval's deaths that come before `t`."""
        closed = _share_by(self.steepness, t / self.n)
        return np.where(np.isinf(self.n), -np.expm1(-t / self.ax), closed)

    def alive(self, t: Floats) -> Floats:
        """The chance of surviving to `t`."""
        survival = np.where(np.isinf(self.n), np.exp(-t / self.ax), 1 - self.qx * self.died(t))
        return np.where(t == 0, 1.0, survival)

    def lived(self, t: Floats) -> Floats:
        """The years lived up to `t`, per person who enters."""
        lost = self.died(t) * t * (1 - shapes.mean_fraction(self.steepness * t / self.n))
        return np.where(t == 0, 0.0, np.where(np.isinf(self.n), self.ax * self.died(t), t - self.qx * lost))

    def time_of(self, alive: Floats) -> Floats:
        """The time by which the share of survivors has fallen to `alive`."""
        closed = _time_for(self.steepness, (1 - alive) / self.qx)
        return np.where(np.isinf(self.n), -self.ax * np.log(alive), self.n * closed)

    def integrals(self, integrands: Integrands) -> list[Floats]:
        """Integrals of smooth functions over each closed interval."""
        return _integrals(integrands, self.n, self.qx, self.steepness)


@cell_by_cell()
def _share_by(steepness: Floats, time: Floats) -> Floats:
    """The share of a closed interval's deaths that come before a share of its time."""
    return np.where(steepness == 0, time, np.expm1(-steepness * time) / np.expm1(-steepness))


@cell_by_cell()
def _time_for(steepness: Floats, share: Floats) -> Floats:
    """The inverse of `_share_by`."""
    return np.where(steepness == 0, share, -np.log1p(share * np.expm1(-steepness)) / steepness)


@cell_by_cell()
def _integrals(integrands: Integrands, n: Floats, qx: Floats, steepness: Floats) -> list[Floats]:
    def by(nodes: tuple[Floats, Floats], n: Floats, qx: Floats, steepness: Floats) -> list[Floats]:
        fall = np.where(steepness == 0, 1e-100, -steepness)  # any tiny number gives the straight line
        whole = 1 / np.expm1(fall)
        totals: list[Floats] = []
        for time, weight in zip((nodes[0] + 1) / 2, nodes[1] / 2, strict=True):
            terms = [weight * term for term in integrands(n * time, np.expm1(fall * time) * whole, qx)]
            totals = [np.add(a, b, out=a) for a, b in zip(totals, terms, strict=True)] if totals else terms
        return [n * total for total in totals]

    found = by(_FEW, n, qx, steepness)
    if (rough := ((qx > _MANY_DIE) | (np.abs(steepness) > _STEEP)) & np.isfinite(n)).any():
        cells = (np.broadcast_to(column, rough.shape)[rough] for column in (n, qx, steepness))
        for integral, exact in zip(found, by(_MANY, *cells), strict=True):
            integral[rough] = exact
    return found


@dataclass(frozen=True)
class Curve:
    """Life tables as functions of age. Ages must lie within the table's, or beyond its last death."""

    age: Floats
    n: Floats
    table: Table

    def alive(self, ages: Floats) -> Floats:
        """`lx` at these ages."""
        rows, inside, t = self._locate(ages)
        lx = self.table.lx[:, rows]
        return np.where(lx == 0, 0.0, lx * inside.alive(t))

    def lived(self, ages: Floats) -> Floats:
        """The years that the cohort lives from the first age up to these."""
        rows, inside, t = self._locate(ages)
        lx = self.table.lx[:, rows]
        return from_below(np.add, self.table.Lx, 0.0)[:, rows] + np.where(lx == 0, 0.0, lx * inside.lived(t))

    def age_of(self, survivors: Floats) -> Floats:
        """The age at which each population's `lx` falls to `survivors`; NaN if it never does."""
        table, each = self.table, np.arange(len(survivors))
        passed = plain(table.lx) * plain(table.px) <= plain(survivors)[:, None]
        rows = passed.argmax(axis=1)
        inside = WithinInterval.of(self.n[rows], table.qx[each, rows], table.ax[each, rows])
        age = self.age[rows] + inside.time_of(survivors / table.lx[each, rows])
        return np.where(passed.any(axis=1), age, np.nan)

    def since(self, start: float) -> "Curve":
        """The same tables, for those alive at `start`."""
        rows, inside, t = self._locate(np.array([start]))
        age, n = self.age[rows[0] :].copy(), self.n[rows[0] :].copy()
        qx, ax = (column[:, rows[0] :] for column in (self.table.qx, self.table.ax))
        age[0], n[0] = start, n[0] - t[0]
        if t[0] > 0 and np.isfinite(n[0]):
            qx = np.where(age == start, 1 - (1 - inside.qx) / inside.alive(t), qx)
            ax = np.where(age == start, n[0] * shapes.mean_fraction(inside.steepness * n[0] / inside.n), ax)
        radix = np.where(self.table.lx[:, rows[0]] > 0, 1.0, np.nan)
        return Curve(age, n, life_table(n, mx_from_qx(n, qx, ax), ax, qx, radix))

    def _locate(self, ages: Floats) -> tuple[Ints, WithinInterval, Floats]:
        rows = np.searchsorted(self.age, ages, side="right") - 1
        distinct, position = np.unique(rows, return_inverse=True)
        inside = WithinInterval.of(self.n[distinct], self.table.qx[:, distinct], self.table.ax[:, distinct])
        since_start = np.minimum(ages - self.age[rows], self.n[rows])
        return rows, WithinInterval(*(part[..., position] for part in inside)), since_start
