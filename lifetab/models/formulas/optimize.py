"""Fit all populations at once: Fisher scoring with Levenberg-Marquardt damping."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from lifetab.core import Floats, Ints, Mask
from lifetab.models.formulas.losses import Loss

# From rows of parameters, and the populations that they are for, to a prediction for each cell.
Predict = Callable[[Floats, Ints], Floats]

_STEPS, _TRIES = 400, 10  # the most steps of a descent, and the most dampings tried for one
_LONGEST_STEP = 3.0  # on the parameters' unbounded scales
_NEGLIGIBLE, _CALM_STEPS = 1e-5, 3  # a fit has converged after so many steps that lower the deviance by less
# A law of few parameters has no flat valleys. It starts all but undamped, and has arrived after one such
# step that gains only this share of a negligible amount.
_FEW_PARAMETERS, _UNDAMPED, _ARRIVED = 2, 1e-5, 0.1
_NUDGE = 1e-5  # the step of a finite difference, on the unbounded scales
# The last steps gain less than the deviance's own rounding, which must not decide whether they are taken.
_ARITHMETIC = 1e-12


class Solution(NamedTuple):
    """Each population's fit. It is NaN where the data cannot determine the parameters."""

    theta: Floats
    fitted: Floats
    covariance: Floats  # of theta
    response: Floats  # of theta to one standard deviation in each cell
    converged: Mask


def jacobian(function: Callable[[Floats], Floats], theta: Floats, value: Floats) -> Floats:
    """The derivatives of `function`, which is `value` at `theta`, on a new last axis."""
    slopes = np.empty((*value.shape, theta.shape[1]))
    for i, nudge in enumerate(np.eye(theta.shape[1]) * _NUDGE):
        slopes[..., i] = (function(theta + nudge) - value) / _NUDGE
    return slopes


def solve(predict: Predict, loss: Loss, starts: Sequence[Floats]) -> Solution:
    """The best fit from any of the starts."""
    theta, _, converged = best_descent(predict, loss, starts)
    return solution(predict, loss, theta, converged)


def best_descent(predict: Predict, loss: Loss, starts: Sequence[Floats]) -> tuple[Floats, Floats, Mask]:
    """For each population the best parameters from any start, their deviance, and whether they settled."""
    count = len(starts[0])
    rows = np.tile(np.arange(count), len(starts))
    theta, converged = descend(predict, loss, np.concatenate(starts), rows)
    deviance = deviance_at(predict, loss, theta, rows)
    best = deviance.reshape(-1, count).argmin(axis=0) * count + np.arange(count)
    return theta[best], deviance[best], converged[best]


def deviance_at(predict: Predict, loss: Loss, theta: Floats, rows: Ints) -> Floats:
    """The deviance of these parameters for the populations `rows`; infinite where it is undefined."""
    deviance = loss.at(rows).deviance(predict(theta, rows))
    return np.where(np.isnan(deviance), np.inf, deviance)


def negligible(loss: Loss, deviance: Floats) -> Floats:
    """A change in the deviance too small to count, beside the scatter of one cell."""
    per_cell = np.nan_to_num(deviance, posinf=0.0) / np.maximum(loss.used.sum(axis=1), 1)
    return _NEGLIGIBLE * np.maximum(per_cell, 1.0 if loss.is_likelihood else 1e-18)


def solution(predict: Predict, loss: Loss, theta: Floats, converged: Mask) -> Solution:
    """The fit at these parameters, with their covariance. One that has no effect there gets no variance."""
    each, free = np.arange(len(theta)), theta.shape[1]
    fitted = predict(theta, each)
    cells = loss.used.sum(axis=1)
    informative = (cells >= max(free, 1)) & (loss.used & (loss.observed != 0)).any(axis=1)
    usable = np.isfinite(loss.deviance(fitted)) & informative
    theta, fitted = (np.where(usable[:, None], values, np.nan) for values in (theta, fitted))

    slopes, weight = _slopes(predict, loss, theta, each, fitted), np.nan_to_num(loss.weight(fitted))
    effective = np.any(slopes, axis=1)
    covariance = _inverse(_information(slopes, weight)) * (effective[:, :, None] & effective[:, None, :])
    if not loss.is_likelihood:
        scale = np.where(cells > free, loss.chi_square(fitted) / (cells - free), np.nan)[:, None]
        covariance, weight = covariance * scale[..., None], weight / scale
    covariance[~usable] = np.nan
    response = np.einsum("pij,pxj->pxi", covariance, slopes * np.sqrt(weight)[..., None])
    steered = effective.any(axis=1) | (free == 0)  # or else it stopped because no parameter has any effect
    return Solution(theta, fitted, covariance, response, converged & usable & steered)


def descend(predict: Predict, whole: Loss, theta: Floats, rows: Ints) -> tuple[Floats, Mask]:
    """The parameters that a descent from `theta` reaches for the populations `rows`, and which settled."""
    theta, fitted = theta.copy(), predict(theta, rows)
    few = theta.shape[1] <= _FEW_PARAMETERS
    damping, calm = np.full(len(theta), _UNDAMPED if few else 1e-3), np.zeros(len(theta), dtype=int)
    sizes = np.full_like(theta, 1e-30)  # the most information that each parameter has had
    active = np.flatnonzero(np.isfinite(whole.at(rows).deviance(fitted)))
    for _ in range(_STEPS):
        if not active.size:
            break
        loss, now = whole.at(rows[active]), fitted[active]
        slopes, weight = _slopes(predict, loss, theta[active], rows[active], now), loss.weight(now)
        information = _information(slopes, weight)
        score = np.einsum("pxi,px->pi", slopes, weight * loss.residual(now))
        # Damping by the largest information so far keeps a fading term's parameters from running away.
        sizes[active] = np.fmax(sizes[active] / 2, np.einsum("pii->pi", information))
        before, gained = loss.deviance(now), np.zeros(len(active))
        pending = np.arange(len(active))
        for _ in range(_TRIES):
            which = active[pending]
            step = _step(information[pending], score[pending], sizes[which], damping[which])
            trial = predict(theta[which] + step, rows[which])
            gain = before[pending] - loss.at(pending).deviance(trial, now[pending])
            better = gain >= -_ARITHMETIC * before[pending]
            theta[which[better]] += step[better]
            fitted[which[better]], gained[pending[better]] = trial[better], gain[better]
            damping[which] = np.clip(damping[which] * np.where(better, 1 / 8, 6), 1e-14, 1e8)
            if not (pending := pending[~better]).size:
                break
        calm[active] = np.where(gained <= negligible(loss, before), calm[active] + 1, 0)
        if few:
            arrived = (gained <= _ARRIVED * negligible(loss, before)) & (damping[active] < _UNDAMPED)
            calm[active[arrived]] = _CALM_STEPS
        active = active[calm[active] < _CALM_STEPS]
    return theta, calm >= _CALM_STEPS


def _slopes(predict: Predict, loss: Loss, theta: Floats, rows: Ints, fitted: Floats) -> Floats:
    slopes = jacobian(lambda moved: predict(moved, rows), theta, fitted)
    return np.where(loss.used[..., None] & np.isfinite(slopes), slopes, 0.0)


def _information(slopes: Floats, weight: Floats) -> Floats:
    return np.nan_to_num(slopes.transpose(0, 2, 1) @ (slopes * weight[..., None]), posinf=0, neginf=0)


def _step(information: Floats, score: Floats, sizes: Floats, damping: Floats) -> Floats:
    root = np.sqrt(sizes)
    matrix = information / (root[:, :, None] * root[:, None, :]) + (damping[:, None, None] + 1e-13) * np.eye(
        root.shape[1]
    )
    step = np.linalg.solve(matrix, np.nan_to_num(score / root)[..., None])[..., 0] / root
    return step / np.maximum(np.abs(step).max(axis=1, keepdims=True, initial=0) / _LONGEST_STEP, 1)


def _inverse(information: Floats) -> Floats:
    """Invert the information. A direction that the data do not determine gets a very large variance."""
    root = np.sqrt(np.maximum(np.einsum("pii->pi", information), 1e-100))
    scale = root[:, :, None] * root[:, None, :]
    values, vectors = np.linalg.eigh(information / scale)
    return (vectors / np.maximum(values, 1e-13)[:, None, :]) @ vectors.transpose(0, 2, 1) / scale
