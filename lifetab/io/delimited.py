"""CSV files, with commas, semicolons, tabs or bars between the cells."""

import csv
import io

import numpy as np
import pandas as pd

from lifetab.errors import LifeTableError, shown
from lifetab.io.source import Source, is_measure, tidy_sex, usual_names
from lifetab.io.write import unguarded

_MISSING = ("", ".", "na", "nan", "n/a", "null")


def read(name: str, text: str, decimal: str | None) -> Source:
    """The file's rows, indexed by line number until they are typed."""
    separator = max(",;\t|", key=text.lstrip().partition("\n")[0].count)
    cells = _cells(name, text, separator)
    measures = [column for column in cells.columns if is_measure(column) and column != "basis"]
    decimal = decimal or _decimal_mark(name, cells[measures], separator)
    typed = {
        column: _numbers(name, cells[column], decimal)
        if column in measures
        else _labels(cells[column], decimal)
        for column in cells.columns
    }
    return Source(name, tidy_sex(pd.DataFrame(typed).reset_index(drop=True)))


def _cells(name: str, text: str, separator: str) -> pd.DataFrame:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    rows = {}
    try:
        for row in reader:
            if "".join(row).strip():
                rows[reader.line_num] = [cell.strip() for cell in row]
    except csv.Error as error:
        raise LifeTableError(f"{name}, line {reader.line_num}: {error}. Check the quotation marks.") from None
    header = rows.pop(min(rows)) if rows else []
    named = [i for i, cell in enumerate(header) if cell]
    names = usual_names(name, [unguarded(header[i]) for i in named])
    if not rows:
        raise LifeTableError(f"{name} has a header but no rows. Download or save it again.")
    for line, row in rows.items():
        if len(row) <= named[-1] or any(row[len(header) :]):
            raise LifeTableError(
                f"{name}, line {line}: {len(row)} cells for {len(header)} columns. Correct the line."
            )
    return pd.DataFrame([[row[i] for i in named] for row in rows.values()], index=list(rows), columns=names)


def _decimal_mark(name: str, cells: pd.DataFrame, separator: str) -> str:
    """The mark that some number shows to be the decimal one, since it cannot part thousands."""
    values = pd.Series(pd.unique(cells.to_numpy().ravel()), dtype=object)
    for mark, other in (".,", ",."):
        has = values[values.str.contains(rf"\d\{mark}|\{mark}\d")]
        if not has.str.fullmatch(rf"-?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+(?:\{other}\d+)?").all():
            return mark
        if has.str.count(rf"\{mark}").gt(1).any():
            return other
    unclear = values[values.str.contains(r"\d[.,]\d")]
    if separator == "," and not unclear.str.contains(",").any():
        return "."
    for value in unclear:
        raise LifeTableError(
            f"{name}: {shown(value)} may have a decimal or a thousands mark. Pass decimal='.' or ','."
        )
    return "."


def _parsed(cells: pd.Series, decimal: str) -> tuple[pd.Series, pd.Series]:
    """The cells as numbers, and which of them are neither a number nor missing."""
    thousands = "[" + ("," if decimal == "." else ".") + " \u00a0\u202f']"
    grouped = cells.str.fullmatch(rf"-?\d{{1,3}}(?:{thousands}\d{{3}})+(?:\{decimal}\d*)?")
    plain = cells.mask(grouped, cells.str.replace(thousands, "", regex=True))
    valid = plain.str.fullmatch(rf"[-+]?(?:(?:\d+\{decimal}?\d*|\{decimal}\d+)(?:[eE][-+]?\d+)?|inf)")
    numbers = plain.str.replace(",", ".").where(valid, "nan").to_numpy(dtype=object).astype(float)
    whole = plain.str.fullmatch(r"-?\d{1,15}").all()
    typed = pd.Series(numbers.astype(np.int64) if whole else numbers, index=cells.index)
    return typed, ~valid & ~cells.str.lower().isin(_MISSING)


def _numbers(name: str, cells: pd.Series, decimal: str) -> pd.Series:
    numbers, bad = _parsed(cells, decimal)
    for line in cells.index[bad]:
        raise LifeTableError(
            f"{name}, line {line}: {shown(cells[line])} in the column {shown(cells.name)} is not a number. "
            "Correct it, or leave the cell empty."
        )
    return numbers


def _labels(cells: pd.Series, decimal: str) -> pd.Series:
    """Numbers if that loses nothing: "01" and "NA" may be codes of places."""
    numbers, bad = _parsed(cells, decimal)
    if bad.any() or cells.str.match(r"0\d").any() or (numbers.isna() & (cells != "")).any():
        return cells.map(unguarded).where(cells != "")
    return numbers
