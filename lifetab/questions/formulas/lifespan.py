"""How long one life lasts: its expectation over a stretch of ages, its spread and its moments."""

import math
from itertools import accumulate

import numpy as np

from lifetab.core import Curve, Floats, Table
from lifetab.core.arrays import at_next_age, from_above
from lifetab.core.curve import WithinInterval
from lifetab.core.gradient import plain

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
    level, here, later = np.reshape(years, (-1, 1)), plain(ex)[:, :-1], plain(ex)[:, 1:]
    falls = (here >= level) & (later <= level) & (here > later)
    rows = falls.argmax(axis=1)
    before, after = ex[each, rows], ex[each, rows + 1]
    return np.where(
        falls.any(axis=1), curve.age[rows] + curve.n[rows] * (before - years) / (before - after), np.nan
    )


def moments(curve: Curve, start: float) -> dict[str, Floats]:
    """The mean, standard deviation, skewness and kurtosis (3 if normal) of age at death after `start`."""
    rest = curve.since(start)
    table, centre = rest.table, plain(rest.table.Tx[:, :1])
    # Moments about a fixed age, here the mean, are plain sums over the intervals.
    offset, within = rest.age - start - centre, _time_moments(rest.n, table.ax, 4)
    offsets = list(accumulate([offset] * 4, np.multiply, initial=np.ones(1)))

    def about_centre(power: int) -> Floats:
        terms = (math.comb(power, k) * offsets[power - k] * within[k - 1] for k in range(1, power + 1))
        return np.where(table.lx == 0, 0.0, table.dx * sum(terms, start=offsets[power])).sum(axis=1)

    shift, (second, third, fourth) = table.Tx[:, 0] - centre[:, 0], map(about_centre, (2, 3, 4))
    # The shift is zero, but it varies with the deaths, and so moves the central moments.
    third, fourth = third - 3 * shift * second, fourth - 4 * shift * third
    shape = {"skewness": third / second**1.5, "kurtosis": fourth / second**2}
    return {"mean": start + table.Tx[:, 0], "sd": np.sqrt(second), **shape}


def inequality(n: Floats, table: Table) -> list[Floats]:
    """The `INEQUALITY` of remaining life at every age."""

    def integrands(t: Floats, died: Floats, qx: Floats) -> list[Floats]:
        alive = 1 - qx * died
        return [-alive * np.log(np.maximum(alive, 1e-300)), alive * alive, 2 * t * (1 - died)]

    ax, px, ex, later = table.ax, table.px, table.ex, at_next_age(table.ex)
    closed = WithinInterval.of(n, table.qx, ax).integrals(integrands)
    lost, squared, second = (
        np.where(np.isinf(n), *pair) for pair in zip((ax, ax / 2, 2 * ax**2), closed, strict=True)
    )
    # The terms for those who survive the interval; NaN if the table ends with some.
    e_dagger = from_above(lost - np.where(px == 0, 0.0, px * np.log(px) * later), px)
    second = from_above(table.qx * second + np.where(px == 0, 0.0, px * n * (n + 2 * later)), px)
    gini = 1 - from_above(squared, px**2) / ex + 0 * e_dagger
    return [e_dagger, e_dagger / ex, gini, np.sqrt(np.maximum(second - ex**2, 0))]


def _time_moments(n: Floats, ax: Floats, highest: int) -> list[Floats]:
    """The mean powers, from the first, of the time that those who die in an interval live in it."""
    powers = range(2, highest + 1)
    closed = WithinInterval.of(n, np.zeros(1), ax).integrals(
        lambda t, died, qx: [power * t ** (power - 1) * (1 - died) for power in powers]
    )
    for_open = [math.factorial(power) * ax[:, -1:] ** power for power in powers]
    return [ax, *(np.where(np.isinf(n), *pair) for pair in zip(for_open, closed, strict=True))]
