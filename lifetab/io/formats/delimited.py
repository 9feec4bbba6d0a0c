"""Text to a grid of cells, whatever parts them."""

import csv
import re
from collections.abc import Iterator

from lifetab.errors import LifeTableError
from lifetab.io.formats.grid import Grid, from_rows

_SEPARATORS = "\t;|,~^: "  # of two that fit about as well, the first is taken
_SAMPLE = 100_000  # characters from which the separator is judged
_NUMBER = re.compile(r"[-+]?\.?\d[\d.,' ]*(?:[eE][-+]?\d+| [a-z]{1,3})?|:")


def grid(name: str, text: str) -> Grid:
    """The cells of a CSV file or the like."""
    declared = re.match(r'"?sep ?= ?(.)"?.*\n', text, re.IGNORECASE)
    separator = declared[1] if declared and declared[1] != '"' else _separator(text)
    rows = _aligned(text) if separator == " " else _rows(name, text, separator)
    rows = (row for row in rows if not declared or row[0] > 1)
    return from_rows(name, rows, separator=separator, unended=not text.endswith("\n"))


def _lines(text: str) -> Iterator[str]:
    return (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", text))


def _separator(text: str) -> str:
    """The character that sets a number apart on the most lines."""
    lines = [re.sub(r'"([^"]*)"', _unquoted, line) for line in text[:_SAMPLE].split("\n")[:1000]]

    def score(separator: str) -> int:
        rows = (line.split(separator) for line in lines if separator in line)
        numbers = [sum(bool(_NUMBER.fullmatch(cell.strip())) for cell in row) for row in rows]
        return sum(n > (separator == " ") for n in numbers)  # a sentence may hold one number

    scores = {separator: score(separator) for separator in _SEPARATORS}
    if not any(re.search(r"[^\d],|,[^\d]", line) for line in lines):  # commas only ever inside numbers
        scores[","] = 0
    if not max(scores.values()):
        return max(",\t;|", key=lines[0].count)
    return next(separator for separator, n in scores.items() if n >= 0.6 * max(scores.values()))


def _unquoted(match: re.Match[str]) -> str:
    return " 0 " if _NUMBER.fullmatch(match[1].strip()) else "text"


def _rows(name: str, text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    current = ""

    def lines() -> Iterator[str]:
        nonlocal current
        for current in _lines(text):  # noqa: UP028  (the line is kept for a second try)
            yield current

    reader = csv.reader(lines(), delimiter=separator, skipinitialspace=True, strict=True)
    while True:
        line = reader.line_num + 1
        try:
            yield line, next(reader)
        except StopIteration:
            return
        except csv.Error as error:
            if reader.line_num > line or "expected after" not in str(error):
                raise LifeTableError(
                    f"{name}, line {line}: a quotation mark is not closed, or a cell is far too long. "
                    "The file may be cut off; correct the line or download it again."
                ) from None
            # Notes often quote a phrase without doubling the marks.
            yield line, next(csv.reader([current], delimiter=separator, skipinitialspace=True))


def _aligned(text: str) -> Iterator[tuple[int, list[str]]]:
    """Cells parted by spaces: by two or more, if the file has such, so that a label may hold one."""
    sample = [line.strip() for line in text[:_SAMPLE].split("\n") if re.search(r"\d", line)]
    padded = sum("  " in line for line in sample) > 0.9 * len(sample) and any(
        re.search(r"\d [^\W\d]", line) for line in sample[-len(sample) // 2 :]
    )
    cell = re.compile(r'"[^"]*"|\S+(?: \S+)*' if padded else r'"[^"]*"|\S+')
    for number, line in enumerate(_lines(text), 1):
        yield number, [found.strip('"') for found in cell.findall(line)]
