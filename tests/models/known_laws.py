"""Each law written out again, with usual parameters, and its life table by brute force."""

import numpy as np
from scipy.special import expit

from tests.helpers import counts

exp, log = np.exp, np.log


def yearly(qx):
    return lambda x, **p: -log(1 - qx(np.floor(x), **p))


def from_survival(lx):
    return lambda x, **p: (log(lx(x - 1e-5, **p)) - log(lx(x + 1e-5, **p))) / 2e-5


def logit(x, a0, a1, a2, a3, c):
    return a0 - a1 / x + a2 * x**2 / 2 + a3 / c * exp(c * x)


def men(x, alpha, a0, a1, a4, a5, **shared):
    return alpha * expit(-logit(x, a0, a1, **shared)) + (1 - alpha) * expit(-logit(x, a4, a5, **shared))


def heligman_pollard(x, A, B, C, D, E, F, G, H):
    odds = A ** ((x + B) ** C) + D * exp(-E * (log(np.maximum(x, 1e-9)) - log(F)) ** 2) + G * H**x
    return odds / (1 + odds)


def martinelle(x, m, c_share):
    eta = m - m * c_share
    return (m * c_share + eta / (1 + eta * 0.25 * (exp(0.12 * x) - exp(0.12 * 85.5)) / 0.12)) * exp(0.12 * x)


# name: the force of mortality, its parameters, and the ages to which it is usually fitted
LAWS = {
    "exponential": (lambda x, a: a + 0 * x, {"a": 0.03}, (0, 100)),
    "weibull": (
        lambda x, shape, scale: shape / scale * (x / scale) ** (shape - 1),
        {"shape": 7, "scale": 82},
        (40, 100),
    ),
    "gompertz": (lambda x, a, b: a * exp(b * x), {"a": 3e-5, "b": 0.1}, (40, 100)),
    "makeham": (lambda x, a, b, c: c + a * exp(b * x), {"a": 2e-5, "b": 0.1, "c": 8e-4}, (20, 100)),
    "kannisto": (lambda x, a, b: expit(log(a) + b * x), {"a": 4e-6, "b": 0.12}, (80, 110)),
    "beard": (
        lambda x, a, b, k: a * exp(b * x) / (1 + k * a * exp(b * x)),
        {"a": 1e-5, "b": 0.11, "k": 0.8},
        (50, 110),
    ),
    "perks": (
        lambda x, a, b, c, d: (c + a * exp(b * x)) / (1 + d * exp(b * x)),
        {"a": 1e-5, "b": 0.11, "c": 5e-4, "d": 1e-5},
        (25, 110),
    ),
    "generalized-perks": (
        lambda x, A, B, D, c, k: (A + B * exp(k * x)) / (1 + D * exp(k * x)) + c * exp(k * x),
        {"A": 5e-4, "B": 4e-6, "D": 8e-6, "c": 1e-6, "k": 0.12},
        (25, 110),
    ),
    "martinelle": (martinelle, {"m": 5.6e-6, "c_share": 0.23}, (85, 108)),
    "wittstein": (
        yearly(lambda x, log_a, n, M: exp(-log_a * (M - x) ** n)),
        {"log_a": 0.188, "n": 0.773, "M": 105},
        (80, 102),
    ),
    "siler": (
        lambda x, a1, b1, a2, a3, b3: a1 * exp(-b1 * x) + a2 + a3 * exp(b3 * x),
        {"a1": 0.04, "b1": 2.5, "a2": 4e-4, "a3": 3e-5, "b3": 0.098},
        (0, 100),
    ),
    "thiele": (
        lambda x, a1, b1, a2, b2, c, a3, b3: (
            a1 * exp(-b1 * x) + a2 * exp(-b2 * (x - c) ** 2 / 2) + a3 * exp(b3 * x)
        ),
        {"a1": 0.03, "b1": 1.5, "a2": 1e-3, "b2": 0.04, "c": 22, "a3": 6e-5, "b3": 0.09},
        (0, 100),
    ),
    "heligman-pollard": (
        yearly(heligman_pollard),
        {"A": 0.0016, "B": 0.0011, "C": 0.11, "D": 0.0016, "E": 16, "F": 20, "G": 5e-5, "H": 1.107},
        (0, 100),
    ),
    "hannerz-female": (
        from_survival(lambda x, **p: expit(-logit(x, **p))),
        {"a0": -4.7, "a1": 0.35, "a2": 1.1e-3, "a3": 1.5e-6, "c": 0.125},
        (0, 100),
    ),
    "hannerz-male": (
        from_survival(men),
        {"alpha": 0.99, "a0": -4.5, "a1": 0.35, "a2": 1.3e-3, "a3": 2e-5, "c": 0.095, "a4": 6, "a5": 150},
        (0, 100),
    ),
    "gabriel": (
        from_survival(lambda x, b0, b1, b2, b3: expit(np.polyval([b3, b2, b1, b0], x / 100))),
        {"b0": 5.532, "b1": -21.654, "b2": 41.593, "b3": -29.943},
        (40, 95),
    ),
}


def stationary(name, births=1e6, **changes):
    """Deaths and person-years by single year, with a closed last interval."""
    force, parameters, (first, last) = LAWS[name]
    steps = 400
    hazard = force(first + (np.arange((last - first) * steps) + 0.5) / steps, **parameters | changes) / steps
    alive = births * exp(-np.append(0, np.cumsum(hazard)))
    years = (alive[:-1] + alive[1:]).reshape(-1, steps).sum(axis=1) / (2 * steps)
    return counts(range(first, last), -np.diff(alive[::steps]), years, n=1)
