"""Split the gap between each population's life expectancy and its reference's."""

import numpy as np
import pandas as pd

from lifetab.causes.deaths import CauseDeaths
from lifetab.causes.formulas.decrements import share_of
from lifetab.causes.formulas.errors import share_error
from lifetab.contrasts.formulas import arriaga
from lifetab.core import Floats
from lifetab.core.arrays import sum_from_age
from lifetab.errors import LifeTableError
from lifetab.frame import Block, Pairs, TableGate, name_of, with_limits
from lifetab.frame.measures import REMAINDER
from lifetab.frame.table_gate import require_last_rows

_MEASURES = ("contribution", "total_contribution")


def decompose(
    stored: TableGate, pairs: Pairs, causes: list[str], symmetric: bool, level: float | None
) -> pd.DataFrame:
    """`contribution` and its part for each cause, with limits if `level` is given."""
    if REMAINDER in causes:
        raise LifeTableError(
            f"'contribution_{REMAINDER}' is for the causes not listed. Rename the cause '{REMAINDER}'."
        )
    parts = [*causes, REMAINDER] if causes else []
    names, totals = ([name_of(measure, part) for part in (None, *parts)] for measure in _MEASURES)
    populations = stored.populations

    def deaths_by_part(block: Block) -> list[Floats]:
        if not causes:
            return []
        deaths = CauseDeaths(stored, block)
        return [*map(deaths.of, causes), np.maximum(deaths.deaths - deaths.together(causes), 0.0)]

    def compute(block: Block) -> dict[str, np.ndarray]:
        blocks = block, pairs.reference_block(block)
        tables = [stored.columns(side) for side in blocks]
        require_last_rows(stored.findings, block, tables[0].qx, tables[0].ex, "decompose()")
        samples = [stored.sample(b) for b in blocks] if causes or level else []
        if causes:
            cause = "The causes' parts are NaN where a positive rate has no deaths to share out,"
            for side in samples:
                unshared = np.isnan(share_of(side, side.deaths)) & (side.mx > 0)
                stored.findings.warning(block, unshared, cause, "Combine populations, or pass causes=[].")
        counts = list(zip(*map(deaths_by_part, blocks), strict=True))
        shares = [(share_of(samples[0], own), share_of(samples[1], other)) for own, other in counts]
        own, other = (arriaga.Side.of(*table) for table in tables)
        values = arriaga.contributions(block.age, block.n, own, other, shares, symmetric)
        made = dict(zip(names, values, strict=True))
        if level:
            share_errors = [
                (share_error(own, 1.0, samples[0].count), share_error(other, 1.0, samples[1].count))
                for own, other in shares
            ]
            estimated = samples[0].with_variance, samples[1].with_variance
            errors, of_totals = arriaga.standard_errors(
                block.age, block.n, estimated, shares, share_errors, symmetric, pairs.shared_deaths(block)
            )
            values = [*values, *map(sum_from_age, values)]
            for name, value, se in zip([*names, *totals], values, [*errors, *of_totals], strict=True):
                made |= with_limits(name, value, se, level)
        return made

    return pairs.frame(populations.collect_sound(compute))
