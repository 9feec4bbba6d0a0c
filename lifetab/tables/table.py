"""The steps of `table()`: what to build from, where the open interval starts, and what to carry along."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lifetab.core import Basis, Floats
from lifetab.errors import LifeTableError, is_number
from lifetab.frame import Gate, TableGate, widths, write
from lifetab.frame.ages import ALL_AGES
from lifetab.frame.measures import limits_of
from lifetab.tables import inputs, outdated, regroup
from lifetab.tables.ax_options import AxOptions
from lifetab.tables.build import COERCE, build_tables, may_be_other_lives

_NEXT_TO_NO_SURVIVORS = 100  # years of age


class Settings(NamedTuple):
    """The arguments of `table()` that shape the table."""

    ax: Any
    fraction: Any
    a0: Any
    sex: Hashable
    separation: Any
    radix: float
    open_age: float | None
    years: float | None


def table(gate: Gate, settings: Settings, causes: list[str], recounted: bool) -> pd.DataFrame:
    """The life tables. `recounted` says that other columns stand in for the frame's counts."""
    findings, exposure, open_age = gate.findings, gate.schema.exposure, settings.open_age
    inputs.require_source(gate.schema)
    if settings.years is not None:
        inputs.require_years(gate.schema, settings.years)
    if gate.has_sums_over_ages and exposure:
        raise LifeTableError(
            "This is a summary, whose counts are sums over ages. Call table() on the counts."
        )
    if exposure and recounted and gate.rows_of(Basis.MODEL) is not None:
        raise LifeTableError(
            "The table has modelled rows, whose rates would not follow other counts. "
            "Pass deaths= and population= with the counts that it was made from."
        )
    if exposure == "population" and recounted and gate.rows_of(Basis.GIVEN) is not None:
        gate = gate.continued(gate.frame.drop(columns="basis").set_axis(gate.populations.index()))

    def last_is_meant(age: Floats, n: Floats) -> bool:
        return age[-1] == open_age or may_be_other_lives(settings.ax, n)

    widths.note_lost_rows(findings, ALL_AGES, meant=last_is_meant)
    if open_age is not None:
        _note_ages_left_out(gate, open_age)
    rates = _standardized_rates(
        gate, as_they_were=not recounted and settings.years is None and open_age is None
    )

    # Rates do not add up, so a table that has some of its own is built first and abridged afterwards.
    open_after = open_age is not None and (
        exposure != "population" or gate.rows_of(Basis.GIVEN, Basis.MODEL) is not None
    )
    if open_age is not None and not open_after:
        counts = regroup.regroup(gate, regroup.open_from(findings, open_age))
        findings.raise_if_broken(COERCE)
        gate = gate.continued(counts)
    options = AxOptions(gate, *settings[:5])
    result = build_tables(gate, options, settings.radix, settings.years or 1, causes, will_open=open_after)
    if open_after:
        findings.raise_if_broken(COERCE)
        stored = TableGate(result, None, "table")
        stored.findings = findings.continued(stored.populations)
        result = regroup.regroup(stored, regroup.open_from(findings, open_age))
    findings.report(COERCE)
    return write.replace_columns(result, rates)


def _note_ages_left_out(gate: Gate, open_age: float) -> None:
    """Record an open interval that would be made of closed ones, although people live beyond them."""
    findings, populations = gate.findings, gate.populations
    if not is_number(open_age) or all(np.isinf(pattern.n[-1]) for pattern in populations.patterns):
        return

    def column(name: str) -> Floats:
        return findings.numbers(name) if name in gate.schema else np.full(len(gate.frame), np.nan)

    all_die = (column("qx") == 1) | (column("deaths") == column("at_risk"))
    goes_on = ~np.isnan(column("ex")) & gate.is_table
    for block in populations.blocks():
        end = block.age[-1] + block.n[-1]
        if block.fault or end >= _NEXT_TO_NO_SURVIVORS:
            continue
        # To name the last group is to say that it is open, unless the table knows better.
        cut = (block.take(goes_on)[:, -1] | (open_age < block.age[-1])) & ~block.take(all_die)[:, -1]
        cause = f"The ages end at {end:g}, but open_age= takes them for all ages from {open_age:g}"
        remedy = (
            "Keep all ages. If the last group stands for all older ones, "
            f"label it '{block.age[-1]:g}+', or give it the width inf in a column 'n'."
        )
        findings.warning(block, cut, cause, remedy)


def _standardized_rates(gate: Gate, as_they_were: bool) -> dict[str, Any]:
    """The columns that `standardize()` appended to counts, if they hold for their table too."""
    own = gate.schema.standardized
    if not own or gate.schema.is_finished:
        return {}
    if not as_they_were or any(populations.any() for _, populations in outdated.standardized(gate)):
        gate.findings.note(
            "The standardized rates are left out, because the table has other ages or counts than they were "
            "made from. Call standardize() after table()."
        )
        return {}
    names = {*own, *(limit for name in own for limit in limits_of(name))}
    return {name: write.carried(gate.frame[name]) for name in gate.frame.columns if name in names}
