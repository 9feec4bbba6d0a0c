"""The distribution of frailty behind Martinelle's law (Martinelle 1987, section 2 and appendix A)."""

from typing import NamedTuple

import numpy as np

from lifetab.core import Floats, Mask
from lifetab.models.formulas.law import Parameters, Values
from lifetab.models.formulas.optimize import jacobian


class Frailty(NamedTuple):
    """A shifted gamma distribution, by population and age."""

    frailty_mean: Floats
    frailty_floor: Floats
    frailty_sd: Floats


def among_survivors(parameters: Parameters, age: Floats, values: Values) -> Frailty:
    """The frail die first, so the mean falls with age. The floor and the shape stay (equation A1.5)."""
    assert parameters.law.hazard
    mean = parameters.law.hazard(age, **values) / np.exp(values["k"] * age)  # equation A1.2
    floor = values["m"] * values["c_share"] + 0 * mean
    # Where the floor is the mean, everyone is alike, and rounding must not make the difference negative.
    above = np.where(values["c_share"] == 1, 0.0, mean - floor)
    return Frailty(mean, floor, np.abs(values["alpha"]) * above)


def frailty_with_errors(
    parameters: Parameters, age: Floats, theta: Floats, covariance: Floats
) -> tuple[Frailty, Frailty, Mask]:
    """The distributions and their standard errors, which are NaN where there is none; and where that is."""

    def stacked(moved: Floats) -> Floats:
        parts = among_survivors(parameters, age, parameters.values(moved))
        return np.array([np.broadcast_to(part, (len(theta), len(age))) for part in parts])

    values = stacked(theta)
    slopes = jacobian(stacked, theta, values)
    errors = np.sqrt(np.maximum(np.einsum("kpxi,pij,kpxj->kpx", slopes, covariance, slopes), 0.0))
    impossible = np.logical_or.reduce(values < 0)
    values[:, impossible] = errors[:, impossible] = np.nan
    return Frailty(*values), Frailty(*errors), impossible
