"""The methods that show results, and what `df.lt` shows of itself."""

import os
import textwrap
from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

from lifetab import saving
from lifetab.frame import Accessor, By, F, Gate, as_list
from lifetab.frame.axis import compared_with, rates_per, unit_of_rates
from lifetab.frame.measures import PER
from lifetab.report.documents import REPORTS, Document
from lifetab.report.method_notes import Method
from lifetab.report.overview import overview
from lifetab.report.plots.data import Request
from lifetab.report.plots.kinds import draw
from lifetab.report.summary import summarize
from lifetab.report.text import report
from lifetab.report.tidy import Displayed, tidy

_ENOUGH = 200  # so many populations show the unit of a frame's rates


class ReportMethods(Accessor[F]):
    def __repr__(self) -> str:
        methods = ", ".join(f"{name}()" for name in dir(self) if not name.startswith("_"))
        rows = overview(self._frame) | {"methods": methods}
        texts = (
            textwrap.fill(text, 88, initial_indent=f"{name:13}", subsequent_indent=" " * 13)
            for name, text in rows.items()
        )
        return "\n".join(["lifetab accessor", *texts])

    def plot(
        self,
        columns: str | Sequence[str] | None = None,
        *,
        kind: str = "auto",
        age: float | None = None,
        over: Hashable = None,
        reference: Any = None,
        highlight: Any = None,
        joinpoints: int | Sequence[float] | Literal["auto"] | None = None,
        order: Sequence[Any] | None = None,
        log: bool | None = None,
        ax: Any = None,
        by: By = None,
    ) -> Any:
        """Draw columns with their limits, and return the matplotlib axes. It needs the extra `plot`.

        Parameters
        ----------
        columns : name or list of names, optional
            By default "ex", or else the first figure with limits, or what the kind needs.
        kind : str, default "auto"
            "line" is by age, "trend" is over the years, and "surface" is by both. "ranked" orders the
            populations, "funnel" sets them against their precision, and "slope" draws the line of
            `slope_index` through them. "gains" orders the eliminated causes. "causes" stacks one population's
            deaths (or "dx", "mx" or "yll") by cause, or gives a decomposition's totals by cause.
            "decomposition" draws one population of `decompose()` by age. "auto" is that for its results,
            "trend" or else "ranked" for one figure per population, and otherwise "line".
        age : number, optional
            The age to show, by default the first, for the kinds that do not run along the ages.
        over : name, optional
            The key that holds the years, if it is not named "year", "period", "date" or "cohort". For
            "slope", the key that holds the ordered groups.
        reference : number or label, optional
            A line at this value, or at that of the population with this label. It is the middle of a funnel.
            A label that is a number goes with its key, as in `{"area": 7}`.
        highlight : label or list of labels, optional
            The populations to name and set off from the others.
        joinpoints : int, list of years or "auto", optional
            For "trend": also draw the line that `trend` fits with these joinpoints. 0 is a straight line.
        order : list, optional
            For "slope": the groups from first to last, as in `slope_index`.
        log : bool, optional
            For a fitted line: as in `trend` or `slope_index`. It does not set the scale of an axis.
        ax : matplotlib.axes.Axes, optional
            By default those of a new figure.
        by
            As in `table`.

        Examples
        --------
        >>> import lifetab
        >>> from matplotlib.figure import Figure
        >>> table = lifetab.datasets.load("us_1969_71").lt.table().lt.standard_errors()
        >>> table.lt.plot("mx", ax=Figure().subplots()).get_yscale()
        'log'
        """
        request = Request(as_list(columns), age, over, reference, highlight, joinpoints, order, log, ax, by)
        return draw(self._frame, kind, request)

    def tidy(self, columns: str | Sequence[str] | None = None, *, by: By = None) -> F:
        """Return the figures in long form, for seaborn, plotly or altair.

        The result has the keys, `age`, `measure`, `cause`, `value`, `se`, `lower` and `upper` as plain
        columns. `cause` is "all" for all causes. A standardized rate appears once, at the first age. A
        summary's sums over ages are `total_deaths` and the like. The answer to a question asked
        `without=` a cause has that cause, and a measure such as `survival_without`.

        Parameters
        ----------
        columns : name or list of names, optional
            By default all the counts and estimates.
        by
            As in `table`.

        Examples
        --------
        >>> import lifetab
        >>> table = lifetab.datasets.load("us_1969_71").lt.table().lt.eliminate("cancer")
        >>> table.lt.tidy("ex_without_cancer").iloc[0, :4].tolist()[2:]
        ['ex_without', 'cancer']
        """
        return tidy(Displayed.of(self._frame, by), as_list(columns))

    def summary(self, age: Any = None, *, by: By = None) -> F:
        """Return one row per population: every estimate at one age, and the counts from that age up.

        Parameters
        ----------
        age : number or list, optional
            The start of an interval; by default each population's first. A list, such as `[0, 65]`, gives a
            row for each population and age, with the age in the index.
        by
            As in `table`.

        Examples
        --------
        >>> import lifetab
        >>> table = lifetab.datasets.load("us_1969_71").lt.table()
        >>> table.lt.summary(65)["ex"].round(1).to_dict()
        {'female': 16.8, 'male': 12.9}
        """
        gate = Gate(self._frame, by, ages=None)
        result = summarize(gate, age)
        result.columns.name = _summary_axis(gate)
        return result

    def report(
        self,
        columns: str | Sequence[str] | None = None,
        *,
        age: Any = None,
        digits: int | Mapping[str, int] | None = None,
        suppress: float | None = None,
        path: str | os.PathLike[str] | None = None,
        by: By = None,
    ) -> F:
        """Return the figures as text that is fit to paste, under plain headings: `78.4 (77.9 to 78.9)`.

        A figure has limits if the frame has them. Ages and windows of years become labels, such as "85+".

        Parameters
        ----------
        columns : name or list of names, optional
            By default the counts and the main estimates.
        age : number or list, optional
            The ages to show, with the counts from each up, as in `summary`. By default all rows.
        digits : int or dict, optional
            The decimals of all but the counts, or of some columns. By default each measure's own.
        suppress : number, optional
            Withhold each figure that rests on fewer deaths than this, of its own cause and ages, and
            each such count. Without it nothing is withheld.
        path : str or path, optional
            Also write the report to `.md`, `.html` or `.xlsx`, with notes on the method, or to `.csv`. The
            notes are fullest for a table by age, since a summary no longer shows its standard or rules.
        by
            As in `table`.

        Examples
        --------
        >>> import lifetab
        >>> table = lifetab.datasets.load("us_1969_71").lt.table().lt.standard_errors()
        >>> table.lt.report("ex", age=[0, 65], digits=2).loc["female"]
            Life expectancy (years)
        age
        0    74.67 (74.65 to 74.69)
        65   16.84 (16.83 to 16.85)
        """
        if path is not None:
            saving.require_writable(Path(path), [], REPORTS)
        text, method, names = report(self._frame, as_list(columns), age, digits, suppress, by)
        if path is not None:
            saving.write({Path(path): Document(text, method.notes(names, suppress))}, REPORTS)
        return text


def _summary_axis(gate: Gate) -> Hashable:
    """What a summary's figure must say and its rows no longer show: a reference, or an unusual unit."""
    axis, populations = gate.as_saved.columns.name, gate.populations
    if compared_with(axis) or unit_of_rates(axis):
        return axis
    rates = [name for name, meaning in gate.schema.standardized.items() if meaning.measure.note == PER]
    if not rates or gate.is_summary:
        return None
    rows = populations.rows(slice(populations.bounds[min(len(populations), _ENOUGH)]))
    some = Gate(gate.as_saved.iloc[rows], populations.by, errors="coerce", ages=None).populations
    method = Method(Displayed(some.frame, [], some.sorted_rows, some.first_rows, some, False))
    # A cause's rate has the unit of the rate for all causes.
    units = {method.per(name) for name in {gate.schema.meanings[name].measure.name for name in rates}}
    per, *others = units - {None} or {None}
    return rates_per(per) if per and per >= 1 and per != 100_000 and not others else None
