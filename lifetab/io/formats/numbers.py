"""Cells of text to numbers.

Arrow converts the cells that are digits alone. The others are looked at once for each distinct one.
"""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lifetab.core import Ints, Mask
from lifetab.errors import LifeTableError, shown, warn
from lifetab.io import columns, vocabulary
from lifetab.io.arrays import arrow, as_mask, by_chunk, encoded, lengths, letters
from lifetab.io.formats.grid import Grid
from lifetab.saving import GUARD

DASHES = ("-", "\u2013", "\u2014")
NUMBER = r"[-+]?(?:[.,]?\d[\d.,' ]*(?:[eE][-+]?\d+)?|inf)"
_FLAG = r"(\d)(?: ?\*+| [beprBEPR]{1,3}|[EFpr]| ?\([A-Za-z]+\)| ?\[[a-z]\])$"
_SAMPLE = 2_000  # cells of each column that are searched first for the decimal mark
_EXACT_DIGITS = 15  # a float holds whole numbers of this length exactly
_FEW_FAULTS = 0.05  # a column with more cells than this that are no numbers is not one of numbers


def _plain(array: pa.Array) -> pa.Array:
    """The cells with ordinary digits and spaces, and no footnote marks."""
    if not as_mask(pc.string_is_ascii(array)).all():
        array = pc.replace_substring_regex(array, "[\u00b9\u00b2\u00b3\u2020]+$", "")
        array = pc.utf8_normalize(array, "NFKC")
        array = pc.replace_substring(pc.replace_substring(array, "\u2212", "-"), "\u2019", "'")
        if _matches(array, r".*[^\P{Nd}0-9].*").any():
            array = pa.array([vocabulary.with_plain_digits(cell) for cell in array.to_pylist()], pa.string())
    return pc.replace_substring_regex(array, _FLAG, r"\1")


def _matches(array: pa.Array, pattern: str) -> Mask:
    return as_mask(pc.match_substring_regex(array, f"^(?:{pattern})$"))


def _is_missing(array: pa.Array) -> Mask:
    marks = pa.array(["", *DASHES, *vocabulary.known("missing")], pa.string())
    return as_mask(pc.is_in(pc.utf8_lower(array), marks)) | _matches(array, r"< ?\d{1,2}")


def _are_digits(array: pa.ChunkedArray, mark: str = "") -> Mask:
    """Which cells are digits alone, but for one `mark`."""

    def of_chunk(chunk: pa.Array) -> Mask:
        own = letters(chunk)
        if own.min(initial=ord("0")) >= ord("0") and own.max(initial=0) <= ord("9"):
            return lengths(chunk) > 0
        return as_mask(
            pc.ascii_is_decimal(pc.replace_substring(chunk, mark, "", max_replacements=1) if mark else chunk)
        )

    return by_chunk(array, of_chunk)


def _has(array: pa.ChunkedArray, mark: str) -> bool:
    return any((letters(chunk) == ord(mark)).any() for chunk in array.chunks)


def _cast(array: pa.ChunkedArray, kind: pa.DataType, decimal: str = ".") -> np.ndarray:
    def of_chunk(chunk: pa.Array) -> np.ndarray:
        return pc.cast(
            chunk if decimal == "." else pc.replace_substring(chunk, decimal, "."), kind
        ).to_numpy()

    return by_chunk(array, of_chunk)


def _others(array: pa.ChunkedArray, simple: Mask) -> tuple[Ints, pa.Array]:
    """The cells that are not simple, as positions among their distinct texts."""
    codes, texts = encoded(array.filter(pa.array(~simple)))
    return codes, _plain(texts)


def kinds(cells: pd.Series) -> tuple[Mask, Mask]:
    """Which cells look like numbers, and which are empty or have a sign for a missing one."""
    array = arrow(cells)
    mark = next((mark for mark in ".," if _has(array[:_SAMPLE], mark)), "")
    is_number, is_missing = _are_digits(array, mark), np.zeros(len(array), dtype=bool)
    if (rest := ~is_number).any():
        codes, texts = _others(array, is_number)
        is_number[rest], is_missing[rest] = _matches(texts, NUMBER)[codes], _is_missing(texts)[codes]
    return is_number, is_missing


def decimal_mark(name: str, cells: list[pd.Series], separator: str, counts: bool) -> str:
    """The mark that some number shows to be the decimal one, since it cannot part thousands."""
    arrays = [arrow(column) for column in cells]
    for length in (_SAMPLE, None):
        array = pa.chunked_array([chunk for whole in arrays for chunk in whole[:length].chunks], pa.string())
        digits = _are_digits(array)
        if digits.all():
            continue
        codes, texts = _others(array, digits)
        is_number = _matches(texts, NUMBER)
        marked = is_number & _matches(texts, r".*[.,].*")
        if mark := _shown_mark(texts.filter(pa.array(marked))):
            return mark
    if digits.all() or not marked.any():
        return "."
    # A file with commas between its cells has no decimal commas, but may have points between thousands.
    longest = pc.max(pc.binary_length(array.filter(pa.array(digits)))).as_py() or 0
    thousands = counts and (digits.any() or (is_number & ~marked).any()) and longest < 4
    if separator == "," and (counts if _matches(texts, ".*,.*")[marked].all() else not thousands):
        return "."
    row, column = int(np.flatnonzero(~digits)[marked[codes].argmax()]), pd.concat(cells)
    raise LifeTableError(
        f"{name}, line {column.index[row]}: {shown(column.iloc[row])} may have a decimal or a thousands "
        "mark. Pass decimal='.' or ','."
    )


def _shown_mark(values: pa.Array) -> str | None:
    for mark, other in (".,", ",."):
        has = _matches(values, rf".*\{mark}.*")
        grouped = _matches(values, rf"-?[1-9]\d{{0,2}}(?:(?:\{mark}\d\d)*\{mark}\d{{3}})+(?:\{other}\d+)?")
        first = _matches(values, rf".*\{mark}.*\{other}.*")
        if (has & ~grouped & ~first).any():
            return mark
        if (grouped & _matches(values, rf".*\{mark}.*[.,].*")).any():
            return other
    return None


def _parsed(array: pa.Array, decimal: str) -> tuple[np.ndarray, Mask]:
    """The cells as numbers, NaN for the others, and which of them are numbers."""
    thousands = "[" + ("," if decimal == "." else ".") + " ']"
    grouped = _matches(
        array, rf"-?[1-9]\d{{0,2}}(?:(?:{thousands}\d\d)*{thousands}\d{{3}})+(?:\{decimal}\d*)?"
    )
    if grouped.any():
        array = pc.if_else(pa.array(grouped), pc.replace_substring_regex(array, thousands, ""), array)
    if _matches(array, rf"-?\d{{1,{_EXACT_DIGITS}}}").all():
        return np.array(pc.cast(array, pa.int64())), np.ones(len(array), dtype=bool)
    valid = _matches(array, rf"[-+]?(?:(?:\d+\{decimal}?\d*|\{decimal}\d+)(?:[eE][-+]?\d+)?|inf)")
    text = pc.if_else(pa.array(valid), pc.replace_substring(array, ",", "."), pa.scalar("nan"))
    return np.array(pc.cast(text, pa.float64())), valid


def converted(cells: pd.Series, decimal: str) -> tuple[np.ndarray, Mask]:
    """The cells as numbers, whole ones if they all are, and which are neither numbers nor signs for none."""
    array = arrow(cells)
    mark = decimal if _has(array, decimal) else ""
    simple, faulty = _are_digits(array, mark), np.zeros(len(array), dtype=bool)
    whole = max((lengths(chunk).max(initial=0) for chunk in array.chunks), default=0) <= _EXACT_DIGITS
    if simple.all():
        return _cast(array, pa.int64() if whole and not mark else pa.float64(), mark or "."), faulty
    values, easy = np.empty(len(array)), array.filter(pa.array(simple))
    values[simple] = _cast(easy, pa.float64(), mark or ".")
    whole = whole and not _has(easy, decimal)
    codes, texts = _others(array, simple)
    others, valid = _parsed(texts, decimal)
    values[~simple], faulty[~simple] = others[codes], (~valid & ~_is_missing(texts))[codes]
    return values.astype(np.int64) if whole and others.dtype.kind == "i" else values, faulty


def numbers(name: str, cells: pd.Series, heading: str, decimal: str = ".") -> pd.Series:
    """A column of counts or estimates. A suppressed one is NaN, and so is a rare cell that is no number."""
    values, faulty = converted(cells, decimal)
    if count := np.count_nonzero(faulty):
        row = int(faulty.argmax())
        fault = (
            f"{name}, line {cells.index[row]}: {shown(cells.iloc[row][:80])} in the column "
            f"{shown(heading)} is not a number."
        )
        if count > _FEW_FAULTS * len(cells):
            raise LifeTableError(f"{fault} Correct it, or choose the columns of numbers with values=.")
        warn(f"{fault} It is read as missing, as are {count - 1} more such cells. Correct them.")
    return pd.Series(values, index=cells.index, copy=False)


def published(grid: Grid, cells: pd.Series, heading: str, decimal: str | None) -> pd.Series:
    """A column that an agency wrote with decimal points, and a spreadsheet may have saved with commas."""
    mark = grid.decimal
    if mark is None and _has(arrow(cells), ","):
        mark = decimal or decimal_mark(grid.name, [cells], grid.separator, counts=True)
    return numbers(grid.name, cells, heading, mark or ".")


def labels(cells: pd.Series, decimal: str | None = ".") -> pd.Series:
    """Numbers if that loses nothing, and else text: "01", "1.10" and "NA" may be codes of places."""
    if columns.is_coded(cells):
        codes, distinct = columns.factorized(cells)
        array = pa.array(distinct.to_numpy(dtype=object), pa.string(), from_pandas=True).fill_null("")
    else:
        codes, array = encoded(arrow(cells))
    filled = as_mask(pc.greater(pc.binary_length(array), 0))
    if (_parsed(array[:9], decimal or ".")[1] == filled[:9]).all():
        values, valid = _parsed(array, decimal or ".")
        is_code = _matches(array, r"0\d.*|\+.*|\d{16,}" if decimal else r"0\d.*|\+.*|\d{16,}|.*[^\d].*")
        if (valid == filled).all() and not is_code.any() and len(np.unique(values)) == len(values):
            return pd.Series(values[codes], index=cells.index, copy=False)
    if pc.any(pc.starts_with(array, "'")).as_py():
        array = pc.replace_substring_regex(array, f"^'({GUARD})", r"\1")
    if not as_mask(pc.string_is_ascii(array)).all():
        array = pa.array([vocabulary.composed(text) for text in array.to_pylist()], pa.string())
    texts = pc.if_else(pa.array(filled), array, pa.scalar(None, pa.string()))
    return columns.from_codes(codes, pd.Index(texts.to_pandas()), cells.index)
