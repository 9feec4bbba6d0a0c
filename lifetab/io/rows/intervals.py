"""Each row's start and width, without the broad groups that repeat finer ones."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lifetab.core import Floats, Ints, Mask
from lifetab.errors import shown
from lifetab.frame import Schema, ordering
from lifetab.frame.ages import Ages
from lifetab.frame.schema import is_count
from lifetab.io import columns, limits
from lifetab.io.ages import overlaps
from lifetab.io.source import Source

OPEN_END = "\0open"  # for a reader to say: from wherever this population's other ages end
_SHORTFALL = 0.01  # offices round, and leave people of unknown sex in totals
_WIDEST_REMAINDER = 10  # years; a wider group that is made by subtraction would be of no use


class Rows(NamedTuple):
    """A source's rows by population and age label."""

    source: Source
    population: Ints
    label: Ints  # each row's position in `ages`
    ages: Ages
    has_data: Mask
    max_bytes: float

    def counts(self) -> dict[str, Floats]:
        """The columns that add up over ages, but for those of single causes."""
        names = Schema.of(self.source.frame.columns).counts
        main = [name for name in names if name in ("deaths", "population")] or names[:1]
        return {name: columns.floats(self.source.frame[name]) for name in main}

    def at(self, row: int) -> str:
        """One row's line and label, for a message."""
        label = self.source.frame["age"].iloc[row]
        return f"{self.source.line(row)}: the age group {shown('open' if label == OPEN_END else label)}"


@dataclass
class Intervals:
    """A row that is left out starts at NaN."""

    start: Floats
    n: Floats
    flawed: list[Ints] = field(default_factory=list)  # rows that overlap others and cannot be left out
    remainders: list[tuple[Ints, Ints]] = field(default_factory=list)  # rows, and those to take from each
    emptied: list[Ints] = field(default_factory=list)  # rows of zeros inside a group that is not empty
    notes: dict[str, str] = field(default_factory=dict)  # the first warning of each kind


def differs(sums: Floats, totals: Floats, parts: Ints | int) -> Mask:
    """Where parts miss their stated total by more than an office's rounding. A missing one does not."""
    return np.abs(sums - totals) > _SHORTFALL * totals + 2 * np.sqrt(parts) * (totals > 100) + 1e-6


def find(rows: Rows, chosen: Mask) -> Intervals:
    """The intervals of the chosen rows."""
    found = _by_label(rows, chosen) or _by_pattern(rows, chosen)
    if found.emptied:
        has_data = rows.has_data.copy()
        has_data[np.concatenate(found.emptied)] = False
        again = _by_pattern(rows._replace(has_data=has_data), chosen)
        again.notes["emptied"] = found.notes["emptied"]
        return again
    return found


def _by_label(rows: Rows, chosen: Mask) -> Intervals | None:
    """The usual case, in which the file has one ladder and so each label means the same everywhere."""
    counts = np.bincount(rows.label if chosen.all() else rows.label[chosen], minlength=len(rows.ages.start))
    used = np.flatnonzero(counts)
    used = used[np.argsort(rows.ages.start[used], kind="stable")]
    ages = rows.ages[used]
    start, n = np.full((2, len(counts)), np.nan)
    if len(used):
        if _may_overlap(ages):
            return None
        everywhere = counts[used].min() == np.count_nonzero(np.bincount(rows.population[chosen]))
        if not everywhere and not _has_ranges(ages):
            return _up_to_the_next(rows, chosen) if np.isnan(ages.upper).all() else None
        start[used], n[used] = ages.start, _ends(ages, bool(np.isinf(ages.upper).any())) - ages.start
    label = rows.label if chosen.all() else np.where(chosen, rows.label, -1)
    return Intervals(np.append(start, np.nan)[label], np.append(n, np.nan)[label])


def _may_overlap(ages: Ages) -> bool:
    """Whether any of a file's sorted labels overlap, or have an end that only their population shows."""
    if np.isnan(ages.start).any() or not np.diff(ages.start).all():
        return True
    return bool((_ends(ages, False)[:-1] > ages.start[1:] + 1e-6).any())


def _has_ranges(ages: Ages) -> bool:
    """Whether the labels state their ends, with no more bare ones than the first years of life have."""
    return bool(np.isfinite(ages.upper).any() and (ages.start[np.isnan(ages.upper)] < 5).all())


def _up_to_the_next(rows: Rows, chosen: Mask) -> Intervals:
    """Bare starts, of which each population has its own."""
    order = _in_order(rows, chosen, np.argsort(np.argsort(rows.ages.start))[rows.label])
    found = Intervals(*np.full((2, len(chosen)), np.nan))
    found.start[order] = start = rows.ages.start[rows.label[order]]
    found.n[order] = np.where(
        np.diff(rows.population[order], append=-1) == 0, np.roll(start, -1) - start, np.inf
    )
    return found


def _in_order(rows: Rows, chosen: Mask, kind: Ints) -> Ints:
    positions = np.flatnonzero(chosen)
    order = columns.sorting(rows.population[positions] * (int(kind.max()) + 1) + kind[positions])
    return positions if order is None else positions[order]


def _by_pattern(rows: Rows, chosen: Mask) -> Intervals:
    """Populations that have the same labels, and figures at the same ones, are settled together."""
    found = Intervals(*np.full((2, len(chosen)), np.nan))
    order = _in_order(rows, chosen, rows.label)
    used = np.flatnonzero(np.bincount(rows.label[order]))
    ages = rows.ages[used[np.argsort(rows.ages.start[used], kind="stable")]]
    may_overlap = _may_overlap(ages)
    kind = (2 * rows.label[order] + (rows.has_data[order] & may_overlap)).astype(np.int16)
    heads = np.flatnonzero(np.diff(rows.population[order], prepend=-1))
    sizes = np.diff(heads, append=len(order))
    alike = sorted(ordering.same_ages(np.append(heads, len(order)), kind, None), key=lambda ids: ids[0])
    limits.require(rows.source.name, "different sets of ages", len(alike), rows.max_bytes)
    has_open, counts = bool(np.isinf(ages.upper).any()), rows.counts()
    for members in alike:  # in this order, the file's first fault is the one named
        _settle(rows, order[heads[members, None] + np.arange(sizes[members[0]])], has_open, counts, found)
    return found


def _settle(rows: Rows, block: Ints, has_open: bool, counts: dict[str, Floats], found: Intervals) -> None:
    """Enter the intervals of some like populations, which are the rows of `block`."""
    ages, has_data = rows.ages[rows.label[block[0]]], rows.has_data[block[0]]
    is_open = ages.label == OPEN_END
    order = np.flatnonzero(~is_open)[np.argsort(ages.start[~is_open], kind="stable")]
    start, end = ages.start.copy(), np.full(len(is_open), np.inf)
    if len(order):
        end[order] = _ends(ages[order], has_open or bool(is_open.any()))
    start[is_open] = end[~is_open & has_data & np.isfinite(end)].max(initial=0)
    order = np.argsort(start, kind="stable")
    if not (end[order][:-1] > start[order][1:] + 1e-6).any():
        found.start[block], found.n[block] = start, end - start
        return
    kept = overlaps.finest(start, end, has_data)
    found.start[block], found.n[block] = np.where(kept, start, np.nan), np.where(kept, end - start, np.nan)
    inside, crossing = (fate & has_data for fate in overlaps.fates(start, end, kept))
    spanning = np.zeros_like(kept)
    same = (
        has_data
        & ~kept
        & np.isin(start + 1j * np.minimum(end, 1e9), (start + 1j * np.minimum(end, 1e9))[kept])
    )
    for i in np.flatnonzero(crossing):  # such as "18 and over" beside whole five-year groups
        touched = np.flatnonzero(kept & has_data & (end > start[i]) & (start < end[i]))
        touched = touched[np.argsort(start[touched])]
        covered = len(touched) > 1 and start[touched[0]] <= start[i] and end[touched[-1]] >= end[i]
        if covered and (start[touched[1:]] == end[touched[:-1]]).all():
            crossing[i], spanning[i] = False, True
            inner = touched[(start[touched] >= start[i]) & (end[touched] <= end[i])]
            for values in counts.values():
                least, own, most = (values[block[:, these]].sum(axis=1) for these in (inner, [i], touched))
                found.flawed += filter(len, [block[differs(np.clip(own, least, most), own, len(touched)), i]])
    found.flawed += [block[:, i] for i in np.flatnonzero(crossing)[:1]]
    for i in np.flatnonzero(same & ~is_open.any()):  # one group under two labels, such as "<5" and "0-4"
        twin = np.argmax(kept & (start == start[i]))
        unlike = np.any([values[block[:, i]] != values[block[:, twin]] for values in counts.values()], axis=0)
        found.flawed += filter(len, [block[unlike, i] if counts else block[:, i]])
    for i in np.flatnonzero(has_data & ~kept & ~inside & ~crossing & ~same & ~spanning):
        within = (start >= start[i]) & (end <= end[i]) & (np.arange(len(start)) != i)
        _check_parts(rows, block[:, i], block[:, within & kept], block[:, within], counts, found)
    for wide in np.flatnonzero(kept).tolist() if inside.any() else ():
        within = np.flatnonzero(inside & (start >= start[wide]) & (end <= end[wide]))
        if len(within):
            within = within[overlaps.finest(start[within], end[within], has_data[within])]
            _take_out(rows, block, wide, within, start, end, counts, found)


def _check_parts(
    rows: Rows, broad: Ints, parts: Ints, within: Ints, counts: dict[str, Floats], found: Intervals
) -> None:
    """Check a broad group against the finer ones, before it goes."""
    for name, values in counts.items():
        sums = values[parts].sum(axis=1)
        wrong = differs(sums, values[broad], parts.shape[1])
        empty = wrong & (sums == 0)
        for kind, these, result in (
            ("emptied", empty, "It is kept in their place"),
            ("differs", wrong & ~empty, "They are kept"),
        ):
            for i in np.flatnonzero(these)[:1]:
                found.notes.setdefault(
                    kind,
                    f"{rows.at(broad[i])} has {shown(values[broad[i]])} for {name}, but its finer groups add "
                    f"up to {shown(sums[i])}. {result}; check the file.",
                )
        if empty.any():
            found.emptied.append(within[empty].ravel())


def _take_out(
    rows: Rows,
    block: Ints,
    wide: int,
    within: Ints,
    start: Floats,
    end: Floats,
    counts: dict[str, Floats],
    found: Intervals,
) -> None:
    """Split a group whose first or last ages have rows of their own, as "under 5" beside "under 1"."""
    within = within[np.argsort(start[within])]
    low, high = start[within[0]], end[within[-1]]
    rest = (high, end[wide]) if low == start[wide] else (start[wide], low)
    fits = (start[within[1:]] == end[within[:-1]]).all() and (low == start[wide] or high == end[wide])
    able = np.full(len(block), fits and 0 < rest[1] - rest[0] <= _WIDEST_REMAINDER)
    able &= all(map(is_count, rows.source.measures))
    for values in counts.values():
        able &= values[block[:, wide]] >= values[block[:, within]].sum(axis=1)
    wide_rows, inner = block[able, wide], block[able][:, within]
    found.start[inner], found.n[inner] = start[within], end[within] - start[within]
    found.start[wide_rows], found.n[wide_rows] = rest[0], rest[1] - rest[0] if able.any() else np.nan
    found.remainders.append((wide_rows, inner))
    for row in block[~able, within[0]][:1]:
        found.notes.setdefault(
            "inside", f"{rows.at(row)} is left out: it lies inside a wider one, whose other ages are missing."
        )


def _ends(ages: Ages, others_open: bool) -> Floats:
    """Where each of a population's sorted labels ends: as it says, or else at the next."""
    starts = np.unique(ages.start)
    following = np.append(starts, np.inf)[np.searchsorted(starts, ages.start, side="right")]
    said = ages.ends()
    end = np.where(np.isnan(said), following, said)
    n = end - ages.start
    # A skipped age stays a gap, for table() to name.
    if not np.isnan(ages.upper).all() and (position := ages.skipped(n)) is not None:
        end[position] = ages.start[position] + n[position - 1]
    if others_open and np.isnan(said[-1]) and len(n) > 1:
        end[-1] = ages.start[-1] + n[-2]
    return end
