"""The steps of `table()`: what to build from, where the open interval starts, and what to carry along."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import pandas as pd

from lifetab.core.arrays import Floats
from lifetab.core.kernel import Basis
from lifetab.errors import LifeTableError
from lifetab.frame import inputs, outdated, regroup, widths, write
from lifetab.frame.assumptions import AxOptions
from lifetab.frame.build import COERCE, build_tables, may_be_other_lives
from lifetab.frame.gate import ALL_AGES, Gate
from lifetab.frame.measures import limits_of
from lifetab.frame.stored import Stored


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
    if gate.is_summary and gate.is_table and exposure:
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
        stored = Stored(result, None, "table")
        stored.findings = findings.continued(stored.populations)
        result = regroup.regroup(stored, regroup.open_from(findings, open_age))
    findings.report(COERCE)
    return write.replace_columns(result, rates)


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
