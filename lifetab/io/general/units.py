"""Settle what a table's numbers are, and bring them to people and to rates per person."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from lifetab.errors import LifeTableError, listed, shown, warn
from lifetab.frame import columns
from lifetab.io import words
from lifetab.io.options import Options

_RATES = ("mx", "qx")


class Unit(NamedTuple):
    """A measure, with what its heading or title says of its scale."""

    measure: str
    per: float | None = None
    thousands: bool = False


class Titles(NamedTuple):
    """The lines above a table, and the name of its sheet."""

    lines: list[str]
    sheet: str

    def _meanings(self) -> list[words.Meaning]:
        return [words.meaning(text) for text in (self.sheet, *self.lines)]

    def measure(self) -> str | None:
        """The one measure that the sheet's name, or else the titles, speak of."""
        sheet, *lines = self._meanings()
        for said in ([sheet], lines):
            measures = {measure for meaning in said for measure in meaning.measures}
            if len(measures) == 1 and not any(meaning.derived and not meaning.per for meaning in said):
                return measures.pop()
        return None

    def per(self) -> float | None:
        """The number of people that rates are for."""
        pers = {said.per for said in self._meanings() if said.per}
        return pers.pop() if len(pers) == 1 else None

    def thousands(self) -> bool:
        """Whether counts are in thousands."""
        return any(said.thousands for said in self._meanings())

    def keys(self) -> dict[str, int | str]:
        """The year and sex that the whole table is for. Lower titles often date the file, not its data."""
        said, found = self._meanings(), {}
        for name, choices in (("year", [s.years for s in said[:2]]), ("sex", [s.sexes for s in said])):
            named = choices[0] or tuple({value for choice in choices for value in choice})
            if len(named) == 1:
                found[name] = named[0]
        if words.sex(self.sheet) == "total":
            found["sex"] = "total"
        return found


def of_table(name: str, titles: Titles, options: Options, headings: list[str]) -> str:
    """The measure of a table whose columns do not name one."""
    said = titles.measure()
    measure = options.measure if options.insists and options.measure else said or options.measure
    if measure is None:
        raise LifeTableError(
            f"{name} does not say what the numbers under {listed(headings, 6)} are. Pass measure='deaths', "
            "'population' or 'mx' if they are all of one kind, or name each, as in columns={'D': 'deaths'}."
        )
    return measure


def scaled(
    name: str, values: pd.Series, unit: Unit, titles: Titles, alone: bool, options: Options
) -> tuple[str, pd.Series]:
    """The measure's name and its values in our units. `alone` says that the titles can mean no other."""
    measure, per = unit.measure, unit.per
    if measure == "deaths" and alone and not (options.insists and options.measure):
        per = per or titles.per()
    if measure == "deaths" and per not in (None, 1):
        measure = "mx"
    if measure in _RATES:
        return measure, _per_person(name, values, measure, per, titles, options)
    if columns.additive([measure]) and titles.thousands() and not unit.thousands and not alone:
        warn(
            f"The title of {name} speaks of thousands, but {shown(measure)} was read as it stands. "
            f"Check its unit."
        )
    in_thousands = unit.thousands or (alone and titles.thousands())
    return measure, times_1000(values) if in_thousands and columns.additive([measure]) else values


def times_1000(values: pd.Series) -> pd.Series:
    """Counts given in thousands, without the error of multiplying a decimal fraction."""
    return (values * 1000).round(6)


def _per_person(
    name: str, values: pd.Series, measure: str, per: float | None, titles: Titles, options: Options
) -> pd.Series:
    too_high = (
        values.max() > 1
        if measure == "qx"
        else np.nanmedian([*values, 0]) > 1 or (values > 12).sum() > len(values) / 20
    )
    per = options.per or (titles.per() or per if per is None or (per == 1 and too_high) else per)
    if per is None or (per == 1 and too_high and not options.per):
        row = int(np.argmax(values.fillna(0).to_numpy()))
        raise LifeTableError(
            f"{name}, line {values.index[row]}: the file does not say how many people a rate such as "
            f"{shown(values.iloc[row])} is for. Pass per=1, per=1000 or per=100_000."
        )
    return values if per == 1 else values / per


def dash_is_zero(notes: list[str]) -> bool | None:
    """What the notes say that a dash stands for, if they say."""
    for note in map(words.folded, notes):
        if legend := re.search(r"(?:^|[ \"'(])-[\"')]? ?[=:]? (.*)", note):
            if re.match(r"(?:\w+ ){0,2}(?:nil|zero|none|nichts|neant|cero|noll)\b", legend[1]):
                return True
            if any(len(word) > 6 and word in legend[1][:40] for word in words.vocabulary("missing")):
                return False
    return None
