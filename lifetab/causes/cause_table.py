"""The whole life table without some causes, or with some alone, as a frame of its own."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lifetab.causes.deaths import CauseDeaths, named_causes, whole_sample
from lifetab.causes.eliminate import note_thin_elimination, share_by_age, share_prefix
from lifetab.causes.formulas import decrements
from lifetab.causes.formulas.whole_table import whole_table
from lifetab.core import Floats, Sample
from lifetab.core.rounding import exceed
from lifetab.errors import LifeTableError, listed, shown
from lifetab.frame import Block, Schema, TableGate, as_list, measures, name_of, write

_ROUNDING = 1e-12  # a share of the deaths that is left over when fractional counts add up to them all


class Choice(NamedTuple):
    """The causes that are eliminated or, if they act `alone`, kept."""

    causes: list[str]
    alone: bool
    share: Any
    label: str  # for messages

    @classmethod
    def of(cls, frame: pd.DataFrame, without: Any, only: Any, share: Any) -> "Choice":
        if (without is None) == (only is None):
            raise LifeTableError(
                "cause_table() needs either without=, the causes to eliminate, or only=, those to keep."
            )
        prefix, named = share_prefix(frame, share), only if without is None else without
        if prefix and only is not None:
            raise LifeTableError("share= is the share of the causes in without= to remove. Leave it out.")
        if isinstance(named, Mapping):
            if len(named) != 1:
                raise LifeTableError("cause_table() makes one table. Call it once for each label.")
            (named,) = named.values()
        schema = Schema.of(frame.columns)
        for name in as_list(named):
            if name in schema.labels and name not in schema.causes:
                raise LifeTableError(
                    f"The label {shown(name)} does not record its causes, whose deaths the new table needs. "
                    "Name the causes and share=, as for eliminate()."
                )
        causes = named_causes(frame.columns, named)
        return cls(causes, only is not None, share, prefix + " and ".join(causes))


def cause_table(stored: TableGate, choice: Choice) -> pd.DataFrame:
    """The new tables, with the frame's own columns but none of the results that were appended to it."""
    findings, populations, schema = stored.findings, stored.populations, stored.schema
    counts = ["deaths", *(name_of("deaths", cause) for cause in schema.causes)]

    def compute(block: Block) -> dict[str, np.ndarray]:
        sample, deaths = whole_sample(stored, block, "cause_table()"), CauseDeaths(stored, block)
        chosen, part = deaths.together(choice.causes), share_by_age(stored, block, choice.share)
        if len(choice.causes) < len(schema.causes):
            deaths.note_overlap()
        if choice.alone:
            result = decrements.alone(sample, chosen)
            endless = ((sample.qx == 1) & (result.kept == 0) & (sample.lx > 0)).any(axis=1)
            cause = f"Life expectancy is NaN because none of the oldest die of {listed(choice.causes)}"
            findings.warning(block, endless, cause, "Use a lower open_age= in table(), or more years.")
        else:
            result = decrements.eliminate(sample, chosen * part, part)
            note_thin_elimination(findings, block, sample, result, choice.label)
            # A cohort's last deaths end its table even if they were all to be removed, and so they stay.
            part = np.where((sample.qx == 1) & (result.kept == 0) & np.isfinite(block.n), 0.0, part)
        whole = whole_table(sample, result, _deaths_left(stored, block, sample, choice, part))
        made = {"n": block.n, **dict(zip(counts, whole.counts, strict=True)), **whole.table._asdict()}
        return made | {"basis": whole.basis} | ({} if whole.at_risk is None else {"at_risk": whole.at_risk})

    rows = populations.sorted_rows
    columns: dict[Any, Any] = {name: values[rows] for name, values in populations.collect(compute).items()}
    columns["basis"] = write.basis_column(columns["basis"])
    unknown = {"due_deaths"} & set(schema.own)  # a follow-up table does not have them by cause
    for old, new in write.kept_columns(findings, columns).items():
        if old not in unknown:
            columns[new] = write.carried(populations.frame[old], rows)
    findings.report()
    first = [name for name in ("n", *measures.COUNTS, *measures.TABLE[1:]) if name in columns]
    order = dict.fromkeys([*first, *columns])
    return write.new_frame({name: columns[name] for name in order}, populations.index(rows))


def _deaths_left(
    stored: TableGate, block: Block, sample: Sample, choice: Choice, part: Floats
) -> list[Floats]:
    """The deaths that are left in all, and then those of each of the frame's causes."""
    by_cause = {cause: stored.take(block, name_of("deaths", cause)) for cause in stored.schema.causes}
    chosen = sum((by_cause[cause] for cause in choice.causes), start=np.zeros(block.shape))
    if choice.alone:
        kept = (deaths * (cause in choice.causes) for cause, deaths in by_cause.items())
        return [chosen, *kept]
    left = sample.deaths - part * chosen
    left[left < _ROUNDING * sample.deaths] = 0.0
    found = [left]
    for cause, deaths in by_cause.items():
        if cause in choice.causes:
            found.append(np.minimum(deaths * (1 - part), left))
            continue
        overlaps = exceed([deaths, part * chosen], sample.deaths, sample.modelled)
        problem = (
            f"The deaths from {shown(cause)} are NaN because some of them were removed with "
            f"{listed(choice.causes)}, as is seen"
        )
        stored.findings.warning(block, overlaps, problem, "Give each death to one cause only.")
        found.append(np.where(overlaps.any(axis=1, keepdims=True), np.nan, np.minimum(deaths, left)))
    return found
