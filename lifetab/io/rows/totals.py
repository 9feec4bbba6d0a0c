"""Check the ages of each population against the file's own total, and against the other populations."""

import numpy as np

from lifetab.core import Ints, Mask
from lifetab.errors import LifeTableError, shown, warn
from lifetab.frame import Schema
from lifetab.frame.measures import COUNTS
from lifetab.io import columns, words
from lifetab.io.rows.intervals import OPEN_END, Intervals, Rows, differs
from lifetab.io.source import Source

_USUAL_OPEN_AGE = 100  # where Eurostat's open class begins, if a country has all single years


def under_other_keys(source: Source, population: Ints, label: Ints) -> Mask:
    """Rows that say "Total" under another key, with a blank or a sum where the age would be."""
    stray, sizes = np.zeros(len(label), dtype=bool), np.bincount(population)
    if sizes.max() == 1 or not (sizes == 1).any():
        return stray
    alone = sizes[population] == 1
    elsewhere = np.bincount(label[~alone], minlength=label.max() + 1) > 0
    for key in source.keys:
        stray[alone] |= columns.which(source.frame[key][alone], words.is_total) & ~elsewhere[label[alone]]
    return stray


def require_whole(rows: Rows, kept: Mask) -> None:
    """Refuse a file that stops in the middle of a line and of its last population."""
    if not rows.source.unended:
        return
    last = int(np.argmax(rows.source.frame.index))
    sizes = np.bincount(rows.population[kept], minlength=rows.population.max() + 1)
    is_short = (sizes > 0) & (sizes < sizes.max())
    if is_short[rows.population[last]] and is_short.sum() == 1:
        raise LifeTableError(
            f"{rows.source.line(last)}: the file ends without a line break, and "
            f"{rows.source.population(last)} has fewer ages than the others. It seems cut off; download it "
            "again."
        )


def check(rows: Rows, found: Intervals, kept: Mask, unknown: Mask, is_total: Mask, misplaced: Mask) -> None:
    """Report populations with no figures by age, and ages that do not add up to the file's own total."""
    source, population = rows.source, rows.population
    size = int(population.max()) + 1
    confirmed = np.zeros(size, dtype=bool)
    at = np.flatnonzero(is_total & rows.has_data)
    parts = np.bincount(population[kept], minlength=size)[population[at]] if len(at) else at
    if len(lost := at[(parts == 0) & ~misplaced[at]]):
        warn(
            f"{source.line(lost[0])}: {len(lost)} populations, such as {source.population(lost[0])}, "
            f"have no figures by age and are left out."
        )
    at, parts = at[parts > 0], parts[parts > 0]
    for name in Schema.of(source.frame.columns).counts if len(at) else ():
        values = columns.floats(source.frame[name])
        counted = np.where(kept, values, 0)
        counted[unknown] = np.nan_to_num(values[unknown])
        sums = columns.added(population, counted)[population[at]]
        confirmed[population[at]] |= np.abs(sums - values[at]) <= 1e-5 * sums
        wrong = differs(sums, values[at], parts + 1)
        wrong &= (values[at] > 0) | (name in COUNTS)  # a file may have the total for all causes alone
        if wrong.any():
            row = at[wrong.argmax()]
            warn(
                f"{source.line(row)}: the total of {name} is {shown(values[row])}, but the ages of "
                f"{source.population(row)} add up to {shown(sums[wrong.argmax()])}. Check that no rows are "
                "missing."
            )
            return
    if (is_open := rows.ages.label == OPEN_END).any():
        _check_open_class(rows, found, kept & is_open[rows.label] & ~confirmed[population])


def _check_open_class(rows: Rows, found: Intervals, unconfirmed: Mask) -> None:
    """Report an open class that begins where the file's ages end, which may be where a filter cut them."""
    early = unconfirmed & rows.has_data & (found.start < _USUAL_OPEN_AGE)
    for row in np.flatnonzero(early & (found.start > np.nanmax(np.append(rows.ages.start, -1))))[:1].tolist():
        warn(
            f"{rows.source.line(row)}: the open-ended class is read as {shown(found.start[row])}+, where the "
            "other ages end, and no total confirms that. If older ages were left out of the download, it is "
            "wrong: download all ages, with the total."
        )
