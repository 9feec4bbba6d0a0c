"""A few lines on what a frame holds."""

import numpy as np
import pandas as pd

from lifetab.errors import LifeTableError, listed, shown
from lifetab.frame import columns, inputs
from lifetab.frame.tidy import distinct_populations, has_ages, is_summary, measures


def overview(frame: pd.DataFrame) -> dict[str, str]:
    """What the methods will find, or why they will not."""
    if (is_summary(frame) or not has_ages(frame)) and {*measures(frame.columns)} - {
        *columns.additive(frame.columns),
        *inputs.RATES,
    }:
        return {"holds": f"a row for each of {len(frame):,} populations, for plot() and tidy()"}
    try:
        populations = distinct_populations(frame)
    except LifeTableError as error:
        return {"not ready": str(error)}
    first, *others = populations.patterns
    top = shown(first.ages.start[-1]) + ("+" if np.isinf(first.n[-1]) else " (closed)")
    ages = f"{len(first.n)} from {shown(first.ages.start[0])} to {top}"
    faults = [pattern.fault.cause for pattern in populations.patterns if pattern.fault]
    given = [name for name in (*columns.COUNTS, *inputs.RATES) if name in frame.columns]
    return {
        "holds": "life tables" if inputs.is_finished(frame) else listed(given or measures(frame.columns), 8),
        "ages": "; ".join([ages, *(["others in some populations"] if others else []), *faults[:1]]),
        "populations": f"{len(populations):,}"
        + (f", by {listed(populations.names)}" if populations.names else ""),
        "causes": listed(columns.causes(frame.columns), 8),
    }
