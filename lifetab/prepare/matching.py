"""Find each record's population, by keys that may be spelled a little differently on the two sides."""

from collections.abc import Hashable, Iterator
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from lifetab.core import Floats, Ints
from lifetab.errors import LifeTableError
from lifetab.frame import Key, Populations, nesting, sex

_DENSE = 2**24  # combinations of keys that are looked up in an array, not hashed


def _plain(name: Hashable, value: Any) -> str:
    """A key's value as text, so that 7, 7.0 and "07" are one, and so are "F" and "female"."""
    if sex.is_sex_key(name) and (word := sex.standard_sex(value)):
        return word
    text = " ".join(str(value).casefold().split()).removesuffix(".0")
    return str(int(text)) if text.isascii() and text.isdigit() else text


def coded_like(key: Key, column: Any) -> Ints:
    """Each record's position among the values of a population's key, or -1."""
    codes, distinct = pd.factorize(column)
    position = key.values.astype(object).get_indexer(pd.Index(distinct).astype(object))
    if (position < 0).any():
        spellings = pd.Series([_plain(key.name, value) for value in key.values])
        known = {text: i for i, text in spellings[~spellings.duplicated(keep=False)].items()}
        for i in np.flatnonzero(position < 0):
            position[i] = known.get(_plain(key.name, distinct[i]), -1)
    return np.append(position, -1).astype(np.int32)[codes]


def populations_of(
    populations: Populations, codes: list[Ints], totals: list[list[int]], length: int
) -> Iterator[Ints]:
    """Each record's population, or -1; and again for each total, such as both sexes, that it counts in."""
    keys = populations.own_keys
    sizes = [len(key.values) + 1 for key in keys]
    if np.prod(sizes, dtype=float) >= 2**62:
        raise LifeTableError("The population has too many keys. Drop those that only repeat another.")

    def combined(parts: Any, count: int) -> Ints:
        total = np.zeros(count, dtype=np.int64)
        for part, size in zip(parts, sizes, strict=True):
            total *= size
            total += part
            total += 1
        return total

    own = combined([key.codes for key in keys], len(populations))
    own[np.any([np.zeros(len(own), dtype=bool), *(key.codes < 0 for key in keys)], axis=0)] = -1
    choices = [
        [found, *(np.where(found == i, -1, i) for i in own)] for found, own in zip(codes, totals, strict=True)
    ]
    for parts in product(*choices):
        wanted = combined(parts, length)
        if np.prod(sizes) <= _DENSE:
            table = np.full(int(np.prod(sizes)) + 1, -1, dtype=np.int32)
            table[own] = np.arange(len(own))
            yield table[wanted]
        else:
            found = pd.Index(own[own >= 0]).get_indexer(wanted)
            yield np.append(np.flatnonzero(own >= 0), -1)[found]


def summed_values(populations: Populations, key: Key, people: Floats) -> list[int]:
    """The codes of a key's values whose people are the sum of the others', or nearly."""
    others = [own for own in populations.own_keys if own.name != key.name]
    family, cells = nesting.families(others, len(populations)), populations.most_ages
    is_total = nesting.unlabelled_totals(key, family, [people], cells)
    return np.unique(key.codes[is_total & (key.codes >= 0)]).tolist()
