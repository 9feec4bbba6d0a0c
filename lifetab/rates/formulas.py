"""Adjusted rates and mortality indices (Chiang 1978, chapters 2 and 3).

Each is a weighted sum of the deaths by age, so they share their standard errors and limits.
"""

from typing import NamedTuple

import numpy as np

from lifetab.core import Floats, Interval, Ints, Limits, Mask, limits, tail

INTERVALS = ("gamma", "tiwari", "dobson", "chiang")
_BYAR_FROM = 10  # below this many deaths his approximation yields to the exact limits


class Weights(NamedTuple):
    """What one death adds to an estimate, row by row; zero outside its ages."""

    per_death: Floats
    groups: Mask  # one row of each age group that has a weight of its own

    def times(self, factor: float | Floats) -> "Weights":
        return self._replace(per_death=self.per_death * factor)


def direct_weights(age: Floats, group: Ints, weight: Floats, population: Floats) -> tuple[Weights, Mask]:
    """Weights for a mean of group rates. Row `i` is in `group[i]`, or in none for -1; `weight` is by group.

    Old ages with nobody in them are pooled with those below, and the mask says which rows that touched.
    An empty group at a younger age has no rate, and makes the weights NaN.
    """
    inside = group >= 0
    heads = np.flatnonzero(inside & (np.diff(group, prepend=-1) != 0))
    people = np.add.reduceat(population if inside.all() else np.where(inside, population, 0.0), heads, axis=1)
    weight = np.broadcast_to(weight, people.shape)
    pooled = np.zeros(people.shape, dtype=bool)
    thin = ((people == 0) & (weight > 0) & (age[heads] >= tail.OLD_AGE)).any(axis=1)
    if thin.any():
        pooled[thin] = tail.pool_counts(age[heads], np.ones_like(people[thin]), people[thin])[0]
        weight, people = tail.pooled_total(weight, pooled), tail.pooled_total(people, pooled)
    per_death = np.where(weight == 0, 0.0, np.where(people > 0, weight / people, np.nan))
    groups = np.isin(np.arange(len(age)), heads)
    return Weights(np.where(inside, per_death[:, group], 0.0), groups), pooled[:, group] & inside


def weighted_sum(weights: Weights, deaths: Floats) -> Floats:
    """The adjusted rate or index of each population: its deaths times their weights."""
    return (weights.per_death * deaths).sum(axis=1)


def weighted_interval(
    weights: Weights, deaths: Floats, level: float, method: str, spared: Floats | None
) -> Interval:
    """The interval of a weighted sum of deaths, by one of the `INTERVALS`.

    `spared`, one minus the probability of dying, makes the variance binomial (Chiang 1978, equation 6.4).
    """
    w = weights.per_death
    value = weighted_sum(weights, deaths)
    variance = (w**2 * deaths * (1.0 if spared is None else spared)).sum(axis=1)
    largest = w.max(axis=1)
    if method == "gamma":  # Fay and Feuer (1997)
        lower, upper = _gamma(value, variance, largest, largest**2, level)
    elif method == "tiwari":  # Tiwari, Clegg and Zou (2006)
        typical = w[:, weights.groups]
        lower, upper = _gamma(value, variance, typical.mean(axis=1), (typical**2).mean(axis=1), level)
    else:
        count = np.where(w > 0, deaths, 0.0).sum(axis=1)
        if method == "dobson":  # Dobson, Kuulasmaa, Eberle and Scherer (1991)
            lower, upper = (
                value + np.sqrt(variance / count) * (end - count) for end in byar_or_exact(count, level)
            )
        else:
            lower, upper = limits.normal(value, np.sqrt(variance), level)
        none = count == 0
        lower = np.where(none, 0.0 * value, np.maximum(lower, 0.0))
        upper = np.where(none, limits.upper_limit_of_zero(level) * largest, upper)
    return Interval(np.sqrt(variance), lower, upper)


def ratio_interval(
    observed: Floats, expected: Floats, level: float, method: str, variance: Floats
) -> Interval:
    """The interval of observed over expected deaths, where the observed have this `variance`."""
    se = np.sqrt(variance)
    lower, upper = (byar_or_exact if method == "dobson" else limits.poisson)(observed, level)
    if method == "chiang":
        lower, symmetric = limits.normal(observed, se, level, 0.0)
        upper = np.where(observed == 0, upper, symmetric)
    return Interval(se / expected, lower / expected, upper / expected)


def byar_or_exact(count: Floats, level: float) -> Limits:
    """Byar's limits for a Poisson count, and the exact ones where it is small."""
    lower, upper = limits.byar(count, level)
    few = count < _BYAR_FROM
    lower[few], upper[few] = limits.poisson(count[few], level)
    return lower, upper


def _gamma(value: Floats, variance: Floats, extra: Floats, extra_variance: Floats, level: float) -> Limits:
    """Gamma quantiles with the estimate's mean and variance; for the upper one, after one more death."""
    area = limits.tail_area(level)
    mean, spread = value + extra, variance + extra_variance
    lower = limits.gamma_quantile(value**2 / variance, area) * variance / value
    return np.where(value == 0, 0.0, lower), limits.gamma_quantile(mean**2 / spread, 1 - area) * spread / mean
