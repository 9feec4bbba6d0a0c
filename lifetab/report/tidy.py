"""Any result in long form."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lifetab.core import Ints
from lifetab.errors import LifeTableError, listed
from lifetab.frame import By, Gate, Key, Populations, Schema, measures
from lifetab.frame.axis import left_out
from lifetab.frame.gate import has_ages
from lifetab.frame.keys import as_index, find_keys
from lifetab.frame.measures import LIMITS, Of, limits_of
from lifetab.frame.numbers import as_floats
from lifetab.frame.populations import require_plain
from lifetab.frame.schema import Meaning
from lifetab.tables.outdated import note_outdated

ALL_CAUSES = "all"  # not a missing value, whose rows plotting libraries would drop
_LONG = ("measure", "cause", "value", *LIMITS)
_NO_FIGURES = ("n", "basis", "weight", "crosson_age")  # they say how the figures were made


class Displayed(NamedTuple):
    """Any result, through the gate, for a method that only shows its figures."""

    frame: pd.DataFrame
    keys: list[Key]  # with the age last, if the rows have one
    rows: Ints  # in the order of the keys
    first_rows: Ints  # of each population
    populations: Populations | None  # None for the answer to a question, which has no ages
    is_summary: bool
    gate: Gate | None = None

    @classmethod
    def of(cls, frame: pd.DataFrame, by: By) -> "Displayed":
        require_plain(frame)
        every = np.arange(len(frame))
        if not has_ages(frame):
            return cls(frame, find_keys(frame, by, "age"), every, every, None, False)
        gate = Gate(frame, by, errors="coerce", ages=None)
        populations, faults = gate.populations, gate.faults_in_ages()
        faults.raise_if_broken()  # repeated ages mean a forgotten key; other faults do no harm here
        note_outdated(gate)
        gate.findings.report()
        keys = populations.index_keys(slice(None))
        if gate.is_summary:
            firsts = every if len(every) == len(populations) else populations.first_rows
            return cls(gate.as_saved, keys, every, firsts, populations, True, gate)
        return cls(
            gate.as_saved, keys, populations.sorted_rows, populations.first_rows, populations, False, gate
        )

    @property
    def schema(self) -> Schema:
        return Schema.of(self.frame.columns)

    def meaning(self, name: Hashable) -> Meaning | None:
        """What a column stands for, with the deaths that a question left out."""
        meaning, without = self.schema.meanings.get(str(name)), left_out(self.frame.columns.name)
        return meaning._replace(without=without) if meaning and without else meaning


def figures(schema: Schema) -> list[str]:
    """The columns that hold figures, limits aside, in the frame's order."""

    def holds_figures(name: str) -> bool:
        if (meaning := schema.known.get(name)) is None or meaning.limit:
            return schema.has_limits(name)
        is_record = meaning.measure.name in _NO_FIGURES or (
            meaning.measure.name == "share" and meaning.without
        )
        return not is_record and meaning.method != measures.FOLLOW_UP

    return [name for name in schema.columns if isinstance(name, str) and holds_figures(name)]


def no_numbers(method: str, frame: pd.DataFrame, absent: list[Any]) -> LifeTableError:
    """The error for columns that are `absent`, or else for a frame that has none of the usual ones."""
    known = figures(Schema.of(frame.columns))
    numeric = [name for name, dtype in frame.dtypes.items() if dtype.kind in "fiu"]
    return LifeTableError(
        f"{method}() finds no numbers in {listed(absent or ['ex'])}. "
        + (f"The figures in the frame are {listed(known)}." if known else f"Name some of {listed(numeric)}.")
    )


def tidy(shown: Displayed, wanted: list[Hashable]) -> pd.DataFrame:
    """One row for each population, age and column."""
    frame, keys = shown.frame, shown.keys
    if clash := [key.name for key in keys if key.name in _LONG]:
        raise LifeTableError(
            f"The result has a column {listed(clash)}, and so have the keys. Rename the key."
        )
    known = figures(shown.schema)
    absent = [name for name in wanted if name not in frame.columns or frame[name].dtype.kind not in "fiu"]
    if absent or not (wanted or known):
        raise no_numbers("tidy", frame, absent)
    blocks = []
    labels = [as_index([key]) for key in keys]
    for name in wanted or known:
        meaning = shown.meaning(name) if name in known else None
        chosen = shown.first_rows if meaning and meaning.measure.of == Of.POPULATION else shown.rows
        block = {key.name: column.take(chosen) for key, column in zip(keys, labels, strict=True)}
        block["measure"], block["cause"] = (
            _words(meaning, shown.is_summary) if meaning else (str(name), ALL_CAUSES)
        )
        for part, column in zip(_LONG[2:], (name, *limits_of(str(name))), strict=True):
            block[part] = as_floats(frame[column])[chosen] if column in frame.columns else np.nan
        blocks.append(pd.DataFrame(block))
    return pd.concat(blocks, ignore_index=True)


def _words(meaning: Meaning, is_summary: bool) -> tuple[str, str]:
    """The long form's `measure` and `cause`."""
    measure, cause, without, contrast, _ = meaning
    name = "total_" * (is_summary and measure.adds_up and not contrast) + measure.name
    if cause and without:
        name = f"{name}_without_{without}"
    elif without and not (measure.by_label and measure.plain is None):
        name = f"{name}_without"
    return name + (f"_{contrast}" if contrast else ""), cause or without or ALL_CAUSES
