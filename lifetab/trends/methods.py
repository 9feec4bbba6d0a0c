"""The methods on trends and excess deaths. Those that look ahead are in methods_forecast.py."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any, Literal, cast

import numpy as np

from lifetab.errors import LifeTableError, require_level, shown
from lifetab.frame import Accessor, By, F, Gate
from lifetab.frame.ages import ALL_AGES, age_range
from lifetab.frame.populations import require_plain
from lifetab.trends.baseline_years import choose_years
from lifetab.trends.excess import Excess, require_observed_counts
from lifetab.trends.series import Series, keys_with
from lifetab.trends.trend import trend


class TrendMethods(Accessor[F]):
    def trend(
        self,
        column: str = "ex",
        *,
        over: Hashable = "year",
        age: Any = None,
        joinpoints: int | Sequence[float] | Literal["auto"] = 0,
        log: bool | None = None,
        level: float = 0.95,
        by: By = None,
    ) -> F:
        """Return the yearly change of an estimate, and for a rate its annual percent change.

        Straight segments that meet at joinpoints are fitted to the estimate, or for a rate to the logarithm
        of its mean. The limits allow for sampling error, for scatter beyond it that may carry over from
        year to year, for overlapping windows from `pool`, and for the search for joinpoints.

        Parameters
        ----------
        column : str, default "ex"
            Any estimate. Its standard errors or limits are used if it has them, and a table's are computed.
        over : name, default "year"
            The index level or column of the years: numbers, dates, or periods such as "2015-2019".
        age : number or list, optional
            The age of the estimate; by default the first.
        joinpoints : int, list of years or "auto", default 0
            Where the slope changes: a number of years to search for, or the years themselves. "auto" chooses
            up to four by the Bayesian information criterion.
        log : bool, optional
            Whether to take the column as a rate. By default lifetab's own rates and standardized ratios are.
        level : float, default 0.95
            The confidence level of the limits, and of those that stand in for a missing standard error.
        by
            As in `table`.

        Returns
        -------
        DataFrame
            One row for each population and `segment`, with the years `start` and `end`, and `slope`: the
            line's rise between them, divided by the years, in the estimate's unit. A rate also has `apc`, the
            segment's annual percent change, and `aapc`, that of the whole series. All three have limits.

        Examples
        --------
        >>> import pandas as pd
        >>> rates = pd.DataFrame({"year": [2020, 2021, 2022, 2023], "asr": [1000, 900, 810, 729]})
        >>> rates.lt.trend("asr")[["start", "end", "slope", "apc"]].round(1).values.tolist()
        [[2020.0, 2023.0, -90.3, -10.0]]
        """
        return trend(self._frame, column, over, age, joinpoints, log, level, by)

    def excess(
        self,
        baseline: tuple[float, float],
        *,
        over: Hashable = "year",
        ages: tuple[float | None, float | None] | None = None,
        trend: bool = True,
        skip: float | Iterable[float] | None = None,
        level: float = 0.95,
        by: By = None,
    ) -> F:
        """Set each year after a baseline against the deaths and life expectancy that the baseline foretells.

        Each age's rate follows its own trend in the baseline, and is applied to the year's own population.
        The limits include the baseline's scatter from year to year, and widen with the distance from it.
        The frame needs observed `deaths` and `population`, as counts or as a table without modelled rows.

        Parameters
        ----------
        baseline : (first, last)
            The ordinary years, both included. At least three are needed, and five to ten are best.
        over : name, default "year"
            The column or index level with the years, or with periods that do not overlap.
        ages : (from, to), optional
            The ages to cover: `(0, 75)` is under 75, and `(25, None)` is 25 and over. Life expectancy is
            that at the first of them, and is NaN if they stop short of the open age group.
        trend : bool, default True
            False expects each age's mean rate in the baseline. The limits then allow for the trend that
            was left out.
        skip : year or list of years, optional
            Years to leave out of the baseline, such as those of a pandemic.
        level : float, default 0.95
            The confidence level of the limits.
        by : name or list of names, optional
            Columns that tell populations apart, besides the named index levels and `over`.

        Returns
        -------
        DataFrame
            One row for each population and year after the baseline, with the observed `deaths` and `ex`,
            and with `expected_deaths`, `excess`, `excess_percent`, `expected_ex` and `ex_diff` (observed
            less expected), each with `_se`, `_lower` and `_upper`. Each `deaths_<c>` gets
            `expected_deaths_<c>`, `excess_<c>` and `excess_percent_<c>` from its own trend, so the causes
            need not add up exactly to the total. Where no deaths are expected the percentage is NaN.

        Examples
        --------
        >>> import pandas as pd
        >>> deaths = [10_000, 9_900, 9_801, 9_703, 9_606, 11_000]
        >>> counts = pd.DataFrame({"year": range(2015, 2021), "age": "85+", "deaths": deaths})
        >>> result = counts.assign(population=60_000).set_index("age").lt.excess((2015, 2019))
        >>> result[["deaths", "expected_deaths", "excess"]].round(-1)
               deaths  expected_deaths  excess
        year
        2020  11000.0           9510.0  1490.0
        """
        require_level(level)
        if not isinstance(trend, bool | np.bool_):
            raise LifeTableError(f"trend= is True or False, not {shown(trend)}.")
        require_plain(self._frame)
        span = age_range(ages)
        gate = Gate(self._frame, keys_with(self._frame, over, by), ages=span or ALL_AGES)
        require_observed_counts(gate)
        series = Series(gate, over)
        chosen = choose_years(series, baseline, skip)
        return cast(F, Excess(series, chosen, span, bool(trend), level).result())
