"""Excel workbooks to a grid of cells for each sheet."""

import datetime
import io
import re
import warnings
from collections.abc import Iterator
from typing import Any

import pandas as pd

from lifetab.errors import LifeTableError, is_number, listed, needs, shown
from lifetab.io.formats import numbers
from lifetab.io.formats.grid import Grid, from_rows
from lifetab.io.formats.unpack import is_zip
from lifetab.io.options import Options

_XLS = b"\xd0\xcf\x11\xe0"
Rows = list[tuple[int, list[Any]]]


def recognises(data: bytes) -> bool:
    """Whether this is a workbook, given that it is no other archive."""
    return is_zip(data) or data.startswith(_XLS)


def grids(name: str, data: bytes, options: Options) -> Iterator[Grid]:
    """The chosen sheets, or all that hold anything."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            sheets = dict(_xlsx(data) if is_zip(data) else _xls(data))
    except LifeTableError:
        raise
    except Exception:  # the libraries raise errors of many kinds for a damaged file
        raise LifeTableError(
            f"{name} is a damaged, cut-off or locked workbook. Download or save it again."
        ) from None
    if absent := [sheet for sheet in options.sheets if sheet not in sheets]:
        raise LifeTableError(f"sheet= names {listed(absent)}, but {name} has {listed(sheets)}.")
    several = len(sheets) > 1
    for sheet in options.sheets or list(sheets):
        place = f"{name}, sheet {shown(sheet)}" if several else name
        if rows := sheets.pop(sheet, None):
            mark = options.decimal or _mark_of_text(place, rows)
            texts = ((line, [_text(value, mark) for value in row]) for line, row in rows)
            yield from_rows(place, texts, decimal=mark, sheet=sheet)


def _xlsx(data: bytes) -> Iterator[tuple[str, Rows]]:
    book = needs("openpyxl", "excel").load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # the stated size may be wrong
        rows = enumerate(sheet.iter_rows(), 1)
        yield sheet.title, _filled((line, [_shown(cell) for cell in row]) for line, row in rows)


def _shown(cell: Any) -> Any:
    """A cell's value, with the zeros in front that its format gives an area code."""
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))
    return cell.value


def _xls(data: bytes) -> Iterator[tuple[str, Rows]]:
    xlrd = needs("xlrd", "excel")
    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True)

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return xlrd.error_text_from_code[cell.value] if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    for sheet in book.sheets():
        yield sheet.name, _filled((i + 1, [value(cell) for cell in sheet.row(i)]) for i in range(sheet.nrows))


def _filled(rows: Iterator[tuple[int, list[Any]]]) -> Rows:
    kept = []
    for line, row in rows:
        while row and (row[-1] is None or not str(row[-1]).strip()):
            row.pop()
        if row:
            kept.append((line, row))
    return kept


def _mark_of_text(place: str, rows: Rows) -> str:
    """The decimal mark of numbers that were saved as text. The true numbers are written to match."""
    texts = [(line, cell.strip()) for line, row in rows for cell in row if isinstance(cell, str)]
    cells = pd.Series([text for _, text in texts], [line for line, _ in texts], dtype="string[pyarrow]")
    return numbers.decimal_mark(place, [cells], "", counts=False) if texts else "."


def _text(value: Any, decimal: str) -> str:
    if isinstance(value, datetime.date):
        return value.strftime("%Y-%m-%d")
    if is_number(value):
        return repr(value).removesuffix(".0").replace(".", decimal)
    return "" if value is None else str(value)
