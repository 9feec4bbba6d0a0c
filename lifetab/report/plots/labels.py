"""The words on a figure. Those for a column are the words of its heading in a report."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from lifetab import drawing
from lifetab.core import Ints
from lifetab.frame import Key, Schema, windows
from lifetab.frame.axis import (
    SEGMENT,
    SEGMENT_BOUNDS,
    compared_with,
    indexed_estimate,
    trended_estimate,
)
from lifetab.frame.measures import REMAINDER, Of
from lifetab.frame.schema import Meaning
from lifetab.report import wording
from lifetab.report.method_notes import Method
from lifetab.report.plots import data
from lifetab.report.tidy import Displayed

_LIMITS = {"se": "standard error", "lower": "lower limit", "upper": "upper limit"}
_BACKTEST = {
    "forecasts": "Number of forecasts",
    "bias": "Mean error in life expectancy (years)",
    "absolute_error": "Mean absolute error in life expectancy (years)",
    "width": "Mean width of the intervals (years)",
    "coverage": "Share of the intervals that held the outcome",
}
_SETS_CHECKED = 30  # the levels of so many series are enough to show that they differ


class Titles(NamedTuple):
    """An axis label for some columns, and the words that tell each from the others in a legend."""

    axis: str
    each: list[str]


def titles(result: Displayed, names: Sequence[str], rows: Ints | None = None) -> Titles:
    """The words for these columns. With `rows`, they include the age that those rows share."""
    meanings = [data.meaning_of(result, name) for name in names]
    ages = [_age_words(result, meaning, rows) for meaning in meanings]
    whole = [_heading(result, *parts) for parts in zip(names, meanings, ages, strict=True)]
    contrast = _contrast_words(result, meanings)
    if len(names) == 1:
        return Titles(whole[0] + contrast, [""])
    bare = {
        _heading(result, name, meaning and meaning._replace(cause=None, without=None), age)
        for name, meaning, age in zip(names, meanings, ages, strict=True)
    }
    each = [cause_words(meaning) for meaning in meanings if meaning]
    if len(bare) == 1 and len(set(each)) == len(names):
        return Titles(bare.pop() + contrast, each)
    units = {title.partition(" (")[2].rstrip(")") for title in whole}
    if len(units) == 1 and "" not in units:
        each = [title[0].lower() + title[1:].partition(" (")[0] for title in whole]
        return Titles(units.pop().capitalize() + contrast, each)
    return Titles("Value" + contrast, whole)


def cause_words(meaning: Meaning) -> str:
    """ "cancer", "without motor vehicle" or "all causes"."""
    return ", ".join(wording.causes_of(_with_other_causes(meaning))) or "all causes"


def _with_other_causes(meaning: Meaning) -> Meaning:
    return meaning._replace(cause="other causes") if meaning.cause == REMAINDER else meaning


def _heading(result: Displayed, name: str, meaning: Meaning | None, age: str) -> str:
    if meaning is None:
        return (_BACKTEST.get(name, name) if data.is_backtest(result) else name) + age
    method, axis = Method(result), result.frame.columns.name
    behind = indexed_estimate(axis) or trended_estimate(axis)
    of = Schema.of([behind]).meanings.get(behind) if behind else None
    text = wording.heading(_with_other_causes(meaning), name, method.per(name), method.ages(meaning), of)
    words, bracket, unit = text.partition(" (")
    if age.startswith(" at age") and " from this age on" in words:
        words, age = words.replace("this age", age.removeprefix(" at ")), ""
    # The age stands before the cause, since "without cancer at age 0" would say something else.
    causes = "".join(f", {part}" for part in wording.causes_of(_with_other_causes(meaning)))
    words = words.replace(causes, age + causes, 1) if causes else words + age
    return words + (f", {_LIMITS[meaning.limit]}" if meaning.limit else "") + bracket + unit


def _age_words(result: Displayed, meaning: Meaning | None, rows: Ints | None) -> str:
    populations, of = result.populations, meaning.measure.of if meaning else Of.AGE
    if rows is None or populations is None or of == Of.POPULATION:
        return ""
    age, *others = np.unique(data.starts(result)[rows])
    if others or (meaning is None and result.is_summary and not age):  # the user's own may have no age
        return ""
    if meaning and meaning.measure.adds_up and not meaning.contrast and result.is_summary:
        return f" from age {age:g}" if age else ""
    behind = indexed_estimate(result.frame.columns.name) or trended_estimate(result.frame.columns.name)
    if behind and (inner := Schema.of([behind]).meanings.get(behind)):
        of = inner.measure.of
    if of != Of.INTERVAL:
        scale = "time or age" if "entered" in result.schema.own else "age"
        return f" at {scale} {age:g}" if of == Of.AGE else ""
    n = data.numbers(result.frame, "n")
    if np.isnan(n).all() and not result.is_summary and not behind:
        n = populations.collect(
            lambda block: {"n": np.where(np.isinf(block.n) > data.ends_open(result, block), np.nan, block.n)}
        )["n"]
    width, *others = np.unique(n[rows])
    if others or np.isnan(width):
        return f", age group from {age:g}"
    return f" at age{'s' * bool(width != 1)} {wording.age_label(age, width)}"


def _contrast_words(result: Displayed, meanings: Sequence[Meaning | None]) -> str:
    """A further line that says who is compared with whom."""
    if data.is_excess(result) and any(m and m.contrast for m in meanings):
        return "\nobserved minus expected"
    if (against := compared_with(result.frame.columns.name)) is None:
        return ""
    reference = drawing.name_of_value(against.key, against.reference)
    key = next((key for key in result.keys if str(key.name) == against.key), None)
    if key is None:
        return f"\ncompared with {reference}"
    who = (
        f"each {key.name}"
        if data.varying([key], result.rows)
        else drawing.names_of([key], result.rows[:1])[0]
    )
    return f"\n{who} minus {reference}"


def interval(result: Displayed, names: Sequence[str], sets: Sequence[Ints]) -> str:
    """ "95% interval", or no level unless the errors show the same one for all these sets of rows."""
    levels: set[float | None] = set()
    for name in (name for name in names if f"{name}_lower" in result.schema):
        stem = name.partition("_")[0]  # a column's relatives may show its level
        own = result.frame[[column for column in result.schema.columns if str(column).startswith(stem)]]
        for rows in (np.concatenate(sets), *sets[:: len(sets) // _SETS_CHECKED + 1]):
            levels |= Method(result._replace(frame=own.iloc[rows])).levels(name)
    level = levels.pop() if len(levels) == 1 else None
    return f"{100 * level:g}% interval" if level else "interval (level not recorded)"


def names(result: Displayed, keys: Sequence[Key], rows: Ints) -> list[str]:
    """What to call the populations on these rows. A window or a segment is called by its years."""
    bounds = windows.bounds_in(result.frame) | (
        {SEGMENT: SEGMENT_BOUNDS} if data.has_segments(result) else {}
    )
    parts = []
    for key in keys:
        ends = [data.numbers(result.frame, bound)[rows] for bound in bounds.get(key.name, ())]
        is_window = bool(ends) and not np.isnan(ends).any()
        parts.append(list(map(wording.window_label, *ends)) if is_window else drawing.names_of([key], rows))
    return [", ".join(words) for words in zip(*parts, strict=True)] if keys else [""] * len(rows)


def entitle(ax: Any, result: Displayed, keys: Sequence[Key]) -> None:
    """Name a figure's one population above it, unless it has a title or an axis says who is compared."""
    against = compared_with(result.frame.columns.name)
    unsaid = [key for key in keys if against is None or str(key.name) != against.key]
    if unsaid and not ax.get_title():
        whose = names(result, unsaid, result.rows[:1])[0]
        ax.set_title(whose, fontsize="medium", parse_math=False, usetex=False)


def joined(*words: str) -> str:
    """The words that are not empty, as a list in prose."""
    return ", ".join(filter(None, words))


def age_axis(result: Displayed) -> str:
    """The label of the axis of ages. A follow-up table does not record its scale, or its unit."""
    return "Time since entry, or age" if "entered" in result.schema.own else "Age (years)"
