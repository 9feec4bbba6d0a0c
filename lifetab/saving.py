"""Write a result whole or not at all."""

import math
import os
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from lifetab.errors import LifeTableError, listed, needs

# A spreadsheet would run text that starts like a formula. An apostrophe in front prevents that.
GUARD = r"'*[=+\-@\t\r]"
_FORMULA = re.compile(GUARD)
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")
_EXCEL_ROWS, _EXCEL_COLUMNS, _EXCEL_LETTERS = 2**20, 2**14, 2**15 - 1


def guarded(value: Any) -> Any:
    """A cell for CSV that a spreadsheet will show as the text it is."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def unguarded(cell: str) -> str:
    """The reverse of `guarded`."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def _flat(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.reset_index(drop=frame.index.names == [None])


def _csv(frame: pd.DataFrame, path: Path) -> None:
    flat = _flat(frame)
    for name in flat.columns:
        if flat[name].dtype.kind == "O":
            flat[name] = flat[name].map(guarded, na_action="ignore")
    flat.rename(columns=guarded).to_csv(path, index=False)


def _parquet(frame: pd.DataFrame, path: Path) -> None:
    frame.to_parquet(path)


def require_sheet(rows: int, columns: int, texts: Iterable[str]) -> None:
    """Refuse what a sheet of a workbook cannot hold."""
    if rows > _EXCEL_ROWS or columns > _EXCEL_COLUMNS:
        raise LifeTableError(
            f"{rows - 1:,} rows of {columns} are more than a sheet holds. Write CSV or Parquet."
        )
    for text in (text for text in texts if _UNWRITABLE.search(text) or len(text) > _EXCEL_LETTERS):
        raise LifeTableError(f"A sheet cannot hold the text {text[:40]!r}. Write CSV or Parquet.")


def _excel(frame: pd.DataFrame, path: Path) -> None:
    flat = _flat(frame)
    texts = (text for _, column in flat.items() if column.dtype.kind == "O" for text in column.unique())
    require_sheet(len(flat) + 1, flat.shape[1], map(str, (*flat.columns, *texts)))
    openpyxl = needs("openpyxl", "excel")
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("lifetab")

    def cell(value: Any) -> Any:
        if pd.isna(value):
            return None
        finite = isinstance(value, int | float) and math.isfinite(value)
        made = openpyxl.cell.WriteOnlyCell(sheet, str(value))  # as a string, a number keeps its last digit
        made.data_type = "n" if finite else "s"  # and so "=1+1" is no formula
        return made

    with path.open("wb") as file:
        sheet.append([cell(name) for name in flat.columns])
        for row in flat.itertuples(index=False):
            sheet.append([cell(value) for value in row])
        book.save(file)


Writer = Callable[[Any, Path], None]
TABLES: dict[str, Writer] = {".csv": _csv, ".parquet": _parquet, ".xlsx": _excel}


def _figure(figure: Any, path: Path) -> None:
    figure.savefig(path, dpi=150)


FIGURES: dict[str, Writer] = dict.fromkeys((".png", ".svg", ".pdf"), _figure)


def require_writable(path: Path, inputs: list[Path], writers: dict[str, Writer]) -> None:
    """Refuse an unknown format, a folder, or a path that is one of the inputs."""
    if path.suffix.lower() not in writers or path.is_dir():
        raise LifeTableError(
            f"{path}: the output must be a file whose name ends in one of {listed(writers)}."
        )
    if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
        raise LifeTableError(f"{path} is an input, and would be overwritten. Choose another name.")


def write(results: dict[Path, Any], tables: dict[str, Writer] = TABLES) -> None:
    """Write tables and figures in the formats of their names' endings. A failure leaves what was there."""
    drafts = {path: path.with_name(f".{os.getpid()}.{path.name}") for path in results}
    try:
        for path, result in results.items():
            (tables | FIGURES)[path.suffix.lower()](result, drafts[path])
        for path, draft in drafts.items():
            draft.replace(path)
    except OSError as error:
        raise LifeTableError(
            f"{path} cannot be written: {error.strerror or error}. Choose another path."
        ) from None
    finally:
        for draft in drafts.values():
            if draft.exists():
                draft.unlink()
