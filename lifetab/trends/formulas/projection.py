"""What every model of a forecast comes to: log rates that go on along a drift, and how they may stray."""

from typing import NamedTuple

import numpy as np

from lifetab.core import Floats


class History(NamedTuple):
    """Counts by series, year and age. A year that is absent or left out has nobody in it."""

    age: Floats
    n: Floats
    year: Floats  # by series and place; NaN where there is nobody
    deaths: Floats
    people: Floats
    width: Floats  # for each series, the years that one set of counts covers
    overlap: Floats  # and in how many sets one year is counted

    @property
    def last_year(self) -> Floats:
        return np.nanmax(self.year, axis=1)

    @property
    def steps(self) -> Floats:
        """The years since the counts before; 0 for the first, and where there are none."""
        before = np.fmax.accumulate(self.year, axis=1)[:, :-1]
        return np.nan_to_num(np.column_stack([0 * self.year[:, 0], self.year[:, 1:] - before]))


class Projection(NamedTuple):
    """Log rates by series and age, as `start + basis @ factors`. The factors are a random walk with a drift.

    Covariances are by series, factor and factor.
    """

    year: Floats  # from which each series goes on
    start: Floats
    basis: Floats  # by series, age and factor
    drift: Floats  # of the factors, in a year
    known: Floats  # the covariance of the errors in the factors at the start, and then in their drifts
    lasting: Floats  # that of the shocks of one year that stay
    passing: Floats  # that of those that are gone the year after, such as an influenza's
    bending: Floats  # that of one year's change in the drifts
    own: Floats  # by series and age: the variance of an age's own error at the start
    own_per_year: float = 0.0  # and what a year adds to it

    def of(self, some: slice) -> "Projection":
        """Some of the series."""
        return self._replace(**{name: getattr(self, name)[some] for name in self._fields[:-1]})

    def log_rates(self, ahead: Floats) -> Floats:
        """By series, year and age, for the years that lie so far `ahead` in each series."""
        return (
            self.start[:, None] + ahead[..., None] * np.einsum("sak,sk->sa", self.basis, self.drift)[:, None]
        )

    def spread(self, ahead: Floats) -> tuple[Floats, Floats]:
        """Their errors: by series, year, age and shared source; and each age's own."""
        size, h = self.drift.shape[1], ahead[..., None, None]
        known, lasting, passing, bending = (part[:, None] for part in self[4:8])
        mixed = known[..., :size, size:] + known[..., size:, :size]
        covariance = known[..., :size, :size] + passing + h * (mixed + lasting)
        covariance = covariance + h**2 * known[..., size:, size:] + h**3 / 3 * bending
        own = np.sqrt(self.own[:, None] + self.own_per_year * ahead[..., None])
        return self.basis[:, None] @ root(covariance), own

    def paths(self, series: int, ahead: Floats, deviates: Floats, of_ages: Floats) -> Floats:
        """One series' drawn log rates, by year, draw and age.

        `deviates` are by draw and factor: two sets for the start, and then three for each year. `of_ages` are
        by draw and age: a set for the start, and one for each year.
        """
        size, steps = self.drift.shape[1], np.diff(ahead, prepend=0.0)[:, None, None]
        level, drift = np.split(np.hstack(list(deviates[:2])) @ root(self.known[series]).T, [size], axis=1)
        lasting, passing, bending = (
            deviates[2 + i :: 3] @ root(part[series]).T
            for i, part in enumerate((self.lasting, self.passing, self.bending))
        )
        bends = np.sqrt(steps) * bending
        drifts = self.drift[series] + drift + np.cumsum(bends, axis=0) - bends / 2
        factors = level + np.cumsum(steps * drifts + np.sqrt(steps) * lasting, axis=0) + passing
        own = np.sqrt(self.own[series]) * of_ages[0] + np.cumsum(
            np.sqrt(self.own_per_year * steps) * of_ages[1:], axis=0
        )
        return self.start[series] + factors @ self.basis[series].T + own


def root(covariance: Floats) -> Floats:
    """Cholesky's root, also of a covariance that is zero in some directions."""
    size = np.einsum("...ii->...i", covariance)[..., None] * np.eye(covariance.shape[-1])
    return np.linalg.cholesky(covariance + 1e-9 * size + 1e-30 * np.eye(covariance.shape[-1]))
