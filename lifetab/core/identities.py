"""The identities that hold in every life table (Chiang 1978, chapter 5, section 2)."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from lifetab.core.arrays import Floats, from_above, from_below


class Basis(IntEnum):
    """Where a row's rate came from, in order of distance from the counts."""

    OBSERVED = 0
    GIVEN = 1
    POOLED = 2
    MODEL = 3


class Table(NamedTuple):
    """The computed columns of a life table."""

    mx: Floats
    ax: Floats
    qx: Floats
    px: Floats
    lx: Floats
    dx: Floats
    Lx: Floats
    Tx: Floats
    ex: Floats


def qx_from_mx(n: Floats, mx: Floats, ax: Floats) -> Floats:
    """The probability of dying, from the death rate (Chiang 1978, equation 2.3); 1 in an open interval."""
    qx = n - ax  # in place from here: this is the hottest line of all
    qx *= mx
    qx += 1
    np.divide(mx, qx, out=qx)
    qx *= n
    qx[qx > 1] = 1.0  # by rounding only
    if np.isinf(n[-1]):
        qx[:, -1] = 1 + 0 * mx[:, -1]
    return qx


def mx_from_qx(n: Floats, qx: Floats, ax: Floats) -> Floats:
    """The death rate: deaths over years lived."""
    return qx / years_lived(n, qx, ax)


def years_lived(n: Floats, qx: Floats, ax: Floats) -> Floats:
    """The years lived in the interval per person who enters it (Chiang 1978, equation 2.7)."""
    width = np.where(np.isinf(n), 0.0, n)
    years = ax - width
    years *= qx
    years += width
    return years


def ax_from_years(n: Floats, qx: Floats, years: Floats) -> Floats:
    """The `ax` that `years_lived` would need in order to give `years`."""
    return (years - np.where(np.isinf(n), 0.0, n) * (1 - qx)) / qx


def life_table(
    n: Floats, mx: Floats, ax: Floats, qx: Floats, radix: float | Floats, last_ex: float | Floats = np.nan
) -> Table:
    """Derive the other columns from `qx` and `ax`.

    `last_ex` ends a table whose last interval is closed and has survivors. Life expectancy is
    built up from the last age, so it is defined even where `lx` has fallen to zero.
    """
    px = 1 - qx
    lx = from_below(np.multiply, px, radix)
    years = years_lived(n, qx, ax)
    dx, Lx = lx * qx, lx * years
    goes_on = px[:, -1] != 0
    years[goes_on, -1] = np.broadcast_to(last_ex, goes_on.shape)[goes_on]
    ex = from_above(years, px)
    Tx = lx * ex
    if (px[:, :-1] == 0).any():
        gone = (from_below(np.maximum, px == 0, 0.0) > 0) & ~np.isnan(lx[:, :1])
        for column in (lx, dx, Lx, Tx):
            column[gone] = 0.0
    return Table(mx, ax, qx, px, lx, dx, Lx, Tx, ex)


class Columns(NamedTuple):
    """The five columns that later methods read from a saved table. The others follow from them."""

    mx: Floats
    ax: Floats
    qx: Floats
    lx: Floats
    ex: Floats

    @classmethod
    def of(cls, table: Table) -> "Columns":
        return cls(table.mx, table.ax, table.qx, table.lx, table.ex)
