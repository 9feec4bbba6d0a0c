"""From the bytes of a file to grids of cells. The kind of file is known from its content."""

from collections.abc import Iterator

import pandas as pd

from lifetab.io import account
from lifetab.io.formats import (
    delimited,
    json_stat,
    markup,
    parquet,
    pc_axis,
    text,
    web_page,
    workbook,
    xml_sheets,
    xtbml,
)
from lifetab.io.formats.grid import Grid, from_rows
from lifetab.io.limits import Allowance
from lifetab.io.options import Options
from lifetab.io.source import NoAges


def tables(name: str, data: bytes, allowance: Allowance, options: Options) -> Iterator[Grid | pd.DataFrame]:
    """The tables in one file that is no archive."""
    if parquet.recognises(data):
        account.note(name, "It is a Parquet file.")
        yield parquet.load(name, data, allowance)
        return
    if workbook.recognises(data):
        yield from workbook.grids(name, workbook.sheets(name, data, allowance), allowance, options)
        return
    data = text.as_utf8(name, data, options.encoding)
    if root := markup.root(data):
        yield from _marked_up(name, data, root, allowance, options)
    elif json_stat.recognises(data):
        yield from json_stat.grids(name, data, allowance)
    elif pc_axis.recognises(data):
        yield pc_axis.grid(name, data, allowance)
    else:
        found = [delimited.grid(name, data, allowance, options.separator)]
        del data  # neither the text nor the cells are held longer than they are needed
        yield found.pop()


def _marked_up(name: str, data: bytes, root: str, allowance: Allowance, options: Options) -> Iterator[Grid]:
    if root == "workbook":
        yield from workbook.grids(name, xml_sheets.spreadsheet_ml(name, data, allowance), allowance, options)
    elif root == "document" and b"opendocument.spreadsheet" in data[: 2**16]:
        yield from workbook.grids(name, xml_sheets.open_document(name, data, allowance), allowance, options)
    elif root == "xtbml":
        yield xtbml.grid(name, data, allowance, options)
    elif rows := web_page.rows(data, allowance):
        account.note(name, "It is a web page with a table.")
        yield from_rows(name, rows, allowance)
    else:
        raise NoAges(
            f"{name} is a web page or XML with no table that can be read. Download it again, as CSV."
        )
