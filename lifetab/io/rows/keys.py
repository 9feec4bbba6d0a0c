"""Find the columns that tell populations apart, and drop the rows that would be counted twice."""

import re
from collections.abc import Hashable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lifetab.core import Ints
from lifetab.errors import shown, warn
from lifetab.frame.ages import Ages
from lifetab.io import columns, vocabulary, words
from lifetab.io.ages import wording
from lifetab.io.columns import each_distinct, numbered
from lifetab.io.rows import flaws, lexis
from lifetab.io.source import Source, is_measure

_REMARK = re.compile(r"flag|note|comment|remark", re.IGNORECASE)


def with_keys(source: Source, by: list[Hashable]) -> Source:
    """The source with all its keys in `keys`, `year` and `sex` last, and each key and age once."""
    source = _usual_years_and_sexes(source)
    frame = source.frame.copy(deep=False)
    usual = [name for name in ("year", "sex", "cause") if name in frame.columns]
    keys = [name for name in by if name in frame.columns and name not in usual]
    for name in (*keys, *usual):
        frame[name] = spelled_alike(frame[name])
    label, distinct = columns.factorized(frame["age"])
    starts = Ages.parse(wording.english(text) if isinstance(text, str) else text for text in distinct).start
    age = pd.factorize(np.where(np.isnan(starts), -1 - np.arange(len(starts)), starts))[0][label]
    population = numbered(frame, [*keys, *usual])
    cells = _count(population, age)
    triangle = lexis.column(source, starts, label, [*keys, *usual]) if cells < len(frame) else None
    if triangle is not None:
        age = numbered(frame, [triangle], age)
        cells = _count(population, age)
    for name, strict in _candidates(source, [*keys, *usual, triangle]):
        if name in keys or (cells == len(frame) and name not in source.keys):
            continue
        column = spelled_alike(frame[name])
        finer = numbered(column.to_frame(0), [0], population)
        is_same = finer.max() == population.max()
        more = cells if is_same else _count(finer, age)
        # A key leaves each population its ages. Row numbers and codes for the age do not.
        before, after = cells / (population.max() + 1), more / (finer.max() + 1)
        keeps_ages = after >= (0.95 * before if strict else min(1.5, before))
        if (more > cells and keeps_ages) or (name in source.keys and is_same):
            keys, population, cells, frame[name] = [*keys, name], finer, more, column
    unused = [name for name in source.spare_keys if name not in keys and name in frame.columns]
    frame = frame.drop(columns=unused) if unused else frame
    source = source.with_rows(frame, keys=(*keys, *usual), spare_keys=())
    if triangle is not None:
        return lexis.summed(_once(source, population, numbered(frame, [triangle], label)), triangle)
    return source if cells == len(frame) else _once(source, population, label)


def spelled_alike(column: pd.Series) -> pd.Series:
    """A key whose labels differ only in kinds of space, or in how an accent is stored, with one spelling."""
    if column.dtype.kind != "O":
        return column
    column = columns.coded(column)
    labels = column.array.categories
    if labels.inferred_type != "string":
        return column
    texts = pa.array(labels.array, pa.large_string())
    if (
        pc.all(pc.string_is_ascii(texts)).as_py()
        and not pc.any(pc.match_substring_regex(texts, r"\s\s|^\s|\s$")).as_py()
    ):
        return column
    simple = {
        label: " ".join(vocabulary.composed(label).replace("\u200b", "").split()) for label in labels.tolist()
    }
    twice = pd.Series(list(simple.values())).duplicated(keep=False).tolist()
    if not any(twice):
        return column
    spellings = {label: plain for (label, plain), merged in zip(simple.items(), twice, strict=True) if merged}
    return each_distinct(column, lambda label: spellings.get(label, label))


def _candidates(source: Source, taken: list[Hashable]) -> list[tuple[Hashable, bool]]:
    """The columns that may be keys, likeliest first, and whether each must leave all the ages together."""
    frame = source.frame
    free = [
        name for name in frame.columns if not is_measure(name) and name not in (*taken, "age", "n", "basis")
    ]
    named = [
        name for name in (*source.keys, *source.spare_keys) if name in free and _is_hashable(frame[name])
    ]
    others = [name for name in free if name not in named and not _REMARK.search(str(name))]
    others = [name for name in others if _is_label(frame[name])]
    return [(name, False) for name in named] + [(name, strict) for strict in (True, False) for name in others]


def _is_label(column: pd.Series) -> bool:
    if column.dtype.kind == "f":
        return all((part.dropna() % 1 == 0).all() for part in (column.head(1000), column))
    return _is_hashable(column)


def _is_hashable(column: pd.Series) -> bool:
    return column.dtype != object or bool(column.head(100).map(pd.api.types.is_hashable).all())


def _count(population: Ints, age: Ints) -> int:
    return columns.count_distinct(population * (int(age.max()) + 1) + age)


def _usual_years_and_sexes(source: Source) -> Source:
    frame = source.frame.copy(deep=False)
    if "sex" in frame.columns and frame["sex"].dtype != np.int64:
        letters = words.sexes_of_letters(columns.distinct(frame["sex"]))
        frame["sex"] = each_distinct(frame["sex"], lambda sex: letters.get(sex, words.sex(sex)) or sex)
    if "year" in frame.columns and frame["year"].dtype.kind == "O":
        is_total = columns.which(frame["year"], words.is_total)
        frame = frame if is_total.all() or not is_total.any() else frame[~is_total].copy()
        labels = [label for label in columns.distinct(frame["year"]) if not pd.isna(label)]
        years = {label: words.year(str(label)) for label in labels}
        one_each = len(set(years.values())) == len({str(label) for label in labels})
        if one_each and all(isinstance(year, int) for year in years.values()):
            dated = source.on_a_date or any(words.is_date(str(label)) for label in labels)
            frame["year"] = each_distinct(frame["year"], lambda label: years.get(label, np.nan))
            return source.with_rows(frame, on_a_date=dated)
        frame["year"] = each_distinct(frame["year"], lambda label: label if pd.isna(label) else str(label))
    return source.with_rows(frame)


def _once(source: Source, population: Ints, age: Ints) -> Source:
    if _count(population, age) == len(age):
        return source
    cell = pd.factorize(population * (int(age.max()) + 1) + age)[0]
    first = columns.first_rows(cell)[cell]
    repeats = np.flatnonzero(first != np.arange(len(cell)))
    values = source.frame[source.measures].to_numpy(dtype=float, na_value=np.nan)
    differ = ~np.isclose(values[repeats], values[first[repeats]], rtol=0, atol=0, equal_nan=True).all(axis=1)
    kept = first == np.arange(len(cell))
    for row in repeats[differ][:1].tolist():
        whole = numbered(source.frame, [key for key in source.keys if key != "cause"])
        kept &= ~flaws.left_out(
            whole,
            np.isin(np.arange(len(cell)), repeats[differ]),
            f"{source.line(row)}: age {shown(source.frame['age'].iloc[row])} of {source.population(row)} "
            f"has other figures at {source.line(first[row])}. Name the column that tells them apart with "
            "by=, or if the files hold different measures, say so with measure=.",
            most=0.4,  # more often than a flaw, it is a key that was missed
        )
    if len(same := repeats[kept[first[repeats]]]):
        warn(
            f"{source.line(same[0])}: this row, and {len(same) - 1} more, repeat earlier ones and are "
            "counted once."
        )
    return source.with_rows(source.frame[kept])
