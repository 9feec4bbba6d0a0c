"""The raw files of the WHO Mortality Database."""

import csv
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from lifetab.bundled import DATA
from lifetab.core import Floats, Ints, Mask
from lifetab.errors import LifeTableError, shown, warn
from lifetab.frame import name_of
from lifetab.io import columns
from lifetab.io.columns import each_distinct
from lifetab.io.formats import numbers
from lifetab.io.formats.grid import Grid
from lifetab.io.options import Options
from lifetab.io.rows import flaws
from lifetab.io.source import Source
from lifetab.prepare import icd

# Columns 2 to 25 start at these ages. Column 1 is all ages, and 26 is age unknown.
_STARTS = np.array([0, 1, 2, 3, 4, *range(5, 100, 5)])
# For each age format: single years under five, the width of the groups from five, and the open age.
_FORMATS = {0: (True, 5, 95), 1: (True, 5, 85), 2: (False, 5, 85), 3: (True, 5, 75), 4: (False, 5, 75)}
_FORMATS |= {5: (False, 5, 70), 6: (False, 5, 65), 7: (False, 10, 75), 8: (False, 10, 65)}
_DETAILED = ("104", "10M", "103")
_ALL_CAUSES = dict.fromkeys(_DETAILED, "AAA") | {"101": "1000", "UE1": "CH00", "09C": "C001"}
_ALL_CAUSES |= {"07A": "A000", "08A": "A000", "07B": "B000", "08B": "B000"}
_ALL_CAUSES |= dict.fromkeys(("09A", "09B", "09N"), "B00")
_KEYS = ("country", "admin1", "subdiv", "year", "sex")
_SEXES = {"1": "male", "2": "female", "9": "unknown"}


def read(grid: Grid, options: Options) -> list[Source]:
    """Population, or deaths from all causes and from those in `causes=`."""
    header = grid.find(*_KEYS, "Frmat")
    if header is None:
        return []
    rows = grid.under(header)
    prefix, measure = ("deaths", "deaths") if "cause" in rows.columns else ("pop", "population")
    if absent := [f"{prefix}{i}" for i in range(1, 27) if f"{prefix}{i}" not in rows.columns]:
        raise LifeTableError(f"{grid.name} lacks the column {shown(absent[0])}. Download it again.")
    population = columns.numbered(rows, _KEYS)
    picked = {measure: np.ones(len(rows), dtype=bool)}
    unclear: dict[str, Mask] = {}
    if measure == "deaths":
        picked, unclear = _causes(grid.name, rows, population, options)
    needed = np.any(list(picked.values()), axis=0)
    rows, picked = rows[needed], {name: chosen[needed] for name, chosen in picked.items()}
    unclear = {name: columns.in_any(population, marked)[needed] for name, marked in unclear.items()}
    counts = np.column_stack(
        [numbers.published(grid, rows[f"{prefix}{i}"], f"{prefix}{i}", options.decimal) for i in range(1, 27)]
    ).astype(float)

    # A repeated population row stays apart, to be reported with the repeats of any other file.
    group = pd.factorize(population[needed])[0] if measure == "deaths" else np.arange(len(rows))
    first = columns.first_rows(group)
    begins = np.ones((len(first), 26), dtype=bool)
    begins[:, 1:25] = _sums(group, ~_begins(counts[:, 1:25], rows["frmat"]), len(first)) == 0
    owner, column = np.nonzero(begins)
    frame = _keys(rows.iloc[first]).iloc[owner]
    frame = frame.assign(age=columns.from_codes(*_labels(column), frame.index).array)
    for name, chosen in picked.items():
        sums = _sums(group[chosen], np.nan_to_num(counts[chosen]), len(first))
        sums[group[unclear.get(name, np.zeros_like(chosen))]] = np.nan
        frame[name] = np.add.reduceat(sums.ravel(), np.flatnonzero(begins))
    by_age = (begins[:, 2:25].sum(axis=1) > 0)[owner] | (column == 0)
    no_counts = (np.bincount(owner, frame[measure].to_numpy()) == 0)[owner]
    nobody = (frame["sex"] == "unknown").to_numpy() & no_counts
    return [Source((grid.name,), frame[by_age & ~nobody], _KEYS[:3])]


def _sums(group: Ints, values: np.ndarray, size: int) -> Floats:
    """Each group's sum of each column."""
    return np.column_stack([np.bincount(group, column, size) for column in values.T]).astype(float)


def _keys(rows: pd.DataFrame) -> pd.DataFrame:
    keys = {name: numbers.labels(rows[name], None) for name in ("country", "year")}
    for name in ("admin1", "subdiv"):
        keys[name] = each_distinct(rows[name], lambda code: code or None)
    return pd.DataFrame(keys).assign(sex=each_distinct(rows["sex"], lambda code: _SEXES.get(code, code)))


def _begins(counts: Floats, formats: pd.Series) -> Mask:
    """Where a group begins. Its count stands in its first column, and the others are empty or zero."""
    begins = ~np.isnan(counts)
    code = numbers.converted(formats, ".")[0]
    for number, (single, width, last) in _FORMATS.items():
        usual = np.isin(_STARTS, [0, 1, *([2, 3, 4] if single else []), *range(5, last + 1, width)])
        begins[code == number] &= usual | (counts[code == number] > 0)
    begins[code == 9] &= counts[code == 9] > 0
    begins[:, 0] = True
    return begins


def _labels(column: Ints) -> tuple[Ints, list[str]]:
    """Each group's position among all labels, and those, from its first column and that of the next."""
    starts = [None, *_STARTS, None]
    labels = np.empty((26, 26), dtype=object)
    for i, start in enumerate(starts):
        labels[i] = [f"{start}+" if end is None else f"[{start}, {end})" for end in starts]
    labels[0], labels[25] = "total", "unknown"
    return 26 * column + np.append(column[1:], 0), labels.ravel().tolist()


def _causes(
    name: str, rows: pd.DataFrame, population: Ints, options: Options
) -> tuple[dict[str, Mask], dict[str, Mask]]:
    """The rows that add up to each column of deaths, and those that leave it unknown."""
    kind, kinds = columns.factorized(each_distinct(rows["list"], str.upper))
    codes, distinct = columns.factorized(each_distinct(rows["cause"], str.upper))
    lists = kinds.to_numpy(dtype=object)
    rank = np.array([[*_ALL_CAUSES, code].index(code) for code in lists])[kind]
    best = np.full(population.max() + 1, rank.max())
    np.minimum.at(best, population, rank)
    used = _once(name, rows, population, population * len(distinct) + codes, rank == best[population])
    total = [_ALL_CAUSES.get(code, "") for code in lists]
    is_total = used & (distinct.get_indexer(total)[kind] == codes)
    lacking = used & ~columns.in_any(population, is_total)
    for row in np.flatnonzero(lacking)[:1]:
        used &= ~flaws.left_out(
            population,
            lacking,
            f"{name}, line {rows.index[row]}: this country, year and sex have no row for all causes "
            f"({total[kind[row]] or 'list ' + lists[kind[row]]}). Read the whole file, and pick causes with "
            "causes=.",
        )
    picked, unclear = {"deaths": is_total}, {}
    detailed, condensed = used & np.isin(lists, _DETAILED)[kind], used & (lists == "101")[kind]
    for cause, ranges in options.causes.items():
        whole, partly = (found[codes] & detailed for found in icd.within(distinct, icd.codes(ranges)))
        items, split = _condensed(ranges)
        column = name_of("deaths", cause)
        picked[column] = whole | (condensed & distinct.isin(items)[codes])
        unclear[column] = partly | (condensed & distinct.isin(split)[codes]) | (used & ~detailed & ~condensed)
        for row in np.flatnonzero(unclear[column])[:1]:
            warn(
                f"{name}, line {rows.index[row]}: list {lists[kind[row]]} does not set {shown(ranges)} "
                f"apart, so {column} is NaN for {len(set(population[unclear[column]]))} populations. Use "
                "whole ICD-10 categories."
            )
    return picked, unclear


def _once(name: str, rows: pd.DataFrame, population: Ints, cell: Ints, used: Mask) -> Mask:
    """The rows of the most detailed list, without repeats and the populations whose repeats differ."""
    if columns.count_distinct(cell[used]) == used.sum():
        return used
    twice = np.flatnonzero(used)[pd.Series(cell[used]).duplicated(keep=False).to_numpy()]
    used, differing = used.copy(), np.zeros_like(used)
    used[twice[rows.iloc[twice].duplicated().to_numpy()]] = False
    differing[twice[used[twice]]] = pd.Series(cell[twice[used[twice]]]).duplicated().to_numpy()
    for row in np.flatnonzero(differing)[:1]:
        message = (
            f"{name}, line {rows.index[row]}: the cause is repeated with other counts. Download it again."
        )
        used &= ~flaws.left_out(population, differing, message)
    return used


def _condensed(ranges: Any) -> tuple[list[str], list[str]]:
    """The items of list 101 that lie wholly in these ranges, and those that lie in them in part."""
    item, chosen = _items(), icd.codes(ranges)
    inside, outside = set(item[chosen]), set(item[~chosen])
    return [str(code) for code in inside - outside], [str(code) for code in inside & outside]


@cache
def _items() -> Ints:
    """The item of list 101 for each code. A chapter's remainder is listed first, and the rest over it."""
    item = np.zeros(icd.CODES, dtype=np.int64)
    with (DATA / "reference" / "icd10_list_101.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            item[icd.codes(row["codes"])] = int(row["item"])
    return item
