"""From age labels to starts and widths, without the totals and the broad groups that repeat finer ones."""

import re
from typing import Any

import numpy as np
import pandas as pd

from lifetab.core import Ints, Mask
from lifetab.errors import LifeTableError, listed, shown, warn
from lifetab.frame import labels
from lifetab.frame.ages import Ages
from lifetab.io import account, columns, limits, words
from lifetab.io.ages import dates, ladder, wording
from lifetab.io.ages.wording import OPEN_LABELS
from lifetab.io.options import Options
from lifetab.io.rows import flaws, intervals, totals
from lifetab.io.rows.intervals import OPEN_END, Intervals, Rows
from lifetab.io.rows.strays import LEFT_OUT, TOTAL, UNKNOWN, Strays
from lifetab.io.source import Source, require_ages

_STEP, _STRAY = "step", "stray"
_OF_GROUPS = re.compile(
    r"gr[ouy]*p|class|klass|band|code|cat|tranche|faixa|(?:\b|_)(?:id|cd)\b", re.IGNORECASE
)


def with_ladder(source: Source, options: Options) -> Source:
    """The source with the meanings of its age labels, as the user states them or their ladder shows."""
    label, distinct = columns.factorized(source.frame["age"])
    limits.require(source.name, "different ages", len(distinct), options.max_bytes)
    texts = [_as_text(value) for value in distinct]
    stated = options.stated_ages
    worded = [text for text, value in zip(texts, distinct, strict=True) if isinstance(value, str)]
    meanings = {} if source.ages_read else ladder.read((text for text in worded if text != OPEN_END), stated)
    account.note_meanings(source.name, {text: meanings[text] for text in texts if text in meanings})
    frame = source.frame
    if any(text != meaning for text, meaning in meanings.items()):
        read = [meanings.get(text, value) for text, value in zip(texts, distinct, strict=True)]
        frame = frame.assign(age=columns.from_codes(label, read, frame.index))
    dropped = np.array([stated.get(text) == "" for text in texts], dtype=bool)
    return source.with_rows(frame[~dropped[label]] if dropped.any() else frame)


def _as_text(value: Any) -> str:
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def with_ages(source: Source, options: Options) -> Source:
    """The rows with `age` as a start and `n` as a width. Those of unknown age have NaN for both."""
    frame = source.frame
    label, distinct = columns.factorized(frame["age"])
    population = columns.numbered(frame, source.keys)
    has_data = np.full(len(frame), "basis" in frame.columns or source.whole)
    for name in source.measures:
        has_data = has_data if has_data.all() else has_data | frame[name].notna().to_numpy()
    misplaced = totals.under_other_keys(source, population, label)
    texts = _restored(source, distinct.tolist(), label, misplaced)
    kinds = np.array([_kind(text, "n" in frame.columns) for text in texts], dtype=object)
    kinds[np.bincount(label[~misplaced] if misplaced.any() else label, minlength=len(kinds)) == 0] = TOTAL
    require_ages(
        source.name,
        bool(np.isin(kinds, (_STEP, _STRAY)).any()),
        "Download it again, with ages besides the total.",
    )

    def settled() -> tuple[Rows, Intervals]:
        rows = Rows(source, population, label, Ages.parse(texts), has_data, options.max_bytes)
        aged = (kinds == _STEP)[label] & ~misplaced
        return rows, intervals.find(
            rows, aged if has_data.all() else aged & columns.in_any(population, aged & has_data)
        )

    rows, found = settled()
    strays, codes = np.flatnonzero(kinds == _STRAY).tolist(), _codes(rows, kinds)
    if strays or codes:
        verdicts = Strays(rows, found, strays, codes, kinds).verdicts
        for i, verdict in verdicts.items():
            kinds[i] = verdict if verdict in (TOTAL, UNKNOWN, LEFT_OUT) else _STEP
            texts[i] = verdict
        rows, found = settled() if verdicts else (rows, found)
    _require_no_codes(rows, found, kinds)
    sound = _sound(rows, found, kinds == _STRAY, misplaced)
    kept, is_total = ~np.isnan(found.start) & sound, (kinds == TOTAL)[label] & sound
    unknown = (kinds == UNKNOWN)[label] & ~misplaced
    if not kept.any():
        raise LifeTableError(f"{source.name} has no figures by age: all are missing. Download it again.")
    totals.require_whole(rows, kept)
    for note in found.notes.values():
        warn(note)
    rows = rows._replace(source=source.with_rows(_less_inner_groups(frame, source.measures, found)))
    totals.check(rows, found, kept, unknown, is_total, misplaced)
    _note(rows, kept, kinds)
    return _with_widths(rows, found, kept, unknown)


def _kind(text: Any, has_widths: bool) -> str:
    if words.is_total(text):
        return TOTAL
    readable = text == OPEN_END or not np.isnan(labels.parse(text).start)
    if labels.is_unknown(text) and not (has_widths and readable):  # beside widths, 888 is an age
        return UNKNOWN
    return _STEP if readable else _STRAY


def _codes(rows: Rows, kinds: np.ndarray) -> list[int]:
    """The labels that may be a code for the total: a blank, or a bare number far above the other ages."""
    ages = rows.ages
    below = np.sort(ages.start[(kinds == _STEP) & (ages.start <= wording.OLDEST)])
    if "n" in rows.source.frame.columns or not len(below):
        return []
    leap = below[-1] if len(below) > 4 and below[-1] == 99 and below[-2] < 89 else wording.OLDEST + 1
    high = np.flatnonzero((ages.start >= leap) & np.isnan(ages.upper)).tolist()
    blank = [i for i, text in enumerate(ages.label) if pd.isna(text) is True or text == ""]
    return [i for i in (*(high if len(high) <= 3 else ()), *blank) if kinds[i] != TOTAL]


def _require_no_codes(rows: Rows, found: Intervals, kinds: np.ndarray) -> None:
    """Refuse running numbers for age groups, which would pass for single years."""
    ages = rows.ages[kinds == _STEP]
    start = np.sort(ages.start)
    if not (
        8 <= len(start) <= 25 and start[0] <= 1 and (np.diff(start) == 1).all() and np.isnan(ages.upper).all()
    ):
        return
    first = found.start == start[0]
    adds_up = any(
        0 < np.nansum(v[first]) == np.nansum(v[found.start > start[0]]) > 100 for v in rows.counts().values()
    )
    if (adds_up or _OF_GROUPS.search(rows.source.age_heading)) and "n" not in rows.source.frame.columns:
        example = (
            f"{start[0]:g}: 'total', {start[1]:g}: '0-4'"
            if adds_up
            else f"{start[0]:g}: '0-4', {start[1]:g}: '5-9'"
        )
        raise LifeTableError(
            f"{rows.source.name}: the ages {start[0]:g} to {start[-1]:g} seem to be codes for age groups. "
            f"Say what each means, as in age_labels={{{example}, ...}}; a single year is written '5-5'."
        )


def _restored(source: Source, distinct: list[Any], label: Ints, misplaced: Mask) -> list[Any]:
    """The labels in a form that `Ages` reads, with those that a spreadsheet made dates of put right."""
    texts = [
        wording.english(text)
        if isinstance(text, str) and text != OPEN_END and not words.is_total(text)
        else text
        for text in distinct
    ]
    texts = [
        own
        if isinstance(own, str) and np.isnan(labels.parse(text).start) and not labels.is_unknown(text)
        else text
        for own, text in zip(distinct, texts, strict=True)
    ]
    texts = [OPEN_END if str(text).casefold() in OPEN_LABELS else text for text in texts]
    start = Ages.parse(texts).start
    dated = [i for i in range(len(texts)) if not start[i] < 10_000 and dates.readings(str(distinct[i]))]
    dated = [i for i in dated if not misplaced[label == i].all()] if len(dated) < 100 else dated
    if not dated:
        return texts
    at = f"{source.line(int(np.argmax(label == dated[0])))}: the age {shown(str(distinct[dated[0]])[:80])}"
    others = [text for i, text in enumerate(texts) if start[i] <= wording.OLDEST]
    restored = dates.restored([str(distinct[i]) for i in dated], others) if len(dated) < 20 else None
    if restored is None:
        raise LifeTableError(
            f"{at} is a date, as spreadsheets make of '1-4'. Type the age groups in again, as text, or say "
            "what each means with age_labels=."
        )
    for i in dated:
        texts[i] = restored[str(distinct[i])]
    warn(
        f"{at} is a date, as spreadsheets make of age groups. The dates are read as "
        f"{', '.join(restored.values())}."
    )
    return texts


def _sound(rows: Rows, found: Intervals, strays: Mask, misplaced: Mask) -> Mask:
    """The rows of the populations that have no unreadable or overlapping age."""
    source, sound = rows.source, np.ones(len(rows.label), dtype=bool)
    if strays.any() and (unreadable := strays[rows.label] & ~misplaced).any():
        names = [str(text)[:80] for text in columns.distinct(source.frame["age"][unreadable])]
        more = f", nor can {listed(names[1:], 5)}" if len(names) > 1 else ""
        sound &= ~flaws.left_out(
            rows.population,
            unreadable,
            f"{source.line(int(unreadable.argmax()))}: the age {shown(names[0])} cannot be read{more}. Say "
            f"what it means, as in age_labels={{{shown(names[0])}: '1-4'}}, or '85+', 'total' or 'unknown'.",
        )
    if found.flawed:
        flawed = np.zeros_like(sound)
        flawed[np.concatenate(found.flawed)] = True
        label = shown(source.frame["age"].iloc[found.flawed[0][0]])
        sound &= ~flaws.left_out(
            rows.population,
            flawed,
            f"{rows.at(found.flawed[0][0])} overlaps another, and is not the sum of finer ones. Correct the "
            f"row, or leave it out with age_labels={{{label}: None}}.",
        )
    return sound


def _less_inner_groups(frame: pd.DataFrame, measures: list[str], found: Intervals) -> pd.DataFrame:
    remainders = [(wide, inner) for wide, inner in found.remainders if len(wide)]
    changed = {}
    for name in measures if remainders else ():
        values = columns.editable(frame[name])
        for wide, inner in remainders:
            values[wide] -= values[inner].sum(axis=1)
        changed[name] = values
    return frame.assign(**changed) if changed else frame


def _note(rows: Rows, kept: Mask, kinds: np.ndarray) -> None:
    if not account.is_kept():
        return
    used = np.bincount(rows.label[kept], minlength=len(kinds)) > 0
    names = columns.factorized(rows.source.frame["age"])[1]
    for what, these in (
        ("totals over ages", kinds == TOTAL),
        ("repeating other ages", (kinds == _STEP) & ~used),
    ):
        if these.any():
            account.note(rows.source.name, f"Left out as {what}: {listed(names[these], 12)}.")


def _with_widths(rows: Rows, found: Intervals, kept: Mask, unknown: Mask) -> Source:
    frame, n = rows.source.frame, found.n
    is_bare = np.isnan(rows.ages.upper)
    states = "n" in frame.columns or (not is_bare.all() and not is_bare[rows.label[kept]].all())
    if "qx" in frame.columns and "n" not in frame.columns:  # a table that stops short of its end
        short = np.isinf(n) & is_bare[rows.label] & (columns.floats(frame["qx"]) < 1)
        if short.any() and (n == 1).sum() > 0.9 * np.isfinite(n).sum():
            n, states = np.where(short, 1.0, n), True
    if "n" in frame.columns and frame["n"].dtype.kind in "iuf":
        n = np.where(frame["n"].isna(), n, columns.floats(frame["n"]))
    frame = columns.with_columns(frame, {"age": found.start, "n": n})
    if unknown.any():
        kept = kept | (unknown & columns.in_any(rows.population, kept))
    return rows.source.with_rows(columns.rows_where(frame, kept), states_widths=states)
