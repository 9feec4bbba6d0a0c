"""Excel's own workbooks, through python-calamine, openpyxl and xlrd."""

import io
import re
import zipfile
from collections.abc import Iterable, Iterator
from importlib.util import find_spec
from typing import Any

from lifetab.errors import needs
from lifetab.io.formats.xml_sheets import Rows
from lifetab.io.limits import Allowance

_DENSE_CELLS = 20_000_000  # calamine holds a sheet's whole rectangle, at 32 bytes a cell
_PADDED_CODES = re.compile(rb'formatCode="00+"')


def xlsx(data: bytes, allowance: Allowance) -> Iterator[tuple[str, Rows]]:
    """Each sheet's name and rows. Calamine is several times as fast, and also opens Strict Open XML."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        strict = b"purl.oclc.org/ooxml" in archive.read("xl/workbook.xml")
        padded = "xl/styles.xml" in archive.namelist() and _PADDED_CODES.search(archive.read("xl/styles.xml"))
        # Only openpyxl shows the zeros in front of a code, and reads a sheet without filling its gaps.
        fast = (strict or (find_spec("python_calamine") and not padded)) and _is_compact(archive, allowance)
    if strict and not fast:
        allowance.require(int(allowance.left) + 1)
    sheets = _by_calamine(data) if fast else _by_openpyxl(data)
    return ((name, _filled(rows, allowance)) for name, rows in sheets)


def _is_compact(archive: zipfile.ZipFile, allowance: Allowance) -> bool:
    """Whether each sheet fits in memory as a rectangle, with every shared text copied into its cells."""
    parts = [name for name in archive.namelist() if name.lower().endswith(".xml")]
    shared = (archive.read(name) for name in parts if "sharedstrings" in name.lower())
    longest = max((len(text) for part in shared for text in part.split(b"si>")), default=0)
    for content in map(archive.read, parts):
        if b"sheetData" in content:
            places = re.findall(rb"""\sr\s*=\s*["']([A-Za-z]*)(\d+)""", content)
            height = max((int(row[:12]) for row in {row for _, row in places}), default=content.count(b"row"))
            width = max((_column(letters) for letters in {letters for letters, _ in places}), default=0)
            copied = longest * len(re.findall(rb"""t\s*=\s*["']s["']""", content))
            if height * (width or 2**14) > _DENSE_CELLS or copied > max(allowance.limit, 2**30):
                return False
    return True


def _column(letters: bytes) -> int:
    """The number of a column such as "AB"."""
    return sum((letter - 64) * 26**i for i, letter in enumerate(reversed(letters[:9].upper())))


def _by_calamine(data: bytes) -> Iterator[tuple[str, Iterable[list[Any]]]]:
    calamine = needs("python_calamine", "excel")
    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
    for sheet in book.sheets_metadata:
        if sheet.typ == calamine.SheetTypeEnum.WorkSheet:
            yield sheet.name, book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)


def _by_openpyxl(data: bytes) -> Iterator[tuple[str, Iterable[list[Any]]]]:
    book = needs("openpyxl", "excel").load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # the stated size may be wrong
        yield sheet.title, ([_shown(cell) for cell in row] for row in sheet.iter_rows())


def _shown(cell: Any) -> Any:
    """A cell's value, with the zeros in front that its format gives an area code."""
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))
    return cell.value


def xls(data: bytes, allowance: Allowance) -> Iterator[tuple[str, Rows]]:
    """Each sheet's name and rows, from the format of Excel 97 to 2003."""
    xlrd = needs("xlrd", "excel")
    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True)

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return xlrd.error_text_from_code[cell.value] if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    for sheet in book.sheets():
        rows = ([value(cell) for cell in sheet.row(i)] for i in range(sheet.nrows))
        yield sheet.name, _filled(rows, allowance)


def _filled(rows: Iterable[list[Any]], allowance: Allowance) -> Rows:
    kept = []
    for line, row in enumerate(rows, 1):
        while row and (row[-1] is None or (isinstance(row[-1], str) and not row[-1].strip())):
            row.pop()
        if row:
            kept.append((line, row))
        allowance.require_table(line, 0)
        allowance.require_table(len(kept), len(row))
    return kept
