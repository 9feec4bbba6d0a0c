"""Put a question to a table, or to its eliminated form, and give the answers their intervals."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lifetab.causes.deaths import CauseDeaths
from lifetab.causes.eliminate import note_thin_elimination
from lifetab.causes.formulas import decrements
from lifetab.causes.formulas.errors import eliminated_with_variance
from lifetab.core import Columns, Curve, Floats, Limits, Sample, TableWithVariance, delta_method, limits
from lifetab.core.gradient import errors, plain
from lifetab.core.tail import LONGEST_LIFE
from lifetab.errors import LifeTableError, is_number, listed, require_level, shown
from lifetab.frame import Block, By, TableGate, windows, with_interval, with_limits, write
from lifetab.frame.axis import asked_without
from lifetab.frame.table_gate import require_last_rows

Answers = dict[str, Floats]
IN_YEARS = "Ages and times are in the table's unit, which for people is years; divide days by 365.25."


class Answered(NamedTuple):
    """One answer for each population, with the tables that it came from."""

    sample: Sample
    estimated: TableWithVariance
    value: Floats
    se: Floats

    @property
    def curve(self) -> Curve:
        return Curve(self.sample.age, self.sample.n, self.estimated.table())


class QueriedTable:
    """The table that a question is put to: a frame's own, or the one `without` a cause or label."""

    def __init__(
        self, frame: pd.DataFrame, by: By, method: str, without: str | None, level: float, errors: bool = True
    ) -> None:
        require_level(level)
        self.stored = TableGate(frame, by, method, needs_deaths=without is not None)
        self.method, self.without, self.level = f"{method}()", without, level
        self.populations, self.findings = self.stored.populations, self.stored.findings
        self.counted = errors and "deaths" in frame.columns  # whether the answers get limits
        known = list(dict.fromkeys([*self.stored.schema.causes, *self.stored.schema.labels]))
        if without is not None and (not isinstance(without, str) or without not in known):
            raise LifeTableError(
                f"without={shown(without)} is not known. The frame's causes and labels are {listed(known)}. "
                "For several causes, or a share of one, call eliminate() first and name its label."
            )

    def with_variance(self, block: Block, main: bool = False, end: float | None = None) -> TableWithVariance:
        """The block's tables, with their sources of chance if there are counts.

        `main` ignores `without`. `end` is the age at which the question stops, if it does.
        """
        if not self.counted and self.without is None:
            return TableWithVariance(block.n, *Columns.of(self.stored.table(block)), [])
        sample = self.stored.sample(block)
        if self.counted:
            self.stored.check_sample(block, sample, cells=False, below=math.inf if end is None else end)
        if main or self.without is None:
            return replace(sample.with_variance, unseen=sample.unseen_effect)
        if self.without in self.stored.schema.causes:
            CauseDeaths(self.stored, block).of(self.without)
        removed, part = self.stored.removal(block, self.without)
        note_thin_elimination(
            self.findings, block, sample, decrements.eliminate(sample, removed, part), self.without
        )
        return replace(eliminated_with_variance(sample, removed, part), unseen=sample.unseen_effect)

    def require_ages(self, block: Block, estimated: TableWithVariance, start: float, end: float) -> None:
        """Refuse ages that the table does not cover."""
        last = block.age[-1] + block.n[-1]
        if math.isinf(end):
            require_last_rows(self.findings, block, estimated.qx, estimated.ex, self.method)
        beyond = (estimated.qx[:, -1] < 1) & (end > last) & (estimated.lx[:, -1] > 0)
        cause = f"{self.method} needs the ages from {start:g}" + (
            " up" if math.isinf(end) else f" to {end:g}"
        )
        remedy = f"The table covers {block.age[0]:g} to {last:g}; see open_age= and close()."
        outside = np.full(len(block.ids), not block.age[0] <= start < last)
        self.findings.broken(block, outside | beyond, cause, remedy)
        self.findings.raise_if_broken()
        if is_no_age(start, block.age[-1]):
            self.findings.note(f"Nobody lives to {start:g}. {IN_YEARS}")

    def answer(
        self,
        block: Block,
        question: Callable[..., Answers],
        *groups: list[TableWithVariance],
        shared: Floats | None = None,
        own_limits: Callable[[Floats, Floats], Limits] | None = None,
    ) -> Answers:
        """The answers with their limits. `question` takes a `Curve` for each table in `groups`.

        Tables in one group rest on the same deaths. The groups are independent, unless `shared` gives the
        correlation of two groups' deaths, row by row. `own_limits` takes an answer and the error for its
        limits.
        """
        if self.counted:
            tables = delta_method.varying(*groups, correlation=shared)
        else:
            tables = [estimated.table() for group in groups for estimated in group]
        answers = question(*(Curve(block.age, block.n, table) for table in tables))
        values = {name: plain(answer) for name, answer in answers.items()}
        for name, value in values.items():
            undefined = np.isnan(value).reshape(len(value), -1).all(axis=1) & ~np.isnan(tables[0].lx[:, 0])
            cause = f"{shown(name)} is NaN because the table does not reach it"
            self.findings.warning(
                block, undefined, cause, "It needs survivors at the ages asked about, and ages beyond them."
            )
        if not self.counted:
            return values
        made: Answers = {}
        for (name, value), (se, wide) in zip(values.items(), errors(answers.values()), strict=True):
            if own_limits:
                made |= with_interval(name, value, (se, *own_limits(value, wide)))
            else:
                made |= with_limits(name, value, se, self.level, wide)
        return made

    def of_one_life(
        self,
        start: float | None,
        end: float | None,
        question: Callable[[Curve], Answers],
        own_limits: Callable[[Answered], Limits] | None = None,
    ) -> pd.DataFrame:
        """Answer a question that needs the ages from `start`, by default the first, to `end`.

        `own_limits` gives the limits of a single answer, in place of the usual ones.
        """

        def compute(block: Block) -> Answers:
            estimated, first = self.with_variance(block, end=end), block.age[0] if start is None else start
            self.require_ages(block, estimated, first, first if end is None else end)

            def limits_of(value: Floats, se: Floats) -> Limits:
                assert own_limits
                return own_limits(Answered(self.stored.sample(block), estimated, value, se))

            answers = self.answer(block, question, [estimated], own_limits=limits_of if own_limits else None)
            if "survival_lower" in answers and (certain := answers["survival"] == 1).any():
                # No deaths in these ages is no proof that there is no risk.
                answers["survival_lower"][certain] = self._least_survival(block, first, end or first)[certain]
                answers["survival_upper"][certain] = 1.0
            if own_limits and "ex_se" in answers and end and (certain := answers["ex_se"] == 0).any():
                answers["ex_lower"][certain] = (answers["ex"] * self._least_survival(block, first, end))[
                    certain
                ]
                answers["ex_upper"][certain] = answers["ex"][certain]
            return answers

        return self.per_population(compute)

    def _least_survival(self, block: Block, start: float, end: float) -> Floats:
        """The lower limit of surviving ages at which nobody died."""
        years = np.clip(np.minimum(block.age + block.n, end) - np.maximum(block.age, start), 0, None)
        unseen = np.where(years > 0, years * self.stored.sample(block).rate_per_death, 0.0).max(axis=1)
        return np.exp(-limits.upper_limit_of_zero(self.level) * unseen)

    def per_population(self, compute: Callable[[Block], Answers]) -> pd.DataFrame:
        """One row for each population."""
        made = self.populations.collect_sound(
            lambda block: {name: values[:, None] for name, values in compute(block).items()}
        )
        self.findings.report()
        first = {name: values[self.populations.first_rows] for name, values in made.items()}
        return self.marked(
            windows.carried(self.stored.frame, write.new_frame(first, self.populations.key_index()))
        )

    def marked(self, answers: pd.DataFrame) -> pd.DataFrame:
        """A frame of answers, with the deaths that were left out as the name of its column axis."""
        answers.columns.name = asked_without(self.without)
        return answers


def is_no_age(age: Any, last_start: Any) -> Any:
    """Whether an age lies so far beyond any life, and beyond the table's own ages, that its unit is wrong."""
    return (age > LONGEST_LIFE + 5) & (age > 1.5 * last_start)


def exact_age(name: str, value: Any, default: float | None = None) -> float:
    """An argument that is an age, whole or not."""
    if value is None and default is not None:
        return default
    if not is_number(value) or not value >= 0:
        raise LifeTableError(f"{name}= is an exact age, such as 65 or 62.5, not {shown(value)}.")
    return float(value)


def age_span(start: Any, end: Any) -> tuple[float, float]:
    """Two such arguments, in order. No `end` is the end of life."""
    span = exact_age("start", start), exact_age("end", end, math.inf)
    if span[0] > span[1]:
        raise LifeTableError(
            f"end={shown(end)} comes before start={shown(start)}. Both are ages, not durations."
        )
    return span


def all_with_limits(values: Mapping[str, Floats], errors: Iterable[Floats], level: float) -> Answers:
    """Each answer, followed by its `_se`, `_lower` and `_upper`. `errors` has one row for each answer."""
    result: Answers = {}
    for (name, value), se in zip(values.items(), errors, strict=True):
        result |= with_limits(name, value, se, level)
    return result
