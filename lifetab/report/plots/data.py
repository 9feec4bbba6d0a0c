"""A frame's columns as the arrays that the figures draw."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from lifetab.core import Floats, Ints
from lifetab.drawing import caption, names_of
from lifetab.errors import LifeTableError, listed, shown
from lifetab.frame import Block, Populations, Schema
from lifetab.frame.axis import left_out
from lifetab.frame.measures import Of
from lifetab.frame.numbers import as_floats
from lifetab.report.tidy import Displayed, figures


def require_columns(frame: pd.DataFrame, names: Sequence[Hashable]) -> None:
    """Refuse names that are not numeric columns."""
    if absent := [name for name in names if name not in frame.columns or frame[name].dtype.kind not in "fiu"]:
        raise LifeTableError(
            f"plot() finds no numbers in {listed(absent)}. Call the method that makes them, such as table(), "
            f"or choose from {listed(figures(Schema.of(frame.columns)))}."
        )


def default_columns(frame: pd.DataFrame) -> list[str]:
    """`ex`, or else the first figure that has limits."""
    schema = Schema.of(frame.columns)
    found = [str(name) for name in frame.columns if schema.has_limits(name)] or figures(schema)
    return found[:1] if found and "ex" not in schema and found[0] not in schema.counts else ["ex"]


def belong_to(result: Displayed, names: Sequence[str], of: Of) -> bool:
    """Whether all these columns are figures of this kind."""
    return all((meaning := result.schema.known.get(name)) and meaning.measure.of == of for name in names)


def usual_kind(result: Displayed, names: Sequence[str], age: float | None) -> str:
    """The figure that suits a result."""
    one_each = result.populations is None or result.is_summary or len(result.first_rows) == len(result.rows)
    if "contribution" in result.schema and not names and not one_each:
        return "decomposition"
    per_population = belong_to(result, names or default_columns(result.frame), Of.POPULATION)
    return "ranked" if one_each or per_population or age is not None else "line"


def by_age(result: Displayed, kind: str) -> Populations:
    """The populations, for a figure that runs along the ages."""
    if result.populations is None or result.is_summary:
        raise LifeTableError(
            f"kind={kind!r} draws by age. Call it on the table, not on its summary, or use kind='ranked'."
        )
    return result.populations


def with_limits(frame: pd.DataFrame, name: str) -> tuple[Floats, Floats, Floats]:
    """A column and its limits, NaN if it has none."""
    value, lower, upper = (
        as_floats(frame[column]) if column in frame.columns else np.full(len(frame), np.nan)
        for column in (name, f"{name}_lower", f"{name}_upper")
    )
    return value, lower, upper


def only_block(populations: Populations, kind: str) -> Block:
    """The one population that a figure has room for."""
    if len(populations) > 1:
        raise LifeTableError(
            f"kind={kind!r} draws one population, and there are {len(populations):,}. Select one, such as "
            f"{populations.describe(0)}, and give each its own ax=."
        )
    return next(populations.blocks())


def at_age(result: Displayed, age: float | None) -> tuple[Ints, list[str], str]:
    """One row for each population, their names, and words for the age if they share one."""
    keys, rows, first = result.keys, result.rows, result.first_rows
    if not keys or keys[-1].name != "age":
        if age is not None:
            raise LifeTableError("age= needs a frame by age. Leave it out.")
        return first, names_of(keys, first), ""
    ages = keys[-1].values.take(keys[-1].codes)
    chosen = first if age is None else rows[ages[rows] == age]
    if len(chosen) < len(first):
        raise LifeTableError(
            f"Not every population has an interval that starts at age={shown(age)}. Choose another."
        )
    shared = ages[chosen].unique()
    return chosen, names_of(keys[:-1], chosen), f" at age {shown(shared[0])}" if len(shared) == 1 else ""


def title(names: Sequence[str], result: Displayed) -> str:
    """An axis label for these columns of a result."""
    meanings = [result.meaning(name) if name in result.schema.known else None for name in names]
    first = meanings[0]
    captions = {meaning and caption(meaning.measure) for meaning in meanings}
    if first is None or len(captions) > 1 or first.limit or first.contrast not in (None, "diff"):
        return ", ".join(names)
    text = caption(first.measure)
    text = f"Difference in {text[0].lower()}{text[1:]}" if first.contrast else text
    if left_out(result.frame.columns.name):
        return f"{text}, {result.frame.columns.name}"
    return f"{text}: {names[0]}" if len(names) == 1 and (first.cause or first.without) else text
