"""The odds ratio at which as many deaths are expected as were counted (Hannerz 2001, section 2)."""

import numpy as np

from lifetab.core import Floats, Mask
from lifetab.models.formulas.grid import Grid
from lifetab.models.formulas.law import Values
from lifetab.models.formulas.losses import Loss
from lifetab.models.formulas.optimize import Predict, Solution, jacobian
from lifetab.models.formulas.relations import force_ratio

_WIDEST = 20.0  # the logarithm of the ratio is sought between minus this and this
_HALVINGS = 48  # of that range, which leave it thirteen decimals wide


def rates_at_midpoints(grid: Grid, values: Values) -> Floats:
    """The standard's rates, each times the ratio of the forces in the middle of its interval.

    An open interval has no middle, and takes the relation's rate over all of it.
    """
    edges = values["standard"][:, [*2 * grid.heads, -1]]
    ratio = force_ratio((edges[:, :-1] + edges[:, 1:]) / 2, values["odds_ratio"])
    rates = ratio * grid.rates({**values, "odds_ratio": 1.0}).mx
    return np.where(np.isinf(grid.n), grid.rates(values).mx, rates) if np.isinf(grid.n[-1]) else rates


def solve(predict: Predict, loss: Loss) -> tuple[Solution, Mask]:
    """The one parameter, with which the deaths rise; and the populations with more than it can give.

    The estimate moves with the total alone, so its error is the total's over the slope of the expected total.
    """
    each = np.arange(len(loss.size))

    def deaths(rates: Floats) -> Floats:
        return np.where(loss.used, loss.size * rates, 0.0).sum(axis=1, keepdims=True)

    def expected(theta: Floats) -> Floats:
        return deaths(predict(theta, each))

    observed = deaths(loss.observed)
    theta = np.zeros_like(observed)
    too_many = expected(theta + _WIDEST) < observed
    found = ~too_many & (expected(theta - _WIDEST) < observed)
    for halving in range(1, _HALVINGS + 1):
        theta += np.where(expected(theta) < observed, _WIDEST, -_WIDEST) / 2**halving
    theta[~found] = np.nan
    fitted = np.where(found, predict(theta, each), np.nan)
    spread = np.where(loss.used, loss.size / np.sqrt(loss.weight(fitted)), 0.0)  # of each cell's deaths
    response = spread[..., None] / jacobian(expected, theta, observed)
    covariance = (response**2).sum(axis=1, keepdims=True)
    return Solution(theta, fitted, covariance, response, found[:, 0]), too_many[:, 0]
