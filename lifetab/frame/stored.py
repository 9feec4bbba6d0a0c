"""Read a finished table back from its columns, for the methods that build on one."""

import numpy as np
import pandas as pd

from lifetab.core.arrays import Floats, Ints
from lifetab.core.kernel import Table, life_table
from lifetab.core.sampling import Sample
from lifetab.errors import LifeTableError, listed
from lifetab.frame import inputs
from lifetab.frame.columns import BASES
from lifetab.frame.findings import Findings
from lifetab.frame.keys import By
from lifetab.frame.populations import Block, Populations

_NO_COUNTS = "{}() needs counts: a column 'deaths', beside 'population', 'at_risk' or the rates."


class Stored:
    """A frame that `table()` made, perhaps since shuffled, filtered, saved and read again."""

    def __init__(self, frame: pd.DataFrame, by: By, method: str, needs_deaths: bool = False) -> None:
        if needs_deaths and "deaths" not in frame.columns:
            raise LifeTableError(_NO_COUNTS.format(method))
        inputs.require_finished(frame, method)
        self.frame, self.populations = frame, Populations(frame, by)
        self.findings = Findings(self.populations)
        self.basis = _basis_codes(frame["basis"])
        self._numbers: dict[str, Floats] = {}
        for block in self.populations.blocks():
            if block.fault:  # populations that `errors="coerce"` left as NaN may keep their faulty ages
                self.findings.broken_ages(block, np.any(block.take(self.basis) >= 0, axis=1))
        self.findings.raise_if_broken()

    def take(self, block: Block, name: str) -> Floats:
        """The block's part of a numeric column."""
        if name not in self._numbers:
            self._numbers[name] = self.findings.numbers(name)
        return block.take(self._numbers[name])

    def table(self, block: Block) -> Table:
        """The block's tables, from the stored `mx`, `ax`, `qx`, first `lx` and last `ex`."""
        mx, ax, qx, lx, ex = (self.take(block, name) for name in ("mx", "ax", "qx", "lx", "ex"))
        return life_table(block.n, mx, ax, qx, lx[:, 0], ex[:, -1])

    def sample(self, block: Block, chiang: bool = False, open_interval: bool = True) -> Sample:
        """The block's tables with their counts."""
        exposure = inputs.exposure(self.frame)
        names = ("mx", "ax", "qx", "lx", "ex", "deaths", *([exposure] if exposure else []))
        cells = {name: self.take(block, name) for name in names}
        return Sample(
            block.n, basis=block.take(self.basis), chiang=chiang, open_interval=open_interval, **cells
        )

    def require_first_rows(self, block: Block, lx: Floats, need: str) -> None:
        """Record a fault where `lx` does not start at a radix, because younger ages were cut off."""
        if block.age[0] > 0:
            cause = f"{need} needs the younger ages, which were cut off"
            remedy = "Select ages afterwards, or call table() again to start the table here."
            self.findings.broken(block, lx[:, :1] % 1 > 0, cause, remedy)

    def require_last_rows(self, block: Block, qx: Floats, ex: Floats, need: str) -> None:
        """Record a fault where `ex` includes years beyond the last row."""
        if np.isfinite(block.n[-1]):
            cause = f"{need} needs the ages from {block.age[-1] + block.n[-1]:g} up, which the frame lacks"
            remedy = "Select ages afterwards, or end the table with open_age=."
            self.findings.broken(block, (qx[:, -1] < 1) & ~np.isnan(ex[:, -1]), cause, remedy)


def _basis_codes(column: pd.Series) -> Ints:
    codes, names = pd.factorize(column)
    if unknown := [name for name in names if name not in BASES]:
        raise LifeTableError(
            f"The column 'basis' holds {listed(unknown)}, where table() writes {listed(BASES)}."
        )
    return np.array([*map(BASES.index, names), -1], dtype=np.int8)[codes]
