"""Straight segments that meet at joinpoints, fitted to values or as the logarithm of their means.

All arrays are by series and year, and have no holes.
"""

from typing import NamedTuple

import numpy as np

from lifetab.core import Floats, Mask

_UNUSUAL = 9.0  # a variance so many times above or below the smooth curve is not just noisy
_WILD = 0.25  # a rate's relative scatter, as a variance, from which it is no basis for weights
_FEW = 0.1  # the relative variance of ten deaths
_ROUNDS, _STEPS, _SETTLED = 3, 40, 1e-9


class Observed(NamedTuple):
    """Some series of the same length."""

    year: Floats
    value: Floats
    noise: Floats  # the sampling variance, for a rate as a multiple of its mean; zero if it is unknown
    width: Floats  # for each series, the years that one value covers
    log: bool

    @property
    def rounding(self) -> Floats:
        """A variance too small to matter, so that a perfect fit divides by no zero."""
        size = np.ones_like(self.value) if self.log else np.abs(self.value) + 1e-50
        return (1e-11 * size.max(axis=1, keepdims=True)) ** 2


class Line(NamedTuple):
    """A fit. For a rate, all but `fitted` are on the scale of the logarithm."""

    joins: Floats
    coefficients: Floats  # the level in the first year, then the slope of each segment
    fitted: Floats
    residual: Floats
    weight: Floats
    sampling: Floats  # the variance that the standard errors account for
    found: Mask  # False where the best slope is infinite


def bounds(year: Floats, joins: Floats) -> tuple[Floats, Floats]:
    """The first and last year of each segment."""
    return np.hstack([year[:, :1], joins]), np.hstack([joins, year[:, -1:]])


def design(at: Floats, year: Floats, joins: Floats) -> Floats:
    """For each of the years `at`, a one and then the time spent so far in each segment."""
    start, end = (bound[:, None] for bound in bounds(year, joins))
    return np.concatenate([np.ones_like(at)[..., None], np.clip(at[..., None], start, end) - start], axis=2)


def turned(matrices: Floats) -> Floats:
    return matrices.swapaxes(-1, -2)


def times(matrices: Floats, vectors: Floats) -> Floats:
    return (matrices @ vectors[..., None])[..., 0]


def solved(x: Floats, weight: Floats, right: Floats) -> Floats:
    """The solution of the weighted normal equations. A trace on the diagonal keeps them solvable."""
    normal = turned(x) @ (x * weight[..., None])
    identity = np.eye(x.shape[2])
    normal = normal * (1 + 1e-14 * identity) + 1e-200 * identity
    return np.linalg.solve(normal, right).astype(float, copy=False)


def influence(x: Floats, weight: Floats) -> Floats:
    """What each year's value adds to each coefficient in weighted least squares."""
    return solved(x, weight, turned(x * weight[..., None]))


def steady_noise(year: Floats, value: Floats, se: Floats, log: bool) -> Floats:
    """`Observed.noise`, from a smooth curve through the errors.

    A year's own error rises and falls with its deaths, so as a weight it would bias the line.
    """
    own = se**2 / value if log else se**2
    known = np.isfinite(own) & (own > 0)
    relative = np.where(known, (se / value) ** 2, np.nan)
    relative[np.isnan(relative).all(axis=1)] = 1.0
    own, typical = np.where(known, own, 1.0), np.nanmedian(relative, axis=1, keepdims=True)
    # Where each value rests on a few deaths, even the errors' rise over the years is that of the values.
    may_tilt = log | (typical[:, 0] < _FEW)
    x, usual = design(year, year, year[:, :0]), known
    for _ in range(2):  # the second time without the unusual years
        level, slope = times(influence(x, usual.astype(float)), np.log(own)).T
        slope = np.where(may_tilt & (usual.sum(axis=1) >= 5), slope, 0.0)
        shape = slope[:, None] * x[..., 1]
        level = (usual * (np.log(own) - shape)).sum(axis=1) / usual.sum(axis=1)
        curve = np.exp(level[:, None] + shape)
        # An error that is large only because its value is, as that of a sum of a few deaths, is not unusual.
        off, of_size = np.log(own / curve), np.log(relative / typical)
        unusual = (np.minimum(np.abs(off), np.abs(of_size)) > np.log(_UNUSUAL)) & (off * of_size > 0)
        near = known & ~unusual
        usual = np.where(near.any(axis=1, keepdims=True), near, known)
    curve *= ((usual * own / curve).sum(axis=1) / usual.sum(axis=1))[:, None]
    return np.where(known.any(axis=1, keepdims=True), np.where(known & ~near, own, curve), 0.0)


def fit(seen: Observed, joins: Floats) -> Line:
    """The line whose weights hold both the sampling variance and the scatter beyond it."""
    x, value = design(seen.year, seen.year, joins), seen.value
    spare = value.shape[1] - x.shape[2]
    unknown = ~seen.noise.any(axis=1, keepdims=True)
    # Without errors the years count alike, but a rate with zeros is taken to vary as a count does.
    counted = unknown & seen.log & (value == 0).any(axis=1, keepdims=True)
    noise, scatter = np.where(counted, 1.0, seen.noise), 1.0 * (unknown & ~counted)
    coefficients, found = np.zeros((len(x), x.shape[2])), np.ones(len(x), dtype=bool)
    like_a_count = np.zeros_like(unknown)
    if seen.log:
        coefficients = times(influence(x, np.ones_like(value)), straightened(seen))
    for turn in range(_ROUNDS + 1):
        if seen.log:
            coefficients, found = _log_linear(x, value, noise, scatter, coefficients, found)
            fitted = np.where(found[:, None], np.exp(times(x, coefficients)), 1.0)
            residual, sampling = value / fitted - 1, noise / fitted
        else:
            coefficients = times(influence(x, 1 / (noise + scatter)), value)
            fitted = times(x, coefficients)
            residual, sampling = value - fitted, noise
        weight = 1 / (sampling + scatter)
        if turn < _ROUNDS:
            beyond = residual**2 * value.shape[1] / spare - sampling
            mean = (weight**2 * beyond).sum(axis=1) / (weight**2).sum(axis=1)
            scatter = np.where(unknown | like_a_count, scatter, np.maximum(mean, 0.0)[:, None])
            if seen.log and turn == 0:
                # Weights by relative scatter would let zeros or an outbreak throw the line far past the data.
                like_a_count = ~unknown & ((value == 0).any(axis=1, keepdims=True) | (scatter > _WILD))
                scatter = np.where(like_a_count, 0.0, scatter)
    return Line(joins, coefficients, fitted, residual, weight, np.where(unknown, 0.0, sampling), found)


def straightened(seen: Observed) -> Floats:
    """The values on the scale where the segments are straight. A rate gets half a death more."""
    if not seen.log:
        return seen.value
    least = np.where(seen.value > 0, seen.value, np.inf).min(axis=1, keepdims=True)
    guess = np.where((seen.value == 0).any(axis=1, keepdims=True), np.nan_to_num(least, posinf=1.0), 0.0)
    return np.log(seen.value + np.where(seen.noise > 0, seen.noise, guess) / 2)


def _log_linear(
    x: Floats, value: Floats, noise: Floats, scatter: Floats, start: Floats, wanted: Mask
) -> tuple[Floats, Mask]:
    """Newton's method for a mean `m` whose variance is `noise * m + scatter * m**2`; and where it settled."""
    coefficients, going, found = start.copy(), np.flatnonzero(wanted), wanted & (value > 0).any(axis=1)
    for _ in range(_STEPS):
        own, y, first, second = x[going], value[going], noise[going], scatter[going]
        mean = np.exp(times(own, coefficients[going]))
        spread = first + second * mean
        score = turned(own) @ ((y - mean) / spread)[..., None]
        step = solved(own, mean * (first + second * y) / spread**2, score)[..., 0]
        size = np.abs(times(own, step)).max(axis=1)
        coefficients[going] += step / np.maximum(size, 1.0)[:, None]
        going = going[~(size < _SETTLED)]
        if not len(going):
            break
    found[going] = False
    return coefficients, found
