"""Check a frame's counts or rates, and build its life tables block by block."""

import numpy as np
import pandas as pd

from lifetab.core import Basis, Floats, Ints, Mask, Table, tail
from lifetab.core.ax.rules import Assumptions
from lifetab.frame import Block, Findings, Gate, TableGate, name_of, write
from lifetab.frame.edits import EX_TOLERANCE
from lifetab.frame.measures import RATES
from lifetab.tables import inputs, sense
from lifetab.tables.ax_options import AxOptions
from lifetab.tables.formulas import construct

_WIDEN = "Use a lower open_age=, wider groups with regroup(), or more years of data."
COERCE = " With errors='coerce' such a population gets NaN and the rest are computed."
_OPEN_SLACK = 0.05  # in the World Health Organization's own tables, the open ex misses 1 / mx by 4%

Cells = dict[str, Floats]  # a block's part of each input column


def build_tables(
    gate: Gate, options: AxOptions, radix: float, years: float, causes: list[str], will_open: bool
) -> pd.DataFrame:
    """The tables of a sorted frame. `will_open` says that a closed last interval is about to be opened."""
    findings, populations, frame, exposure = gate.findings, gate.populations, gate.frame, gate.schema.exposure
    counts = [name for name in ("deaths", exposure) if name and name in gate.schema]
    rates = ("ex",) if exposure == "population" else ("mx", "qx", "lx", "dx", "ax", "Lx", "ex", "fraction")
    cause_columns = [name_of("deaths", cause) for cause in causes]
    numbers = {
        name: findings.numbers(name) for name in (*counts, *rates, *cause_columns) if name in gate.schema
    }
    if "mx" in gate.schema and gate.rows_of(Basis.GIVEN, Basis.MODEL) is not None:
        numbers["mx"] = findings.numbers("mx")
    if years != 1:
        numbers["population"] = numbers["population"] * years

    def compute(block: Block) -> dict[str, np.ndarray]:
        cells = {name: block.take(values) for name, values in numbers.items()}
        assume, bad = options.assumptions(block)
        bad |= findings.broken_ages(block) | _check_counts(findings, block, cells, exposure, cause_columns)
        if exposure != "population" or "mx" in cells:
            bad |= _check_rates(findings, block, cells, exposure)
        if bad.any():
            for values in cells.values():
                values[bad] = np.nan
        earlier = np.zeros(1, dtype=np.int8) if gate.basis is None else block.take(gate.basis)
        built = _build(assume, cells, exposure, radix, earlier)
        _note_thin(findings, block, built, ~bad, will_open, earlier)
        _note_doubts(
            findings, block, built, cells, options.as_given and exposure is None and not gate.is_table
        )
        if gate.is_table and exposure != "population":
            _note_open_rate(findings, block, built.table)
        if exposure != "at_risk" and not may_be_other_lives(options.argument, block.n):
            sense.note_impossible_lives(findings, block, built.table)
        return {"n": block.n, **built.table._asdict(), "basis": built.basis}

    made = populations.collect(compute, threaded=True)
    result = {"n": made["n"], **{name: write.owned(numbers[name], frame[name]) for name in counts}}
    result |= {name: made[name] for name in Table._fields} | {"basis": write.basis_column(made["basis"])}
    used = {"ax", *(() if exposure else rates)}
    theirs = [name for name in Table._fields if name in gate.schema and name not in gate.schema.own]
    same = [name for name in theirs if name in used or write.holds_the_same(frame[name], made[name])]
    carried = {
        new: write.carried(frame[old]) for old, new in write.kept_columns(findings, result, same).items()
    }
    return write.new_frame({**result, **carried}, populations.index())


def may_be_other_lives(ax: object, n: Floats) -> bool:
    """Whether a table may be of animals or in other units than years: in steps of one, under a named rule."""
    return isinstance(ax, str) and ax != "auto" and bool((n[np.isfinite(n)] == 1).all())


def stored_table(gate: Gate, strict: bool = False) -> TableGate:
    """The frame if it is a finished table, or else its default table, on the same rows.

    Unless `strict`, broken data becomes NaN, for the caller to report. Thin data is the caller's to report.
    """
    populations = gate.populations
    if gate.schema.is_finished:
        return TableGate.of(gate, "table")
    inputs.require_source(gate.schema)
    errors = "raise" if strict else "coerce"
    own = Gate(
        gate.frame, populations.by, age=populations.age_name, errors=errors, ages=None, rebuilding=True
    )
    table = build_tables(own, AxOptions(own), 100_000, 1, [], will_open=True)
    own.findings.raise_if_broken()
    stored = TableGate(table.iloc[np.argsort(populations.sorted_rows)], None, "table")
    stored.findings.notes += own.findings.notes
    return stored


def _build(
    assume: Assumptions, cells: Cells, exposure: str | None, radix: float, earlier: Ints
) -> construct.BuiltTables:
    some = next(iter(cells.values()))
    last_ex = cells["ex"][:, -1] if "ex" in cells else np.full(len(some), np.nan)
    last_ex = np.where((last_ex > 0) & np.isfinite(last_ex), last_ex, np.nan)
    modelled = earlier == Basis.MODEL.value
    if exposure == "population":
        if "mx" in cells or modelled.any():
            return _with_own_rates(assume, cells, earlier, radix, last_ex)
        return construct.from_counts(assume, cells["deaths"], cells["population"], radix, last_ex)

    def column(name: str) -> Floats:
        return cells.get(name, np.full_like(some, np.nan))

    mx, qx, lx = column("mx"), column("qx"), column("lx")
    if exposure == "at_risk":
        qx = np.where(modelled & ~np.isnan(qx), qx, cells["deaths"] / cells["at_risk"])
        mx[:, np.isfinite(assume.n)] = np.nan
    elif "lx" in cells:
        dying = np.column_stack([-np.diff(lx, axis=1), column("dx")[:, -1]])
        qx = np.where(np.isnan(qx), dying / lx, qx)
    if np.isinf(assume.n[-1]):  # here `ax` and `Lx / lx` are other ways to state `ex`
        ways = [column("ax")[:, -1], column("Lx")[:, -1] / lx[:, -1]]
        if exposure == "at_risk" and len(assume.n) > 1:
            # Chiang labels a cohort's last interval open, and gives a fraction of the usual width.
            ways.append(np.where(qx[:, -1] == 1, column("fraction")[:, -1] * assume.n[-2], np.nan))
        for stated in ways:
            unknown = np.isnan(last_ex) & ~(mx[:, -1] > 0) & (stated > 0) & np.isfinite(stated)
            last_ex = np.where(unknown, stated, last_ex)
    origin = np.full_like(mx, Basis.OBSERVED if exposure else Basis.GIVEN, dtype=np.int8)
    origin[:, np.isinf(assume.n)] = Basis.GIVEN
    # A pooled or modelled rate stays one when its table is built again.
    origin = np.where(np.isnan(mx) & ~modelled, origin, np.maximum(origin, earlier))
    return construct.from_rates(assume, mx, qx, radix, last_ex, origin)


def _with_own_rates(
    assume: Assumptions, cells: Cells, earlier: Ints, radix: float, last_ex: Floats
) -> construct.BuiltTables:
    """Tables from counts, in which the rows that are given or modelled keep their rates and their basis."""
    deaths, people = cells["deaths"], cells["population"]
    kept = earlier == Basis.MODEL.value
    if "mx" in cells:
        given = (earlier == Basis.GIVEN.value) & ~np.isnan(cells["mx"])
        # Abridging may have moved some of a pooled rate's counts to the group below.
        kept |= given | ((earlier == Basis.POOLED.value) & given.any(axis=1, keepdims=True))
        rated = kept & ~np.isnan(cells["mx"])
        people = np.where(rated & (people == 0), 1.0, people)
        deaths = np.where(rated, cells["mx"] * people, deaths)
    built = construct.from_counts(assume, deaths, people, radix, last_ex)
    np.copyto(built.basis, earlier, where=kept & (built.basis >= 0))
    return built


def _check_counts(
    findings: Findings, block: Block, cells: Cells, exposure: str | None, causes: list[str]
) -> Mask:
    if "deaths" not in cells:
        return np.zeros(len(block.ids), dtype=bool)
    deaths = cells["deaths"]
    if exposure:
        bad = findings.impossible_deaths(block, deaths, exposure, cells[exposure])
    else:
        bad = findings.impossible_counts(block, "deaths", deaths, missing_ok=True)
    for name in causes:
        bad |= findings.impossible_causes(block, name, cells[name], deaths, missing_ok=True)
    return bad


def _check_rates(findings: Findings, block: Block, cells: Cells, exposure: str | None) -> Mask:
    bad = np.zeros(len(block.ids), dtype=bool)
    for name in RATES:
        if name in cells:
            bad |= findings.impossible_counts(block, name, cells[name], missing_ok=True)
    if exposure is None and "qx" in cells:
        remedy = "If the figures are per 1,000, divide them by 1,000."
        bad |= findings.broken(block, cells["qx"] > 1, "The probability 'qx' exceeds 1", remedy, cells["qx"])
    if exposure is None and "lx" in cells:
        rises = np.diff(cells["lx"], axis=1, prepend=np.inf) > 0
        bad |= findings.broken(block, rises, "The survivors 'lx' increase", "Correct the value.", cells["lx"])
    return bad


def _note_thin(
    findings: Findings,
    block: Block,
    built: construct.BuiltTables,
    sound: Mask,
    will_open: bool,
    earlier: Ints,
) -> None:
    table, basis = built.table, built.basis
    if not (basis <= Basis.GIVEN.value).all() or basis.min() < 0:
        cause = "The top ages have too few data and are pooled into one rate, starting"
        findings.warning(
            block, basis == Basis.POOLED.value, cause, "To choose the age yourself, pass open_age=."
        )
        cause = "The open interval has no rate, so its life expectancy is extrapolated"
        remedy = (
            "Give 'mx' or 'ex' in the last row or, if that interval is closed, its width in a column 'n'."
        )
        findings.warning(block, (basis == Basis.MODEL.value) & (basis != earlier), cause, remedy)
        findings.warning(
            block, built.holes, "The table is NaN because there is no population or rate", _WIDEN
        )
        cause = "The table is NaN because there are no deaths at all"
        findings.warning(
            block, built.deathless & sound, cause, "Combine populations, or use more years of data."
        )
    if np.isfinite(block.n[-1]) and not will_open:
        cause = "Tx and ex are NaN because the last interval is closed and has survivors"
        remedy = f"If it stands for all ages from {block.age[-1]:g}, pass open_age={block.age[-1]:g}."
        findings.warning(block, np.isnan(table.ex[:, 0]) & ~np.isnan(table.qx[:, 0]), cause, remedy)


def _note_doubts(
    findings: Findings, block: Block, built: construct.BuiltTables, cells: Cells, rebuilding: bool
) -> None:
    """Signs that the columns do not mean what they were taken for."""
    table = built.table
    if rebuilding and "ex" in cells:
        cause = "The rates do not give the life expectancy in the column 'ex'"
        remedy = "If 'mx' is coarsely rounded, drop it so that 'qx' is used; if 'ex' is outdated, drop that."
        findings.warning(block, np.abs(table.ex - cells["ex"])[:, :1] > EX_TOLERANCE, cause, remedy)
    young = np.searchsorted(block.age, tail.OLD_AGE)
    high = table.mx[:, :young] > 1
    if high.any():
        cause = "Many death rates below age 80 exceed 1 per person-year"
        remedy = "Check that rates are not per 1,000, and that deaths and population are not swapped."
        findings.warning(block, high.sum(axis=1) >= max(2, young / 4), cause, remedy)


def _note_open_rate(findings: Findings, block: Block, table: Table) -> None:
    """An agency's open interval may have both `mx` and `ex`, so an edit of only that `mx` cannot be told."""
    cause = "The open interval's 'ex' is not one over its 'mx', and is kept as it is,"
    unlike = np.isinf(block.n) & (np.abs(table.mx * table.ex - 1) > _OPEN_SLACK)
    findings.warning(block, unlike, cause, "To have it follow an edited 'mx', drop 'ex', 'ax' and 'Lx'.")
