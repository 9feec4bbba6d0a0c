"""Arriaga's (1984) split of a gap in life expectancy, by age and by cause."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lifetab.core import noise, shapes
from lifetab.core.arrays import Floats
from lifetab.core.kernel import years_lived
from lifetab.core.noise import Noisy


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


def contributions(n: Floats, own: Side, other: Side, shares: Shares, symmetric: bool) -> list[Floats]:
    """Each age's contribution to `own - other`, and then each cause's part of it.

    A cause's part is in proportion to its difference in rates. Where the all-cause rates are too
    close to divide by their difference, the derivative takes the place of that quotient.
    """
    total, slope = _total_and_slope(n, own, other, symmetric)
    gap = own.mx - other.mx
    quotient = total / gap
    sound = (np.abs(gap) > 1e-7 * own.mx) & (np.abs(quotient - slope) <= np.abs(slope) / 2)
    return _by_cause(own, other, shares, total, np.where(sound, quotient, slope))


def standard_errors(
    n: Floats, tables: tuple[Noisy, Noisy], shares: Shares, share_errors: Shares, symmetric: bool
) -> list[Floats]:
    """Their standard errors. Survival to a row, the row itself and the life after it are independent."""
    sides = [Side.of(t.mx, t.ax, t.qx, t.lx, t.ex) for t in tables]

    def smooth(own: Side, other: Side) -> Floats:
        return np.array(_by_cause(own, other, shares, *_total_and_slope(n, own, other, symmetric)))

    values, slope = smooth(*sides), _total_and_slope(n, sides[0], sides[1], symmetric)[1]
    variance = np.zeros_like(values)
    for which, (table, side) in enumerate(zip(tables, sides, strict=True)):
        source, later_se = table.sources[0], np.zeros_like(side.later)
        later_se[:, :-1] = np.where(side.later[:, :-1] == 0, 0.0, np.sqrt(table.ex_variance()[:, 1:]))
        changes = (
            {"reach": side.reach * np.sqrt(table.hazard_variance())},
            {name: getattr(source, name) for name in ("mx", "ax", "qx")},
            {"later": -later_se},
        )
        effects = []
        for change in changes:
            moved = list(sides)
            moved[which] = side._replace(
                **{
                    name: getattr(side, name) + noise.STEP * 100 * np.where(side.reach == 0, 0.0, effect)
                    for name, effect in change.items()
                }
            )
            effects.append((smooth(*moved) - values) / (noise.STEP * 100))
        variance += sum(effect**2 for effect in effects) + 2 * source.pooled * effects[1] * effects[2]
        for cause, errors in enumerate(share_errors, start=1):
            variance[cause] += (slope * side.mx * errors[which]) ** 2
    return list(np.sqrt(variance))


def _total_and_slope(n: Floats, own: Side, other: Side, symmetric: bool) -> tuple[Floats, Floats]:
    total, slope = _one_way(n, own, other)
    if not symmetric:
        return total, slope
    back, back_slope = _one_way(n, other, own)
    return (total - back) / 2, (slope + back_slope) / 2


def _one_way(n: Floats, own: Side, other: Side) -> tuple[Floats, Floats]:
    """What the reference's survivors gain from `own`'s row and then its life; and that per unit of rate."""
    total = (
        years_lived(n, own.qx, own.ax) - years_lived(n, other.qx, other.ax) + (other.qx - own.qx) * own.later
    )
    ax, mx = (own.ax + other.ax) / 2, (own.mx + other.mx) / 2
    qx_slope = n / ((1 + (n - ax) * own.mx) * (1 + (n - ax) * other.mx))
    ax_slope = (shapes.slope(n, own.mx, own.ax) + shapes.slope(n, other.mx, other.ax)) / 2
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
