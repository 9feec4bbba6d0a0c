"""A block of modelled tables as draws from their uncertainty."""

from collections.abc import Iterator, Sequence

import numpy as np

from lifetab.core import Basis, ErrorSource, Floats, Sample, Table, tail
from lifetab.errors import LifeTableError
from lifetab.frame import Gate, name_of
from lifetab.frame.draws import Draws, deviates
from lifetab.frame.populations import BLOCK_CELLS
from lifetab.models.assemble import Modelled, Piece
from lifetab.models.formulas import drawing


def drawn(gate: Gate, draws: Draws, made: Modelled, piece: Piece) -> Iterator[Piece]:
    """A few populations' draws at a time. All rows are a model's, and the deaths follow the rates."""
    if made.joint:
        made = made._replace(sources=[*made.sources, *made.joint.one_by_one()])
    if not made.sources:
        raise LifeTableError(
            "draws= needs 'deaths', from which the uncertainty comes. Leave it out for rates alone."
        )
    block = made.block
    draws.require_room(len(gate.frame) * len(made.age) / len(block.age))
    unknown = np.isnan(sum(source.mx for source in made.sources)) & ~np.isnan(made.table.mx)
    cause = "The draws are NaN because a rate has no deaths of its own to tell its uncertainty by"
    gate.findings.warning(
        block,
        np.any(unknown, axis=1),
        cause,
        "Pass draws= to the first model in the chain, or to close() for an open interval without counts.",
    )

    step = max(BLOCK_CELLS // (draws.count * len(made.age)), 1)
    for first in range(0, len(block.ids), step):
        yield _draws_of(slice(first, first + step), gate, draws, made, piece)


def with_drawn_errors(gate: Gate, made: Modelled, errors: Sequence[ErrorSource]) -> Modelled:
    """Tables that are draws already, each with its own draw of the `errors` that the model adds."""
    mx = made.table.mx
    shocks = deviates(gate.populations, made.block, gate.take(made.block, "mx"), len(errors))
    change = sum(
        (shocks[:, [i]] * np.nan_to_num(error.mx / mx) for i, error in enumerate(errors)), start=0 * mx
    )
    table = drawing.at_rates(made.age, made.n, made.table, mx * np.exp(change))
    return made._replace(table=table, basis=np.where(change == 0, made.basis, Basis.MODEL.value))


def _draws_of(some: slice, gate: Gate, draws: Draws, made: Modelled, piece: Piece) -> Piece:
    table, block = Table(*(column[some] for column in made.table)), made.block
    causes = [name_of("deaths", cause) for cause in gate.schema.causes]
    counts = np.array([block.view(gate.numbers(name))[some] for name in ("deaths", *causes)])
    streams, rows = list(draws.streams(block.ids[some], counts[0])), len(table.mx) * draws.count
    columns = {
        name: np.repeat(np.broadcast_to(values, made.table.mx.shape)[some], draws.count, axis=0)
        for name, values in piece.columns.items()
        if name not in (*Table._fields[1:], *causes)
    }
    sources = [source._replace(mx=source.mx[some], pooled=source.pooled[some]) for source in made.sources]
    raw = made.raw and made.raw.of(some)
    # Life expectancy is one over the open interval's rate, so there the median is what has to stay.
    on_logs = raw.top[:, made.owner] if raw else np.full((1, 1), made.on_logs)
    factors = drawing.rate_factors(streams, table.mx, sources, draws.count, on_logs).reshape(rows, -1)
    factors[(np.isnan(factors) & ~np.isnan(columns["mx"])).any(axis=1)] = np.nan
    mx, deaths = columns["mx"] * factors, columns["deaths"] * factors
    if raw and raw.population is not None and (table.mx == 0).any():
        unseen = drawing.unseen_rates(streams, raw, draws.count).reshape(rows, -1)[:, made.owner]
        mx = np.where(mx == 0, unseen, mx)
    if "population" in columns:
        deaths = np.where(made.on_logs | (deaths == 0), mx * columns["population"], deaths)
    new = drawing.at_rates(made.age, made.n, table, mx)
    new.lx[np.isnan(factors[:, 0])] = np.nan
    if "at_risk" in columns:
        deaths = np.where(np.isnan(columns["at_risk"]), deaths, np.minimum(deaths, columns["at_risk"]))
    columns |= {**new._asdict(), "basis": np.where(np.isnan(new.qx), -1, Basis.MODEL.value).astype(np.int8)}
    columns["deaths"] = np.where(np.isnan(deaths), columns["deaths"], deaths)
    if causes:
        shares = _shares(streams, counts, raw, made.usual_shares, draws.count).reshape(len(causes), rows, -1)
        columns |= zip(causes, shares[:, :, made.owner] * columns["deaths"], strict=True)
    numbers = (block.ids[some, None] * draws.count + np.arange(draws.count)).ravel()
    return Piece(numbers, made.age, {name: columns[name] for name in piece.columns})


def _shares(
    streams: drawing.Streams, counts: Floats, raw: Sample | None, usual: Floats | None, draws: int
) -> Floats:
    """The causes' drawn shares. Pooled rows have one, from all their deaths."""
    top = raw.top if raw else np.ones(1, dtype=bool)
    if raw is None or not raw.pooled.any():
        return drawing.cause_shares(streams, counts, top, usual, draws)
    first = raw.pooled & (raw.pooled.cumsum(axis=1) == 1)
    counts = np.array(
        [np.where(first, tail.pooled_total(own, raw.pooled), own * ~raw.pooled) for own in counts]
    )
    row = np.where(raw.pooled, first.argmax(axis=1)[:, None], np.arange(counts.shape[-1]))
    return np.take_along_axis(
        drawing.cause_shares(streams, counts, top, usual, draws), row[None, :, None, :], axis=-1
    )
