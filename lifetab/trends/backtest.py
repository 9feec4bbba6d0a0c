"""Forecasts made in past years, against what then happened."""

from typing import Any

import numpy as np
import pandas as pd

from lifetab.core import Floats, limits
from lifetab.errors import LifeTableError, shown
from lifetab.frame import Key
from lifetab.frame.keys import as_index
from lifetab.tables.build import stored_table
from lifetab.trends import models
from lifetab.trends.forecast import Forecast
from lifetab.trends.history import Histories
from lifetab.trends.series import Series, year_key


def backtest(
    series: Series,
    starts: Floats,
    horizon: float,
    age: Any,
    model: str,
    together: Any,
    skip: Floats,
    level: float,
) -> pd.DataFrame:
    """See `df.lt.backtest`."""
    gate, sharing = series.gate, models.groups(series, model, together)
    histories, last = Histories(series, skip), series.year[series.order[series.starts + series.sizes - 1]]
    start_age = _start_age(series, age)
    observed, found = _observed(series, start_age, skip), []
    for start in starts:
        if not (last > start).any():
            raise LifeTableError(
                f"There is no year after start={start:g} to test a forecast on. Choose an earlier one."
            )
        histories.until = start
        made = Forecast(
            series, models.projections(histories, model, sharing), np.minimum(last, start + horizon), start
        )
        if not made.counts.any():
            raise LifeTableError(f"horizon={horizon:g} is less than one period. It counts years.")
        tables = made.tables(level)
        tables = tables[tables.index.get_level_values("age") == start_age]
        ahead = np.concatenate([np.arange(count) for count in made.counts]) + 1.0
        owner = np.repeat(np.arange(len(series)), made.counts)
        own = pd.DataFrame(
            {name: tables[name].to_numpy()[made.rank] for name in ("ex", "ex_lower", "ex_upper")}
        )
        own = own.assign(series=owner, horizon=ahead * made.step[owner])
        found.append(own.assign(year=made.first[owner] + (ahead - 1) * made.step[owner]).merge(observed))
    gate.findings.report()
    return _scores(series, pd.concat(found).dropna(), level)


def _start_age(series: Series, age: Any) -> float:
    populations = series.gate.populations
    asked = populations.starts_asked(age)
    start = max(pattern.ages.start[0] for pattern in populations.patterns) if asked is None else asked[0]
    if (asked is not None and len(asked) > 1) or not all(
        start in pattern.ages.start for pattern in populations.patterns
    ):
        raise LifeTableError(f"age= is one age at which every population has an interval, not {shown(age)}.")
    if not all(np.isinf(pattern.n[-1]) for pattern in populations.patterns):
        raise LifeTableError(
            "backtest() judges life expectancy, and needs an open last interval. Keep all ages."
        )
    return float(start)


def _observed(series: Series, age: float, skip: Floats) -> pd.DataFrame:
    """Each year's life expectancy, with the variance that chance in its deaths gives it."""
    stored = stored_table(series.gate, strict=True)
    ex, variance = np.zeros((2, len(series.year)))
    for block in stored.populations.blocks():
        x = int(np.searchsorted(block.age, age))
        ex[block.ids] = stored.take(block, "ex")[:, x]
        if "deaths" in stored.schema:
            variance[block.ids] = np.nan_to_num(stored.sample(block).with_variance.ex_variance()[:, x])
    found = pd.DataFrame({"series": series.number, "year": series.year, "observed": ex, "variance": variance})
    return found[~np.isin(series.year, skip)]


def _scores(series: Series, tried: pd.DataFrame, level: float) -> pd.DataFrame:
    error = tried["ex"] - tried["observed"]
    margin = (tried["ex"] - tried["ex_lower"]).where(error > 0, tried["ex_upper"] - tried["ex"])
    scores = pd.DataFrame(
        {
            "bias": error,
            "absolute_error": error.abs(),
            "coverage": error**2 <= margin**2 + limits.z_value(level) ** 2 * tried["variance"],
            "width": tried["ex_upper"] - tried["ex_lower"],
        }
    ).groupby([tried["series"].to_numpy(), tried["horizon"].to_numpy()])
    result = scores.mean()
    result.insert(0, "forecasts", scores.size())
    owner, horizon = (result.index.get_level_values(i).to_numpy() for i in (0, 1))
    keys: list[Key] = [*(key.at(owner) for key in series.keys), year_key("horizon", horizon)]
    return result.set_axis(as_index(keys))
