"""Move a census population to the middle of the year (Jensen 1977, chapter 4, after Tarver and Black)."""

from typing import Any

import numpy as np
import pandas as pd

from lifetab.core import Floats
from lifetab.errors import LifeTableError, listed, require_positive
from lifetab.frame import Block, By, Gate
from lifetab.frame.lookup import per_population


def midyear_population(
    census: pd.DataFrame,
    *,
    births: Any,
    previous_births: Any,
    total: Any = None,
    months: float = 3,
    years_apart: float = 10,
    by: By = None,
) -> pd.Series:
    """Return the population by age some months after a census.

    Both censuses are aged by `months`. The change in each cohort between them is then carried on
    for those months. Children born since the previous census are aged, with births added and
    deaths taken away. The method treats the oldest cohorts crudely: it puts Jensen's population at
    85 and over well below the census count.

    Parameters
    ----------
    census : DataFrame
        By age, with an open last group: `population` at the census, `previous_population` at the one
        before and, optionally, the children's `deaths` in the months since the census.
    births : number, column, or dict or Series by key
        Births in those months.
    previous_births : the same
        Births less infant deaths in the same months after the previous census.
    total : the same, optional
        An official estimate of the whole population at mid-year, to scale the result to.
    months : number, default 3
        From the census to the middle of the year.
    years_apart : number, default 10
        Years between the censuses. Each age group must have been whole groups that long before.
    by : name or list of names, optional
        Columns that tell populations apart, besides the named index levels.

    Returns
    -------
    Series
        On the index of `census`.
    """
    require_positive("months", months)
    require_positive("years_apart", years_apart)
    gate = Gate(census, by)
    populations = gate.populations
    names = ["population", "previous_population"]
    if missing := [name for name in names if name not in census.columns]:
        raise LifeTableError(f"midyear_population() needs the columns {listed(missing)}.")
    findings, shift = gate.findings, months / 12
    numbers = {name: findings.numbers(name) for name in (*names, "deaths") if name in census.columns}
    born = per_population(populations, births, "births")
    born_before = per_population(populations, previous_births, "previous_births")
    totals = None if total is None else per_population(populations, total, "total")

    def compute(block: Block) -> dict[str, np.ndarray]:
        findings.broken_ages(block)
        findings.raise_if_broken()
        cells = {name: block.take(values) for name, values in numbers.items()}
        children = block.age < years_apart
        deaths = np.where(children, cells.pop("deaths", 0.0), np.zeros(block.shape))
        for name, values in {**cells, "deaths": deaths}.items():
            findings.impossible_counts(block, name, values)
        earlier = block.age[~children] - years_apart
        on_boundaries = 0 in earlier and np.isin(earlier, block.age).all()
        if np.isfinite(block.n[-1]) or shift > block.n.min() or not on_boundaries:
            raise LifeTableError(
                f"The ages must run from 0 to an open group, be at least {months:g} months wide, and each "
                f"group from age {years_apart:g} must have been whole groups {years_apart:g} years before. "
                f"See regroup()."
            )
        now = _aged(cells["population"], block.n, shift, born[block.ids]) - deaths
        heads = np.searchsorted(block.age, earlier)
        cohorts = np.add.reduceat(cells["previous_population"], heads, axis=1)
        # Jensen ages the earlier census with 0-4 as one group, and merges the oldest groups afterwards.
        first = np.flatnonzero(np.isin(block.age, earlier) | (block.age > earlier[-1]))
        grouped = np.add.reduceat(cells["previous_population"], first, axis=1)
        then = _aged(grouped, np.diff(block.age[first], append=np.inf), shift, born_before[block.ids])
        then = np.add.reduceat(then, np.arange(len(heads)), axis=1)
        now[:, ~children] = cohorts + (1 + shift / years_apart) * (now[:, ~children] - then)
        findings.broken(
            block, now < 0, "The estimate is negative", "The cohort is too small for this method."
        )
        return {"population": now if totals is None else now * (totals[block.ids] / now.sum(axis=1))[:, None]}

    made = populations.collect(compute)
    findings.report()
    return pd.Series(made["population"], index=census.index, name="population")


def _aged(people: Floats, n: Floats, shift: float, births: Floats) -> Floats:
    """Each group passes `shift / n` of its people on to the next (Jensen 1977, equations 4.1 to 4.5)."""
    moving = people * (shift / n)
    return people - moving + np.column_stack([births, moving[:, :-1]])
