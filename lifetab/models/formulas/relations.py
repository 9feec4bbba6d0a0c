"""Relational models: laws whose formula takes `standard`, another table's cumulative hazard at `x`."""

from typing import NamedTuple

import numpy as np

from lifetab.core import Floats, Ints
from lifetab.models.formulas.law import Law, Values
from lifetab.models.formulas.laws import hannerz_logit


def _by_logit(standard: Floats, shift: Floats, slope: Floats | float = 1.0) -> Floats:
    """The cumulative hazard whose log-odds of having died are `shift + slope` times the standard's."""
    logit = standard + np.log(-np.expm1(-standard))
    return np.where(standard == 0, 0.0, np.logaddexp(0, shift + slope * logit))


def force_ratio(standard: Floats, odds_ratio: Floats) -> Floats:
    """The force of mortality over the standard's, under proportional odds (Hannerz 2001, equation 6)."""
    return odds_ratio / (1 + (1 - odds_ratio) * np.expm1(-standard))


RELATIONS = {
    "hazards": Law(
        {"hazard_ratio": 1.0},
        cumulative=lambda x, standard, hazard_ratio: hazard_ratio * standard,
        name="hazards",
    ),
    "odds": Law(
        {"odds_ratio": 1.0},
        cumulative=lambda x, standard, odds_ratio: _by_logit(standard, np.log(odds_ratio)),
        name="odds",
    ),
    "brass": Law(  # his logit is half the log-odds
        {"alpha": 0.0, "beta": 1.0},
        cumulative=lambda x, standard, alpha, beta: _by_logit(standard, 2 * alpha, beta),
        real={"alpha": 0.5},
        name="brass",
    ),
    "hannerz": Law(  # Hannerz (2001), equation 11
        {f"theta{i}": 0.0 for i in range(4)},
        # The shift is level in the first year, where 1/x has no bound, and from age 110.
        cumulative=lambda x, standard, theta0, theta1, theta2, theta3, c: _by_logit(
            standard, hannerz_logit(np.clip(x, 1, 110), theta0, -theta1, theta2, theta3, c)
        ),
        real={"theta0": 1.0, "theta1": 0.5, "theta2": 2e-4, "theta3": 1e-5},
        constants={"c": 0.1},
        name="hannerz",
    ),
}

# Hannerz's regression models, sections 3.3 and 3.4: offsets to his law's parameters, and their sizes.
OFFSETS = {"theta0": ("a0", 1.0), "theta2": ("a2", 2e-4), "theta3": ("a3", 1e-5), "beta": ("alpha", 0.01)}
EACH, COMMON = "each", "common"  # one value per cohort, or one for all; any other offset is zero
REGRESSIONS = {
    "W1": {"theta0": EACH, "theta2": EACH, "theta3": EACH},
    "W2": {"theta0": EACH, "theta2": COMMON, "theta3": COMMON},
    "W3": {"theta0": COMMON, "theta2": COMMON, "theta3": COMMON},
    "W4": {"theta0": EACH},
    "W5": {},
    "M1": {"theta0": EACH, "theta2": EACH, "theta3": EACH, "beta": EACH},
    "M2": {"theta0": EACH, "theta2": COMMON, "theta3": COMMON, "beta": COMMON},
    "M3": {"theta0": COMMON, "theta2": COMMON, "theta3": COMMON, "beta": COMMON},
    "M4": {"theta0": EACH},
    "M5": {"theta0": EACH, "theta2": COMMON, "theta3": COMMON},
    "M6": {"theta0": EACH, "theta3": COMMON},
    "M7": {},
}
FAMILIES = {"W": "hannerz-female", "M": "hannerz-male"}


class Regression(NamedTuple):
    """One of Hannerz's regression models: the law in the cohorts' offsets, and how they share them."""

    law: Law
    places: Ints  # for each cohort and offset, its position among the model's parameters

    @classmethod
    def of(cls, model: str, base: Law, standard: Values, cohorts: int) -> "Regression":
        sharing, formula = REGRESSIONS[model], base.cumulative
        assert formula

        def cumulative(x: Floats, **offsets: Floats) -> Floats:
            moved = {OFFSETS[name][0]: standard[OFFSETS[name][0]] + value for name, value in offsets.items()}
            return formula(x, **{**standard, **moved})

        sizes = {name: abs(standard["a3"]) if name == "theta3" else OFFSETS[name][1] for name in sharing}
        counts = np.array([cohorts if how == EACH else 1 for how in sharing.values()], dtype=int)
        places = np.cumsum(counts) - counts + np.arange(cohorts)[:, None] * (counts > 1)
        return cls(Law(dict.fromkeys(sharing, 0.0), cumulative=cumulative, real=sizes, name=model), places)

    @property
    def size(self) -> int:
        """The number of parameters."""
        return int(self.places.max(initial=-1)) + 1
