"""Settle what a table's numbers are, and bring them to people and to rates per person."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from lifetab.errors import LifeTableError, listed, shown, warn
from lifetab.frame.schema import is_count
from lifetab.io import account, columns, vocabulary, words
from lifetab.io.layout.column import Column
from lifetab.io.options import Options

_RATES = ("mx", "qx")
_SCALES = {
    100: "hundreds",
    1000: "thousands",
    10_000: "tens of thousands",
    100_000: "lakhs",
    1_000_000: "millions",
}


class Unit(NamedTuple):
    """A measure, with what its heading or title says of its scale."""

    measure: str
    per: float | None = None
    scale: int = 1


class Titles(NamedTuple):
    """The lines above a table, the name of its sheet, and the notes below."""

    lines: list[str]
    sheet: str
    notes: list[str]

    def _meanings(self) -> list[words.Meaning]:
        return [words.meaning(text) for text in (self.sheet, *self.lines)]

    def measure(self) -> str | None:
        """The one measure that the sheet's name, or else the titles, speak of."""
        sheet, *lines = self._meanings()
        symbols = [said for said, line in zip(lines, self.lines, strict=True) if words.is_symbol(line)]
        for said in ([sheet], symbols, lines):
            measures = {measure for meaning in said for measure in meaning.measures}
            if len(measures) == 1 and not any(meaning.derived and not meaning.per for meaning in said):
                return measures.pop()
        return None

    def per(self) -> float | None:
        """The number of people that rates are for."""
        pers = {said.per for said in self._meanings() if said.per}
        return pers.pop() if len(pers) == 1 else None

    def scale(self) -> int:
        """How many people a count of one stands for."""
        return max(said.scale for said in self._meanings())

    def keys(self) -> dict[str, int | str]:
        """The year and sex that the whole table is for. Lower titles often date the file, not its data."""
        said, found = self._meanings(), {}
        years = [words.years_covered(text) for text in (self.sheet, *self.lines[:1])]
        for name, choices in (("year", years), ("sex", [s.sexes for s in said])):
            named = choices[0] or tuple({value for choice in choices for value in choice})
            if len(named) == 1:
                found[name] = named[0]
        if words.sex(self.sheet) == "total":
            found["sex"] = "total"
        return found

    def hinted(self) -> dict[str, int | str]:
        """What a lower title says of the year or of both sexes, for setting this table beside others."""
        years = [found for text in self.lines if len(found := words.years_covered(text)) == 1]
        both = any(said.total for said in self._meanings())
        return ({"year": years[-1][0]} if years else {}) | ({"sex": "total"} if both else {})


def of_table(
    name: str, titles: Titles, options: Options, values: list[Column], about: dict[str, pd.Series]
) -> str:
    """The measure of columns that name none: from the titles, or else from words in headings and labels."""
    measure = options.measure_given(titles.measure())
    if measure is None and not any(words.meaning(text).measures for text in (titles.sheet, *titles.lines)):
        mentioned = {None if column.derived else column.mentioned() for column in values}
        constant = [
            cells.iloc[0]
            for cells in about.values()
            if columns.is_coded(cells) and len(cells.array.categories) == 1
        ]
        measure = mentioned.pop() if len(mentioned) == 1 else None
        measure = measure or Titles([str(text) for text in constant if " " in str(text)], "", []).measure()
    if measure is None:
        raise LifeTableError(
            f"{name} does not say what the numbers under {listed([c.name for c in values], 6)} are. Pass "
            "measure='deaths', 'population' or 'mx' if they are all of one kind, or name each, as in "
            f"columns={{{shown(values[0].name)}: 'deaths'}}."
        )
    account.note(
        name, f"The values are {measure}, as {'measure=' if measure == options.measure else 'the file'} says."
    )
    return measure


def scaled(
    name: str, found: list[pd.Series], unit: Unit, titles: Titles, alone: bool, options: Options
) -> tuple[str, list[pd.Series]]:
    """The measure's name and its columns in our units. `alone` says that the titles can mean no other."""
    measure, per = unit.measure, unit.per
    if measure == "deaths" and alone and not (options.insists and options.measure):
        per = per or titles.per()
    if measure == "deaths" and per not in (None, 1):
        measure = "mx"
    if measure in _RATES:
        per = _people_per_rate(name, pd.concat(found), measure, per, titles, options)
        return measure, found if per == 1 else [values / per for values in found]
    if not is_count(measure):
        return measure, found
    scale = options.scale or (titles.scale() if alone and unit.scale == 1 else unit.scale)
    if scale > 1:
        account.note(name, f"The {measure} are multiplied by {scale:,.0f}.")
    return measure, found if scale == 1 else [times(values, scale) for values in found]


def check_scale(name: str, titles: Titles, used: Unit, alone: bool) -> None:
    """Report a title or note that speaks of thousands, when counts were read as they stand."""
    if used.scale == 1 and not (alone and titles.scale() > 1) and is_count(used.measure):
        scale = max([titles.scale(), *(words.meaning(note).scale for note in titles.notes)])
        if scale > 1:
            warn(
                f"A title or note in {name} speaks of {_SCALES.get(scale, scale)}, "
                f"but {shown(used.measure)} was read as it stands. Say which is right, as in scale={scale} "
                "or scale=1."
            )


def times(values: pd.Series, scale: float | pd.Series) -> pd.Series:
    """Counts given in thousands or the like, without the error of multiplying a decimal fraction."""
    return (values * np.asarray(scale)).round(6)


def _people_per_rate(
    name: str, values: pd.Series, measure: str, per: float | None, titles: Titles, options: Options
) -> float:
    too_high = (
        values.max() > 1
        if measure == "qx"
        else np.nanmedian(np.append(values, 0)) > 1 or (values > 12).sum() > len(values) / 20
    )
    if per is None and measure == "qx" and 0.2 < values.max() <= 1:  # as the oldest ages' are, per person
        per = titles.per() or 1
    per = options.per or (titles.per() or per if per is None or (per == 1 and too_high) else per)
    if per is None or (per == 1 and too_high and not options.per):
        row = int(np.argmax(values.fillna(0).to_numpy()))
        raise LifeTableError(
            f"{name}, line {values.index[row]}: the file does not say how many people a rate such as "
            f"{shown(values.iloc[row])} is for. Pass per=1, per=1000 or per=100_000."
        )
    if per != 1:
        account.note(name, f"The rates {measure} are divided by {per:,.0f}.")
    return per


def dash_is_zero(notes: list[str]) -> bool | None:
    """What the notes say that a dash stands for, if they say."""
    for note in map(vocabulary.folded, notes):
        if legend := re.search(r"(?:^|[ \"'(])-[\"')]? ?[=:]? (.*)", note):
            if re.match(r"(?:\w+ ){0,2}(?:nil|zero|none|nichts|neant|cero|noll)\b", legend[1]):
                return True
            if any(len(word) > 6 and word in legend[1][:40] for word in vocabulary.known("missing")):
                return False
    return None
