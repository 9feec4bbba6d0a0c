"""Cohort life tables from the diagonals of period rates."""

from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lifetab.core import Basis, Floats, Ints, Mask
from lifetab.core.ax.infant import DEFAULT_A0
from lifetab.core.ax.rules import Assumptions
from lifetab.errors import LifeTableError, listed
from lifetab.frame import By, Key
from lifetab.frame.draws import hashed_deviates, require_room
from lifetab.frame.keys import in_order
from lifetab.frame.sex import male_share
from lifetab.models.assemble import Piece, assemble
from lifetab.tables.formulas import construct
from lifetab.trends.forecast import RADIX
from lifetab.trends.formulas.diagonals import Diagonals
from lifetab.trends.periods import Periods
from lifetab.trends.series import Panel, year_key, years_asked

COHORT = "cohort"


class _Followed(NamedTuple):
    """Some cohorts' rates by age, NaN from where each is followed no further."""

    panel: Panel
    series: Ints
    born: Floats
    male: Floats
    mx: Floats
    modelled: Mask


def cohort(
    frame: pd.DataFrame, future: pd.DataFrame | None, over: Hashable, born: Any, by: By
) -> pd.DataFrame:
    """See `df.lt.cohort`."""
    periods = Periods(frame, future, over, by)
    series, gate = periods.series, periods.series.gate
    if COHORT in gate.populations.names and over != COHORT:
        raise LifeTableError(f"The result has a key {COHORT!r}, and so has the frame. Rename the frame's.")
    wanted = _is_wanted(born, periods.years - np.nanmin(gate.populations.ages.start)).sum()
    require_room(
        len(series) * wanted * gate.populations.most_ages, 0, "The cohorts", "Choose some with born=."
    )
    followed = [_followed(periods, panel, born) for panel in series.panels()]
    owner, years = (np.concatenate([getattr(part, name) for part in followed]) for name in ("series", "born"))
    if not owner.size:
        raise LifeTableError(
            "No cohort can be followed through its first age. That takes two periods in a row, and a born= "
            f"that is one of the years {listed(periods.years.tolist(), 4)} less the first age."
        )
    named: dict[Hashable, Key] = {key.name: key.at(owner) for key in series.keys} | {
        over: year_key(COHORT, years)
    }
    keys, rank = in_order([named[name] for name in gate.populations.names])
    ranks = np.split(rank, np.cumsum([len(part.born) for part in followed]))
    result = assemble(
        keys, (piece for part in zip(followed, ranks, strict=False) for piece in _tables(*part))
    )
    periods.report()
    return result


def _is_wanted(born: Any, years: Floats) -> Mask:
    """Which of these years of birth `born=` names."""
    if isinstance(born, tuple) and len(born) == 2:
        return (years >= years_asked("born", born[0])) & (years <= years_asked("born", born[1]))
    return np.full(len(years), True) if born is None else np.isin(years, years_asked("born", born))


def _followed(periods: Periods, panel: Panel, asked: Any) -> _Followed:
    diagonals, born = Diagonals.of(panel.age, panel.n, periods.step), periods.years - panel.age[0]
    cohorts = np.flatnonzero(_is_wanted(asked, born))
    rates, modelled, variance = periods.of(panel)
    mx = diagonals.along(rates, cohorts)
    if variance is not None:  # the forecast is in draws and the past is not, so its chance is drawn here
        shocks = hashed_deviates(np.nan_to_num(rates).sum(axis=1), mx[0].size).reshape(mx.shape)
        mx = np.maximum(mx + shocks * np.sqrt(diagonals.along(variance, cohorts, power=2)), 0.1 * mx)
    mx[np.logical_or.accumulate(np.isnan(mx), axis=2)] = np.nan
    series, place = np.nonzero(~np.isnan(mx[..., 0]))
    male = male_share(periods.series.gate.populations, None)[panel.population[series, 0]]
    from_model = diagonals.along(modelled, cohorts)[series, place] > 0
    return _Followed(
        panel._replace(rows=panel.rows[:0]),
        panel.ids[series],
        born[cohorts[place]],
        male,
        mx[series, place],
        from_model,
    )


def _tables(followed: _Followed, ids: Ints) -> Iterator[Piece]:
    """The tables of the cohorts that are followed equally far. An unfinished one has no open interval."""
    lengths = (~np.isnan(followed.mx)).sum(axis=1)
    for length in np.unique(lengths):
        own, age, n = lengths == length, followed.panel.age[:length], followed.panel.n[:length]
        mx = np.asfortranarray(followed.mx[own, :length])
        assume, none = Assumptions(age, n, "auto", DEFAULT_A0, followed.male[own]), np.full(len(mx), np.nan)
        basis = np.where(followed.modelled[own, :length], Basis.MODEL.value, Basis.GIVEN.value).astype(
            np.int8
        )
        built = construct.from_rates(assume, mx, np.full_like(mx, np.nan), RADIX, none, basis)
        yield Piece(ids[own], age, {"n": n, **built.table._asdict(), "basis": built.basis})
