"""Shocks, such as a pandemic, in the last years of the series that are to be forecast."""

import numpy as np
import pandas as pd

from lifetab.frame.draws import has_draws
from lifetab.trends.formulas.projection import History
from lifetab.trends.formulas.recent_trend import Surprises
from lifetab.trends.series import Panel, Series

_LAST_YEARS = 5
_OF_A_COUNTRY = 0.028**2  # the usual variance of a year's log deaths about those expected


class Shocks:
    """Gathers the last years' surprises. Small areas may show a shock only all together."""

    def __init__(self, series: Series) -> None:
        self.series = series
        self._last: list[pd.DataFrame] = []

    def add(self, panel: Panel, history: History, surprises: Surprises) -> None:
        recent = (history.year > history.last_year[:, None] - _LAST_YEARS) & ~np.isnan(surprises.deaths)
        columns = {"year": history.year, **surprises._asdict(), "shock": surprises.shocks()}
        found = pd.DataFrame({name: values[recent] for name, values in columns.items()})
        self._last.append(found.assign(series=panel.ids[np.nonzero(recent)[0]]))

    def note(self) -> None:
        """Record the first shock."""
        last = pd.concat(self._last).sort_values(["year", "series"])
        shocks = last[last["shock"]]
        if len(shocks):
            place = self.series.among(
                np.isin(np.arange(len(self.series)), shocks["series"]), shocks["series"].iloc[0]
            )
        elif len(self.series) > 1 and not has_draws(self.series.gate.populations):
            sums = last.groupby("year", as_index=False)[["deaths", "expected"]].sum()
            whole = Surprises(
                sums["deaths"].to_numpy(), sums["expected"].to_numpy(), np.full(1, _OF_A_COUNTRY)
            )
            shocks, place = sums[whole.shocks()], " in all the series together"
        if len(shocks):
            year, excess = shocks["year"].iloc[0], shocks["deaths"].iloc[0] / shocks["expected"].iloc[0] - 1
            self.series.gate.findings.note(
                f"The deaths of {year:g} were {abs(excess):.0%} {'above' if excess > 0 else 'below'} what "
                f"the years before led one to expect{place}, and the forecast takes that for the new course. "
                f"If it was a passing shock, such as a pandemic, leave its years out with skip=[{year:g}, "
                "...]."
            )
