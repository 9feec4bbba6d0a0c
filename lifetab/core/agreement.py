"""Whether a saved table's columns still fit each other and the counts, and their values before rounding.

A table states each row's mortality several times: in `mx`, in `qx`, in the fall of `lx`, and in the
counts. Each statement allows a range, by its rounding. If the ranges meet, the most precise statement
stands for them all; if not, the table was edited, or spliced from two.
"""

from typing import NamedTuple

import numpy as np

from lifetab.core.arrays import Floats, Ints, Mask, at_next_age
from lifetab.core.ax.rules import by_same_rule
from lifetab.core.identities import Basis, Columns, life_table, mx_from_qx, qx_from_mx, years_lived
from lifetab.core.rounding import Range, half_unit
from lifetab.core.tail import pooled_total

_EXACT = 1e-9  # a relative difference that arithmetic alone explains
_FOLLOW_UP_FACTOR = 1.5  # a follow-up table's `at_risk` gives its `qx` only roughly
# Between a stationary and a real population, the log of a group's rate differs by less than this
# for each year of its width, up to thirty.
_AGE_STRUCTURE = 0.03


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
    ax_tolerance: Floats  # how far `ax` may be from what its rule gives for that rate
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
        slack, implied = _FOLLOW_UP_FACTOR - 1 if counts.followed_up else _EXACT, qx * counts.at_risk
        unlike = np.abs(implied - counts.deaths) > slack * np.minimum(implied, counts.deaths)
        off |= unlike & _cohort_rows(n, basis, counts)
    return ~np.any(off, axis=1) if off.any() else np.ones(len(off), dtype=bool)


def settle(age: Floats, n: Floats, table: Columns, basis: Ints, counts: Counts) -> Settled:
    """Undo the rounding as far as the columns allow, and find what rounding does not explain."""
    mx, ax, ex = Range.of(table.mx), Range.of(table.ax), Range.of(table.ex)
    qx, unlike_each_other, unlike_counts = _probabilities(n, table, basis, counts)
    counted = _counted_rate(n, basis, counts, table.mx.shape)

    # Jensen's separation factor is an `ax` at age 0 that sets `Lx` and leaves `qx` alone.
    implied, with_any_ax = _rate(n, qx, ax), _rate(n, qx, Range(table.ax, 0 * table.ax, n + 0 * table.ax))
    stated = mx.narrowed(counted)
    separated = (age == 0) & (n == 1) & stated.misses(implied) & ~stated.misses(with_any_ax)
    separated &= ~unlike_each_other
    from_ex = Range(1 / ex.guess, 1 / ex.high, 1 / ex.low)
    implied = with_any_ax.where(separated, implied).where(
        np.isfinite(n), from_ex.only(basis != Basis.GIVEN.value)
    )
    edited, rate = mx.misses(implied), mx.narrowed(implied)
    unlike_counts |= rate.misses(counted) | _other_people(table.mx, counts, basis)

    # The counts give the rate back, unless it has its digits and it is they that were rounded.
    by_counts = ~(unlike_counts | edited).any(axis=1, keepdims=True) & np.isfinite(counted.guess)
    by_counts &= mx.width > 1e-5 * table.mx
    made_from = np.select([by_counts, edited], [rate.nearest(counted.guess), implied.guess], rate.guess)
    rate_first = (by_counts | (mx.width <= implied.width)) & ~edited

    tolerance = _ax_tolerance(age, n, _ax_margin(n, ax, mx, qx, ex), rate)
    by_rule, explained = by_same_rule(
        age, n, made_from, table.ax, tolerance, made_from, basis, counts.population
    )
    explained &= ~separated
    years = np.where(explained, by_rule, table.ax)
    dying = qx.nearest(np.where(rate_first & ~separated, qx_from_mx(n, made_from, years), np.nan))
    dying = np.where((table.qx == 1) & ~(qx.high < 1), 1.0, dying)
    made_from = np.where(rate_first | separated | np.isinf(n), made_from, mx_from_qx(n, dying, years))
    # That rate and its `ax` depend on each other.
    for _ in range(2 if (explained & ~rate_first).any() else 0):
        by_rule = by_same_rule(age, n, made_from, table.ax, tolerance, made_from, basis, counts.population)[0]
        years = np.where(explained & ~np.isnan(by_rule), by_rule, years)
        made_from = np.where(rate_first | separated | np.isinf(n), made_from, mx_from_qx(n, dying, years))
    if np.isinf(n[-1]):
        years[:, -1] = ex.nearest(np.where(mx.misses(from_ex), np.nan, 1 / made_from))[:, -1]

    inexact = _differ(counted.guess, table.mx)
    abridged = _was_abridged(
        n, table, counts, unlike_counts & (basis == Basis.OBSERVED.value), inexact, explained
    )
    basis = np.where(abridged & inexact & (basis == Basis.OBSERVED.value), np.int8(Basis.GIVEN), basis)
    columns = _completed(n, table, np.where(edited, table.mx, made_from), years, dying)
    unlike = unlike_counts & ~abridged, unlike_each_other | edited
    return Settled(columns, basis, made_from, tolerance, separated[:, 0], *unlike)


def _probabilities(n: Floats, table: Columns, basis: Ints, counts: Counts) -> tuple[Range, Mask, Mask]:
    """The range of `qx` by the columns and a cohort's counts; where the former clash, and the latter."""
    ax, qx, lx, ex = map(Range.of, table[1:])
    whole = (np.nan_to_num(lx.guess) % 1 == 0).all(axis=1, keepdims=True)
    lx = lx._replace(high=lx.high + 0.5 * whole)  # whole survivors may have been truncated
    surviving = _following(lx).over(lx.only(lx.low > 0))
    from_lx = Range(1 - surviving.guess, 1 - surviving.high, 1 - surviving.low)
    clash = qx.misses(from_lx) | _ex_is_off(n, ax, qx, ex) | (np.isnan(table.ax) & ~np.isnan(table.ex))
    qx = qx.narrowed(from_lx)
    qx = Range(np.minimum(qx.guess, 1.0), qx.low, np.minimum(qx.high, 1.0))
    if counts.deaths is None or counts.at_risk is None:
        return qx, clash, np.zeros_like(clash)
    counted = Range.of(counts.deaths).over(Range.of(counts.at_risk)).only(_cohort_rows(n, basis, counts))
    slack = _FOLLOW_UP_FACTOR if counts.followed_up else 1.0
    unlike = qx.misses(Range(counted.guess, counted.low / slack, counted.high * slack))
    trusted = ~unlike.any(axis=1, keepdims=True) & (not counts.followed_up)
    return qx._replace(guess=qx.nearest(np.where(trusted, counted.guess, np.nan))), clash, unlike


def _ax_margin(n: Floats, ax: Range, mx: Range, qx: Range, ex: Range) -> Floats:
    """How far a stored `ax` may be from the true one. Precise columns beside it show that a 0.5 is exact."""
    later = _following(ex)
    least, most = (
        (own - (1 - dying) * (n + after)) / dying
        for own, dying, after in ((ex.low, qx.low, later.high), (ex.high, qx.high, later.low))
    )
    by_rates = Range(ax.guess, n + 1 / mx.high - n / qx.low, n + 1 / mx.low - n / qx.high)
    possible = ax.narrowed(Range(ax.guess, least, most)).narrowed(by_rates)
    return np.fmin(np.maximum(ax.guess - possible.low, possible.high - ax.guess), ax.width / 2)


def _ax_tolerance(age: Floats, n: Floats, ax_margin: Floats, rate: Range) -> Floats:
    """How far a stored `ax` may be from a rule's, by its own rounding and by that of the rates."""
    vague = np.minimum(rate.width, 1.0)
    # A rule moves `ax` by about n²/12 for each unit of the row's rate, and under 5 by 3 for the infants'.
    return ax_margin + np.where(np.isfinite(n), n * n / 12, 0) * vague + 3 * vague[:, :1] * (age < 5)


def _completed(n: Floats, stored: Columns, mx: Floats, ax: Floats, qx: Floats) -> Columns:
    """`mx`, `ax` and `qx` with the `lx` and `ex` that they give. A stored NaN or near match stays."""
    table = life_table(n, mx, ax, qx, stored.lx[:, 0], stored.ex[:, -1])
    found = Columns(mx, ax, qx, table.lx + 0 * stored.lx, table.ex + 0 * stored.ex)
    pairs = zip(found, stored, strict=True)
    return Columns(*(np.where(np.abs(new - old) <= _EXACT * old, old, new) for new, old in pairs))


def _differ(first: Floats, second: Floats) -> Mask:
    """Where two figures differ by more than arithmetic explains. NaN differs from nothing."""
    gap = first - second
    np.abs(gap, out=gap)
    return gap > _EXACT * second


def _following(column: Range) -> Range:
    """The range of each row's next row."""
    return Range(*map(at_next_age, column))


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


def _counted_rate(n: Floats, basis: Ints, counts: Counts, shape: tuple[int, ...]) -> Range:
    """Deaths over person-years, on the rows whose rate should be that."""
    if counts.deaths is None or counts.population is None:
        return Range(*np.full((3, *shape), np.nan))
    pooled = _whole_pools(n, basis)
    above, below = (
        Range(*(pooled_total(part, pooled) for part in Range.of(column)))
        for column in (counts.deaths, counts.population)
    )
    return above.over(below).only((basis == Basis.OBSERVED.value) | pooled)


def _other_people(mx: Floats, counts: Counts, basis: Ints) -> Mask:
    """The rows whose unrounded rate is exactly their deaths over another whole number of people.

    Half a death is within rounding, and with few deaths that would hide a large edit of the population.
    """
    if counts.deaths is None or counts.population is None:
        return np.zeros(mx.shape, dtype=bool)
    people = counts.deaths / mx
    whole = np.abs(people - np.rint(people)) < 1e-13 * people
    unrounded = half_unit(mx) < 1e-6 * mx
    return whole & unrounded & (np.abs(people - counts.population) > 1) & (basis == Basis.OBSERVED.value)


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
