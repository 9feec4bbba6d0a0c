"""Observed and forecast period rates, joined on one grid of years."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from lifetab.core import Basis, Floats
from lifetab.errors import LifeTableError, listed
from lifetab.frame import By, Gate, as_list
from lifetab.frame.draws import DRAW, has_draws
from lifetab.frame.keys import column_or_level
from lifetab.frame.lookup import find_partners
from lifetab.frame.populations import require_plain
from lifetab.tables.build import stored_table
from lifetab.trends.series import Panel, Series, keys_with


class Periods:
    """The rates of each series. If there is a forecast its series count, since they may be draws."""

    def __init__(self, frame: pd.DataFrame, future: pd.DataFrame | None, over: Hashable, by: By) -> None:
        require_plain(frame)
        if future is None and DRAW in (
            *frame.index.names,
            *frame.columns,
        ):  # joined by hand, the past has no draw
            past = column_or_level(frame, DRAW).isna().to_numpy()
            if past.any() and not past.all():
                frame, future = frame.reset_index(DRAW) if DRAW in frame.index.names else frame, frame[~past]
                frame = frame[past].drop(columns=DRAW)
        self.sources = [_Source(one, over, by) for one in (frame, future) if one is not None]
        self.past, self.series = self.sources[0], self.sources[-1].series
        self.partner = self._partners()
        years = np.unique(np.concatenate([source.series.year for source in self.sources]))
        self.step = float(np.diff(years).min(initial=np.inf))
        places = (years - years[0]) / self.step
        if len(years) < 2 or (np.abs(places - np.rint(places)) > 1e-6).any():
            raise LifeTableError(
                "Cohorts need two or more evenly spaced years or periods, and the frame has "
                f"{listed(years.tolist(), 8)}."
            )
        if (
            len(
                {float(np.diff(np.unique(source.series.year)).min(initial=np.inf)) for source in self.sources}
                - {np.inf}
            )
            > 1
        ):
            raise LifeTableError(
                "The data and the forecast go in different steps of years. Forecast from these data."
            )
        self.years = years[0] + self.step * np.arange(round(places[-1]) + 1)
        self._past = list(self.past.series.panels()) if future is not None else []
        self._gaps = np.zeros(len(self.series), dtype=bool)

    def of(self, panel: Panel) -> tuple[Floats, Floats, Floats | None]:
        """By series, period and age: the rates, 1 where they are a model's, and any variance to draw."""
        found = self._on_grid(self.sources[-1], panel)
        if len(self.sources) == 1:
            return self._checked(panel, found[0]), found[1], None
        found[2], partner = 0 * found[2], self.partner[panel.ids]
        for past in (past for past in self._past if np.isin(partner, past.ids).any()):
            ours = np.isin(partner, past.ids)
            if not (np.array_equal(past.age, panel.age) and np.array_equal(past.n, panel.n)):
                raise LifeTableError(
                    "The forecast has other age groups than the "
                    f"data{self.series.place(panel.ids[ours][0])}. Give both the same, with regroup()."
                )
            rows, again = np.unique(np.searchsorted(past.ids, partner[ours]), return_inverse=True)
            observed = self._on_grid(self.past, past.of(rows))[:, again]
            found[:, ours] = np.where(np.isnan(observed[0]), found[:, ours], observed)
        to_draw = has_draws(self.series.gate.populations) and not has_draws(self.past.series.gate.populations)
        return self._checked(panel, found[0]), found[1], found[2] if to_draw else None

    def report(self) -> None:
        findings = self.past.series.gate.findings
        if len(self.sources) > 1:
            findings.include(self.series.gate.findings, "the forecast")
        if self._gaps.any():
            findings.note(
                f"Some years have no rates{self.series.among(self._gaps)}, and the cohorts that were then "
                "alive are followed no further. Supply those years, or use periods of five."
            )
        findings.report()

    def _partners(self) -> np.ndarray:
        past, ours = self.past.series, {key.name: key for key in self.series.keys}
        names = [key.name for key in past.keys]
        if set(ours) - {DRAW} != set(names) - {DRAW} or (DRAW in names and DRAW not in ours):
            raise LifeTableError(
                f"The data have the keys {listed(names)}, and the forecast {listed(ours)}. Give both the "
                "same."
            )
        partner = find_partners([ours[name] for name in names], past.keys, len(self.series))
        if (partner < 0).any():
            raise LifeTableError(
                f"The forecast has no data before it{self.series.among(partner < 0)}. Add them."
            )
        if (alone := np.bincount(partner, minlength=len(past)) == 0).any():
            raise LifeTableError(f"The data have no forecast{past.among(alone)}. Add it, or leave them out.")
        return partner

    def _on_grid(self, source: "_Source", panel: Panel) -> Floats:
        grid = np.full((3, len(panel.ids), len(self.years), len(panel.age)), np.nan)
        series, place = np.nonzero(panel.present)
        period = np.rint((panel.year[series, place] - self.years[0]) / self.step).astype(int)
        grid[:, series, period] = source.columns[:, panel.rows[series, place]]
        return grid

    def _checked(self, panel: Panel, rates: Floats) -> Floats:
        known = ~np.isnan(rates).any(axis=2)
        self._gaps[panel.ids] = (np.diff(known.astype(int), axis=1, prepend=0) > 0).sum(axis=1) > 1
        return rates


class _Source:
    """One frame's series, with the rates, whether they are a model's, and their Poisson variance."""

    def __init__(self, frame: pd.DataFrame, over: Hashable, by: By) -> None:
        require_plain(frame)
        named = [name for name in as_list(by) if name != DRAW] + [DRAW] * (DRAW in frame.columns)
        gate = Gate(frame, keys_with(frame, over, named))
        if gate.has_sums_over_ages or (gate.is_summary and gate.is_table):
            raise LifeTableError(
                "This is a summary, and cohorts need rates by age. Call cohort() before summary()."
            )
        self.series, stored = Series(gate, over), stored_table(gate, strict=True)
        mx, variance = stored.numbers("mx"), np.zeros(len(frame))
        if stored.schema.exposure == "population":
            if gate.is_table and (np.isnan(stored.numbers("n")) & (stored.numbers("deaths") > 0)).any():
                raise LifeTableError(
                    "Some years have counts and no table. Pass the forecast as in "
                    "counts.lt.cohort(forecast), or call table() on the counts before joining them."
                )
            variance = np.nan_to_num(mx / stored.numbers("population"), posinf=0.0)
        self.columns = np.array([mx, stored.basis == Basis.MODEL.value, variance])
