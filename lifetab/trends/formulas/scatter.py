"""How the scatter about a line carries over from year to year, and what that does to the line's errors."""

from typing import NamedTuple

import numpy as np

from lifetab.core import Floats
from lifetab.trends.formulas.segments import Line, Observed, influence, turned

# The correlations between neighbouring years that are weighed, and their weights before the data are seen.
_CORRELATIONS = np.array([0.0, 0.3, 0.55, 0.75, 0.9, 0.97])
_PRIOR = np.array([0.6, 0.14, 0.11, 0.08, 0.05, 0.02])
_UNSHARED = 0.01  # a pooled figure is not exactly the mean of its years' figures


class Variance(NamedTuple):
    """Of some figures of each series."""

    scatter: Floats  # from the residuals
    freedom: Floats  # the degrees of freedom of that estimate
    sampling: Floats  # from the standard errors alone


class Scatter:
    """The correlations between the values of some series, under each of `_CORRELATIONS`."""

    def __init__(self, seen: Observed) -> None:
        self.seen = seen
        spacing = np.column_stack([seen.width, seen.year - seen.year[:, :1]])
        distinct, which = np.unique(spacing, axis=0, return_inverse=True)
        which = which.ravel()
        matrices = _correlations(distinct[:, 1:], distinct[:, 0])
        # One change of axes makes both the sampling errors and the scatter independent, in any mixture.
        inverse = np.linalg.inv(np.linalg.cholesky(matrices[0]))
        sizes, axes = np.linalg.eigh(inverse @ matrices @ turned(inverse))
        self._matrices, self._sizes = matrices[:, which], sizes[:, which]
        self._axes = (turned(axes) @ inverse)[:, which]

    def _squares(self, x: Floats, value: Floats, line: Line) -> tuple[Floats, Floats, Floats]:
        """The generalized least sum of squares, and log determinants: of the correlations, and of the fit."""
        sizes = 1 + _beyond_sampling(line)[:, None] * (self._sizes - 1)
        columns = np.concatenate([x, value[..., None]], axis=2) * np.sqrt(line.weight)[..., None]
        triangle = np.linalg.qr(self._axes @ columns / np.sqrt(sizes)[..., None], mode="r")
        diagonal = np.diagonal(triangle, axis1=2, axis2=3) ** 2
        squares = np.maximum(diagonal[..., -1], (self.seen.rounding * line.weight).sum(axis=1))
        return squares, np.log(sizes).sum(axis=2), np.log(diagonal[..., :-1]).sum(axis=2)

    def deviances(self, x: Floats, value: Floats, line: Line) -> tuple[Floats, Floats]:
        """Minus twice the log likelihood: if the years are independent, and over all the correlations."""
        (squares, volume, _), length = self._squares(x, value, line), value.shape[1]
        scale = np.maximum(squares / length, 1 - _beyond_sampling(line))
        each = length * np.log(scale) + squares / scale + volume
        least = each.min(axis=0)
        return each[0], least - 2 * np.log((_PRIOR[:, None] * np.exp((least - each) / 2)).sum(axis=0))

    def variance(self, x: Floats, line: Line, contrasts: Floats) -> Variance:
        """The variance of sums of the coefficients, averaged over the correlations by how well each fits."""
        spare = x.shape[1] - x.shape[2]
        squares, volume, information = self._squares(x, line.residual, line)
        chance = shares(spare * np.log(squares) + volume + information - 2 * np.log(_PRIOR)[:, None])
        effect = contrasts @ influence(x, line.weight)
        whole, sampled = effect / np.sqrt(line.weight)[:, None], effect * np.sqrt(line.sampling)[:, None]
        pure = ((whole @ self._matrices) * whole).sum(axis=3)
        mixed = pure[0] + _beyond_sampling(line)[:, None] * (pure - pure[0])
        each = np.log(mixed * (squares / spare)[..., None])
        mean = (chance[..., None] * each).sum(axis=0)
        doubt = (chance[..., None] * (each - mean) ** 2).sum(axis=0)
        # The logarithm of a variance with f degrees of freedom has itself a variance of about 2 / f.
        freedom = 2 / (2 / spare + doubt)
        return Variance(np.exp(mean), freedom, ((sampled @ self._matrices[0]) * sampled).sum(axis=2))


def _beyond_sampling(line: Line) -> Floats:
    """The share of each series' variance that is scatter. Only that share carries over from year to year."""
    return 1 - (line.sampling * line.weight).mean(axis=1)


def shares(deviances: Floats) -> Floats:
    """The chances of the alternatives along the first axis."""
    likelihood = np.exp((deviances.min(axis=0) - deviances) / 2)
    return likelihood / likelihood.sum(axis=0)


def _correlations(year: Floats, width: Floats) -> Floats:
    """Between means over `width` years, of a scatter whose correlation falls by one factor each year."""
    apart = np.abs(year[:, :, None] - year[:, None, :])
    factor, width = _CORRELATIONS[:, None, None, None], width[:, None, None]
    covariance = np.zeros((len(factor), *apart.shape))
    for lag in range(1 - int(width.max()), int(width.max())):
        covariance += np.maximum(width - abs(lag), 0) * factor ** np.abs(apart + lag)
    unshared = np.where(width > 1, _UNSHARED, 0.0)
    return (1 - unshared) * covariance / covariance[..., :1, :1] + unshared * np.eye(year.shape[1])
