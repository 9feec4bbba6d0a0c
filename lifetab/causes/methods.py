"""The methods on causes of death."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from lifetab.causes.cause_table import Choice, cause_table
from lifetab.causes.competing_risks import competing_risks, covariances
from lifetab.causes.deaths import Causes, named_causes, named_groups, outdated_by
from lifetab.causes.eliminate import eliminate
from lifetab.causes.widen import widen_causes
from lifetab.errors import require_choice
from lifetab.frame import Accessor, By, F, TableGate, write
from lifetab.tables import inputs

Grouped = Causes | Mapping[str, str | Sequence[str]]


class CauseMethods(Accessor[F]):
    def competing_risks(self, causes: Causes = None, *, without: Grouped = None, by: By = None) -> F:
        """Append the multiple decrement table, in place (Chiang 1978, chapter 7 and appendix III).

        For each cause: its rate `mx_<c>`, crude probability `qx_<c>` and deaths `dx_<c>`; the chance
        `risk_<c>` of ever dying of it; and `qx_only_<c>`, `lx_only_<c>` and `ex_only_<c>`, were it the only
        cause. `ex_only_<c>` holds the cause's rate in the open interval for ever, so it may run to
        centuries, and it is NaN if the cause has no deaths there.

        Parameters
        ----------
        causes : str or list of str, optional
            By default every cause that has a column `deaths_<cause>`.
        without : str, list or dict, optional
            Also append the partial crude probabilities `qx_<c>_without_<label>`. As in `eliminate`, a
            list removes each cause on its own, and a dict removes several together under a label.
        by
            As in `table`.

        Returns
        -------
        DataFrame
            The same frame.

        Examples
        --------
        >>> import lifetab
        >>> table = lifetab.datasets.load("us_1969_71").lt.table().lt.competing_risks()
        >>> table.lt.summary()["risk_heart"].round(2).to_dict()
        {'female': 0.42, 'male': 0.41}
        """
        frame, stored = self._frame, TableGate(self._frame, by, "competing_risks", needs_deaths=True)
        groups = {} if without is None else named_groups(frame.columns, without)
        made = competing_risks(stored, named_causes(frame.columns, causes), groups)
        return write.append(stored.findings, frame, made, outdated_by(frame, made, eliminating=False))

    def eliminate(
        self,
        causes: Grouped = None,
        *,
        share: float | str = 1.0,
        components: bool | float | Sequence[float] = False,
        by: By = None,
    ) -> F:
        """Append the life table without some causes, in place (Chiang 1978, chapter 8; Jensen 1977).

        For each label: `mx_without_<c>`, `qx_without_<c>`, `lx_without_<c>`, `ex_without_<c>`, the
        years gained `gain_<c>`, and the deaths taken out, `removed_<c>`. Causes are taken to act
        independently.

        Parameters
        ----------
        causes : str, list or dict, optional
            A list, by default every cause, eliminates each on its own. A dict such as
            `{"both": ["cancer", "heart"]}` eliminates several together under a label.
        share : number or str, default 1
            The share of those deaths to remove, or a column that holds one for each age. 0.5 makes
            the label "50pct_<c>", and a column "avoidable" makes it "avoidable_<c>". The share is
            kept as `share_<label>`.
        components : bool, age or list of ages, default False
            Also append Crosson's parts of the gain: `crosson_under_<c>` from lower mortality under the
            age `crosson_age_<c>`, `crosson_over_<c>` from that age on, and `crosson_interaction_<c>`.
            That age is the next one listed or, for True, the end of each row's interval.
        by
            As in `table`.

        Returns
        -------
        DataFrame
            The same frame.

        Examples
        --------
        >>> import lifetab
        >>> table = lifetab.datasets.load("us_1969_71").lt.table().lt.eliminate("cancer")
        >>> table.lt.summary()["gain_cancer"].round(1).to_dict()
        {'female': 2.6, 'male': 2.3}
        """
        frame, stored = self._frame, TableGate(self._frame, by, "eliminate", needs_deaths=True)
        made = eliminate(stored, named_groups(frame.columns, causes), share, components)
        return write.append(stored.findings, frame, made, outdated_by(frame, made, eliminating=True))

    def cause_table(
        self, *, without: Grouped = None, only: Grouped = None, share: float | str = 1.0, by: By = None
    ) -> F:
        """Return the whole life table without some causes, or with them alone (Chiang 1978, 8.3 and 8.5).

        Its `qx`, `lx` and `ex` are those that `eliminate` or `competing_risks` append, and its counts are
        the deaths that are left. Every method that takes a life table takes this one.

        Parameters
        ----------
        without : str, list or dict, optional
            The cause to eliminate, or several to eliminate together. A dict has one label, as in
            `eliminate`.
        only : str, list or dict, optional
            Instead, the cause or causes to keep.
        share : number or str, default 1
            With `without`, as in `eliminate`. The new table's standard errors take the deaths that are
            left for counted ones, so with a share they are larger than those of `ex_without_<label>`.
        by
            As in `table`.

        Returns
        -------
        DataFrame
            A new table. Its `mx` is `dx / Lx`, which differs a little from `mx_without_<label>`.

        Examples
        --------
        >>> import lifetab
        >>> table = lifetab.datasets.load("us_1969_71").lt.table()
        >>> table.lt.cause_table(without="cancer").lt.summary()["ex"].round(1).to_dict()
        {'female': 77.3, 'male': 69.3}
        """
        stored = TableGate(self._frame, by, "cause_table", needs_deaths=True)
        return cause_table(stored, Choice.of(self._frame, without, only, share))

    def covariances(self, causes: Causes = None, *, variance: str = "auto", by: By = None) -> F:
        """Return the covariances between the causes' crude probabilities `qx_<c>` (Chiang 1978, chapter 7).

        Parameters
        ----------
        causes : list of str, optional
            Causes that share no deaths; by default all.
        variance, by
            As in `standard_errors`.

        Returns
        -------
        DataFrame
            A matrix for each population and age: the last index level, `cause`, against the columns.
        """
        require_choice("variance", variance, ("auto", "chiang"))
        stored = TableGate(self._frame, by, "covariances", needs_deaths=True)
        result = covariances(stored, named_causes(self._frame.columns, causes), variance == "chiang")
        stored.findings.report()
        return result

    def widen_causes(
        self,
        column: Hashable,
        *,
        total: Any = None,
        by: By = None,
        age: Hashable = "age",
        deaths: Hashable = "deaths",
        population: Hashable = "population",
    ) -> F:
        """Return counts that have one row per cause with a column `deaths_<cause>` for each.

        The population is counted once, and an absent row means no deaths. Other columns are kept if
        they do not differ between the causes.

        Parameters
        ----------
        column : name
            The column or index level that holds the cause.
        total : optional
            The "cause" whose rows hold all deaths. Without it `deaths` is the sum of the causes,
            so they must be exhaustive and must not overlap.
        by, age, deaths, population
            As in `table`.

        Examples
        --------
        >>> import pandas as pd, lifetab
        >>> rows = pd.DataFrame({"age": 85, "cause": ["C34", "I21"], "deaths": [3, 9], "population": 80})
        >>> rows.lt.widen_causes("cause")
             deaths  deaths_C34  deaths_I21  population
        age
        85     12.0         3.0         9.0          80
        """
        frame = inputs.with_usual_names(self._frame, deaths=deaths, population=population)
        return widen_causes(frame, column, total, by, age)
