"""Cells of text to numbers."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lifetab.core import Mask
from lifetab.errors import LifeTableError, shown
from lifetab.io import words
from lifetab.io.formats.grid import Grid
from lifetab.io.write import unguarded

DASHES = ("-", "\u2013", "\u2014")
NUMBER = r"[-+]?(?:[.,]?\d[\d.,' ]*(?:[eE][-+]?\d+)?|inf)"
_FLAG = r"(\d)(?: ?\*+| [beprBEPR]{1,3}| ?\([A-Za-z]+\)| ?\[[a-z]\])$"


def _plain(cells: pd.Series) -> pa.Array:
    """The cells with ordinary digits and spaces, and no footnote marks."""
    array = pa.array(cells, pa.large_string())
    if not pc.all(pc.string_is_ascii(array)).as_py():
        array = pc.replace_substring_regex(array, "[\u00b9\u00b2\u00b3\u2020]+$", "")
        array = pc.utf8_normalize(array, "NFKC")
        array = pc.replace_substring(pc.replace_substring(array, "\u2212", "-"), "\u2019", "'")
    if _matches(array, r".*[^\d]").any():
        array = pc.replace_substring_regex(array, _FLAG, r"\1")
    return array


def _matches(array: pa.Array, pattern: str) -> Mask:
    return np.asarray(pc.match_substring_regex(array, f"^(?:{pattern})$"), dtype=bool)


def _is_missing(array: pa.Array) -> Mask:
    marks = pa.array(["", *DASHES, *words.vocabulary("missing")], pa.large_string())
    return np.asarray(pc.is_in(pc.utf8_lower(array), marks), dtype=bool) | _matches(array, r"< ?\d{1,2}")


def kinds(cells: pd.Series) -> tuple[Mask, Mask]:
    """Which cells look like numbers, and which are empty or have a sign for a missing one."""
    array = _plain(cells)
    return _matches(array, NUMBER), _is_missing(array)


def decimal_mark(name: str, columns: list[pd.Series], separator: str, counts: bool) -> str:
    """The mark that some number shows to be the decimal one, since it cannot part thousands."""
    cells = pd.concat(columns)
    array = _plain(cells)
    is_number = _matches(array, NUMBER)
    marked = is_number & _matches(array, r".*[.,].*")
    values = array.filter(marked)
    for mark, other in (".,", ",."):
        has = _matches(values, rf".*\{mark}.*")
        grouped = _matches(values, rf"-?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+(?:\{other}\d+)?")
        first = _matches(values, rf".*\{mark}.*\{other}.*")
        if (has & ~grouped & ~first).any():
            return mark
        if (grouped & _matches(values, rf".*\{mark}.*[.,].*")).any():
            return other
    if not marked.any():
        return "."
    # A file with commas between its cells has no decimal commas, but may have points between thousands.
    bare = array.filter(is_number & ~marked)
    thousands = counts and len(bare) and not _matches(bare, r"\d{4,}").any()
    if separator == "," and (counts if _matches(values, ".*,.*").all() else not thousands):
        return "."
    row = int(marked.argmax())
    raise LifeTableError(
        f"{name}, line {cells.index[row]}: {shown(cells.iloc[row])} may have a decimal or a thousands mark. "
        "Pass decimal='.' or ','."
    )


def _parsed(array: pa.Array, decimal: str) -> tuple[np.ndarray, Mask]:
    """The cells as numbers, NaN for the others, and which of them are numbers."""
    thousands = "[" + ("," if decimal == "." else ".") + " ']"
    grouped = _matches(
        array, rf"-?[1-9]\d{{0,2}}(?:(?:{thousands}\d\d)*{thousands}\d{{3}})+(?:\{decimal}\d*)?"
    )
    if grouped.any():
        array = pc.if_else(grouped, pc.replace_substring_regex(array, thousands, ""), array)
    if _matches(array, r"-?\d{1,15}").all():
        return np.array(pc.cast(array, pa.int64())), np.ones(len(array), dtype=bool)
    valid = _matches(array, rf"[-+]?(?:(?:\d+\{decimal}?\d*|\{decimal}\d+)(?:[eE][-+]?\d+)?|inf)")
    text = pc.if_else(valid, pc.replace_substring(array, ",", "."), pa.scalar("nan", pa.large_string()))
    return np.array(pc.cast(text, pa.float64())), valid


def numbers(name: str, cells: pd.Series, heading: str, decimal: str = ".") -> pd.Series:
    """A column of counts or estimates. A suppressed one is NaN."""
    array = _plain(cells)
    values, valid = _parsed(array, decimal)
    if not valid.all():
        for row in np.flatnonzero(~valid & ~_is_missing(array))[:1]:
            raise LifeTableError(
                f"{name}, line {cells.index[row]}: {shown(cells.iloc[row][:80])} in the column "
                f"{shown(heading)} is not a number. Correct it, or leave the cell empty."
            )
    return pd.Series(values, index=cells.index)


def published(grid: Grid, cells: pd.Series, heading: str, decimal: str | None) -> pd.Series:
    """A column that an agency wrote with decimal points, and a spreadsheet may have saved with commas."""
    mark = grid.decimal
    if mark is None and cells.str.contains(",", regex=False).any():
        mark = decimal or decimal_mark(grid.name, [cells], grid.separator, counts=True)
    return numbers(grid.name, cells, heading, mark or ".")


def labels(cells: pd.Series, decimal: str | None = ".") -> pd.Series:
    """Numbers if that loses nothing, and else text: "01", "1.10" and "NA" may be codes of places."""
    codes, distinct = pd.factorize(cells)
    array = pa.array(distinct, pa.large_string())
    filled = ~_matches(array, "")
    values, valid = _parsed(array, decimal or ".")
    is_code = _matches(array, r"0\d.*|\+.*|\d{16,}" if decimal else r"0\d.*|\+.*|\d{16,}|.*[^\d].*")
    if (valid == filled).all() and not is_code.any() and len(np.unique(values)) == len(values):
        return pd.Series(values[codes], index=cells.index)
    texts = pd.Index([unguarded(text) if text else np.nan for text in array.to_pylist()])
    return pd.Series(texts.take(codes), index=cells.index)
