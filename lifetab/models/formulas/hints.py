"""Rough features of the observed rates, from which each law works out where to start."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lifetab.core import Floats
from lifetab.core.ax import shapes


@dataclass(frozen=True)
class Hints:
    """Each property has one value per population."""

    age: Floats
    n: Floats
    rate: Floats  # above zero wherever `weight` is
    weight: Floats  # about the number of deaths

    @classmethod
    def typical(cls) -> "Hints":
        """Hints of an ordinary population, for when only the names of a law's parameters are wanted."""
        age = np.arange(0.0, 100, 10)
        return cls(age, np.full(10, 10.0), 1e-4 * np.exp(0.08 * age[None, :]), np.ones((1, 10)))

    @cached_property
    def middle(self) -> Floats:
        """The middle of each interval; five years into an open one."""
        return self.age + np.where(np.isinf(self.n), 5, self.n / 2)

    @cached_property
    def gompertz(self) -> tuple[Floats, Floats]:
        """`a` and `b` of a straight line through the logarithms of the adult rates."""
        adult = self.middle >= shapes.ADULT_AGE
        level, slope = self.regress(
            [1 + 0 * self.middle, self.middle], np.log(self.rate), adult | (adult.sum() < 3)
        )
        usable = np.clip(slope, 0.01, 0.3)
        centre = (self.weight * self.middle).sum(axis=1) / self.weight.sum(axis=1)
        return np.exp(level + (slope - usable) * centre), usable

    @cached_property
    def crude(self) -> Floats:
        """The crude death rate."""
        return self.weight.sum(axis=1) / np.where(self.weight > 0, self.weight / self.rate, 0.0).sum(axis=1)

    @cached_property
    def floor(self) -> Floats:
        """A low rate: that below which a tenth of the ages lie."""
        return np.fmin(
            np.sort(np.where(self.weight > 0, self.rate, np.nan), axis=1)[:, len(self.age) // 10], self.crude
        )

    @cached_property
    def infant(self) -> Floats:
        """The probability of dying at the first age if that is birth, and otherwise a usual one."""
        seen = (self.weight[:, 0] > 0) & (self.age[0] == 0)
        return np.where(seen, np.minimum(self.rate[:, 0] * min(self.n[0], 5), 0.5), 0.01)

    @cached_property
    def logit_dead(self) -> Floats:
        """The logit of the share dead by the end of each interval, with a guess for ages below the data."""
        a, b = self.gompertz
        earlier = (0.01 + a / b * np.expm1(b * self.age[0])) * (self.age[0] > 0)
        rate = np.where(self.weight > 0, self.rate, a[:, None] * np.exp(b[:, None] * self.middle))
        return np.log(np.expm1(np.minimum(earlier[:, None] + np.cumsum(rate * self.n, axis=1), 30)))

    def regress(self, terms: list[Floats], y: Floats, rows: np.ndarray, weighted: bool = True) -> Floats:
        """Least-squares coefficients of `terms`, one row for each."""
        weight = np.where(rows & (self.weight > 0) & np.isfinite(y), self.weight if weighted else 1.0, 0.0)
        design = np.where(rows, terms, 0.0).T
        size = np.maximum(np.abs(design).max(axis=0), 1e-300)
        design = design / size
        normal = np.einsum("px,xi,xj->pij", weight, design, design)
        normal += (1e-10 + 1e-14 * np.einsum("pii->p", normal))[:, None, None] * np.eye(len(terms))
        moment = (weight * np.where(weight > 0, y, 0.0)) @ design
        return (np.linalg.solve(normal, moment[..., None])[..., 0] / size).T
