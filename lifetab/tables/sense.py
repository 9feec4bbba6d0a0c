"""Life expectancies that no human population has."""

import numpy as np

from lifetab.core import Table
from lifetab.core.tail import LONGEST_LIFE
from lifetab.frame import Block, Findings

_HIGHEST_E0 = 100  # years; the highest national figure is under 90
_FEW_SURVIVORS = 1e-3  # as a share of the radix; a rate that so few meet changes nothing that is published
_FEW_YEARS = 3  # a table may go on to such ages, if next to no life is left there
_CAUSES = (
    "Check that the deaths are from all causes, that no ages were cut off, that a cohort has finished, "
    "that ages are in years, and that years= was not applied twice. If the open interval has few deaths, "
    "use a lower open_age=."
)


def note_impossible_lives(findings: Findings, block: Block, table: Table) -> None:
    """Record a life expectancy over 100 at birth, or one that reaches past 125."""
    age, ex = block.age, table.ex
    # The expected age at death never falls with age, so the last one speaks for all, unless it is NaN.
    if (ex[:, -1] <= LONGEST_LIFE - age[-1]).all() and not (ex[:, 0] > _HIGHEST_E0).any():
        return
    impossible = (age + ex > LONGEST_LIFE) & (ex > _FEW_YEARS) & (table.lx > _FEW_SURVIVORS * table.lx[:, :1])
    impossible[:, 0] |= ex[:, 0] > _HIGHEST_E0
    cause = "Life expectancy is longer than in any human population"
    findings.warning(block, impossible, cause, _CAUSES, np.round(ex, 1))
