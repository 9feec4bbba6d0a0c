"""Fit a forecast's model to every series, and say where it cannot be trusted."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lifetab.core import Ints
from lifetab.errors import LifeTableError, listed, require_choice, shown
from lifetab.frame import as_list, nesting
from lifetab.frame.draws import DRAW
from lifetab.frame.partition import require_together, split_by
from lifetab.frame.sex import is_sex_key
from lifetab.models.assemble import Piece, assemble
from lifetab.trends.formulas import lee_carter, recent_trend
from lifetab.trends.formulas.projection import History, Projection
from lifetab.trends.history import Histories
from lifetab.trends.series import Panel, Series
from lifetab.trends.shocks import Shocks

MODELS = ("auto", "lee-carter", "poisson")
# How far a series' drift moves to the mean of the sexes, and to that of the other populations that go
# together.
_SEXES, _OTHERS = 1.0, 0.5
_MANY_ZEROS = 0.05  # of the cells, from which least squares on their logarithms mean little


class Group(NamedTuple):
    """Series that share a trend."""

    number: Ints  # for each series
    share: float


class LeeCarter(NamedTuple):
    """The parameters of Lee and Carter's model, `log mx = a + b * k`.

    Attributes
    ----------
    ages : DataFrame
        `a` and `b`, by population and age. Each population's `b` add up to 1.
    years : DataFrame
        `k`, by population and year.
    """

    ages: pd.DataFrame
    years: pd.DataFrame


def groups(series: Series, model: str, together: Any) -> list[Group]:
    """The sexes of each population, and then all the series that go `together`."""
    require_choice("model", model, MODELS)
    names = [key.name for key in series.keys]
    if isinstance(together, str) and together == "auto":
        shared = [name for name in names if is_sex_key(name) and model == "auto"]
    else:
        shared = as_list(together)
    if shared and model != "auto":
        raise LifeTableError(f"model={model!r} fits each population alone. Leave together= out.")
    if unknown := [name for name in shared if name not in names or name == DRAW]:
        raise LifeTableError(
            f"together= names {listed(unknown)}, but the populations are told apart by {listed(names)}. "
            "Name a column in by= too."
        )
    for name in shared:
        if together == "auto" and name in (split_by.get() or ()):
            raise LifeTableError(
                f"The sexes share their trend, and may lie in different partitions. Leave {shown(name)} out "
                "of map_populations()'s by= and name it in forecast()'s, or pass together=None."
            )
        require_together(name)

    def apart_from(these: list[Hashable]) -> Ints:
        return nesting.families([key for key in series.keys if key.name not in these], len(series))

    sexes = [name for name in shared if is_sex_key(name)]
    found = [Group(apart_from(sexes), _SEXES)] if sexes else []
    return found + ([Group(apart_from(shared), _OTHERS)] if len(shared) > len(sexes) else [])


def projections(histories: Histories, model: str, sharing: list[Group]) -> list[tuple[Panel, Projection]]:
    """Each panel's projection."""
    series, found = histories.series, []
    shocks = Shocks(series)
    for panel, history in histories:
        own, surprises = recent_trend.project(history)
        shocks.add(panel, history, surprises)
        if model != "auto":
            own = lee_carter.project(history, _fitted(histories, panel, history, model))
        found.append((panel._replace(rows=panel.rows[:0]), own))
    shocks.note()
    if not sharing:
        return found
    order = np.argsort(np.concatenate([panel.ids for panel, _ in found]))
    drift, known = (
        np.concatenate([getattr(own, name) for _, own in found])[order] for name in ("drift", "known")
    )
    for group in sharing:
        drift = recent_trend.shared_drifts(drift, known, group.number, group.share)
    return [(panel, own._replace(drift=drift[panel.ids])) for panel, own in found]


def parameters(histories: Histories, model: str) -> LeeCarter:
    """See `df.lt.lee_carter`."""
    require_choice("model", model, MODELS[1:])
    series, pieces = histories.series, []
    k = np.full(len(series.year), np.nan)
    for panel, history in histories:
        fitted = _fitted(histories, panel, history, model)
        pieces.append(Piece(panel.ids, panel.age, {"a": fitted.a, "b": fitted.b}))
        k[panel.population[panel.present]] = fitted.k[panel.present]
    years = pd.DataFrame({"k": k}, series.gate.populations.key_index())
    series.gate.findings.report()
    return LeeCarter(assemble(series.keys, pieces), years[~np.isnan(k)])


def _fitted(histories: Histories, panel: Panel, history: History, model: str) -> lee_carter.Fitted:
    findings = histories.series.gate.findings
    block = panel.as_block()
    cause, remedy = (
        "Lee and Carter's model needs people in some year at every age, and has none",
        "Use a lower open age.",
    )
    findings.broken(block, history.people.sum(axis=1) == 0, cause, remedy)
    findings.raise_if_broken()
    if model == "poisson":
        fitted = lee_carter.by_likelihood(history)
        findings.warning(
            block, ~fitted.settled, "The fit did not converge", "The default model suits few deaths better."
        )
        return fitted
    cells = history.people > 0
    zeros = (cells & (history.deaths == 0)).sum(axis=(1, 2)) > _MANY_ZEROS * cells.sum(axis=(1, 2))
    cause = "Many cells have no deaths and count as half a death, which distorts the rates,"
    findings.warning(block, zeros, cause, "Use the default model, or model='poisson'.")
    fitted = lee_carter.by_least_squares(history)
    if not histories.counted:
        return fitted
    fitted = lee_carter.matching_deaths(history, fitted)
    cause = "No 'k' gives the total deaths of some year, so least squares' are kept for the series that ends"
    findings.warning(block, ~fitted.settled, cause, "Compare with model='poisson'.")
    return fitted
