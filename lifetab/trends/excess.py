"""The steps of `excess()`: check the counts, fit each series' baseline, and say what stands in the way."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from lifetab.core import Basis, Floats, Ints, Mask, Table, limits
from lifetab.core.ax.infant import DEFAULT_A0
from lifetab.core.ax.rules import Assumptions
from lifetab.errors import LifeTableError, listed, shown
from lifetab.frame import Block, Gate, name_of, windows, with_interval, with_limits, write
from lifetab.frame.ages import ALL_AGES, AgeRange, edges_of
from lifetab.frame.axis import at_ages
from lifetab.frame.draws import has_draws
from lifetab.frame.keys import as_index
from lifetab.frame.schema import measure_of
from lifetab.frame.sex import male_share
from lifetab.rates import matching
from lifetab.tables import sense
from lifetab.tables.build import stored_table
from lifetab.trends.baseline_years import FEWEST_YEARS, Chosen
from lifetab.trends.formulas import excess as formulas
from lifetab.trends.formulas.baseline_scatter import Years
from lifetab.trends.series import Panel, Series

_OF_DEATHS = ("deaths", "expected_deaths", "excess", "excess_percent")


def require_observed_counts(gate: Gate) -> None:
    """Refuse a frame whose deaths are not observations by age, or whose causes cannot name columns."""
    if gate.schema.exposure != "population":
        raise LifeTableError(
            "excess() needs 'deaths' and 'population' by age and year; the columns are "
            f"{listed(gate.frame.columns)}. Rates alone do not say how many died."
        )
    if gate.is_summary:
        raise LifeTableError(
            "This looks like a summary, whose counts are sums over ages. Use the counts by age; if each row "
            "is one age group, put 'age' in the index."
        )
    if has_draws(gate.populations):
        raise LifeTableError(
            "The frame has the key 'draw', and the scatter of drawn counts would count chance twice. "
            "Call excess() on the observed counts: it gives limits of its own."
        )
    if gate.rows_of(Basis.MODEL) is not None:
        raise LifeTableError(
            "The table has modelled rows, whose deaths may be shared out and not observed. "
            "Call excess() on the counts that it was made from."
        )
    for cause in gate.schema.causes:
        if measure_of(name_of("excess", cause)).name != "excess":
            raise LifeTableError(
                f"The excess of the cause {shown(cause)} would be named {shown(name_of('excess', cause))}, "
                f"which stands for a percentage. Rename the column {shown(name_of('deaths', cause))}."
            )


class _Part:
    """The chosen years of a panel, moved to the left, in the ages that were asked for."""

    def __init__(self, panel: Panel, chosen: Mask, inside: Mask) -> None:
        wanted = panel.present & chosen[panel.population]
        places = np.argsort(~wanted, axis=1, kind="stable")[:, : max(wanted.sum(axis=1).max(), 1)]
        at = np.arange(len(places))[:, None], places
        self.present = wanted[at]
        self.panel = Panel(
            panel.ids,
            panel.age[inside],
            panel.n[inside],
            panel.year[at],
            np.where(self.present, panel.population[at], -1),
            panel.rows[at][..., inside],
        )
        self.ids = self.panel.population[self.present]
        self.block = Block(
            self.panel.age, self.panel.n, None, self.ids, self.panel.rows[self.present].ravel()
        )

    def counts(self, series: Series, last: float, cause: str | None) -> formulas.Counts:
        panel, gate = self.panel, series.gate
        time = np.where(self.present, panel.year - last, 0.0)
        years = Years(time, np.where(self.present, series.width[panel.population], 1.0))
        deaths, people = (panel.take(gate.numbers(name)) for name in (name_of("deaths", cause), "population"))
        return formulas.Counts(years, deaths, people)


class Excess:
    """One call's settings, and the columns that it gathers for the gate's populations."""

    def __init__(
        self, series: Series, chosen: Chosen, ages: AgeRange | None, trend: bool, level: float
    ) -> None:
        self.series, self.chosen, self.ages, self.trend, self.level = series, chosen, ages, trend, level
        self.gate, self.findings = series.gate, series.gate.findings
        self.columns: dict[Hashable, Floats] = {}

    def result(self) -> pd.DataFrame:
        """One row for each population after the baseline."""
        gate, parts = self.gate, []
        for panel in self.series.panels():
            inside = self._inside(panel)
            base, later = (_Part(panel, years, inside) for years in (self.chosen.base, self.chosen.later))
            self._check(base.block)
            self._check(later.block)
            parts.append((base, later, bool(inside[-1])))
        self.findings.raise_if_broken()
        table, male = stored_table(gate), male_share(gate.populations, None)
        for base, later, to_the_end in parts:
            if len(later.ids):
                with np.errstate(all="ignore"):
                    self._compute(base, later, table if to_the_end else None, male)
        self.findings.report()
        ids = np.flatnonzero(self.chosen.later)
        index = as_index([key.at(ids) for key in gate.populations.own_keys])
        made = write.new_frame({name: values[ids] for name, values in self.columns.items()}, index)
        return windows.carried(gate.frame, made).rename_axis(columns=at_ages(self.ages))

    def _inside(self, panel: Panel) -> Mask:
        span, edges = ALL_AGES, edges_of(panel.age, panel.n)
        if self.ages is not None:
            span = matching.within_data(self.ages, edges)
            matching.share(edges, edges, span, "the data", self.series.place(int(panel.ids[0])))
        return (panel.age >= span[0]) & (panel.age < span[1])

    def _check(self, block: Block) -> None:
        if len(block.ids):
            deaths, people = (self.gate.take(block, name) for name in ("deaths", "population"))
            self.findings.impossible_deaths(block, deaths, "population", people)
            for name in (name_of("deaths", cause) for cause in self.gate.schema.causes):
                self.findings.impossible_causes(block, name, self.gate.take(block, name), deaths)

    def _put(self, later: _Part, columns: dict[str, Floats]) -> None:
        for name, values in columns.items():
            if name not in self.columns:
                self.columns[name] = np.full(len(self.gate.populations), np.nan)
            self.columns[name][later.ids] = values[later.present]

    def _warn(self, part: _Part, where: Mask, cause: str, remedy: str) -> None:
        """Record a doubt about some of a part's years, or some of their ages."""
        shape = (*part.present.shape, *where.shape[2:])
        self.findings.warning(part.block, np.broadcast_to(where, shape)[part.present], cause, remedy)

    def _compute(self, base: _Part, later: _Part, table: Gate | None, male: Floats) -> None:
        whole = None
        for cause in (None, *self.gate.schema.causes):
            before, after = (part.counts(self.series, self.chosen.last, cause) for part in (base, later))
            model = formulas.Expectation(base.panel.age, before, after, self.trend, whole)
            short = (before.people.any(axis=2).sum(axis=1) < FEWEST_YEARS)[:, None]
            unfit = np.where(short, np.nan, 0.0)
            deaths, (expected, around) = after.deaths.sum(axis=2), model.deaths(self.level)
            estimates = ((expected, around), *formulas.excess(deaths, expected, around, self.level))
            self._put(later, {name_of("deaths", cause): deaths})
            for measure, (value, interval) in zip(_OF_DEATHS[1:], estimates, strict=True):
                parts = (part + unfit for part in interval)
                self._put(later, with_interval(name_of(measure, cause), value + unfit, parts))
            text = (
                f"The rate of {shown(name_of('deaths', cause))} rises by over a third a year in the baseline"
            )
            remedy = "That is an outbreak or a change of coding: skip= its years, or pass trend=False."
            self._warn(later, model.too_steep[:, None] & ~short, f"{text}, so what it expects is NaN", remedy)
            if whole is None:
                whole = model
                self._note_baseline(base, later, model, short)
                self._life_expectancy(later, model, expected + unfit, table, male)

    def _note_baseline(self, base: _Part, later: _Part, model: formulas.Expectation, short: Mask) -> None:
        cause = f"The expected figures are NaN because the baseline has fewer than {FEWEST_YEARS} years"
        self._warn(later, short, cause, "Take a longer baseline.")
        cause = "The expected figures are NaN because the baseline has no population"
        self._warn(later, model.unknown & ~short[..., None], cause, "Merge the ages with regroup().")
        place: Ints = model.scatter.shock(model.base.deaths.sum(axis=2), model.fitted)
        self._warn(
            base,
            (place[:, None] == np.arange(base.present.shape[1])) & ~short,
            "Years of the baseline lie far off the trend, most of all",
            "A pandemic, or a year that lacks some deaths, distorts what is expected: leave all such years "
            "out with skip=. If the trend itself has turned, take a shorter baseline.",
        )

    def _life_expectancy(
        self, later: _Part, model: formulas.Expectation, expected: Floats, table: Gate | None, male: Floats
    ) -> None:
        """`ex` is the table's own, and the difference is between two tables that are made alike."""
        panel, missing = later.panel, np.full(later.present.shape, np.nan)
        ex = gap = se = gap_se = missing
        if table is not None and np.isinf(panel.n[-1]):
            ex = panel.take(table.numbers("ex"))[..., 0]
            assume = Assumptions(panel.age, panel.n, "auto", DEFAULT_A0, male[panel.population[:, 0]])
            gap, se, gap_se = (part + 0 * (ex + expected) for part in model.loss_of_life(assume))
            cause = "The difference in life expectancy is NaN because there are no deaths, or an age is empty"
            remedy = "Merge ages with regroup(), or populations with pool(); table() names the age."
            self._warn(later, np.isnan(gap) & ~np.isnan(expected), cause, remedy)
            lx, ahead = (table.take(later.block, name) for name in ("lx", "ex"))
            own = Table._make([ahead] * len(Table._fields))._replace(lx=lx)  # only these two are read
            sense.note_impossible_lives(self.findings, later.block, own)
        elif table is not None and self.ages is None:
            cause = "Life expectancy is NaN because the last age group is closed"
            remedy = f"Keep all ages, or pass ages=({panel.age[0]:g}, {panel.age[-1] + panel.n[-1]:g})."
            self._warn(later, later.present, cause, remedy)
        interval = limits.on_scale("linear", (-np.inf, np.inf), gap, gap_se, self.level)
        columns = with_limits("expected_ex", ex - gap, se, self.level) | with_interval(
            "ex_diff", gap, interval
        )
        self._put(later, {"ex": ex, **columns})
