"""Check a frame's counts or rates, and build its life tables block by block."""

from copy import copy

import numpy as np
import pandas as pd

from lifetab.core import build, tail
from lifetab.core.arrays import Floats, Ints, Mask
from lifetab.core.ax import Assumptions
from lifetab.core.kernel import Basis, Table
from lifetab.frame import columns, inputs, write
from lifetab.frame.assumptions import AxOptions
from lifetab.frame.findings import Findings
from lifetab.frame.populations import Block, Populations
from lifetab.frame.stored import Stored, basis_codes, has_basis

_WIDEN = "Use a lower open_age=, wider groups with regroup(), or more years of data."
_EARLY_END = 60
COERCE = " With errors='coerce' such a population gets NaN and the rest are computed."

Cells = dict[str, Floats]  # a block's part of each input column


def build_tables(
    findings: Findings, options: AxOptions, radix: float, years: float, causes: list[str], will_open: bool
) -> pd.DataFrame:
    """The tables of a sorted frame. `will_open` says that a closed last interval is about to be opened."""
    populations = findings.populations
    frame, exposure = populations.frame, inputs.exposure(populations.frame)
    counts = [name for name in ("deaths", exposure) if name and name in frame.columns]
    rates = ("ex",) if exposure == "population" else ("mx", "qx", "lx", "dx", "ax", "Lx", "ex", "fraction")
    cause_columns = [columns.CAUSE_PREFIX + cause for cause in causes]
    numbers = {
        name: findings.numbers(name) for name in (*counts, *rates, *cause_columns) if name in frame.columns
    }
    basis = basis_codes(frame["basis"]) if has_basis(frame) else None
    if basis is not None and "mx" in frame.columns and (basis == Basis.MODEL.value).any():
        numbers["mx"] = findings.numbers("mx")
    if years != 1:
        numbers["population"] = numbers["population"] * years
    if "n" not in frame.columns:
        _note_odd_ages(findings)

    def compute(block: Block) -> dict[str, np.ndarray]:
        cells = {name: block.take(values) for name, values in numbers.items()}
        assume, bad = options.assumptions(block)
        bad |= findings.broken_ages(block) | _check_counts(findings, block, cells, exposure, cause_columns)
        if exposure != "population" or "mx" in cells:
            bad |= _check_rates(findings, block, cells, exposure)
        if bad.any():
            for values in cells.values():
                values[bad] = np.nan
        earlier = np.zeros(1, dtype=np.int8) if basis is None else block.take(basis)
        built = _build(assume, cells, exposure, radix, earlier)
        _note_thin(findings, block, built, ~bad, will_open, earlier)
        _note_doubts(findings, block, built, cells, options.as_given and exposure is None)
        return {"n": block.n, **built.table._asdict(), "basis": built.basis}

    made = populations.collect(compute, threaded=True)
    result = {"n": made["n"], **{name: write.owned(numbers[name], frame[name]) for name in counts}}
    result |= {name: made[name] for name in Table._fields} | {"basis": write.basis_column(made["basis"])}
    others = [name for name in inputs.kept_columns(populations.other_columns) if name not in result]
    carried = {name: write.carried(frame[name]) for name in others}
    return write.new_frame({**result, **carried}, populations.index())


def stored_table(populations: Populations, afresh: bool = False, strict: bool = False) -> Stored:
    """The frame if it is a finished table, or else (or `afresh`) its default table, on the same rows.

    Unless `strict`, broken data becomes NaN, for the caller to report. Thin data is the caller's to report.
    """
    frame = populations.frame
    if inputs.is_finished(frame) and not afresh:
        return Stored(frame, populations.by, "table")
    inputs.require_source(frame)
    findings = Findings(copy(populations), "raise" if strict else "coerce")
    if afresh:  # from other counts than those that a model's rates rest on
        findings.populations.frame = frame.drop(columns="basis", errors="ignore")
    findings.populations.sort()
    table = build_tables(findings, AxOptions(findings), 100_000, 1, [], will_open=True)
    findings.raise_if_broken()
    return Stored(table.iloc[np.argsort(populations.sorted_rows)], None, "table")


def _build(
    assume: Assumptions, cells: Cells, exposure: str | None, radix: float, earlier: Ints
) -> build.Built:
    some = next(iter(cells.values()))
    last_ex = cells["ex"][:, -1] if "ex" in cells else np.full(len(some), np.nan)
    last_ex = np.where((last_ex > 0) & np.isfinite(last_ex), last_ex, np.nan)
    modelled = earlier == Basis.MODEL.value
    if exposure == "population":
        if modelled.any():
            return _with_modelled(assume, cells, modelled, radix, last_ex)
        return build.from_counts(assume, cells["deaths"], cells["population"], radix, last_ex)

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
    return build.from_rates(assume, mx, qx, radix, last_ex, origin)


def _with_modelled(
    assume: Assumptions, cells: Cells, modelled: Mask, radix: float, last_ex: Floats
) -> build.Built:
    """Tables from counts, in which a model's rows keep their rates and their basis."""
    deaths, people = cells["deaths"], cells["population"]
    if "mx" in cells:
        kept = modelled & ~np.isnan(cells["mx"])
        people = np.where(kept & (people == 0), 1.0, people)
        deaths = np.where(kept, cells["mx"] * people, deaths)
    built = build.from_counts(assume, deaths, people, radix, last_ex)
    built.basis[modelled & (built.basis >= 0)] = Basis.MODEL
    return built


def _check_counts(
    findings: Findings, block: Block, cells: Cells, exposure: str | None, causes: list[str]
) -> Mask:
    bad = np.zeros(len(block.ids), dtype=bool)
    if "deaths" not in cells:
        return bad
    deaths = cells["deaths"]
    bad |= findings.impossible_counts(block, "deaths", deaths, missing_ok=exposure is None)
    if exposure:
        bad |= findings.impossible_counts(block, exposure, cells[exposure])
    if exposure == "population":
        bad |= findings.deaths_without_population(block, deaths, cells[exposure])
    if exposure == "at_risk":
        bad |= findings.more_deaths_than_people(block, deaths, cells[exposure])
    for name in causes:
        bad |= findings.impossible_causes(block, name, cells[name], deaths, missing_ok=True)
    return bad


def _check_rates(findings: Findings, block: Block, cells: Cells, exposure: str | None) -> Mask:
    bad = np.zeros(len(block.ids), dtype=bool)
    for name in inputs.RATES:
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
    findings: Findings, block: Block, built: build.Built, sound: Mask, will_open: bool, earlier: Ints
) -> None:
    table, basis = built.table, built.basis
    if not (basis <= Basis.GIVEN.value).all() or basis.min() < 0:
        cause = "The top ages have too few data and are pooled into one rate, starting"
        findings.thin(
            block, basis == Basis.POOLED.value, cause, "To choose the age yourself, pass open_age=."
        )
        cause = "The open interval has no rate, so its life expectancy is extrapolated"
        remedy = (
            "Give 'mx' or 'ex' in the last row or, if that interval is closed, its width in a column 'n'."
        )
        findings.thin(block, (basis == Basis.MODEL.value) & (basis != earlier), cause, remedy)
        findings.thin(block, built.holes, "The table is NaN because there is no population or rate", _WIDEN)
        cause = "The table is NaN because there are no deaths at all"
        findings.thin(
            block, built.deathless & sound, cause, "Combine populations, or use more years of data."
        )
    if np.isfinite(block.n[-1]) and not will_open:
        cause = "Tx and ex are NaN because the last interval is closed and has survivors"
        remedy = f"If it stands for all ages from {block.age[-1]:g}, pass open_age={block.age[-1]:g}."
        findings.thin(block, np.isnan(table.ex[:, 0]) & ~np.isnan(table.qx[:, 0]), cause, remedy)


def _note_doubts(
    findings: Findings, block: Block, built: build.Built, cells: Cells, rebuilding: bool
) -> None:
    """Signs that the columns do not mean what they were taken for."""
    table = built.table
    if rebuilding and "ex" in cells:
        cause = "The rates do not give the life expectancy in the column 'ex'"
        remedy = "If 'mx' is coarsely rounded, drop it so that 'qx' is used; if 'ex' is outdated, drop that."
        findings.thin(block, np.abs(table.ex - cells["ex"])[:, :1] > 0.05, cause, remedy)
    if "population" in cells and block.age[:2].tolist() == [0, 5] and 1 in findings.populations.ages.start:
        cause = "The ages 1-4 seem to be missing: there are far fewer people under 5 than at the next ages"
        density = cells["population"][:, :2] / block.n[:2]
        findings.thin(block, density[:, 0] < 0.3 * density[:, 1], cause, "Check for a lost row.")
    young = np.searchsorted(block.age, tail.OLD_AGE)
    high = table.mx[:, :young] > 1
    if high.any():
        cause = "Many death rates below age 80 exceed 1 per person-year"
        remedy = "Check that rates are not per 1,000, and that deaths and population are not swapped."
        findings.thin(block, high.sum(axis=1) >= max(2, young / 4), cause, remedy)


def _note_odd_ages(findings: Findings) -> None:
    """Bare starts cannot show that rows are missing, but the ages around them can."""
    patterns = [pattern for pattern in findings.populations.patterns if not pattern.fault]
    oldest = max((pattern.ages.start[-1] for pattern in patterns), default=0)
    remedy = (
        "Check for lost rows and misspelt keys. If the ages are right, give their widths in a column 'n'."
    )
    for ages, n, _, ids in patterns:
        block = Block(ages.start, n, None, ids, slice(0))
        if (position := ages.skipped(n)) is not None:
            where = np.broadcast_to(np.arange(len(n)) == position, block.shape)
            findings.thin(
                block, where, "A row seems to be missing: an interval is wider than its neighbours", remedy
            )
        if np.isnan(ages.upper[-1]) and ages.start[-1] < _EARLY_END and oldest >= tail.OLD_AGE:
            cause = "The open interval starts far earlier than in the other populations,"
            findings.thin(block, np.broadcast_to(np.isinf(n), block.shape), cause, remedy)
