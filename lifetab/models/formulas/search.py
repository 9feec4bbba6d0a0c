"""The best fit of a law: from several starts, from the laws inside it, and on the edges of its ranges.

A positive parameter is fitted as its logarithm, so zero lies infinitely far away. A descent toward
it never arrives, and holds back the other parameters on the way. So the edges are tried outright:
on the fitted scale they are plus and minus infinity, where a parameter stays put.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from lifetab.core import Floats, Ints, Mask
from lifetab.models.formulas import optimize
from lifetab.models.formulas.hints import Hints
from lifetab.models.formulas.law import Parameters
from lifetab.models.formulas.laws import LAWS, nested_in
from lifetab.models.formulas.losses import Loss
from lifetab.models.formulas.optimize import Predict, Solution

# A parameter is tried at its edge if moving it there, all else held, costs less than so many times
# the least change in the deviance that counts. For counts that is a deviance of about 1.
_NEAR_AN_EDGE = 1e5
_STEPS_INWARD = np.arange(0.0, 21, 3)  # how far short of its start a parameter is tried off its edge
_TIE = 1e-4  # of that least change: within it, the fit with fewer free parameters wins
_ROUNDS = 3  # of trying every edge, as one parameter at its edge may bring another there


class _Best(NamedTuple):
    """The best parameters so far, by population. The arrays are updated in place."""

    theta: Floats
    deviance: Floats  # infinite where there is no fit
    converged: Mask


def fit(
    parameters: Parameters, predictor: Callable[[Parameters], Predict], loss: Loss, hints: Hints
) -> Solution:
    """Fit a law to each population. `predictor` gives the prediction of this law or of one inside it."""
    best = _search(parameters, predictor, loss, hints)
    return optimize.solution(predictor(parameters), loss, best.theta, best.converged)


def _search(
    parameters: Parameters, predictor: Callable[[Parameters], Predict], loss: Loss, hints: Hints
) -> _Best:
    predict, count = predictor(parameters), len(loss.observed)
    usual = parameters.law.starts(hints)
    starts = [parameters.theta(start, count) for start in usual]
    best = _Best(*optimize.best_descent(predict, loss, starts))
    for name, as_larger in nested_in(parameters.law).items():
        smaller = Parameters(LAWS[name])
        found = smaller.values(_search(smaller, predictor, loss, hints).theta)
        own = {**usual[0], **as_larger(**{name: np.ravel(value) for name, value in found.items()})}
        theta = parameters.theta(own, count)
        as_good = _deviance(predict, loss, theta) < best.deviance + optimize.negligible(loss, best.deviance)
        _descend_and_keep(predict, loss, best, theta[as_good], np.flatnonzero(as_good), _TIE)
    edges = parameters.edges()
    for _ in range(_ROUNDS if edges else 0):
        before = best.deviance.copy()
        _try_edges(predict, loss, best, edges, starts[0])
        if not (best.deviance < before - optimize.negligible(loss, before)).any():
            break
    return best


def _try_edges(
    predict: Predict, loss: Loss, best: _Best, edges: Sequence[tuple[int, float]], start: Floats
) -> None:
    """Put each parameter on an edge where that fits as well, and take it off where that fits better."""
    for i, edge in edges:
        moved = _with(best.theta, i, edge)
        there = _deviance(predict, loss, moved)
        near = np.abs(there - best.deviance) < _NEAR_AN_EDGE * optimize.negligible(loss, best.deviance)
        rows = np.flatnonzero(near & (best.theta[:, i] != edge))
        if rows.size:
            # A parameter of a term that has vanished has no effect anywhere in its range, and so no edge.
            matters = _deviance(predict, loss, _with(moved[rows], i, start[rows, i]), rows) != there[rows]
            _descend_and_keep(predict, loss, best, moved[rows[matters]], rows[matters], _TIE)

        rows = np.flatnonzero(best.theta[:, i] == edge)
        if rows.size:
            trials = [_with(best.theta[rows], i, start[rows, i] + np.sign(edge) * by) for by in _STEPS_INWARD]
            deviances = np.array([_deviance(predict, loss, trial, rows) for trial in trials])
            inward = np.array(trials)[deviances.argmin(axis=0), np.arange(len(rows))]
            better = deviances.min(axis=0) < best.deviance[rows]
            _descend_and_keep(predict, loss, best, inward[better], rows[better], -1)


def _descend_and_keep(
    predict: Predict, loss: Loss, best: _Best, theta: Floats, rows: Ints, slack: float
) -> None:
    """Descend from `theta`, and keep what is worse than the best by less than `slack` negligible amounts."""
    if not rows.size:
        return
    found, converged = optimize.descend(predict, loss, theta, rows)
    deviance = _deviance(predict, loss, found, rows)
    wins = deviance < (best.deviance + slack * optimize.negligible(loss, best.deviance))[rows]
    for kept, new in zip(best, (found, deviance, converged), strict=True):
        kept[rows[wins]] = new[wins]


def _deviance(predict: Predict, loss: Loss, theta: Floats, rows: Ints | None = None) -> Floats:
    return optimize.deviance_at(predict, loss, theta, np.arange(len(theta)) if rows is None else rows)


def _with(theta: Floats, i: int, value: float | Floats) -> Floats:
    changed = theta.copy()
    changed[:, i] = value
    return changed
