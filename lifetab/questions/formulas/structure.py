"""The age structure that a life table implies (Jensen 1977, chapter 6).

As is usual for grouped ages, people are taken to be spread evenly over a closed interval.
"""

from dataclasses import dataclass

import numpy as np

from lifetab.core import Curve, Floats
from lifetab.core.arrays import from_below
from lifetab.core.curve import WithinInterval, nodes

YOUNG, OLD = 15, 65  # the usual bounds of working age


@dataclass(frozen=True)
class Distribution:
    """Each interval's share of a stable population."""

    age: Floats
    n: Floats
    share: Floats
    scale: Floats  # the mean number of years by which people in the open interval exceed its start

    @classmethod
    def of(cls, curve: Curve, growth: float) -> "Distribution":
        """The stable population at this yearly rate of growth (Jensen 1977, equation 6.1)."""
        table, age, n = curve.table, curve.age, curve.n
        people, decay = table.Lx, 1 / table.ax[:, -1] + growth
        scale = np.where(decay > 0, 1 / decay, np.nan)
        if growth:
            inside = WithinInterval.of(n, table.qx, table.ax)
            years = sum(weight * inside.alive(t) * np.exp(-growth * t) for t, weight in nodes(n))
            years = np.where(np.isinf(n), scale[:, None], years)
            people = np.where(table.lx == 0, 0.0, table.lx * np.exp(-growth * age) * years)
        return cls(age, n, people / people.sum(axis=1, keepdims=True) + 0 * table.ex[:, :1], scale)

    @property
    def cumulative(self) -> Floats:
        """The share below the end of each interval."""
        return np.minimum(np.cumsum(self.share, axis=1), 1.0)

    def under(self, age: float) -> Floats:
        """The share below an exact age."""
        row = np.searchsorted(self.age, age, side="right") - 1
        t = age - self.age[row]
        part = min(t / self.n[row], 1.0) if np.isfinite(self.n[row]) else -np.expm1(-t / self.scale)
        return self.share[:, :row].sum(axis=1) + self.share[:, row] * part

    def age_of(self, share: float | Floats) -> Floats:
        """The exact age below which `share` of the people are (Jensen 1977, equation 6.2)."""
        below, each = from_below(np.add, self.share, 0.0), np.arange(len(self.share))
        rows = np.maximum((below < np.reshape(share, (-1, 1))).sum(axis=1) - 1, 0)
        part = (share - below[each, rows]) / self.share[each, rows]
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
        "ks_minus": np.maximum(-older.min(axis=1), 0.0),
        "retirement_age": people.age_of(1 - retired * (1 - people.under(YOUNG))),
    }
