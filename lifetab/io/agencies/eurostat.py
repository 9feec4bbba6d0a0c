"""Eurostat's bulk TSV, its SDMX-CSV, and the CSV of its former data explorer."""

import re
import string
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lifetab.errors import LifeTableError, listed, warn
from lifetab.io import arrays, columns, limits, words
from lifetab.io.ages.wording import OPEN_LABELS
from lifetab.io.columns import each_distinct
from lifetab.io.formats import numbers
from lifetab.io.formats.grid import Grid
from lifetab.io.layout.units import times
from lifetab.io.options import Options
from lifetab.io.rows.intervals import OPEN_END
from lifetab.io.source import Source, require_ages

_DATASETS = {
    "deaths": r"demo_(?:r_)?mage[cr]|hlth_cd_aro",
    "population": r"demo_(?:r_)?(?:pjan|d2jan)|proj_\d\d[nr]p",
    "ex": r"demo_(?:r_)?mli?f?expe?c?",
}
_INDICATORS = {"DEATHRATE": "mx", "PROBDEATH": "qx", "PROBSURV": "px", "SURVIVORS": "lx", "NUMBERDYING": "dx"}
_INDICATORS |= {"PYLIVED": "Lx", "TOTPYLIVED": "Tx", "LIFEXP": "ex"}
_SCALES = {"nr": 1, "number": 1, "per": 1, "person": 1, "yr": 1, "year": 1, "ths": 1000, "thousand": 1000}
_ABOUT_THE_FILE = ("dataflow", "last update", "structure", "structure_id", "structure_name", "action")
_FLAGS = " |@" + string.ascii_letters
_NOT_KEYS = (*_ABOUT_THE_FILE, "freq", "unit", "indic_de")
# In the codes of causes, a letter stands for all its categories, and a few groups have names.
_RANGES = {"A": "A00-A99", "B": "B00-B99", "C": "C00-C97", "E": "E00-E89", "F": "F01-F99", "H": "H00-H95"}
_RANGES |= {letter: f"{letter}00-{letter}99" for letter in "GIJLMNOQR"}
_RANGES |= {"K": "K00-K92", "P": "P00-P96", "V": "V01-V99", "ACC": "V01-X59,Y85-Y86"}
_RANGES |= {"TOXICO": "F11-F16,F18-F19", "RHEUM": "M05-M06", "ARTHRO": "M15-M19", "COV19": "U08-U10", "U": ""}


def read(grid: Grid, options: Options) -> list[Source]:
    """The measure is known from the data set's code, which some forms have only in the file's name."""
    is_bulk = re.search(r"\\time(?:_period)?$", grid.head[0][0], re.IGNORECASE)
    rows = _bulk(grid, options) if is_bulk else _long(grid, options)
    if rows is None:
        return []
    require_ages(grid.name, "age" in rows.columns)
    dataset = " ".join(rows[name].iloc[0] for name in ("dataflow", "structure_id") if name in rows.columns)
    dataset = (dataset or Path(grid.name).name).lower()
    ages = each_distinct(rows["age"], _age)
    only_totals = all(map(words.is_total, ages.array.categories))
    require_ages(grid.name, not only_totals, "Download it again, with ages besides the total.")
    if "mager" in dataset:
        warn(
            f"{grid.name} has deaths by the age reached in the year. A life table needs completed years: "
            f"demo_magec."
        )

    keys = [name for name in rows.columns if name not in (*_NOT_KEYS, "age", "value", "flag")]
    found = {
        "cause" if name == "icd10" else name: numbers.labels(each_distinct(rows[name], _code), None)
        for name in keys
    }
    found["age"] = ages
    if "flag" in rows.columns and columns.is_filled(rows["flag"]).any():
        found["flag"] = numbers.labels(rows["flag"], None)
    frame = pd.DataFrame({name: column.array for name, column in found.items()}, rows.index, copy=False)
    values = _in_people(grid.name, rows).to_numpy()
    if "indic_de" in rows.columns:
        measures = each_distinct(rows["indic_de"], _indicator)
    else:
        measures = columns.constant(_measure(grid.name, dataset, rows, options), rows.index)
    causes = (
        {str(code): _icd(str(code)) for code in columns.distinct(frame["cause"])} if "cause" in frame else {}
    )
    return [
        Source(
            (grid.name,),
            columns.rows_where(
                columns.with_columns(frame, {measure: values}), (measures == measure).to_numpy()
            ),
            tuple(name for name in keys if name not in ("year", "sex", "icd10")),
            on_a_date=measure == "population",
            unended=grid.unended,
            cause_codes=causes,
        )
        for measure in measures.array.categories
        if measure
    ]


def _icd(code: str) -> str:
    """A code such as "C", "G_H" or "I_OTH" as ICD-10 ranges."""
    if not re.fullmatch(r"[A-Z\d_-]+", code):
        return code
    ranges = ",".join(
        filter(None, (_RANGES.get(part, part) for part in code.removesuffix("_OTH").split("_")))
    )
    return f"remainder of {ranges}" if code.endswith("_OTH") else ranges


def _bulk(grid: Grid, options: Options) -> pd.DataFrame:
    """The first column packs the keys, the others are years, and a cell is a value and its flags."""
    wide = grid.under(0)
    packed, *years = wide.columns
    names = packed.partition("\\")[0].split(",")
    limits.require(grid.name, "rows", len(wide) * len(years), options.max_bytes)
    parts = pc.split_pattern(arrays.arrow(wide[packed]), ",")
    for line in wide.index[pc.list_value_length(parts).to_numpy() != len(names)][:1]:
        raise LifeTableError(
            f"{grid.name}, line {line}: the first cell does not hold {listed(names)}. Download it again."
        )
    if not years:
        raise LifeTableError(f"{grid.name} has no years beside its keys. Download it again.")
    index = pd.Index(np.tile(wide.index, len(years)))
    found = {}
    for i, name in enumerate(names):
        codes, labels = arrays.encoded(pc.list_element(parts, i))
        found[name] = columns.from_codes(np.tile(codes, len(years)), labels.to_pylist(), index)
    found["year"] = columns.from_codes(np.arange(len(years), dtype=np.int16).repeat(len(wide)), years, index)
    cells = pa.chunked_array([chunk for year in years for chunk in arrays.arrow(wide[year]).chunks])
    figures = pc.ascii_rtrim(cells, _FLAGS)
    flags = pc.ascii_ltrim(cells, "0123456789.,:- ")
    found["value"] = numbers.published(grid, arrays.as_cells(figures, index), "value", options.decimal)
    found["flag"] = columns.coded(arrays.as_cells(flags, index))
    return pd.DataFrame({name: column.array for name, column in found.items()}, index, copy=False)


def _long(grid: Grid, options: Options) -> pd.DataFrame | None:
    if (header := grid.find("geo", "TIME_PERIOD", "OBS_VALUE")) is not None:
        codes = [cell.casefold() for cell in grid.head[header] if re.fullmatch(r"[a-z_\d]+|[A-Z_ ]+", cell)]
        if not {"geo", "obs_value"} <= set(codes) or (
            "geo" not in grid.head[header] and "unit_mult" in codes
        ):
            return None  # another publisher's SDMX
        rows = grid.under(header)[list(dict.fromkeys(codes))].drop(columns="conf_status", errors="ignore")
        rows = rows.rename(columns={"time_period": "year", "obs_value": "value", "obs_flag": "flag"})
        values = numbers.published(grid, rows["value"], "value", options.decimal)
    elif (header := grid.find("TIME", "GEO", "UNIT", "Value")) is not None:
        rows = grid.under(header).rename(columns={"time": "year", "flag and footnotes": "flag"})
        mark = grid.decimal or options.decimal
        mark = mark or numbers.decimal_mark(grid.name, [rows["value"]], grid.separator, counts=True)
        values = numbers.numbers(grid.name, rows["value"], "value", mark)
    else:
        return None
    return columns.with_columns(rows, {"value": values.array})


def _code(label: str) -> str:
    """The code of a cell that has both code and label, as "DE:Germany" does."""
    return re.sub(r"^([A-Z\d_-]+): ?\S.*", r"\1", label)


def _age(label: str) -> str:
    label = _code(label)
    if label.casefold() in OPEN_LABELS:
        return OPEN_END
    return re.sub(r"^Y(\d+)$", r"\1-\1", label)  # a single year, even if the next is missing


def _indicator(label: str) -> str:
    said = words.meaning(label).measures
    return _INDICATORS.get(_code(label).upper(), said[0] if words.is_symbol(label) else "")


def _in_people(name: str, rows: pd.DataFrame) -> pd.Series:
    if "unit" not in rows.columns:
        return rows["value"]
    scales = each_distinct(rows["unit"], lambda unit: _SCALES.get(_code(unit).casefold(), 0)).to_numpy()
    for row in (scales == 0).nonzero()[0][:1]:
        raise LifeTableError(
            f"{name}, line {rows.index[row]}: the unit {rows['unit'].iloc[row]!r} is not a count. "
            f"Download numbers (NR)."
        )
    return (
        rows["value"] if (scales == 1).all() else rows["value"].where(scales == 1, times(rows["value"], 1000))
    )


def _measure(name: str, dataset: str, rows: pd.DataFrame, options: Options) -> str:
    said = next((measure for measure, pattern in _DATASETS.items() if re.search(pattern, dataset)), None)
    measure = options.measure_given(said)
    if measure is None:
        raise LifeTableError(
            f"{name} does not say what its numbers are, and no known data set's code is in its name. "
            "Pass measure='deaths', 'population' or 'ex'."
        )
    return measure
