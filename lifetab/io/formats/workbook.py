"""Workbooks of any kind to a grid of cells for each sheet."""

import datetime
import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd

from lifetab.errors import LifeTableError, is_number, listed, shown
from lifetab.io import account
from lifetab.io.formats import excel, numbers, xml_sheets
from lifetab.io.formats.grid import Grid, from_rows
from lifetab.io.formats.unpack import is_open_document, is_zip
from lifetab.io.formats.xml_sheets import Rows
from lifetab.io.limits import Allowance
from lifetab.io.options import Options

_XLS = b"\xd0\xcf\x11\xe0"


def recognises(data: bytes) -> bool:
    """Whether this is a workbook that is not plain XML, given that it is no other archive."""
    return is_zip(data) or data.startswith(_XLS)


def sheets(name: str, data: bytes, allowance: Allowance) -> list[tuple[str, Rows]]:
    """Each sheet's name and rows."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            if is_open_document(data):
                with zipfile.ZipFile(io.BytesIO(data)) as archive, archive.open("content.xml") as content:
                    return list(xml_sheets.open_document(name, content, allowance))
            return list((excel.xlsx if is_zip(data) else excel.xls)(data, allowance))
    except (LifeTableError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # the libraries raise errors of many kinds, and calamine's panic is no Exception
        raise LifeTableError(
            f"{name} is a damaged, cut-off or locked workbook. Download or save it again."
        ) from None


def grids(
    name: str, found: Iterable[tuple[str, Rows]], allowance: Allowance, options: Options
) -> Iterator[Grid]:
    """The chosen sheets, or all that hold anything."""
    by_name = dict(found)
    account.note(name, f"It is a workbook, with the sheets {listed(by_name, 8)}.")
    if absent := [sheet for sheet in options.sheets if sheet not in by_name]:
        raise LifeTableError(f"sheet= names {listed(absent)}, but {name} has {listed(by_name)}.")
    several = len(by_name) > 1
    for sheet in options.sheets or list(by_name):
        place = f"{name}, sheet {shown(sheet)}" if several else name
        if rows := by_name.pop(sheet, None):
            allowance.require_table(len(rows), max(len(row) for _, row in rows))
            mark = options.decimal or _mark_of_text(place, rows)
            texts = ((line, [_text(value, mark) for value in row]) for line, row in rows)
            yield from_rows(place, texts, allowance, decimal=mark, sheet=sheet)


def _mark_of_text(place: str, rows: Rows) -> str:
    """The decimal mark of numbers that were saved as text. The true numbers are written to match."""
    texts = {cell: line for line, row in reversed(rows) for cell in row if isinstance(cell, str)}
    cells = pd.Series([text.strip() for text in texts], list(texts.values()), dtype=object).sort_index()
    return numbers.decimal_mark(place, [cells], "", counts=False) if texts else "."


def _text(value: Any, decimal: str) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, float) or is_number(value):
        return repr(value).removesuffix(".0").replace(".", decimal)
    if isinstance(value, datetime.date):
        return value.strftime("%Y-%m-%d")
    return "" if value is None else str(value)
