"""A new frame from blocks whose ages are not the input's."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lifetab.core import ErrorSource, Floats, Ints, Mask, Sample, Table
from lifetab.frame import Block, Key, write
from lifetab.frame.keys import age_key, as_index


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
    on_logs: bool = False  # the errors are those of the log rates, which are the model's at every age
    usual_shares: Floats | None = None  # by cause and age, in all areas together; for drawing

    @property
    def owner(self) -> Ints:
        """For each new row, the block's row that it came from."""
        return np.searchsorted(self.block.age, self.age, side="right") - 1


class Piece(NamedTuple):
    """Columns for some populations at some ages, or what broadcasts to them."""

    ids: Ints
    age: Floats
    columns: Mapping[str, np.ndarray]


def assemble(keys: Sequence[Key], pieces: Sequence[Piece]) -> pd.DataFrame:
    """The pieces as one sorted frame. `keys` has one entry per population."""
    sizes = [len(piece.ids) * len(piece.age) for piece in pieces]

    def flat(parts: list[np.ndarray]) -> np.ndarray:
        column = np.empty(sum(sizes), np.result_type(*{part.dtype for part in parts}))
        for piece, part, rows in zip(pieces, parts, np.split(column, np.cumsum(sizes)[:-1]), strict=True):
            rows.reshape(len(piece.ids), len(piece.age))[...] = part
        return column

    ids = flat([piece.ids[:, None] for piece in pieces])
    order = slice(None) if (ids[1:] >= ids[:-1]).all() else np.argsort(ids, kind="stable")
    ages = np.unique(np.concatenate([piece.age for piece in pieces]))
    codes = flat([np.searchsorted(ages, piece.age) for piece in pieces])[order]
    result: dict[str, Any] = {
        name: flat([piece.columns[name] for piece in pieces])[order] for name in pieces[0].columns
    }
    if "basis" in result:
        result["basis"] = write.basis_column(result["basis"].astype(np.int8))
    return write.new_frame(result, as_index([*(key.at(ids[order]) for key in keys), age_key(ages, codes)]))
