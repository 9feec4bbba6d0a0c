"""The methods on mortality over time."""

import math
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from lifetab.errors import LifeTableError, is_number, require_level, require_positive, shown
from lifetab.frame import Accessor, By, F, Gate
from lifetab.frame.draws import Draws, has_draws
from lifetab.trends import models
from lifetab.trends.backtest import backtest
from lifetab.trends.cohort import cohort
from lifetab.trends.forecast import Forecast
from lifetab.trends.history import Histories
from lifetab.trends.models import LeeCarter
from lifetab.trends.series import Series, keys_with, years_asked

Years = float | Sequence[float] | None


class ForecastMethods(Accessor[F]):
    def forecast(
        self,
        to: float,
        *,
        over: Hashable = "year",
        model: str = "auto",
        together: By = "auto",
        skip: Years = None,
        level: float = 0.95,
        draws: int | None = None,
        seed: int | None = None,
        by: By = None,
    ) -> F:
        """Return life tables for the years after the last, with limits for `mx`, `qx`, `lx` and `ex`.

        It takes counts, tables or rates by year and age. The years may have gaps, or be periods of five.

        Parameters
        ----------
        to : number
            The last year to forecast.
        over : name, default "year"
            The key that holds the year.
        model : {"auto", "lee-carter", "poisson"}
            By default each age goes on as it has in recent decades. "lee-carter" is Lee and Carter's (1992)
            model, with `k` matched to each year's deaths; "poisson" is the same fitted by likelihood.
        together : name, list of names or None, default "auto"
            The keys whose populations share a trend, under the default model: by default the sex.
        skip : year or list of years, optional
            Years to leave out of the fit, such as a pandemic's.
        level : float, default 0.95
            The confidence level of the limits.
        draws, seed
            As in `close`. Each draw is one path through all the years.
        by
            As in `table`.

        Examples
        --------
        >>> import lifetab
        >>> counts = lifetab.datasets.load("sweden").query("year < 2020")
        >>> counts.lt.forecast(2040).lt.summary().xs(2040, level="year")["ex"].round().to_dict()
        {'female': 87.0, 'male': 84.0}
        """
        require_level(level)
        if not is_number(to) or not math.isfinite(to):
            raise LifeTableError(f"to= is the last year to forecast, such as 2050, not {shown(to)}.")
        gate = Gate(self._frame, keys_with(self._frame, over, by))
        series, asked = Series(gate, over), Draws.asked(gate.populations, draws, seed)
        sharing = models.groups(series, model, together)
        with np.errstate(all="ignore"):
            found = models.projections(Histories(series, years_asked("skip", skip)), model, sharing)
            made = Forecast(series, found, np.full(1, to))
            made.require_years(to)
            if asked or has_draws(gate.populations):
                result = made.drawn(asked or Draws.onward(gate.populations), sharing, asked is not None)
            else:
                result = made.tables(level)
        if np.isfinite([panel.n[-1] for panel, _ in found]).any():
            gate.findings.note(
                "Tx and ex are NaN because the last interval is closed. For them, keep all ages."
            )
        gate.findings.report()
        return result

    def backtest(
        self,
        start: float | Sequence[float],
        *,
        horizon: float | None = None,
        age: float | None = None,
        over: Hashable = "year",
        model: str = "auto",
        together: By = "auto",
        skip: Years = None,
        level: float = 0.95,
        by: By = None,
    ) -> F:
        """Return how well life expectancy would have been forecast in past years.

        Parameters
        ----------
        start : year or list of years
            Each forecast uses the data up to one of these, and is judged by those after it.
        horizon : number, optional
            The most years ahead to judge; by default all.
        age : number, optional
            The age of the life expectancy; by default the first.
        over, model, together, level, by
            As in `forecast`.
        skip : year or list of years, optional
            Years that are neither fitted nor judged.

        Returns
        -------
        DataFrame
            For each population and `horizon`: the number of `forecasts`; their mean error, `bias`, and mean
            `absolute_error`, in years; the mean `width` of their limits, and the share `coverage` that held
            the observed figure, allowing for chance in that year's deaths.

        Examples
        --------
        >>> import lifetab
        >>> scores = lifetab.datasets.load("sweden").lt.backtest([1980, 1990, 2000], horizon=19)
        >>> scores[["absolute_error", "coverage"]].mean().round(1).tolist()
        [0.5, 1.0]
        """
        require_level(level)
        if horizon is not None:
            require_positive("horizon", horizon)
        if not (starts := years_asked("start", start)).size:
            raise LifeTableError(
                "start= is the year from which to forecast, such as 2000, or a list of them."
            )
        series = Series(Gate(self._frame, keys_with(self._frame, over, by)), over)
        with np.errstate(all="ignore"):
            return backtest(
                series, starts, horizon or math.inf, age, model, together, years_asked("skip", skip), level
            )

    def lee_carter(
        self, *, over: Hashable = "year", model: str = "lee-carter", skip: Years = None, by: By = None
    ) -> LeeCarter:
        """Return the parameters of Lee and Carter's model, as the frames `ages` and `years`.

        `ages` has `a` and `b` for each population and age, and `years` has `k` for each population and year.

        Parameters
        ----------
        model : {"lee-carter", "poisson"}
            As in `forecast`.
        over, skip, by
            As in `forecast`.

        Examples
        --------
        >>> import lifetab
        >>> ages, years = lifetab.datasets.load("sweden").xs("male", level="sex").lt.lee_carter()
        >>> list(ages.columns), list(years.columns), round(float(ages["b"].sum()), 6)
        (['a', 'b'], ['k'], 1.0)
        """
        series = Series(Gate(self._frame, keys_with(self._frame, over, by)), over)
        with np.errstate(all="ignore"):
            return models.parameters(Histories(series, years_asked("skip", skip)), model)

    def cohort(
        self,
        future: pd.DataFrame | None = None,
        *,
        over: Hashable = "year",
        born: Years = None,
        by: By = None,
    ) -> F:
        """Return life tables for those born in each year, from the period rates that they lived through.

        It takes counts, tables or rates by year and age. The key `cohort`, the year of birth, takes the place
        of the year. A cohort that is not followed to the end has rows as far as it has come, and NaN for
        `ex`.

        Parameters
        ----------
        future : DataFrame, optional
            A result of `forecast`, to follow the cohorts further. If it has draws, so has the result.
        over, by
            As in `forecast`.
        born : year, list of years or tuple (first, last), optional
            The cohorts to follow; by default all that reach the first age within the years.

        Examples
        --------
        >>> import lifetab
        >>> counts = lifetab.datasets.load("sweden").query("year < 2020")
        >>> lives = counts.lt.cohort(counts.lt.forecast(2070), born=1960)
        >>> lives.lt.summary()["ex"].round().tolist()
        [85.0, 81.0]
        """
        with np.errstate(all="ignore"):
            return cohort(self._frame, future, over, born, by)
