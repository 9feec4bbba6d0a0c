"""What a fit minimizes. Each loss sets a prediction against an observation, cell by cell."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from lifetab.core import Floats, Ints, Mask


@dataclass(frozen=True)
class Loss:
    """Unweighted least squares, and the base of the others. A cell with a `size` of zero is left out."""

    observed: Floats
    size: Floats

    is_likelihood: ClassVar[bool] = False  # otherwise the errors are scaled by the residuals

    @property
    def used(self) -> Mask:
        return self.size > 0

    def at(self, rows: Ints) -> Self:
        """The loss for some of the populations."""
        return replace(self, observed=self.observed[rows], size=self.size[rows])

    def weight(self, fitted: Floats) -> Floats:
        """One over the variance of each observation."""
        return np.where(self.used, self.size / self._variance(fitted), 0.0)

    def residual(self, fitted: Floats) -> Floats:
        return np.where(self.used, self.observed - fitted, 0.0)

    def chi_square(self, fitted: Floats, weighed_at: Floats | None = None) -> Floats:
        """Pearson's chi-square, with the variances at `weighed_at` if that is given."""
        return (self.weight(fitted if weighed_at is None else weighed_at) * self.residual(fitted) ** 2).sum(
            axis=1
        )

    def deviance(self, fitted: Floats, weighed_at: Floats | None = None) -> Floats:
        """The objective. Least squares takes its weights from the step's start, `weighed_at`."""
        return self.chi_square(fitted, weighed_at)

    def loglik(self, fitted: Floats) -> Floats:
        """The log-likelihood; for least squares, that of normal errors whose scale is estimated."""
        cells, weight = self.used.sum(axis=1), np.where(self.used, self.weight(fitted), 1.0)
        of_scale = cells * (np.log(2 * np.pi * self.chi_square(fitted) / cells) + 1)
        return (np.log(weight).sum(axis=1) - of_scale) / 2

    def _variance(self, fitted: Floats) -> Floats | float:
        return 1.0


class Martinelle(Loss):
    """Observed forces of mortality, with the binomial variance of the fitted ones (Martinelle 1987, 3.4)."""

    def _variance(self, fitted: Floats) -> Floats:
        return np.where(fitted > 0, np.expm1(fitted), np.nan)


class Poisson(Loss):
    """Death rates, over `size` person-years."""

    is_likelihood = True

    def deviance(self, fitted: Floats, weighed_at: Floats | None = None) -> Floats:
        return 2 * self._sum(self.size * (_x_log_ratio(self.observed, fitted) - self.observed + fitted))

    def loglik(self, fitted: Floats) -> Floats:
        from scipy.special import gammaln, xlogy

        deaths, expected = self.observed * self.size, fitted * self.size
        return self._sum(xlogy(deaths, expected) - expected - gammaln(deaths + 1))

    def _variance(self, fitted: Floats) -> Floats:
        return fitted

    def _sum(self, terms: Floats) -> Floats:
        return np.where(self.used, terms, 0.0).sum(axis=1)


class Binomial(Poisson):
    """Probabilities of dying, among `size` people. As in Hannerz (2001), the likelihood has no constant."""

    def deviance(self, fitted: Floats, weighed_at: Floats | None = None) -> Floats:
        return 2 * self._sum(
            self.size * (_x_log_ratio(self.observed, fitted) + _x_log_ratio(1 - self.observed, 1 - fitted))
        )

    def loglik(self, fitted: Floats) -> Floats:
        from scipy.special import xlog1py, xlogy

        return self._sum(self.size * (xlogy(self.observed, fitted) + xlog1py(1 - self.observed, -fitted)))

    def _variance(self, fitted: Floats) -> Floats:
        return np.maximum(fitted * (1 - fitted), 1e-300)


def _x_log_ratio(x: Floats, y: Floats) -> Floats:
    return np.where(x == 0, 0.0, x * np.log(x / y))
