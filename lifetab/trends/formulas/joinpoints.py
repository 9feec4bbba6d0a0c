"""The search for the joinpoints that leave the least weighted sum of squares."""

from itertools import combinations

import numpy as np

from lifetab.core import Floats, Ints
from lifetab.trends.formulas.segments import design, influence, times, turned

SHORTEST = 3  # the steps from one value to the next that a segment must span
_MOST, _SWEEPS = 4, 10


def fewest_years(count: int) -> int:
    """The values that a search for so many joinpoints needs."""
    return SHORTEST * (count + 1) + 1 if count else 3


def most_to_try(length: int) -> int:
    """How many joinpoints the automatic choice considers: one from 7 values, and one more for every 5."""
    return min((length - 2) // 5, _MOST)


def search(year: Floats, value: Floats, weight: Floats, most: int) -> list[Floats]:
    """The years of the best joinpoints, for each number from none to `most`.

    One or two are the best of all. More are moved two at a time until no move helps, from two starts.
    """
    series, length = year.shape
    found: list[Ints] = [np.empty((series, 0), dtype=np.int64)]
    for count in range(1, most + 1):
        if count <= 2:
            found.append(_added(year, value, weight, found[0], count)[0])
            continue
        even = np.tile(np.arange(1, count + 1) * (length - 1) // (count + 1), (series, 1))
        grown, left = _added(year, value, weight, found[-1], 1)
        starts = (even, np.where(np.isfinite(left)[:, None], grown, even))
        (one, one_left), (other, other_left) = (_moved(year, value, weight, start) for start in starts)
        found.append(np.where((one_left < other_left)[:, None], one, other))
    return [np.take_along_axis(year, places, axis=1) for places in found]


def _moved(year: Floats, value: Floats, weight: Floats, start: Ints) -> tuple[Ints, Floats]:
    """The places once no two have better ones, and the sum of squares that they leave."""
    places, left, going = start.copy(), np.empty(len(start)), np.arange(len(start))
    for _ in range(_SWEEPS):
        before = places[going]
        for pair in combinations(range(start.shape[1]), 2):
            kept = np.delete(places[going], pair, axis=1)
            places[going], left[going] = _added(year[going], value[going], weight[going], kept, 2)
        going = going[(places[going] != before).any(axis=1)]
        if not len(going):
            break
    return places, left


def _added(year: Floats, value: Floats, weight: Floats, kept: Ints, count: int) -> tuple[Ints, Floats]:
    """The places `kept` with the best one or two more, and the sum of squares: infinite if none has room."""
    series, length = year.shape
    free = np.arange(SHORTEST, length - SHORTEST)
    x = design(year, year, np.take_along_axis(year, kept, axis=1))
    columns = np.concatenate([value[..., None], np.maximum(year[..., None] - year[:, None, free], 0)], axis=2)
    unexplained = (columns - x @ (influence(x, weight) @ columns)) * np.sqrt(weight)[..., None]
    residual, bends = unexplained[..., 0], unexplained[..., 1:]
    pull, size = times(turned(bends), residual), (bends**2).sum(axis=1)
    size[(np.abs(free[:, None] - kept[:, None]) < SHORTEST).any(axis=2)] = np.nan
    if count == 1:
        options, gain = free[:, None], pull**2 / size
    else:
        i, j = np.triu_indices(len(free), SHORTEST)
        options, shared = np.column_stack([free[i], free[j]]), (turned(bends) @ bends)[:, i, j]
        ratio = shared / size[:, i]
        gain = (pull**2 / size)[:, i] + (pull[:, j] - ratio * pull[:, i]) ** 2 / (size[:, j] - ratio * shared)
    gain[~np.isfinite(gain)] = -np.inf
    best = gain.argmax(axis=1)
    left = (residual**2).sum(axis=1) - gain[np.arange(series), best]
    return np.sort(np.hstack([kept, options[best]]), axis=1), left
