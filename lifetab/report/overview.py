"""A few lines on what a frame holds."""

import numpy as np
import pandas as pd

from lifetab.errors import LifeTableError, listed, shown
from lifetab.frame import Gate, Schema
from lifetab.frame.ages import ALL_AGES
from lifetab.frame.gate import has_ages
from lifetab.frame.measures import COUNTS, RATES
from lifetab.report.tidy import figures


def overview(frame: pd.DataFrame) -> dict[str, str]:
    """What the methods will find, or why they will not."""
    schema = Schema.of(frame.columns)
    has_results = bool({*figures(schema)} - {*schema.counts, *RATES})
    one_each = {"holds": f"a row for each of {len(frame):,} populations, for plot() and tidy()"}
    if has_results and not has_ages(frame):
        return one_each
    try:
        gate = Gate(frame, errors="coerce", ages=None if Schema.of(frame.columns).is_collapsed else ALL_AGES)
        gate.faults_in_ages().raise_if_broken()
    except LifeTableError as error:
        return {"not ready": str(error)}
    if has_results and gate.is_summary:
        return one_each
    populations = gate.populations
    first, *others = populations.patterns
    top = shown(first.ages.start[-1]) + ("+" if np.isinf(first.n[-1]) else " (closed)")
    ages = f"{len(first.n)} from {shown(first.ages.start[0])} to {top}"
    faults = [pattern.fault.cause for pattern in populations.patterns if pattern.fault]
    given = [name for name in (*COUNTS, *RATES) if name in frame.columns]
    doubts = gate.findings.sentences()
    keys = f", by {listed(populations.names)}" if populations.names else ""
    return {
        "holds": "life tables" if schema.is_finished else listed(given or figures(schema), 8),
        "ages": "; ".join([ages, *(["others in some populations"] if others else []), *faults[:1]]),
        "populations": f"{len(populations):,}{keys}",
        "causes": listed(schema.causes, 8),
    } | ({"doubts": " ".join(doubts)} if doubts else {})
