"""Standardized rates and mortality indices."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, TypeAlias

import pandas as pd

from lifetab.errors import LifeTableError, require_choice, require_level, require_positive
from lifetab.frame import Accessor, By, F, Gate, Populations, as_list, write
from lifetab.frame.ages import AgeLimits, age_range
from lifetab.frame.gate import has_basis, require_uncollapsed
from lifetab.frame.lookup import per_population
from lifetab.rates.counts import CountsReader
from lifetab.rates.formulas import INTERVALS
from lifetab.rates.standardize import Standardizer, named_measures, replaced_by
from lifetab.rates.standards import Reference, read_standard
from lifetab.rates.strata import find_strata, over_strata
from lifetab.tables import inputs
from lifetab.tables.build import COERCE, stored_table

ByAge: TypeAlias = pd.Series | pd.DataFrame | Mapping[Any, float]


class RateMethods(Accessor[F]):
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
    ) -> F:
        """Append standardized rates and ratios with their limits, in place (Chiang 1978, chapters 2, 3).

        It needs counts, not a table. A population's figure repeats on its rows: see `summary`. Each
        cause gets its own, such as `asr_cancer`.

        Parameters
        ----------
        standard : str, or Series, dict or frame by age, optional
            For the direct method: a name that `lifetab.standard` knows, or weights. Gives `weight`,
            each row's share of the standard, and the rate `asr`. Weights by a column such as `sex`, which
            is not in `by`, give one rate over both sex and age.
        reference : "pooled", or Series, dict or frame by age, optional
            For the indirect method: rates per person-year, or a frame with `mx` or with `deaths` and
            `population`, perhaps by keys such as sex; "pooled" adds up the frame's populations. Gives
            `observed_deaths`, `expected_deaths`, their ratio `smr` and, if the reference has a population,
            the rate `isr`.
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
        strata = find_strata(frame, by, standard, reference)
        if frame is not self._frame and has_basis(frame):  # its rates are those of other counts
            frame = frame.drop(columns="basis")
        gate = Gate(frame, [*as_list(by), *strata], age=age, errors=errors, ages=None)
        require_uncollapsed(gate.schema)
        whole = Populations(frame, by, age) if strata else gate.populations
        if observed is not None and reference is None:
            raise LifeTableError("observed= is for the indirect method, and needs a reference=.")
        needs_table = "ltdr" in names or (interval == "chiang" and "deaths" in frame.columns)
        weights = None if standard is None else read_standard(gate.findings, standard)
        rates = None if reference is None else Reference(gate, reference)
        by_age = standard is not None or bool(names) or observed is None
        counts = CountsReader(
            gate, weights, rates, age_range(ages), by_age, deaths == "deaths", "ltdr" in names
        )
        totals = None if observed is None else per_population(whole, observed, "observed")
        table = stored_table(gate) if needs_table else None
        settings = Standardizer(counts, weights, rates, totals, per, level, interval, names, table)
        if len(whole) < len(gate.populations):
            made = over_strata(settings, whole, strata)
        else:
            made = gate.populations.collect(settings.compute)
        return write.append(gate.findings, self._frame, made, replaced_by(gate.schema, made), COERCE)
