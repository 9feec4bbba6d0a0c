"""The spread of remaining life at every age, and its intervals."""

import math

import numpy as np

from lifetab.core import limits
from lifetab.core.delta_method import Noisy, numerical_se
from lifetab.core.limits import Interval
from lifetab.core.sample import Sample
from lifetab.core.table_intervals import finish
from lifetab.frame.measures import name_of
from lifetab.frame.populations import Block
from lifetab.questions.asked import Answers, Asked
from lifetab.questions.formulas import lifespan


def inequality(asked: Asked) -> Answers:
    """Four measures of the spread of remaining life."""

    def compute(block: Block) -> Answers:
        noisy = asked.noisy(block)
        asked.require_ages(block, noisy, block.age[0], math.inf)
        values = lifespan.inequality_of(block.n, table := noisy.table())(table)
        return {
            name_of(name, without=asked.without): values[..., i] for i, name in enumerate(lifespan.INEQUALITY)
        }

    return asked.populations.collect(lambda block: {} if block.fault else compute(block))


def inequality_intervals(sample: Sample, level: float, noisy: Noisy) -> list[Interval]:
    """One interval for each of `lifespan.INEQUALITY`."""
    measure = lifespan.inequality_of(noisy.n, table := noisy.table())
    values, errors, found = measure(table), numerical_se(measure, noisy), []
    for i, name in enumerate(lifespan.INEQUALITY):
        value, se = values[..., i], errors[..., i]
        scale, most = (limits.logit, 1.0) if name == "gini" else (limits.log_normal, np.inf)
        found.append(finish(sample, value, se, scale(value, se, level), level, most))
    return found
