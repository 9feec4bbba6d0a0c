"""The spread of remaining life at every age, and its intervals."""

import math

from lifetab.core import Interval, Sample, TableWithVariance
from lifetab.core.delta_method import numerical_se
from lifetab.core.table_intervals import final_interval
from lifetab.frame import Block, name_of
from lifetab.frame.estimates import usual_interval
from lifetab.frame.schema import measure_of
from lifetab.questions.asked import Answers, QueriedTable
from lifetab.questions.formulas import lifespan


def inequality(asked: QueriedTable) -> Answers:
    """Four measures of the spread of remaining life."""

    def compute(block: Block) -> Answers:
        estimated = asked.with_variance(block)
        asked.require_ages(block, estimated, block.age[0], math.inf)
        values = lifespan.inequality_of(block.n, table := estimated.table())(table)
        return {
            name_of(name, without=asked.without): values[..., i] for i, name in enumerate(lifespan.INEQUALITY)
        }

    return asked.populations.collect_sound(compute)


def inequality_intervals(sample: Sample, level: float, estimated: TableWithVariance) -> list[Interval]:
    """One interval for each of `lifespan.INEQUALITY`."""
    measure = lifespan.inequality_of(estimated.n, table := estimated.table())
    values, errors, found = measure(table), numerical_se(measure, estimated), []
    for i, name in enumerate(lifespan.INEQUALITY):
        value = values[..., i]
        se, lower, upper = usual_interval(name, value, errors[..., i], level)
        found.append(final_interval(sample, value, se, (lower, upper), level, measure_of(name).span[1]))
    return found
