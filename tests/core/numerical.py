"""The delta method by brute force, as the oracle: move each row's deaths a little, and work all out again."""

import numpy as np

from lifetab.core import life_table

STEP = 1e-5


def moved(table, which, step):
    """The table after `step` standard deviations of one of its sources, a number for each cell."""
    if which >= len(table.sources):
        return table.table()
    mx, ax, qx = (
        np.where(step == 0, value, value + step * np.nan_to_num(getattr(table.sources[which], name)))
        for name, value in (("mx", table.mx), ("ax", table.ax), ("qx", table.qx))
    )
    return life_table(table.n, mx, ax, qx, table.lx[:, 0], table.ex[:, -1])


def numerical_effects(estimate, *tables):
    """For each source, the effects of its pooled rows together and then of each other row."""
    ages = np.arange(len(tables[0].n))
    counts = True if tables[0].exact_ex is None else ~tables[0].exact_ex
    for which in range(max(len(table.sources) for table in tables)):
        pooled = np.any(
            [table.sources[which].pooled for table in tables if which < len(table.sources)], axis=0
        )
        for rows in (pooled, *((ages == x) & ~pooled for x in ages)):
            up, down = (
                np.array(estimate(*(moved(table, which, step * (rows & counts)) for table in tables)))
                for step in (STEP, -STEP)
            )
            yield (up - down) / (2 * STEP)


def numerical_se(estimate, *tables):
    """The errors of a list of estimates from tables that rest on the same deaths."""
    return np.sqrt(sum(effect**2 for effect in numerical_effects(estimate, *tables)))
