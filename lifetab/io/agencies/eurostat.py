"""Eurostat's bulk TSV, its SDMX-CSV, and the CSV of its former data explorer."""

import re
from pathlib import Path

import pandas as pd

from lifetab.errors import LifeTableError, listed, warn
from lifetab.io import words
from lifetab.io.formats import numbers
from lifetab.io.formats.grid import Grid, each_distinct, is_filled
from lifetab.io.layout.units import times
from lifetab.io.options import Options
from lifetab.io.rows.ages import OPEN_END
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
_NOT_KEYS = (*_ABOUT_THE_FILE, "freq", "unit", "indic_de")


def read(grid: Grid, options: Options) -> list[Source]:
    """The measure is known from the data set's code, which some forms have only in the file's name."""
    is_bulk = re.search(r"\\time(?:_period)?$", grid.head[0][0], re.IGNORECASE)
    rows = _bulk(grid, options) if is_bulk else _long(grid, options)
    if rows is None:
        return []
    require_ages(grid.name, "age" in rows.columns)
    dataset = " ".join(
        [*(rows[name].iloc[0] for name in ("dataflow", "structure_id") if name in rows.columns)]
    )
    dataset = (dataset or Path(grid.name).name).lower()
    ages = each_distinct(rows["age"], _age)
    only_totals = all(map(words.is_total, ages.unique()))
    require_ages(grid.name, not only_totals, "Download it again, with ages besides the total.")
    if "mager" in dataset:
        warn(
            f"{grid.name} has deaths by the age reached in the year. A life table needs completed years: "
            f"demo_magec."
        )

    keys = [name for name in rows.columns if name not in (*_NOT_KEYS, "age", "value", "flag")]
    frame = pd.DataFrame({name: numbers.labels(each_distinct(rows[name], _code), None) for name in keys})
    frame = frame.rename(columns={"icd10": "cause"}).assign(age=ages)
    values = _in_people(grid.name, rows)
    if is_filled(rows["flag"]).any():
        frame["flag"] = numbers.labels(rows["flag"], None)
    if "indic_de" in rows.columns:
        measures = each_distinct(rows["indic_de"], _indicator)
    else:
        measures = pd.Series(_measure(grid.name, dataset, rows, options), index=rows.index)
    keys = [name for name in keys if name not in ("year", "sex", "icd10")]
    frames = {m: frame.assign(**{m: values})[(measures == m).to_numpy()] for m in measures.unique() if m}
    return [
        Source((grid.name,), part, tuple(keys), on_a_date=measure == "population", unended=grid.unended)
        for measure, part in frames.items()
    ]


def _bulk(grid: Grid, options: Options) -> pd.DataFrame:
    """The first column packs the keys, the others are years, and a cell is a value and its flags."""
    wide = grid.under(0)
    packed, *years = wide.columns
    names = packed.partition("\\")[0].split(",")
    for line in wide.index[(wide[packed].str.count(",") != len(names) - 1).to_numpy(dtype=bool)][:1]:
        raise LifeTableError(
            f"{grid.name}, line {line}: the first cell does not hold {listed(names)}. Download it again."
        )
    keys = wide[packed].str.split(",", expand=True).set_axis(names, axis=1).astype(wide[packed].dtype)
    rows = pd.concat([keys.assign(year=year, value=wide[year]) for year in years]).astype(wide[packed].dtype)
    cells = rows["value"]
    flag = cells.str.replace(r"^[^ ]* ?", "", regex=True)
    figures = cells.str.replace(r" .*", "", regex=True)
    return rows.assign(value=numbers.published(grid, figures, "value", options.decimal), flag=flag)


def _long(grid: Grid, options: Options) -> pd.DataFrame | None:
    if (header := grid.find("geo", "TIME_PERIOD", "OBS_VALUE")) is not None:
        codes = [cell.casefold() for cell in grid.head[header] if re.fullmatch(r"[a-z_\d]+|[A-Z_ ]+", cell)]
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
    return rows.assign(value=values, flag=rows.get("flag", ""))


def _code(label: str) -> str:
    """The code of a cell that has both code and label, as "DE:Germany" does."""
    return re.sub(r"^([A-Z\d_-]+): ?\S.*", r"\1", label)


def _age(label: str) -> str:
    label = _code(label)
    if label.casefold() in ("y_open", "open-ended age class"):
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
    return rows["value"].where(scales == 1, times(rows["value"], 1000))


def _measure(name: str, dataset: str, rows: pd.DataFrame, options: Options) -> str:
    said = next((measure for measure, pattern in _DATASETS.items() if re.search(pattern, dataset)), None)
    measure = options.measure_given(said)
    if measure is None:
        raise LifeTableError(
            f"{name} does not say what its numbers are, and no known data set's code is in its name. "
            "Pass measure='deaths', 'population' or 'ex'."
        )
    return measure
