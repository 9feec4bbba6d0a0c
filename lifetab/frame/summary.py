"""One row per population."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from lifetab.core.arrays import sum_from_age
from lifetab.errors import LifeTableError, shown
from lifetab.frame import columns, inputs, write
from lifetab.frame.ages import Ages
from lifetab.frame.findings import Findings
from lifetab.frame.populations import Block, Populations
from lifetab.frame.stored import require_last_rows


def summarize(populations: Populations, age: Any) -> pd.DataFrame:
    """The estimates at `age`, the counts from there up, and the columns that describe the population."""
    frame, names, findings = populations.frame, populations.other_columns, Findings(populations)
    start = None if age is None else Ages.parse([age]).start[0]
    if start is not None and np.isnan(start):
        raise LifeTableError(f"age= is the start of an interval, such as 65, not {shown(age)}.")
    parts = [name for name in names if str(name).partition("_")[0] == "contribution"]
    sums = [
        *columns.additive(names),
        *(name for name in parts if str(name).rpartition("_")[2] not in columns.LIMITS),
    ]
    counts = {str(name): findings.numbers(name) for name in sums}
    computed = frame["basis"].notna().to_numpy() if "basis" in names else np.ones(len(frame), dtype=bool)

    last = [findings.numbers(name) for name in ("qx", "ex")] if inputs.is_finished(frame) else None

    def compute(block: Block) -> dict[str, np.ndarray]:
        if block.fault:
            findings.broken_ages(block, np.any(block.take(computed), axis=1))
        if counts and last is not None and np.isfinite(block.n[-1]):
            require_last_rows(
                findings, block, block.take(last[0]), block.take(last[1]), "The sum of the counts"
            )
        position = 0 if start is None else (block.age == start).argmax()
        if start is not None and start not in block.age:
            cause, remedy = (
                f"No interval starts at age {shown(start)}",
                "Choose an age that every population has.",
            )
            findings.broken(block, np.ones(len(block.ids), dtype=bool), cause, remedy)
        totals = {name: sum_from_age(block.take(values)) for name, values in counts.items()}
        return {**totals, "chosen": np.arange(len(block.age)) == position}

    made = populations.collect(compute)
    findings.report()
    rows = populations.sorted_rows
    rows = rows[made["chosen"][rows]]
    estimates = {*columns.TABLE, *columns.derived(names), "at_risk"} - {"weight"}
    estimates |= {*columns.compared(names), *(str(name) for name in names if columns.has_limits(name, names))}
    estimates |= {limit for name in estimates.difference(counts) for limit in columns.limits_of(name)}
    result: dict[Hashable, Any] = {"age": populations.index(rows).get_level_values("age").to_numpy()}
    for name in names:
        if name in counts:
            result[name] = made[str(name)][rows]
        elif f"total_{name}" in estimates:  # years lost add up, as deaths do
            result[name] = write.carried(frame[f"total_{name}"], rows)
        elif name in estimates and str(name).startswith("total_"):
            continue
        elif name in estimates or populations.is_constant(name):
            result[name] = write.carried(frame[name], rows)
    return write.new_frame(result, populations.key_index())
