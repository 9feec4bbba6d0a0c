"""Parquet files."""

import io

import pandas as pd

from lifetab.errors import LifeTableError
from lifetab.io.source import Source, usual_names


def read(name: str, data: bytes) -> Source:
    """The file's rows. The named levels of a saved index stay keys."""
    from pyarrow import ArrowException

    try:
        frame = pd.read_parquet(io.BytesIO(data))
    except (ArrowException, OSError):
        raise LifeTableError(
            f"{name} is a damaged or cut-off Parquet file. Download or save it again."
        ) from None
    levels = [level for level in frame.index.names if level is not None and level not in frame.columns]
    frame = (frame.reset_index(levels) if levels else frame).reset_index(drop=True)
    frame.columns = usual_names(name, frame.columns)
    return Source(name, frame, tuple(key for key in frame.columns[: len(levels)] if key != "age"))
