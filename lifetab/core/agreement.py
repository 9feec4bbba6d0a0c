"""Whether a saved table's columns still fit each other and the counts, and their values before rounding.

A table states each row's mortality several times: in `mx`, in `qx`, in the fall of `lx`, and in the
counts. Each statement allows a range, by its rounding. If the ranges meet, the most precise statement
stands for them all; if not, the table was edited, or spliced from two.
"""

from typing import NamedTuple

import numpy as np

from lifetab.core.arrays import Floats, Ints, Mask
from lifetab.core.ax import by_same_rule
from lifetab.core.kernel import Basis, life_table, mx_from_qx, qx_from_mx, years_lived
from lifetab.core.rounding import Range, half_unit
from lifetab.core.tail import pooled_total

_EXACT = 1e-9  # a relative difference that arithmetic alone explains
_FOLLOW_UP_FACTOR = 1.5  # a follow-up table's `at_risk` gives its `qx` only roughly
# Between a stationary and a real population, the log of a group's rate differs by less than this
# for each year of its width, up to thirty.
_AGE_STRUCTURE = 0.03


class Columns(NamedTuple):
    """The columns of a table that later methods build on."""

    mx: Floats
    ax: Floats
    qx: Floats
    lx: Floats
    ex: Floats


class Counts(NamedTuple):
    """The counts beside them; None for a column that is absent."""

    deaths: Floats | None = None
    population: Floats | None = None
    at_risk: Floats | None = None
    followed_up: bool = False


class Settled(NamedTuple):
    """The columns without their rounding, and the rows at which they disagree by more."""

    columns: Columns
    basis: Ints
    made_from: Floats  # the rate that `qx` and `ax` were worked out from, which an edited `mx` is not
    separated: Mask  # the populations whose `ax` at age 0 is Jensen's separation factor
    unlike_counts: Mask
    unlike_each_other: Mask


def is_untouched(n: Floats, table: Columns, basis: Ints, counts: Counts) -> Mask:
    """The populations whose columns fit to the last digits. This is the usual case, and has to be quick."""
    mx, ax, qx, lx, ex = table
    years, px = years_lived(n, qx, ax), 1 - qx
    off = _differ(mx * years, qx)
    if np.isinf(n[-1]):  # an agency's rate for the open interval need not be one over its `ex`
        off[:, -1] &= basis[:, -1] != Basis.GIVEN.value
        off[:, -1] |= _differ(ax[:, -1], ex[:, -1])
    off[:, :-1] |= _differ(lx[:, :-1] * px[:, :-1], lx[:, 1:])
    off[:, :-1] |= _differ(px[:, :-1] * ex[:, 1:] + years[:, :-1], ex[:, :-1])
    if np.isnan(blank := mx + years).any():
        off |= np.isnan(blank) & ~np.isnan(ex)
    if counts.deaths is not None and counts.population is not None:
        off |= _differ(mx * counts.population, counts.deaths) & (basis == Basis.OBSERVED.value)
        if (pooled := _whole_pools(n, basis)).any():
            deaths, people = (pooled_total(values, pooled) for values in (counts.deaths, counts.population))
            off |= _differ(mx * people, deaths) & pooled
    if counts.deaths is not None and counts.at_risk is not None:
        off |= _differ(qx * counts.at_risk, counts.deaths) & _cohort_rows(n, basis, counts)
    return ~np.any(off, axis=1) if off.any() else np.ones(len(off), dtype=bool)


def settle(age: Floats, n: Floats, table: Columns, basis: Ints, counts: Counts) -> Settled:
    """Undo the rounding as far as the columns allow, and find what rounding does not explain."""
    mx, ax, qx, lx, ex = map(Range.of, table)
    closed = np.isfinite(n)
    falls = _following(lx).over(lx.only(lx.low > 0))
    from_lx = Range(1 - falls.guess, 1 - falls.high, 1 - falls.low)
    unlike = qx.misses(from_lx) | _ex_is_off(n, ax, qx, ex) | (np.isnan(table.ax) & ~np.isnan(table.ex))
    qx = qx.narrowed(from_lx)
    qx = qx._replace(guess=np.minimum(qx.guess, 1.0), high=np.minimum(qx.high, 1.0))

    unlike_counts = np.zeros_like(unlike)
    if counts.deaths is not None and counts.at_risk is not None:
        counted = Range.of(counts.deaths).over(Range.of(counts.at_risk)).only(_cohort_rows(n, basis, counts))
        slack = _FOLLOW_UP_FACTOR if counts.followed_up else 1.0
        unlike_counts = qx.misses(Range(counted.guess, counted.low / slack, counted.high * slack))
        trusted = ~unlike_counts.any(axis=1, keepdims=True) & (not counts.followed_up)
        qx = qx._replace(guess=qx.nearest(np.where(trusted, counted.guess, np.nan)))

    # Jensen's separation factor is an `ax` at age 0 that sets `Lx` and leaves `qx` alone.
    implied, with_any_ax = _rate(n, qx, ax), _rate(n, qx, Range(table.ax, 0 * table.ax, n + 0 * table.ax))
    separated = (age == 0) & (n == 1) & mx.misses(implied) & ~mx.misses(with_any_ax) & ~unlike
    implied, from_ex = with_any_ax.where(separated, implied), Range(1 / ex.guess, 1 / ex.high, 1 / ex.low)
    if not closed[-1]:
        implied = implied.where(closed, from_ex.only(basis != Basis.GIVEN.value))
    edited = mx.misses(implied)
    rate = mx.narrowed(implied)
    made_from, rate_first = np.where(edited, implied.guess, rate.guess), mx.width <= implied.width

    inexact = np.zeros_like(unlike)
    if counts.deaths is not None and counts.population is not None:
        counted = _counted_rate(n, basis, counts.deaths, counts.population)
        unlike_counts |= rate.misses(counted) | _other_people(
            table.mx, counts.deaths, counts.population, basis
        )
        inexact = _differ(counted.guess, table.mx)
        trusted = ~(unlike_counts | edited).any(axis=1, keepdims=True) & np.isfinite(counted.guess)
        trusted &= mx.width > 1e-5 * table.mx  # or else it is the counts that were rounded
        made_from, rate_first = (
            np.where(trusted, rate.nearest(counted.guess), made_from),
            rate_first | trusted,
        )

    vague = np.minimum(rate.width, 1.0)
    tolerance = ax.width / 2 + np.where(closed, n * n / 12, 0) * vague + 3 * vague[:, :1] * (age < 5)
    by_rule, explained = by_same_rule(age, n, made_from, table.ax, tolerance, made_from, basis)
    years = np.where(explained & ~separated, by_rule, table.ax)
    abridged = _was_abridged(n, table, counts, unlike_counts, inexact, explained)
    basis = np.where(abridged & inexact & (basis == Basis.OBSERVED.value), Basis.GIVEN.value, basis)

    dying = qx.nearest(np.where(rate_first & ~edited & ~separated, qx_from_mx(n, made_from, years), np.nan))
    dying = np.where((table.qx == 1) & ~(from_lx.high < 1), 1.0, dying)
    made_from = np.where(rate_first | separated | ~closed, made_from, mx_from_qx(n, dying, years))
    if not closed[-1]:
        years[:, -1] = ex.nearest(np.where(mx.misses(from_ex), np.nan, 1 / made_from))[:, -1]
    rates = np.where(edited, table.mx, made_from)
    whole = life_table(n, rates, years, dying, table.lx[:, 0], table.ex[:, -1])
    found = (
        rates,
        years,
        dying,
        *(new + 0 * old for new, old in ((whole.lx, table.lx), (whole.ex, table.ex))),
    )
    unmoved = (np.abs(new - old) <= _EXACT * old for new, old in zip(found, table, strict=True))
    columns = Columns(*map(np.where, unmoved, table, found))
    return Settled(
        columns, basis.astype(np.int8), made_from, separated[:, 0], unlike_counts & ~abridged, unlike | edited
    )


def _differ(first: Floats, second: Floats) -> Mask:
    """Where two figures differ by more than arithmetic explains. NaN differs from nothing."""
    gap = first - second
    np.abs(gap, out=gap)
    return gap > _EXACT * second


def _following(column: Range) -> Range:
    """The range of each row's next row."""
    return Range(*(np.column_stack([part[:, 1:], np.full(len(part), np.nan)]) for part in column))


def _rate(n: Floats, qx: Range, ax: Range) -> Range:
    """The rates that these `qx` and `ax` allow."""
    return Range(
        mx_from_qx(n, qx.guess, ax.guess), mx_from_qx(n, qx.low, ax.high), mx_from_qx(n, qx.high, ax.low)
    )


def _ex_is_off(n: Floats, ax: Range, qx: Range, ex: Range) -> Mask:
    """The rows whose `ex` is not the years lived in the interval plus the survivors' share of the next."""
    later, most = _following(ex), np.minimum(qx.high, 1.0)
    low = years_lived(n, most, np.minimum(ax.low, n)) + (1 - most) * later.low
    high = years_lived(n, qx.low, ax.high) + (1 - qx.low) * later.high
    off = ex.misses(Range(low, low, high))
    return np.where(np.isinf(n), ex.misses(ax), off)


def _cohort_rows(n: Floats, basis: Ints, counts: Counts) -> Mask:
    """The rows whose `qx` is deaths over `at_risk`."""
    rows = (basis == Basis.OBSERVED.value) & np.isfinite(n)
    return rows if counts.population is None else rows & np.isnan(counts.population)


def _whole_pools(n: Floats, basis: Ints) -> Mask:
    """The pooled rows, where none of the counts that they share was cut off or merged with others."""
    pooled = basis == Basis.POOLED.value
    if not pooled.any():
        return pooled
    return (
        pooled & np.isinf(n[-1]) & ~pooled[:, :1] & ~(basis == Basis.GIVEN.value).any(axis=1, keepdims=True)
    )


def _counted_rate(n: Floats, basis: Ints, deaths: Floats, population: Floats) -> Range:
    """Deaths over person-years, on the rows whose rate should be that."""
    pooled = _whole_pools(n, basis)
    above, below = (Range(*(pooled_total(p, pooled) for p in Range.of(c))) for c in (deaths, population))
    return above.over(below).only((basis == Basis.OBSERVED.value) | pooled)


def _other_people(mx: Floats, deaths: Floats, population: Floats, basis: Ints) -> Mask:
    """The rows whose unrounded rate is exactly their deaths over another whole number of people.

    Half a death is within rounding, and with few deaths that would hide a large edit of the population.
    """
    people = deaths / mx
    whole = np.abs(people - np.rint(people)) < 1e-13 * people
    unrounded = half_unit(mx) < 1e-6 * mx
    return whole & unrounded & (np.abs(people - population) > 1) & (basis == Basis.OBSERVED.value)


def _was_abridged(
    n: Floats, table: Columns, counts: Counts, unlike: Mask, inexact: Mask, explained: Mask
) -> Mask:
    """The populations that version 0.1 abridged, which marked their merged rows as observed.

    Their rates miss the counts' as edited ones do. But they miss them in every group of the same width,
    each by a little and by another amount, and their `ax` follows no rule.
    """
    closed = unlike & np.isfinite(n)
    if counts.deaths is None or counts.population is None or not closed.any():
        return np.zeros((len(unlike), 1), dtype=bool)
    miss = np.where(unlike, np.log(table.mx * counts.population / counts.deaths), np.nan)
    small = ~unlike | ((n > 1) & (np.abs(miss) < _AGE_STRUCTURE * np.minimum(n, 30)))
    varied = (np.fmax.reduce(miss, axis=1) - np.fmin.reduce(miss, axis=1) > 1e-6) | (unlike.sum(axis=1) == 1)
    same_width = (closed.astype(float) @ (n[:, None] == n)) > 0
    throughout = ~same_width | inexact | ~(counts.deaths > 0)
    hundredths = 100 * table.ax / n  # published fractions have two decimals
    ruled = (closed & (explained | (np.abs(hundredths - np.rint(hundredths)) < 1e-9))).sum(axis=1)
    unruled = 2 * ruled < closed.sum(axis=1)
    return ((small & throughout).all(axis=1) & varied & unruled)[:, None]
