"""Choose, among age groups that overlap, those that count everyone once and in the most detail."""

import numpy as np

from lifetab.core import Floats, Mask

_OPEN_WIDTH = 1e4  # how far beyond all other ages an open group is taken to end


def finest(start: Floats, end: Floats, has_data: Mask) -> Mask:
    """The groups, no two overlapping, that cover the most ages with data; of such sets, the largest."""
    end = np.minimum(end, start.max(initial=0) + _OPEN_WIDTH)
    order = np.lexsort((-start, end))
    before = np.searchsorted(end[order], start[order], side="right")
    best = [(0.0, 0, 0)]  # among the first i groups to end: ages covered, groups with data, groups
    for i, group in enumerate(order):
        covered, filled, count = best[min(before[i], i)]
        width = (end[group] - start[group]) * has_data[group]
        best.append(max(best[i], (round(covered + width, 6), filled + int(has_data[group]), count + 1)))
    kept, i = np.zeros(len(start), dtype=bool), len(order)
    while i:
        if best[i] == best[i - 1]:
            i -= 1
        else:
            kept[order[i - 1]], i = True, min(before[i - 1], i - 1)
    return kept


def fates(start: Floats, end: Floats, kept: Mask) -> tuple[Mask, Mask]:
    """Which of the groups left out lie inside one that is kept, and which cross a kept boundary."""
    bounds = np.concatenate([start[kept], end[kept]])
    broad = np.isin(start, bounds) & np.isin(end, bounds)
    holder = np.maximum(np.searchsorted(np.sort(start[kept]), start, side="right") - 1, 0)
    inside = ~broad & (np.sort(start[kept])[holder] <= start) & (end <= np.sort(end[kept])[holder])
    return ~kept & inside, ~kept & ~broad & ~inside
