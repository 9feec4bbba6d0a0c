"""Which periods a cohort passes through at each age, and for how long."""

from typing import NamedTuple

import numpy as np

from lifetab.core import Floats, Ints

_OLDEST = (
    100  # an open interval is taken to be lived through in half the years that it starts before this age
)


class Diagonals(NamedTuple):
    """For each age, the periods after that of a cohort's first age, and its share of the interval in each."""

    lags: Ints  # by age and period
    weights: Floats

    @classmethod
    def of(cls, age: Floats, n: Floats, step: float) -> "Diagonals":
        """A cohort is born over one period of `step` years, and so takes longer than `n` to pass an age.

        In single years that gives the mean of two neighbouring diagonals.
        """
        start = (age - age[0])[:, None]
        width = np.where(np.isinf(n), np.maximum((_OLDEST - age) // 2, 1), n)[:, None]
        first = np.floor(start / step + 1e-9).astype(int)
        lags = first + np.arange(int(np.ceil(width.max() / step)) + 2)

        def passed(time: Floats) -> Floats:
            """The share of the cohort's years in the interval that are lived before this time."""
            ramps = (np.maximum(time - start - lag, 0) ** 2 for lag in (0, step, width, step + width))
            return sum(sign * ramp for sign, ramp in zip((1, -1, -1, 1), ramps, strict=True)) / (
                2 * step * width
            )

        weights = passed((lags + 1.0) * step) - passed(lags * 1.0 * step)
        return cls(lags, np.where(weights > 1e-9, weights, 0.0))

    def along(self, values: Floats, cohorts: Ints, power: int = 1) -> Floats:
        """For the cohorts of some periods, the weighted means of `values` by series, period and age.

        They are NaN where a cohort goes beyond the periods. A `power` of 2 is for variances.
        """
        padded = np.pad(values, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan)
        total = np.zeros((len(values), len(cohorts), len(self.lags)))
        for lag, weight in zip(self.lags.T, self.weights.T, strict=True):
            ages = np.flatnonzero(weight)
            periods = np.minimum(cohorts[:, None] + lag[ages], values.shape[1])
            total[..., ages] += weight[ages] ** power * padded[:, periods, ages]
        return total
