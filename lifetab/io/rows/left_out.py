"""Rows that seem to be missing from one of two joined files, whose ages are bare starts."""

import numpy as np

from lifetab.core import Ints, Mask, ladder
from lifetab.errors import shown, warn
from lifetab.io.source import Source


def check_left_out(result: Source, population: Ints, source: Source, other: Source, wider: Mask) -> None:
    """Warn about the rows of `result` that seem `wider` in `source` than in `other` by mistake."""
    start, n = result.frame["age"].to_numpy(), result.frame["n"].to_numpy()
    starts = np.unique(source.frame["age"].to_numpy())
    in_others = np.searchsorted(starts, start + n - 1e-6) - np.searchsorted(starts, start, "right") > 0
    for row in np.flatnonzero(_skipping(start, n, population, wider, in_others))[:1].tolist():
        warn(
            f"{source.name} has no row between the ages {shown(start[row])} and {shown(start[row] + n[row])}"
            f", and {other.name} has, so they became one group in {result.population(row)}. If a row "
            "was left out because its count is zero, add it. If the group is that wide, write the ages as "
            "ranges."
        )
    last = wider & np.isinf(n)
    for row in np.flatnonzero(last & (in_others | _cut_off(result, population, source, last)))[:1].tolist():
        warn(
            f"{source.name} ends at age {shown(start[row])} in {result.population(row)}, and {other.name} "
            "goes on. That last group is taken for all older ages too, but looks closed, as if they were "
            f"cut off. Supply them or, if the group is open, label it '{shown(start[row])}+'."
        )


def _skipping(start: np.ndarray, n: np.ndarray, population: Ints, wider: Mask, in_others: Mask) -> Mask:
    """The closed groups that seem to have taken in a row, as one with no deaths.

    A file that is in wider groups throughout has them next to each other, and in all its populations.
    """
    wide, plain = wider & np.isfinite(n) & (start + n > 5), ~wider & np.isfinite(n)
    same = np.diff(population) == 0

    def above(rows: Mask) -> Mask:
        return np.append(rows[1:] & same, False)

    below = np.append(False, (plain & (start >= 5))[:-1] & same)
    return wide & (above(plain) | (below & ~above(wide)) | in_others)


def _cut_off(result: Source, population: Ints, source: Source, last: Mask) -> Mask:
    """Those of the `last` rows whose count, in `source`, looks like that of a closed group."""
    frame, cut = result.frame, np.zeros_like(last)
    ends = np.flatnonzero(last & (np.arange(len(last)) >= 3) & (population == np.roll(population, 3)))
    if not ends.size or not {"deaths", "population"} <= set(frame.columns):
        return cut
    top = ends[:, None] + np.arange(-3, 1)
    age, n, deaths, people = (
        frame[name].to_numpy(dtype=float)[top] for name in ("age", "n", "deaths", "population")
    )
    with np.errstate(all="ignore"):
        patterns, pattern = np.unique(age, axis=0, return_inverse=True)
        groups = np.split(
            np.argsort(pattern.ravel(), kind="stable"), np.cumsum(np.bincount(pattern.ravel()))[:-1]
        )
        for ages, alike in zip(patterns, groups, strict=True):
            widths = n[alike][0]
            if ladder.has_steps(ages, widths) and "population" in source.measures:
                cut[ends[alike]] = ladder.last_looks_closed(ages, widths, people[alike], None)
            elif ladder.has_steps(ages, widths):
                cut[ends[alike]] = ladder.last_deaths_look_closed(ages, widths, people[alike], deaths[alike])
    return cut
