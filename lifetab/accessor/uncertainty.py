"""Standard errors, and tests between populations."""

from collections.abc import Hashable, Sequence
from typing import Any

import pandas as pd

from lifetab.errors import LifeTableError, listed, require_choice, require_level
from lifetab.frame import write
from lifetab.frame.accessor_base import Accessor
from lifetab.frame.compare import compare, needs_errors
from lifetab.frame.gate import Gate
from lifetab.frame.keys import By, as_list, require_name
from lifetab.frame.pairs import Pairs
from lifetab.frame.table_gate import Stored
from lifetab.frame.uncertainty import intervals
from lifetab.tables.outdated import note_outdated


class UncertaintyMethods(Accessor):
    def standard_errors(
        self,
        columns: str | Sequence[str] | None = None,
        *,
        level: float = 0.95,
        variance: str = "auto",
        open_interval: bool = True,
        by: By = None,
    ) -> pd.DataFrame:
        """Append `<col>_se`, `<col>_lower` and `<col>_upper` to a life table, in place.

        Parameters
        ----------
        columns : str or list of str, optional
            Any of "mx", "qx", "lx", "ex" and the cause and inequality columns; by default all.
        level : float, default 0.95
            The confidence level of the limits.
        variance : {"auto", "chiang"}
            "auto" takes deaths as Poisson given `population` and as binomial given `at_risk`.
            "chiang" gives the binomial formulas and symmetric limits of Chiang (1978), chapter 6.
        open_interval : bool, default True
            Whether the open interval adds its variance. Chiang sets it to zero.
        by
            As in `table`.

        Returns
        -------
        DataFrame
            The same frame.

        Examples
        --------
        >>> import lifetab
        >>> table = lifetab.datasets.load("california_1970").lt.table().lt.standard_errors("ex")
        >>> table.loc[0, ["ex", "ex_lower", "ex_upper"]].astype(float).round(2).tolist()
        [71.95, 71.88, 72.03]
        """
        require_level(level)
        require_choice("variance", variance, ("auto", "chiang"))
        stored = Stored(self._frame, by, "standard_errors", needs_deaths=True)
        names = (
            None
            if columns is None
            else [c for c in as_list(columns) if c not in stored.schema.with_own_limits]
        )
        note_outdated(stored, renewing_errors=True)
        made = intervals(stored, names, level, variance == "chiang", bool(open_interval))
        return write.append(stored.findings, self._frame, made)

    def compare(
        self,
        key: Hashable,
        reference: Any,
        columns: str | Sequence[str] = "ex",
        *,
        level: float = 0.95,
        by: By = None,
    ) -> pd.DataFrame:
        """Test each population against the one that has `key == reference` and the same other keys.

        The frame's own `<col>_se` is used where it has one; otherwise the default is computed.
        A total, labelled as one or equal to the sum of the others, is known to share its parts' deaths.
        Any other two populations are taken to share none.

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
        by = [*as_list(by), key]
        gate = Gate(frame, by, ages=None)
        if lacking := needs_errors(gate, names):
            gate = Stored.of(gate, "compare", needs_deaths=True)
        result = compare(gate, Pairs(gate, key, reference), names, lacking, level)
        gate.findings.report()
        return result
