"""How long one life lasts: its expectation over a stretch of ages, its spread and its moments."""

import math
from collections.abc import Callable

import numpy as np

from lifetab.core import Curve, Floats, Table
from lifetab.core.arrays import at_next_age, from_above
from lifetab.core.curve import WithinInterval, nodes

INEQUALITY = ("e_dagger", "entropy", "gini", "sd")


def survival(curve: Curve, start: float, end: float) -> Floats:
    """The chance of living from `start` to `end`."""
    alive = curve.alive(np.array([start, end]))
    return alive[:, 1] / alive[:, 0]


def expectancy(curve: Curve, start: float, end: float) -> Floats:
    """The years lived from `start` to `end`, per person alive at `start`."""
    rest = curve.since(start)
    return rest.table.Tx[:, 0] if math.isinf(end) else rest.lived(np.array([end]))[:, 0]


def curtate_expectancy(curve: Curve, start: float, end: float) -> Floats:
    """The whole years lived from `start` to `end`: the sum of the chances of each anniversary."""
    last = end if math.isfinite(end) else curve.age[-1] + (curve.n[-1] if np.isfinite(curve.n[-1]) else 1)
    alive = curve.alive(start + np.arange(math.floor(max(last - start, 0) + 1e-9) + 1))
    total = alive[:, 1:].sum(axis=1)
    if math.isinf(end):  # the rest is a geometric series, or nothing if the cohort has died out
        open_end = np.isinf(curve.n[-1])
        rest = alive[:, -1] / np.expm1(1 / curve.table.ax[:, -1]) if open_end else 0 * curve.table.ex[:, 0]
        total += np.where(alive[:, -1] == 0, 0.0, rest)
    return total / alive[:, 0]


def age_with_years_left(curve: Curve, years: float | Floats) -> Floats:
    """The first age at which `ex`, taken as linear between the table's ages, falls to `years`."""
    ex, each = curve.table.ex, np.arange(len(curve.table.ex))
    if ex.shape[1] < 2:
        return np.full(len(ex), np.nan)
    level = np.reshape(years, (-1, 1))
    falls = (ex[:, :-1] >= level) & (ex[:, 1:] <= level) & (ex[:, :-1] > ex[:, 1:])
    rows = falls.argmax(axis=1)
    before, after = ex[each, rows], ex[each, rows + 1]
    return np.where(
        falls.any(axis=1), curve.age[rows] + curve.n[rows] * (before - years) / (before - after), np.nan
    )


def moments(curve: Curve, start: float) -> dict[str, Floats]:
    """The mean, standard deviation, skewness and kurtosis (3 if normal) of age at death after `start`."""
    rest = curve.since(start)
    table, inside = rest.table, WithinInterval.of(rest.n, rest.table.qx, rest.table.ax)
    offset = rest.age - start - table.Tx[:, :1]  # of each interval's start from the mean
    within = [np.ones_like(offset), *(_time_moment(inside, power) for power in range(1, 5))]

    def central(power: int) -> Floats:
        terms = sum(math.comb(power, k) * offset ** (power - k) * within[k] for k in range(power + 1))
        return np.where(table.dx == 0, 0.0, table.dx * terms).sum(axis=1)

    variance = central(2)
    shape = {"skewness": central(3) / variance**1.5, "kurtosis": central(4) / variance**2}
    return {"mean": start + table.Tx[:, 0], "sd": np.sqrt(variance), **shape}


def inequality_of(n: Floats, base: Table) -> Callable[[Table], Floats]:
    """The `INEQUALITY` of remaining life at every age, on the last axis, for `base` or a table like it.

    The integrals inside each interval are the costly part, so those of `base` are reused.
    """
    known = _integrals(np.broadcast_to(n, base.qx.shape), base.qx, base.ax)

    def inequality(table: Table) -> Floats:
        changed = (table.qx != base.qx) | (table.ax != base.ax)
        integrals = known.copy()
        integrals[:, changed] = _integrals(
            np.broadcast_to(n, changed.shape)[changed], table.qx[changed], table.ax[changed]
        )
        lost, squared, second = integrals
        px, ex = table.px, table.ex
        later = at_next_age(ex)
        # The terms for those who survive the interval; NaN if the table ends with some.
        e_dagger = from_above(lost - np.where(px == 0, 0.0, px * np.log(px) * later), px)
        second = from_above(table.qx * second + np.where(px == 0, 0.0, px * n * (n + 2 * later)), px)
        gini = 1 - from_above(squared, px**2) / ex + 0 * e_dagger
        return np.stack([e_dagger, e_dagger / ex, gini, np.sqrt(np.maximum(second - ex**2, 0))], axis=-1)

    return inequality


def _integrals(n: Floats, qx: Floats, ax: Floats) -> Floats:
    """Each interval's integrals of `-S log S` and `S^2`, and the second moment of a death's time in it."""
    inside = WithinInterval.of(n, qx, ax)
    total = np.zeros((3, *qx.shape))
    for t, weight in nodes(n):
        died = inside.died(t)
        alive = 1 - qx * died
        total += weight * np.array([-alive * np.log(np.maximum(alive, 1e-300)), alive**2, 2 * t * (1 - died)])
    return np.where(np.isinf(n), [ax, ax / 2, 2 * ax**2], total)


def _time_moment(inside: WithinInterval, power: int) -> Floats:
    closed = sum(weight * power * t ** (power - 1) * (1 - inside.died(t)) for t, weight in nodes(inside.n))
    return np.where(np.isinf(inside.n), math.factorial(power) * inside.ax**power, closed)
