"""Warn when figures that one line or ranking sets side by side were not made alike."""

from collections.abc import Collection, Hashable
from copy import copy

import numpy as np

from lifetab.contrasts.rate_bases import RateBases
from lifetab.core import Ints
from lifetab.errors import shown
from lifetab.frame import Gate, nesting
from lifetab.frame.findings import Findings
from lifetab.frame.lookup import Lookup
from lifetab.frame.measures import COUNTS, Of
from lifetab.frame.schema import Meaning

_UNLIKE = "Such figures cannot be set side by side."


def warn_of_unlike(
    gate: Gate, name: str, rows: Ints, *across: Collection[Hashable], closed: bool = False
) -> None:
    """Check the figures on `rows` among the populations that differ only in the keys `across`.

    Several sets of keys are tried in turn. `closed` lets the open age groups differ.
    """
    meaning = gate.schema.meanings.get(name)
    if meaning is None or len(gate.populations) == 1:
        return
    is_rate = name in gate.schema.standardized and not gate.is_summary  # a summary has lost the weights
    if not (
        is_rate or (meaning.measure.of == Of.INTERVAL and not (gate.is_summary and meaning.measure.adds_up))
    ):
        return
    for keys in across:
        own, lookup = _paired(gate, name, keys)
        with np.errstate(all="ignore"):
            if is_rate:
                _note_other_bases(own, lookup, name, meaning)
            else:
                _note_other_widths(own, lookup, name, rows, closed)
        if own.findings.sentences():
            return own.findings.report()


def differ_in_standard(gate: Gate) -> bool:
    """Whether the weights show that not all the populations were standardized directly alike."""
    if "asr" not in gate.schema:
        return False
    own, lookup = _paired(gate, "asr", gate.populations.names)
    bases, meaning = RateBases(own, lookup), gate.schema.meanings["asr"]
    with np.errstate(all="ignore"):
        return any(bases.differ(block, "asr", meaning).any() for block in gate.populations.blocks())


def _paired(gate: Gate, name: str, across: Collection[Hashable]) -> tuple[Gate, Lookup]:
    """The gate without its earlier findings, and as each one's partner its family's first with a figure."""
    populations, own = gate.populations, copy(gate)
    own.findings = Findings(populations, "coerce")
    family = nesting.families(
        [key for key in populations.own_keys if key.name not in across], len(populations)
    )
    order = np.lexsort((np.isnan(own.numbers(name)[populations.first_rows]), family))
    return own, Lookup(populations, order[np.unique(family[order], return_index=True)[1]][family])


def _note_other_bases(gate: Gate, lookup: Lookup, name: str, meaning: Meaning) -> None:
    """The same counts under two standards are side by side on purpose."""
    populations, bases = gate.populations, RateBases(gate, lookup)
    is_other = np.zeros(len(populations), dtype=bool)
    for sums in (populations.sums(gate.numbers(count)) for count in COUNTS if count in gate.schema):
        is_other |= sums != sums[lookup.partner]
    cause = f"{shown(name)} has another standard, range of ages or per= than in the first population,"
    for block in populations.blocks():
        differs = bases.differ(block, name, meaning) & is_other[block.ids]
        gate.findings.warning(block, differs, cause, f"{_UNLIKE} Standardize them all in one call.")


def _note_other_widths(gate: Gate, lookup: Lookup, name: str, rows: Ints, closed: bool) -> None:
    populations, is_used = gate.populations, np.zeros(len(gate.frame), dtype=bool)
    is_used[rows] = True
    n = gate.numbers("n") if "n" in gate.schema else lookup.widths
    n = np.where(np.isinf(n) & closed, np.nan, n)
    cause = f"{shown(name)} is that of a wider or narrower age group than in the first population,"
    remedy = f"{_UNLIKE} Give all the same ages with regroup() or open_age=."
    for block in populations.blocks():
        own, other = block.take(n), lookup.take(n, block)
        gate.findings.warning(block, block.take(is_used) & ((own < other) | (own > other)), cause, remedy)
