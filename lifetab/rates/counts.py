"""The counts that `standardize()` works on: which ages they cover, and whether they are sound."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lifetab.core import Basis, Floats, Mask
from lifetab.errors import LifeTableError, listed, shown
from lifetab.frame import Block, Gate, name_of, widths
from lifetab.frame.ages import ALL_AGES, AgeRange, edges_of
from lifetab.frame.populations import within
from lifetab.rates import matching
from lifetab.rates.standards import Reference, Schedule
from lifetab.tables.row_rates import counts_at_own_rates


class Counts(NamedTuple):
    """A block's counts: zero outside the range of ages, and NaN where a population is broken.

    Deaths are by the ending of their column's name: "" for all causes, and "_<cause>" for one.
    """

    block: Block
    span: AgeRange
    inside: Mask
    population: Floats
    deaths: dict[str, Floats]  # as many as occurred, or as a model has it; for the crude rate and the ratio
    rated: dict[str, Floats]  # as many as give each row's rate, in an abridged table too


@dataclass
class CountsReader:
    """Checks the frame's columns once, and reads them block by block."""

    gate: Gate
    standard: Schedule | None
    reference: Reference | None
    ages: AgeRange | None
    by_age: bool  # whether deaths are needed by age, and not only their total
    with_causes: bool
    as_a_table: bool  # whether a measure takes the counts for a life table's

    def __post_init__(self) -> None:
        gate, self.findings = self.gate, self.gate.findings
        names = ["population", *(["deaths"] if self.by_age else [])]
        if missing := [name for name in names if name not in gate.schema]:
            raise LifeTableError(
                f"standardize() needs {listed(missing)} by age; the columns are "
                f"{listed(gate.frame.columns)}. Given only total deaths, pass them as observed= with a "
                "reference=."
            )
        if gate.has_sums_over_ages:
            raise LifeTableError("This is a summary, whose counts are sums over ages. Standardize the table.")
        names += [
            name_of("deaths", cause) for cause in gate.schema.causes if self.by_age and self.with_causes
        ]
        self.numbers = {name: gate.numbers(name) for name in names}
        self.rated: dict[str, Floats] = {}
        if self.by_age and gate.rows_of(Basis.MODEL) is not None:
            modelled = counts_at_own_rates(gate, Basis.MODEL)
            self.numbers = {name: modelled[name] for name in names}
        if self.by_age and gate.rows_of(Basis.GIVEN) is not None:
            self.rated = counts_at_own_rates(gate, Basis.GIVEN, Basis.MODEL)
        self.schedules = [] if self.standard is None else [self.standard]
        if self.reference is not None and not self.reference.is_pooled:
            self.schedules.append(self.reference.schedule)
        widths.note_lost_rows(self.findings, self.ages or ALL_AGES, meant=self._last_is_meant)

    def read(self, block: Block) -> Counts | None:
        """The block's counts, or None if its ages are faulty."""
        if block.fault:
            self.findings.broken_ages(block)
            return None
        may_end_here = self._ends_with_the_range(block.age, block.n)
        if may_end_here and widths.last_looks_closed(self.findings, block).any():
            block = replace(block, n=np.append(block.n[:-1], block.n[-2]))
        span = self._span(block)
        inside = (block.age >= span[0]) & (block.age < span[1])
        cells = self._checked(block, inside)
        population = cells.pop("population")
        deaths = rated = {name.removeprefix("deaths"): values for name, values in cells.items()}
        if self.rated:
            rated = {
                suffix: np.where(inside, block.take(self.rated["deaths" + suffix]), 0.0) + 0 * values
                for suffix, values in deaths.items()
            }
        return Counts(block, span, inside, population, deaths, rated)

    def _ends_with_the_range(self, age: Floats, n: Floats) -> bool:
        """Whether `ages=` ends where an open last group would, were it as wide as the one before."""
        return self.ages is not None and len(n) > 1 and math.isinf(n[-1]) and self.ages[1] == age[-1] + n[-2]

    def _last_is_meant(self, age: Floats, n: Floats) -> bool:
        """Whether a last group that is closed does no harm: all that it is set against end there too."""
        alike = (one.edges[-2] == age[-1] and one.looks_cut for one in self.schedules)
        return self._ends_with_the_range(age, n) or (all(alike) and not self.as_a_table)

    def _span(self, block: Block) -> AgeRange:
        """The ages that the figures cover: those asked for, else the standard's or the reference's."""
        edges = edges_of(block.age, block.n)
        place = within(self.findings.populations.describe(block.ids[0]))
        if self.ages is not None:
            span = matching.within_data(self.ages, edges)
            matching.share(edges, edges, span, "the data", place)
            return span
        if self.standard is None:  # expected deaths need no more ages than the data have
            return edges[0], edges[-1]
        low, high = self.standard.edges[[0, -1]]
        if edges[-1] < high:
            raise LifeTableError(
                f"The data{place} stop at age {shown(edges[-1])}, and the standard goes on. For a rate over "
                f"those ages alone pass ages=({shown(max(low, edges[0]))}, {shown(edges[-1])}); if the last "
                f"group stands for all older ages, label it '{shown(edges[-2])}+'."
            )
        if edges[0] > low:
            cause = f"The data start at age {shown(edges[0])}, so the standardized rate leaves out the rest"
            remedy = f"Pass ages=({shown(edges[0])}, None) to say that this is meant."
            self.findings.warning(block, np.ones(len(block.ids), dtype=bool), cause, remedy)
        return max(low, edges[0]), high

    def _checked(self, block: Block, inside: Mask) -> dict[str, Floats]:
        """The counts, zero outside the range and NaN where a population is broken."""
        findings = self.findings
        cells = {name: block.take(values) for name, values in self.numbers.items()}
        for values in cells.values():
            values[:, ~inside] = 0.0
        bad = findings.impossible_counts(block, "population", cells["population"])
        if "deaths" in cells:
            bad |= findings.impossible_counts(block, "deaths", cells["deaths"])
            bad |= findings.deaths_without_population(block, cells["deaths"], cells["population"])
            for name in list(cells)[2:]:
                cells[name][findings.impossible_causes(block, name, cells[name], cells["deaths"])] = np.nan
        if bad.any():
            for values in cells.values():
                values[bad] = np.nan
        return cells
