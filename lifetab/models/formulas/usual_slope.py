"""Kannisto's law with a usual slope, for populations whose deaths are too few to show their own."""

import numpy as np

from lifetab.core import Floats, Mask
from lifetab.models.formulas.hints import Hints
from lifetab.models.formulas.law import Law, Values
from lifetab.models.formulas.laws import LAWS

_USUAL, _SPREAD = 0.11, 0.02  # Kannisto's `b`, and its standard deviation among populations
USUAL_AND_STEEPER = (_USUAL, _USUAL + _SPREAD)
FEW_DEATHS = 500  # with more than this at the fitted ages, it is not chance that spoils a fit
RULED_OUT = 16  # a deviance that is higher by so much, four standard deviations, rules the usual slope out
JUDGED_AT = np.array([80.0, 85.0, 90.0])  # the bounds of the two intervals whose rates show a law's slope
_PLAUSIBLE = (0.04, 0.2)  # the slope of the logarithm of those rates


def _start(hints: Hints) -> list[Values]:
    years = hints.weight / hints.rate
    return [{"a": hints.weight.sum(axis=1) / (years * np.exp(_USUAL * hints.middle)).sum(axis=1)}]


LAW = Law(_start, hazard=LAWS["kannisto"].hazard, constants={"b": _USUAL})


def is_plausible(mx: Floats) -> Mask:
    """Whether the rates of the two intervals in `JUDGED_AT` rise as a human population's may."""
    slope = np.log(mx[:, 1] / mx[:, 0]) / (JUDGED_AT[1] - JUDGED_AT[0])
    return (slope >= _PLAUSIBLE[0]) & (slope <= _PLAUSIBLE[1])
