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
JUDGED_AT = np.arange(75.0, 95, 5)  # the bounds of the three intervals whose rates show a law's slope
_PLAUSIBLE = (0.02, 0.25)  # the slope of the logarithm of those rates


def _start(hints: Hints) -> list[Values]:
    years = hints.weight / hints.rate
    return [{"a": hints.weight.sum(axis=1) / (years * np.exp(_USUAL * hints.middle)).sum(axis=1)}]


LAW = Law(_start, hazard=LAWS["kannisto"].hazard, constants={"b": _USUAL})


def is_plausible(mx: Floats) -> Mask:
    """Whether the rates of the intervals in `JUDGED_AT` rise as a human population's may."""
    slopes = np.diff(np.log(mx), axis=1) / np.diff(JUDGED_AT)[1:]
    # A law that jumps to its highest rate is steep only on the way there, so that is looked for earlier too.
    return (slopes[:, -1] >= _PLAUSIBLE[0]) & ~np.any(slopes > _PLAUSIBLE[1], axis=1)
