"""The method for trends and their joinpoints."""

from collections.abc import Hashable, Sequence
from typing import Any, Literal

from lifetab.frame import Accessor, By, F
from lifetab.trends.trend import trend


class TrendMethod(Accessor[F]):
    """The part of `df.lt` that fits lines over the years."""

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
