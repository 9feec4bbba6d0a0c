"""An abridged table in single years."""

import numpy as np

from lifetab.core import Floats, Mask, Table, life_table
from lifetab.core.ax import infant
from lifetab.core.ax.rules import Assumptions


def single_years(age: Floats, n: Floats) -> tuple[Floats, Floats]:
    """The starts and widths once every closed interval is cut into whole years."""
    intervals = zip(age, age + n, strict=True)
    starts = np.concatenate([np.arange(x, end - 1e-9) if np.isfinite(end) else [x] for x, end in intervals])
    return starts, np.diff(starts, append=age[-1] + n[-1])


def expand(age: Floats, n: Floats, table: Table, assume: Assumptions) -> Table:
    """The table at the ages of `assume`, along a monotone cubic through its cumulative hazard.

    A cohort that dies out has no finite hazard at its end, so its survivors are interpolated instead.
    The curve does not pass a NaN on to the ages beside it; `reach` says which those are.
    """
    from scipy.interpolate import CubicHermiteSpline

    closed, new = np.isfinite(n), np.isfinite(assume.n)
    if not closed.any():
        return table
    knots = np.append(age[closed], (age + n)[closed][-1])
    at_the_end = np.nan_to_num(table.lx * table.px)[:, closed][:, -1]
    alive = np.column_stack([table.lx[:, closed], at_the_end]) / table.lx[:, :1]
    if age[0] == 0 and n[0] > 1:  # no curve through wide groups knows how early children die
        knots = np.insert(knots, 1, 1.0)
        alive = np.insert(alive, 1, alive[:, 1] ** infant.INFANT_SHARE, axis=1)
    dies_out = alive[:, -1:] == 0
    heights = np.nan_to_num(np.where(dies_out, -alive, -np.log(alive)))
    curve = CubicHermiteSpline(knots, heights, _slopes(knots, heights), axis=1)
    values = curve(np.append(assume.age[new], knots[-1]))
    qx = np.full((len(alive), len(assume.n)), np.nan)
    change = np.maximum(np.diff(values, axis=1), 0)
    last = dies_out & (values[:, 1:] > -1e-14)
    dying = np.where(dies_out, change / -values[:, :-1], -np.expm1(-change))
    qx[:, new] = np.where(last, values[:, :-1] / values[:, :-1], dying)
    owner = np.searchsorted(age, assume.age, side="right") - 1
    qx[table.qx[:, owner] == 0] = 0.0  # whatever the rounding
    mx, ax = assume.solve(np.full_like(qx, np.nan), qx + 0 * table.lx[:, :1])

    whole = assume.n == n[owner]
    mx, ax, qx = (
        np.where(whole, own[:, owner], made) for own, made in ((table.mx, mx), (table.ax, ax), (table.qx, qx))
    )
    gone = np.isnan(table.qx[:, owner])
    mx[gone] = ax[gone] = qx[gone] = np.nan
    return life_table(assume.n, mx, ax, qx, table.lx[:, 0], np.where(whole[-1], table.ex[:, -1], np.nan))


def reach(n: Floats, rows: Mask) -> Mask:
    """The intervals whose single years depend on `rows`: a closed one also bends the curve beside it."""
    closed = np.isfinite(n)
    padded = np.pad(rows & closed, ((0, 0), (1, 1)))
    return rows | (closed & (n > 1) & (padded[:, :-2] | padded[:, 2:]))


def _slopes(knots: Floats, heights: Floats) -> Floats:
    """The force at each knot, by geometric interpolation between the intervals' mean forces.

    Holding it to twice the mean on either side keeps the cubic monotone, and the ages after infancy smooth.
    """
    means, middles = np.maximum(np.diff(heights, axis=1), 0) / np.diff(knots), (knots[1:] + knots[:-1]) / 2
    if len(middles) == 1:
        return np.repeat(means, 2, axis=1)
    left = np.clip(np.arange(len(knots)) - 1, 0, len(middles) - 2)
    part = (knots - middles[left]) / (middles[left + 1] - middles[left])
    beside = np.minimum(np.column_stack([means[:, :1], means]), np.column_stack([means, means[:, -1:]]))
    return np.fmin(means[:, left] ** (1 - part) * means[:, left + 1] ** part, 2 * beside)
