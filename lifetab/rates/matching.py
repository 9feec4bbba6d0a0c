"""Match the data's age groups with a standard's or a reference's: by value, in the groups they share."""

import math
from typing import NamedTuple

import numpy as np

from lifetab.core import Floats, Ints
from lifetab.errors import LifeTableError, shown
from lifetab.frame.ages import AgeRange

_BEYOND_LIFE = 120  # an upper age from here on means "and over"


class SharedGroups(NamedTuple):
    """Age groups that two sets of intervals can both be merged into."""

    edges: Floats
    ours: Ints  # the group of each of our intervals, or -1 outside the edges
    theirs: Ints

    def sums(self, theirs: Floats) -> Floats:
        """Their values, added up by group along the last axis."""
        inside = np.flatnonzero(self.theirs >= 0)
        heads = np.searchsorted(self.theirs[inside], np.arange(len(self.edges) - 1))
        return np.add.reduceat(theirs[..., inside], heads, axis=-1)


def within_data(span: AgeRange, ours: Floats) -> AgeRange:
    """The range, with an upper age that nobody reaches taken for the data's open end."""
    unreached = span[1] >= _BEYOND_LIFE and span[1] > ours[-2] and np.isinf(ours[-1])
    return span[0], math.inf if unreached else span[1]


def share(ours: Floats, theirs: Floats, span: AgeRange, what: str, place: str) -> SharedGroups:
    """The finest groups over `span` that both sets of edges allow. `what` names their owner, for errors."""
    for edges, owner in ((ours, f"the data{place}"), (theirs, what)):
        for end in span:
            if end not in edges:
                raise LifeTableError(
                    f"The ages {_between(*span)} need a boundary at {shown(end)}, and {owner} has none: its "
                    f"groups run {_between(edges[0], edges[-1])}, and the nearest boundary is "
                    f"{shown(edges[np.abs(np.minimum(edges, 1e6) - min(end, 1e6)).argmin()])}. Choose other "
                    "ages=."
                )
    edges = np.intersect1d(ours, theirs)
    edges = edges[(edges >= span[0]) & (edges <= span[1])]
    groups = [
        np.where((e[:-1] >= span[0]) & (e[:-1] < span[1]), np.searchsorted(edges, e[:-1], "right") - 1, -1)
        for e in (ours, theirs)
    ]
    split = [np.bincount(group[group >= 0]) > 1 for group in groups]
    for crossed in np.flatnonzero(split[0] & split[1]):
        inner = [
            ", ".join(map(shown, e[:-1][g == crossed][1:]))
            for e, g in zip((ours, theirs), groups, strict=True)
        ]
        raise LifeTableError(
            f"The age groups cross {_between(edges[crossed], edges[crossed + 1])}: the data{place} divide at "
            f"{inner[0]} and {what} at {inner[1]}, so both would lose detail. If that is acceptable, "
            f"merge them with regroup()."
        )
    return SharedGroups(edges, *groups)


def _between(low: float, high: float) -> str:
    return f"from {shown(low)} up" if math.isinf(high) else f"from {shown(low)} to {shown(high)}"
