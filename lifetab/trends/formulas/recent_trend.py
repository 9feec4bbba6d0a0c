"""The default forecast: follow the level and drift of the log rates through the years, by Kalman's filter.

The log rates are a fixed pattern of ages plus a spline, whose values at the knots are random walks with
drifts that change slowly. For a large population the drift so comes out as the yearly changes, smoothed over
age and weighted with a half-life of eight years. The fewer the deaths, the more years and ages it rests on.
"""

from typing import NamedTuple

import numpy as np

from lifetab.core import Floats, Ints, Mask
from lifetab.models.formulas.topals import usual_rates
from lifetab.trends.formulas.projection import History, Projection

KNOTS = np.array([0.0, 1, 10, 20, 30, 40, 50, 60, 70, 80, 90, 100])
_SIZE = len(KNOTS)
_HALF_LIFE = 8  # years, of the weight of a yearly change in the drift
_FIRST_ROUNDS, _ROUNDS, _LONGEST_STEP = 8, 3, 1.5  # of Newton's method, for a year's log rates
_BORROWED_DEATHS = 5.0  # what a usual curve is worth at each age, beside all the years' deaths
_RECENT, _DEATHS_FOR_DETAIL = 3.0, 100.0  # the half-life, and the deaths, with which an age leaves the spline
_OWN_START, _OWN_PER_YEAR = 0.035**2, 0.015**2  # variances of a single age's log rate about the spline
# A series is as restless as its own surprises show, with this half-life, and as the usual one for so many
# years.
_MEMORY, _USUAL_YEARS, _CALMEST = 20.0, 10.0, 0.5
# A shock lies so many deviations above or below the expected, so far, and so many deviations of chance alone.
_SHOCK_UP, _SHOCK_DOWN, _LEAST_SHOCK, _BEYOND_CHANCE = 2.5, 3.5, 0.04, 5.0


def _by_age(*values: float) -> Floats:
    """Values for ages 0, 30, 60, 80 and 100, at the knots."""
    return np.interp(KNOTS, (0, 30, 60, 80, 100), values)


def _covariance(sd: Floats, common: float) -> Floats:
    """That of changes which all ages have partly in `common`, and near ones more. Infants stand apart."""
    place = np.where(KNOTS == 0, -15, KNOTS)
    near = np.exp(-0.5 * ((place[:, None] - place) / 15) ** 2)
    return np.outer(sd, sd) * (common + (1 - common) * (0.97 * near + 0.03 * np.eye(_SIZE)))


# The usual sizes, in six countries of the Human Mortality Database since 1950.
_LASTING = _covariance(_by_age(0.032, 0.027, 0.015, 0.015, 0.013), 0.35)
_PASSING = _covariance(_by_age(0.015, 0.01, 0.01, 0.018, 0.03), 0.6)
_BENDING = _LASTING * (np.log(2) / _HALF_LIFE) ** 2
_USUAL_DRIFT = _by_age(-0.03, -0.015, -0.015, -0.012, -0.003)
_FIRST = np.kron(np.diag([1.0, 0.015**2]), _covariance(_by_age(1, 1, 1, 1, 0.6), 0.5))


class Surprises(NamedTuple):
    """By series and year, from the third: all deaths, and those that the years before led one to expect."""

    deaths: Floats
    expected: Floats
    variance: Floats  # of their log ratio, chance aside, by the model and the series' restlessness so far

    def shocks(self) -> Mask:
        """The years that lie well beyond both the usual ups and downs and chance."""
        size = np.abs(np.log((self.deaths + 0.5) / (self.expected + 0.5)))
        by_chance = 2 * np.abs(np.sqrt(self.deaths) - np.sqrt(self.expected))
        deviations = np.where(self.deaths > self.expected, _SHOCK_UP, _SHOCK_DOWN)
        unusual = size > np.maximum(deviations * np.sqrt(self.variance + 1 / self.expected), _LEAST_SHOCK)
        return unusual & (by_chance > _BEYOND_CHANCE)


def project(history: History) -> tuple[Projection, Surprises]:
    """Each series by itself."""
    basis, pattern = _basis(history.age, history.n), _pattern(history)
    count, steps = len(pattern), history.steps
    state = np.tile(np.append(np.zeros(_SIZE), _USUAL_DRIFT), (count, 1))
    known, passing = np.tile(_FIRST, (count, 1, 1)), _PASSING / history.width[:, None, None]
    recent, evidence = np.zeros((2, *pattern.shape)), np.zeros((2, count))
    surprises, seen = Surprises(*np.full((3, *steps.shape), np.nan)), np.zeros(count)

    def restlessness() -> Floats:
        return np.maximum((evidence[0] + _USUAL_YEARS) / (evidence[1] + _USUAL_YEARS), _CALMEST)

    for t in range(steps.shape[1]):
        deaths, exposed, present = (
            history.deaths[:, t],
            history.people[:, t] * pattern,
            ~np.isnan(history.year[:, t]),
        )
        state, known = _onward(state, known, steps[:, t])
        expected, spread = exposed * np.exp(state[:, :_SIZE] @ basis.T), known[:, :_SIZE, :_SIZE] + passing
        total, judged = expected.sum(axis=1) + 0.5, present & (seen >= 2)
        weights, surprise = expected @ basis / total[:, None], np.log((deaths.sum(axis=1) + 0.5) / total)
        usual = np.einsum("si,sij,sj->s", weights, spread, weights)
        for column, values in zip(
            surprises, (deaths.sum(axis=1), total - 0.5, usual * restlessness()), strict=True
        ):
            column[judged, t] = values[judged]
        telling = np.where(judged, usual / (usual + 1 / total) ** 2, 0.0)
        evidence = evidence * 0.5 ** (steps[:, t] / _MEMORY) + telling * [surprise**2 - 1 / total, usual]

        rounds = _FIRST_ROUNDS if (present & (seen == 0)).any() else _ROUNDS
        state, known, fitted = _updated(
            state, known, spread, basis, deaths, exposed, np.where(seen, _ROUNDS, rounds)
        )
        recent = recent * 0.5 ** (steps[:, t, None] / _RECENT) + [deaths, fitted]
        seen += present

    detail = np.log((recent[0] + _DEATHS_FOR_DETAIL) / (recent[1] + _DEATHS_FOR_DETAIL))
    start, scale = np.log(pattern) + state[:, :_SIZE] @ basis.T + detail, restlessness()[:, None, None]
    own = _OWN_START + 1 / (recent[1] + _DEATHS_FOR_DETAIL)
    shocks = scale * _LASTING, scale * passing, scale * _BENDING
    # Chance in the deaths is no smaller in a calm series, so what is known of the start is never scaled down.
    known = known * np.maximum(scale, 1.0)
    every = np.broadcast_to(basis, (count, *basis.shape))
    return Projection(
        history.last_year, start, every, state[:, _SIZE:], known, *shocks, own, _OWN_PER_YEAR
    ), surprises


def shared_drifts(drift: Floats, known: Floats, group: Ints, share: float) -> Floats:
    """Each series' drifts, moved `share` of the way to its group's mean, or further with few deaths."""
    at_70 = _SIZE + int(np.searchsorted(KNOTS, 70))
    least = np.sqrt(_LASTING * _BENDING)[
        at_70 - _SIZE, at_70 - _SIZE
    ]  # the variance that endless deaths leave
    weight = np.minimum(least / known[:, at_70, at_70], 1.0)
    sums = np.zeros((group.max() + 1, _SIZE))
    np.add.at(sums, group, weight[:, None] * drift)
    mean = (sums / np.bincount(group, weight)[:, None])[group]
    return mean + ((1 - share) * weight)[:, None] * (drift - mean)


def _basis(age: Floats, n: Floats) -> Floats:
    """By age and knot: the linear spline at the middle of each interval."""
    middle = np.where((age == 0) & (n <= 1), 0.0, age + np.where(np.isinf(n), 5, n / 2))
    return np.column_stack([np.interp(middle, KNOTS, one) for one in np.eye(_SIZE)])


def _pattern(history: History) -> Floats:
    """Each series' rates over all its years. Ages with few deaths lean on a usual curve."""
    deaths, usual = history.deaths.sum(axis=1), usual_rates(history.age, history.n)
    expected = history.people.sum(axis=1) * usual
    level = deaths.sum(axis=1, keepdims=True) / expected.sum(axis=1, keepdims=True)
    return level * usual * (deaths + _BORROWED_DEATHS) / (level * expected + _BORROWED_DEATHS)


def _onward(state: Floats, known: Floats, years: Floats) -> tuple[Floats, Floats]:
    """The levels and drifts, and their covariance, so many years later."""
    h, level, drift = years[:, None, None], slice(_SIZE), slice(_SIZE, None)
    state, known = state.copy(), known.copy()
    state[:, level] += years[:, None] * state[:, drift]
    known[:, level] += h * known[:, drift]
    known[:, :, level] += h * known[:, :, drift]
    known[:, level, level] += h * _LASTING + h**3 / 3 * _BENDING
    known[:, level, drift] += h**2 / 2 * _BENDING
    known[:, drift, level] += h**2 / 2 * _BENDING
    known[:, drift, drift] += h * _BENDING
    return state, known


def _updated(
    state: Floats, known: Floats, spread: Floats, basis: Floats, deaths: Floats, exposed: Floats, rounds: Ints
) -> tuple[Floats, Floats, Floats]:
    """The same once a year's Poisson deaths are known, by Laplace's approximation; and the fitted deaths.

    That year's spline is the expected one plus `spread @ pull`.
    """
    pairs = (basis[:, :, None] * basis[:, None, :]).reshape(len(basis), -1)
    pull, moved, information = (
        np.zeros((len(state), _SIZE)),
        np.zeros((len(state), _SIZE)),
        np.zeros_like(spread),
    )
    for done in range(rounds.max()):
        fitted, going = exposed * np.exp((state[:, :_SIZE] + moved) @ basis.T), (done < rounds)[:, None]
        information = np.where(going[..., None], (fitted @ pairs).reshape(spread.shape), information)
        system = np.eye(_SIZE) + information @ spread
        step = going * np.linalg.solve(system, ((deaths - fitted) @ basis - pull)[..., None])[..., 0]
        change = np.einsum("sij,sj->si", spread, step)
        part = 1 / np.maximum(np.abs(change).max(axis=1, keepdims=True) / _LONGEST_STEP, 1.0)
        pull, moved = pull + part * step, moved + part * change
    fitted, with_year = exposed * np.exp((state[:, :_SIZE] + moved) @ basis.T), known[:, :, :_SIZE]
    known = known - with_year @ np.linalg.solve(system, information) @ with_year.swapaxes(1, 2)
    return state + np.einsum("sij,sj->si", with_year, pull), (known + known.swapaxes(1, 2)) / 2, fitted
