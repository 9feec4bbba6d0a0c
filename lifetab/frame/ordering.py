"""Bring each population's rows together, and group the populations that share their ages."""

from collections.abc import Iterator, Sequence

import numpy as np

from lifetab.core import Floats, Ints, Mask
from lifetab.frame.keys import Key, combined


def sort_rows(keys: Sequence[Key], age_codes: Ints) -> tuple[Ints | None, Ints]:
    """The order of the rows by keys and age (None if they are in it), and where each population begins.

    The second array ends with the number of rows.
    """
    length = len(age_codes)
    changes = np.zeros(length - 1, dtype=bool)
    for key in keys:
        changes |= key.codes[1:] != key.codes[:-1]
    if (changes | (age_codes[1:] >= age_codes[:-1])).all():
        bounds = _bounds(changes)
        heads = combined([key.at(bounds[:-1]) for key in keys], len(bounds) - 1)
        if (heads[1:] > heads[:-1]).all():
            return None, bounds
    population = combined(keys, length)
    order = np.argsort(population * (int(age_codes.max()) + 1) + age_codes)
    population = population[order]
    return order, _bounds(population[1:] != population[:-1])


def same_ages(bounds: Ints, age_codes: Ints, widths: Floats | None) -> Iterator[Ints]:
    """The numbers of the populations that have the same ages and stated widths, group by group.

    `age_codes` and `widths` are in sorted row order.
    """
    sizes = np.diff(bounds)
    columns = [age_codes] if widths is None else [age_codes, widths.view(np.int64)]  # NaN equals NaN as bits
    uniform = (sizes == sizes[0]).all()
    for size in sizes[:1] if uniform else np.unique(sizes):
        ids = np.flatnonzero(sizes == size)
        rows = slice(None) if uniform else (bounds[ids, None] + np.arange(size)).ravel()
        tables = [column[rows].reshape(-1, size) for column in columns]
        if all((table == table[0]).all() for table in tables):
            yield ids
            continue
        whole_rows = np.hstack(tables)
        whole_rows = whole_rows.view(np.dtype((np.void, whole_rows.strides[0]))).ravel()
        _, pattern, counts = np.unique(whole_rows, return_inverse=True, return_counts=True)
        yield from np.split(ids[np.argsort(pattern, kind="stable")], np.cumsum(counts)[:-1])


def _bounds(changes: Mask) -> Ints:
    return np.concatenate([[0], np.flatnonzero(changes) + 1, [len(changes) + 1]])
