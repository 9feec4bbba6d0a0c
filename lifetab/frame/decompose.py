"""Split the gap between each population's life expectancy and its reference's."""

import numpy as np
import pandas as pd

from lifetab.core import arriaga, limits
from lifetab.core.arrays import Floats
from lifetab.core.cause_intervals import CauseErrors
from lifetab.core.causes import share_of
from lifetab.errors import LifeTableError
from lifetab.frame import columns
from lifetab.frame.causes import CauseDeaths
from lifetab.frame.compare import Pairs
from lifetab.frame.populations import Block
from lifetab.frame.stored import Stored, require_last_rows

REMAINDER = "remainder"


def decompose(
    stored: Stored, pairs: Pairs, causes: list[str], symmetric: bool, level: float | None
) -> pd.DataFrame:
    """`contribution` and its part for each cause, with limits if `level` is given."""
    if REMAINDER in causes:
        raise LifeTableError(
            f"'contribution_{REMAINDER}' is for the causes not listed. Rename the cause '{REMAINDER}'."
        )
    parts = [*causes, REMAINDER] if causes else []
    names = ["contribution", *(f"contribution_{part}" for part in parts)]
    populations = stored.populations

    def deaths_by_part(block: Block) -> list[Floats]:
        if not causes:
            return []
        deaths = CauseDeaths(stored, block)
        return [*map(deaths.of, causes), np.maximum(deaths.deaths - deaths.together(causes), 0.0)]

    def compute(block: Block) -> dict[str, np.ndarray]:
        if block.fault:
            return {}
        blocks = block, pairs.reference_block(stored.findings, block)
        tables = [[stored.take(b, name) for name in ("mx", "ax", "qx", "lx", "ex")] for b in blocks]
        require_last_rows(stored.findings, block, tables[0][2], tables[0][4], "decompose()")
        samples = [stored.sample(b) for b in blocks] if causes or level else []
        counts = list(zip(*map(deaths_by_part, blocks), strict=True))
        shares = [(share_of(samples[0], own), share_of(samples[1], other)) for own, other in counts]
        own, other = (arriaga.Side.of(*table) for table in tables)
        values = arriaga.contributions(block.n, own, other, shares, symmetric)
        made = dict(zip(names, values, strict=True))
        if level:
            share_errors = [
                (
                    CauseErrors(samples[0], own, level).share_effect,
                    CauseErrors(samples[1], other, level).share_effect,
                )
                for own, other in counts
            ]
            noisy = samples[0].noisy, samples[1].noisy
            errors = arriaga.standard_errors(block.n, noisy, shares, share_errors, symmetric)
            for name, se in zip(names, errors, strict=True):
                made |= zip(columns.limits_of(name), (se, *limits.normal(made[name], se, level)), strict=True)
        return made

    return pairs.frame(populations.collect(compute))
