"""Any result as a frame of text under plain headings."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from lifetab.core import Ints
from lifetab.errors import LifeTableError, listed, require_positive, shown
from lifetab.frame import By, Gate, Key, Schema, measures, name_of, windows
from lifetab.frame.axis import SEGMENT, SEGMENT_BOUNDS, indexed_estimate, trended_estimate
from lifetab.frame.keys import as_index
from lifetab.frame.measures import Of
from lifetab.frame.numbers import as_floats
from lifetab.frame.schema import Meaning
from lifetab.report import wording
from lifetab.report.method_notes import Method
from lifetab.report.summary import summarize
from lifetab.report.tidy import Displayed, figures, no_numbers
from lifetab.report.withheld import deaths_behind

_BY_AGE = ("deaths", "population", "mx", "qx", "lx", "ex")


def report(
    frame: pd.DataFrame, wanted: list[Any], age: Any, digits: Any, suppress: float | None, by: By
) -> tuple[pd.DataFrame, Method, list[str]]:
    """The text, what is known of its method, and the columns that it shows."""
    if suppress is not None:
        require_positive("suppress", suppress)
    whole = Displayed.of(frame, by)
    if age is not None and whole.populations is None:
        raise LifeTableError("The frame has no ages. Leave age= out.")
    names = _names(whole, wanted, whole.is_summary or age is not None)
    decimals = _decimals(digits, names)
    meanings = {
        name: whole.meaning(name) if name in whole.schema.known or whole.schema.has_limits(name) else None
        for name in names
    }
    is_whole = {name: bool(m and m.measure.of == Of.POPULATION) for name, m in meanings.items()}
    rows, once = _rows(whole, age, all(is_whole.values()))
    sums = _sums(whole, age, by) if age is not None and not whole.is_summary else None
    method = Method(whole)
    exact = whole.is_summary or age is not None or not _has_groups(whole)
    exact &= not any(m and m.measure.of == Of.INTERVAL and not m.measure.adds_up for m in meanings.values())
    ages = whole.populations
    is_partial = ages is not None and (not exact or bool(ages.ages.start[ages.age_codes[rows]].any()))
    indexed = indexed_estimate(frame.columns.name) or trended_estimate(frame.columns.name)
    of = Schema.of([indexed]).meanings.get(indexed) if indexed else None

    columns: dict[str, np.ndarray] = {}
    for name, meaning in meanings.items():
        is_sum = (
            sums is not None
            and meaning is not None
            and meaning.measure.adds_up
            and meaning.is_plain
            and not is_whole[name]
        )
        source, at = (sums, slice(None)) if sums is not None and is_sum else (whole.frame, rows)
        value = as_floats(source[name])[at]
        bounds = [limit for limit in measures.limits_of(name)[1:] if limit in source.columns]
        limits = [as_floats(source[limit])[at] for limit in bounds] if len(bounds) == 2 else []
        texts = wording.figures(
            meaning, value, limits, decimals.get(name, wording.digits(meaning, of, value))
        )
        if suppress is not None:
            behind = deaths_behind(whole, name, is_sum)[rows]
            texts[~(behind >= suppress) & ~np.isnan(value)] = wording.WITHHELD
        if is_whole[name] and whole.populations is not None:
            texts[~once] = ""  # it is no figure for one age
        title = wording.heading(meaning, name, method.per(name), method.ages(meaning), of)
        title += " from this age" * bool(
            meaning and meaning.measure.adds_up and (is_sum or whole.is_summary) and is_partial
        )
        columns[title if title not in columns else f"{title} [{name}]"] = texts
    index = _index(whole, rows, None if all(is_whole.values()) else exact)
    return pd.DataFrame(columns, index=index), method, names


def _has_groups(whole: Displayed) -> bool:
    """Whether the rows are age groups, and not only figures at exact ages."""
    return any(meaning.measure.of == Of.INTERVAL for meaning in whole.schema.known.values())


def _names(whole: Displayed, wanted: list[Any], summarized: bool) -> list[str]:
    """The columns asked for, or else the counts and the main estimates."""
    frame, schema, known = whole.frame, whole.schema, figures(whole.schema)
    absent = [
        name
        for name in wanted
        if not isinstance(name, str) or name not in frame.columns or frame[name].dtype.kind not in "fiu"
    ]
    if absent or not (wanted or known):
        raise no_numbers("report", frame, absent)
    if wanted or not any(name in schema for name in measures.COUNTS + measures.RATES):
        repeats = {
            name_of(m.measure.total, m.cause, m.without)
            for m in schema.known.values()
            if m.measure.total and summarized
        }
        return list(dict.fromkeys(wanted)) or [
            name for name in known if not name.endswith("_z") and name not in repeats
        ]

    def is_shown(name: str) -> bool:
        meaning: Meaning | None = schema.known.get(name)
        if meaning is None or name in ("deaths", "population", "ex"):
            return True
        measure = meaning.measure
        if measure.of == Of.POPULATION:
            return summarized or not schema.is_finished
        if summarized:
            return measure.of == Of.AGE and not measure.from_radix and not measure.name.startswith("crosson")
        return (
            name in _BY_AGE
            or (meaning.method == measures.INPUT and not schema.is_finished)
            or measure.name in ("ex", "gain", "hex")
        )

    names = [name for name in known if is_shown(name)]
    rates = [name for name in names if name in schema.standardized]
    return rates if rates and not summarized else names


def _decimals(digits: Any, names: list[str]) -> dict[str, int]:
    given = {} if digits is None else dict(digits) if isinstance(digits, Mapping) else None
    if given is None:  # counts stay whole
        given = {name: digits for name in names if not Schema.of([name]).counts} or dict.fromkeys(
            names, digits
        )
    for name, count in given.items():
        if name not in names or not isinstance(count, int | np.integer) or not 0 <= count <= 15:
            raise LifeTableError(
                f"digits= is a number of decimals, or a dict of them for some of {listed(names)}, not "
                f"{shown(digits)}."
            )
    return given


def _rows(whole: Displayed, age: Any, per_population: bool) -> tuple[Ints, np.ndarray]:
    """The rows to show, and which of them is its population's first."""
    populations = whole.populations
    if populations is None:
        return whole.rows, np.ones(len(whole.rows), dtype=bool)
    rows = populations.sorted_rows
    owner = populations.sorted_owners
    if (wanted := populations.starts_asked(age)) is not None:
        chosen = np.isin(populations.ages.start[populations.age_codes[rows]], wanted)
        for population in np.flatnonzero(
            np.bincount(owner[chosen], minlength=len(populations)) != len(wanted)
        )[:1]:
            raise LifeTableError(
                f"{populations.describe(int(population)) or 'The frame'} has no interval that starts at each "
                f"of the ages {listed(wanted)}. Choose ages that every population has."
            )
        rows, owner = rows[chosen], owner[chosen]
    once = np.diff(owner, prepend=-1) > 0
    return (rows[once], once[once]) if per_population else (rows, once)


def _sums(whole: Displayed, age: Any, by: By) -> pd.DataFrame:
    """The summary at these ages, for its counts. Its doubts have been reported with the frame's."""
    gate = Gate(whole.frame, by, errors="coerce", ages=None)
    return summarize(gate, list(np.atleast_1d(np.array(age, dtype=object))), quiet=True)


def _index(whole: Displayed, rows: Ints, exact: bool | None) -> pd.Index:
    """The keys, with labels for windows and ages. Ages are `exact` ones or groups, or None to omit them."""
    frame, populations = whole.frame, whole.populations
    bounds, keys = windows.bounds_in(frame), []
    if trended_estimate(frame.columns.name) and set(SEGMENT_BOUNDS) <= set(frame.columns):
        bounds[SEGMENT] = SEGMENT_BOUNDS
    for key in whole.keys:
        if key.name == "age" and populations is not None:
            if exact is not None:
                start = populations.ages.start[populations.age_codes]
                n = as_floats(frame["n"]) if "n" in frame.columns else np.full(len(frame), np.nan)
                if not whole.is_summary and _has_groups(whole) and np.isnan(n).any():
                    n = populations.widths()
                n = np.where(exact & (np.isfinite(n) | ("qx" not in frame.columns)), np.nan, n)
                keys.append(_labelled("age", start[rows], n[rows], wording.age_label))
        elif key.name in bounds and not frame[list(bounds[key.name])].isna().to_numpy().any():
            first, last = (as_floats(frame[bound])[rows] for bound in bounds[key.name])
            keys.append(_labelled(key.name, first, last, wording.window_label))
        else:
            keys.append(key.at(rows))
    if populations is None and not keys:
        return frame.index[rows]
    return as_index(keys) if keys else pd.RangeIndex(len(rows))


def _labelled(name: Hashable, first: np.ndarray, second: np.ndarray, label: Any) -> Key:
    """A key of text from pairs of numbers, in the order of the numbers."""
    pairs, codes = np.unique(
        np.column_stack([first, np.nan_to_num(second, nan=-1, posinf=np.inf)]), axis=0, return_inverse=True
    )
    merged, texts = pd.factorize(
        pd.Index([label(one, np.nan if other < 0 else other) for one, other in pairs.tolist()])
    )
    return Key(name, merged[codes.ravel()], texts)
