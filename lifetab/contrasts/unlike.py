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
from lifetab.frame.measures import Of


def warn_of_unlike(gate: Gate, name: str, rows: Ints, across: Collection[Hashable]) -> None:
    """Check the figures on `rows` among the populations that differ only in the keys `across`."""
    populations, meaning = gate.populations, gate.schema.meanings.get(name)
    is_standardized = name in gate.schema.standardized
    if meaning is None or len(populations) == 1 or not (is_standardized or meaning.measure.of == Of.INTERVAL):
        return
    gate = copy(gate)  # its other findings have been reported
    gate.findings = findings = Findings(populations, "coerce")
    family = nesting.families(
        [key for key in populations.own_keys if key.name not in across], len(populations)
    )
    # Each is set against the first of its family that has the figure.
    order = np.lexsort((np.isnan(gate.numbers(name)[populations.first_rows]), family))
    lookup = Lookup(populations, order[np.unique(family[order], return_index=True)[1]][family])
    with np.errstate(all="ignore"):
        if is_standardized:
            bases = RateBases(gate, lookup)
            cause = f"{shown(name)} has another standard, range of ages or per= than in the first population,"
            for block in populations.blocks():
                remedy = "Such figures cannot be set side by side. Standardize them all in one call."
                findings.warning(block, bases.differ(block, name, meaning), cause, remedy)
        elif not (gate.is_summary and meaning.measure.adds_up):
            _note_other_widths(gate, lookup, name, rows)
    findings.report()


def _note_other_widths(gate: Gate, lookup: Lookup, name: str, rows: Ints) -> None:
    populations, is_used = gate.populations, np.zeros(len(gate.frame), dtype=bool)
    is_used[rows] = True
    n = gate.numbers("n") if "n" in gate.schema else lookup.widths
    cause = f"{shown(name)} is that of a wider or narrower age group than in the first population,"
    for block in populations.blocks():
        own, other = block.take(n), lookup.take(n, block)
        differs = block.take(is_used) & ((own < other) | (own > other))
        remedy = (
            "Such figures cannot be set side by side. Give all the same ages with regroup() or open_age=."
        )
        gate.findings.warning(block, differs, cause, remedy)
