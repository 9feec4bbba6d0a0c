"""From a source's rows to a frame by keys and age."""

import numpy as np

from lifetab.errors import warn
from lifetab.io import columns
from lifetab.io.options import Options
from lifetab.io.rows import infants
from lifetab.io.rows.ages import with_ages
from lifetab.io.rows.causes import widened, with_cause_column, without_cause_twins
from lifetab.io.rows.keys import with_keys
from lifetab.io.rows.unknown import without_unknown
from lifetab.io.source import Source

_HALF_A_COHORT = 0.62  # of those aged 1; a real fall in births is rarely this steep


def cleaned(source: Source, options: Options) -> Source:
    """One row for each population and age interval, in which everyone is counted once."""
    source = with_keys(without_cause_twins(with_cause_column(source, options.causes)), options.by)
    source = infants.folded(widened(source, options))
    source = without_unknown(with_ages(source, options), options.unknown)
    if "basis" not in source.frame.columns:
        _check_missing(source)
        _check_infants(source)
    return source


def _check_missing(source: Source) -> None:
    for name in (name for name in ("deaths", "population") if name in source.measures):
        missing = source.frame[name].isna().to_numpy()
        for row in np.flatnonzero(columns.floats(source.frame[name]) < 0)[:1].tolist():
            warn(
                f"{source.line(row)}: {name!r} is negative. If that is a code for a missing count, empty "
                "those cells."
            )
        if missing.any():
            warn(
                f"{source.line(int(missing.argmax()))}: {name!r} is suppressed or missing here and in "
                f"{missing.sum() - 1} more rows, and is NaN."
            )


def _check_infants(source: Source) -> None:
    frame = source.frame
    if "population" not in frame.columns:
        return
    age, n, people = frame["age"].to_numpy(), frame["n"].to_numpy(), frame["population"]
    babies, next_group = (rows[n[rows] <= 4] for rows in (np.flatnonzero(age == start) for start in (0, 1)))
    first, second = (np.nansum(columns.floats(people.iloc[rows]) / n[rows]) for rows in (babies, next_group))
    if len(babies) == len(next_group) and 0 < first < _HALF_A_COHORT * second and second > 500:
        warn(
            f"{source.name} has only {first / second:.0%} as many people aged 0 as aged 1. If its "
            "population is by year of birth, that is half a cohort, and infant mortality would double. "
            "Use population by age."
        )
