"""Find the columns that tell populations apart, and drop the rows that would be counted twice."""

import re
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from lifetab.core import Ints
from lifetab.errors import LifeTableError, shown, warn
from lifetab.frame.ages import Ages
from lifetab.frame.keys import combined, read_key
from lifetab.io import words
from lifetab.io.formats.grid import each_distinct
from lifetab.io.source import Source, is_measure

_REMARK = re.compile(r"flag|note|comment|remark", re.IGNORECASE)


def numbered(frame: pd.DataFrame, names: Sequence[Hashable]) -> Ints:
    """0, 1, ... for the distinct rows of these columns."""
    return pd.factorize(combined([read_key(frame, name) for name in names], len(frame)))[0]


def with_keys(source: Source, by: list[Hashable]) -> Source:
    """The source with all its keys in `keys`, `year` and `sex` last, and each key and age once."""
    source = _usual_years_and_sexes(source)
    frame = source.frame
    usual = [name for name in ("year", "sex", "cause") if name in frame.columns]
    keys = [name for name in by if name in frame.columns and name not in usual]
    label, distinct = pd.factorize(frame["age"], use_na_sentinel=False)
    starts = Ages.parse(words.age_label(text) if isinstance(text, str) else text for text in distinct).start
    age = pd.factorize(np.where(np.isnan(starts), -1 - np.arange(len(starts)), starts))[0][label]
    population = numbered(frame, [*keys, *usual])
    cells = _count(population, age)
    for name, strict in _candidates(source, [*keys, *usual]):
        if name in keys or (cells == len(frame) and name not in source.keys):
            continue
        finer = pd.factorize(population * (len(frame) + 1) + read_key(frame, name).codes + 1)[0]
        more = _count(finer, age)
        # A key leaves each population its ages. Row numbers and codes for the age do not.
        before, after = cells / (population.max() + 1), more / (finer.max() + 1)
        keeps_ages = after >= (0.95 * before if strict else min(1.5, before))
        if (more > cells and keeps_ages) or (name in source.keys and finer.max() == population.max()):
            keys, population, cells = [*keys, name], finer, more
    unused = [name for name in source.spare_keys if name not in keys and name in frame.columns]
    source = source.with_rows(frame.drop(columns=unused), keys=(*keys, *usual), spare_keys=())
    return _once(source, population, label)


def _candidates(source: Source, taken: list[Hashable]) -> list[tuple[Hashable, bool]]:
    """The columns that may be keys, likeliest first, and whether each must leave all the ages together."""
    frame = source.frame
    free = [
        name for name in frame.columns if not is_measure(name) and name not in (*taken, "age", "n", "basis")
    ]
    named = [name for name in (*source.keys, *source.spare_keys) if name in free]
    others = [name for name in free if name not in named and not _REMARK.search(str(name))]
    others = [name for name in others if _is_label(frame[name])]
    return [(name, False) for name in named] + [(name, strict) for strict in (True, False) for name in others]


def _is_label(column: pd.Series) -> bool:
    if column.dtype.kind == "f":
        return bool((column.dropna() % 1 == 0).all())
    return column.dtype != object or bool(column.head(100).map(pd.api.types.is_hashable).all())


def _count(population: Ints, age: Ints) -> int:
    return len(pd.unique(population * (int(age.max()) + 1) + age))


def _usual_years_and_sexes(source: Source) -> Source:
    frame = source.frame
    if "sex" in frame.columns:
        # "M" is for "mujeres" beside "H", and for "male" beside anything else.
        spanish = {"h", "m"} <= {str(label).casefold() for label in frame["sex"].unique()}
        women = ("m", "M") if spanish else ()
        sexes = each_distinct(frame["sex"], lambda sex: "female" if sex in women else words.sex(sex) or sex)
        frame = frame.assign(sex=sexes)
    if "year" in frame.columns and frame["year"].dtype.kind == "O":
        is_total = each_distinct(frame["year"], words.is_total).to_numpy(dtype=bool)
        frame = frame if is_total.all() else frame[~is_total]
        labels = frame["year"].dropna().unique()
        years = {label: words.year(str(label)) for label in labels}
        one_each = len(set(years.values())) == len({str(label) for label in labels})
        if one_each and all(isinstance(year, int) for year in years.values()):
            dated = source.on_a_date or any(words.is_date(str(label)) for label in labels)
            numbers = each_distinct(frame["year"], lambda label: years.get(label, np.nan))
            return source.with_rows(frame.assign(year=numbers), on_a_date=dated)
        frame = frame.assign(
            year=each_distinct(frame["year"], lambda label: label if pd.isna(label) else str(label))
        )
    return source.with_rows(frame)


def _once(source: Source, population: Ints, age: Ints) -> Source:
    cell = pd.factorize(population * (int(age.max()) + 1) + age)[0]
    first = np.unique(cell, return_index=True)[1][cell]
    repeats = np.flatnonzero(first != np.arange(len(cell)))
    if not len(repeats):
        return source
    values = source.frame[source.measures].to_numpy(dtype=float, na_value=np.nan)
    differ = ~np.isclose(values[repeats], values[first[repeats]], rtol=0, atol=0, equal_nan=True).all(axis=1)
    for row in repeats[differ][:1].tolist():
        raise LifeTableError(
            f"{source.line(row)}: age {shown(source.frame['age'].iloc[row])} of {source.population(row)} "
            f"has other figures at {source.line(first[row])}. Name the column that tells them apart with "
            "by=, or if the files hold different measures, say so with measure=."
        )
    warn(
        f"{source.line(repeats[0])}: this row, and {len(repeats) - 1} more, "
        f"repeat earlier ones and are counted once."
    )
    return source.with_rows(source.frame[first == np.arange(len(cell))])
