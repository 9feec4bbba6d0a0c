"""Parquet files."""

import io
from itertools import chain

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from lifetab.errors import LifeTableError, listed
from lifetab.frame.schema import is_count
from lifetab.io import words
from lifetab.io.formats.grid import Grid, from_rows
from lifetab.io.formats.unpack import Allowance
from lifetab.io.options import Options
from lifetab.io.source import Source, is_measure, require_ages


def load(name: str, data: bytes, allowance: Allowance) -> pd.DataFrame:
    """The frame as it was saved."""
    try:
        about = pq.read_metadata(io.BytesIO(data))
        stored = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        allowance.require(max(stored, about.num_rows * about.num_columns))
        return pd.read_parquet(io.BytesIO(data))
    except (pa.ArrowException, OSError):
        raise LifeTableError(
            f"{name} is a damaged or cut-off Parquet file. Download or save it again."
        ) from None


def is_ready(frame: pd.DataFrame) -> bool:
    """Whether the frame is a table or summary that lifetab made, which needs no cleaning."""
    made = "basis" in frame.columns or "ex_se" in frame.columns
    return made and None not in frame.index.names


def part(name: str, frame: pd.DataFrame, options: Options) -> Source | Grid:
    """The rows if they are plain counts by age. Else cells, whose layout and units are found as in text."""
    levels = [level for level in frame.index.names if level is not None and level not in frame.columns]
    flat = frame.reset_index(levels) if levels else frame
    headings = [str(options.columns.get(heading, heading)) for heading in flat.columns]
    kinds = [
        dtype.kind if _is_plain_count(heading) else "other"
        for heading, dtype in zip(headings, flat.dtypes, strict=True)
        if is_measure(heading) or words.meaning(heading).measures
    ]
    is_counts = kinds and set(kinds) <= set("iuf") and "age" in map(words.key_name, headings)
    if is_counts or "basis" in headings:
        return source(name, frame, options)
    rows = (
        ["" if cell is None else str(cell) for cell in row]
        for row in flat.astype(object).where(flat.notna(), None).itertuples(index=False)
    )
    lines = enumerate(chain([list(map(str, flat.columns))], rows))
    return from_rows(name, lines, decimal=options.decimal or ".")


def _is_plain_count(heading: str) -> bool:
    said = words.meaning(heading)
    plain = said in (words.Meaning(("deaths",)), words.Meaning(("population",)))
    return plain or heading == "fraction" or is_count(heading)


def source(name: str, frame: pd.DataFrame, options: Options) -> Source:
    """The frame's rows. The named levels of a saved index stay keys."""
    levels = [level for level in frame.index.names if level is not None and level not in frame.columns]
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
    keys = tuple(key for key in names[: len(levels)] if key != "age")
    return Source((name,), frame.set_axis(names, axis=1), keys)
