"""Write a result whole or not at all."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from lifetab.errors import LifeTableError, listed

# A spreadsheet would run text that starts like a formula. An apostrophe in front prevents that.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def guarded(value: Any) -> Any:
    """A cell for CSV that a spreadsheet will show as the text it is."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def unguarded(cell: str) -> str:
    """The reverse of `guarded`."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def _csv(frame: pd.DataFrame, path: Path) -> None:
    flat = frame.reset_index(drop=frame.index.names == [None])
    for name in flat.columns:
        if flat[name].dtype.kind == "O":
            flat[name] = flat[name].map(guarded, na_action="ignore")
    flat.rename(columns=guarded).to_csv(path, index=False)


def _parquet(frame: pd.DataFrame, path: Path) -> None:
    frame.to_parquet(path)


_WRITERS: dict[str, Callable[[pd.DataFrame, Path], None]] = {".csv": _csv, ".parquet": _parquet}


def require_writable(path: Path, inputs: list[Path]) -> None:
    """Refuse an unknown format, or a path that is one of the inputs."""
    if path.suffix.lower() not in _WRITERS:
        raise LifeTableError(f"{path}: the output's name must end in one of {listed(_WRITERS)}.")
    if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
        raise LifeTableError(f"{path} is an input, and would be overwritten. Choose another name.")


def write(frame: pd.DataFrame, path: Path) -> None:
    """Write in the format of the name's ending. A failure leaves what was there before."""
    draft = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        _WRITERS[path.suffix.lower()](frame, draft)
        draft.replace(path)
    except OSError as error:
        raise LifeTableError(
            f"{path} cannot be written: {error.strerror or error}. Choose another path."
        ) from None
    finally:
        if draft.exists():
            draft.unlink()
