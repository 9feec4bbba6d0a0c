"""The spread of remaining life at every age, and its intervals."""

import math
from dataclasses import replace

from lifetab.core import Interval, Sample, TableWithVariance
from lifetab.core.gradient import errors, plain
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
        names = (name_of(name, without=asked.without) for name in lifespan.INEQUALITY)
        return dict(zip(names, lifespan.inequality(block.n, estimated.table()), strict=True))

    return asked.populations.collect_sound(compute)


def inequality_intervals(sample: Sample, level: float, estimated: TableWithVariance) -> list[Interval]:
    """One interval for each of `lifespan.INEQUALITY`."""
    estimated = replace(estimated, unseen=sample.unseen_effect)
    values, found = lifespan.inequality(estimated.n, estimated.varying()), []
    for name, value, error in zip(lifespan.INEQUALITY, map(plain, values), errors(values), strict=True):
        se, (_, lower, upper) = error.se, usual_interval(name, value, error.wide, level)
        found.append(final_interval(sample, value, se, (lower, upper), level, measure_of(name).span[1]))
    return found
