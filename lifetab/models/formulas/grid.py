"""Integrate a law over age intervals, so that its rates mean what a life table's do."""

from typing import NamedTuple

import numpy as np

from lifetab.core import Floats
from lifetab.core.identities import ax_from_years
from lifetab.models.formulas.law import Law, Values

_PANEL = 2.5  # years; a law of yearly probabilities gets whole years
_FIRST_YEAR = np.array([0.001, 0.01, 0.05, 0.2, 0.5, 1, 2, 3])  # where hazards fall steeply
_OLDEST, _LEAST_TAIL = 130, 30  # an open interval is followed this far, and at a constant force beyond
_CERTAIN = 30.0  # the hazard of a year in which everyone dies
_LEAST = 1e-300  # a hazard that is not quite zero, so that it can be divided by
_GAUSS = 0.5 + np.array([-1, 1]) / 12**0.5  # the two nodes of Gauss-Legendre quadrature from 0 to 1


class Rates(NamedTuple):
    """A law's life table columns. They are NaN where its hazard is negative."""

    mx: Floats
    qx: Floats
    ax: Floats


class Grid:
    """Intervals cut into panels, each of two halves."""

    def __init__(self, law: Law, age: Floats, n: Floats) -> None:
        self.law, self.age, self.n = law, age, n
        ends = np.where(np.isinf(n), np.maximum(age + _LEAST_TAIL, _OLDEST), age + n)
        edges = np.append(age, ends[-1])
        if law.qx:
            cuts = np.arange(np.ceil(edges[0]), edges[-1])
        else:
            even = (
                np.linspace(a, b, min(int(np.ceil((b - a) / _PANEL)), 60) + 1)
                for a, b in zip(age, ends, strict=True)
            )
            cuts = np.concatenate([*even, _FIRST_YEAR])
        cuts = np.union1d(edges, cuts[(cuts > edges[0]) & (cuts < edges[-1])])
        self.width, self.heads = np.diff(cuts), np.searchsorted(cuts, age)
        self.points = np.append(np.column_stack([cuts[:-1], cuts[:-1] + self.width / 2]), cuts[-1])

    def rates(self, values: Values) -> Rates:
        """The columns for these parameters, each of which has one row per population or is a number."""
        halves = self._hazards(values)
        halves = np.where(halves >= -1e-14, np.clip(halves, _LEAST, _CERTAIN), np.nan)
        first, second = halves[:, 0::2], halves[:, 1::2]
        whole = first + second
        # Years lived in a panel under a force that is constant in each half, and in the whole;
        # extrapolating from the two removes most of their error.
        split = (_lived(first) + np.exp(-first) * _lived(second)) / 2
        years = self.width * np.maximum((4 * split - _lived(whole)) / 3, split / 2)
        if np.isinf(self.n[-1]):
            years[:, -1] += np.exp(-whole[:, -1]) * self.width[-1] / (2 * second[:, -1])
        before = np.cumsum(whole, axis=1) - whole
        before -= np.repeat(before[:, self.heads], np.diff(self.heads, append=len(self.width)), axis=1)
        years = np.add.reduceat(np.exp(-before) * years, self.heads, axis=1)
        qx = np.where(np.isinf(self.n), 1.0, -np.expm1(-np.add.reduceat(whole, self.heads, axis=1)))
        ax = np.where(qx > 1e-7, np.clip(ax_from_years(self.n, qx, years), 0, self.n), self.n / 2 + 0 * qx)
        return Rates(qx / years, qx, ax)

    def force(self, values: Values) -> Floats:
        """The force in the middle of each interval or, if the law has no formula for it, its mean."""
        if self.law.hazard:
            return np.atleast_2d(self.law.hazard(self.age + self.n / 2, **values))
        return -np.log1p(-self.rates(values).qx) / self.n

    def cut_off(self, values: Values) -> Floats:
        """One for each interval whose rate is set by the bounds on the hazard, and not by the law."""
        halves, first = self._hazards(values), 2 * self.heads
        bounded = (halves[:, first] >= _CERTAIN) | (np.maximum.reduceat(halves, first, axis=1) <= _LEAST)
        return bounded.astype(float)

    def _hazards(self, values: Values) -> Floats:
        """The hazard's integral over each half panel."""
        law, starts, steps = self.law, self.points[:-1], np.diff(self.points)
        if law.cumulative:
            return np.diff(np.atleast_2d(law.cumulative(self.points, **values)), axis=1)
        if law.qx:
            yearly = -np.log1p(-np.minimum(np.atleast_2d(law.qx(np.floor(starts[0::2]), **values)), 1.0))
            return np.repeat(np.minimum(yearly, _CERTAIN), 2, axis=1) * steps
        assert law.hazard
        early, late = (np.atleast_2d(law.hazard(starts + node * steps, **values)) for node in _GAUSS)
        return (early + late) * steps / 2


def _lived(hazard: Floats) -> Floats:
    """The share of a panel that is lived under a constant force with this integral."""
    return -np.expm1(-hazard) / hazard
