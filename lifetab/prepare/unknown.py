"""Deaths of unknown age."""

import numpy as np
import pandas as pd

from lifetab.core import Floats, Ints, Mask
from lifetab.errors import LifeTableError, shown
from lifetab.frame import By, F, Schema, labels, name_of
from lifetab.frame.keys import combined, find_age, find_keys
from lifetab.frame.numbers import checked_counts
from lifetab.frame.populations import require_plain, within


def spread_unknown(counts: F, *, by: By = None) -> F:
    """Return the counts with each population's deaths of unknown age spread over the known ages, pro rata.

    Rows whose age is missing, or a label such as "unknown" or "not stated", are spread and dropped.
    Each cause follows its own ages, and so do the remaining deaths; if the causes overlap, all
    follow the ages of all deaths. A population of unknown age is spread too.

    Parameters
    ----------
    counts : DataFrame
        Counts by age, as for `df.lt.table()`.
    by : name or list of names, optional
        Columns that tell populations apart, besides the named index levels.

    Examples
    --------
    >>> counts = pd.DataFrame({"age": ["0-64", "65+", "unknown"], "deaths": [10, 30, 4]})
    >>> spread_unknown(counts)["deaths"].tolist()
    [11.0, 33.0]
    """
    require_plain(counts)
    if "deaths" not in counts.columns:
        raise LifeTableError("spread_unknown() needs a column 'deaths'.")
    codes, ages = find_age(counts, "age")
    unknown = np.array([labels.is_unknown(label) for label in ages.label])[codes]
    for row in np.flatnonzero(np.isnan(ages.start)[codes] & ~unknown)[:1]:
        raise LifeTableError(
            f"The age {shown(ages.label[codes[row]])} cannot be read. Drop totals, or call it 'unknown'."
        )
    keys = find_keys(counts, by, "age")
    group = np.unique(combined(keys, len(counts)), return_inverse=True)[1]

    if pd.Index((group * len(ages.label) + codes)[~unknown]).has_duplicates:
        raise LifeTableError("An age is repeated. Name what tells the populations apart with by=.")
    deaths = checked_counts(counts, "deaths")
    for row in np.flatnonzero((_total(group, deaths, ~unknown) == 0) & unknown & (deaths > 0))[:1].tolist():
        place = within(", ".join(f"{key.name}={shown(key.value(row))}" for key in keys))
        raise LifeTableError(
            f"All the deaths{place} are of unknown age, so there is nothing to go by. Drop them."
        )
    names = [name_of("deaths", cause) for cause in Schema.of(counts.columns).causes]
    parts = [checked_counts(counts, name) for name in names]
    rest = deaths - sum(parts)
    overlap = _total(group, rest < -1e-9 * deaths, np.ones_like(unknown)) > 0

    def spread(values: Floats) -> Floats:
        own = ~overlap & (_total(group, values, ~unknown) > 0)
        return _spread(group, unknown, values, np.where(own, values, deaths))

    result = dict(zip(names, map(spread, parts), strict=True))
    whole = _spread(group, unknown, deaths, deaths)
    result["deaths"] = np.where(overlap, whole, spread(np.maximum(rest, 0.0)) + sum(result.values()))
    if "population" in counts.columns:
        people = checked_counts(counts, "population", missing_ok=True)
        stated = np.nan_to_num(people)
        result["population"] = np.where(np.isnan(people), np.nan, _spread(group, unknown, stated, stated))
    return counts.assign(**result)[~unknown]


def _total(group: Ints, values: np.ndarray, rows: Mask) -> Floats:
    """On each row, its population's sum over `rows`."""
    return np.bincount(group, np.where(rows, values, 0)).astype(float)[group]


def _spread(group: Ints, unknown: Mask, values: Floats, pattern: Floats) -> Floats:
    known = _total(group, pattern, ~unknown)
    return values + _total(group, values, unknown) * pattern / np.where(known > 0, known, 1.0)
