"""`read()`: recognise each file, clean its rows, and join the results."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from lifetab.accessor import Frame
from lifetab.errors import LifeTableError, listed, warn
from lifetab.frame import By, as_list, name_of
from lifetab.frame.gate import has_basis
from lifetab.frame.measures import BASES
from lifetab.frame.schema import require_cause_name
from lifetab.io import agencies, layout
from lifetab.io.agencies import hmd
from lifetab.io.formats import delimited, parquet, text, unpack, workbook
from lifetab.io.formats.grid import Grid
from lifetab.io.layout.header import has_numbers
from lifetab.io.options import MAX_BYTES, Options
from lifetab.io.rows import join
from lifetab.io.rows.ages import with_ages
from lifetab.io.rows.causes import widened
from lifetab.io.rows.keys import with_keys
from lifetab.io.rows.unknown import without_unknown
from lifetab.io.source import NoAges, Source

_HALF_A_COHORT = 0.62  # of those aged 1; a real fall in births is rarely this steep


def read(
    *paths: str | os.PathLike[str],
    by: By = None,
    measure: str | Sequence[str | None] | None = None,
    columns: Mapping[str, str] | None = None,
    causes: Mapping[str, str | Sequence[str]] | None = None,
    unknown: str = "warn",
    per: float | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | Sequence[str] | None = None,
    max_bytes: float = MAX_BYTES,
) -> Frame:
    """Read mortality files, as agencies publish them, into a frame ready for `.lt.table()`.

    Files with different measures, such as deaths and population, are joined on their keys, in the age
    groups that they share. Files with the same measures, such as a table for each sex, are stacked.
    Most files need no argument; where one is needed, the error names it.

    Parameters
    ----------
    *paths : str or path
        Text, Excel or Parquet files, plain or in gzip or zip. The kind is recognised from the content.
    by : name or list of names, optional
        Columns that tell populations apart, besides those that are found.
    measure : str or list, optional
        What a file holds if it does not say: "deaths", "population", "mx", ... A list has one for each path.
    columns : dict, optional
        New names for headings, such as `{"D": "deaths", "agecat": "age"}`.
    causes : dict, optional
        From a file by cause, the columns `deaths_<cause>` to make, as ICD-10 ranges or the file's own
        labels: `{"cancer": "C00-C97"}`.
    unknown : {"warn", "spread", "drop"}
        Counts of unknown age are left out with a warning, spread pro rata, or left out.
    per : float, optional
        The number of people that the file's rates are for.
    decimal : {".", ","}, optional
        The decimal mark, for a file that does not show whether "1.234" has one.
    encoding : str, optional
        For text that is not UTF-8, UTF-16 or Latin-1.
    sheet : str or list, optional
        The sheets of a workbook to read. By default, all that have ages.
    max_bytes : float
        The most that one path may hold when unpacked; 1 GiB by default.

    Returns
    -------
    DataFrame
        Indexed by the files' keys, then `year` and `sex` where they have them, then `age`.
    """
    if not paths:
        raise LifeTableError("read() needs at least one file.")
    options = Options(
        as_list(by), columns or {}, causes or {}, per, decimal, encoding, as_list(sheet), unknown, max_bytes
    )
    for cause in options.causes:
        require_cause_name(str(cause))
    listed_measures = pd.api.types.is_list_like(measure)
    measures: list[Any] = as_list(measure) if listed_measures else [measure] * len(paths)
    if len(measures) != len(paths):
        raise LifeTableError(
            f"measure= lists {len(measures)} for {len(paths)} files. Give one for each, or None."
        )
    found: list[Source | pd.DataFrame] = []
    for path, its in zip(paths, measures, strict=True):
        found += _sources(path, replace(options, measure=its, insists=listed_measures or len(paths) == 1))
    if len(found) == 1 and isinstance(found[0], pd.DataFrame):
        return found[0]
    sources = [
        parquet.source("a Parquet file", item, options) if isinstance(item, pd.DataFrame) else item
        for item in found
    ]
    del found
    cleaned = [_cleaned(source, options) for source in join.stacked(sources)]
    cleaned.sort(key=lambda source: "deaths" not in source.measures)
    return _indexed(reduce(join.joined, cleaned), options)


def _sources(path: Any, options: Options) -> list[Source | pd.DataFrame]:
    """All that one path holds by age. Notes and other files beside that are passed over."""
    if not isinstance(path, str | os.PathLike):
        raise LifeTableError(f"read() takes the paths of files, one per argument, not {type(path).__name__}.")
    allowance = unpack.Allowance(os.fspath(path), options.max_bytes)
    found: list[Source | pd.DataFrame] = []
    refusals, skipped = [], []
    for part in _parts(allowance, options):
        try:
            found += _tables(part, options) if isinstance(part, Grid) else [part]
        except NoAges as refusal:
            refusals.append(refusal)
            if isinstance(part, Grid) and has_numbers(part):
                skipped.append(part.name)
    if not found:
        raise LifeTableError(
            str(refusals[0]) if refusals else f"{allowance.name} is empty. Download or save it again."
        )
    if skipped:
        warn(
            f"No ages were found beside the numbers in {'; '.join(skipped[:5])}, so they are left out. "
            "Name the column of ages with columns=, or choose sheets with sheet=."
        )
    return found


def _parts(allowance: unpack.Allowance, options: Options) -> Iterator[Grid | Source | pd.DataFrame]:
    for name, data in unpack.files(allowance.name, allowance):
        if data.startswith(b"PAR1"):
            frame = parquet.load(name, data, allowance)
            yield frame if parquet.is_ready(frame) else parquet.part(name, frame, options)
        elif workbook.recognises(data):
            yield from workbook.grids(name, data, options)
        else:
            content = text.decode(name, data, options.encoding)
            yield hmd.read(name, content) if hmd.recognises(content) else delimited.grid(name, content)


def _tables(grid: Grid, options: Options) -> list[Source]:
    for reader in agencies.READERS:
        if sources := reader(grid, options):
            return [_renamed(source, options.columns) for source in sources]
    return layout.read(grid, options)


def _renamed(source: Source, names: Mapping[str, str]) -> Source:
    keys = tuple(names.get(str(key), key) for key in source.keys)
    return source.with_rows(source.frame.rename(columns=names), keys=keys)


def _cleaned(source: Source, options: Options) -> Source:
    if source.frame.empty or not source.measures:
        raise LifeTableError(
            f"{source.name} has no deaths, population or rates by age. Name its columns with columns=."
        )
    source = with_ages(widened(with_keys(source, options.by), options.causes))
    source = without_unknown(source, options.unknown)
    for name in ("deaths", "population") if "basis" not in source.frame.columns else ():
        missing = source.frame[name].isna().to_numpy() if name in source.measures else np.empty(0)
        if missing.any():
            warn(
                f"{source.line(int(missing.argmax()))}: {name!r} is suppressed or missing here and in "
                f"{missing.sum() - 1} more rows, and is NaN."
            )
    _check_infants(source)
    return source


def _check_infants(source: Source) -> None:
    frame = source.frame
    if "population" in frame.columns and "basis" not in frame.columns:
        infants, next_group = (frame[(frame["age"] == age) & (frame["n"] <= 4)] for age in (0, 1))
        first, second = ((rows["population"] / rows["n"]).sum() for rows in (infants, next_group))
        if len(infants) == len(next_group) and 0 < first < _HALF_A_COHORT * second and second > 500:
            warn(
                f"{source.name} has only {first / second:.0%} as many people aged 0 as aged 1. If its "
                "population is by year of birth, that is half a cohort, and infant mortality would double. "
                "Use population by age."
            )


def _indexed(source: Source, options: Options) -> pd.DataFrame:
    frame = source.frame
    if absent := [name for name in options.by if name not in frame.columns]:
        raise LifeTableError(f"by= names {listed(absent)}, but {source.name} has {listed(frame.columns)}.")
    if absent := [cause for cause in options.causes if name_of("deaths", cause) not in frame.columns]:
        raise LifeTableError(f"causes= asks for {listed(absent)}, but {source.name} has no rows by cause.")
    empty = [key for key in source.keys if frame[key].isna().all()]
    keys = [key for key in source.keys if key not in empty]
    n = frame["n"]
    frame = frame.drop(columns=[*empty, "n"])
    if source.states_widths:
        frame.insert(0, "n", n)
    if (frame["age"] % 1 == 0).all():
        frame["age"] = frame["age"].astype(np.int64)
    if has_basis(frame):
        frame["basis"] = pd.Categorical(frame["basis"], BASES)
    return frame.set_index([*keys, "age"]).sort_index(kind="stable")
