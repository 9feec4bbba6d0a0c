"""A report with its notes as Markdown, a web page, a workbook or CSV. Users' text stays text in each."""

import html
import re
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from lifetab import saving
from lifetab.errors import needs

_MARKUP = re.compile(r"[\\`*_\[\]<>|&~!#$@:]")
_STYLE = (
    "body{font-family:sans-serif}table{border-collapse:collapse}th,td{padding:.3em .8em;text-align:left;"
    "border-bottom:1px solid #ccc}thead th{border-bottom:2px solid #000;vertical-align:bottom}"
    ".figure{text-align:right}td.figure{white-space:nowrap}dt{font-weight:bold}"
)


class Document(NamedTuple):
    """A frame of text, and the notes on its method."""

    text: pd.DataFrame
    notes: dict[str, str]

    def rows(self) -> tuple[list[list[str]], int]:
        """The headings and the rows, and how many of the columns are keys."""
        index = self.text.index
        keys = [] if index.names == [None] else [index.get_level_values(i) for i in range(index.nlevels)]
        headings = [_capitalized(str(key.name or "")) for key in keys] + list(map(str, self.text.columns))
        cells = [["" if pd.isna(value) is True else str(value) for value in key] for key in keys]
        cells += [column.tolist() for _, column in self.text.items()]
        return [headings, *map(list, zip(*cells, strict=True))], len(keys)


def _capitalized(name: str) -> str:
    return name.capitalize() if name in ("age", "sex", "year", "area") else name


def as_markdown(document: Document) -> str:
    """A table with its columns lined up, and the notes as a list."""

    def escaped(text: str) -> str:
        return _MARKUP.sub(r"\\\g<0>", " ".join(text.split()))

    rows, keys = document.rows()
    rows = [list(map(escaped, row)) for row in rows]
    widths = [max(3, *map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(
        1,
        [":" + "-" * (width - 1) if j < keys else "-" * (width - 1) + ":" for j, width in enumerate(widths)],
    )
    lines = [
        "| "
        + " | ".join(
            cell.ljust(widths[j]) if j < keys else cell.rjust(widths[j]) for j, cell in enumerate(row)
        )
        + " |"
        for row in rows
    ]
    return "\n".join(
        [*lines, "", *(f"- {name}: {escaped(note)}" for name, note in document.notes.items()), ""]
    )


def as_html(document: Document) -> str:
    """A page that needs no other file."""
    (headings, *rows), keys = document.rows()

    def line(tag: str, cells: list[str]) -> str:
        kinds = ["" if j < keys else ' class="figure"' for j in range(len(cells))]
        return (
            "<tr>"
            + "".join(
                f"<{tag}{kind}>{html.escape(cell)}</{tag}>" for kind, cell in zip(kinds, cells, strict=True)
            )
            + "</tr>"
        )

    notes = (
        f"<dt>{html.escape(name)}</dt><dd>{html.escape(note)}</dd>" for name, note in document.notes.items()
    )
    head = '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8"><title>Report</title>'
    head += f"<style>{_STYLE}</style></head>"
    table = [
        "<table><thead>",
        line("th", headings),
        "</thead><tbody>",
        *(line("td", row) for row in rows),
        "</tbody></table>",
    ]
    return "\n".join([head, "<body>", *table, "<dl>", *notes, "</dl></body></html>", ""])


def _workbook(document: Document, path: Path) -> None:
    rows, keys = document.rows()
    saving.require_sheet(len(rows), len(rows[0]), (cell for row in rows for cell in row))
    openpyxl = needs("openpyxl", "excel")
    book = openpyxl.Workbook(write_only=True)
    _sheet(openpyxl, book.create_sheet("Report"), rows, keys)
    _sheet(openpyxl, book.create_sheet("Notes"), [["Method", ""], *map(list, document.notes.items())], 2)
    with path.open("wb") as file:
        book.save(file)


def _sheet(openpyxl: Any, sheet: Any, rows: list[list[str]], keys: int) -> None:
    styles = openpyxl.styles
    for j, (heading, *cells) in enumerate(zip(*rows, strict=True), 1):
        width = max(*map(len, cells), len(heading) / 2.5, *map(len, heading.split() or [""]))
        sheet.column_dimensions[openpyxl.utils.get_column_letter(j)].width = min(width + 3, 90)
    sheet.freeze_panes = "A2"
    aligned = [
        styles.Alignment(horizontal=side, vertical="top", wrap_text=True) for side in ("left", "right")
    ]
    bold, ruled = styles.Font(bold=True), styles.Border(bottom=styles.Side("thin"))
    for i, row in enumerate(rows):
        cells = [openpyxl.cell.WriteOnlyCell(sheet, text) for text in row]
        for j, cell in enumerate(cells):
            cell.data_type, cell.number_format, cell.alignment = (
                "s",
                "@",
                aligned[j >= keys],
            )  # never a formula
            if i == 0:
                cell.font, cell.border = bold, ruled
        sheet.append(cells)


def _written(form: Any) -> saving.Writer:
    def write(document: Document, path: Path) -> None:
        path.write_text(form(document), encoding="utf-8")

    return write


def _csv(document: Document, path: Path) -> None:
    saving.TABLES[".csv"](document.text, path)


REPORTS: dict[str, saving.Writer] = {
    ".md": _written(as_markdown),
    ".html": _written(as_html),
    ".xlsx": _workbook,
    ".csv": _csv,
}
