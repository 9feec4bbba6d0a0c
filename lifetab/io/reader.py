"""`read()`: recognise each file, read it, and join the results."""

import os
from pathlib import Path

import pandas as pd

from lifetab.errors import LifeTableError, require_choice
from lifetab.frame.keys import By, as_list
from lifetab.io import delimited, hmd, parquet, text
from lifetab.io.join import join
from lifetab.io.source import Source, indexed


def read(*paths: str | os.PathLike[str], by: By = None, decimal: str | None = None) -> pd.DataFrame:
    """Read CSV, Parquet or Human Mortality Database files into a frame ready for `.lt.table()`.

    Files with different columns, such as deaths and exposures, are joined on their keys and age.
    Files with the same columns, such as a table for each sex, are stacked.

    Parameters
    ----------
    *paths : str or path
        The kind of each file is recognised from its content.
    by : name or list of names, optional
        Columns that tell populations apart, besides `year` and `sex`.
    decimal : {".", ","}, optional
        The decimal mark, for a file that does not show whether "1.234" has one.

    Returns
    -------
    DataFrame
        Indexed by `by`, `year` and `sex`, where the files have them, and `age`.
    """
    if not paths:
        raise LifeTableError("read() needs at least one file.")
    if decimal is not None:
        require_choice("decimal", decimal, (".", ","))
    return indexed(join([_read_one(path, decimal) for path in paths]), as_list(by))


def _read_one(path: str | os.PathLike[str], decimal: str | None) -> Source:
    if not isinstance(path, str | os.PathLike):
        raise LifeTableError(f"read() takes the paths of files, one per argument, not {type(path).__name__}.")
    name = os.fspath(path)
    try:
        data = Path(name).expanduser().read_bytes()
    except OSError as error:
        raise LifeTableError(f"{name}: {error.strerror}. Check the path.") from None
    if data.startswith(b"PAR1"):
        return parquet.read(name, data)
    content = text.decode(name, data)
    return hmd.read(name, content) if hmd.recognises(content) else delimited.read(name, content, decimal)
