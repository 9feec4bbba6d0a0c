"""From one record for each death to counts on a population's own keys and age groups."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from lifetab.core import Floats, Ints, Mask
from lifetab.errors import LifeTableError, listed, require_choice, shown
from lifetab.frame import By, F, Gate, Populations, windows
from lifetab.frame.ages import Ages
from lifetab.frame.populations import require_plain
from lifetab.prepare import dates, matching, record_causes
from lifetab.prepare.unknown import spread_unknown

_OLDEST = 130  # a higher age is a code for "unknown"
_NO_AGE, _NO_GROUP = -1, -2
_SURELY_SOME = 20  # expected deaths at which to have none is no chance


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

    Each key of the population must be a column of the records. A record also counts in any total, such as
    `sex="total"`. Those that match no population, or have no age, are counted in one warning.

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
    gate = _gate(population, by)
    populations, findings = gate.populations, gate.findings
    day = None if date is None else dates.read(records, "date", date)
    codes = [matching.coded_like(key, _key(records, key.name, day)) for key in populations.own_keys]
    start, end = _ages(records, age, born, day, populations)
    by_cause = record_causes.read(records, cause, causes)
    size = len(population)
    counts: dict[str, Any] = {}
    placed, ageless = np.zeros((2, len(records)), dtype=bool)
    for i, owner in enumerate(matching.populations_of(populations, codes, len(records))):
        rows = _rows(populations, owner, start, end)
        chosen = (rows != _NO_GROUP) & (owner >= 0)
        if i == 0:
            own, ageless = owner, chosen & (rows == _NO_AGE)
        placed |= chosen & (i == 0 or not (own >= 0).any())
        cells = np.where(rows == _NO_AGE, size + owner, rows)[chosen]  # the unknown ages follow the rows
        for name, values in by_cause.counted(cells, size + len(populations), chosen).items():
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


def _gate(population: pd.DataFrame, by: By) -> Gate:
    require_plain(population)
    if "population" not in population.columns:
        raise LifeTableError(
            "count_deaths() takes the records first, and then a frame with a column 'population'."
        )
    gate = Gate(population, by)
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


def _column(records: pd.DataFrame, name: Hashable) -> Any:
    """A column or an index level, or None."""
    if name in records.columns:
        return records[name]
    return records.index.get_level_values(name) if name in records.index.names else None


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


def _ages(
    records: pd.DataFrame, age: Hashable, born: Hashable, day: dates.Times | None, populations: Populations
) -> tuple[Floats, Floats | None]:
    """Each record's age or NaN and, if any is a range such as "80-84", where each ends."""
    column = _column(records, age)
    if born is None:
        if column is None:
            raise LifeTableError(
                f"The records have no column {shown(age)}. Name it with age=, or pass born= and date=."
            )
        return _stated_ages(column)
    if day is None:
        raise LifeTableError("born= needs date=, the column of the dates of death.")
    birth = dates.read(records, "born", born)
    if birth.are_dates != day.are_dates or (not day.are_dates and not (np.nan_to_num(day.values) % 1).any()):
        raise LifeTableError(
            "born= and date= must both be dates, or both decimal years: whole years give no age."
        )
    in_parts = (populations.ages.start % 1 > 0).any()
    years = dates.exact_age if in_parts else dates.completed_years
    found = years(birth.values, day.values) if day.are_dates else day.values - birth.values + 1e-9
    found[(found < 0) | (found > _OLDEST)] = np.nan
    if column is not None and np.isnan(found).any():
        stated, end = _stated_ages(column)
        found = np.where(
            np.isnan(birth.values + day.values) & (True if end is None else end == stated), stated, found
        )
    return found, None


def _stated_ages(column: Any) -> tuple[Floats, Floats | None]:
    if column.dtype.kind in "iuf":
        start = column.to_numpy(dtype=float, na_value=np.nan)
        return np.where((start >= 0) & (start <= _OLDEST), start, np.nan), None
    codes, labels = pd.factorize(column)
    ages = Ages.parse(labels)
    order = np.argsort(ages.start)
    end = np.empty(len(order))
    end[order] = (
        np.where(np.isnan(ages.upper[order]), ages.start[order], ages[order].ends() - 1e-6)
        if len(order)
        else 0
    )
    start = np.where(ages.start <= _OLDEST, ages.start, np.nan)
    return np.append(start, np.nan)[codes], np.append(end, np.nan)[codes]


def _rows(populations: Populations, owner: Ints, start: Floats, end: Floats | None) -> Ints:
    """Each record's row in the population's frame, or else why it has none."""
    patterns = populations.patterns
    edges = np.unique(
        np.concatenate(
            [[0, np.inf], *(p.ages.start for p in patterns), *(p.ages.start + p.n for p in patterns)]
        )
    )
    table = np.full((len(patterns), len(edges)), _NO_AGE, dtype=np.int32)
    pattern_of = np.zeros(len(populations), dtype=np.int32)
    for i, pattern in enumerate(patterns):
        inside = (edges[:-1] >= pattern.ages.start[0]) & (edges[:-1] < pattern.ages.start[-1] + pattern.n[-1])
        table[i, :-1] = np.where(
            inside, np.searchsorted(pattern.ages.start, edges[:-1], "right") - 1, _NO_GROUP
        )
        pattern_of[pattern.ids] = i

    def position(ages: Floats) -> Ints:
        if (edges[:-1] % 1 == 0).all():  # a table by the year is faster than a search
            by_year = np.append(np.searchsorted(edges, np.arange(_OLDEST + 1), "right") - 1, len(edges) - 1)
            cell = by_year[np.where(np.isnan(ages), _OLDEST + 1, np.minimum(ages, _OLDEST)).astype(np.int16)]
        else:
            cell = np.searchsorted(edges, np.minimum(ages, _OLDEST), "right") - 1
        return table[0][cell] if len(patterns) == 1 else table[pattern_of[owner], cell]

    found = position(start)
    if end is not None:  # a range that spans two groups says too little
        found[found != position(end)] = _NO_AGE
    return np.where(
        found < 0,
        found,
        populations.rows(populations.bounds[owner] + np.maximum(found, 0) * (owner >= 0) - (owner < 0)),
    )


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
            f"{ageless.sum() or unknown.max():,} records, such as {shown(records.index[ageless.argmax()])}, "
            "have no possible age, and are left out. Pass unknown='spread' to share them out pro rata, or "
            "unknown='drop'."
        )
        return result
    owner = np.empty(size, dtype=np.int64)
    owner[populations.sorted_rows] = np.repeat(np.arange(len(populations)), np.diff(populations.bounds))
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
        if (empty := (found == 0) & (likely > _SURELY_SOME)).any():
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
