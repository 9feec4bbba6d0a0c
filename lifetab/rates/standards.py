"""Standard populations and reference rates: read, checked, and set beside the data's ages."""

from collections.abc import Mapping
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lifetab.bundled import DATA
from lifetab.core import Basis, Floats
from lifetab.core.tail import OLD_AGE
from lifetab.errors import LifeTableError, listed, require_choice, shown
from lifetab.frame import Block, Findings, Gate, Lookup, Schema, widths
from lifetab.frame.ages import ALL_AGES, AgeRange, edges_of
from lifetab.frame.partition import require_whole
from lifetab.frame.populations import within
from lifetab.rates import matching
from lifetab.rates.matching import SharedGroups
from lifetab.rates.pooled import Pool
from lifetab.tables.row_rates import counts_at_own_rates


def standard(name: str) -> pd.Series:
    """Return a bundled standard population, as weights by the start of each age group; the last is open.

    Parameters
    ----------
    name : str
        "who" (world, 2000-2025), "segi" (world, 1960), "esp2013" or "esp1976" (European), "us2000"
        or "us1940". The weights are in each standard's own unit, and are rescaled when used.

    Examples
    --------
    >>> int(standard("esp2013").loc[65:].sum())
    19500
    """
    table = _bundled()
    key = name.casefold() if isinstance(name, str) else name
    require_choice("standard", key, list(table.index.unique("standard")))
    return table.loc[key, "weight"].copy()


@cache
def _bundled() -> pd.DataFrame:
    return pd.read_csv(DATA / "reference" / "standard_populations.csv", index_col=["standard", "age"])


class Schedule:
    """Another frame's figures by age, and perhaps by keys such as sex, for each of the data's populations."""

    def __init__(self, findings: Findings, frame: pd.DataFrame, names: list[str], what: str) -> None:
        self.findings, self.what = findings, what
        try:
            self.lookup, self.gate = Lookup.matching(findings, frame, what.capitalize())
            source, own = self.lookup.source, Findings(self.lookup.source)
            self.numbers = {name: own.numbers(name) for name in names}
            for block in source.blocks():
                own.broken_ages(block)
                for name, values in self.numbers.items():
                    own.impossible_counts(block, name, block.take(values))
            own.raise_if_broken()
            widths.note_lost_rows(own, ALL_AGES, meant=lambda age, n: True)  # `share` sees to the last group
            if "mx" in names:
                _note_high_rates(own, self.numbers["mx"])
            findings.include(own, what)
        except LifeTableError as error:
            raise LifeTableError(
                str(error) if what in str(error).lower() else f"In {what}: {error}"
            ) from None
        used = [p for p in source.patterns if np.isin(p.ids, self.lookup.partner).any()]
        self.edges = edges_of(used[0].ages.start, used[0].n)
        if not all(np.array_equal(edges_of(p.ages.start, p.n), self.edges) for p in used):
            raise LifeTableError(
                f"The populations of {what} differ in their ages. Make them alike with regroup()."
            )

    def take(self, name: str, block: Block) -> Floats:
        """A column by the schedule's own ages: a row for each of the block's populations, or one for all."""
        if len(self.lookup.source) == 1:
            return self.numbers[name][self.lookup.source.rows()][None, :]
        return self.lookup.take(self.numbers[name], block, self.edges[:-1])

    @cached_property
    def looks_cut(self) -> bool:
        """Whether its last age group, taken for open, looks like a closed one."""

        def people(block: Block) -> Floats | None:
            weights = block.take(self.numbers["weight"]) if "weight" in self.numbers else None
            return None if weights is None else 1e6 * weights / weights.sum(axis=1, keepdims=True)

        with np.errstate(all="ignore"):
            blocks = self.lookup.source.blocks()
            return any(widths.last_looks_closed(self.gate.findings, b, people(b)).any() for b in blocks)

    def share(self, block: Block, span: AgeRange) -> SharedGroups:
        """The age groups that the block and the schedule share."""
        place = within(self.findings.populations.describe(block.ids[0]))
        edges = self.edges
        if len(edges) > 3 and edges[-2] < span[1] and self.looks_cut:
            last, end = edges[-2], 2 * edges[-2] - edges[-3]
            if span[1] == end:  # the call says where it ends
                edges = np.append(edges[:-1], end)
            elif block.age[-1] > last:
                self.findings.note(
                    f"The last age group of {self.what} is taken for all ages from {last:g}, but looks "
                    f"closed, as if the older ages were cut off. If so, pass ages=({edges[0]:g}, {end:g}) to "
                    f"standardize(), or keep all its ages. If the group is open, label it '{last:g}+'."
                )
        return matching.share(edges_of(block.age, block.n), edges, span, self.what, place)


def bundled_standards() -> dict[str, pd.Series]:
    """Every bundled standard's weights, by its name."""
    return {name: standard(name) for name in _bundled().index.unique("standard")}


def _note_high_rates(findings: Findings, mx: Floats) -> None:
    for block in findings.populations.blocks():
        high = np.any((block.take(mx) > 1) & (block.age < OLD_AGE) & (block.n > 1), axis=1)
        high |= (block.take(mx)[:, block.age < OLD_AGE] > 1).sum(axis=1) >= 10
        findings.warning(
            block, high, "Rates below age 80 exceed 1 per person-year", "Divide rates per 1,000 by 1,000."
        )


def read_standard(findings: Findings, value: Any) -> Schedule:
    """A standard's name, or weights by age."""
    frame = as_frame(standard(value) if isinstance(value, str) else value, "weight", "standard")
    taken = {"age", "n", *findings.populations.names}
    taken |= Schema.of(frame.columns).derived  # not a `weight` that we wrote
    figures = [name for name in frame.columns if name not in taken]
    only_figure = figures[0] if len(figures) == 1 else None
    name = next((name for name in ("weight", "population") if name in figures), only_figure)
    if name is None:
        raise LifeTableError(
            f"The standard needs a column 'weight' or 'population'; it has {listed(frame.columns)}."
        )
    return Schedule(findings, frame.assign(weight=frame[name]), ["weight"], "the standard")


class Rates(NamedTuple):
    """A reference's rates on the data's rows, zero outside the range, and its totals if they are known."""

    by_row: Floats
    totals: tuple[Floats, Floats] | None  # deaths and person-years
    shared: SharedGroups


class Reference:
    """The rates that give a population its expected deaths."""

    def __init__(self, gate: Gate, value: Any) -> None:
        self.is_pooled = isinstance(value, str)
        if self.is_pooled:
            require_choice("reference", value, ["pooled"], ", or rates or counts by age")
            require_whole(
                "reference='pooled'", "Add up the counts by age first, and pass those as reference=."
            )
            value = Pool(gate).frame()
        frame = as_frame(value, "mx", "reference")
        self.counted = {"deaths", "population"} <= set(frame.columns)
        if not self.counted and "mx" not in frame.columns:
            raise LifeTableError(
                f"The reference needs 'mx', or 'deaths' and 'population'; it has {listed(frame.columns)}."
            )
        self.stem = "deaths" if self.counted else "mx"
        # People to weigh the rates by: the reference's own, or its life table's.
        self.people = next((name for name in ("population", "Lx") if name in frame.columns), None)
        known = gate.schema.causes
        self.causes = [cause for cause in known if f"{self.stem}_{cause}" in frame.columns]
        names = [self.stem, *(f"{self.stem}_{cause}" for cause in self.causes), *filter(None, [self.people])]
        self.schedule = Schedule(gate.findings, frame, names, "the reference")
        if self.counted and self.schedule.gate.rows_of(Basis.MODEL) is not None:
            self.schedule.numbers = counts_at_own_rates(self.schedule.gate, Basis.MODEL)

    def rates(self, block: Block, span: AgeRange, suffix: str) -> Rates:
        """The rates from all causes or, for the suffix "_<cause>", from one."""
        shared, figures = self.schedule.share(block, span), self.schedule.take(self.stem + suffix, block)
        merged = np.flatnonzero(np.bincount(shared.theirs[shared.theirs >= 0]) > 1)
        if self.people is None and merged.size:
            raise LifeTableError(
                f"The reference has several rates for the data's group from age "
                f"{shown(shared.edges[merged[0]])}, and "
                "rates alone cannot be merged. Give its 'deaths' and 'population', or its life table."
            )
        people = np.ones_like(figures) if self.people is None else self.schedule.take(self.people, block)
        deaths, people = shared.sums(figures if self.counted else figures * people), shared.sums(people)
        totals = (deaths.sum(axis=1), people.sum(axis=1)) if self.people == "population" else None
        return Rates(np.where(shared.ours >= 0, (deaths / people)[:, shared.ours], 0.0), totals, shared)


def as_frame(value: Any, name: str, argument: str) -> pd.DataFrame:
    """An argument that gives figures by age, as a frame; a Series or a dict becomes the column `name`."""
    if isinstance(value, Mapping):
        value = pd.Series(value).rename_axis("age")
    if isinstance(value, pd.Series):
        value = value.to_frame(name)
    if not isinstance(value, pd.DataFrame):
        raise LifeTableError(
            f"{argument}= takes a Series, dict or frame by age, so that ages are matched by value."
        )
    # Unlike the data's, this index has little to be but ages, unless it counts rows.
    unnamed = value.index.names == [None] and "age" not in value.columns
    by_age = unnamed and not value.index.equals(pd.RangeIndex(max(len(value), 2)))
    return value.rename_axis("age") if by_age else value
