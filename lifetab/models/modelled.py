"""Life tables whose rates come, in whole or in part, from a model, with the intervals that it gives them."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from lifetab.core import Basis, Columns, Floats, Mask, Sample, limits
from lifetab.core.delta_method import TableWithVariance, total
from lifetab.core.table_intervals import INTERVALS
from lifetab.frame import Block, Gate, TableGate, measures, with_interval, write
from lifetab.frame.draws import Draws
from lifetab.frame.estimates import usual_interval
from lifetab.models.assemble import Modelled, Piece, assemble
from lifetab.models.drawn import drawn
from lifetab.tables import sense


def modelled_frame(
    gate: Gate, blocks: Iterable[Modelled], level: float, draws: Draws | None = None
) -> pd.DataFrame:
    """The blocks as one table, or as `draws` of it, with the input's other columns where they still hold.

    `blocks` may be a generator, which then runs with NumPy's warnings about NaN silenced.
    """
    findings, populations = gate.findings, gate.populations
    names = [name for name in (*gate.schema.counts, "at_risk") if name in populations.other_columns]
    counts = {name: gate.numbers(name) for name in names}

    def pieces() -> Iterator[Piece]:
        made = None
        for made in blocks:
            piece = _as_piece(gate, made, counts)
            yield from drawn(gate, draws, made, piece) if draws else [with_intervals(piece, made, level)]
        if made is None:  # every population's ages are faulty, so there is no table to return
            for block in populations.blocks():
                findings.broken_ages(block)
        findings.raise_if_broken()

    with np.errstate(all="ignore"):
        table = assemble(draws.keys if draws else populations.own_keys, pieces())
    rows, whole = table.pop("row").to_numpy(), table.pop("whole").to_numpy()
    result = {name: table[name].array for name in table.columns}
    for name, new in write.kept_columns(findings, result, _stating_the_counts(gate)).items():
        if name != "fraction":
            holds = whole | (whole.all() or populations.is_constant(name))
            result[new] = write.carried(populations.frame[name], np.where(holds, rows, -1))
    findings.report()
    first = [name for name in ("n", *measures.COUNTS, *measures.TABLE[1:]) if name in result]
    return write.new_frame({name: result[name] for name in dict.fromkeys([*first, *result])}, table.index)


def _as_piece(gate: Gate, made: Modelled, counts: dict[str, Floats]) -> Piece:
    """The block's columns. Where an interval was split, its counts are shared out as the model has them."""
    block, table = made.block, made.table
    owner = made.owner
    heads = np.flatnonzero(np.diff(owner, prepend=-1))
    counted = made.age < block.age[-1] + block.n[-1] - 1e-9  # past a closed last interval nobody was
    whole = counted & (np.bincount(owner[counted])[owner] == 1)
    is_head = np.isin(np.arange(len(owner)), heads)

    def shared(values: Floats, by: Floats) -> Floats:
        summed = np.add.reduceat(by, heads, axis=1)[:, owner]
        share = np.where(whole, 1.0, np.where(summed > 0, by / summed, is_head))
        return np.where(counted, values[:, owner] * share, 0.0)

    result: dict[str, np.ndarray] = {"n": made.n}
    for name, column in counts.items():
        values = block.take(column)
        if name == "at_risk":
            left = np.where(is_head, 1.0, table.lx / table.lx[:, heads][:, owner])
            result[name] = np.where(counted, values[:, owner] * left, 0.0)
        else:
            result[name] = shared(values, table.Lx if name == "population" else table.dx)
    basis = np.where(np.isnan(table.qx), -1, made.basis)
    result |= {**table._asdict(), "basis": basis}
    rows = block.take(np.arange(len(gate.frame)))[:, owner]
    return Piece(block.ids, made.age, result | {"row": rows, "whole": whole})


def note_impossible_lives(gate: Gate, made: Modelled) -> None:
    """Record those that the model gave. A cohort is exempt, since it may be of other lives."""
    if gate.schema.exposure != "at_risk":
        sense.note_impossible_lives(gate.findings, replace(made.block, age=made.age, n=made.n), made.table)


def cut_below(stored: TableGate, block: Block) -> Mask:
    """Record, and return, the populations whose younger ages were cut off."""
    cut = stored.cut_below(block, stored.take(block, "lx"))
    cause = "The limits of 'lx' are NaN because they need the younger ages, which were cut off"
    stored.findings.warning(
        block, cut, cause, "Select ages afterwards, or call table() again to start the table here."
    )
    return cut


def _stating_the_counts(gate: Gate) -> list[str]:
    """The user's columns that say nothing new: an `ax` to build with, or an `mx` that the counts give."""
    if "mx" not in gate.schema or gate.is_table or gate.schema.exposure != "population":
        return ["ax"]
    with np.errstate(all="ignore"):
        same = write.holds_the_same(gate.frame["mx"], gate.numbers("deaths") / gate.numbers("population"))
    return ["ax", "mx"] if same else ["ax"]


def with_intervals(piece: Piece, made: Modelled, level: float) -> Piece:
    """The piece with the errors and limits of `mx`, `qx`, `lx` and `ex`, if the model knows them."""
    if not (made.sources or made.joint):
        return piece
    table = made.table
    estimated = TableWithVariance(made.n, *Columns.of(table), made.sources)
    variances = [made.joint.variances(estimated)] if made.joint else []
    if made.sources:
        variances.append(
            (
                estimated.se("mx") ** 2,
                estimated.se("qx") ** 2,
                estimated.hazard_variance(),
                estimated.ex_variance(),
            )
        )
    mx_se, qx_se, hazard_se, ex_se = (np.sqrt(total(iter(parts))) for parts in zip(*variances, strict=True))
    radix, lx_se = table.lx[:, :1], table.lx * hazard_se
    least, most = limits.survival(table.px, qx_se, level)
    found: dict[str, tuple[Floats, ...]] = {
        "mx": usual_interval("mx", table.mx, mx_se, level),
        "qx": (qx_se, np.minimum(1 - most, table.qx), np.maximum(1 - least, table.qx)),
        "lx": (lx_se, *(radix * end for end in limits.survival(table.lx / radix, lx_se / radix, level))),
        "ex": usual_interval("ex", table.ex, ex_se, level),
    }
    if made.raw is not None:
        _put_exact_limits(found, made, made.raw, level)
    if made.assumed is not None:
        for name, parts in found.items():  # `lx` at the start of the first such row is still known
            unknown = made.assumed & ~np.isin(made.age, made.block.age) if name == "lx" else made.assumed
            found[name] = tuple(np.where(unknown, np.nan, part) for part in parts)
    if made.cut is not None:
        found["lx"] = tuple(np.where(made.cut[:, None], np.nan, part) for part in found["lx"])
    result = dict(piece.columns)
    for name, (se, *ends) in found.items():
        result |= with_interval(name, getattr(table, name), (se + 0 * getattr(table, name), *ends))
    return piece._replace(columns=result)


def _put_exact_limits(
    found: dict[str, tuple[Floats, ...]], made: Modelled, raw: Sample, level: float
) -> None:
    """Give the rows that are still counts their exact limits, in place."""
    radix, counted = made.table.lx[:, :1], made.basis != Basis.MODEL.value
    deathless, untouched = (raw.mx == 0)[:, made.owner], made.table.lx == radix
    ages = np.flatnonzero(np.any(counted | deathless | untouched, axis=0))  # few, in an expanded table
    owner = made.owner[ages]
    exact = {name: [part[:, owner] for part in INTERVALS[name](raw, level)] for name in ("mx", "qx", "lx")}

    def put(column: Floats, where: Mask, values: Floats) -> None:
        column[:, ages] = np.where(where[:, ages], values, column[:, ages])

    # The parts of an interval without deaths have no variance, but may have any rate that it may.
    highest, since = exact["mx"][2], made.age[ages] - made.block.age[owner]
    put(found["mx"][2], deathless, highest)
    put(found["qx"][2], deathless, -np.expm1(-made.n[ages] * highest))
    put(found["lx"][1], untouched, np.minimum(exact["lx"][1], radix * np.exp(-since * highest)))
    for name, parts in exact.items():
        for column, values in zip(found[name], parts, strict=True):
            put(column, counted, values)
