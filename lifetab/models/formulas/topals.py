"""TOPALS (de Beer 2012; Gonzaga and Schmertmann 2016): log rates are a standard's plus a linear spline.

The spline is a level, a tilt and a step between each pair of knots. Each population's coefficients
are drawn from one normal distribution, whose mean and variances are learnt from all the
populations. Its mean is not penalised, so a standard that is far off does no harm.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lifetab.core import Floats, Ints
from lifetab.models.formulas.grid import Grid
from lifetab.models.formulas.laws import LAWS

KNOTS = np.array([0.0, 1, 10, 20, 40, 70, 100])  # ages, as in Gonzaga and Schmertmann (2016)
_PIVOT = 70  # the age at which the level is measured: near most deaths
_KIND = np.array([0, 1, *[2] * (len(KNOTS) - 1)])  # the coefficients that share a variance
_USUAL_SD = np.array([0.3, 0.3, 0.1])  # counted as one population's worth of evidence
_FREE_SD = 2.0  # all but flat, yet it keeps a population with no deaths finite
_MEAN_SD = np.array([10.0, 1.0, 0.5])  # a vague prior on the mean level, tilt and step
_FEWEST = 10  # populations from which to learn how far their levels lie apart
_SHEAR_SD = 0.7  # a vague prior on how much level comes with a unit of tilt
# Levels are drawn together a third as hard as their learnt spread would have it. That costs a little
# accuracy, but the spread is itself uncertain, and the intervals then depend on it much less.
_LEVEL_SLACK = 3.0
_OUTLYING = 3.0  # standard deviations, beyond which an area is not drawn toward the others
# Siler's law for an ordinary modern population; only its shape matters.
_USUAL_SILER = {"a1": 0.02, "b1": 3.0, "a2": 3e-4, "a3": 4e-5, "b3": 0.092}
_BORROWED_DEATHS = 5.0  # what that curve is worth at each age, beside the standard's own deaths


class Data(NamedTuple):
    """Populations with the same ages."""

    design: Floats  # by age and coefficient
    deaths: Floats
    expected: Floats  # at the standard's rates

    def of(self, rows: Ints) -> "Data":
        """Some of the populations."""
        return Data(self.design, self.deaths[rows], self.expected[rows])


class Prior(NamedTuple):
    """The distribution of the coefficients among the populations."""

    mean: Floats
    variance: Floats
    mean_covariance: Floats  # how well the mean is known
    shear: float = 0.0  # how much level comes with a unit of tilt: areas differ least at some other age

    def terms(self, data: Data) -> Floats:
        """The design for coefficients that vary independently."""
        return data.design + self.shear * (np.arange(len(self.mean)) == 1)


def design(age: Floats, n: Floats) -> Floats:
    """The spline's terms for each interval."""
    x = np.where((age == 0) & (n <= 1), 0.0, age + np.where(np.isinf(n), 5, n / 2))

    def ramps(ages: Floats) -> Floats:
        return np.clip((ages[:, None] - KNOTS[:-1]) / np.diff(KNOTS), 0, 1)

    return np.column_stack([np.ones_like(x), (x - _PIVOT) / 50, ramps(x) - ramps(np.array([_PIVOT]))])


def posterior(
    data: Data, prior: Prior, start: Floats | None = None, steps: int = 50
) -> tuple[Floats, Floats]:
    """Each population's most probable coefficients, by Newton's method, and their precision matrix."""
    terms, size = prior.terms(data), len(prior.mean)
    precision = np.broadcast_to(1 / prior.variance, (len(data.deaths), size))
    pairs = (terms[:, :, None] * terms[:, None, :]).reshape(len(terms), -1)
    theta = np.tile(prior.mean, (len(data.deaths), 1)) if start is None else start.copy()
    matrix = np.empty((len(theta), size, size))
    active = np.arange(len(theta))
    for _ in range(steps):
        fitted = data.expected[active] * np.exp(theta[active] @ terms.T)
        of_prior = precision[active, None] * np.eye(size)
        matrix[active] = own = (fitted @ pairs).reshape(-1, *matrix.shape[1:]) + of_prior
        score = (data.deaths[active] - fitted) @ terms - (theta[active] - prior.mean) * precision[active]
        step = np.linalg.solve(own, score[..., None])[..., 0]
        change = np.abs(step @ terms.T).max(axis=1)
        theta[active] += step / np.maximum(change, 1)[:, None]
        if not (active := active[change > 1e-4]).size:
            break
    return theta, matrix


def learn(groups: Sequence[Data], free_level: bool) -> Prior:
    """The prior that makes the deaths most likely, by Laplace's approximation and MacKay's updates."""
    count = sum(len(data.deaths) for data in groups)
    free_level = free_level or count < _FEWEST
    mean = np.zeros(len(_KIND))
    mean[0] = np.log(
        (sum(data.deaths.sum() for data in groups) + 0.5) / sum(data.expected.sum() for data in groups)
    )
    kinds = np.where(free_level & (np.arange(3) == 0), _FREE_SD, _USUAL_SD) ** 2
    prior = Prior(mean, kinds[_KIND], np.zeros((len(mean), len(mean))))
    thetas: list[Floats | None] = [None] * len(groups)
    for _ in range(60):
        found = [
            posterior(data, prior, start, 4 if start is None else 1)
            for data, start in zip(groups, thetas, strict=True)
        ]
        offsets = np.concatenate([theta for theta, _ in found]) - prior.mean
        covariances = np.linalg.inv(np.concatenate([matrix for _, matrix in found]))
        precision, mean_precision = 1 / prior.variance, 1 / _MEAN_SD[_KIND] ** 2
        # What the populations say of the mean; and how many of each coefficient their data determine.
        known = count * np.diag(precision) - precision[:, None] * covariances.sum(axis=0) * precision
        mean_covariance = np.linalg.inv(known + np.diag(mean_precision))
        shift = mean_covariance @ (
            precision * offsets.sum(axis=0) - mean_precision * prior.mean * (_KIND > 0)
        )
        determined = np.maximum(np.diag(known - known @ mean_covariance @ known / count) * prior.variance, 0)
        learnt = (np.bincount(_KIND, (offsets**2).sum(axis=0)) + _USUAL_SD**2) / (
            np.bincount(_KIND, determined) + 1
        )
        learnt[0] = kinds[0] if free_level else learnt[0]
        turn = _shear_step(prior, offsets, covariances)
        thetas = [theta - turn * theta[:, 1:2] * (_KIND == 0) for theta, _ in found]
        shift[0] -= turn * prior.mean[1]
        settled = (
            abs(turn) < 0.005 and np.abs(shift).max() < 2e-3 and np.abs(np.log(learnt / kinds)).max() < 0.02
        )
        kinds = learnt
        mean = prior.mean + shift / max(np.abs(shift).max(), 1)
        prior = Prior(mean, learnt[_KIND], mean_covariance, prior.shear + turn)
        if settled:
            break
    return prior


def _shear_step(prior: Prior, offsets: Floats, covariances: Floats) -> float:
    """Half a step of Fisher scoring for the covariance of level and tilt."""
    precision, tilt = 1 / prior.variance[:2], prior.variance[1]
    known = np.diag(precision) - precision[:, None] * covariances[:, :2, :2] * precision
    score = tilt * (np.prod(offsets[:, :2] * precision, axis=1) - known[:, 0, 1]).sum()
    score -= prior.shear / _SHEAR_SD**2
    information = tilt**2 * (known[:, 0, 0] * known[:, 1, 1] + known[:, 0, 1] ** 2).sum() + 1 / _SHEAR_SD**2
    return float(np.clip(score / information / 2, -0.2, 0.2))


def estimate(data: Data, prior: Prior) -> tuple[Floats, Floats]:
    """Each population's coefficients, and a square root of their covariance.

    A coefficient that its own deaths put more than three deviations from the rest is no draw from
    their distribution, so its variance is widened to let it go.
    """
    learnt = np.broadcast_to(prior.variance, (len(data.deaths), len(_KIND))).copy()
    variance = learnt * np.where((_KIND == 0) & (prior.variance < _FREE_SD**2), _LEVEL_SLACK, 1.0)
    theta, matrix = posterior(data, prior._replace(variance=variance))
    covariance = np.linalg.inv(matrix)
    own = np.maximum(1 - np.einsum("pii->pi", covariance) / variance, 1e-9)  # the weight of its own data
    usual = learnt + variance * (1 - own) / own  # the variance of what those data alone would give
    excess = np.where(
        own > 0.01, np.clip(((theta - prior.mean) / own) ** 2 - _OUTLYING**2 * usual, 0, _FREE_SD**2), 0.0
    )
    if (odd := np.flatnonzero(excess.any(axis=1))).size:
        learnt, variance = learnt + excess, variance + excess
        theta[odd], matrix = posterior(data.of(odd), prior._replace(variance=variance[odd]), theta[odd])
        covariance[odd] = np.linalg.inv(matrix)
    # The mean square error if the coefficients vary as was learnt, around a mean that is itself estimated.
    pull = covariance / variance[:, None, :]
    middle = prior.mean_covariance + (learnt - variance)[:, None, :] * np.eye(len(_KIND))
    return theta, np.linalg.cholesky(covariance + pull @ middle @ pull.transpose(0, 2, 1))


def usual_rates(age: Floats, n: Floats) -> Floats:
    """The rates of an ordinary modern population, as one row."""
    return Grid(LAWS["siler"], age, n).rates(_USUAL_SILER).mx


def steadied_rates(age: Floats, n: Floats, deaths: Floats, population: Floats) -> tuple[Floats, Floats]:
    """Rates fit for a standard, and the deaths that each is worth: ages with few lean on a smooth curve."""
    usual = usual_rates(age, n)
    data = Data(design(age, n), np.where(population > 0, deaths, 0.0)[None, :], population * usual)
    wide = Prior(np.zeros(len(_KIND)), _MEAN_SD[_KIND] ** 2, np.zeros(0))
    curve = (usual * np.exp(posterior(data, wide)[0] @ data.design.T))[0]
    evidence = data.deaths[0] + _BORROWED_DEATHS
    return evidence / (population + _BORROWED_DEATHS / curve), evidence
