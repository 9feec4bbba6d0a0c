"""Text to a grid of cells, whatever parts them.

Arrow reads the body in blocks. Python reads both ends, where the titles and notes are, and any block whose
rows are not all alike.
"""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from lifetab import progress
from lifetab.errors import LifeTableError
from lifetab.frame import threads
from lifetab.io import account, arrays
from lifetab.io.formats.grid import (
    WIDEST,
    Grid,
    NumberedRows,
    Piece,
    from_pieces,
    piece,
    pieces_of,
    ragged_piece,
)
from lifetab.io.limits import Allowance

_SEPARATORS = "\t;|,~^: "  # of two that fit about as well, the first is taken
_SAMPLE = 100_000  # bytes from which the separator is judged
_END, _BLOCK = 2**15, 2**21  # bytes at each end, and in each block between
_LONGEST = 2**24  # bytes in a line
_NUMBER = re.compile(r"[-+]?\.?\d[\d.,' ]*(?:[eE][-+]?\d+| [a-z]{1,3})?|:")


class _Block(NamedTuple):
    start: int
    end: int
    line: int  # the number of its first line
    lines: int


def grid(name: str, data: bytes, allowance: Allowance, separator: str | None = None) -> Grid:
    """The cells of a CSV file or the like, which is in UTF-8."""
    sample = _text(data[:_SAMPLE])
    declared = re.match(rb'"?sep ?= ?([^"\r\n])"?[^\n]{0,999}\n', data, re.IGNORECASE)
    separator = separator or (declared[1].decode("latin-1") if declared else _separator(sample))
    account.note(name, f"It is text, with {separator!r} between the cells.")
    blocks = _blocks(name, data, declared.end() if declared else 0, allowance)
    if separator == " ":
        padded = _is_padded(sample)
        slow, fast = partial(_aligned, padded=padded), partial(_aligned_block, name, data, padded)
    else:
        slow, fast = partial(_rows, name, separator=separator), partial(_block, data, separator)
        if len(blocks) > 2:
            body = _text(data[blocks[1].start : blocks[1].start + _END])
            widths = Counter(line.count(separator) for line in re.sub(r'"[^"\n]*"', "", body).split("\n"))
            allowance.require_table(sum(block.lines for block in blocks), widths.most_common(1)[0][0] + 1)
    pieces = _pieces(name, data, blocks, slow, fast)
    return from_pieces(name, pieces, allowance, separator=separator, unended=not data.endswith(b"\n"))


def _text(data: bytes) -> str:
    return data.decode(errors="ignore").replace("\r\n", "\n").replace("\r", "\n")


def _blocks(name: str, data: bytes, start: int, allowance: Allowance) -> list[_Block]:
    """Runs of whole lines: a short one at each end, and long ones between."""
    blocks: list[_Block] = []
    line, tail = 1 + (start > 0), len(data) - _END
    while start < len(data):
        target = len(data) if start >= tail else min(start + (_BLOCK if blocks else _END), tail)
        end = data.find(b"\n", target) + 1 or len(data)
        lines = int(np.count_nonzero(np.frombuffer(data, np.uint8, min(end - start, _LONGEST), start) == 10))
        if end - start > _LONGEST:
            raise LifeTableError(f"{name}, line {line + lines} is too long for a table. Check the file.")
        blocks.append(_Block(start, end, line, lines))
        start, line = end, line + lines
        allowance.require_table(line, 1)
    return blocks


def _pieces(
    name: str,
    data: bytes,
    blocks: list[_Block],
    slow: Callable[[Iterator[str], int], NumberedRows],
    fast: Callable[[_Block], Piece | None],
) -> Iterator[Piece]:
    pool = ThreadPoolExecutor(threads.count())
    try:
        tried = {block: pool.submit(fast, block) for block in blocks[1:-1]}
        sizes = [(block, (block.end - block.start) / 1e6) for block in blocks]
        pending: list[_Block] = []  # blocks that end inside quotation marks, and so are read with the next
        quotes = 0
        for block in progress.shown_over(sizes, len(data) / 1e6, f"Reading {name}", "MB"):
            found = tried.pop(block).result() if block in tried else None
            if found is not None and not pending:
                yield found
                continue
            pending.append(block)
            quotes += data.count(b'"', block.start, block.end)
            if block is blocks[-1] or quotes % 2 == 0:
                lines = (line for part in pending for line in _lines(_text(data[part.start : part.end])))
                yield from pieces_of(name, slow(lines, pending[0].line))
                pending = []
    finally:
        pool.shutdown(cancel_futures=True)


def _arrow_columns(data: bytes, block: _Block, width: int, **parsing: object) -> list[pa.Array] | None:
    """A block's cells, if each of its lines is one row of this width."""
    names = [str(j) for j in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(data).slice(block.start, block.end - block.start)),
            pyarrow.csv.ReadOptions(use_threads=False, block_size=2 * _LONGEST, column_names=names),
            pyarrow.csv.ParseOptions(ignore_empty_lines=False, **parsing),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except (pa.ArrowInvalid, ValueError):
        return None
    return (
        [column.chunk(0) for column in table.combine_chunks().columns] if len(table) == block.lines else None
    )


def _block(data: bytes, separator: str, block: _Block) -> Piece | None:
    first = data[block.start : data.find(b"\n", block.start)]
    last = data[max(data.rfind(b"\n", block.start, block.end - 1), block.start) : block.end]
    if last.count(b'"') % 2 or not separator.isascii():
        return None
    width = re.sub(rb'"[^"]*"', b"", first).count(separator.encode()) + 1
    columns = _arrow_columns(data, block, width, delimiter=separator) if width <= WIDEST else None
    if columns is None or any(map(_has_spaced_quote, columns)):
        return None
    return piece(np.arange(block.line, block.line + block.lines), columns)


def _has_spaced_quote(column: pa.Array) -> bool:
    """Whether a quoted cell follows a space, after which Arrow takes the marks for letters."""
    return bool(
        (arrays.letters(column) == ord('"')).any()
        and pc.any(pc.match_substring_regex(column, '^ +"')).as_py()
    )


def _lines(text: str) -> Iterator[str]:
    return (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", text))


def _separator(text: str) -> str:
    """The character that sets a number apart on the most lines."""
    lines = [re.sub(r'"([^"]*)"', _unquoted, line) for line in text.split("\n")[:1000]]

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


def _rows(name: str, lines: Iterator[str], first: int, separator: str) -> NumberedRows:
    current = ""

    def remembered() -> Iterator[str]:
        nonlocal current
        for current in lines:  # noqa: UP028  (the line is kept for a second try)
            yield current

    reader = csv.reader(remembered(), delimiter=separator, skipinitialspace=True, strict=True)
    while True:
        before = reader.line_num
        try:
            yield first + before, next(reader)
        except StopIteration:
            return
        except csv.Error as error:
            too_long = len(current) > csv.field_size_limit()
            if reader.line_num > before + 1 or "expected after" not in str(error) or too_long:
                raise LifeTableError(
                    f"{name}, line {first + before}: a quotation mark is not closed, or a cell is far too "
                    "long. The file may be cut off; correct the line or download it again."
                ) from None
            # Notes often quote a phrase without doubling the marks.
            yield first + before, next(csv.reader([current], delimiter=separator, skipinitialspace=True))


def _is_padded(sample: str) -> bool:
    """Whether cells are parted by two spaces or more, so that a label may hold one."""
    lines = [line.strip() for line in sample.split("\n") if re.search(r"\d", line)]
    return sum("  " in line for line in lines) > 0.9 * len(lines) and any(
        re.search(r"\d [^\W\d]", line) for line in lines[-len(lines) // 2 :]
    )


def _aligned(lines: Iterator[str], first: int, padded: bool) -> NumberedRows:
    """Cells parted by spaces."""
    cell = re.compile(r'"[^"]*"|\S+(?: \S+)*' if padded else r'"[^"]*"|\S+')
    for number, line in enumerate(lines, first):
        yield number, [found.strip('"') for found in cell.findall(line)]


def _aligned_block(name: str, data: bytes, padded: bool, block: _Block) -> Piece | None:
    if data.find(b'"', block.start, block.end) >= 0:
        return None
    columns = _arrow_columns(data, block, 1, delimiter="\x1f", quote_char=False)
    if columns is None or not pc.all(pc.string_is_ascii(columns[0])).as_py():
        return None
    lines = pc.ascii_trim_whitespace(columns[0])
    rows = pc.split_pattern_regex(lines, r"\s{2,}|\t") if padded else pc.ascii_split_whitespace(lines)
    return ragged_piece(name, np.arange(block.line, block.line + block.lines), rows)
