"""The laws of mortality that `fit()` knows by name. Each is a formula and a way to start."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy import exp, log

from lifetab.core import Floats
from lifetab.models.formulas.hints import Hints
from lifetab.models.formulas.law import Law, Values


def _line(hints: Hints, **others: Floats | float) -> Values:
    return dict(zip("ab", hints.gompertz, strict=True)) | others


def _weibull_start(hints: Hints) -> list[Values]:
    level, slope = hints.regress([1 + 0 * hints.middle, log(hints.middle)], log(hints.rate), hints.middle > 0)
    shape = np.clip(slope + 1, 0.2, 20)
    return [{"shape": shape, "scale": exp((log(shape) - level) / shape)}]


def _martinelle(x: Floats, m: Floats, c_share: Floats, alpha: float, k: float, x0: float) -> Floats:
    """Martinelle (1987), equation 2.4, with his c as `c_share * m` and his eta as the rest of `m`."""
    eta = m * (1 - c_share)
    return (m * c_share + eta / (1 + eta * alpha**2 * (exp(k * x) - exp(k * x0)) / k)) * exp(k * x)


def _wittstein_start(hints: Hints) -> list[Values]:
    minus_log_q = -log(-np.expm1(-hints.rate))
    starts: list[Values] = []
    for beyond in (5, 25):
        last = hints.middle[-1] + beyond
        terms = [1 + 0 * hints.middle, log(last - hints.middle + 0.5)]
        level, power = hints.regress(terms, log(minus_log_q), hints.middle > 0)
        starts.append({"log_a": exp(level), "n": np.clip(power, 0.1, 3), "M": last})
    return starts


def _heligman_pollard(x: Floats, **p: Floats) -> Floats:
    hump = p["D"] * exp(-p["E"] * log(x / p["F"]) ** 2)
    return 1 / (1 + 1 / (p["A"] ** ((x + p["B"]) ** p["C"]) + hump + p["G"] * p["H"] ** x))


def _heligman_pollard_start(hints: Hints) -> list[Values]:
    a, b = hints.gompertz
    child = {"A": hints.infant / 12, "B": 0.02, "C": 0.11}
    return [
        child | {"D": 2 * hints.floor, "E": e, "F": f, "G": a, "H": exp(b)} for e, f in ((10, 21), (2, 35))
    ]


def _three_parts(hints: Hints, **middle: Floats | float) -> Values:
    return {"a1": 2 * hints.infant, "b1": 2.0, **middle, "a3": hints.gompertz[0], "b3": hints.gompertz[1]}


def hannerz_logit(x: Floats, a0: Floats, a1: Floats, a2: Floats, a3: Floats, c: Floats) -> Floats:
    """Hannerz (2001), equation 10: the log-odds of having died by age `x`."""
    return a0 - a1 / x + a2 * x**2 / 2 + a3 * exp(c * x) / c


def hannerz_male(
    x: Floats, alpha: Floats, a0: Floats, a1: Floats, a4: Floats, a5: Floats, **shared: Floats
) -> Floats:
    """Hannerz's (2001) equation 13: a mixture of natural deaths and those of the "manhood trial"."""
    natural, trial = (np.logaddexp(0, hannerz_logit(x, *own, **shared)) for own in ((a0, a1), (a4, a5)))
    return -np.logaddexp(log(alpha) - natural, np.log1p(-alpha) - trial)


def _hannerz_start(hints: Hints, c: float) -> Values:
    end = hints.age + hints.n
    terms = [1 + 0 * end, -1 / end, end**2 / 2, exp(c * end) / c]
    a0, a1, a2, a3 = hints.regress(
        terms, hints.logit_dead, end <= max(95, end[min(5, len(end) - 1)]), weighted=False
    )
    a1, a2, a3 = np.clip(a1, 0.1, 1), np.maximum(a2, 1e-4), np.maximum(a3, 0.01 * exp(-80 * c))
    return {"a0": a0, "a1": a1, "a2": a2, "a3": a3, "c": c}


def _hannerz_male_start(hints: Hints) -> list[Values]:
    trials = ((0.99, 6.0, 150.0), (0.995, 15.0, 300.0), (0.97, 2.0, 100.0))
    return [{"alpha": alpha, **_hannerz_start(hints, 0.1), "a4": a4, "a5": a5} for alpha, a4, a5 in trials]


def _gabriel_start(hints: Hints) -> list[Values]:
    end = (hints.age + hints.n) / 100
    cubic = hints.regress(
        [end**power for power in range(4)], -hints.logit_dead, np.isfinite(end), weighted=False
    )
    line = hints.regress([end**0, end], -hints.logit_dead, np.isfinite(end), weighted=False)
    return [{f"b{i}": value for i, value in enumerate(start)} for start in (cubic, [*line, 0, 0])]


_HUMP_AGES = (10, 70)  # where there is no hump, a free one drifts off for ever to mimic a straight line
_SLOPE = {"b": 0.02}  # typical sizes, which only scale the optimizer's steps
_HANNERZ_REAL = {"a0": 1.0, "a2": 2e-4}

_LAWS = {
    "exponential": Law(lambda h: [{"a": h.crude}], hazard=lambda x, a: a + 0 * x),
    "weibull": Law(_weibull_start, cumulative=lambda x, shape, scale: (x / scale) ** shape),
    "gompertz": Law(lambda h: [_line(h)], hazard=lambda x, a, b: a * exp(b * x), real=_SLOPE),
    "makeham": Law(
        lambda h: [_line(h, c=h.floor / 2)], hazard=lambda x, a, b, c: a * exp(b * x) + c, real=_SLOPE
    ),
    "kannisto": Law(lambda h: [_line(h)], hazard=lambda x, a, b: 1 / (1 + exp(-b * x) / a), real=_SLOPE),
    "beard": Law(
        lambda h: [_line(h, k=0.5)], hazard=lambda x, a, b, k: 1 / (k + exp(-b * x) / a), real=_SLOPE
    ),
    "perks": Law(
        lambda h: [_line(h, c=h.floor / 4, d=h.gompertz[0] / 2)],
        hazard=lambda x, a, b, c, d: (c + a * exp(b * x)) / (1 + d * exp(b * x)),
        real=_SLOPE,
    ),
    "generalized-perks": Law(  # Martinelle (1987), equation 2.3
        lambda h: [
            {"A": h.floor / 4, "B": (a := h.gompertz[0]) * 0.75, "D": a, "c": a / 4, "k": h.gompertz[1]}
        ],
        hazard=lambda x, A, B, D, c, k: (A + B * exp(k * x)) / (1 + D * exp(k * x)) + c * exp(k * x),
        real={"k": 0.02},
    ),
    "martinelle": Law(
        lambda h: [{"m": h.gompertz[0] * exp(85.5 * (h.gompertz[1] - 0.12)), "c_share": 0.25}],
        hazard=_martinelle,
        real={"c_share": 0.25},
        constants={"alpha": 0.5, "k": 0.12, "x0": 85.5},
    ),
    "wittstein": Law(
        _wittstein_start,
        qx=lambda x, log_a, n, M: exp(-log_a * np.maximum(M - x, 0) ** n),
        bounds={"M": (0, 200)},
    ),
    "siler": Law(
        lambda h: [_three_parts(h, a2=h.floor / 2)],
        hazard=lambda x, a1, b1, a2, a3, b3: a1 * exp(-b1 * x) + a2 + a3 * exp(b3 * x),
        real={"b3": 0.02},
    ),
    "thiele": Law(
        lambda h: [_three_parts(h, a2=2 * h.floor, b2=b2, c=c) for b2, c in ((0.03, 22), (0.004, 35))],
        hazard=lambda x, a1, b1, a2, b2, c, a3, b3: (
            a1 * exp(-b1 * x) + a2 * exp(-b2 * (x - c) ** 2 / 2) + a3 * exp(b3 * x)
        ),
        real={"b3": 0.02},
        bounds={"c": _HUMP_AGES},
    ),
    "heligman-pollard": Law(
        _heligman_pollard_start, qx=_heligman_pollard, bounds={"A": (0, 1), "F": _HUMP_AGES}, real={"H": 0.02}
    ),
    "hannerz-female": Law(
        lambda h: [_hannerz_start(h, c) for c in (0.08, 0.12)],
        cumulative=lambda x, **p: np.logaddexp(0, hannerz_logit(x, **p)),
        real=_HANNERZ_REAL | {"c": 0.02},
    ),
    "hannerz-male": Law(
        _hannerz_male_start,
        cumulative=hannerz_male,
        real=_HANNERZ_REAL | {"a4": 2.0, "c": 0.02},
        bounds={"alpha": (0, 1)},
    ),
    "gabriel": Law(  # the logit of survival is a cubic in age / 100
        _gabriel_start,
        cumulative=lambda x, b0, b1, b2, b3: np.logaddexp(
            0, -(b0 + x / 100 * (b1 + x / 100 * (b2 + x / 100 * b3)))
        ),
        real={"b0": 10.0, "b1": 40.0, "b2": 60.0, "b3": 30.0},
    ),
}
LAWS = {name: replace(law, name=name) for name, law in _LAWS.items()}


def _martinelle_as_perks(m: Floats, c_share: Floats, alpha: Floats, k: Floats, x0: Floats) -> Values:
    """Martinelle's (1987) equation 2.4 in the parameters of 2.3; no start if one is negative there."""
    eta = m * (1 - c_share)
    B = eta / (1 - eta * alpha**2 * exp(k * x0) / k)
    return {"A": 0.0, "B": B, "D": B * alpha**2 / k, "c": m * c_share, "k": k}


# For a law, those that it contains, each with the way to write its parameters as the larger law's.
# Parameters that are left out have no effect there.
_NESTED: dict[str, dict[str, Callable[..., Values]]] = {
    "makeham": {"gompertz": lambda a, b: {"a": a, "b": b, "c": 0.0}},
    "beard": {
        "gompertz": lambda a, b: {"a": a, "b": b, "k": 0.0},
        "kannisto": lambda a, b: {"a": a, "b": b, "k": 1.0},
    },
    "perks": {
        "makeham": lambda a, b, c: {"a": a, "b": b, "c": c, "d": 0.0},
        "beard": lambda a, b, k: {"a": a, "b": b, "c": 0.0, "d": k * a},
    },
    "generalized-perks": {
        "perks": lambda a, b, c, d: {"A": c, "B": a, "D": d, "c": 0.0, "k": b},
        "martinelle": _martinelle_as_perks,
    },
    "siler": {"makeham": lambda a, b, c: {"a1": 0.0, "a2": c, "a3": a, "b3": b}},
    "thiele": {"siler": lambda **siler: siler | {"b2": 0.0}},
    "hannerz-male": {"hannerz-female": lambda **female: female | {"alpha": 1.0}},
}


def nested_in(law: Law) -> dict[str, Callable[..., Values]]:
    """The laws that this one contains, by name. A law of the user's contains none, whatever its name."""
    return _NESTED.get(law.name, {}) if LAWS.get(law.name) is law else {}
