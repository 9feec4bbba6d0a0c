"""Healthy life expectancy, and years of life lost."""

import numpy as np

from lifetab.core import Floats, Ints, Table
from lifetab.core.arrays import at_next_age, from_above
from lifetab.core.curve import WithinInterval
from lifetab.core.gradient import cell_by_cell
from lifetab.core.identities import years_lived


def healthy_years(n: Floats, table: Table, prevalence: Floats) -> Floats:
    """Sullivan's (1971) life expectancy in good health; NaN if the table ends with survivors."""
    years = (1 - prevalence) * years_lived(n, table.qx, table.ax)
    years[table.px[:, -1] > 0, -1] = np.nan
    return from_above(years, table.px)


def survey_variance(n: Floats, table: Table, prevalence: Floats, size: Floats, group: Ints) -> Floats:
    """The variance of healthy life expectancy from the survey. Each `group` of rows is one sample."""
    effect = years_lived(n, table.qx, table.ax) * _survey_error(prevalence, size)
    variance = np.zeros_like(effect)
    for rows in (group == one for one in np.unique(group)):
        variance += from_above(np.where(rows, effect, 0.0), table.px) ** 2
    return variance


def surveyed(prevalence: Floats, size: Floats, deviates: Floats) -> Floats:
    """The prevalences that another survey of this size might have found."""
    return np.clip(prevalence + deviates * _survey_error(prevalence, size), 0, 1)


def _survey_error(prevalence: Floats, size: Floats) -> Floats:
    return np.sqrt(prevalence * (1 - prevalence) / size)


def own_years_left(n: Floats, table: Table) -> Floats:
    """The table's life expectancy at each interval's mean age at death, read off as `years_left` does."""
    known = ~np.isnan(table.ex[:, :1])
    here, later = (np.where(np.isnan(ex) & known, 0.0, ex) for ex in (table.ex, at_next_age(table.ex)))
    return here + np.append(1 / n[:-1], 0.0) * table.ax * (later - here)


@cell_by_cell()
def years_left(age_at_death: Floats, age: Floats, ex: Floats) -> Floats:
    """A standard's life expectancy at these ages: linear between its ages, and level beyond its last."""
    ex = np.broadcast_to(ex, (len(age_at_death), len(age)))
    ex = np.where(np.isnan(ex) & ~np.isnan(ex[:, :1]), 0.0, ex)  # a cohort has died out by then
    place = np.interp(age_at_death, age, np.arange(len(age), dtype=float))
    row = np.nan_to_num(place).astype(int)
    before, after = (
        np.take_along_axis(ex, rows, axis=1) for rows in (row, np.minimum(row + 1, len(age) - 1))
    )
    return before + (place - row) * (after - before)


def years_short_of(limit: float, age: Floats, n: Floats, table: Table) -> Floats:
    """The mean years by which a death in each interval comes before the age `limit`."""
    years = np.where(age < limit, limit - age - table.ax, 0.0)
    for x in np.flatnonzero((age < limit) & (limit < age + n)):
        # The years that those who die in the interval do not live, of those up to the limit.
        dying, t = (
            WithinInterval.of(n[x : x + 1], np.ones(1), table.ax[:, x : x + 1]),
            np.full(1, limit - age[x]),
        )
        years = np.where(age == age[x], t - dying.lived(t), years)
    return years
