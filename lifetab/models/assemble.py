"""A new frame from blocks whose ages are not the input's."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lifetab.core import ErrorSource, Floats, Ints, Mask, Sample, Table
from lifetab.frame import Block, Key, write
from lifetab.frame.keys import age_key, as_index
from lifetab.models.formulas.joint import JointSources


class Modelled(NamedTuple):
    """One block's new tables."""

    block: Block
    age: Floats
    n: Floats
    table: Table
    basis: Ints
    sources: Sequence[ErrorSource]  # none if the errors are not known
    raw: Sample | None = None  # the tables that the rows which are not modelled come from
    cut: Mask | None = None  # the populations whose younger ages, on which the error of `lx` rests, are gone
    assumed: Mask | None = None  # the rows whose rates rest on no count, and so have no limits
    on_logs: bool = False  # the errors are those of the log rates, which are the model's at every age
    usual_shares: Floats | None = None  # by cause and age, in all areas together; for drawing
    joint: JointSources | None = None  # further sources, in a form for many

    @property
    def owner(self) -> Ints:
        """For each new row, the block's row that it came from."""
        return np.searchsorted(self.block.age, self.age, side="right") - 1


class Piece(NamedTuple):
    """Columns for some populations at some ages, or what broadcasts to them."""

    ids: Ints
    age: Floats
    columns: Mapping[str, np.ndarray]


def assemble(keys: Sequence[Key], pieces: Iterable[Piece]) -> pd.DataFrame:
    """The pieces as one sorted frame. `keys` has one entry per population.

    Each piece is written out as it comes, while it is still in the processor's cache.
    """
    columns: dict[str, np.ndarray] = {}
    places, end, left = [], 0, len(keys[0].codes) if keys else 1
    for piece in pieces:
        shape = len(piece.ids), len(piece.age)
        start, end, left = end, end + shape[0] * shape[1], left - shape[0]
        for name, values in piece.columns.items():
            if name not in columns or len(columns[name]) < end:  # make room as if the rest had these ages
                longer = np.empty(max(end + left * shape[1], start * 5 // 4), values.dtype)
                longer[:start] = columns.get(name, longer)[:start]
                columns[name] = longer
            columns[name][start:end].reshape(shape)[...] = values
        places.append((piece.ids, piece.age))

    ids = np.concatenate([np.repeat(own, len(age)) for own, age in places])
    order = slice(None) if (ids[1:] >= ids[:-1]).all() else np.argsort(ids, kind="stable")
    ages = np.unique(np.concatenate([age for _, age in places]))
    codes = np.concatenate([np.tile(np.searchsorted(ages, age), len(own)) for own, age in places])[order]
    result: dict[str, Any] = {name: columns.pop(name)[:end][order] for name in list(columns)}
    if "basis" in result:
        result["basis"] = write.basis_column(result["basis"].astype(np.int8))
    return write.new_frame(result, as_index([*(key.at(ids[order]) for key in keys), age_key(ages, codes)]))
