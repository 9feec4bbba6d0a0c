"""The methods that put questions to a life table."""

import math
from collections.abc import Hashable, Mapping
from typing import Any

import pandas as pd

from lifetab.core import limits
from lifetab.core.table_intervals import ex_interval
from lifetab.errors import LifeTableError, is_number, require_positive, shown
from lifetab.frame import Accessor, By, F, write
from lifetab.frame.table_gate import require_deaths
from lifetab.questions.asked import QueriedTable, age_span, exact_age
from lifetab.questions.formulas import lifespan
from lifetab.questions.formulas.quantile import Quantile, YearsLeft
from lifetab.questions.healthy_life import healthy_life
from lifetab.questions.inequality import inequality
from lifetab.questions.structure import StructureQuestion, with_base
from lifetab.questions.years_lost import years_lost


class QuestionMethods(Accessor[F]):
    def survival(
        self, start: float, end: float, *, without: str | None = None, level: float = 0.95, by: By = None
    ) -> F:
        """Return the chance of living from the exact age `start` to the exact age `end`.

        Parameters
        ----------
        start, end : number
            Ages, which need not be whole or be the table's.
        without : str, optional
            Ask the table without this cause, or without what `eliminate` removed under this label.
        level : float, default 0.95
            The confidence level of the limits, which come with a table that has `deaths`.
        by
            As in `table`.

        Returns
        -------
        DataFrame
            One row per population: `survival`, with `_se`, `_lower` and `_upper`.

        Examples
        --------
        >>> import lifetab
        >>> table = lifetab.datasets.load("california_1970").lt.table()
        >>> table.lt.survival(25, 50)["survival"].round(4).tolist()
        [0.932]
        """
        span = age_span(start, exact_age("end", end))
        asked = QueriedTable(self._frame, by, "survival", without, level)
        return asked.of_one_life(*span, lambda curve: {"survival": lifespan.survival(curve, *span)})

    def age_at(
        self,
        *,
        survival: float | None = None,
        ex: float | None = None,
        start: float | None = None,
        without: str | None = None,
        level: float = 0.95,
        by: By = None,
    ) -> F:
        """Return the `age` that a given share lives to, or at which given years of life are left.

        Parameters
        ----------
        survival : float, optional
            The share still alive: 0.5 gives the median length of life.
        ex : float, optional
            The life expectancy left, such as 10. It is taken as linear between the table's ages.
        start : number, optional
            For `survival`, the age to count from; by default the first.
        without, level, by
            As in `survival`.

        Examples
        --------
        >>> import lifetab
        >>> table = lifetab.datasets.load("us_1969_71").lt.table()
        >>> table.lt.age_at(survival=0.5)["age"].round().to_dict()
        {'female': 79.0, 'male': 71.0}
        """
        if (survival is None) == (ex is None) or (ex is not None and start is not None):
            raise LifeTableError("age_at() takes either survival=, perhaps with start=, or ex=.")
        if ex is not None:
            require_positive("ex", ex)
        elif not is_number(survival) or not 0 < (survival or 0) < 1:
            raise LifeTableError(f"survival= is a share between 0 and 1, such as 0.5, not {shown(survival)}.")
        first = None if start is None else exact_age("start", start)

        asked = QueriedTable(self._frame, by, "age_at", without, level)
        if ex is not None:
            left = YearsLeft(ex)
            return asked.of_one_life(
                None,
                math.inf,
                lambda curve: {"age": left.age(curve)},
                lambda found: left.limits(found.curve, ex_interval(found.sample, level, found.estimated)),
            )
        sought = Quantile(first, survival or 0, level)
        return asked.of_one_life(
            first,
            None,
            lambda curve: {"age": sought.age(curve)},
            lambda found: sought.limits(found.curve, found.value, found.se),
        )

    def expectancy(
        self,
        start: float,
        end: float | None = None,
        *,
        curtate: bool = False,
        without: str | None = None,
        level: float = 0.95,
        by: By = None,
    ) -> F:
        """Return `ex`, the years that a person of the exact age `start` can expect to live before `end`.

        Parameters
        ----------
        start, end : number
            With an `end` this is temporary life expectancy; by default it runs to the end of life.
        curtate : bool, default False
            Count only whole years.
        without, level, by
            As in `survival`.

        Examples
        --------
        >>> import lifetab
        >>> table = lifetab.datasets.load("california_1970").lt.table()
        >>> table.lt.expectancy(20, 65)["ex"].round(1).tolist()
        [42.0]
        """
        span, years = age_span(start, end), lifespan.curtate_expectancy if curtate else lifespan.expectancy
        asked = QueriedTable(self._frame, by, "expectancy", without, level)
        most = math.floor(span[1] - span[0]) if curtate and math.isfinite(span[1]) else span[1] - span[0]
        temporary = (
            (lambda ex: limits.short_of(most, ex.value, ex.se, level)) if math.isfinite(most) else None
        )
        return asked.of_one_life(*span, lambda curve: {"ex": years(curve, *span)}, temporary)

    def moments(
        self, start: float | None = None, *, without: str | None = None, level: float = 0.95, by: By = None
    ) -> F:
        """Return the `mean`, `sd`, `skewness` and `kurtosis` (3 if normal) of the age at death.

        Parameters
        ----------
        start : number, optional
            Count only the deaths after this exact age; by default all.
        without, level, by
            As in `survival`.
        """
        first = None if start is None else exact_age("start", start)
        asked = QueriedTable(self._frame, by, "moments", without, level)
        return asked.of_one_life(
            first, math.inf, lambda curve: lifespan.moments(curve, first or curve.age[0])
        )

    def age_distribution(
        self,
        key: Hashable = None,
        reference: Any = None,
        *,
        growth: float = 0.0,
        without: str | None = None,
        level: float = 0.95,
        by: By = None,
    ) -> F:
        """Return the stationary or stable population by age (Jensen 1977, chapter 6).

        Parameters
        ----------
        key, reference : optional
            As in `compare`: the base to set each population against. If they are not given and
            `without` is, the base is the population's own table with all causes.
        growth : float, default 0
            The yearly rate of increase; 0 is the stationary population.
        without, level, by
            As in `survival`.

        Returns
        -------
        DataFrame
            By age: the `share`, the `cumulative` share up to the interval's end and, against a base,
            `share_index`, which is 100 where the shares are equal. Each has its limits.
        """
        asked = with_base(self._frame, by, "age_distribution", key, without, level)
        return StructureQuestion(asked, growth, key, reference).by_age()

    def structure(
        self,
        key: Hashable = None,
        reference: Any = None,
        *,
        growth: float = 0.0,
        without: str | None = None,
        level: float = 0.95,
        by: By = None,
    ) -> F:
        """Return summary measures of that population, one row for each (Jensen 1977, chapter 6).

        Parameters
        ----------
        key, reference, growth, without, level, by
            As in `age_distribution`.

        Returns
        -------
        DataFrame
            `median_age`, `share_under_15`, `share_15_to_64`, `share_65_plus` and `aging_index` (the
            old per 100 young). Against a base also `dissimilarity` (per cent), the Kolmogorov-Smirnov
            distances `ks_plus` (older than the base) and `ks_minus`, and the `retirement_age` above
            which the same share of adults lives as above 65 in the base. Each has its limits.

        Examples
        --------
        >>> import lifetab
        >>> table = lifetab.datasets.load("us_1969_71").lt.table()
        >>> table.lt.structure(without="heart")["retirement_age"].round()["male"].item()
        71.0
        """
        asked = with_base(self._frame, by, "structure", key, without, level)
        return StructureQuestion(asked, growth, key, reference).in_all()

    def inequality(self, *, without: str | None = None, by: By = None) -> F:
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
        asked = QueriedTable(self._frame, by, "inequality", without, 0.95, errors=False)
        return write.append(asked.findings, self._frame, inequality(asked))

    def healthy_life(
        self,
        prevalence: str | float | pd.Series | Mapping[Any, float],
        *,
        sample_size: str | float | pd.Series | Mapping[Any, float] | None = None,
        without: str | None = None,
        level: float = 0.95,
        by: By = None,
    ) -> F:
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
        asked = QueriedTable(self._frame, by, "healthy_life", without, level)
        return write.append(asked.findings, self._frame, healthy_life(asked, prevalence, sample_size))

    def years_lost(
        self,
        standard: float | pd.Series | pd.DataFrame | Mapping[Any, float] | None = None,
        *,
        without: str | None = None,
        level: float = 0.95,
        by: By = None,
    ) -> F:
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
        asked = QueriedTable(self._frame, by, "years_lost", without, level)
        return write.append(asked.findings, self._frame, years_lost(asked, standard))
