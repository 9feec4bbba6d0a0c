"""Observed against expected survival, person by person (Gabriel, appendices to Kunitz)."""

from collections.abc import Hashable
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from lifetab.core import Floats, Ints, limits
from lifetab.core.arrays import from_below
from lifetab.core.curve import WithinInterval
from lifetab.core.delta_method import total
from lifetab.errors import LifeTableError, is_number, listed, require_level, shown
from lifetab.frame import Block, By, F, Populations, Schema, sex, with_interval, with_limits, write
from lifetab.frame.ages import REPEATED
from lifetab.frame.keys import as_index, read_key
from lifetab.frame.measures import COUNTS
from lifetab.frame.numbers import checked_counts
from lifetab.frame.populations import require_plain
from lifetab.questions.asked import IN_YEARS, QueriedTable, is_no_age
from lifetab.studies.calendar import Stretch, refuse, stretches
from lifetab.studies.formulas import count_test, poisson_test
from lifetab.studies.records import as_column, flag, groups_of, pooled_levels, sums

# A column's name, or its values.
PerPerson: TypeAlias = Hashable | pd.Series | np.ndarray | list[Any]


def expected_survival(
    people: pd.DataFrame,
    table: F,
    years: PerPerson,
    *,
    age: PerPerson = "age",
    without: str | None = None,
    level: float = 0.95,
) -> F:
    """Return each person's chance of surviving their follow-up, under the life table for their keys.

    Parameters
    ----------
    people : DataFrame
        One row per person, with the exact `age` at entry and a column for each of the table's keys,
        such as `sex`. With tables by `year`, theirs is that of entry, and it moves on as they age.
    table : DataFrame
        Life tables by their keys and age. Keys that are columns are found by the names of the people's.
    years : number, column, Series or array
        The length of the follow-up. A Series is matched by the index of `people`, an array by position.
    age : name, default "age"
        The column of ages. Add a half to ages in completed years.
    without, level
        As in `df.lt.survival`.

    Returns
    -------
    DataFrame
        On the index of `people`: `survival`, with its limits if the table has `deaths`.

    Examples
    --------
    >>> import lifetab
    >>> table = lifetab.datasets.load("us_1969_71").lt.table()
    >>> people = pd.DataFrame({"sex": ["male", "female"], "age": [62.5, 70.0]})
    >>> expected_survival(people, table, 9.125)["survival"].round(2).tolist()
    [0.69, 0.69]
    """
    asked = QueriedTable(table, _flat_keys(people, table), "expected_survival", without, level)
    hazard, se = _hazards(people, asked, years, "years", age)
    result = {"survival": np.exp(-hazard)}
    if se is not None:
        with np.errstate(all="ignore"):
            result = with_limits("survival", result["survival"], result["survival"] * se, level)
    asked.findings.report()
    return asked.marked(write.new_frame(result, people.index))


def observed_expected(
    people: pd.DataFrame,
    table: F,
    *,
    planned: PerPerson = None,
    time: PerPerson = None,
    died: PerPerson = "died",
    age: PerPerson = "age",
    without: str | None = None,
    level: float = 0.95,
    by: By = None,
) -> F:
    """Return the deaths observed among `people` against those that `table` expects, with a test.

    Give one of `planned` and `time`. The table counts as exact.

    Parameters
    ----------
    people, table, age, without, level
        As in `expected_survival`.
    planned : number or column, optional
        Gabriel's design: the follow-up that each person would have had if they had lived. Expected
        deaths are the sum of the chances of dying.
    time : column, optional
        The time actually followed, to death or censoring. Expected deaths are the sum of the
        cumulative hazards, and the test is the one-sample log-rank test.
    died : name, default "died"
        The column that says who died.
    by : name or list of names, optional
        Columns to give a row for each group of; by default there is one row for everyone.

    Returns
    -------
    DataFrame
        `people`, `deaths`, `expected_deaths`, their ratio `smr` with exact limits, and the test's `z`
        and two-sided `p`. With `planned` also the share who survived, `survival`, with its limits,
        and `expected_survival`.
    """
    require_level(level)
    if (planned is None) == (time is None):
        raise LifeTableError(
            "Give either planned=, the follow-up that each person would have had if they had lived, "
            "or time=, the time actually followed. They need different formulas."
        )
    asked = QueriedTable(table, _flat_keys(people, table), "observed_expected", without, level, errors=False)
    years, argument = (time, "time") if planned is None else (planned, "planned")
    hazard, _ = _hazards(people, asked, years, argument, age)
    group, keys = groups_of(people, by)
    if pooling := pooled_levels(people, group, by, asked.populations.names):
        asked.findings.note(pooling)
    size, deaths = np.bincount(group).astype(float), sums(group, flag(*as_column(people, died, "died")))
    with np.errstate(all="ignore"):
        if planned is None:
            expected, se = sums(group, hazard), np.sqrt(deaths)
            (lower, upper), test = limits.poisson(deaths, level), poisson_test(deaths, expected)
            shares = {}
        else:
            qx = -np.expm1(-hazard)
            expected, variance, third = (
                sums(group, term) for term in (qx, qx * (1 - qx), qx * (1 - qx) * (1 - 2 * qx))
            )
            se = np.sqrt(deaths * (1 - deaths / size))
            test = count_test(deaths, expected, variance, third)
            lower, upper = (size * end for end in limits.binomial(deaths, size, level))
            shares = with_interval(
                "survival", 1 - deaths / size, (se / size, 1 - upper / size, 1 - lower / size)
            )
            shares["expected_survival"] = 1 - expected / size
        smr, *interval = (
            part / np.where(expected > 0, expected, np.nan) for part in (deaths, se, lower, upper)
        )
        result = {"people": size.astype(int), "deaths": deaths.astype(int), "expected_deaths": expected}
        result |= with_interval("smr", smr, interval) | {"z": test[0], "p": test[1]}
    asked.findings.report()
    return asked.marked(write.new_frame(result | shares, as_index(keys) if keys else pd.RangeIndex(1)))


def _flat_keys(people: pd.DataFrame, table: pd.DataFrame) -> list[Hashable]:
    """The columns that tell a flat table's populations apart: those that the people have too."""
    require_plain(people)

    def repeats(by: list[Hashable]) -> list[bool]:
        return [p.fault is not None and p.fault.cause == REPEATED for p in Populations(table, by).patterns]

    if not any(repeats([])):
        return []
    schema = Schema.of(table.columns)
    figures = {"age", *COUNTS, *schema.counts, *schema.own}
    others = [name for name in table.columns if name not in figures]
    keys = [name for name in others if name in people.columns or name in people.index.names]
    if all(repeats(keys)):
        raise LifeTableError(
            "The table repeats its ages, and the people lack a column that tells its populations apart "
            f"(its other columns are {listed(name for name in others if name not in keys)}). "
            "Add it, or select one table."
        )
    return keys


def _hazards(
    people: pd.DataFrame, asked: QueriedTable, years: Any, argument: str, age: PerPerson
) -> tuple[Floats, Floats | None]:
    """Each person's cumulative hazard over their follow-up, and its standard error."""
    if is_number(years) and not 0 <= years < np.inf:
        raise LifeTableError(
            f"The follow-up must be a number of years, or a column of them, not {shown(years)}."
        )
    start = checked_counts(*as_column(people, age, "age"))
    end = start + (years if is_number(years) else checked_counts(*as_column(people, years, argument)))
    _note_other_sex(people, asked)
    rows, hazard, variance = _by_row(asked), np.zeros(len(people)), np.zeros(len(people))
    top = rows["age"].max()
    # A time that was really lived cannot end at such an age; a planned one may run past any life.
    if (unlived := is_no_age(start, top) | is_no_age(end if argument == "time" else end - start, top)).any():
        row = int(unlived.argmax())
        refuse(people.index, unlived, f"is followed from age {start[row]:g} to {end[row]:g}", IN_YEARS)
    for stretch in stretches(people, asked.findings, start, end):
        own, se = _within_one_table(people.index[stretch.who], asked, rows, stretch)
        hazard[stretch.who] += own
        variance[stretch.who] += se**2  # the tables of different years rest on different deaths
    return hazard, np.sqrt(variance) if asked.counted else None


def _note_other_sex(people: pd.DataFrame, asked: QueriedTable) -> None:
    """Record where a flat table of one sex is applied to people of the other."""
    table = asked.stored.frame
    for name in filter(sex.is_sex_key, asked.populations.other_columns):
        if name in people.columns or name in people.index.names:
            theirs, ours = (
                {*map(sex.standard_sex, read_key(frame, name).values)} for frame in (people, table)
            )
            if len(ours) == 1 and ours < {"female", "male"} and theirs & {"female", "male"} - ours:
                asked.findings.note(
                    f"The table is for {name}={shown(ours.pop())}, and is used for the other sex too. "
                    f"Pass the tables of both or, if this is meant, drop the table's {shown(name)}."
                )


def _within_one_table(
    index: pd.Index, asked: QueriedTable, rows: dict[str, np.ndarray], stretch: Stretch
) -> tuple[Floats, Floats]:
    """The cumulative hazard over a stretch of follow-up, and its standard error; zero without counts."""
    (first, last), start, end = _rows_at(index, asked, rows, stretch), stretch.start, stretch.end

    def into(row: Ints, ages: Floats) -> Floats:
        """The hazard from the start of a row's interval to an age in it."""
        inside = WithinInterval(*(rows[name][row] for name in WithinInterval._fields))
        t = ages - rows["age"][row]
        return np.where(np.isinf(inside.n), t / inside.ax, -np.log(inside.alive(np.minimum(t, inside.n))))

    with np.errstate(all="ignore"):
        before, within = into(first, start), into(last, end)
        hazard = np.maximum(rows["hazard"][last] + within - rows["hazard"][first] - before, 0.0)
        if np.isnan(hazard).any():
            refuse(index, np.isnan(hazard), "has a table that is NaN, or has no survivors, at that age")
        if not asked.counted:
            return hazard, np.zeros_like(hazard)
        # A part of an interval has the relative error of the whole. Pooled rows count as one.
        head, tail = rows["group"][first], rows["group"][last]
        same = rows["relative"][head] * hazard
        rest = rows["relative"][head] * (rows["group_end"][first] - rows["hazard"][first] - before)
        begun = rows["relative"][tail] * (rows["hazard"][last] + within - rows["hazard"][tail])
        between = np.maximum(rows["variance"][tail] - rows["variance"][np.minimum(head + 1, tail)], 0.0)
        return hazard, np.where(head == tail, same, np.sqrt(rest**2 + between + begun**2))


def _by_row(asked: QueriedTable) -> dict[str, np.ndarray]:
    """What `_hazards` needs of each of the table's rows, in sorted order."""
    populations = asked.populations

    def compute(block: Block) -> dict[str, np.ndarray]:
        estimated = asked.with_variance(block)
        own, hazard = -np.log1p(-estimated.qx), np.log(estimated.lx[:, :1] / estimated.lx)
        within = WithinInterval.of(block.n, estimated.qx, estimated.ax)
        made = {"age": block.age, **within._asdict(), "hazard": hazard}
        if estimated.sources:
            variance = total(estimated.hazard_effect(source) ** 2 for source in estimated.sources)
            pooled = estimated.sources[-1].pooled
            relative = np.where(
                pooled | np.isinf(block.n), estimated.se("mx") / estimated.mx, np.sqrt(variance) / own
            )
            made["relative"] = np.where(
                (own == 0) & ~pooled | np.isinf(own) & np.isfinite(block.n), 0.0, relative
            )
            made |= {"variance": from_below(np.add, variance, 0.0), "group_end": hazard + own}
            made["group"] = np.maximum(np.cumsum(pooled, axis=1) - 1, 0)
        return made

    rows = {name: values[populations.sorted_rows] for name, values in populations.collect(compute).items()}
    asked.findings.raise_if_broken()
    if "group" in rows:  # from the distance to the first pooled row, to that row
        rows["group"] = np.arange(len(rows["group"])) - rows["group"]
    return rows


def _rows_at(
    index: pd.Index, asked: QueriedTable, rows: dict[str, np.ndarray], stretch: Stretch
) -> tuple[Ints, Ints]:
    """The table's rows, in sorted order, in which each person starts and ends."""
    populations, (_, population, start, end) = asked.populations, stretch
    youngest, top = rows["age"][populations.bounds[population]], populations.bounds[population + 1] - 1
    oldest = rows["age"][top] + rows["n"][top]
    if (outside := (start < youngest) | ((end > oldest + 1e-9) & (rows["qx"][top] < 1))).any():
        row = int(outside.argmax())
        ages = f"is followed from age {start[row]:g} to {end[row]:g}"
        refuse(index, outside, f"{ages}, and the table covers {youngest[row]:g} to {oldest[row]:g}")
    distinct, rank = np.unique(rows["age"], return_inverse=True)
    order = populations.sorted_owners * len(distinct) + rank
    cells = (population * len(distinct) + np.searchsorted(distinct, at, "right") - 1 for at in (start, end))
    first, last = (np.searchsorted(order, cell, "right") - 1 for cell in cells)
    return first, last
