"""Standardized rates and mortality indices."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, TypeAlias

import pandas as pd

from lifetab.accessor.base import Accessor
from lifetab.core.rates import INTERVALS
from lifetab.errors import LifeTableError, require_choice, require_level, require_positive
from lifetab.frame import columns, inputs, write
from lifetab.frame.build import COERCE, stored_table
from lifetab.frame.findings import Findings
from lifetab.frame.keys import By
from lifetab.frame.matching import AgeLimits, age_range
from lifetab.frame.populations import Populations
from lifetab.frame.standardize import Standardizer, named_measures
from lifetab.frame.standards import Reference, read_standard

ByAge: TypeAlias = pd.Series | pd.DataFrame | Mapping[Any, float]


class RateMethods(Accessor):
    def standardize(
        self,
        standard: str | ByAge | None = None,
        *,
        reference: str | ByAge | None = None,
        observed: Any = None,
        ages: AgeLimits = None,
        per: float = 100_000,
        level: float = 0.95,
        interval: str = "gamma",
        measures: str | Sequence[str] | None = None,
        errors: str = "raise",
        by: By = None,
        age: Hashable = "age",
        deaths: Hashable = "deaths",
        population: Hashable = "population",
    ) -> pd.DataFrame:
        """Append standardized rates and ratios with their limits, in place (Chiang 1978, chapters 2, 3).

        It needs counts, not a table. A population's figure repeats on its rows: see `summary`. Each
        cause gets its own, such as `asr_cancer`.

        Parameters
        ----------
        standard : str, or Series, dict or frame by age, optional
            For the direct method: a name that `lifetab.standard` knows, or weights. Gives `weight`,
            each row's share of the standard, and the rate `asr`.
        reference : "pooled", or Series, dict or frame by age, optional
            For the indirect method: rates per person-year, or a frame with `mx` or with `deaths` and
            `population`, perhaps by keys such as sex; "pooled" adds up the frame's populations. Gives
            `expected_deaths`, the ratio `smr` and, if the reference has a population, the rate `isr`.
        observed : number, column, or dict or Series by key, optional
            Each population's total deaths, where they are not known by age.
        ages : (from, to), optional
            The ages to cover: `(0, 75)` is under 75, and `(25, None)` is 25 and over.
        per : number, default 100_000
            The person-years that rates are given per.
        level : float, default 0.95
            The confidence level of the limits.
        interval : {"gamma", "tiwari", "dobson", "chiang"}
            The limits of rates. Ratios get exact Poisson limits with the first two, Byar's with
            "dobson", and symmetric ones with "chiang".
        measures : str or list of str, optional
            Any of Chiang's others, or "all": "cdr" (crude death rate), "cmr" (comparative mortality
            rate), "ltdr" (life table death rate), "eadr" (equivalent average death rate), "rmi"
            (relative mortality index) and "mi" (mortality index).
        errors, by, age, deaths, population
            As in `table`.

        Returns
        -------
        DataFrame
            The same frame.

        Examples
        --------
        >>> import lifetab
        >>> rates = lifetab.datasets.load("us_1969_71").lt.standardize("us1940").lt.summary()
        >>> rates["asr"].round().to_dict()
        {'female': 530.0, 'male': 940.0}
        """
        frame = inputs.with_usual_names(self._frame, deaths=deaths, population=population)
        require_positive("per", per)
        require_level(level)
        require_choice("interval", interval, INTERVALS)
        names = named_measures(measures, age_range(ages), standard=standard, reference=reference)
        if (
            standard is not None
            and "weight" in frame.columns
            and "weight" not in columns.derived(frame.columns)
        ):
            raise LifeTableError(
                "standardize() writes a column 'weight', and the frame has its own. Rename that."
            )
        populations = Populations(frame, by, age)
        findings = Findings(populations, errors)
        needs_table = "ltdr" in names or (interval == "chiang" and "deaths" in frame.columns)
        settings = Standardizer(
            findings,
            None if standard is None else read_standard(populations, standard),
            None if reference is None else Reference(populations, reference),
            observed,
            age_range(ages),
            per,
            level,
            interval,
            names,
            stored_table(populations, afresh=frame is not self._frame) if needs_table else None,
            with_causes=deaths == "deaths",
        )
        made = populations.collect(settings.compute)
        findings.report(COERCE)
        return write.append(self._frame, made, columns.same_measures(frame.columns, made))
