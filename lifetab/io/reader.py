"""`read()`: recognise each file, clean its rows, and join the results."""

import os
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import pandas as pd
import pyarrow as pa

from lifetab.accessor import Frame
from lifetab.errors import LifeTableError, listed, warn
from lifetab.frame import By, as_list, name_of
from lifetab.io import account, agencies, formats, layout
from lifetab.io.formats import frames, unpack
from lifetab.io.formats.grid import Grid
from lifetab.io.layout.figures import has_numbers
from lifetab.io.limits import MAX_BYTES, Allowance
from lifetab.io.options import Options
from lifetab.io.rows import cleaned
from lifetab.io.rows.ages import with_ladder
from lifetab.io.rows.index import indexed
from lifetab.io.rows.join import joined
from lifetab.io.rows.stack import stacked
from lifetab.io.source import NoAges, Source
from lifetab.prepare import icd


def read(
    *paths: str | os.PathLike[str] | pd.DataFrame,
    by: By = None,
    measure: str | Sequence[str | None] | None = None,
    columns: Mapping[Any, str] | None = None,
    causes: str | Mapping[str, str | Sequence[str]] | None = None,
    unknown: str = "warn",
    per: float | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | Sequence[str] | None = None,
    scale: float | None = None,
    separator: str | None = None,
    header_lines: int | Sequence[int] | None = None,
    last_line: int | None = None,
    values: Hashable | Sequence[Hashable] | None = None,
    age_labels: Mapping[Any, str | float | None] | None = None,
    max_bytes: float = MAX_BYTES,
) -> Frame:
    """Read mortality files, as agencies publish them, into a frame ready for `.lt.table()`.

    Files with different measures, such as deaths and population, are joined on their keys, in the age
    groups that they share. Files with the same measures, such as a table for each sex, are stacked.
    Most files need no argument; where one is needed, the error names it.

    Parameters
    ----------
    *paths : str, path or DataFrame
        Text files, workbooks, PC-Axis, JSON-stat, XTbML or Parquet, plain or in gzip or zip. The kind is
        recognised from the content. A DataFrame in any layout is cleaned like a file.
    by : name or list of names, optional
        Columns that tell populations apart, besides those that are found.
    measure : str or list, optional
        What a file holds if it does not say: "deaths", "population", "mx", ... A list has one for each path.
    columns : dict, optional
        New names for headings, such as `{"D": "deaths", "agecat": "age"}`. Whatever its heading,
        the third column can be called `"column_3"`.
    causes : dict or str, optional
        From a file by cause, the columns `deaths_<cause>` to make, as ICD-10 ranges or the file's own
        labels: `{"cancer": "C00-C97"}`. "chapters" makes one for each chapter of ICD-10.
    unknown : {"warn", "spread", "drop"}
        Counts of unknown age are left out with a warning, spread pro rata, or left out.
    per : float, optional
        The number of people that the file's rates are for.
    decimal : {".", ","}, optional
        The decimal mark, for a file that does not show whether "1.234" has one.
    encoding : str, optional
        The code page of a text file, if it is not found or is found wrongly.
    sheet : str or list, optional
        The sheets of a workbook to read. By default, all that have ages.
    scale : float, optional
        How many people a count of one stands for, such as 1000. It outranks what the file says.
    separator : str, optional
        The character between the cells of a text file, if it is not found.
    header_lines : int or list, optional
        The lines that hold the headings, counted from 1 as in an editor or a spreadsheet. `[]` for none.
    last_line : int, optional
        The last line to read, where another table follows.
    values : name or list of names, optional
        The headings of the columns that hold the numbers to read.
    age_labels : dict, optional
        What labels or codes mean, such as `{1: "0-4", 99: "total"}`. With None, a label's rows are left out.
    max_bytes : float
        The most that one path may hold when unpacked; 1 GiB by default. The other limits rise with it.

    Returns
    -------
    DataFrame
        Indexed by the files' keys, then `year` and `sex` where they have them, then `age`.
    """
    if not paths:
        raise LifeTableError("read() needs at least one file.")
    options = Options(
        by=as_list(by),
        columns={} if columns is None else columns,
        causes=icd.cause_list(causes),
        per=per,
        scale=scale,
        decimal=decimal,
        encoding=encoding,
        sheets=as_list(sheet),
        unknown=unknown,
        max_bytes=max_bytes,
        separator=separator,
        header_lines=None if header_lines is None else as_list(header_lines),
        last_line=last_line,
        values=as_list(values),
        age_labels={} if age_labels is None else age_labels,
    )
    listed_measures = pd.api.types.is_list_like(measure)
    measures: list[Any] = as_list(measure) if listed_measures else [measure] * len(paths)
    if len(measures) != len(paths):
        raise LifeTableError(
            f"measure= lists {len(measures)} for {len(paths)} files. Give one for each, or None."
        )
    insists = listed_measures or len(paths) == 1
    try:
        return _read(paths, [replace(options, measure=its, insists=insists) for its in measures])
    except MemoryError:
        pass  # the error is raised once the half-read tables have been let go
    finally:
        pa.default_memory_pool().release_unused()
    raise LifeTableError(
        f"There is not enough memory to read {' and '.join(_name(path, i) for i, path in enumerate(paths))}. "
        "Download it in parts, such as by year, and read each by itself."
    )


def _name(path: Any, position: int) -> str:
    if isinstance(path, pd.DataFrame):
        return f"the DataFrame in place {position + 1}" if position else "the DataFrame"
    if not isinstance(path, str | os.PathLike):
        raise LifeTableError(
            f"read() takes the paths of files or DataFrames, one per argument, not {type(path).__name__}."
        )
    return str(os.fspath(path))


def _read(paths: Sequence[Any], each: list[Options]) -> pd.DataFrame:
    options = each[0]
    found: list[Source | pd.DataFrame] = []
    for i, path in enumerate(paths):
        found += _sources(path, Allowance(_name(path, i), options.max_bytes), each[i])
    if len(found) == 1 and isinstance(found[0], pd.DataFrame):
        return found[0]
    sources = stacked([_with_measures(item, options) for item in found])
    del found
    pa.default_memory_pool().release_unused()
    sources = [cleaned(sources.pop(0), options) for _ in range(len(sources))]
    source = reduce(joined, sorted(sources, key=lambda source: "deaths" not in source.measures))
    del sources
    _require_asked(source, options)
    result = indexed(source)
    account.note(
        "The result",
        f"It has {len(result):,} rows, the index {listed(result.index.names)} "
        f"and the columns {listed(result.columns)}.",
    )
    return result


def _sources(path: Any, allowance: Allowance, options: Options) -> list[Source | pd.DataFrame]:
    """All that one path holds by age. Notes and other files beside that are passed over."""
    found: list[Source | pd.DataFrame] = []
    refusals, skipped = [], []
    for name, tables in _files(path, allowance, options):
        try:
            for table in tables:
                try:
                    found += _parts(name, table, allowance, options, saved=table is not path)
                except NoAges as refusal:
                    is_table = isinstance(table, Grid) and has_numbers(table)
                    refusals.append((not is_table, str(refusal)))
                    skipped += [table.name] if is_table else []
                    account.note(table.name if isinstance(table, Grid) else name, "Left out: it has no ages.")
        except NoAges as refusal:
            refusals.append((True, str(refusal)))
    if not found:
        empty = (True, f"{allowance.name} is empty. Download or save it again.")
        raise LifeTableError(min(refusals, key=lambda refusal: refusal[0], default=empty)[1])
    if skipped:
        warn(
            f"No ages were found beside the numbers in {'; '.join(skipped[:5])}, so they are left out. "
            "Name the column of ages with columns=, or choose sheets with sheet=."
        )
    return found


def _files(
    path: Any, allowance: Allowance, options: Options
) -> Iterator[tuple[str, Iterator[Grid | pd.DataFrame]]]:
    if isinstance(path, pd.DataFrame):
        yield allowance.name, iter([path])
        return
    files = list(unpack.files(allowance.name, allowance))[::-1]
    while files:  # so that each file's bytes can go once it is parsed
        yield files[-1][0], formats.tables(*files.pop(), allowance, options)


def _parts(
    name: str, table: Grid | pd.DataFrame, allowance: Allowance, options: Options, saved: bool
) -> Sequence[Source | pd.DataFrame]:
    if isinstance(table, pd.DataFrame):
        if frames.is_ready(table):
            return [table if saved else table.copy()]
        part = frames.part(name, table if saved else table.copy(), allowance, options, saved)
        if isinstance(part, Source):
            return [part]
        table = part
    try:
        for agency, reader in () if options.states_layout else agencies.READERS.items():
            if sources := reader(table, options):
                account.note(table.name, f"It has the layout of {agency}.")
                return [_renamed(source, options.columns) for source in sources]
        made = {key: options.columns[key] for key in ("group", "section", "sheet") if key in options.columns}
        return [_renamed(source, made) for source in layout.read(table, options)]
    except LifeTableError as error:
        if isinstance(error, NoAges) or table.name == name or options.sheets or not table.sheet:
            raise
        raise LifeTableError(f"{error} To read only some of the sheets, name them with sheet=.") from None


def _renamed(source: Source, names: Mapping[str, str]) -> Source:
    if not names:
        return source
    frame = source.frame.rename(columns=names)
    if not frame.columns.is_unique or "age" not in frame.columns:
        raise LifeTableError(
            f"columns= would give {source.name} the columns {listed(frame.columns)}. Check it."
        )
    keys, spare = (tuple(names.get(str(key), key) for key in own) for own in (source.keys, source.spare_keys))
    return source.with_rows(frame, keys=keys, spare_keys=spare)


def _with_measures(item: Source | pd.DataFrame, options: Options) -> Source:
    source = frames.source("a saved table", item, options) if isinstance(item, pd.DataFrame) else item
    source = source if source.frame.empty else with_ladder(source, options)
    if source.frame.empty or not source.measures:
        raise LifeTableError(
            f"{source.name} has no deaths, population or rates by age. Name its columns with columns=."
        )
    return source


def _require_asked(source: Source, options: Options) -> None:
    names = source.frame.columns
    if absent := [name for name in options.by if name not in names]:
        raise LifeTableError(f"by= names {listed(absent)}, but {source.name} has {listed(names)}.")
    if absent := [cause for cause in options.causes if name_of("deaths", cause) not in names]:
        raise LifeTableError(f"causes= asks for {listed(absent)}, but {source.name} has no rows by cause.")
