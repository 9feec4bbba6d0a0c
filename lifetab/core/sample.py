"""The sampling model: how far chance moves each row's rate (Chiang 1978, chapters 3 and 6)."""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from lifetab.core.arrays import Floats, Ints, Mask
from lifetab.core.ax import shapes
from lifetab.core.delta_method import ErrorSource, TableWithVariance
from lifetab.core.identities import Basis
from lifetab.core.tail import pooled_total

# A death would often count most at the ages where nobody happened to die. So limits, but not standard errors,
# allow for so many deaths for each year of age. The figure was chosen by simulating the coverage.
UNSEEN_DEATHS = 0.05


@dataclass(frozen=True)
class Sample:
    """Finished tables with the counts behind them, and the model for those counts."""

    age: Floats
    n: Floats
    mx: Floats
    ax: Floats
    qx: Floats
    lx: Floats
    ex: Floats
    basis: Ints
    deaths: Floats
    population: Floats | None = None
    at_risk: Floats | None = None  # deaths are binomial where this is all there is
    followed_up: bool = False  # then a modelled row lies beyond the study, whose causes say nothing of it
    chiang: bool = False  # the book's binomial variances and symmetric limits
    open_interval: bool = True  # whether the open interval's variance counts

    def of(self, some: slice) -> "Sample":
        """Some of the populations."""
        parts = {field.name: getattr(self, field.name) for field in fields(self)}
        return replace(self, **{name: part[some] for name, part in parts.items() if np.ndim(part) == 2})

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
    def binomial(self) -> Mask:
        """The closed intervals of cohorts. A frame may hold both cohorts and populations."""
        if self.at_risk is None:
            return np.zeros(1, dtype=bool)
        no_person_years = self.population is None or np.isnan(self.population)
        return ~np.isnan(self.at_risk) & ~self.top & ~self.modelled & no_person_years

    @cached_property
    def count(self) -> Floats:
        """The deaths that each row's rate rests on."""
        return pooled_total(self.deaths, self.pooled)

    @cached_property
    def dying_of_trials(self) -> Floats:
        """The deaths that `qx` implies among `at_risk`. In a follow-up study they are not those counted."""
        return self.qx * self.at_risk if self.followed_up and self.at_risk is not None else self.deaths

    @cached_property
    def borrowing(self) -> Mask:
        """The rows that have a model's rate and no deaths to tell its causes by."""
        return self.modelled & (self.deaths == 0) & (self.mx > 0) & (not self.followed_up)

    @cached_property
    def poisson_error(self) -> Floats:
        """The relative error of the count: 0 for a rate of zero, NaN for one that rests on no deaths."""
        error = 1 / np.sqrt(self.count)
        error[self.count == 0] = np.nan
        if self.pooled.any():  # abridging may have moved the pool's deaths to the group below
            error[self.pooled & (self.count == 0)] = 1.0
        error[self.mx == 0] = 0.0
        error[self.modelled] = np.nan  # a model's rate is not as uncertain as its row's deaths
        return error

    @cached_property
    def ax_slope(self) -> Floats:
        """The derivative of `ax` by `mx`. The book holds `ax` fixed in closed intervals."""
        slope = shapes.slope(self.age, self.n, self.mx, self.ax)
        return np.where(self.top, slope, 0.0) if self.chiang else slope

    @cached_property
    def qx_slope(self) -> Floats:
        """The derivative of `qx` by `mx`."""
        years = self.qx / self.mx
        np.copyto(years, self.n, where=self.mx == 0)
        slope = self.mx**2  # in place from here, for speed
        slope *= self.ax_slope
        slope += 1
        slope *= years
        slope *= years
        slope /= self.n
        return slope

    @cached_property
    def mx_effect(self) -> Floats:
        """The standard error of each row's `mx`: Poisson, or binomial for a cohort and in Chiang's way."""
        poisson = self.mx * self.poisson_error
        if self.chiang:  # chapter 3, equation 3.8
            return np.where(self.top, poisson * self.open_interval, poisson * np.sqrt(self.px))
        if self.binomial.any():
            return np.where(self.binomial, self.qx_effect / self.qx_slope, poisson)
        return poisson

    @cached_property
    def qx_effect(self) -> Floats:
        """The standard error of each row's `qx`, under the same model."""
        effect = self.qx_slope * self.mx * self.poisson_error
        if self.chiang:  # chapter 6, equation 2.2
            effect = np.where(self.top, effect, self.qx * np.sqrt(self.px) * self.poisson_error)
        if self.at_risk is not None:  # equation 2.7
            effect = np.where(self.binomial, np.sqrt(self.qx * self.px / self.at_risk), effect)
        if np.isinf(self.n[-1]):
            effect[:, -1] = 0.0 * self.qx[:, -1]
        return effect

    @cached_property
    def with_variance(self) -> TableWithVariance:
        """The tables, with the number of deaths as their one source of chance."""
        source = ErrorSource(self.mx_effect, self.qx_effect, self.ax_slope * self.mx_effect, self.pooled)
        exact_ex = None if self.open_interval else self.top
        return TableWithVariance(self.n, self.mx, self.ax, self.qx, self.lx, self.ex, [source], exact_ex)

    @cached_property
    def unseen_effect(self) -> Floats | None:
        """The effect on `qx` of `UNSEEN_DEATHS`, in the rows that have no deaths; None if all have some."""
        none = (self.mx == 0) & ~self.top & ~self.modelled & (not self.chiang)
        if not none.any():
            return None
        per_death = np.minimum(self.n * self.rate_per_death, 1.0)
        return np.where(none & (per_death > 0), per_death * np.sqrt(UNSEEN_DEATHS * self.n), 0.0)

    @cached_property
    def rate_per_death(self) -> Floats:
        """What one more death would add to `mx`; NaN where there are neither deaths nor people to tell."""
        years = np.nan if self.population is None else pooled_total(self.population, self.pooled)
        if self.at_risk is not None:
            years = np.where(self.binomial, self.n * self.at_risk, years)
        return np.where(self.count > 0, self.mx / self.count, 1 / years)


def share_nearby(deaths: Floats, among: Floats, usable: Mask) -> Floats:
    """For each row, the share in the nearest usable rows on its two sides; NaN if there are none."""
    ages = np.arange(deaths.shape[1])
    below = np.maximum.accumulate(np.where(usable, ages, -1), axis=1)
    above = np.minimum.accumulate(np.where(usable, ages, len(ages))[:, ::-1], axis=1)[:, ::-1]

    def on_both_sides(counts: Floats) -> Floats:
        padded = np.column_stack([counts, np.zeros(len(counts))])  # where there is no such row
        return np.take_along_axis(padded, below, axis=1) + np.take_along_axis(padded, above, axis=1)

    part, whole = on_both_sides(deaths), on_both_sides(among)
    share = np.where(whole == 0, 0.0, np.minimum(part / whole, 1.0))
    return np.where(usable.any(axis=1, keepdims=True), share, np.nan)
