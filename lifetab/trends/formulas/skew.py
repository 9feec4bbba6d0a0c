"""Limits for a forecast's life expectancy, which bends with the log rates when they are uncertain."""

from collections.abc import Callable

import numpy as np

from lifetab.core import Columns, Floats, Limits, Table, TableWithVariance, limits
from lifetab.core.arrays import from_above
from lifetab.models.formulas.joint import JointSources


def skewed_ex_limits(
    n: Floats, table: Table, joint: JointSources, se: Floats, level: float, build: Callable[[Floats], Table]
) -> Limits:
    """Normal margins, each stretched as much as the table bends where the errors move its first `ex` most.

    `build` makes tables from log rates.
    """
    on_ex, z = TableWithVariance(n, *Columns.of(table), []).ex_effect(joint.unit), limits.z_value(level)
    worst = np.einsum("xsp,px->sp", joint.change, -table.lx * on_ex)
    shift = z * np.einsum("xsp,sp->px", joint.change, worst / np.linalg.norm(worst, axis=0))
    straight, found = from_above(on_ex * shift, table.px), []
    for sign in (1, -1):
        stretch = (build(np.log(table.mx) + sign * shift).ex - table.ex) / (sign * straight)
        # At an age whose own errors lie in quite another direction, the bend says little.
        found.append(table.ex - sign * z * se * np.where(np.isfinite(stretch), np.clip(stretch, 0.3, 3), 1.0))
    return np.maximum(found[0], 0.0), found[1]
