"""The methods that set one population against another."""

import math
from collections.abc import Hashable, Sequence
from typing import Any

from lifetab.causes.deaths import Causes, named_causes
from lifetab.contrasts.compare import compare, needs_errors
from lifetab.contrasts.decompose import decompose
from lifetab.contrasts.slope import slope_index
from lifetab.errors import LifeTableError, listed, require_level, shown
from lifetab.frame import Accessor, By, F, Gate, Pairs, TableGate, as_list
from lifetab.frame.axis import against
from lifetab.frame.draws import DRAW, warn_of_forecast
from lifetab.frame.gate import has_ages
from lifetab.frame.keys import require_name
from lifetab.frame.measures import COUNTS, RATES, limits_of
from lifetab.frame.partition import require_together
from lifetab.frame.populations import require_plain
from lifetab.frame.sex import is_sex_key


class ContrastMethods(Accessor[F]):
    def compare(
        self,
        key: Hashable,
        reference: Any,
        columns: str | Sequence[str] = "ex",
        *,
        level: float = 0.95,
        by: By = None,
    ) -> F:
        """Test each population against the one that has `key == reference` and the same other keys.

        The frame's own `<col>_se` is used where it has one; otherwise the default is computed.
        A total, labelled as one or equal to the sum of the others, is known to share its parts' deaths.
        Windows from `pool` that overlap get a warning. Any other two populations are taken to share none.

        Parameters
        ----------
        key : name
            The index level or column in which the populations differ.
        reference
            Its value in the reference population.
        columns : str or list of str, default "ex"
            The estimates to compare: any that has a standard error, such as "qx_cancer" or "asr".
        level : float, default 0.95
            The confidence level of the limits.
        by
            As in `table`.

        Returns
        -------
        DataFrame
            By age, for all but the reference: `<col>_diff` and, for rates, `<col>_ratio`, each with
            `_se`, `_lower` and `_upper`; Chiang's critical ratio `<col>_z`; and its two-sided `<col>_p`.

        Examples
        --------
        >>> import lifetab
        >>> table = lifetab.datasets.load("us_1969_71").lt.table()
        >>> gap = table.lt.compare("sex", "male").loc["female", 0]
        >>> gap[["ex_diff", "ex_diff_lower", "ex_diff_upper"]].round(2).tolist()
        [7.66, 7.64, 7.69]
        """
        frame, names = self._frame, as_list(columns)
        require_level(level)
        require_name(frame, "key", key)
        if not names:
            raise LifeTableError("columns= is empty. Name the estimates to compare, such as 'ex'.")
        if absent := [name for name in names if name not in frame.columns]:
            raise LifeTableError(
                f"The frame has no column {listed(absent)} to compare. Call table(), "
                f"standardize() or the like first."
            )
        # Counts and tables may have their ages in an index that has no name.
        if not has_ages(frame) and not {*COUNTS, *RATES}.intersection(frame.columns):
            raise LifeTableError(
                "compare() needs figures by age, and the answer to a question has none. "
                "Compare a column of the table."
            )
        by = [*as_list(by), key]
        if DRAW in (*frame.index.names, *by) and "deaths" not in frame.columns:  # their spread is their error
            frame = frame.assign(**{limit: math.nan for name in names for limit in limits_of(name)})
        if is_sex_key(key) or key in ("year", "cohort"):
            warn_of_forecast(frame, "compare()")
        gate = Gate(frame, by, ages=None)
        if lacking := needs_errors(gate, names):
            gate = TableGate.of(gate, "compare", needs_deaths=True)
        result = compare(gate, Pairs(gate, key, reference), names, lacking, level)
        gate.findings.report()
        return result

    def decompose(
        self,
        key: Hashable,
        reference: Any,
        *,
        causes: Causes = None,
        symmetric: bool = False,
        level: float | None = None,
        by: By = None,
    ) -> F:
        """Split each population's life expectancy minus its reference's by age and cause (Arriaga 1984).

        Parameters
        ----------
        key, reference, by
            As in `compare`. Both populations need the same ages.
        causes : list of str, optional
            Causes that share no deaths; by default all, and `[]` for none.
        symmetric : bool, default False
            Average the two directions, so that swapping the populations only changes the sign.
        level : float, optional
            A confidence level, such as 0.95, adds `_se`, `_lower` and `_upper` to every column. It also adds
            each one's sum from that age on, as `total_contribution`, whose limits `summary` reports.

        Returns
        -------
        DataFrame
            By age, for all but the reference: `contribution` in years, and its parts
            `contribution_<c>` and `contribution_remainder`, for the causes not listed. The name of the
            column axis records the reference and the open age group, for `plot`.

        Examples
        --------
        >>> import lifetab
        >>> table = lifetab.datasets.load("us_1969_71").lt.table()
        >>> table.lt.decompose("sex", "male").sum().round(1).tolist()
        [7.7, 0.7, 3.0, 0.7, 3.2]
        """
        frame = self._frame
        require_name(frame, "key", key)
        if level is not None:
            require_level(level)
        names = named_causes(frame.columns, causes, required=False)
        stored = TableGate(frame, [*as_list(by), key], "decompose", needs_deaths=bool(names or level))
        pairs = Pairs(stored, key, reference)
        result = decompose(stored, pairs, names, symmetric, level)
        stored.findings.report()
        result.columns.name = against(key, reference, _open_age(pairs))
        return result

    def slope_index(
        self,
        key: Hashable,
        column: str = "ex",
        *,
        age: Any = None,
        order: Sequence[Any] | None = None,
        log: bool = False,
        level: float = 0.95,
        by: By = None,
    ) -> F:
        """Return the slope and relative index of inequality of an estimate, across ordered groups.

        A line is fitted through the groups against their rank, weighted by `population`. `sii` is its rise
        from the first rank to the last, and `rii` the ratio of its ends. A total is left out. The limits
        hold the groups' sampling errors, and not their scatter about the line.

        Parameters
        ----------
        key : name
            The index level or column of the groups, such as deciles of deprivation.
        column : str, default "ex"
            Any estimate with a standard error or limits. A table's are computed if it has none.
        age : number or list, optional
            The age of the estimate; by default the first. The weights are the people of that age and over.
        order : list, optional
            The groups from first to last. Numbers and ordered categories need none.
        log : bool, default False
            Fit the line to the logarithms, which suits rates.
        level : float, default 0.95
            The confidence level of the limits.
        by
            As in `table`.

        Returns
        -------
        DataFrame
            One row for each population of the other keys, with `sii` and `rii` and their limits. The age is
            a column, as in `summary`, or in the index if there are several.

        Examples
        --------
        >>> import pandas as pd
        >>> halves = pd.DataFrame({"half": [1, 2], "population": 500, "ex": [78, 81], "ex_se": 0.3})
        >>> halves.lt.slope_index("half")[["sii", "sii_lower", "sii_upper"]].round(1).values.tolist()
        [[6.0, 4.3, 7.7]]
        """
        frame = self._frame
        require_plain(frame)
        require_level(level)
        require_name(frame, "key", key)
        require_together(key)
        if absent := [
            name for name in (column, "population") if not isinstance(name, str) or name not in frame
        ]:
            raise LifeTableError(
                f"slope_index() needs a column {shown(absent[0])}. Call it on a table, standardized counts "
                "or a summary."
            )
        return slope_index(frame, key, column, age, order, bool(log), level, [*as_list(by), key])


def _open_age(pairs: Pairs) -> float | None:
    """The age from which every compared population that gets so far has only its open age group left."""
    compared = [own for own in pairs.populations.patterns if not pairs.is_reference[own.ids].all()]
    ends = [(own.ages.start[-1], not math.isinf(own.n[-1])) for own in compared]
    last, is_closed = max(ends, default=(None, True))
    return None if is_closed else last
