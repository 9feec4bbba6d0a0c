"""A DataFrame, the user's own or from Parquet, as rows if it is plain counts and else as cells."""

from collections.abc import Hashable
from dataclasses import replace
from itertools import chain, takewhile
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from lifetab.errors import LifeTableError, listed
from lifetab.frame.schema import is_count
from lifetab.io import columns, words
from lifetab.io.formats.grid import Grid, from_pieces, piece, pieces_of
from lifetab.io.limits import Allowance
from lifetab.io.options import Options
from lifetab.io.source import Source, is_measure, require_ages


def is_ready(frame: pd.DataFrame) -> bool:
    """Whether the frame is a table or summary that lifetab made, which needs no cleaning."""
    made = "basis" in frame.columns or "ex_se" in frame.columns
    return made and None not in frame.index.names


def part(
    name: str, frame: pd.DataFrame, allowance: Allowance, options: Options, saved: bool
) -> Source | Grid:
    """The rows if they are plain counts by age. Else cells, whose layout and units are found as in text.

    The keys of a `saved` frame are the levels of its index. Otherwise they are found as in a file.
    """
    headings = [str(options.columns.get(heading, heading)) for heading in (*_levels(frame), *frame.columns)]
    types = [*(None for _ in _levels(frame)), *frame.dtypes]
    kinds = [
        dtype.kind if dtype is not None and _is_plain_count(heading) else "other"
        for heading, dtype in zip(headings, types, strict=True)
        if is_measure(heading) or words.meaning(heading).measures
    ]
    is_counts = kinds and set(kinds) <= set("iuf") and "age" in map(words.key_name, headings)
    is_counts = is_counts and frame.columns.nlevels == 1 and not _says_more(frame, headings)
    if (is_counts or "basis" in headings) and not options.states_layout:
        found = source(name, frame, options)
        left = takewhile(lambda heading: not is_measure(heading), found.frame.columns)
        return found if saved else replace(found, keys=tuple(key for key in left if key not in ("age", "n")))
    return _grid(name, frame, allowance, options, saved)


def _says_more(frame: pd.DataFrame, headings: list[str]) -> bool:
    """Whether headings hold sexes or years, as "deaths_f" does, or a column of text holds a unit."""
    said = [words.meaning(heading) for heading in headings if is_count(heading)]
    if "deaths" not in headings and any((s.sexes or s.years) and not s.unread for s in said):
        return True
    firsts = [words.meaning(cell) for cell in frame.head(1).to_numpy().ravel() if isinstance(cell, str)]
    return any((s.scale > 1 or s.per or s.value or s.derived) and not s.unread for s in firsts)


def _levels(frame: pd.DataFrame) -> list[Hashable]:
    return [level for level in frame.index.names if level is not None and level not in frame.columns]


def _is_plain_count(heading: str) -> bool:
    said = words.meaning(heading)
    plain = said in (words.Meaning(("deaths",)), words.Meaning(("population",)))
    return plain or heading == "fraction" or is_count(heading)


def _grid(name: str, frame: pd.DataFrame, allowance: Allowance, options: Options, saved: bool) -> Grid:
    """The header is on line 0, or on the lines up to it, and the rows are numbered from 1."""
    allowance.require_table(*frame.shape)
    decimal = options.decimal or "."
    index = frame.index
    counts_rows = index.names == [None] and index.dtype.kind in "iu" and len(frame.columns) > 1
    counts_rows = counts_rows and not _is_abridged(index)
    levels = [] if counts_rows else [i for i, key in enumerate(index.names) if key not in frame.columns]
    data = [pd.Series(index.get_level_values(i)) for i in levels] + [cells for _, cells in frame.items()]
    header = [
        [*([""] * len(levels)), *map(_heading, frame.columns.get_level_values(k))]
        for k in range(frame.columns.nlevels)
    ]
    header[-1][: len(levels)] = [_heading(index.names[i]) for i in levels]
    if (
        frame.columns.tolist() == list(range(frame.shape[1]))
        and _has_own_header(frame)
        and not options.columns
    ):
        header = []  # as from `read_csv(header=None)`
    body = piece(np.arange(1, len(frame) + 1), [_as_text(cells, decimal, saved) for cells in data])
    above = pieces_of(name, enumerate(header, 1))
    above = (part._replace(lines=part.lines - len(header)) for part in above)
    has_text = any(cells.dtype.kind == "O" for cells in data) and not any(c.dtype.kind == "f" for c in data)
    return from_pieces(
        name, chain(above, [body]), allowance, decimal=options.decimal if has_text else decimal
    )


def _is_abridged(index: pd.Index) -> bool:
    return index[:4].tolist() in ([0, 1, 5, 10], [0, 5, 10, 15])


def _has_own_header(frame: pd.DataFrame) -> bool:
    return sum(dtype.kind == "O" for dtype in frame.dtypes) > frame.shape[1] / 2


def _heading(value: Any) -> str:
    text = "" if value is None else _text(value, ".")
    return "" if text.startswith("Unnamed: ") else text


def _as_text(cells: pd.Series, decimal: str, saved: bool) -> pa.Array:
    try:
        codes, values = columns.factorized(cells)
    except TypeError:  # cells that hold lists or the like
        codes, values = columns.factorized(cells.map(str))
    is_kept = saved and (
        cells.dtype.kind == "M" or (cells.dtype.kind == "f" and decimal == ".")
    )  # as they were stored
    return pa.array(
        [str(value) if is_kept and pd.notna(value) else _text(value, decimal) for value in values.tolist()],
        pa.string(),
    ).take(codes)


def _text(value: Any, decimal: str) -> str:
    if pd.isna(value) is True:
        return ""
    if isinstance(value, pd.Timestamp):
        return value.strftime("%Y-%m-%d")
    if isinstance(value, float):
        return str(value).removesuffix(".0").replace(".", decimal)
    return str(value).encode(errors="replace").decode()


def source(name: str, frame: pd.DataFrame, options: Options) -> Source:
    """The frame's rows. The named levels of its index stay keys."""
    levels = _levels(frame)
    frame = (frame.reset_index(levels) if levels else frame).set_axis(pd.RangeIndex(1, len(frame) + 1))
    frame = frame.rename(columns=options.columns)
    taken = set(frame.columns)
    names = []
    for heading in frame.columns:
        said = words.meaning(str(heading))
        plain = len(said.measures) == 1 and said == words.Meaning(said.measures)
        usual = said.measures[0] if plain else words.key_name(str(heading))
        names.append(usual if usual and usual not in taken and not is_measure(heading) else heading)
        taken.add(names[-1])
    require_ages(name, "age" in names, f"Its columns are {listed(names)}; name the right one with columns=.")
    if len(set(names)) < len(names):
        raise LifeTableError(f"{name} has two columns of one name among {listed(names)}. Rename one.")
    frame = frame.set_axis(names, axis=1)
    keys = tuple(key for key in names[: len(levels)] if key != "age")
    own = {
        key: frame[key].dtype
        for key in names
        if columns.is_coded(frame[key]) and key not in ("age", "sex", "year")
    }
    return Source((name,), frame, keys, categories=own)
