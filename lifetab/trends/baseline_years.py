"""Which populations of a series are its baseline, and which come after it."""

from typing import Any, NamedTuple

import numpy as np

from lifetab.core import Mask
from lifetab.errors import LifeTableError, is_number, listed, shown
from lifetab.frame import windows
from lifetab.trends.series import Series, years_asked

FEWEST_YEARS = 3  # two settle a line, and leave nothing to show the scatter around it


class Chosen(NamedTuple):
    """The first two have an entry for each of the gate's populations."""

    base: Mask
    later: Mask
    last: float  # the baseline's last year


def choose_years(series: Series, baseline: Any, skip: Any) -> Chosen:
    """Check `baseline=` and `skip=` against the years that the series have."""
    is_pair = isinstance(baseline, tuple | list) and len(baseline) == 2
    if not (
        is_pair and all(is_number(y) and np.isfinite(y) for y in baseline) and baseline[0] <= baseline[1]
    ):
        raise LifeTableError(
            f"baseline= is its first and last year, such as (2010, 2019), not {shown(baseline)}."
        )
    (first, last), skipped = baseline, years_asked("skip", skip)
    if len(outside := skipped[(skipped < first) | (skipped > last)]):
        raise LifeTableError(
            f"skip= names {listed(outside)}, outside the baseline {shown((first, last))}. Name years in it."
        )
    populations = series.gate.populations
    start, end = windows.years_of(series.gate, populations.own_key(series.over)) or (series.year, series.year)
    start, end = (np.where(np.isnan(bound), series.year, bound) for bound in (start, end))
    used = end >= first
    order = series.order[used[series.order]]
    overlaps = (np.diff(series.number[order]) == 0) & (start[order[1:]] < end[order[:-1]] + 1 - 1e-9)
    if overlaps.any():
        raise LifeTableError(
            f"{populations.describe(order[overlaps.argmax()])} overlaps the next period, or is less than a "
            "year before it. Use single years, or whole years in periods that share none."
        )
    base, later = (start >= first) & (end <= last), start > last
    if (cut := used & ~base & ~later).any():
        i = int(cut.argmax())
        raise LifeTableError(
            f"{populations.describe(i)} covers {shown(start[i])} to {shown(end[i])}, and lies partly in the "
            "baseline. Let baseline= begin and end where the periods do."
        )
    base &= ~((start[:, None] <= skipped) & (skipped <= end[:, None])).any(axis=1)

    ended = np.bincount(series.number, later) == 0
    if ended.all():
        raise LifeTableError(
            f"No year comes after the baseline, which ends in {shown(last)}; the data end in "
            f"{shown(end.max())}. End the baseline before the years to be judged."
        )
    if ended.any():
        series.gate.findings.note(
            f"No year comes after the baseline{series.among(ended)}, so the result has no rows for it. "
            "Add its later years, or drop it."
        )
    if (np.bincount(series.number, base) < FEWEST_YEARS).all():
        raise LifeTableError(
            f"The baseline {shown((first, last))} holds fewer than {FEWEST_YEARS} of the data's years or "
            f"periods, which run from {shown(start.min())} to {shown(end.max())}. Take a longer one, best "
            "of five to ten years."
        )
    return Chosen(base & ~ended[series.number], later, float(last))
