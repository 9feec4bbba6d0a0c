"""Integrate a law over age intervals, so that its rates mean what a life table's do."""

from copy import copy
from typing import NamedTuple

import numpy as np

from lifetab.core import Floats
from lifetab.core.identities import ax_from_years
from lifetab.models.formulas.law import Law, Values

_PANEL = 2.5  # years; a law of yearly probabilities gets whole years
_FIRST_YEAR = np.array([0.001, 0.01, 0.05, 0.2, 0.5, 1, 2, 3])  # where hazards fall steeply
_OLDEST, _LEAST_TAIL = 130, 30  # an open interval is followed this far, and at a constant force beyond
_COARSE = (5.0, 110, 15)  # a panel, oldest age and least tail that suffice to fit old age
_LEAST_PANELS = 5  # in an open interval, where the hazard is high
_CERTAIN = 30.0  # the hazard of a year in which everyone dies
_LEAST = 1e-300  # a hazard that is not quite zero, so that it can be divided by
_GAUSS = 0.5 + np.array([-1, 1]) / 12**0.5  # the two nodes of Gauss-Legendre quadrature from 0 to 1


class Rates(NamedTuple):
    """A law's life table columns. They are NaN where its hazard is negative."""

    mx: Floats
    qx: Floats
    ax: Floats


class Grid:
    """Intervals cut into panels, each of two halves. A `coarse` grid has fewer, for speed."""

    def __init__(self, law: Law, age: Floats, n: Floats, coarse: bool = False) -> None:
        self.law, self.age, self.n = law, age, n
        self.growth: Floats | float = 0.0
        panel, oldest, least_tail = _COARSE if coarse else (_PANEL, _OLDEST, _LEAST_TAIL)
        ends = np.where(np.isinf(n), np.maximum(age + least_tail, oldest), age + n)
        edges = np.append(age, ends[-1])
        if law.qx:
            cuts = np.arange(np.ceil(edges[0]), edges[-1])
        else:
            panels = np.clip(np.ceil((ends - age) / panel), np.where(np.isinf(n), _LEAST_PANELS, 1), 60)
            even = (np.linspace(a, b, int(count) + 1) for a, b, count in zip(age, ends, panels, strict=True))
            cuts = np.concatenate([*even, _FIRST_YEAR])
        cuts = np.union1d(edges, cuts[(cuts > edges[0]) & (cuts < edges[-1])])
        self.width, self.heads = np.diff(cuts), np.searchsorted(cuts, age)
        self.points = np.append(np.column_stack([cuts[:-1], cuts[:-1] + self.width / 2]), cuts[-1])

    def rates(self, values: Values) -> Rates:
        """The columns for these parameters, each of which has one row per population or is a number."""
        qx, years = self._leaving_and_years(self._bounded_hazards(values))
        ax = np.where(qx > 1e-7, np.clip(ax_from_years(self.n, qx, years), 0, self.n), self.n / 2 + 0 * qx)
        return Rates(qx / years, qx, ax)

    def growing(self, growth: Floats) -> "Grid":
        """This grid for populations that grow at these rates. Only `mx()` takes notice of them."""
        grid = copy(self)
        grid.growth = growth[:, None]
        return grid

    def mx(self, values: Values) -> Floats:
        """The death rates of people who, within each interval, thin out by a further `growth` a year of age.

        Such people are spread as the survivors of a force that is higher by `growth`. They leave an
        interval at the rate of that force, and all of that rate but `growth` is deaths.
        """
        halves = self._bounded_hazards(values)
        if np.any(self.growth):
            halves = halves + (np.repeat(self.width / 2, 2)[:, None] * np.transpose(self.growth)).T
        leaving, years = self._leaving_and_years(halves)
        return leaving / years - self.growth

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

    def _bounded_hazards(self, values: Values) -> Floats:
        hazards = np.asfortranarray(self._hazards(values))  # with each panel contiguous, for speed
        bounded = np.clip(hazards, _LEAST, _CERTAIN)
        bounded[hazards < -1e-14] = np.nan
        return bounded

    def _leaving_and_years(self, halves: Floats) -> tuple[Floats, Floats]:
        """For a person who enters each interval, the chance of leaving in it and the years lived there."""
        first, second = halves[:, 0::2], halves[:, 1::2]
        whole = first + second
        early, late = -np.expm1(-first), -np.expm1(-second)
        late *= 1 - early
        # Years lived in a panel under a force that is constant in each half, and in the whole;
        # extrapolating from the two removes most of their error.
        split = (early / first + late / second) / 2
        years = self.width * np.maximum((4 * split - (early + late) / whole) / 3, split / 2)
        if np.isinf(self.n[-1]):
            years[:, -1] += np.exp(-whole[:, -1]) * self.width[-1] / (2 * np.maximum(second[:, -1], _LEAST))
        # Only the intervals from the first that has several panels need adding up.
        alone = int(np.argmax(np.diff(self.heads, append=np.inf) > 1))
        heads, later = self.heads[alone:] - alone, whole[:, alone:]
        before = np.cumsum(later, axis=1) - later
        before -= np.repeat(before[:, heads], np.diff(heads, append=later.shape[1]), axis=1)
        years = np.hstack(
            [years[:, :alone], np.add.reduceat(np.exp(-before) * years[:, alone:], heads, axis=1)]
        )
        hazard = np.hstack([whole[:, :alone], np.add.reduceat(later, heads, axis=1)])
        return np.where(np.isinf(self.n), 1.0, -np.expm1(-hazard)), years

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
