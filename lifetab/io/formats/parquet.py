"""Parquet files."""

import io

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from lifetab.errors import LifeTableError
from lifetab.io.limits import Allowance


def recognises(data: bytes) -> bool:
    """Whether this is a Parquet file."""
    return data.startswith(b"PAR1")


def load(name: str, data: bytes, allowance: Allowance) -> pd.DataFrame:
    """The frame as it was saved."""
    try:
        _require_room(data, allowance)
        return pd.read_parquet(io.BytesIO(data))
    except (LifeTableError, MemoryError):
        raise
    except (pa.ArrowException, OSError, ValueError, LookupError, TypeError):
        raise LifeTableError(
            f"{name} is a damaged or cut-off Parquet file. Download or save it again."
        ) from None


def _require_room(data: bytes, allowance: Allowance) -> None:
    """Refuse a file that is too large in memory, where a value that is stored once stands in every row."""
    about = pq.read_metadata(io.BytesIO(data))
    allowance.require_table(about.num_rows, about.num_columns)
    groups = [about.row_group(i) for i in range(about.num_row_groups)]
    widths = [max(about.schema.column(j).length, 8) for j in range(about.num_columns)]
    size = sum(group.column(j).num_values * width for group in groups for j, width in enumerate(widths))
    allowance.require(max(size, sum(group.total_byte_size for group in groups)))
    stored = [about.schema.column(j) for j in range(about.num_columns)]
    texts = [column.path for column in stored if column.physical_type == "BYTE_ARRAY"]
    file = pq.ParquetFile(io.BytesIO(data), read_dictionary=texts)
    for batch in file.iter_batches(columns=texts) if texts else ():
        for column in batch.columns:
            if pa.types.is_dictionary(column.type):
                size += pc.sum(pc.binary_length(column.dictionary).take(column.indices)).as_py() or 0
        allowance.require(size)
