"""Workbooks that are one XML document: OpenDocument, and the "Excel" of .Stat portals (SpreadsheetML)."""

import math
import re
from collections.abc import Iterator
from typing import IO, Any
from xml.etree.ElementTree import Element

from lifetab.errors import LifeTableError
from lifetab.io.formats import markup
from lifetab.io.formats.grid import WIDEST
from lifetab.io.limits import Allowance

Rows = list[tuple[int, list[Any]]]  # each row's number, and its cells as text, numbers or dates


def spreadsheet_ml(name: str, data: bytes, allowance: Allowance) -> Iterator[tuple[str, Rows]]:
    """Each sheet's name and rows."""
    rows: Rows = []
    line = 0
    for element in markup.elements(name, data, "Row", "Worksheet"):
        if element.tag == "Worksheet":
            yield element.get("Name", ""), rows
            rows, line = [], 0
            continue
        line = markup.whole_number(name, element, "Index", line + 1)
        row: list[Any] = []
        position = 0
        for cell in element.iterfind("Cell"):
            position = markup.whole_number(name, cell, "Index", position + 1)
            content = cell.find("Data")
            if content is not None and (text := markup.text_of(content)):
                kind = content.get("Type")
                value = _number(text) if kind == "Number" else text[:10] if kind == "DateTime" else text
                _put(name, row, position - 1, value, 1)
            position += markup.whole_number(name, cell, "MergeAcross", 0)
        if row and "DotStatQuery" not in element[0].get("Formula", ""):  # the portal's hidden button
            rows.append((line, row))
            allowance.require_table(len(rows), len(row))


def open_document(name: str, content: bytes | IO[bytes], allowance: Allowance) -> Iterator[tuple[str, Rows]]:
    """Each sheet's name and rows. Repeated cells are counted before they are made, which libraries omit."""
    rows: Rows = []
    line = 1
    for element in markup.elements(name, content, "table-row", "table"):
        if element.tag == "table":
            yield element.get("name", ""), rows
            rows, line = [], 1
            continue
        row: list[Any] = []
        position = 0
        for cell in element:
            times = markup.whole_number(name, cell, "number-columns-repeated", 1)
            if (value := _value(cell)) != "":
                _put(name, row, position, value, times)
            position += times
        times = markup.whole_number(name, element, "number-rows-repeated", 1)
        if row:
            allowance.require_table(len(rows) + times, len(row))
            rows += ((line + i, row) for i in range(times))
        line += times


def _value(cell: Element) -> Any:
    for space in cell.iter("s"):
        space.text = " "
    text = "\n".join(map(markup.text_of, cell.iterfind("p")))
    if cell.get("value-type") == "date":
        return cell.get("date-value", "")[:10]
    is_code = re.fullmatch(r"0\d+", text)  # a number shown with the zeros in front that an area's code has
    return text if is_code or "value" not in cell.attrib else _number(cell.attrib["value"])


def _number(text: str) -> float | str:
    try:
        return float(text) if math.isfinite(float(text)) else text
    except ValueError:
        return text


def _put(name: str, row: list[Any], position: int, value: Any, times: int) -> None:
    if position + times > WIDEST:
        raise LifeTableError(f"{name} has a row of more than {WIDEST:,} cells. Check the file.")
    row += [""] * (position - len(row)) + [value] * times
