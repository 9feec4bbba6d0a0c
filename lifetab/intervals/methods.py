"""The methods that add standard errors and limits, by formula or through draws."""

from collections.abc import Hashable, Sequence

from lifetab.errors import require_choice, require_level
from lifetab.frame import Accessor, By, F, Gate, TableGate, as_list, write
from lifetab.frame.draws import DRAW, Draws
from lifetab.intervals.collapse import collapse
from lifetab.intervals.columns import intervals
from lifetab.intervals.resample import resample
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

    def resample(self, draws: int = 1000, *, seed: int | None = None, by: By = None) -> F:
        """Return the counts drawn again, causes included, with one more key: `draw`.

        Run any chain on them, and end it with `collapse`. Deaths are Poisson given `population` and binomial
        given `at_risk`. An age without deaths has none in any draw.

        Parameters
        ----------
        draws : int, default 1000
            How many times to draw each population.
        seed : int, optional
            The same seed gives a population the same draws, whatever else the frame holds.
        by
            As in `table`.

        Examples
        --------
        >>> import lifetab
        >>> drawn = lifetab.datasets.load("california_1970").lt.resample(seed=1)
        >>> result = drawn.lt.table().lt.summary().lt.collapse()
        >>> result[["ex", "ex_lower", "ex_upper"]].round(1).values.tolist()
        [[72.0, 71.9, 72.0]]
        """
        gate = Gate(self._frame, by)
        return resample(gate, Draws(gate.populations, draws, seed))

    def collapse(self, key: Hashable = DRAW, *, level: float = 0.95, by: By = None) -> F:
        """Return each figure's median over the draws, with `_se`, `_lower` and `_upper`.

        It takes any result, and draws of your own. The error is the draws' standard deviation, and the limits
        are their quantiles. Other columns are kept if all draws agree on them. It ends a chain, but for
        `summary`, `tidy`, `report` and `plot`.

        Parameters
        ----------
        key : name, default "draw"
            The index level or column that numbers the draws.
        level : float, default 0.95
            The share of the draws that lie between the limits.
        by
            As in `table`.
        """
        require_level(level)
        return collapse(self._frame, key, level, by)
