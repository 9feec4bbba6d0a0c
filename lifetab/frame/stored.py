"""Read a finished table back from its columns, for the methods that build on one."""

import numpy as np
import pandas as pd

from lifetab.core.arrays import Floats, Ints, Mask
from lifetab.core.kernel import Basis, Table, life_table
from lifetab.core.sampling import Sample
from lifetab.errors import LifeTableError, listed
from lifetab.frame import columns, inputs
from lifetab.frame.columns import BASES
from lifetab.frame.findings import Findings
from lifetab.frame.keys import By
from lifetab.frame.populations import Block, Populations


def require_deaths(frame: pd.DataFrame, method: str) -> None:
    """Refuse a frame without counts."""
    if "deaths" not in frame.columns:
        raise LifeTableError(
            f"{method}() needs counts: a column 'deaths', beside 'population', 'at_risk' or the rates."
        )


class Stored:
    """A frame that `table()` made, perhaps since shuffled, filtered, saved and read again."""

    def __init__(self, frame: pd.DataFrame, by: By, method: str, needs_deaths: bool = False) -> None:
        if needs_deaths:
            require_deaths(frame, method)
        inputs.require_finished(frame, method)
        self.frame, self.populations = frame, Populations(frame, by)
        self.findings = Findings(self.populations)
        self.basis = basis_codes(frame["basis"])
        self._numbers: dict[str, Floats] = {}
        for block in self.populations.blocks():
            if block.fault:  # populations that `errors="coerce"` left as NaN may keep their faulty ages
                self.findings.broken_ages(block, np.any(block.take(self.basis) >= 0, axis=1))
        self.findings.raise_if_broken()

    def take(self, block: Block, name: str) -> Floats:
        """The block's part of a numeric column."""
        if name not in self._numbers:
            if name not in self.frame.columns:
                raise LifeTableError(f"The column {name!r} is missing. Call the method that wrote it again.")
            self._numbers[name] = self.findings.numbers(name)
        return block.take(self._numbers[name])

    def table(self, block: Block) -> Table:
        """The block's tables, from the stored `mx`, `ax`, `qx`, first `lx` and last `ex`."""
        mx, ax, qx, lx, ex = (self.take(block, name) for name in ("mx", "ax", "qx", "lx", "ex"))
        return life_table(block.n, mx, ax, qx, lx[:, 0], ex[:, -1])

    def sample(self, block: Block, chiang: bool = False, open_interval: bool = True) -> Sample:
        """The block's tables with their counts."""
        names = (
            "mx",
            "ax",
            "qx",
            "lx",
            "ex",
            *(name for name in columns.COUNTS if name in self.frame.columns),
        )
        cells = {name: self.take(block, name) for name in names}
        return Sample(
            block.n, basis=block.take(self.basis), chiang=chiang, open_interval=open_interval, **cells
        )

    def removal(self, block: Block, label: str) -> tuple[Floats, float | Floats]:
        """The deaths that were eliminated under `label`, and the share of their causes' deaths that is."""
        present = self.frame.columns
        if columns.CAUSE_PREFIX + label in present:
            name = f"removed_{label}" if f"removed_{label}" in present else columns.CAUSE_PREFIX + label
            return self.take(block, name), 1.0
        part = self.take(block, f"share_{label}") if f"share_{label}" in present else 1.0
        return self.take(block, f"removed_{label}"), part

    def check_sample(self, block: Block, sample: Sample, cells: bool = True, modelled: bool = True) -> None:
        """Record what keeps the block's errors from being complete. `cells` is for limits of single rows."""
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
            findings.thin(block, sample.mx == 0, cause, "Supply 'population'.")
        if modelled:
            cause = "The limits are NaN where they depend on a modelled rate, which is not a count,"
            remedy = "Use the raw table, or open_interval=False to leave out a modelled open interval."
            findings.thin(block, sample.modelled & (sample.open_interval | ~sample.top), cause, remedy)
        cause = "Some standard errors are NaN because a positive rate has no deaths beside it"
        uncounted = (
            np.isnan(sample.poisson_error)
            & (sample.mx > 0)
            & ~sample.modelled
            & (sample.open_interval | ~sample.top)
        )
        findings.thin(block, uncounted, cause, "Supply 'deaths' at every age.")

    def require_first_rows(self, block: Block, lx: Floats, need: str) -> None:
        """Record a fault where `lx` does not start at a radix, because younger ages were cut off."""
        if block.age[0] > 0:
            cause = f"{need} needs the younger ages, which were cut off"
            remedy = "Select ages afterwards, or call table() again to start the table here."
            cut = self.findings.broken(block, lx[:, :1] % 1 > 0, cause, remedy)
            # Whole survivors may be a cohort's, cut off, or a radix that the user chose.
            doubtful = ~cut[:, None] & (np.abs(np.log10(lx[:, :1]) - np.rint(np.log10(lx[:, :1]))) > 1e-12)
            cause = "The first 'lx' is taken for the radix, as if no younger ages had been cut off,"
            self.findings.thin(block, doubtful, cause, "If some were, select ages afterwards.")


def require_last_rows(findings: Findings, block: Block, qx: Floats, ex: Floats, need: str) -> None:
    """Record a fault where `ex` includes years beyond the last row."""
    if np.isfinite(block.n[-1]):
        cause = f"{need} needs the ages from {block.age[-1] + block.n[-1]:g} up, which the frame lacks"
        remedy = "Select ages afterwards, or end the table with open_age=."
        findings.broken(block, (qx[:, -1] < 1) & ~np.isnan(ex[:, -1]), cause, remedy)


def has_basis(frame: pd.DataFrame) -> bool:
    """Whether the frame has a column `basis` that this package wrote."""
    return "basis" in frame.columns and bool(frame["basis"].dropna().isin(BASES).all())


def modelled_rows(frame: pd.DataFrame) -> Mask | None:
    """The rows whose rates are a model's, and whose counts it may have shared out; None if there are none."""
    if not has_basis(frame):
        return None
    rows = basis_codes(frame["basis"]) == Basis.MODEL.value
    return rows if rows.any() else None


def basis_codes(column: pd.Series) -> Ints:
    """The column `basis` as `Basis` codes, -1 where it is missing."""
    if isinstance(column.dtype, pd.CategoricalDtype) and column.cat.categories.tolist() == BASES:
        return column.array.codes
    codes, names = pd.factorize(column)
    if unknown := [name for name in names if name not in BASES]:
        raise LifeTableError(
            f"The column 'basis' holds {listed(unknown)}, where table() writes {listed(BASES)}."
        )
    return np.array([*map(BASES.index, names), -1], dtype=np.int8)[codes]
