"""The years of life that the observed deaths lose."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lifetab.causes.deaths import CauseDeaths
from lifetab.causes.formulas import decrements
from lifetab.core import Floats, Table, limits
from lifetab.core.arrays import from_above, sum_from_age
from lifetab.core.gradient import plain, standard_errors
from lifetab.errors import LifeTableError, is_number, require_positive
from lifetab.frame import Block, name_of, with_interval
from lifetab.frame.populations import BLOCK_CELLS
from lifetab.questions.asked import Answers, QueriedTable
from lifetab.questions.formulas import burden
from lifetab.rates.standards import Schedule, as_frame

# With more populations in a block, the derivatives take so much memory that the allocator hands it back to
# the system after each block, and mapping it again doubles the time.
_AT_ONCE = 2000


def years_lost(asked: QueriedTable, standard: Any) -> Answers:
    """`yll` in each interval and `total_yll` from it on, for all causes and for each."""
    per_death = _loss_per_death(asked, standard)
    names = [None, *(asked.stored.schema.causes if asked.without is None else ())]

    def compute(block: Block) -> Answers:
        estimated, sample, loss = asked.with_variance(block), asked.stored.sample(block), per_death(block)
        if standard is None:
            asked.require_ages(block, estimated, block.age[0], math.inf)
        counts = CauseDeaths(asked.stored, block)
        table = replace(estimated, unseen=None).varying()  # the limits of a count allow for none
        per_one = loss(table)
        # Deaths move with the table's rates.
        worth, one = (
            np.where(sample.mx > 0, table.mx / sample.mx, 1.0) * per_one,
            np.nan_to_num(plain(per_one)),
        )
        costliest = from_above(one, np.ones_like(one), np.maximum)
        made: Answers = {}
        for name in names:
            deaths = sample.deaths if name is None else counts.of(name)
            rows = np.where(deaths == 0, 0 * estimated.lx, deaths * worth)
            lost = rows, sum_from_age(rows)
            share = 1.0 if name is None else decrements.share_of(sample, deaths)
            by_share = one**2 * deaths * (1 - share)  # the cause's share of the deaths is chance too
            parts = ("yll", by_share, one), ("total_yll", sum_from_age(by_share), costliest)
            for (prefix, variance, largest), years, error in zip(
                parts, lost, standard_errors(lost), strict=True
            ):
                column, value, se = (
                    name_of(prefix, name, asked.without),
                    plain(years),
                    np.sqrt(error**2 + variance),
                )
                found = (se, *limits.count_like(value, se, asked.level, largest))
                made |= with_interval(column, value, found)
        return made

    cells = min(BLOCK_CELLS, _AT_ONCE * asked.populations.most_ages)
    return asked.populations.collect_sound(compute, cells)


def _loss_per_death(asked: QueriedTable, standard: Any) -> Callable[[Block], Callable[[Table], Floats]]:
    """For a block, the years that one death in each interval loses."""
    if standard is None:
        return lambda block: lambda table: burden.own_years_left(block.n, table)
    if is_number(standard):
        require_positive("standard", standard)

        def to_limit(block: Block) -> Callable[[Table], Floats]:
            table, end = asked.stored.table(block), block.age[-1] + block.n[-1]
            cause = (
                f"Years lost before age {standard:g} need the ages up to there, and the table ends at {end:g}"
            )
            asked.findings.broken(
                block, (standard > end) & (table.qx[:, -1] < 1), cause, "Select ages afterwards."
            )
            return lambda table: burden.years_short_of(standard, block.age, block.n, table)

        return to_limit
    frame: pd.DataFrame = as_frame(standard, "ex", "standard")
    if "ex" not in frame.columns:
        raise LifeTableError(
            "The standard needs life expectancy by age, in a column 'ex'. Call .lt.table() on it."
        )
    schedule = Schedule(asked.findings, frame, ["ex"], "the standard")

    def by_standard(block: Block) -> Callable[[Table], Floats]:
        if block.age[0] < schedule.edges[0]:
            raise LifeTableError(
                f"The standard starts at age {schedule.edges[0]:g}, after the data. "
                f"Select the data's rows from there."
            )
        ex = schedule.take("ex", block)
        if block.age[-1] >= schedule.edges[-1] and "qx" in frame.columns and (frame["qx"] < 1).all():
            raise LifeTableError(
                f"The standard ends at age {schedule.edges[-1]:g}, before the data. Give all its ages."
            )
        return lambda table: burden.years_left(block.age + table.ax, schedule.edges[:-1], ex)

    return by_standard
