"""The columns of `inequality()`, `healthy_life()` and `years_lost()`."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from lifetab.causes.deaths import CauseDeaths
from lifetab.causes.formulas import decrements
from lifetab.core import burden, delta_method, lifespan, limits
from lifetab.core.arrays import Floats, Ints, sum_from_age
from lifetab.core.identities import Table
from lifetab.errors import LifeTableError, is_number, listed, require_positive, shown
from lifetab.frame.measures import limits_of, name_of
from lifetab.frame.populations import Block
from lifetab.frame.questions import Answers, Asked, with_limits
from lifetab.rates.standards import Schedule, as_frame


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


class _ByAge:
    """A figure for each row: one number, a column, or a Series by age whose groups may be wider."""

    def __init__(self, asked: Asked, value: Any, argument: str) -> None:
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


def healthy_life(asked: Asked, prevalence: Any, sample_size: Any) -> Answers:
    """Sullivan's `hex`, with limits for the deaths, the survey, or both."""
    shares = _ByAge(asked, prevalence, "prevalence")
    sizes = None if sample_size is None else _ByAge(asked, sample_size, "sample_size")
    findings, name = asked.findings, name_of("hex", without=asked.without)

    def compute(block: Block) -> Answers:
        noisy = asked.noisy(block)
        asked.require_ages(block, noisy, block.age[0], math.inf)
        ill, group = shares.take(block)
        remedy = "It is the share in ill health; divide a percentage by 100."
        findings.broken(block, (ill < 0) | (ill > 1), "The prevalence is not from 0 to 1", remedy, ill)
        findings.thin(
            block,
            np.isnan(ill),
            f"{name!r} is NaN at and below ages with no prevalence, such as",
            "Supply it.",
        )
        table = noisy.table()
        values = {name: burden.healthy_years(block.n, table, ill)}
        variances = []
        if asked.counted:
            variances.append(
                delta_method.numerical_se(lambda moved: burden.healthy_years(block.n, moved, ill), noisy) ** 2
            )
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
            variances.append(burden.survey_variance(block.n, table, ill, size, group))
        return with_limits(values, np.sqrt(sum(variances))[None], asked.level) if variances else values

    return asked.populations.collect(lambda block: {} if block.fault else compute(block))


def years_lost(asked: Asked, standard: Any) -> Answers:
    """`yll` in each interval and `total_yll` from it on, for all causes and for each."""
    per_death = _loss_per_death(asked, standard)
    names = [None, *(asked.stored.schema.causes if asked.without is None else ())]

    def compute(block: Block) -> Answers:
        noisy, sample, loss = asked.noisy(block), asked.stored.sample(block), per_death(block)
        if standard is None:
            asked.require_ages(block, noisy, block.age[0], math.inf)
        counts = CauseDeaths(asked.stored, block)
        deaths = np.stack([sample.deaths if name is None else counts.of(name) for name in names], axis=-1)

        def lost(table: Table) -> Floats:
            """By age, cause, and then in the interval or from it on. Deaths move with the table's rates."""
            worth = np.where(sample.mx > 0, table.mx / sample.mx, 1.0) * loss(table)
            rows = np.where(deaths == 0, 0 * table.lx[..., None], deaths * worth[..., None])
            return np.stack([rows, sum_from_age(rows)], axis=-1)

        values, errors = lost(table := noisy.table()), delta_method.numerical_se(lost, noisy)
        one = np.nan_to_num(loss(table))
        made: Answers = {}
        for i, name in enumerate(names):
            share = 1.0 if name is None else decrements.share_of(sample, deaths[..., i])
            by_share = one**2 * deaths[..., i] * (1 - share)  # the cause's share of the deaths is chance too
            parts = (
                (by_share, one),
                (sum_from_age(by_share), np.maximum.accumulate(one[:, ::-1], axis=1)[:, ::-1]),
            )
            for j, (prefix, (variance, largest)) in enumerate(zip(("yll", "total_yll"), parts, strict=True)):
                column = name_of(prefix, name, asked.without)
                value, se = values[..., i, j], np.sqrt(errors[..., i, j] ** 2 + variance)
                found = (se, *limits.count_like(value, se, asked.level, largest))
                made |= {column: value, **dict(zip(limits_of(column), found, strict=True))}
        return made

    return asked.populations.collect(lambda block: {} if block.fault else compute(block))


def _loss_per_death(asked: Asked, standard: Any) -> Callable[[Block], Callable[[Table], Floats]]:
    """For a block, the years that one death in each interval loses."""
    if standard is None:
        return lambda block: lambda table: burden.years_left(block.age + table.ax, block.age, table.ex)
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
