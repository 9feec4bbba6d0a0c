"""The one way in: every method gets its populations and numbers here, so all read a frame alike.

Between two calls a user may have sliced, edited, scaled, rounded, summed or joined the frame. The gate
puts right what can be, and records the rest as findings. It never changes the user's frame.
"""

from collections.abc import Hashable
from functools import cached_property

import numpy as np
import pandas as pd

from lifetab.core import Basis, Floats, Ints, Mask
from lifetab.errors import LifeTableError, listed
from lifetab.frame import edits, widths
from lifetab.frame.ages import ALL_AGES, REPEATED, AgeRange
from lifetab.frame.findings import Findings
from lifetab.frame.keys import By
from lifetab.frame.measures import BASES, COUNTS
from lifetab.frame.numbers import as_floats
from lifetab.frame.populations import Block, Populations
from lifetab.frame.schema import Schema


class Gate:
    """A frame's populations, the meaning of its columns, their numbers, and what is wrong with them.

    `ages` are those that the method's results rest on, so that rows lost among them are reported; None
    is for a method that only shows or moves figures.
    `rebuilding` is for `table()`, which puts an edit right and need not report it, and wants sorted rows.
    """

    def __init__(
        self,
        frame: pd.DataFrame,
        by: By = None,
        *,
        age: Hashable = "age",
        errors: str = "raise",
        ages: AgeRange | None = ALL_AGES,
        rebuilding: bool = False,
    ) -> None:
        self.populations = Populations(frame, by, age)
        self.findings = Findings(self.populations, errors)
        if rebuilding or ages is not None:
            require_uncollapsed(self.schema)
        self._numbers: dict[Hashable, Floats] = {}
        if rebuilding:
            self.populations.sort()
        if any(pattern.summed > 1 for pattern in self.populations.patterns):
            self.populations.frame = widths.without_sums(self.populations)
        self.basis: Ints | None = basis_codes(self.frame["basis"]) if has_basis(self.frame) else None
        self.as_saved = self.frame  # with its rounding, for showing
        self.separation: Floats | None = None  # when rebuilding: Jensen's factor, where a table has one
        if self.is_table and not self.is_summary:
            self._fill_basis()
            self._settle(rebuilding)
        if ages is not None:
            widths.note_lost_rows(self.findings, ages)

    @property
    def frame(self) -> pd.DataFrame:
        """The frame with all that was put right."""
        return self.populations.frame

    @property
    def schema(self) -> Schema:
        return self.populations.schema

    @property
    def is_table(self) -> bool:
        """Whether the frame is a finished life table."""
        return self.basis is not None and self.schema.is_finished

    @cached_property
    def is_summary(self) -> bool:
        """Whether the frame is a result of `summary()`, whose counts are those from each row's age up."""
        patterns, frame = self.populations.patterns, self.frame
        single = len(self.populations) == len(frame)
        if not (single or all(pattern.fault for pattern in patterns) or self._has_running_sums()):
            return False
        if self.is_table and self.schema.exposure == "population" and self.basis is not None:
            mx, deaths, people, n = map(self.findings.numbers, ("mx", "deaths", "population", "n"))
            telling = (self.basis == Basis.OBSERVED.value) & np.isfinite(n) & (deaths > 0)
            if telling.any():  # a row of a table has the counts of its own rate
                mx, deaths, people = mx[telling], deaths[telling], people[telling]
                # Exactly 10,000 people could pass for a rounded 6,000. One person more cannot.
                is_far = (np.abs(mx * people / deaths - 1) > 0.2) & (people % 1000 == 0)
                unlike = edits.misses_rate(mx, deaths, people + is_far)
                return bool(unlike.mean() > 0.5)
        if not single:
            return self._is_at_several_ages()
        return "age" in frame.columns and "age" not in frame.index.names

    @property
    def has_sums_over_ages(self) -> bool:
        """Whether the frame is surely a summary: a population's one row of counts may be an age group."""
        return self.is_summary and (self.is_table or len(self.frame) > len(self.populations))

    def has_faulty_ages(self, block: Block) -> bool:
        """Whether a block's ages have a fault. A summary's may have gaps, but none may repeat."""
        return block.fault is not None and (block.fault.cause == REPEATED or not self.is_summary)

    def _is_at_several_ages(self) -> bool:
        """Whether counts that never rise with age stand beside the marks of a summary."""
        if "n" in self.schema and not self.is_table:
            is_marked = bool(np.isinf(self.findings.numbers("n")).all()) and all(
                pattern.fault is None or pattern.fault.cause != REPEATED
                for pattern in self.populations.patterns
            )
        else:  # a selection of its columns; real age groups from youth on have deaths that rise
            is_young = np.nanmin(self.populations.ages.start) < 50
            is_marked = bool(is_young) and "ex" in self.schema and "mx" not in self.schema
            is_marked |= "asr" in self.schema.own and "weight" not in self.schema
        return is_marked and self._has_running_sums()

    def _has_running_sums(self) -> bool:
        """Whether no count ever rises with age, as those from each age up do not."""
        populations = self.populations
        if self.schema.exposure != "population" or any(
            self.frame[name].dtype.kind not in "fiu" for name in COUNTS[:2]
        ):
            return False
        for end in (populations.bounds[1], len(self.frame)):  # the first population nearly always settles it
            rows = populations.rows(slice(end))
            for name in ("deaths", "population"):
                rises = np.diff(as_floats(self.frame[name].iloc[rows])) > 0
                rises[populations.bounds[1:-1][populations.bounds[1:-1] < end] - 1] = False
                if rises.any():
                    return False
        return True

    def continued(self, frame: pd.DataFrame) -> "Gate":
        """The gate for a frame with the same populations in other ages, which carries on these findings."""
        gate = Gate(frame, ages=None)
        gate.findings, gate.separation = self.findings.continued(gate.populations), self.separation
        return gate

    def faults_in_ages(self) -> Findings:
        """The faults in the ages, apart from the other findings. They raise only for a forgotten `by=`."""
        faults = Findings(self.populations, "coerce")
        for block in self.populations.blocks():
            faults.broken_ages(block)
        return faults

    def numbers(self, name: Hashable) -> Floats:
        """A column as floats, read once. Text that is no number is refused."""
        if name not in self._numbers:
            if name not in self.frame.columns:
                raise LifeTableError(f"The column {name!r} is missing. Call the method that wrote it again.")
            self._numbers[name] = self.findings.numbers(name)
        return self._numbers[name]

    def take(self, block: Block, name: Hashable) -> Floats:
        """The block's part of a numeric column, by population and age."""
        return block.take(self.numbers(name))

    def rows_of(self, *bases: Basis) -> Mask | None:
        """The rows whose rates have one of these origins; None if there are none."""
        if self.basis is None:
            return None
        rows = np.isin(self.basis, [basis.value for basis in bases])
        return rows if rows.any() else None

    def _fill_basis(self) -> None:
        """Rows that have figures and no `basis`, as after a join, are observed if they have counts."""
        assert self.basis is not None
        if self.basis.min() < 0:
            lacking = (self.basis < 0) & ~np.isnan(self.findings.numbers("qx"))
            counts = [self.findings.numbers(name) for name in COUNTS if name in self.schema]
            counted = np.sum([~np.isnan(column) for column in counts], axis=0) > 1
            origin = np.where(counted, Basis.OBSERVED, Basis.GIVEN)
            self.basis = np.where(lacking, origin, self.basis).astype(np.int8)

    def _settle(self, rebuilding: bool) -> None:
        assert self.basis is not None
        changed, self.separation = edits.settle(self.findings, self.basis, rebuilding)
        if changed:
            self.basis = changed.get("basis", self.basis)
            if "basis" in changed:
                changed["basis"] = pd.Categorical.from_codes(self.basis, BASES)
            self.populations.frame = self.frame.assign(**changed)


def require_uncollapsed(schema: Schema) -> None:
    """Refuse to compute from a collapsed table."""
    if schema.is_collapsed:
        raise LifeTableError(
            "This table is from collapse(): its columns are medians, and its deaths no observations. "
            "Call the method on the draws, before collapse()."
        )


def has_ages(frame: pd.DataFrame) -> bool:
    """Whether the rows are by age. In the result of `age_at()`, `age` is the answer."""
    is_answer = "age_se" in frame.columns or list(frame.columns) == ["age"]
    return "age" in frame.index.names or ("age" in frame.columns and not is_answer)


def has_basis(frame: pd.DataFrame) -> bool:
    """Whether the frame has a column `basis` that this package wrote."""
    if "basis" not in frame.columns:
        return False
    column = frame["basis"]
    return _is_ours(column) or bool(column.dropna().isin(BASES).all())


def basis_codes(column: pd.Series) -> Ints:
    """The column `basis` as `Basis` codes, -1 where it is missing."""
    if _is_ours(column):
        return column.array.codes
    codes, names = pd.factorize(column)
    if unknown := [name for name in names if name not in BASES]:
        raise LifeTableError(
            f"The column 'basis' holds {listed(unknown)}, where table() writes {listed(BASES)}."
        )
    return np.array([*map(BASES.index, names), -1], dtype=np.int8)[codes]


def _is_ours(column: pd.Series) -> bool:
    return isinstance(column.dtype, pd.CategoricalDtype) and column.cat.categories.tolist() == BASES
