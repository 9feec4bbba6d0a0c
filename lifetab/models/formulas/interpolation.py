"""An abridged table in single years: the smoothest curve of log rates that keeps every group's hazard."""

from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lifetab.core import Floats, Ints, Mask, Table, life_table
from lifetab.core.arrays import from_below
from lifetab.core.ax import infant
from lifetab.core.ax.rules import Assumptions
from lifetab.core.curve import WithinInterval

# Smoothness is measured along age / 7 + log(age + 0.5). That stretches childhood, where rates move most.
_YEARS_PER_UNIT, _BEFORE_BIRTH = 7.0, 0.5
_ROUNDS = 4  # of moving the curve to the groups' hazards; what is then left is under a thousandth
_IN_CACHE = 64  # populations whose matrices by source and group fit the processor's cache
# A year's log rate stays this near the groups around it, and further for each year of its group's width.
_LEEWAY, _LEEWAY_PER_YEAR = 0.5, 0.05
WIDE = 10  # years; inside a wider group its own `ax` says more than its neighbours do
_CHILDHOOD = 15
_USUAL_INFANT_HAZARD = 0.007  # beside `_usual_hazard`, for a group from birth to beyond childhood
_STEEPEST_TILT, _HALVINGS = 16.0, 30  # of the log rate from one end of a wide group to the other


class Spline(NamedTuple):
    """How the closed single years hang together with their groups."""

    owner: Ints  # each year's group
    members: Floats  # by year and group: 1 where the year belongs to it
    weights: Floats  # by group and year: from the groups' mean log rates to the years'

    def shares(self, hazards: Floats, widths: Floats) -> Floats:
        """Each year's share of its group's hazard."""
        spans = widths @ self.members
        target = _filled(np.log(hazards / spans))
        around, leeway = np.pad(target, ((0, 0), (1, 1)), "edge"), _LEEWAY + _LEEWAY_PER_YEAR * spans
        least, most = (
            (extreme(extreme(around[:, :-2], around[:, 2:]), target) + sign * leeway)[:, self.owner]
            for extreme, sign in ((np.minimum, -1), (np.maximum, 1))
        )
        means = target.copy()
        for _ in range(_ROUNDS):
            years = widths * np.exp(np.clip(_product(means, self.weights), least, most))
            groups = _product(years, self.members)
            means += target - np.log(groups / spans)
        return years / groups[:, self.owner]

    def response(self, shares: Floats, change: Floats, out: Floats) -> None:
        """Work out how small changes in the groups' log hazards move the years', through the same rounds.

        `change` is by population, source and group, and `out` by year, source and population.
        """
        bounds = np.searchsorted(self.owner, np.arange(len(self.weights) + 1))
        # By population: how far each group's mean of the curve moves every group's hazard.
        moves = np.stack([shares[:, a:b] @ self.weights[:, a:b].T for a, b in pairwise(bounds)], axis=2)
        groups = len(self.weights)
        steps = np.empty((change.shape[1], 2 * groups, len(change)))
        for first in range(0, len(change), _IN_CACHE):
            some = slice(first, first + _IN_CACHE)
            short = np.eye(groups) - moves[some]
            means, left = change[some].copy(), change[some] @ short
            for _ in range(_ROUNDS - 1):
                means += left
                left = left @ short
            # The last step scales each group.
            steps[:, :groups, some], steps[:, groups:, some] = (
                means.transpose(1, 2, 0),
                left.transpose(1, 2, 0),
            )
        np.matmul(np.hstack([self.weights.T, self.members]), steps, out=out.swapaxes(0, 1))


class Expansion(NamedTuple):
    """The tables in single years, with what their errors need."""

    table: Table
    spline: Spline
    shares: Floats
    group: Ints  # for each of the spline's groups, the row of the abridged table


def single_years(age: Floats, n: Floats) -> tuple[Floats, Floats]:
    """The starts and widths once every closed interval is cut into whole years."""
    intervals = zip(age, age + n, strict=True)
    starts = np.concatenate([np.arange(x, end - 1e-9) if np.isfinite(end) else [x] for x, end in intervals])
    return starts, np.diff(starts, append=age[-1] + n[-1])


def expand(age: Floats, n: Floats, table: Table, assume: Assumptions) -> Expansion:
    """The table at the ages of `assume`, which must split some of its intervals.

    A group in which a cohort dies out has no finite hazard, so its deaths are spread as its `ax` has them.
    The curve does not pass a NaN on to the ages beside it; `reach` says which those are.
    """
    group, closed = np.flatnonzero(np.isfinite(n)), int(np.isfinite(assume.n).sum())
    starts, hazards = age[group], -np.log1p(-table.qx[:, group])
    if age[0] == 0 and n[0] > 1:  # no curve through wide groups knows how early children die
        starts, group = np.insert(starts, 1, 1.0), np.insert(group, 0, 0)
        share = infant.INFANT_SHARE if n[0] <= _CHILDHOOD else _USUAL_INFANT_HAZARD / _usual_hazard(n[0])
        hazards = hazards[:, group] * np.append([share, 1 - share], group[2:] > 0)
    spline = _spline(*(tuple(part) for part in (starts, assume.age[:closed], assume.n[:closed])))
    shares = spline.shares(hazards, assume.n[:closed])

    owner = np.searchsorted(age, assume.age, side="right") - 1
    whole, qx = assume.n == n[owner], table.qx[:, owner]
    ends = (qx == 1) & ~whole
    years = shares * hazards[:, spline.owner]
    for x in np.flatnonzero(np.isfinite(n) & (n > WIDE)):
        own = np.flatnonzero(owner == x)
        years[:, own] = _tilted(years[:, own], assume.n[own], table.ax[:, x])
    qx[:, :closed] = np.where(whole[:closed], qx[:, :closed], -np.expm1(-years))
    if ends.any():
        last, since = WithinInterval.of(n[owner], np.ones(1), table.ax[:, owner]), assume.age - age[owner]
        dying = 1 - last.alive(since + assume.n) / last.alive(since)
        qx = np.where(ends, np.where(since + assume.n > n[owner] - 1e-9, 1.0, dying), qx)
    mx, ax = assume.solve(np.where(whole, table.mx[:, owner], np.nan), qx)
    ax = np.where(whole | np.isnan(qx), table.ax[:, owner], ax)
    single = life_table(assume.n, mx, ax, qx, table.lx[:, 0], np.where(whole[-1], table.ex[:, -1], np.nan))
    return Expansion(single, spline, shares, group)


def _usual_hazard(age: float) -> float:
    """The cumulative hazard from birth to an adult age, in an ordinary modern population."""
    return _USUAL_INFANT_HAZARD + 3e-4 * age + 4.3e-4 * np.expm1(0.092 * age)


def _tilted(hazards: Floats, widths: Floats, ax: Floats) -> Floats:
    """One group's yearly hazards, tilted until its deaths have the mean time `ax`. Their sum stays."""
    middle, total = np.cumsum(widths) - widths / 2, hazards.sum(axis=1, keepdims=True)
    tilt, tilted = np.zeros_like(total), hazards
    for halving in range(1, _HALVINGS + 1):
        tilted = hazards * np.exp(tilt * middle / widths.sum())
        tilted *= total / tilted.sum(axis=1, keepdims=True)
        dying = np.exp(tilted - np.cumsum(tilted, axis=1)) * -np.expm1(-tilted)
        too_early = (dying @ middle < ax * dying.sum(axis=1))[:, None]
        tilt += np.where(too_early, _STEEPEST_TILT, -_STEEPEST_TILT) / 2**halving
    return np.where(total > 0, tilted, hazards)


def reach(n: Floats, rows: Mask) -> Mask:
    """The intervals whose single years depend on `rows`: a closed one also bends the curve beside it.

    Its pull on the groups further off is under a tenth, and adds under 1% to their errors.
    """
    closed = np.isfinite(n)
    padded = np.pad(rows & closed, ((0, 0), (1, 1)))
    return rows | (closed & (n > 1) & (padded[:, :-2] | padded[:, 2:]))


@lru_cache(maxsize=32)
def _spline(starts: tuple[float, ...], age: tuple[float, ...], n: tuple[float, ...]) -> Spline:
    """The curve with the least squared third differences, among those that have the groups' means."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    widths, owner = np.array(n), np.searchsorted(starts, age, side="right") - 1
    members = (owner[:, None] == np.arange(len(starts))).astype(float)
    axis = (np.array(age) + widths / 2) / _YEARS_PER_UNIT + np.log(np.array(age) + _BEFORE_BIRTH * widths)
    differences = sparse.identity(len(axis), format="csr")
    for order in range(1, min(3, len(starts)) + 1):  # two groups fix only a line, and one only a level
        span = (axis[order:] - axis[:-order]) / order
        differences = sparse.diags(1 / span) @ (differences[1:] - differences[:-1])
    roughness = differences.T @ sparse.diags(span) @ differences
    means = sparse.csr_matrix(members.T * widths / (widths @ members)[:, None])
    system = sparse.bmat([[roughness / max(roughness.max(), 1.0), means.T], [means, None]], format="csc")
    wanted = np.vstack([np.zeros_like(members), np.eye(len(starts))])
    return Spline(owner, members, splu(system).solve(wanted)[: len(axis)].T)


def _filled(log_rates: Floats) -> Floats:
    """The log rates, with one for the curve's sake where there is none.

    A group without deaths gets half the lower of the nearest rates on its two sides, and any other their
    higher.
    """
    known = np.isfinite(log_rates)
    if known.all():
        return log_rates
    ages, padded = np.arange(known.shape[1]), np.pad(log_rates, ((0, 0), (0, 1)), constant_values=np.nan)
    below = from_below(np.maximum, np.where(known, ages, -1), -1).astype(int)
    above = from_below(np.minimum, np.where(known, ages, len(ages))[:, ::-1], len(ages))[:, ::-1].astype(int)
    sides = [np.take_along_axis(padded, rows, axis=1) for rows in (below, above)]
    guess = np.where(log_rates == -np.inf, np.fmin(*sides) - np.log(2), np.fmax(*sides))
    return np.where(known, log_rates, np.nan_to_num(guess))


def _product(values: Floats, matrix: Floats) -> Floats:
    """`values @ matrix`, with each age contiguous as in all blocks."""
    return (matrix.T @ values.T).T
