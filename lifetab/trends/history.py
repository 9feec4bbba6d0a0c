"""The counts that a forecast is fitted to, from counts, tables or rates."""

from collections.abc import Iterator

import numpy as np

from lifetab.core import Basis, Floats
from lifetab.core.arrays import from_below
from lifetab.errors import LifeTableError, listed
from lifetab.frame import Block, Gate
from lifetab.tables import inputs
from lifetab.tables.build import stored_table
from lifetab.tables.row_rates import counts_at_own_rates
from lifetab.trends.formulas.projection import History
from lifetab.trends.series import Panel, Series

FEWEST_YEARS = 5
_SURELY_SOME = 30  # with so many deaths in a usual year, none in another is no chance
_BIRTHS = 100_000  # rates without counts are weighed as those of a stationary population with so many


class Histories:
    """Every series' counts up to the year `until`, without those of the years to `skip`."""

    def __init__(self, series: Series, skip: Floats, until: float = np.inf) -> None:
        self.series, self.skip, self.until, gate = series, skip, until, series.gate
        inputs.require_source(gate.schema)
        if gate.has_sums_over_ages or (gate.is_summary and gate.is_table):
            raise LifeTableError(
                "This is a summary, and a forecast needs rates by age. Call it before summary()."
            )
        if unknown := np.setdiff1d(skip, series.year).tolist():
            raise LifeTableError(
                f"skip= has {listed(unknown)}, which the frame lacks. Name its own years, or a period's "
                "middle one."
            )
        self.counted = gate.schema.exposure == "population"
        self.columns = _counts(gate) if self.counted else [stored_table(gate, strict=True).numbers("mx")]

    def __iter__(self) -> Iterator[tuple[Panel, History]]:
        for panel in self.series.panels():
            deaths, people = (
                map(panel.take, self.columns) if self.counted else _as_counts(panel, *self.columns)
            )
            if self.counted:
                self._mend(panel, deaths, people)
            used = (people > 0) & ~(np.isin(panel.year, self.skip) | (panel.year > self.until))[..., None]
            year, width = (
                np.where(used.any(axis=2), panel.year, np.nan),
                self.series.width[panel.population[:, 0]],
            )
            # Windows that overlap count each death several times.
            overlap = np.fmax(
                width / np.fmin.reduce(np.diff(panel.year, axis=1), axis=1, initial=np.nan), 1.0
            )
            deaths, people = (
                np.where(used, values / overlap[:, None, None], 0.0) for values in (deaths, people)
            )
            self._require_enough(panel, year, deaths)
            yield panel, History(panel.age, panel.n, year, deaths, people, width, overlap)

    def _mend(self, panel: Panel, deaths: Floats, people: Floats) -> None:
        """Give years that have only rates the series' mean people, and drop those that lost their deaths."""
        gate, counted = self.series.gate, people.any(axis=2)
        if "mx" in gate.schema and (rated := panel.present & ~counted).any():
            mx = panel.take(gate.numbers("mx"), np.nan)
            usual = people.sum(axis=1, keepdims=True) / counted.sum(axis=1)[:, None, None]
            usual = np.where(np.isnan(usual), _as_counts(panel, gate.numbers("mx"))[1], usual)
            np.copyto(people, usual, where=rated[..., None] & ~np.isnan(mx))
            np.copyto(deaths, mx * usual, where=rated[..., None] & ~np.isnan(mx))
        total = deaths.sum(axis=2)
        empty = counted & (total == 0) & (total.sum(axis=1) / counted.sum(axis=1) > _SURELY_SOME)[:, None]
        people[empty] = 0.0
        if (unasked := empty & ~np.isin(panel.year, self.skip)).any():
            block = Block(panel.age, panel.n, None, panel.population[panel.present], slice(0))
            cause = "A year is left out because it has no deaths at all, unlike the others,"
            gate.findings.warning(
                block, unasked[panel.present], cause, "Supply its deaths, or name it in skip=."
            )

    def _require_enough(self, panel: Panel, year: Floats, deaths: Floats) -> None:
        count, up_to = (~np.isnan(year)).sum(axis=1), f" up to {self.until:g}" * bool(np.isfinite(self.until))
        if (short := count < FEWEST_YEARS).any():
            raise LifeTableError(
                f"A forecast needs {FEWEST_YEARS} years or periods with data, and there are "
                f"{count[short.argmax()]}{up_to}{self.series.place(panel.ids[short.argmax()])}. Add earlier "
                "ones: twenty years or more are best."
            )
        if (none := ~deaths.any(axis=(1, 2))).any():
            raise LifeTableError(
                f"Nobody died{up_to}{self.series.place(panel.ids[none.argmax()])}, so there is nothing to "
                "forecast. Pool it with another population, or leave it out."
            )


def spacing(year: Floats) -> Floats:
    """The years between the periods of each series: the least of the gaps, or 1 if they are uneven."""
    gaps = np.diff(year, axis=1)
    least = np.fmin.reduce(gaps, axis=1, initial=np.nan)
    uneven = (np.abs(gaps / least[:, None] - np.rint(gaps / least[:, None])) > 1e-6).any(axis=1)
    return np.minimum(least, np.where(uneven, 1.0, np.inf))


def _counts(gate: Gate) -> list[Floats]:
    """Deaths and person-years. A year that has no deaths on record at any age is a gap."""
    counts = counts_at_own_rates(gate, Basis.GIVEN, Basis.MODEL)
    deaths, people = counts["deaths"], counts["population"]
    if not (deaths.min() >= 0 and people.min() > 0 and deaths.max() + people.max() < np.inf):
        deaths, people = deaths.copy(), people.copy()
        for block in gate.populations.blocks():
            own = [block.take(values) for values in (deaths, people)]
            absent = np.isnan(own[0]).all(axis=1)
            for column, values in zip((deaths, people), own, strict=True):
                values[absent] = 0.0
                block.put(column, values)
            gate.findings.impossible_deaths(block, own[0], "population", own[1])
        gate.findings.raise_if_broken()
    return [deaths, people]


def _as_counts(panel: Panel, column: Floats) -> tuple[Floats, Floats]:
    mx = panel.take(column, np.nan)
    known = ~np.isnan(mx)
    mean = np.where(known, mx, 0.0).sum(axis=1) / np.maximum(known.sum(axis=1), 1)
    years = np.where(mean > 0, -np.expm1(-panel.n * mean) / mean, np.where(np.isinf(panel.n), 0.0, panel.n))
    people = _BIRTHS * from_below(np.multiply, np.exp(-np.nan_to_num(panel.n * mean)), 1.0) * years
    return np.where(known, mx * people[:, None], 0.0), known * people[:, None]
