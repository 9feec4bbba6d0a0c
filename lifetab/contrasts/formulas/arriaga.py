"""Arriaga's (1984) split of a gap in life expectancy, by age and by cause."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lifetab.core import Floats, TableWithVariance, delta_method
from lifetab.core.arrays import at_next_age, sum_from_age
from lifetab.core.ax import shapes
from lifetab.core.identities import years_lived


class Side(NamedTuple):
    """What a row's contribution needs to know of one population."""

    mx: Floats
    ax: Floats
    qx: Floats
    reach: Floats  # the chance of surviving to the interval
    later: Floats  # life expectancy at its end

    @classmethod
    def of(cls, mx: Floats, ax: Floats, qx: Floats, lx: Floats, ex: Floats) -> "Side":
        """From a table's columns. Ages that a cohort never reaches count as instantly fatal."""
        gone = (lx == 0) & np.isnan(ex)
        later = np.zeros_like(ex)
        later[:, :-1] = np.where(gone, 0.0, ex)[:, 1:]
        later[qx[:, -1] < 1, -1] = np.nan
        return cls(
            np.where(gone, 0.0, mx), np.where(gone, 0.0, ax), np.where(gone, 1.0, qx), lx / lx[:, :1], later
        )


Shares = Sequence[tuple[Floats, Floats]]  # each cause's share of the deaths: own, and the reference's


def contributions(
    age: Floats, n: Floats, own: Side, other: Side, shares: Shares, symmetric: bool
) -> list[Floats]:
    """Each age's contribution to `own - other`, and then each cause's part of it.

    A cause's part is in proportion to its difference in rates. Where the all-cause rates are too
    close to divide by their difference, the derivative takes the place of that quotient.
    """
    total, slope = _total_and_slope(age, n, own, other, symmetric)
    gap = own.mx - other.mx
    quotient = total / gap
    sound = (np.abs(gap) > 1e-7 * own.mx) & (np.abs(quotient - slope) <= np.abs(slope) / 2)
    return _by_cause(own, other, shares, total, np.where(sound, quotient, slope))


class _Sensitivities(NamedTuple):
    """How one population's chance moves each contribution. The axes are part, population and age."""

    table: TableWithVariance
    by_reach: Floats  # per unit of the log of survival to the row
    by_row: Floats  # per standard deviation of the row's own deaths
    by_later: Floats  # per year of life expectancy at its end
    by_share: Floats  # per standard deviation of a cause's share


def standard_errors(
    age: Floats,
    n: Floats,
    tables: tuple[TableWithVariance, TableWithVariance],
    shares: Shares,
    share_errors: Shares,
    symmetric: bool,
    correlation: Floats | None = None,
) -> tuple[list[Floats], list[Floats]]:
    """The standard errors of the contributions, and of their sums from each age on.

    `correlation` is that of the two populations' deaths, row by row, where one includes the other.
    """
    sides = [Side.of(t.mx, t.ax, t.qx, t.lx, t.ex) for t in tables]

    def smooth(own: Side, other: Side) -> Floats:
        return np.array(_by_cause(own, other, shares, *_total_and_slope(age, n, own, other, symmetric)))

    values, slope = smooth(*sides), _total_and_slope(age, n, sides[0], sides[1], symmetric)[1]

    def effect(which: int, **change: Floats | float) -> Floats:
        side, moved, step = sides[which], list(sides), 100 * delta_method.STEP
        shifts = {name: step * np.where(side.reach == 0, 0.0, by) for name, by in change.items()}
        moved[which] = side._replace(**{name: getattr(side, name) + by for name, by in shifts.items()})
        return (smooth(*moved) - values) / step

    effects = []
    for which, (table, side) in enumerate(zip(tables, sides, strict=True)):
        source, rate = table.sources[0], (1, -1)[which] * slope * side.mx
        by_share = np.array([np.zeros_like(rate), *(rate * errors[which] for errors in share_errors)])
        by_row = effect(which, mx=source.mx, ax=source.ax, qx=source.qx)
        by_later = effect(which, later=(side.later != 0).astype(float))
        effects.append(_Sensitivities(table, effect(which, reach=side.reach), by_row, by_later, by_share))

    rows = sum(_variance_by_row(own) for own in effects)
    sums = sum(
        _covariance_of_sums(own, own, ~own.table.sources[0].pooled) + _pooled_sum(own) ** 2 for own in effects
    )
    if correlation is not None:
        rows = rows + 2 * _covariance_by_row(effects[0], effects[1], correlation)
        sums = sums + 2 * _covariance_of_sums(effects[0], effects[1], correlation)
    return list(np.sqrt(np.maximum(rows, 0.0))), list(np.sqrt(np.maximum(sums, 0.0)))


def _at_end(values: Floats, effects: Floats) -> Floats:
    """A figure of each row's next row; zero where the contribution does not depend on that."""
    return np.where(effects == 0, 0.0, at_next_age(values, 0.0))


def _variance_by_row(own: _Sensitivities) -> Floats:
    """Survival to a row, the row itself and the life after it are independent, unless they are pooled."""
    later = -own.by_later * _at_end(np.sqrt(own.table.ex_variance()), own.by_later)
    variance = own.by_reach**2 * own.table.hazard_variance() + own.by_row**2 + later**2 + own.by_share**2
    return variance + 2 * own.table.sources[0].pooled * own.by_row * later


def _covariance_by_row(one: _Sensitivities, two: _Sensitivities, correlation: Floats) -> Floats:
    before, after = (
        delta_method.shared_covariance(name, one.table, two.table, correlation) for name in ("lx", "ex")
    )
    later = one.by_later * two.by_later
    in_row = correlation * (one.by_row * two.by_row + one.by_share * two.by_share)
    return one.by_reach * two.by_reach * before + in_row + later * _at_end(after, later)


def _on_sums(own: _Sensitivities) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """The terms of the effect of the deaths in row `y` on the sum of the contributions from row `a` on.

    It is `whole[y] - life[y] * earlier[a]` from `a` on, and `-hazard[y] * reached[a]` below it.
    """
    table = own.table
    source, alive = table.sources[0], table.lx / table.lx[:, :1]
    hazard = np.where(alive == 0, 0.0, table.hazard_effect(source))
    life = np.where(alive == 0, 0.0, alive * table.ex_effect(source))
    reached = _from_row(own.by_reach)
    earlier = _before_row(np.where(own.by_later == 0, 0.0, own.by_later / (alive * (1 - table.qx))))
    whole = own.by_row - hazard * (reached - own.by_reach) + life * earlier
    return whole, life, earlier, hazard, reached


def _covariance_of_sums(one: _Sensitivities, two: _Sensitivities, weight: np.ndarray) -> Floats:
    """The sum over the rows of `weight` times the product of their two effects."""
    whole, life, earlier, hazard, reached = _on_sums(one)
    whole2, life2, earlier2, hazard2, reached2 = _on_sums(two)
    return (
        _from_row(weight * (whole * whole2 + one.by_share * two.by_share))
        - earlier * _from_row(weight * life * whole2)
        - earlier2 * _from_row(weight * whole * life2)
        + earlier * earlier2 * _from_row(weight * life * life2)
        + reached * reached2 * _before_row(weight * hazard * hazard2)
    )


def _pooled_sum(own: _Sensitivities) -> Floats | float:
    """The joint effect of the pooled rows, which rest on one count and one share."""
    pooled = own.table.sources[0].pooled
    if not pooled.any():
        return 0.0
    whole, life, earlier, hazard, reached = _on_sums(own)
    by_number = _from_row(pooled * whole) - earlier * _from_row(pooled * life)
    by_number -= reached * _before_row(pooled * hazard)
    return np.hypot(by_number, _from_row(pooled * own.by_share))


def _from_row(values: Floats) -> Floats:
    return sum_from_age(values, axis=-1)


def _before_row(values: Floats) -> Floats:
    total = np.zeros_like(values)
    np.cumsum(values[..., :-1], axis=-1, out=total[..., 1:])
    return total


def _total_and_slope(
    age: Floats, n: Floats, own: Side, other: Side, symmetric: bool
) -> tuple[Floats, Floats]:
    total, slope = _one_way(age, n, own, other)
    if not symmetric:
        return total, slope
    back, back_slope = _one_way(age, n, other, own)
    return (total - back) / 2, (slope + back_slope) / 2


def _one_way(age: Floats, n: Floats, own: Side, other: Side) -> tuple[Floats, Floats]:
    """What the reference's survivors gain from `own`'s row and then its life; and that per unit of rate."""
    total = (
        years_lived(n, own.qx, own.ax) - years_lived(n, other.qx, other.ax) + (other.qx - own.qx) * own.later
    )
    ax, mx = (own.ax + other.ax) / 2, (own.mx + other.mx) / 2
    qx_slope = n / ((1 + (n - ax) * own.mx) * (1 + (n - ax) * other.mx))
    ax_slope = (shapes.slope(age, n, own.mx, own.ax) + shapes.slope(age, n, other.mx, other.ax)) / 2
    slope = (own.qx + other.qx) / 2 * ax_slope - qx_slope * (1 + mx**2 * ax_slope) * (n - ax + own.later)
    return other.reach * total, other.reach * np.where(np.isinf(n), -own.ax * other.ax, slope)


def _by_cause(own: Side, other: Side, shares: Shares, total: Floats, slope: Floats) -> list[Floats]:
    """What the rates leave unexplained comes from `ax`, and goes to the causes by their shares."""
    unexplained, both = total - slope * (own.mx - other.mx), own.mx + other.mx
    parts = [total]
    for own_share, other_share in shares:
        rates = own.mx * own_share, other.mx * other_share
        parts.append(
            slope * (rates[0] - rates[1]) + unexplained * np.where(both == 0, 0.0, sum(rates) / both)
        )
    return parts
