"""The cleaned rows as the frame that `read()` returns."""

import numpy as np
import pandas as pd

from lifetab.frame.gate import has_basis
from lifetab.frame.keys import Key, age_key, as_index, combined
from lifetab.frame.measures import BASES
from lifetab.io import columns
from lifetab.io.source import Source


def indexed(source: Source) -> pd.DataFrame:
    """Indexed by the keys that hold anything and by age, in order, with labels in their ordinary types."""
    frame = source.frame
    keys = [key for name in source.keys if len((key := _key(source, name)).values)]
    codes, ages = pd.factorize(frame["age"].to_numpy(dtype=float), sort=True, size_hint=128)
    keys.append(age_key(ages, codes.astype(np.int16 if len(ages) < 2**15 else np.int32)))
    order = columns.sorting(_ranks(keys, len(frame)))
    names = ["n"] * source.states_widths + [
        name for name in frame.columns if name not in (*source.keys, "age", "n")
    ]
    result = {}
    for name in names:
        column = frame[name] if order is None else pd.Series(frame[name].array.take(order), copy=False)
        column = columns.plain(column)
        result[name] = (column.astype(source.categories[name]) if name in source.categories else column).array
    index = as_index(keys if order is None else [key.at(order) for key in keys])
    made = pd.DataFrame(result, index=index, copy=False)
    if has_basis(made):
        made["basis"] = pd.Categorical(made["basis"], BASES)
    return made


def _key(source: Source, name: object) -> Key:
    codes, values = columns.factorized(source.frame[name])
    if name in source.categories:
        values = values.astype(source.categories[name])
    try:
        if values.is_monotonic_increasing and not values.hasnans:
            return Key(name, codes, values)
        rank, values = pd.factorize(values, sort=True)
    except TypeError:  # values of kinds that have no common order
        rank, values = pd.factorize(values)
    return Key(name, rank.astype(np.int32)[codes], values)


def _ranks(keys: list[Key], length: int) -> np.ndarray:
    """Numbers that sort as the rows should. Those of the populations are made dense, which sorts faster."""
    *others, age = keys
    population = (
        others[0].codes.astype(np.int64)
        if len(others) == 1 and others[0].codes.min() >= 0
        else combined(others, length)
    )
    if len(others) > 1:
        own = columns.renumbered(population)
        population = np.argsort(np.argsort(population[columns.first_rows(own)]))[own]
    return population * len(age.values) + age.codes
