"""The spread of life, health, and years lost."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from lifetab.frame import burden, write
from lifetab.frame.accessor_base import Accessor
from lifetab.frame.keys import By
from lifetab.frame.questions import Asked
from lifetab.frame.table_gate import require_deaths


class BurdenMethods(Accessor):
    def inequality(self, *, without: str | None = None, by: By = None) -> pd.DataFrame:
        """Append measures of the spread of remaining life at each age, in place.

        They are `e_dagger` (the mean life expectancy left at death), `entropy` (that over `ex`), `gini`
        and the standard deviation `sd`. `standard_errors` gives their intervals.

        Parameters
        ----------
        without : str, optional
            As in `survival`. The columns then end in `_without_<label>`.
        by
            As in `table`.

        Examples
        --------
        >>> import pandas as pd, lifetab
        >>> constant = pd.DataFrame({"age": [0, 20, 60], "mx": 0.02}).lt.table(ax="constant")
        >>> constant.lt.inequality().loc[0, ["entropy", "gini", "sd"]].astype(float).round(6).tolist()
        [1.0, 0.5, 50.0]
        """
        asked = Asked(self._frame, by, "inequality", without, 0.95, errors=False)
        return self._append(asked, burden.inequality(asked))

    def healthy_life(
        self,
        prevalence: str | float | pd.Series | Mapping[Any, float],
        *,
        sample_size: str | float | pd.Series | Mapping[Any, float] | None = None,
        without: str | None = None,
        level: float = 0.95,
        by: By = None,
    ) -> pd.DataFrame:
        """Append `hex`, the years to be lived in good health, with its limits, in place (Sullivan 1971).

        Parameters
        ----------
        prevalence : column, number, or Series or dict by age
            The share in ill health. A Series may have wider age groups, and keys such as sex.
        sample_size : the same, optional
            The people surveyed for each prevalence, or the effective number for a complex design.
            In a Series or dict, each age group is one sample, whose error counts once.
            Without it the limits leave out the survey's error, which is usually the larger.
        without : str, optional
            As in `survival`. The column is then `hex_without_<label>`.
        level, by
            As in `survival`.

        Examples
        --------
        >>> import lifetab
        >>> table = lifetab.datasets.load("california_1970").lt.table()
        >>> table.lt.healthy_life({0: 0.05, 65: 0.4})["hex"].round(1).loc[65].item()
        9.5
        """
        asked = Asked(self._frame, by, "healthy_life", without, level)
        return self._append(asked, burden.healthy_life(asked, prevalence, sample_size))

    def years_lost(
        self,
        standard: float | pd.Series | pd.DataFrame | Mapping[Any, float] | None = None,
        *,
        without: str | None = None,
        level: float = 0.95,
        by: By = None,
    ) -> pd.DataFrame:
        """Append the years of life lost by the observed deaths, with their limits, in place.

        `yll` and `yll_<c>` are for each interval, and `total_yll` and `total_yll_<c>` from it on.
        `summary` reports the totals under the names `yll` and `yll_<c>`, as it does for `deaths`.

        Parameters
        ----------
        standard : number, life table, or Series or dict of `ex` by age, optional
            A death loses the standard's life expectancy at the mean age at death in its interval; by
            default the table's own. A number such as 75 counts the years lost before that age, which
            may lie inside an interval.
        without : str, optional
            As in `survival`: the years lost by the deaths that are left, as `yll_without_<label>`.
        level, by
            As in `survival`.
        """
        require_deaths(self._frame, "years_lost")
        asked = Asked(self._frame, by, "years_lost", without, level)
        return self._append(asked, burden.years_lost(asked, standard))

    def _append(self, asked: Asked, made: dict[str, Any]) -> pd.DataFrame:
        return write.append(asked.findings, self._frame, made)
