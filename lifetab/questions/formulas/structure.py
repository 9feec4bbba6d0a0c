"""The age structure that a life table implies (Jensen 1977, chapter 6).

As is usual for grouped ages, people are taken to be spread evenly over a closed interval.
"""

from dataclasses import dataclass

import numpy as np

from lifetab.core import Curve, Floats
from lifetab.core.arrays import from_below
from lifetab.core.curve import WithinInterval
from lifetab.core.gradient import plain

YOUNG, OLD = 15, 65  # the usual bounds of working age


@dataclass(frozen=True)
class Distribution:
    """A stable population by age."""

    age: Floats
    n: Floats
    people: Floats
    below: Floats  # the people younger than each interval
    total: Floats
    scale: Floats  # the mean number of years by which people in the open interval exceed its start

    @classmethod
    def of(cls, curve: Curve, growth: float) -> "Distribution":
        """The stable population at this yearly rate of growth (Jensen 1977, equation 6.1)."""
        table, age, n = curve.table, curve.age, curve.n
        people, decay = table.Lx, 1 / table.ax[:, -1] + growth
        scale = np.where(decay > 0, 1 / decay, np.nan)
        if growth:
            inside = WithinInterval.of(n, table.qx, table.ax)
            (years,) = inside.integrals(lambda t, died, qx: [(1 - qx * died) * np.exp(-growth * t)])
            years = np.where(np.isinf(n), scale[:, None], years)
            people = np.where(table.lx == 0, 0.0, table.lx * np.exp(-growth * age) * years)
        below = from_below(np.add, people, 0.0)
        return cls(age, n, people, below, below[:, -1] + people[:, -1] + 0 * table.ex[:, 0], scale)

    @property
    def share(self) -> Floats:
        """Each interval's share of the people."""
        return self.people / self.total[:, None]

    @property
    def cumulative(self) -> Floats:
        """The share below the end of each interval."""
        return np.minimum((self.below + self.people) / self.total[:, None], 1.0)

    def under(self, age: float) -> Floats:
        """The share below an exact age."""
        row = np.searchsorted(self.age, age, side="right") - 1
        t = age - self.age[row]
        part = min(t / self.n[row], 1.0) if np.isfinite(self.n[row]) else -np.expm1(-t / self.scale)
        return (self.below[:, row] + self.people[:, row] * part) / self.total

    def age_of(self, share: float | Floats) -> Floats:
        """The exact age below which `share` of the people are (Jensen 1977, equation 6.2)."""
        younger, each = share * self.total, np.arange(len(self.total))
        rows = np.maximum((self.below < plain(younger)[:, None]).sum(axis=1) - 1, 0)
        part = (younger - self.below[each, rows]) / self.people[each, rows]
        return self.age[rows] + np.where(
            np.isinf(self.n[rows]), -self.scale * np.log1p(-part), self.n[rows] * part
        )


def describe(people: Distribution) -> dict[str, Floats]:
    """Median age, the shares of three stages of life, and the old per 100 young."""
    young, old = people.under(YOUNG), 1 - people.under(OLD)
    shares = {"share_under_15": young, "share_15_to_64": 1 - young - old, "share_65_plus": old}
    return {"median_age": people.age_of(0.5), **shares, "aging_index": 100 * old / young}


def contrast(people: Distribution, base: Distribution) -> dict[str, Floats]:
    """How far `people` are from `base`, by Jensen's (1977) equations 6.3 and 6.5 and Kolmogorov-Smirnov."""
    older = base.cumulative - people.cumulative
    retired = (1 - base.under(OLD)) / (1 - base.under(YOUNG))
    return {
        "dissimilarity": 50 * np.abs(people.share - base.share).sum(axis=1),
        "ks_plus": np.maximum(older.max(axis=1), 0.0),
        "ks_minus": np.maximum((-older).max(axis=1), 0.0),
        "retirement_age": people.age_of(1 - retired * (1 - people.under(YOUNG))),
    }
