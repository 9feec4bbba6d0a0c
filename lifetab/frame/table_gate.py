"""Read a finished table back from its columns, for the methods that build on one."""

from copy import copy

import numpy as np
import pandas as pd

from lifetab.core import Columns, Floats, Ints, Mask, Sample, Table, life_table
from lifetab.errors import LifeTableError, listed
from lifetab.frame.draws import USE_DRAWS, has_draws
from lifetab.frame.findings import Findings
from lifetab.frame.gate import Gate, basis_codes, require_uncollapsed
from lifetab.frame.keys import By
from lifetab.frame.measures import name_of
from lifetab.frame.populations import Block, require_plain
from lifetab.frame.schema import Schema


def require_deaths(frame: pd.DataFrame, method: str) -> None:
    """Refuse a frame without counts."""
    if "deaths" not in frame.columns:
        raise LifeTableError(
            f"{method}() needs counts: a column 'deaths', beside 'population', 'at_risk' or the rates."
        )


def _require_columns(frame: pd.DataFrame, method: str, needs_deaths: bool) -> None:
    require_plain(frame)
    require_uncollapsed(Schema.of(frame.columns))
    if needs_deaths:
        require_deaths(frame, method)
    if missing := Schema.of(frame.columns).unfinished:
        raise LifeTableError(
            f"{method}() needs a life table, and {listed(missing)} are missing. Call .lt.table() first."
        )


class TableGate(Gate):
    """The gate for a frame that `table()` made, perhaps since shuffled, filtered, saved and read again."""

    basis: Ints

    def __init__(self, frame: pd.DataFrame, by: By, method: str, needs_deaths: bool = False) -> None:
        _require_columns(frame, method, needs_deaths)
        super().__init__(frame, by, ages=None)
        self._require_table(method)

    @classmethod
    def of(cls, gate: Gate, method: str, needs_deaths: bool = False) -> "TableGate":
        """The gate for a finished table that has been through the plain gate already."""
        _require_columns(gate.frame, method, needs_deaths)
        stored = cls.__new__(cls)
        vars(stored).update(vars(gate))
        stored._require_table(method)
        return stored

    def unreported(self) -> "TableGate":
        """The same tables with findings that nobody reports, for a calculation on the side."""
        stored = copy(self)
        stored.findings = Findings(self.populations, "coerce")
        return stored

    def _require_table(self, method: str) -> None:
        if not self.is_table:
            if "basis" in self.schema:
                basis_codes(self.frame["basis"])  # which raises, and says what it holds
            raise LifeTableError(
                f"{method}() needs a life table, and this is a sum of some. Call .lt.table()."
            )
        if self.is_summary and "deaths" in self.schema and np.isfinite(self.numbers("n")).any():
            raise LifeTableError(
                f"{method}() needs a life table, and this is a summary, whose counts are sums over ages. "
                "Call it on the table, before summary()."
            )
        for block in self.populations.blocks():
            if block.fault:  # populations that `errors="coerce"` left as NaN may keep their faulty ages
                self.findings.broken_ages(block, np.any(block.take(self.basis) >= 0, axis=1))
        self.findings.raise_if_broken()

    def columns(self, block: Block) -> Columns:
        """The block's part of the columns that later methods build on."""
        return Columns(*(self.take(block, name) for name in Columns._fields))

    def table(self, block: Block) -> Table:
        """The block's tables, from the stored `mx`, `ax`, `qx`, first `lx` and last `ex`."""
        mx, ax, qx, lx, ex = self.columns(block)
        return life_table(block.n, mx, ax, qx, lx[:, 0], ex[:, -1])

    def sample(self, block: Block, chiang: bool = False, open_interval: bool = True) -> Sample:
        """The block's tables with their counts."""
        population, at_risk = (
            self.take(block, name) if name in self.schema else None for name in ("population", "at_risk")
        )
        counts = block.take(self.basis), self.take(block, "deaths"), population, at_risk
        followed_up = "entered" in self.schema.own
        return Sample(block.age, block.n, *self.columns(block), *counts, followed_up, chiang, open_interval)

    def removal(self, block: Block, label: str) -> tuple[Floats, float | Floats]:
        """The deaths that were eliminated under `label`, and the share of their causes' deaths that is."""
        if label in self.schema.causes:
            return self.take(block, name_of("deaths", label)), 1.0
        share = name_of("share", without=label)
        part = self.take(block, share) if share in self.schema else 1.0
        return self.take(block, name_of("removed", without=label)), part

    def check_sample(
        self, block: Block, sample: Sample, cells: bool = True, modelled: bool = True, below: float = np.inf
    ) -> None:
        """Record what keeps the block's errors from being complete.

        `cells` is for limits of single rows. Modelled rows matter only if they start `below` an age.
        """
        findings = self.findings
        if sample.pooled.any():
            cause = "The pooled ages share one count of deaths, and some of them were cut off"
            findings.broken(
                block, sample.pooled[:, -1] & np.isfinite(block.n[-1]), cause, "Select ages afterwards."
            )
            if sample.pooled[:, 0].any():
                self.require_first_rows(
                    block, np.where(sample.pooled, sample.lx, 1.0), "A pooled rate's error"
                )
        if cells and sample.population is None and sample.at_risk is None:
            cause = "Some limits are NaN because there are neither deaths nor a population to go by"
            findings.warning(block, sample.mx == 0, cause, "Supply 'population'.")
        if modelled and not has_draws(self.populations):
            cause = "The limits are NaN where they depend on a modelled rate, which is not a count,"
            remedy = (
                "follow_up() gives those of 'ex', its tail included." if sample.followed_up else USE_DRAWS
            )
            if cells:  # only standard_errors() has the option
                remedy += (
                    " To leave out a modelled open interval, pass open_interval=False to standard_errors()."
                )
            used = (sample.open_interval | ~sample.top) & (block.age < below)
            findings.warning(block, sample.modelled & used, cause, remedy)
        cause = "Some standard errors are NaN because a positive rate has no deaths beside it"
        uncounted = np.isnan(sample.poisson_error) & (sample.mx > 0) & ~sample.modelled
        uncounted &= sample.open_interval | ~sample.top
        findings.warning(block, uncounted, cause, "Supply 'deaths' at every age.")

    def require_first_rows(self, block: Block, lx: Floats, need: str) -> None:
        """Record a fault where `lx` does not start at a radix, because younger ages were cut off."""
        cause = f"{need} needs the younger ages, which were cut off"
        remedy = "Select ages afterwards, or call table() again to start the table here."
        self.findings.broken(block, self.cut_below(block, lx)[:, None], cause, remedy)

    def cut_below(self, block: Block, lx: Floats) -> Mask:
        """The populations whose younger ages were cut off. Those that may have been are recorded."""
        if block.age[0] == 0:
            return np.zeros(len(lx), dtype=bool)
        cut = lx[:, 0] % 1 > 0
        # Whole survivors may be a cohort's, cut off, or a radix that the user chose.
        doubtful = ~cut[:, None] & (np.abs(np.log10(lx[:, :1]) - np.rint(np.log10(lx[:, :1]))) > 1e-12)
        cause = "The first 'lx' is taken for the radix, as if no younger ages had been cut off,"
        self.findings.warning(block, doubtful, cause, "If some were, select ages afterwards.")
        return cut


def require_last_rows(findings: Findings, block: Block, qx: Floats, ex: Floats, need: str) -> None:
    """Record a fault where `ex` includes years beyond the last row."""
    if np.isfinite(block.n[-1]):
        cause = f"{need} needs the ages from {block.age[-1] + block.n[-1]:g} up, which the frame lacks"
        remedy = "Select ages afterwards, or end the whole table with open_age=."
        findings.broken(block, (qx[:, -1] < 1) & ~np.isnan(ex[:, -1]), cause, remedy)
