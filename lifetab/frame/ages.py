"""Turn a set of age labels into intervals, and find where they overlap or leave a gap."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from lifetab.core import Floats, Ints, Mask
from lifetab.errors import LifeTableError, is_number, shown
from lifetab.frame import labels

_TOLERANCE = 1e-6  # years by which widths may miss, as sums of decimal fractions do
_OLDEST, _CODE_FOR_UNKNOWN = 130, 888  # agencies write 888 or 999 for an age not stated
AgeLimits = tuple[float | None, float | None] | None  # as a user gives them
AgeRange = tuple[float, float]
ALL_AGES = (0.0, math.inf)


class Fault(NamedTuple):
    """Something wrong with a population's ages, at the interval in `position`."""

    position: int
    cause: str
    remedy: str


REPEATED = "An age is repeated"


@dataclass(frozen=True)
class Ages:
    """Age labels and what each says; see `labels.Label`. An unreadable one starts at NaN."""

    label: np.ndarray
    start: Floats
    upper: Floats
    exact: Mask

    @classmethod
    def parse(cls, values: Iterable[Any]) -> "Ages":
        """Read distinct labels."""
        label = np.fromiter(values, dtype=object)
        start, upper, exact, after = np.array([labels.parse(v) for v in label], dtype=float).reshape(-1, 4).T
        after = after == 1
        if after.any():
            # `pd.cut` cuts either completed years, (4, 9], or exact ages, (5, 10].
            breaks = np.concatenate([start[after], upper[after]])
            breaks = breaks[(breaks > 0) & np.isfinite(breaks)]
            completed = (start[after] == -1).any() or (breaks % 5 == 4).sum() > breaks.size / 2
            start[after] = np.floor(start[after]) + 1 if completed else np.maximum(start[after], 0)
            upper[after] += completed
        return cls(label, start, upper, exact == 1)

    def __getitem__(self, positions: Ints | Mask) -> "Ages":
        return Ages(
            self.label[positions], self.start[positions], self.upper[positions], self.exact[positions]
        )

    def widths(self, stated: Floats | None = None) -> tuple[Floats, Fault | None]:
        """The widths of one population's sorted ages. `stated`, its column `n`, outranks the labels."""
        start, said = self.start, self.ends() - self.start
        if stated is not None:
            said = np.where(np.isnan(stated), said, stated)
        n = np.append(np.diff(start), np.inf if np.isnan(said[-1]) else said[-1])
        return n, self._fault(n, said, stated is not None)

    def times_summed(self, stated: Floats) -> int:
        """How many frames `groupby().sum()` added, if it has made all the widths that many times the gaps."""
        with np.errstate(all="ignore"):
            times = stated[:-1] / np.diff(self.start)
        whole = times.size and 2 <= times[0] < np.inf and np.allclose(times, round(times[0]), rtol=_TOLERANCE)
        # One gap alone is a multiple by chance too often, unless an open end shows that these are widths.
        return round(times[0]) if whole and (times.size > 1 or np.isinf(stated[-1])) else 1

    def skipped(self, n: Floats) -> int | None:
        """Where bare starts such as 5, 10, 20, 25 look as if a row were missing."""
        inner, before, after = n[1:-1], n[:-2], n[2:]
        with np.errstate(invalid="ignore"):
            odd = (before == after) & (inner > before) & (inner % before == 0) & np.isnan(self.upper[1:-1])
        return next((int(i) + 1 for i in np.flatnonzero(odd) if (n == before[i]).sum() >= 5), None)

    def ends(self) -> Floats:
        """Where each label says that its interval ends. One convention holds for a population's ranges."""
        start, upper = self.start, self.upper
        first_year = (start == 0) & (upper == 1) & (len(start) == 1 or 1 in start)  # "0-1" beside "1-4"
        ranges = np.isfinite(upper) & ~self.exact & ~first_year
        votes = np.isin(upper[ranges] + 1, start).sum() - np.isin(upper[ranges], start).sum()
        # With no neighbour to go by, "70-74" and "71-75" include their upper age; "70-75" and "1-5" do not.
        span = (upper - start)[ranges]
        looks_exclusive = (span % 5 == 0) | (span == 1) | (span % 1 != 0) | (upper[ranges] == 5)
        inclusive = votes > 0 if votes else not looks_exclusive.all()
        single = np.isnan(upper) & ranges.any() & (start < start[-1])  # "0" beside "5-9" is one year
        return np.where(single, start + 1, upper + (ranges & inclusive))

    def _fault(self, n: Floats, said: Floats, has_n: bool) -> Fault | None:
        def name(i: int) -> str:
            return shown(self.label[i])

        or_rename = has_n * (
            " If frames were summed, sum counts and not rates, and give them the same ages with regroup()."
            " If the column 'n' does not hold the widths of the intervals, rename it."
        )
        for i in np.flatnonzero((n[:-1] == 0) & (self.label[:-1] == self.label[1:])).tolist():
            return Fault(i, REPEATED, "")
        for i in np.flatnonzero((n[:-1] == 0) | (said[:-1] > n[:-1] + _TOLERANCE)).tolist():
            cause = f"The interval {name(i)} overlaps {name(i + 1)}"
            return Fault(i, cause, "Drop totals and broad groups that repeat finer ones." + or_rename)
        for i in np.flatnonzero(said[:-1] < n[:-1] - _TOLERANCE).tolist():
            cause = f"There is a gap between {name(i)} and {name(i + 1)}"
            return Fault(i, cause, "Supply the missing ages; a table needs them all." + or_rename)
        if not n[-1] > 0:
            return Fault(
                len(n) - 1, f"The width n is {shown(n[-1])}", "Use inf for an open interval." + or_rename
            )
        leaps = len(n) > 1 and self.start[-1] >= _CODE_FOR_UNKNOWN and self.start[-2] <= _OLDEST
        if leaps and np.isnan(said[-2]):
            remedy = "Drop that row or, if it is a real age, give the widths in a column 'n'."
            return Fault(len(n) - 1, "The last age looks like a code for 'unknown'", remedy)
        return None


def intervals_of(ages: Any, method: str) -> tuple[Floats, Floats]:
    """The starts and widths of an argument that lists age groups."""
    if isinstance(ages, str) or not isinstance(ages, Iterable) or not (listed := list(ages)):
        raise LifeTableError(f"{method} takes the starts or labels of age groups, such as [0, 1, 5, 10].")
    groups = Ages.parse(listed)
    groups = groups[np.argsort(groups.start)]
    if np.isnan(groups.start[-1]):
        raise LifeTableError(f"The age group {shown(groups.label[-1])} in {method} cannot be read.")
    n, fault = groups.widths()
    if fault:
        raise LifeTableError(f"{fault.cause} in {method}, at age {shown(groups.start[fault.position])}.")
    return groups.start, n


def edges_of(age: Floats, n: Floats) -> Floats:
    """The starts of some intervals, and the end of the last."""
    return np.append(age, age[-1] + n[-1])


def age_range(ages: Any) -> AgeRange | None:
    """The argument `ages=(from, to)`, where `to` is not included and None leaves an end free."""
    if ages is None:
        return None
    is_pair = isinstance(ages, tuple | list) and len(ages) == 2
    if is_pair and all(end is None or is_number(end) for end in ages):
        low, high = ages[0] or 0, math.inf if ages[1] is None else ages[1]
        if 0 <= low < high:
            return float(low), float(high)
    raise LifeTableError(
        f"ages= is a pair such as (0, 75) for under 75 or (25, None) for 25 and over, not {ages!r}."
    )
