"""Look up another frame's figures by key and age: by value, never by position."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from lifetab.core import Floats, Ints, Mask
from lifetab.errors import LifeTableError, is_number, listed, shown
from lifetab.frame.ages import AgeRange
from lifetab.frame.findings import Findings
from lifetab.frame.gate import Gate
from lifetab.frame.keys import Key, combined, read_key
from lifetab.frame.numbers import as_floats
from lifetab.frame.populations import Block, Populations, within


class Lookup:
    """The figures of `source` for another frame, whose population `i` has the partner `partner[i]`."""

    def __init__(self, source: Populations, partner: Ints) -> None:
        self.source, self.partner = source, partner
        self.ages = np.unique(np.concatenate([pattern.ages.start for pattern in source.patterns]))
        # One more column, for the ages that the source lacks.
        self._rows = np.full((len(source), len(self.ages) + 1), -1)
        rows = np.arange(len(source.frame))
        for block in source.blocks():
            self._rows[block.ids[:, None], np.searchsorted(self.ages, block.age)] = block.take(rows)

    @classmethod
    def matching(
        cls, findings: Findings, other: pd.DataFrame, what: str, ages: AgeRange | None = None
    ) -> tuple["Lookup", Gate]:
        """Pair each population with the one in `other` that agrees on all the keys that `other` has.

        `other` goes through the gate, with `ages`, and what is wrong with it joins the findings.
        """
        populations = findings.populations
        gate = Gate(other, [name for name in populations.names if name in other.columns], ages=ages)
        source = gate.populations
        for block in source.blocks():
            if (block.n == 0).any():  # two rows for one age; a gap does no harm
                gate.findings.broken_ages(block)
        gate.findings.raise_if_broken()
        findings.include(gate.findings, what[0].lower() + what[1:])
        extra = [name for name in source.names if name not in populations.names]
        theirs = [key for key in source.own_keys if key.name not in extra]
        if extra and len(source) > len(np.unique(combined(theirs, len(source)))):
            raise LifeTableError(
                f"{what} varies by {listed(extra)}, which the data lack. Select one of them."
            )
        partner = partners_by_name(populations, theirs)
        if (partner < 0).any():
            name = populations.describe(int(partner.argmin()))
            raise LifeTableError(
                f"{what} has nothing for {name}; its first population is {source.describe(0)}. Spell the "
                "keys alike, add it there, or leave it out of the data."
            )
        return cls(source, partner), gate

    def rows(self, block: Block, ages: Floats | None = None) -> Ints:
        """The source's rows for the block's populations at its ages, or at `ages`; -1 where there is none."""
        ages = block.age if ages is None else ages
        position = np.searchsorted(self.ages, ages)
        position[np.append(self.ages, np.nan)[position] != ages] = len(self.ages)
        return self._rows[self.partner[block.ids, None], position]

    def take(self, column: np.ndarray, block: Block, ages: Floats | None = None) -> Floats:
        """A column of the source on those rows, NaN where there is none."""
        rows = self.rows(block, ages)
        return np.where(rows < 0, np.nan, column[rows])

    @cached_property
    def widths(self) -> Floats:
        """The width of each of the source's rows."""
        return self.source.widths()

    def has_the_same_ages(self, block: Block) -> Mask:
        """Which of the block's partners have its ages."""
        same = np.all(self.take(self.widths, block) == block.n, axis=1)
        return same & (np.diff(self.source.bounds)[self.partner[block.ids]] == len(block.n))


def find_partners(ours: list[Key], theirs: list[Key], count: int) -> Ints:
    """For each of our `count` entries, the position of theirs that has the same values, or -1."""
    if not theirs:
        return np.zeros(count, dtype=np.intp)
    both = []
    for own, other in zip(ours, theirs, strict=True):
        stranger = len(other.values)
        position = other.values.astype(object).get_indexer(own.values.astype(object))
        codes = np.append(np.where(position < 0, stranger, position), -1)[own.codes]
        both.append(Key(other.name, np.concatenate([codes, other.codes]), pd.RangeIndex(stranger + 1)))
    codes = combined(both, len(both[0].codes))
    return pd.Index(codes[count:]).get_indexer(codes[:count])


def partners_by_name(populations: Populations, theirs: list[Key]) -> Ints:
    """For each population, the entry of `theirs` that agrees with it on those keys, or -1."""
    ours = {key.name: key for key in populations.own_keys}
    return find_partners([ours[key.name] for key in theirs], theirs, len(populations))


def per_population(populations: Populations, value: Any, argument: str, most: float = np.inf) -> Floats:
    """A number from 0 to `most` for each population: one for all, a column, or a dict or Series by key."""
    values = _by_population(populations, value, argument)
    if (bad := ~((values >= 0) & (values <= most) & np.isfinite(values))).any():
        first = int(bad.argmax())
        allowed = "must not be negative" if np.isinf(most) else f"must lie from 0 to {most:g}"
        raise LifeTableError(
            f"{argument}= is {shown(values[first])}{within(populations.describe(first))}, and {allowed}."
        )
    return values


def _by_population(populations: Populations, value: Any, argument: str) -> Floats:
    if is_number(value):
        return np.full(len(populations), float(value))
    if isinstance(value, str) and value in populations.frame.columns:
        if not populations.is_constant(value):
            raise LifeTableError(
                f"{argument}= names {shown(value)}, which must have one value per population."
            )
        return as_floats(populations.frame[value])[populations.first_rows]
    if not isinstance(value, Mapping | pd.Series):
        raise LifeTableError(f"{argument}= takes a number, a column's name, or a dict or Series by key.")
    values = pd.Series(value)
    names = list(values.index.names)
    if None in names:
        holding = [key.name for key in populations.keys if values.index.isin(key.values).any()]
        names = populations.names if len(names) > 1 else holding
    by_keys = len(names) == values.index.nlevels and set(names) <= set(populations.names)
    if not by_keys or values.index.has_duplicates:
        raise LifeTableError(
            f"{argument}= needs one value for each of the keys {listed(populations.names)}. Name its index."
        )
    table = values.rename_axis(names).to_frame("")
    partner = partners_by_name(populations, [read_key(table, name) for name in names])
    if (partner < 0).any():
        raise LifeTableError(
            f"{argument}= has nothing for {populations.describe(int(partner.argmin()))}. Add it."
        )
    return as_floats(values)[partner]
