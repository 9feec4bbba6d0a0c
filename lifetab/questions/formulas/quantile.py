"""The age to which a given share survives, or at which given years are left, and its limits."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lifetab.core import Curve, Floats, Interval, Limits
from lifetab.core.delta_method import STEP
from lifetab.core.limits import survival
from lifetab.questions.formulas.lifespan import age_with_years_left


class Quantile(NamedTuple):
    """`share` of those alive at `start`, which by default is the first age."""

    start: float | None
    share: float
    level: float

    def age(self, curve: Curve, share: Floats | None = None) -> Floats:
        """The age, for this share or for another in each population."""
        alive = curve.table.lx[:, 0] if self.start is None else curve.alive(np.array([self.start]))[:, 0]
        return curve.age_of(np.where(alive > 0, alive, np.nan) * (self.share if share is None else share))

    def limits(self, curve: Curve, age: Floats, se: Floats) -> Limits:
        """The ages at which the curve passes the limits of survival at this age (Woodruff 1952).

        The age's own error rests on the death rate just there, which a small population hardly shows.
        """
        share = np.full_like(age, self.share)
        years_per_share = (age - self.age(curve, share * (1 + STEP))) / (share * STEP)
        least, most = survival(share, se / years_per_share, self.level)
        return np.minimum(self.age(curve, np.minimum(most, 1 - 1e-12)), age), np.maximum(
            self.age(curve, least), age
        )


class YearsLeft(NamedTuple):
    """The age at which life expectancy falls to `years`."""

    years: float

    def age(self, curve: Curve) -> Floats:
        return age_with_years_left(curve, self.years)

    def limits(self, curve: Curve, ex: Interval) -> Limits:
        """The ages at which the limits of `ex` fall to `years`, or else the table's ends.

        They hold too where `ex` itself does not fall so far before the open interval, and the age is NaN.
        """
        youngest, oldest = (self.age(replace(curve, table=curve.table._replace(ex=end))) for end in ex[1:])
        never = np.where(ex.lower[:, -1] > self.years, curve.age[-1], curve.age[0])
        lower = np.where(np.isnan(youngest) | (ex.lower[:, 0] < self.years), never, youngest)
        upper = np.where(np.isnan(oldest), curve.age[-1] + curve.n[-1], oldest)
        known, age = np.fmax.reduce(ex.upper, axis=1) >= self.years, self.age(curve)
        known &= ~np.isnan(ex.se[:, 0]) | ~np.isnan(youngest + oldest)
        return np.where(known, np.fmin(lower, age), np.nan), np.where(known, np.fmax(upper, age), np.nan)
