"""Healthy life expectancy from a table and the prevalence of ill health."""

import math
from typing import Any

import numpy as np

from lifetab.core import Floats, Ints, Table
from lifetab.core.gradient import errors, plain
from lifetab.errors import LifeTableError, is_number, listed, shown
from lifetab.frame import Block, name_of, with_limits
from lifetab.frame.draws import deviates, has_draws
from lifetab.questions.asked import Answers, QueriedTable
from lifetab.questions.formulas import burden
from lifetab.rates.standards import Schedule, as_frame


class _ByAge:
    """A figure for each row: one number, a column, or a Series by age whose groups may be wider."""

    def __init__(self, asked: QueriedTable, value: Any, argument: str) -> None:
        self.asked, self.value, self.argument, self.schedule = asked, value, argument, None
        if isinstance(value, str) and value not in asked.stored.frame.columns:
            raise LifeTableError(
                f"{argument}= names {shown(value)}; the columns are {listed(asked.stored.frame.columns)}."
            )
        if not is_number(value) and not isinstance(value, str):
            frame = as_frame(value, argument, argument)
            self.schedule = Schedule(asked.findings, frame, [argument], f"the {argument.replace('_', ' ')}")

    def take(self, block: Block) -> tuple[Floats, Ints]:
        """The figures, NaN at ages that a Series lacks, and which rows share one."""
        if self.schedule is None:
            if isinstance(self.value, str):
                return self.asked.stored.take(block, self.value), np.arange(len(block.n))
            return np.full(block.shape, float(self.value)), np.zeros(len(block.n), dtype=int)
        edges, ends = self.schedule.edges, block.age + block.n
        covered = (block.age >= edges[0]) & (ends <= edges[-1] + 1e-9)
        group = np.where(covered, np.searchsorted(edges, block.age, "right") - 1, -1)
        if (split := covered & (ends > edges[group + 1] + 1e-9)).any():
            raise LifeTableError(
                f"{self.argument}= has finer age groups than the table, in the interval from age "
                f"{block.age[split.argmax()]:g}. Merge them into the table's."
            )
        values = self.schedule.take(self.argument, block)[:, group]
        return np.broadcast_to(np.where(covered, values, np.nan), block.shape), group


def healthy_life(asked: QueriedTable, prevalence: Any, sample_size: Any) -> Answers:
    """Sullivan's `hex`, with limits for the deaths, the survey, or both."""
    shares = _ByAge(asked, prevalence, "prevalence")
    sizes = None if sample_size is None else _ByAge(asked, sample_size, "sample_size")
    findings, name = asked.findings, name_of("hex", without=asked.without)

    def compute(block: Block) -> Answers:
        estimated = asked.with_variance(block)
        asked.require_ages(block, estimated, block.age[0], math.inf)
        ill, group = shares.take(block)
        remedy = "It is the share in ill health; divide a percentage by 100."
        findings.broken(block, (ill < 0) | (ill > 1), "The prevalence is not from 0 to 1", remedy, ill)
        cause = f"{name!r} is NaN at and below ages with no prevalence, such as"
        findings.warning(block, np.isnan(ill), cause, "Supply it.")
        table = estimated.varying()
        years = burden.healthy_years(block.n, table, ill)
        values = {name: plain(years)}
        variances = [np.square(errors([years])[0])] if asked.counted else []
        if sizes is not None:
            size, samples = sizes.take(block)
            findings.broken(
                block, ~(size > 0) & ~np.isnan(ill), "The sample size is not positive", "Supply it.", size
            )
            if sizes.schedule is not None:  # each of its age groups is one sample
                divided = (np.diff(group) == 0) & (np.diff(samples) != 0) & (group[1:] >= 0)
                if shares.schedule is not None and (divided & (samples[:-1] >= 0) & (samples[1:] >= 0)).any():
                    raise LifeTableError(
                        "sample_size= has finer age groups than the prevalence. "
                        "Give the number surveyed for each of the prevalence's groups."
                    )
                group = samples
            if has_draws(asked.populations):  # each draw gets a survey of its own
                shocks = deviates(asked.populations, block, estimated.mx, len(block.n))
                drawn = burden.surveyed(ill, size, shocks[:, np.unique(group, return_inverse=True)[1]])
                values[name] = plain(burden.healthy_years(block.n, estimated.table(), drawn))
            variances.append(burden.survey_variance(block.n, Table(*map(plain, table)), ill, size, group))
        if not variances:
            return values
        se, wide = np.sqrt(sum(variances, start=np.zeros((2, 1, 1))))
        return with_limits(name, values[name], se, asked.level, wide)

    return asked.populations.collect_sound(compute)
