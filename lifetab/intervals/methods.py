"""The method that adds standard errors and limits."""

from collections.abc import Sequence

from lifetab.errors import require_choice, require_level
from lifetab.frame import Accessor, By, F, TableGate, as_list, write
from lifetab.intervals.columns import intervals
from lifetab.tables.outdated import note_outdated


class IntervalMethods(Accessor[F]):
    def standard_errors(
        self,
        columns: str | Sequence[str] | None = None,
        *,
        level: float = 0.95,
        variance: str = "auto",
        open_interval: bool = True,
        by: By = None,
    ) -> F:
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
        stored = TableGate(self._frame, by, "standard_errors", needs_deaths=True)
        done = stored.schema.with_own_limits
        names = None if columns is None else [name for name in as_list(columns) if name not in done]
        note_outdated(stored, renewing_errors=True)
        made = intervals(stored, names, level, variance == "chiang", bool(open_interval))
        return write.append(stored.findings, self._frame, made)
