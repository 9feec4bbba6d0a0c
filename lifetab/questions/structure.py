"""Questions about a table's stationary or stable population, alone or against a base."""

import math
from collections.abc import Callable, Hashable
from typing import Any

import pandas as pd

from lifetab.core import Curve
from lifetab.errors import LifeTableError, is_number, shown
from lifetab.frame import Block, By, Pairs, as_list, write
from lifetab.frame.keys import require_name
from lifetab.questions.asked import Answers, QueriedTable
from lifetab.questions.formulas import structure
from lifetab.questions.formulas.structure import Distribution


def with_base(
    frame: pd.DataFrame, by: By, method: str, key: Hashable, without: str | None, level: float
) -> QueriedTable:
    """The table to ask, with `key` among its keys if the base is another population."""
    if key is not None:
        require_name(frame, "key", key)
    return QueriedTable(frame, [*as_list(by), *as_list(key)], method, without, level)


class StructureQuestion:
    """The base is the reference population given a `key`, else the main table given a `without`."""

    def __init__(self, asked: QueriedTable, growth: Any, key: Hashable, reference: Any) -> None:
        if not is_number(growth) or not abs(growth) < 0.5:
            raise LifeTableError(f"growth= is a yearly rate, such as 0.01 for 1%, not {shown(growth)}.")
        self.asked, self.growth = asked, growth
        self.pairs = None if key is None else Pairs(asked.stored, key, reference)

    def by_age(self) -> pd.DataFrame:
        """Each interval's share, the cumulative share and, against a base, their ratio."""

        def measures(people: Distribution, base: Distribution | None) -> Answers:
            own = {"share": people.share, "cumulative": people.cumulative}
            return own if base is None else own | {"share_index": 100 * people.share / base.share}

        asked = self.asked
        made = asked.populations.collect_sound(lambda block: self._answer(block, block.age[0], measures))
        asked.findings.report()
        if self.pairs:
            return asked.marked(self.pairs.frame(made))
        return asked.marked(write.by_age(asked.populations, made, asked.populations.sorted_rows))

    def in_all(self) -> pd.DataFrame:
        """The summary measures."""

        def measures(people: Distribution, base: Distribution | None) -> Answers:
            return structure.describe(people) | ({} if base is None else structure.contrast(people, base))

        result = self.asked.per_population(lambda block: self._answer(block, 0.0, measures))
        return result[~self.pairs.is_reference] if self.pairs else result

    def _answer(self, block: Block, start: float, measures: Callable[..., Answers]) -> Answers:
        asked, estimated = self.asked, self.asked.with_variance(block)
        asked.require_ages(block, estimated, start, math.inf)
        groups = [[estimated]]
        if self.pairs:
            groups.append([asked.with_variance(self.pairs.reference_block(block))])
        elif asked.without is not None:
            groups[0].append(asked.with_variance(block, main=True))

        def question(curve: Curve, base: Curve | None = None) -> Answers:
            return measures(Distribution.of(curve, self.growth), base and Distribution.of(base, self.growth))

        shared = self.pairs.shared_deaths(block) if self.pairs and asked.counted else None
        return asked.answer(block, question, *groups, shared=shared)
