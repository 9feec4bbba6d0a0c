"""Columns whose labels say, row by row, what the numbers are or what unit they are in."""

import re
from typing import Any

import numpy as np
import pandas as pd

from lifetab.errors import LifeTableError, listed, warn
from lifetab.io import account, columns, words
from lifetab.io.layout.units import Titles, Unit
from lifetab.io.options import Options

FEW = 200  # a column with more distinct labels than this names no sexes or measures
Parts = list[tuple[Unit, np.ndarray]]  # each with its rows

_UNIT = re.compile(r"unit(?:_measure)?\b", re.IGNORECASE)
_SHARE = re.compile(r"(?:PT|PC|PCT|PERCENT|RT|RATE|RATIO)(?:_|$)")
_POWER_OF_TEN = re.compile(r"unit_mult\b.*", re.IGNORECASE)  # SDMX's heading


def _few(cells: pd.Series) -> list[Any]:
    """The labels of a column of text, if they are few."""
    many = not columns.is_coded(cells) or len(cells.array.categories) >= FEW
    return [] if many else columns.distinct(cells)


def _unit(label: Any, options: Options) -> Unit | None:
    text = options.renamed(str(label))
    said = words.meaning(text)
    if len(said.measures) != 1 or said.unread or said.derived or said.sexes or said.years:
        return None
    return Unit(said.measures[0], said.per or (1.0 if words.is_symbol(text) else None), said.scale)


def measure_column(about: dict[str, pd.Series], titles: Titles, options: Options) -> str | None:
    """The column that names each row's measure, if there is one."""
    for name, cells in about.items():
        if name not in ("sex", "year", "cause"):
            labels = _few(cells)
            known = [unit for label in labels if (unit := _unit(label, options))]
            renamed = any(options.renamed(str(label)) != str(label) for label in labels)
            alone = len(known) == 1 and (len(labels) == 1 or titles.measure() is None)
            alone = alone and not any(words.meaning(str(label)).sexes for label in labels)
            if len(known) > 1 or alone or (known and renamed):
                return name
    return None


def by_measure(name: str, about: dict[str, pd.Series], stacked: str, options: Options) -> Parts:
    """Each measure and its rows. Labels that only repeat the measure, such as its unit, leave `about`."""
    codes, labels = columns.factorized(about.pop(stacked))
    found = [_unit(label, options) for label in labels]
    account.note(name, f"The column {stacked!r} says what each row's number is.")
    if unknown := [label for label, unit in zip(labels, found, strict=True) if unit is None]:
        warn(
            f"{name}: the rows for {listed(unknown, 5)} are left out, because lifetab has no such measure. "
            "If one is a measure in other words, rename it with columns=."
        )
    said = _repeating(about, codes)
    chosen = []
    for i, unit in enumerate(found):
        if unit is not None:
            besides = words.meaning(" ".join(str(texts[i]) for texts in said))
            chosen.append(
                (Unit(unit.measure, besides.per or unit.per, max(besides.scale, unit.scale)), codes == i)
            )
    if (units := unit_column(about)) is None:
        return chosen
    every = dict(about)
    parts = []
    for unit, rows in chosen:  # as where each measure is given as a number, a rate and a percentage
        about.update(every)
        split = by_unit(name, about, units, unit.measure, rows) if unit.per is None else [(unit, rows)]
        parts += [(part._replace(scale=max(part.scale, unit.scale)), own) for part, own in split]
    about.pop(units, None)
    return parts


def _repeating(about: dict[str, pd.Series], codes: np.ndarray) -> list[list[Any]]:
    """Take out the columns that vary with these codes alone, and return their label for each code."""
    if not codes.any():
        return []
    first, said = np.unique(codes, return_index=True)[1], []
    for other in [name for name in about if not _POWER_OF_TEN.fullmatch(name)]:
        own, labels = columns.factorized(about[other])
        if len(labels) > 1 and (own == own[first][codes]).all():
            said.append(labels.take(own[first]).tolist())
            del about[other]
    return said


def unit_column(about: dict[str, pd.Series]) -> str | None:
    """The column of labels such as "thousands", or "number" and "rate", if there is one."""
    for name, cells in about.items():
        said = [_unit_of(name, label) for label in _few(cells)]
        scaled = any(s.per or s.scale > 1 for s in said)
        mixed = any(not s.derived for s in said) and any(s.derived and not s.unread for s in said)
        if (scaled or mixed) and not any(
            (s.unread and not (s.per or s.derived)) or s.sexes or s.years for s in said
        ):
            return name
    return None


def _unit_of(heading: str, label: Any) -> words.Meaning:
    """What a label says as a unit. SDMX's codes are for counts, but for those of shares and rates."""
    if (
        isinstance(label, str)
        and _UNIT.match(heading)
        and (code := re.match(r"[A-Z][A-Z_\d]+(?=$|:)", label))
    ):
        return words.Meaning(
            derived=bool(_SHARE.match(code[0])), scale=1000 if code[0].startswith("THS") else 1
        )
    return words.meaning(label if isinstance(label, str) else "")


def by_unit(name: str, about: dict[str, pd.Series], units: str, measure: str, rows: Any = np.True_) -> Parts:
    """Each unit of one measure, and its rows. Rates and shares are left out where there are counts."""
    codes, labels = columns.factorized(about.pop(units))
    present = np.flatnonzero(np.bincount(codes[np.broadcast_to(rows, len(codes))])).tolist()
    said = {i: _unit_of(units, labels[i]) for i in present}
    kept = [i for i, s in said.items() if not (s.per or s.derived)]
    if not kept and measure in ("deaths", "mx", "qx"):
        kept = [i for i, s in said.items() if s.per]
    if not kept:
        raise LifeTableError(
            f"{name} has {measure} only as {listed(labels[present], 5)}. Download the counts."
        )
    if others := [labels[i] for i in said if i not in kept]:
        warn(f"{name}: the rows for {listed(others, 5)} are left out, because they are not counts.")
    account.note(name, f"The column {units!r} gives the unit: {listed(labels[kept], 5)}.")
    return [(Unit(measure, said[i].per, said[i].scale), (codes == i) & rows) for i in kept]


def multipliers(name: str, about: dict[str, pd.Series]) -> pd.Series | None:
    """How many a count of one stands for in each row, if a column gives the power of ten."""
    heading = next(filter(_POWER_OF_TEN.fullmatch, about), None)
    if heading is None:
        return None
    powers = [re.match(r"\d(?!\d)", str(label)) for label in columns.distinct(about[heading])]
    if not any(power and power[0] != "0" for power in powers):
        return None
    account.note(name, f"The counts are multiplied by the power of ten in {heading!r}.")
    codes = columns.factorized(about[heading])[0]
    scales = np.array([10 ** int(power[0]) if power else 1 for power in powers])[codes]
    return pd.Series(scales, index=about.pop(heading).index)
