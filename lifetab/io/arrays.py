"""Arrow's arrays of text, worked on a chunk at a time and on several threads."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lifetab.core import Ints, Mask
from lifetab.frame import threads


def arrow(cells: pd.Series) -> pa.ChunkedArray:
    """A column of text as Arrow holds it."""
    array = pa.array(cells.array if isinstance(cells.dtype, pd.ArrowDtype) else cells.to_numpy(dtype=object))
    return (array if isinstance(array, pa.ChunkedArray) else pa.chunked_array([array])).cast(pa.string())


def as_cells(array: pa.Array | pa.ChunkedArray, index: pd.Index) -> pd.Series:
    """The reverse of `arrow`."""
    return pd.Series(pd.arrays.ArrowExtensionArray(array), index=index, copy=False)


def as_mask(array: pa.Array | pa.ChunkedArray) -> Mask:
    """Arrow's booleans as NumPy's."""
    return np.array(array.to_numpy(zero_copy_only=False), dtype=bool)


def _offsets(chunk: pa.Array) -> Ints:
    return np.frombuffer(chunk.buffers()[1], np.int32, len(chunk) + 1, 4 * chunk.offset)


def lengths(chunk: pa.Array) -> Ints:
    """The number of bytes in each cell."""
    return np.diff(_offsets(chunk)) if len(chunk) else np.empty(0, dtype=np.int32)


def letters(chunk: pa.Array) -> np.ndarray:
    """The bytes of all the cells, not copied. Those beyond ASCII are negative."""
    if not len(chunk):
        return np.empty(0, dtype=np.int8)
    return np.frombuffer(chunk.buffers()[2] or b"", np.int8)[slice(*_offsets(chunk)[[0, -1]])]


def _each(array: pa.ChunkedArray, work: Callable) -> list:
    chunks = array.chunks or [pa.array([], array.type)]
    if len(array) < threads.WORTHWHILE:
        return [work(chunk) for chunk in chunks]
    results = {}
    threads.for_each(lambda i: results.update({i: work(chunks[i])}), range(len(chunks)))
    return [results[i] for i in range(len(chunks))]


def by_chunk(array: pa.ChunkedArray, work: Callable[[pa.Array], np.ndarray]) -> np.ndarray:
    """The results for all the chunks, end to end."""
    return np.concatenate(_each(array, work))


def encoded(array: pa.ChunkedArray) -> tuple[Ints, pa.Array]:
    """Each cell's position among the distinct ones, and those in the order in which they come."""
    parts = _each(array, pc.dictionary_encode)
    whole = pc.dictionary_encode(pa.concat_arrays([part.dictionary for part in parts]))
    places = np.split(whole.indices.to_numpy(), np.cumsum([len(part.dictionary) for part in parts]))
    codes = [own.take(part.indices.to_numpy()) for own, part in zip(places, parts, strict=False)]
    return np.concatenate(codes), whole.dictionary


def picked(frame: pd.DataFrame, rows: Ints) -> pd.DataFrame:
    """A few rows of a frame of cells, given in order. Arrow's own `take` would first join all the chunks."""
    found = {}
    for name, cells in frame.items():
        chunks = arrow(cells).chunks
        starts = np.cumsum([0, *map(len, chunks)])
        parts = np.split(rows, np.searchsorted(rows, starts[1:]))
        taken = [
            chunk.take(own - start)
            for chunk, own, start in zip(chunks, parts, starts, strict=False)
            if len(own)
        ]
        found[name] = pd.arrays.ArrowExtensionArray(pa.concat_arrays(taken or [pa.array([], pa.string())]))
    return pd.DataFrame(found, frame.index[rows])
