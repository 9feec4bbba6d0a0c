"""How chance in each interval's deaths moves a life table (Chiang 1978, chapters 3 and 6).

Every error comes from the delta method. An *effect* is the change in a quantity when one row's
deaths rise by one standard deviation. Rows are independent, so their effects add in squares;
the pooled rows rest on one count, so theirs are added first.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lifetab.core import shapes
from lifetab.core.arrays import Floats, Ints, Mask, from_above, from_below
from lifetab.core.kernel import Basis
from lifetab.core.tail import pooled_total


@dataclass(frozen=True)
class Sample:
    """Finished tables with the counts behind them, and the model for those counts."""

    n: Floats
    mx: Floats
    ax: Floats
    qx: Floats
    lx: Floats
    ex: Floats
    basis: Ints
    deaths: Floats
    population: Floats | None = None
    at_risk: Floats | None = None  # if given, deaths are binomial
    chiang: bool = False  # the book's binomial variances and symmetric limits
    open_interval: bool = True  # whether the open interval's variance counts

    @cached_property
    def px(self) -> Floats:
        return 1 - self.qx

    @cached_property
    def pooled(self) -> Mask:
        return self.basis == Basis.POOLED.value

    @cached_property
    def modelled(self) -> Mask:
        return self.basis == Basis.MODEL.value

    @cached_property
    def top(self) -> Mask:
        """The open interval, with the rows pooled into it."""
        return self.pooled | np.isinf(self.n)

    @cached_property
    def count(self) -> Floats:
        """The deaths that each row's rate rests on."""
        return pooled_total(self.deaths, self.pooled)

    @cached_property
    def poisson_error(self) -> Floats:
        """The relative error of the count: 0 for a rate of zero, NaN for a rate with no deaths behind it."""
        error = np.where(self.count > 0, 1 / np.sqrt(self.count), np.nan)
        error[(self.mx == 0) | self.modelled] = 0.0
        return error

    @cached_property
    def ax_slope(self) -> Floats:
        """The derivative of `ax` by `mx`. The book holds `ax` fixed in closed intervals."""
        slope = shapes.slope(self.n, self.mx, self.ax)
        if self.chiang:
            slope[~self.top] = 0.0
        if np.isinf(self.n[-1]):
            slope[:, -1] = -self.ax[:, -1] / self.mx[:, -1]
        return slope

    @cached_property
    def qx_slope(self) -> Floats:
        """The derivative of `qx` by `mx`."""
        years = np.where(self.mx == 0, self.n, self.qx / self.mx)
        return years**2 / self.n * (1 + self.mx**2 * self.ax_slope)

    @cached_property
    def mx_effect(self) -> Floats:
        poisson = self.mx * self.poisson_error
        if self.chiang:  # chapter 3, equation 3.8
            return np.where(self.top, poisson * self.open_interval, poisson * np.sqrt(self.px))
        if self.at_risk is not None:
            return np.where(self.top, poisson, self.qx_effect / self.qx_slope)
        return poisson

    @cached_property
    def qx_effect(self) -> Floats:
        effect = self.qx_slope * self.mx * self.poisson_error
        if self.chiang or self.at_risk is not None:  # chapter 6, equation 2.2
            effect = np.where(self.top, effect, self.qx * np.sqrt(self.px) * self.poisson_error)
        if np.isinf(self.n[-1]):
            effect[:, -1] = 0.0 * self.qx[:, -1]
        return effect

    @cached_property
    def ex_effect(self) -> Floats:
        """The effect of each row on its own `ex`; equation 4.25, and the shift in `ax`."""
        effect = self.qx * self.ax_slope * self.mx_effect
        effect[:, :-1] -= self.qx_effect[:, :-1] * np.where(
            self.px[:, :-1] == 0,
            self.n[:-1] - self.ax[:, :-1],
            self.n[:-1] - self.ax[:, :-1] + self.ex[:, 1:],
        )
        if np.isfinite(self.n[-1]):
            effect[:, -1] -= self.qx_effect[:, -1] * (self.n[-1] - self.ax[:, -1])
        return effect if self.open_interval else np.where(self.top, 0.0, effect)

    def variance_from_above(self, effect: Floats, px: Floats) -> Floats:
        """The variance of a quantity that feels later rows' effects in proportion to survival (4.27)."""
        if not self.pooled.any():
            return from_above(effect**2, px**2)
        together = from_above(np.where(self.pooled, effect, 0.0), px)
        return from_above(np.where(self.pooled, 0.0, effect**2), px**2) + together**2

    def variance_from_below(self, effect: Floats) -> Floats:
        """The variance of a sum of the earlier rows' effects (3.7)."""
        if not self.pooled.any():
            return from_below(np.add, effect**2, 0.0)
        together = from_below(np.add, np.where(self.pooled, effect, 0.0), 0.0)
        return from_below(np.add, np.where(self.pooled, 0.0, effect**2), 0.0) + together**2
