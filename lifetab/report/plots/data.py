"""A frame's rows and columns as the arrays that the figures draw."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lifetab.contrasts.unlike import warn_of_unlike
from lifetab.core import Floats, Ints, Mask
from lifetab.drawing import sex_key
from lifetab.errors import LifeTableError, listed, shown
from lifetab.frame import Block, By, Key, Populations, Schema
from lifetab.frame.axis import SEGMENT, SEGMENT_BOUNDS, compared_with
from lifetab.frame.findings import Findings
from lifetab.frame.keys import combined
from lifetab.frame.measures import COUNTS, RATES, Of
from lifetab.frame.numbers import as_floats
from lifetab.frame.schema import Meaning
from lifetab.frame.widths import last_looks_closed
from lifetab.report.tidy import Displayed, figures


class Request(NamedTuple):
    """The arguments of `plot()`."""

    names: list[str]
    age: float | None
    over: Hashable
    reference: Any
    highlight: Any
    joinpoints: Any
    order: Any
    log: bool | None
    ax: Any
    by: By


def require_columns(frame: pd.DataFrame, names: Sequence[Hashable]) -> None:
    """Refuse names that are not numeric columns."""
    numeric = [name for name, dtype in frame.dtypes.items() if dtype.kind in "fiu"]
    if absent := [name for name in names if name not in numeric]:
        raise LifeTableError(
            f"plot() finds no numbers in {listed(absent)}. Call the method that makes them, such as table(), "
            f"or choose from {listed(figures(Schema.of(frame.columns)) or numeric)}."
        )


def default_columns(result: Displayed) -> list[str]:
    """The main figure of a result: mostly `ex`, or else the first that has limits."""
    schema = result.schema
    if is_excess(result):
        return ["excess"]
    if is_backtest(result):
        return ["absolute_error"]
    if has_segments(result) and "apc" in schema:
        return ["apc"]
    found = [str(name) for name in schema.columns if schema.has_limits(name)] or figures(schema)
    return found[:1] if found and "ex" not in schema and found[0] not in schema.counts else ["ex"]


def columns(result: Displayed, names: list[str]) -> list[str]:
    """The columns that were asked for, or else the main one."""
    names = list(dict.fromkeys(names)) or default_columns(result)
    require_columns(result.frame, names)
    return names


def one_column(result: Displayed, names: list[str], kind: str) -> str:
    """The same, for a figure that has room for one."""
    if len(names) > 1:
        raise LifeTableError(f"kind={kind!r} draws one column. Call plot() for each, with its own ax=.")
    return columns(result, names)[0]


def is_excess(result: Displayed) -> bool:
    """Whether this is a result of `excess()`."""
    return "excess" in result.schema and result.schema.has_limits("excess")


def is_backtest(result: Displayed) -> bool:
    """Whether this is a result of `backtest()`."""
    return "absolute_error" in result.schema and key_named(result.keys, "horizon") is not None


def has_segments(result: Displayed) -> bool:
    """Whether this is a result of `trend()`."""
    has_years = all(name in result.schema for name in SEGMENT_BOUNDS)
    return has_years and key_named(result.keys, SEGMENT) is not None


def key_named(keys: Sequence[Key], name: Hashable) -> Key | None:
    """One of the keys."""
    return next((key for key in keys if key.name == name), None)


def but(keys: Sequence[Key], *left_out: Key | None) -> list[Key]:
    """The keys other than some."""
    names = [key.name for key in left_out if key is not None]
    return [key for key in keys if key.name not in names]


def varying(keys: Sequence[Key], rows: Ints) -> list[Key]:
    """The keys that have more than one value on these rows."""
    return [key for key in keys if (key.codes[rows] != key.codes[rows[0]]).any()]


def groups(keys: Sequence[Key], rows: Ints) -> list[Ints]:
    """The places among `rows` of each set that has the same keys, in the order of the keys."""
    number = combined([key.at(rows) for key in keys], len(rows))
    order = np.argsort(number, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(number[order])) + 1)


def meaning_of(result: Displayed, name: str) -> Meaning | None:
    """What a column stands for, or None if it is the user's own."""
    return result.meaning(name) if name in result.schema.known or result.schema.has_limits(name) else None


def belong_to(result: Displayed, names: Sequence[str], of: Of) -> bool:
    """Whether all these columns are figures of this kind."""
    return all((meaning := meaning_of(result, name)) and meaning.measure.of == of for name in names)


def neutral_value(result: Displayed, names: Sequence[str]) -> float | None:
    """The value that means no difference, if the columns have one: 0 for a gap and 1 for a ratio."""

    def neutral(meaning: Meaning | None) -> float | None:
        if meaning is None or meaning.limit == "se" or meaning.contrast == "p":
            return None
        if meaning.contrast:
            return float(meaning.contrast == "ratio")
        return 1.0 if meaning.measure.name in ("smr", "rii") else 0.0 if meaning.measure.span[0] < 0 else None

    found = {neutral(meaning_of(result, name)) for name in names}
    return found.pop() if len(found) == 1 else None


def by_age(result: Displayed, kind: str, names: Sequence[str] = ()) -> Populations:
    """The populations, for a figure that runs along the ages."""
    if result.populations is None or result.is_summary:
        raise LifeTableError(
            f"kind={kind!r} draws by age, and this is a summary or has no ages. Call it on the table, or use "
            "kind='ranked', or kind='trend' if there are years."
        )
    for name in (name for name in names if belong_to(result, [name], Of.POPULATION)):
        raise LifeTableError(
            f"{name!r} is one figure for all ages. Use kind='ranked', or kind='trend' if there are years."
        )
    return result.populations


def ends_open(result: Displayed, block: Block) -> bool:
    """Whether the last age group is known to be open. A result without widths may have been cut short."""
    if {"n", *COUNTS, *RATES}.intersection(result.frame.columns):
        assert result.populations is not None  # the block is one of theirs
        findings = Findings(result.populations, "coerce")
        return bool(np.isinf(block.n[-1]) and not last_looks_closed(findings, block).any())
    against = compared_with(result.frame.columns.name)
    return against is not None and against.open_age == float(block.age[-1])


def with_limits(frame: pd.DataFrame, name: str, rows: Ints | slice = slice(None)) -> Floats:
    """A column and its limits, NaN if it has none, as the three rows of an array."""
    return np.array([numbers(frame, column)[rows] for column in (name, f"{name}_lower", f"{name}_upper")])


def numbers(frame: pd.DataFrame, name: str) -> Floats:
    """A column, or NaN if there is none."""
    return as_floats(frame[name]) if name in frame.columns else np.full(len(frame), np.nan)


def require_values(values: Floats, names: Sequence[str]) -> None:
    """Refuse to draw empty axes."""
    if not np.isfinite(values).any():
        raise LifeTableError(
            f"Every value of {listed(names)} is missing or infinite here, so there is nothing to draw. "
            "Choose another column or age."
        )


def check_alike(
    result: Displayed, names: Sequence[str], rows: Ints, keys: Sequence[Key], by_age: bool = False
) -> None:
    """Warn if the figures that are set side by side, across these keys, were not made alike.

    A figure `by_age` shows the widths, so its rates and its open groups may differ in them.
    """
    keys = varying(but(keys, sex_key(keys)), rows)  # a sex may have its own standard
    across = [[key.name] for key in keys if key.name != "age"]
    if len(across) > 1 and max(len(groups([key], rows)) for key in keys) == len(groups(keys, rows)):
        across = [[key.name for key in keys]]  # one key implies the others, as an area does its region
    # A cause's figure is made as that of all causes is.
    kinds = {meaning.measure.name: name for name in names if (meaning := meaning_of(result, name))}
    for kind, name in kinds.items():
        if result.gate is not None and not (by_age and kind in ("mx", "n", "share_index")):
            warn_of_unlike(result.gate, name, rows, *across, closed=by_age)


def at_age(
    result: Displayed, names: Sequence[str], age: float | None, every: bool = False
) -> tuple[Ints, list[Key]]:
    """One row for each population, and the keys that name them. `every` keeps all of a summary's ages."""
    keys, rows, first = result.keys, result.rows, result.first_rows
    if result.populations is None:
        if age is not None:
            raise LifeTableError("age= needs a frame by age. Leave it out.")
        if keys and len(groups(keys, first)) < len(first):
            raise LifeTableError("Several rows have the same keys. Name what tells them apart with by=.")
        return first, keys
    ages, is_whole = starts(result), belong_to(result, names, Of.POPULATION)
    if is_whole and age is not None and (ages[first] != age).any():
        raise LifeTableError(
            f"{names[0]!r} is no figure at one age. Leave age= out, and give standardize() the ages=."
        )
    chosen = rows[ages[rows] == age] if age is not None else rows if every and not is_whole else first
    if len(chosen) < len(first):
        raise LifeTableError(
            f"Not every population has an interval that starts at age={shown(age)}. Choose another."
        )
    return chosen, keys[:-1] if is_whole or len(np.unique(ages[chosen])) == 1 else keys


def starts(result: Displayed) -> Floats:
    """Each row's age."""
    key = result.keys[-1]
    return key.values.to_numpy(dtype=float)[key.codes]


def labelled(keys: Sequence[Key], rows: Ints, argument: str, labels: Any) -> Mask:
    """Which rows have one of these labels: a key's value, a tuple of several, or a dict of them by key."""
    found = np.zeros(len(rows), dtype=bool)
    is_one = isinstance(labels, tuple | dict) or not pd.api.types.is_list_like(labels)
    for label in [] if labels is None else [labels] if is_one else labels:
        values = label if isinstance(label, tuple) else (label,)
        parts = label.items() if isinstance(label, dict) else [(None, value) for value in values]
        own = np.all([_has_value(keys, rows, argument, *part) for part in parts], axis=0)
        if not own.any():
            raise LifeTableError(
                f"No population is {argument}={shown(label)}. A tuple names one population by several keys; "
                "for several populations, give a list."
            )
        found |= own
    return found


def _has_value(keys: Sequence[Key], rows: Ints, argument: str, name: Hashable, value: Any) -> Mask:
    matches = {}
    for key in keys:
        if name in (None, key.name) and pd.api.types.is_scalar(value):
            codes = [i for i, own in enumerate(key.values) if own == value]
            if (match := np.isin(key.codes[rows], codes)).any():
                matches[key.name] = match
    if len(matches) > 1:
        raise LifeTableError(
            f"{shown(value)} is a value of {listed(matches)}. Say which is meant, as in "
            f"{argument}={{{next(iter(matches))!r}: {shown(value)}}}."
        )
    if not matches:
        there = "; ".join(f"{key.name}: {listed(key.values[np.unique(key.codes[rows])], 5)}" for key in keys)
        raise LifeTableError(
            f"{argument}= names {shown(value)}, which is no population's label. "
            + (f"Choose from {there}." if keys else "Put the labels in the index, or name them with by=.")
        )
    return next(iter(matches.values()))
