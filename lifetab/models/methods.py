"""Laws of mortality, relational models, and tables that a model has completed."""

from collections.abc import Mapping
from typing import Any

from lifetab.errors import LifeTableError, require_choice, require_level, require_positive
from lifetab.frame import Accessor, By, F, Gate, TableGate
from lifetab.frame.ages import ALL_AGES, AgeLimits, age_range
from lifetab.frame.draws import Draws
from lifetab.models import relate
from lifetab.models.close import close, require_growth, table_to_close
from lifetab.models.expand import expand
from lifetab.models.fit import Fit, fit_each
from lifetab.models.formulas.law import Law
from lifetab.models.formulas.relations import FAMILIES, REGRESSIONS, RELATIONS
from lifetab.models.model import Model, named_law
from lifetab.models.observations import Observations
from lifetab.models.smooth import smooth
from lifetab.questions.asked import exact_age
from lifetab.tables.build import COERCE


class ModelMethods(Accessor[F]):
    def fit(
        self,
        law: str | Law,
        ages: AgeLimits = None,
        *,
        method: str = "auto",
        fixed: Mapping[str, float] | None = None,
        errors: str = "raise",
        by: By = None,
    ) -> Fit:
        """Fit a law of mortality to each population's counts or rates. It needs no starting values.

        Parameters
        ----------
        law : str or Law
            "exponential", "weibull", "gompertz", "makeham", "kannisto", "beard", "perks",
            "generalized-perks", "martinelle", "wittstein", "siler", "thiele", "heligman-pollard",
            "hannerz-female", "hannerz-male" or "gabriel"; or a `lifetab.Law` of your own.
        ages : (from, to), optional
            Fit the intervals that start in this range, `to` not included; None leaves an end free.
        method : {"auto", "likelihood", "martinelle", "log-rates", "logit"}
            "likelihood" is Poisson given `population` and binomial given `at_risk`, and the default
            with counts. "martinelle" is his weighted least squares. Without counts the default is
            least squares on the logarithms of the rates or, for "gabriel", on the logits of `lx`.
        fixed : dict, optional
            Values at which to hold some parameters.
        errors, by
            As in `table`.

        Returns
        -------
        Fit

        Examples
        --------
        >>> import lifetab
        >>> fit = lifetab.datasets.load("us_1969_71").lt.fit("gompertz", ages=(40, 85))
        >>> fit.params["b"].round(3).to_dict()
        {'female': 0.089, 'male': 0.081}
        """
        chosen = named_law(law)
        gate = Gate(self._frame, by, errors=errors, ages=age_range(ages) or ALL_AGES)
        result = fit_each(Observations(gate, chosen, method, age_range(ages)), Model.of(chosen, fixed))
        gate.findings.report(COERCE)
        return result

    def relate(
        self,
        standard: Any,
        model: str = "brass",
        *,
        ages: AgeLimits = None,
        method: str = "auto",
        fixed: Mapping[str, float] | None = None,
        errors: str = "raise",
        by: By = None,
    ) -> Fit:
        """Fit each population's mortality as a transformation of a standard's (Hannerz 2001).

        Parameters
        ----------
        standard : DataFrame, Series or dict
            A life table, counts or rates by age, perhaps by keys such as sex. For Hannerz's regression
            models: one population's data, a `Fit` of his law to them, or that law's parameters.
        model : str, default "brass"
            "hazards" or "odds" (proportional), "brass" (his logit system), or "hannerz" (four
            parameters). Or a regression model that fits the populations jointly, as cohorts: "W1" to
            "W5" for women, "M1" to "M7" for men, or "W" or "M" to choose among them as he does.
        method : {"auto", "likelihood", "martinelle", "log-rates", "total-deaths"}
            As in `fit`. For the model "odds", "total-deaths" chooses the ratio at which as many deaths are
            expected as were counted, as Hannerz does in his section 2.
        ages, fixed, errors, by
            As in `fit`.

        Returns
        -------
        Fit

        Examples
        --------
        >>> import lifetab
        >>> counts = lifetab.datasets.load("us_1969_71")
        >>> fit = counts.loc["male"].lt.relate(counts.loc["female"], "hazards")
        >>> fit.params["hazard_ratio"].round(2).item()
        1.73
        """
        require_choice("model", model, [*RELATIONS, *FAMILIES, *REGRESSIONS])
        require_choice("method", method, ("auto", "likelihood", "martinelle", "log-rates", "total-deaths"))
        gate = Gate(self._frame, by, errors=errors, ages=age_range(ages) or ALL_AGES)
        if method == "total-deaths":
            result = relate.odds_matching_deaths(gate, standard, model, age_range(ages), fixed)
            gate.findings.report(COERCE)
            return result
        data = Observations(gate, RELATIONS.get(model, RELATIONS["brass"]), method, age_range(ages))
        if model in RELATIONS:
            hazards = relate.standard_hazards(gate.findings, standard, level_force=model == "hazards")
            result = fit_each(data, Model.of(RELATIONS[model], fixed, hazards))
        elif fixed:
            raise LifeTableError("Hannerz's regression models hold their own parameters. Leave fixed= out.")
        else:
            result = relate.regression(data, standard, model)
        gate.findings.report(COERCE)
        return result

    def close(
        self,
        law: str | Law = "kannisto",
        to: float = 110,
        *,
        ages: AgeLimits = None,
        start: float | None = None,
        growth: float | None = None,
        level: float = 0.95,
        draws: int | None = None,
        seed: int | None = None,
        by: By = None,
    ) -> F:
        """Return the life table carried to the highest ages by a fitted law, with its intervals.

        It takes counts or a raw table, not one that `close`, `expand` or `smooth` made, unless with `draws`.
        It allows for the growth of the open group, whose people are younger than a stationary population's.
        Where the deaths are too few to show how mortality rises, it assumes a usual slope, with a warning.
        Where many deaths make the law's rates fall in old age the fit has failed, and life expectancy is NaN
        with a warning.

        Parameters
        ----------
        law : str or Law, default "kannisto"
            As in `fit`. The default follows the Human Mortality Database; "martinelle" uses his least
            squares from age 85, and his law from 91; with `growth` it is fitted by likelihood.
        to : number, default 110
            The start of the new open interval.
        ages : (from, to), optional
            The ages to fit; by default those from 80, or the last twenty years if that is more. If the
            data end below 100, the default gives most weight to the last five years and the open group.
        start : number, optional
            The age from which the law replaces the observed rates. By default that is the first from
            80 with at most 100 deaths a year of age (250 for both sexes), and 95 at the latest.
        growth : float, optional
            The yearly growth of the number of people at each age in the open group, such as 0.03; 0 takes
            the group for stationary. By default it is estimated from `deaths` and `population`, and is 0
            without them. It has no effect on a fit to `at_risk`, which leaves out the open group.
        level : float, default 0.95
            The confidence level of the limits. If `population` ends in an open group below 100, they include
            the usual error of the default law; otherwise they assume that the law is right.
        draws : int, optional
            Return so many tables for each population, drawn from its uncertainty, with the key `draw` and
            without limits. Any chain that ends in `collapse` then has limits. 1000 is usual.
        seed : int, optional
            As in `resample`.
        by
            As in `table`.

        Examples
        --------
        >>> import lifetab
        >>> table = lifetab.datasets.load("california_1970").lt.close()
        >>> table.index[-6:].tolist()
        [85, 90, 95, 100, 105, 110]
        """
        require_level(level)
        require_growth(growth)
        stored = table_to_close(Gate(self._frame, by))
        first = None if start is None else exact_age("start", start)
        drawn = Draws.asked(stored.populations, draws, seed)
        return close(
            stored, named_law(law), exact_age("to", to), age_range(ages), first, growth, level, drawn
        )

    def expand(
        self, *, level: float = 0.95, draws: int | None = None, seed: int | None = None, by: By = None
    ) -> F:
        """Return an abridged life table in single years, with `lx` at the old boundaries kept.

        The open interval stays as it is; `close` splits that. The limits allow for chance in the
        deaths, but not for the error of the interpolation.

        Parameters
        ----------
        level, draws, seed, by
            As in `close`.

        Examples
        --------
        >>> import lifetab
        >>> len(lifetab.datasets.load("california_1970").lt.table().lt.expand())
        86
        """
        require_level(level)
        stored = TableGate(self._frame, by, "expand")
        return expand(stored, level, Draws.asked(stored.populations, draws, seed))

    def smooth(
        self,
        standard: Any = None,
        *,
        free_level: bool = False,
        radix: float = 100_000,
        level: float = 0.95,
        draws: int | None = None,
        seed: int | None = None,
        errors: str = "raise",
        by: By = None,
    ) -> F:
        """Return life tables for small areas, smoothed by TOPALS, with the model's intervals.

        Each area's log rates are the standard's plus a spline. How far the areas' levels and shapes
        lie apart is learnt from the frame, and each is drawn toward the others by as much as its own
        deaths leave in doubt.

        Parameters
        ----------
        standard : DataFrame, Series or dict, optional
            A life table, counts or rates by age, perhaps by keys such as sex. By default all the
            frame's populations together.
        free_level : bool, default False
            Leave each area's level to its own deaths, and smooth only its shape. That is less accurate
            on average, but does not understate the gaps between areas. It is always so for fewer than
            ten populations.
        level : float, default 0.95
            The confidence level of the limits.
        draws, seed
            As in `close`.
        radix, errors, by
            As in `table`.
        """
        require_level(level)
        require_positive("radix", radix)
        gate = Gate(self._frame, by, errors=errors)
        return smooth(
            gate, standard, bool(free_level), radix, level, Draws.asked(gate.populations, draws, seed)
        )
