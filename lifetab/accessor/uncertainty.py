"""Standard errors, and tests between populations."""

from collections.abc import Hashable, Sequence
from typing import Any

import pandas as pd

from lifetab.accessor.base import Accessor
from lifetab.errors import LifeTableError, listed, require_choice, require_level
from lifetab.frame import write
from lifetab.frame.columns import burden, estimates, is_rate, standardized
from lifetab.frame.compare import Pairs, compare
from lifetab.frame.findings import Findings
from lifetab.frame.keys import By, as_list, require_name
from lifetab.frame.populations import Populations
from lifetab.frame.stored import Stored
from lifetab.frame.uncertainty import intervals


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
        own = standardized(self._frame.columns) | burden(self._frame.columns)  # these come with their limits
        names = None if columns is None else [name for name in as_list(columns) if name not in own]
        made = intervals(stored, names, level, variance == "chiang", bool(open_interval))
        stored.findings.report()
        return write.append(self._frame, made)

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
        The two populations must share no deaths: a region is not independent of its country.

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
        lacking = [name for name in names if not {f"{name}_se", f"{name}_upper"} <= set(frame.columns)]
        # A rate of zero is compared by its upper limit, which must be at this level.
        covered = estimates(frame.columns) if "deaths" in frame.columns else {}
        lacking += [name for name in names if name in covered and is_rate(name) and (frame[name] == 0).any()]
        stored = Stored(frame, by, "compare", needs_deaths=True) if lacking else None
        findings = stored.findings if stored else Findings(Populations(frame, by))
        pairs = Pairs(findings.populations, key, reference)
        numbers = intervals(stored, lacking, level) if stored else {}
        wanted = ["lx", *names, *(f"{name}_se" for name in names)]
        wanted += [f"{name}_upper" for name in names if name not in lacking]
        numbers |= {name: findings.numbers(name) for name in wanted if name in frame.columns}
        result = compare(findings, pairs, names, numbers, level)
        findings.report()
        return result
