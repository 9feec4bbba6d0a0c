"""From one record for each death to counts on a population's own keys and age groups."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from lifetab.core import Floats, Ints, Mask
from lifetab.errors import LifeTableError, listed, require_choice, shown
from lifetab.frame import By, F, Gate, Populations, as_list, nesting, windows
from lifetab.frame.keys import column_or_level
from lifetab.frame.populations import require_plain
from lifetab.prepare import dates, matching, record_ages, record_causes
from lifetab.prepare.record_ages import NO_AGE, NO_GROUP
from lifetab.prepare.unknown import spread_unknown

_FALSE_ALARMS = 0.002  # the chance that a key has a value with no deaths, by luck, that is reported


def count_deaths(
    records: pd.DataFrame,
    population: F,
    *,
    age: Hashable = "age",
    born: Hashable = None,
    date: Hashable = None,
    cause: Hashable = None,
    causes: str | Mapping[str, str | Sequence[str]] | None = None,
    unknown: str = "warn",
    by: By = None,
) -> F:
    """Count a list of deaths on a population's own keys and age groups, with zero where nobody died.

    Each key of the population must be a column of the records. A record also counts in a labelled total,
    such as `sex="total"`. Those that match no population, or have no age, are counted in one warning.

    Parameters
    ----------
    records : DataFrame
        One row for each death.
    population : DataFrame
        The column `population` by keys and age, as `read` gives it.
    age : name, default "age"
        The column of ages at death. With `born`, it is used only where a date is missing.
    born, date : name, optional
        The columns of the dates of birth and of death: dates, text or decimal years. `date` also gives the
        key `year`. Those born on 29 February have their birthday on 1 March in other years.
    cause : name, optional
        The column of underlying causes; "cause" if `causes` is given. Without `causes`, each of its labels
        gets a column.
    causes : dict or str, optional
        The columns `deaths_<cause>` to make, as ICD-10 ranges or the records' own labels:
        `{"cancer": "C00-C97"}`. "chapters" makes one for each chapter of ICD-10.
    unknown : {"warn", "spread", "drop"}
        Deaths of unknown age are left out with a warning, spread pro rata, or left out.
    by : name or list of names, optional
        Columns of `population` that tell populations apart, besides the named index levels.

    Returns
    -------
    DataFrame
        A copy of `population`, with `deaths` and `deaths_<cause>`.

    Examples
    --------
    >>> people = pd.DataFrame({"age": ["0-64", "65+"], "population": [900, 100]})
    >>> records = pd.DataFrame({"age": [70, 91, 88], "cause": ["C349", "i21.9", "c50"]})
    >>> count_deaths(records, people, causes={"cancer": "C00-C97"})
        age  population  deaths  deaths_cancer
    0  0-64         900       0              0
    1   65+         100       3              2
    """
    require_choice("unknown", unknown, ("warn", "spread", "drop"))
    require_plain(records)
    gate = _gate(population, by, [*records.columns, *([] if date is None else ["year"])])
    populations, findings = gate.populations, gate.findings
    day = None if date is None else dates.read(records, "date", date)
    codes, totals = _codes(records, gate, day)
    start, end = record_ages.read(records, _column(records, age), age, born, day, populations)
    by_cause = record_causes.read(records, cause, causes)
    size = len(population)
    counts: dict[str, Any] = {}
    for i, owner in enumerate(matching.populations_of(populations, codes, totals, len(records))):
        rows = record_ages.rows(populations, owner, start, end)
        chosen = (rows != NO_GROUP) & (owner >= 0)
        if i == 0:
            placed, ageless = chosen, chosen & (rows == NO_AGE)
        unaged = np.flatnonzero(rows == NO_AGE)
        rows[unaged] = size + owner[unaged]  # the unknown ages follow the rows
        some = slice(None) if chosen.all() else chosen
        for name, values in by_cause.counted(rows[some], size + len(populations), some).items():
            counts[name] = counts.get(name, 0) + values
    if not placed.any():
        raise LifeTableError(
            f"No record matches the population. {_unmatched(records, populations, codes, placed, day)}"
        )
    if not placed.all():
        findings.note(
            f"{(~placed).sum():,} of {len(records):,} records match no population or age group, and are left "
            f"out of all but totals. {_unmatched(records, populations, codes, placed, day)}"
        )
    result = _with_unknown_ages(gate, counts, unknown, ageless, records)
    findings.notes += by_cause.doubts
    _note_doubts(gate, result["deaths"], day)
    findings.report()
    return population.assign(**result)


def _gate(population: pd.DataFrame, by: By, shared: list[Hashable]) -> Gate:
    require_plain(population)
    if "population" not in population.columns:
        raise LifeTableError(
            "count_deaths() takes the records first, and then a frame with a column 'population'."
        )
    # A column such as `sex` is a key even if it has one value, when the records have it too.
    keys = [
        name
        for name in population.columns.intersection(shared).difference(
            [*as_list(by), "age", "population", "n"], sort=False
        )
        if population[name].nunique(dropna=False) == 1
    ]
    gate = Gate(population, [*as_list(by), *keys])
    if taken := [name for name in gate.schema.counts if name != "population"]:
        raise LifeTableError(f"The population has {listed(taken)} already. Drop or rename them.")
    if windows.bounds_in(population):
        raise LifeTableError(
            "The population is in windows of years. Count the deaths first, and then pool()."
        )
    for block in gate.populations.blocks():
        gate.findings.broken_ages(block)
    gate.findings.raise_if_broken()
    return gate


def _codes(records: pd.DataFrame, gate: Gate, day: dates.Times | None) -> tuple[list[Ints], list[list[int]]]:
    """For each key, the records' codes, and the codes of the totals that they count in too."""
    populations, codes = gate.populations, []
    totals: list[list[int]] = []
    people = populations.sums(gate.numbers("population"))
    for key in populations.own_keys:
        labelled = nesting.labelled_totals(key)
        if labelled.all() and (key.codes == key.codes[0]).all():
            codes.append(np.full(len(records), key.codes[0]))
            totals.append([])
            continue
        codes.append(found := matching.coded_like(key, _key(records, key.name, day)))
        totals.append(np.unique(key.codes[labelled]).tolist())
        for i in matching.summed_values(populations, key, people):
            if i not in totals[-1] and not (found == i).any():
                gate.findings.note(
                    f"{key.name}={shown(key.values[i])} has no records, and as many people as the others "
                    "together. If it is their total, rename it 'total', or add it afterwards with pool()."
                )
    return codes, totals


def _column(records: pd.DataFrame, name: Hashable) -> Any:
    """A column or an index level, or None."""
    is_there = name in records.columns or name in records.index.names
    return column_or_level(records, name) if is_there else None


def _key(records: pd.DataFrame, name: Hashable, day: dates.Times | None) -> Any:
    if name == "year" and day is not None:
        return dates.year_of(day)
    if (column := _column(records, name)) is None:
        remedy = (
            "Name their date of death with date=."
            if name == "year"
            else "Add it, or pool() the population over it."
        )
        raise LifeTableError(
            f"The population is by {shown(name)}, and the records have no such column. {remedy}"
        )
    return column


def _unmatched(
    records: pd.DataFrame, populations: Populations, codes: list[Ints], placed: Mask, day: Any
) -> str:
    """Why records were not counted: by the first key that the population lacks, or else by what is left."""
    left, reasons = ~placed, []
    for key, found in zip(populations.own_keys, codes, strict=True):
        if (lacking := left & (found < 0)).any():
            values = pd.unique(np.asarray(_key(records, key.name, day), dtype=object)[lacking])
            reasons.append(f"{lacking.sum():,} have {key.name} {listed(values, 4)}")
            left &= ~lacking
    if left.any():
        first = shown(records.index[left.argmax()])
        reasons.append(
            f"{left.sum():,}, such as the record {first}, have an age or a set of keys that it lacks"
        )
    return "; ".join(reasons) + ". Correct them, or leave them out first."


def _with_unknown_ages(
    gate: Gate, counts: dict[str, Ints], how: str, ageless: Mask, records: pd.DataFrame
) -> dict[str, Any]:
    """The counts by row, with those of unknown age spread or reported."""
    populations, size = gate.populations, len(gate.frame)
    result: dict[str, Any] = {name: values[:size] for name, values in counts.items()}
    unknown = counts["deaths"][size:]
    if not unknown.any() or how == "drop":
        return result
    if how == "warn":
        gate.findings.note(
            f"{ageless.sum() or unknown.max():,} of the records, such as the row "
            f"{shown(records.index[ageless.argmax()])}, have no possible age, and are left out. Pass "
            "unknown='spread' to share them out pro rata, or unknown='drop'."
        )
        return result
    owner = np.empty(size, dtype=np.int64)
    owner[populations.sorted_rows] = populations.sorted_owners
    stranded = (np.bincount(owner, result["deaths"]) == 0) & (unknown > 0)
    if stranded.any():
        gate.findings.note(
            f"{unknown[stranded].sum():,} deaths of unknown age are left out, where no death has a known age "
            f"to go by, as in {populations.describe(int(stranded.argmax())) or 'this population'}."
        )
    starts = populations.ages.start[populations.age_codes]
    rows = pd.DataFrame(counts).assign(
        key=np.append(owner, np.arange(len(unknown))), age=np.append(starts, unknown * np.nan)
    )
    spread = spread_unknown(rows[np.append(np.ones(size, dtype=bool), ~stranded)], by="key")
    return {name: spread[name].to_numpy() for name in counts}


def _note_doubts(gate: Gate, deaths: Floats, day: dates.Times | None) -> None:
    """Report a year or a place that the records seem not to cover, and years that the population may not."""
    people = np.nan_to_num(gate.numbers("population"))
    ages = gate.populations.age_codes
    with np.errstate(all="ignore"):
        expected = people * np.nan_to_num(np.bincount(ages, deaths) / np.bincount(ages, people))[ages]
    for key in gate.populations.keys:
        found, likely = (np.bincount(key.codes + 1, values)[1:] for values in (deaths, expected))
        if (empty := (found == 0) & (likely > np.log(len(found) / _FALSE_ALARMS))).any():
            gate.findings.note(
                f"No record has {key.name} {listed(key.values[: len(empty)][empty], 4)}, where many deaths "
                "are to be expected. If the records do not cover it, drop it from the population; if it is a "
                "total, add it afterwards with pool()."
            )
    if day is not None and "year" not in gate.populations.names:
        span = (np.nanmax(day.values) - np.nanmin(day.values)) / (
            dates.DAYS_IN_A_YEAR if day.are_dates else 1
        )
        if span > 1.1:
            gate.findings.note(
                f"The deaths span {span:.1f} years, and the population has no key 'year'. If it is that of "
                "one year and not person-years, pass years= to table()."
            )
