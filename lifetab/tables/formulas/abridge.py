"""A finished table in wider age groups (Chiang 1978, chapter 5, section 3.2)."""

import numpy as np

from lifetab.core import Floats, Ints, Table, life_table
from lifetab.core.identities import mx_from_qx


def group_sums(values: Floats, heads: Ints) -> Floats:
    """Sums over the groups of ages that begin at the positions `heads`."""
    return np.add.reduceat(values, heads, axis=1)


def merged_at_risk(deaths: Floats, at_risk: Floats, heads: Ints) -> Floats:
    """The number at risk that gives each group's deaths its probability of dying.

    That is the number at the group's start, unless people leave or join on the way.
    """
    qx = 1 - np.multiply.reduceat(np.where(at_risk == 0, 1.0, 1 - deaths / at_risk), heads, axis=1)
    first, effective = at_risk[:, heads], group_sums(deaths, heads) / qx
    sound = np.logical_and.reduceat(deaths <= at_risk, heads, axis=1)
    return np.where(
        sound, np.where((qx == 0) | np.isclose(effective, first, rtol=1e-9), first, effective), np.nan
    )


def abridge(age: Floats, table: Table, heads: Ints, n: Floats) -> Table:
    """Merge the intervals into groups of widths `n`, keeping `lx` and `ex` at their starts.

    If the last group is open and the table was not, its years lived per death become its `ex`.
    """
    sizes = np.diff(heads, append=len(age))
    dx = group_sums(table.dx, heads)
    since_start = age - np.repeat(age[heads], sizes) + table.ax
    lived = group_sums(np.where(table.dx == 0, 0.0, table.dx * since_start), heads)
    qx = np.minimum(dx / table.lx[:, heads], 1.0)
    qx[np.fmax.reduceat(table.qx, heads, axis=1) == 1] = 1.0
    ax = np.where(dx == 0, n / 2, lived / dx)  # equation 3.2
    ax[np.isnan(qx)] = np.nan

    alone = (sizes == 1) & np.isfinite(n)
    qx[:, alone], ax[:, alone] = table.qx[:, heads[alone]], table.ax[:, heads[alone]]
    last_ex = table.ex[:, heads[-1]]
    if np.isinf(n[-1]):
        implied = np.where(dx[:, -1] > 0, table.Lx[:, heads[-1] :].sum(axis=1) / dx[:, -1], np.nan)
        ax[:, -1] = np.where(np.isnan(last_ex), implied, last_ex)
        qx[:, -1] = np.where(np.isnan(ax[:, -1]), np.nan, 1.0)
    mx = np.where(sizes == 1, table.mx[:, heads], mx_from_qx(n, qx, ax))
    return life_table(n, mx, ax, qx, table.lx[:, 0], last_ex)
