"""Projections as life tables, with their limits or as draws."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from lifetab.core import Basis, Floats, Ints, Table
from lifetab.core.ax.infant import DEFAULT_A0
from lifetab.core.ax.rules import Assumptions
from lifetab.errors import LifeTableError
from lifetab.frame import Key
from lifetab.frame.draws import DRAW, Draws
from lifetab.frame.keys import in_order
from lifetab.frame.populations import BLOCK_CELLS
from lifetab.frame.sex import male_share
from lifetab.models.assemble import Modelled, Piece, assemble
from lifetab.models.formulas.joint import JointSources, of_log_rates
from lifetab.models.modelled import note_impossible_lives, with_intervals
from lifetab.tables.formulas import construct
from lifetab.trends.formulas.projection import Projection
from lifetab.trends.formulas.skew import skewed_ex_limits
from lifetab.trends.history import spacing
from lifetab.trends.models import Group
from lifetab.trends.series import Panel, Series, year_key

RADIX = 100_000
_FURTHEST = 200  # years ahead; a later `to` is a slip of the pen
_SHARED_SHOCKS = 0.8  # the correlation of the future shocks of series that go together


class Forecast:
    """The tables of every series, from its next year or period up to its year in `to`."""

    def __init__(
        self, series: Series, found: list[tuple[Panel, Projection]], to: Floats, last: float = np.inf
    ) -> None:
        """`last` is the year at which the series are taken to end, if they go further."""
        self.series, self.found = series, found
        self.first, self.step = np.empty((2, len(series)))
        for panel, _ in found:
            self.step[panel.ids] = spacing(panel.year)
            self.first[panel.ids] = np.nanmax(np.where(panel.year <= last, panel.year, np.nan), axis=1)
        self.first += self.step
        self.counts = np.maximum(np.floor((to - self.first) / self.step + 1e-9) + 1, 0).astype(int)
        self.starts = np.cumsum(self.counts) - self.counts
        self.male = male_share(series.gate.populations, None)

    def require_years(self, to: float) -> None:
        """Refuse a `to` that leaves a series without a forecast, or that lies absurdly far."""
        if (wrong := (self.counts == 0) | (to - self.first > _FURTHEST)).any():
            raise LifeTableError(
                f"to={to:g} is the last year to forecast, from {self.first[wrong.argmax()]:g}"
                f"{self.series.place(int(wrong.argmax()))} on and at most {_FURTHEST} years later."
            )

    def tables(self, level: float) -> pd.DataFrame:
        """The tables with their limits. `rank` then has the place among them of each series' years."""
        keys, self.rank = self._keys(None)
        return assemble(keys, (self._with_limits(*part, self.rank, level) for part in self._parts(1)))

    def drawn(self, draws: Draws, sharing: list[Group], new_key: bool) -> pd.DataFrame:
        """Whole paths of tables. Without a `new_key` the series are draws already, and each gets one path."""
        draws.require_room(sum(self.counts[panel.ids].sum() * len(panel.age) for panel, _ in self.found))
        keys, rank = self._keys(draws.count if new_key else None)
        return assemble(keys, (self._draws(*part, rank, draws, sharing) for part in self._parts(draws.count)))

    def _keys(self, draws: int | None) -> tuple[list[Key], Ints]:
        """The result's keys, in the order of the input's; and each table's place among them."""
        series, each = self.series, draws or 1
        owner = np.repeat(np.arange(len(series)), self.counts * each)
        ahead, draw = np.divmod(np.arange(len(owner)) - self.starts[owner] * each, each)
        named = {key.name: key.at(owner) for key in series.keys}
        named[series.over] = year_key(series.over, self.first[owner] + self.step[owner] * ahead)
        keys = [named[name] for name in series.gate.populations.names]
        keys += [Key(DRAW, draw, pd.RangeIndex(draws))] if draws else []
        return in_order(keys)

    def _parts(self, draws: int) -> Iterator[tuple[Panel, Projection, Floats]]:
        """A few series at a time, with the years ahead of their projections, padded with NaN."""
        for panel, projection in self.found:
            places = np.arange(self.counts[panel.ids].max())
            step = max(BLOCK_CELLS // (max(len(places), 1) * draws * len(panel.age)), 1)
            for some in (slice(first, first + step) for first in range(0, len(panel.ids), step)):
                ids = panel.ids[some, None]
                ahead = self.first[ids] + self.step[ids] * places - projection.year[some, None]
                if (wanted := places < self.counts[ids]).any():
                    yield panel.of(some), projection.of(some), np.where(wanted, ahead, np.nan)

    def _built(self, panel: Panel, log_rates: Floats, series: Ints) -> Table:
        mx = np.asfortranarray(np.exp(log_rates))
        assume = Assumptions(panel.age, panel.n, "auto", DEFAULT_A0, self.male[panel.population[series, 0]])
        return construct.from_counts(assume, mx, np.ones_like(mx), RADIX, np.full(len(mx), np.nan)).table

    def _with_limits(
        self, panel: Panel, projection: Projection, ahead: Floats, rank: Ints, level: float
    ) -> Piece:
        series, place = np.nonzero(~np.isnan(ahead))
        table = self._built(panel, projection.log_rates(ahead)[series, place], series)
        shared, own = (part[series, place] for part in projection.spread(np.nan_to_num(ahead)))
        unit = of_log_rates(panel.age, panel.n, table, 1.0, together=True)
        joint = JointSources(np.ascontiguousarray(shared.transpose(1, 2, 0)), unit)
        apart = unit._replace(mx=unit.mx * own, qx=unit.qx * own, ax=unit.ax * own, pooled=~unit.pooled)
        block = panel.as_block()
        block = replace(block, ids=block.ids[series])
        made = Modelled(block, panel.age, panel.n, table, np.full(1, Basis.MODEL.value), [apart], joint=joint)
        note_impossible_lives(self.series.gate, made)
        piece = with_intervals(
            _piece(panel, table, rank[self.starts[panel.ids[series]] + place]), made, level
        )
        ends = skewed_ex_limits(
            panel.n,
            table,
            joint,
            piece.columns["ex_se"],
            level,
            lambda moved: self._built(panel, moved, series),
        )
        return piece._replace(columns={**piece.columns, "ex_lower": ends[0], "ex_upper": ends[1]})

    def _draws(
        self,
        panel: Panel,
        projection: Projection,
        ahead: Floats,
        rank: Ints,
        draws: Draws,
        sharing: list[Group],
    ) -> Piece:
        latest, paths, numbers = self.series.order[self.series.starts + self.series.sizes - 1], [], []
        streams = draws.streams(latest[panel.ids], projection.start.astype(np.float16))
        for i, (series, stream) in enumerate(zip(panel.ids, streams, strict=True)):
            count = self.counts[series]
            deviates = stream.standard_normal((2 + 3 * count, draws.count, projection.drift.shape[1]))
            part = _SHARED_SHOCKS / max(len(sharing), 1)
            deviates[1:] *= np.sqrt(1 - part * len(sharing))  # the error of the starting level is its own
            for layer, group in enumerate(sharing):
                first = latest[[(group.number == group.number[series]).argmax()]]
                (common,) = draws.streams(first, np.full((1, 1), float(layer)))
                deviates[1:] += np.sqrt(part) * common.standard_normal(deviates[1:].shape)
            of_ages = stream.standard_normal((1 + count, draws.count, len(panel.age)))
            paths.append(projection.paths(i, ahead[i, :count], deviates, of_ages).reshape(-1, len(panel.age)))
            numbers.append(self.starts[series] * draws.count + np.arange(count * draws.count))
        owner = np.repeat(np.arange(len(paths)), [len(path) for path in paths])
        return _piece(panel, self._built(panel, np.concatenate(paths), owner), rank[np.concatenate(numbers)])


def _piece(panel: Panel, table: Table, ids: Ints) -> Piece:
    return Piece(ids, panel.age, {"n": panel.n, **table._asdict(), "basis": np.full(1, Basis.MODEL.value)})
