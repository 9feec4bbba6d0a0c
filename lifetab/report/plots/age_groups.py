"""The age groups as a figure draws them, so that ages which the frame lacks stay blank."""

from dataclasses import replace

import numpy as np

from lifetab import drawing
from lifetab.core import Floats
from lifetab.errors import warn
from lifetab.frame import Block, Populations, widths
from lifetab.frame.ages import ALL_AGES
from lifetab.frame.findings import Findings
from lifetab.frame.populations import Pattern
from lifetab.report.plots import data
from lifetab.report.tidy import Displayed

_STRETCHED = 3  # a group so many times as wide as both its neighbours may have taken in lost rows
_BROAD_GROUPS = 6  # so few may well be uneven, as 0-14, 15-64 and 65+ are


def blocks(result: Displayed, populations: Populations) -> list[Block]:
    """Every population, with the widths that its rows state. Where none are stated, doubts are reported."""
    stated, found = data.numbers(result.frame, "n"), []
    findings = Findings(populations, "coerce")
    widths.note_lost_rows(findings, ALL_AGES)
    for pattern in populations.patterns:
        age, n = pattern.ages.start, pattern.n
        for block in populations.blocks_of(pattern):
            own = block.view(stated)[0]
            own = np.where(np.isnan(own), pattern.ages.ends() - age, own)
            found.append(replace(block, n=np.where(own < n - 1e-6, own, n)))
        if "population" not in result.schema:  # or else the people have shown what is lost
            _note_stretched(findings, pattern)
    if sentences := findings.sentences():
        warn(" ".join(sentences))
    return found


def _note_stretched(findings: Findings, pattern: Pattern) -> None:
    age, n = pattern.ages.start, pattern.n
    beside = np.fmax(n[:-2], np.where(np.isinf(n[2:]), 0, n[2:]))
    is_stretched = pattern.unstated[1:-1] & (n[1:-1] >= _STRETCHED * beside) & (n[1:-1] > 10)
    for at in np.flatnonzero(is_stretched & (len(n) > _BROAD_GROUPS)) + 1:
        findings.note(
            f"The age group from {age[at]:g} is taken to reach {age[at + 1]:g}, as if no rows had been left "
            "out. Draw all the ages, or give the widths in a column 'n'."
        )


def ends(block: Block) -> Floats:
    """Where each group ends on the axis."""
    return np.append(block.age[:-1] + block.n[:-1], drawing.edges(block)[-1]).round(9)
