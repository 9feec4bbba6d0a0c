"""The tables of a web page, which some offices export under the name of a workbook."""

import re
from html.parser import HTMLParser

from lifetab.io.formats.grid import WIDEST
from lifetab.io.limits import Allowance

_TALLEST = 10_000  # rows that one cell may span


class _Tables(HTMLParser):
    """Gathers rows. A cell that spans rows is repeated in each, and text between tables is a row."""

    def __init__(self, allowance: Allowance) -> None:
        super().__init__()
        self.allowance = allowance
        self.rows: list[tuple[int, list[str]]] = []
        self.row: list[str] = []
        self.text: list[str] = []
        self.span: tuple[int, int] | None = None  # the columns and rows of the cell that is open
        self.above: dict[int, tuple[str, int]] = {}  # by column, a text from above and its rows to come
        self.hidden, self.has_table = "", False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        style = (dict(attrs).get("style") or "").replace(" ", "")
        if not self.hidden and (
            tag in ("script", "style", "sup") or (tag == "span" and "display:none" in style)
        ):
            self.hidden = tag  # a footnote's mark, or a key for sorting
        self.hidden = "" if tag in ("td", "th", "tr") else self.hidden
        if tag in ("td", "th"):
            self.end_cell()
            given = {
                key: int(value) for key, value in attrs if re.fullmatch(r"[0-9]{1,9}", value or "") and value
            }
            self.span = min(given.get("colspan", 1), WIDEST), min(given.get("rowspan", 1), _TALLEST)
            self.has_table = True
        elif tag in ("tr", "table") or (self.span is None and tag in ("p", "br", "div", "h1", "h2", "h3")):
            self.end_row()
        elif tag == "br":
            self.text.append(" ")

    def handle_endtag(self, tag: str) -> None:
        self.hidden = "" if tag == self.hidden else self.hidden
        if tag in ("tr", "table", "caption", "title"):
            self.end_row()
        elif tag in ("td", "th"):
            self.end_cell()

    def handle_data(self, data: str) -> None:
        if not self.hidden:
            self.text.append(data)

    def fill_from_above(self) -> None:
        while (j := len(self.row)) in self.above:
            text, left = self.above.pop(j)
            self.row.append(text)
            if left > 1:
                self.above[j] = text, left - 1

    def end_cell(self) -> None:
        text, self.text = " ".join("".join(self.text).split()), []
        if self.span is not None:
            self.fill_from_above()
            for i in range(max(min(self.span[0], WIDEST + 1 - len(self.row)), 1)):
                self.row.append("" if i else text)
                if self.span[1] > 1:
                    self.above[len(self.row) - 1] = self.row[-1], self.span[1] - 1
        elif text:
            self.rows.append((len(self.rows) + 1, [text]))
        self.span = None

    def end_row(self) -> None:
        self.end_cell()
        if self.row:
            self.fill_from_above()
            self.rows.append((len(self.rows) + 1, self.row))
            self.allowance.require_table(len(self.rows), len(self.row))
        self.row = []


def rows(data: bytes, allowance: Allowance) -> list[tuple[int, list[str]]]:
    """The page's rows, numbered from 1; none if it has no table."""
    parser = _Tables(allowance)
    try:
        parser.feed(data.decode())
    except AssertionError:  # how the parser reports a declaration that it does not know
        return []
    parser.end_row()
    return parser.rows if parser.has_table else []
