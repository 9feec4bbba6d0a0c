"""Many sources of error that each move all ages, as a group's deaths do when it is cut into single years."""

from typing import NamedTuple

import numpy as np

from lifetab.core import Basis, Columns, ErrorSource, Floats, Sample, Table, TableWithVariance


class JointSources(NamedTuple):
    """A source's effect on a row's `mx`, `qx` and `ax` is its `change` there, times that of `unit`.

    In this form all the sources go through the table at once, which is several times as fast as one by one.
    """

    change: Floats  # by age, source and population
    unit: ErrorSource

    def one_by_one(self) -> list[ErrorSource]:
        mx, qx, ax, together = self.unit
        return [ErrorSource(mx * own, qx * own, ax * own, together) for own in self.change.transpose(1, 2, 0)]

    def variances(self, table: TableWithVariance) -> tuple[Floats, Floats, Floats, Floats]:
        """Those of `mx`, `qx`, the cumulative hazard and `ex`."""
        on_hazard, on_ex = (
            np.nan_to_num(effect(self.unit)) for effect in (table.hazard_effect, table.ex_effect)
        )
        px, hazard, ex = np.nan_to_num(1 - table.qx), np.zeros_like(table.qx), np.zeros_like(table.qx)
        below, above = np.zeros((2, *self.change.shape[1:]))
        for x in range(len(table.n) - 1):
            below += self.change[x] * on_hazard[:, x]
            hazard[:, x + 1] = np.einsum("sp,sp->p", below, below)
        for x in reversed(range(len(table.n))):
            above *= px[:, x]
            above += self.change[x] * on_ex[:, x]
            ex[:, x] = np.einsum("sp,sp->p", above, above)
        squares = np.einsum("xsp,xsp->xp", self.change, self.change).T
        return squares * self.unit.mx**2, squares * self.unit.qx**2, hazard, ex


def of_log_rates(age: Floats, n: Floats, table: Table, change: Floats | float, together: bool) -> ErrorSource:
    """The effects of a `change` in a model's log rates: at all ages together, or at each by itself."""
    slopes = Sample(age, n, *Columns.of(table), np.full(1, Basis.MODEL.value), table.dx)
    mx = table.mx * change
    return ErrorSource(mx, slopes.qx_slope * mx, slopes.ax_slope * mx, np.full(mx.shape, together))
