"""How much younger the people of the open age group are than those of a stationary population.

A stationary population has people in proportion to the table's `Lx`. In a real one, each year of age
has fewer than that by a further share, which is the rate at which the number of people of that age grows.
"""

from typing import NamedTuple

import numpy as np

from lifetab.core import Floats, Ints

_BAND, _BANDS = 5, 10  # people are compared in bands of at least so many years, so many of them at most
_USUAL_AGES, _USUAL = (65, 85, 95), (0.025, 0.043, 0.065)  # the usual growth above these open ages
_SPREAD = 0.017  # the standard deviation of countries' growth about the usual one
_MOST_TRUST = 0.85  # in a population's own figure, which also shows the chance sizes of two generations
_RISE = 0.01  # falling mortality makes the oldest of the group grow faster than the group as a whole
_EVEN = 0.002  # a growth that differs by about this much from age to age counts as one and the same
_SURELY_UNEVEN = 5  # the mean square of such differences, in those units, from which none of it is stable
_LAST_STEPS, _ROUGHEST = 3, 0.04  # the steps from band to band that show roughness, and the most of it
_RANGE = (-0.03, 0.12)  # of an estimate
_NEWTON_STEPS = 5


class Growth(NamedTuple):
    """The growth within the open group, by population."""

    rate: Floats
    uneven: Floats  # from 0 for the age structure of a stable population to 1 for that of a real one
    rough: (
        Floats  # the standard deviation of the growth over the last bands, where generations differ in size
    )
    by_mx: Floats  # the derivative of `rate` by each row's death rate


def estimate(age: Floats, deaths: Floats, people: Floats, lx: Floats, Lx: Floats) -> Growth:
    """The growth that the age structure shows, drawn toward the usual one. The last interval is open.

    A stable population shows one growth at all ages, and gets that.
    """
    usual = np.interp(age[-1], _USUAL_AGES, _USUAL)
    heads, by_mx = _band_heads(age), np.zeros_like(people)
    if len(heads) < 2:
        return Growth(
            np.full(len(people), usual), np.ones(len(people)), np.full(len(people), _ROUGHEST), by_mx
        )
    width = np.diff(age[heads])
    died, living, stationary = (np.add.reduceat(values, heads, axis=1) for values in (deaths, people, Lx))
    density = living[:, :-1] / stationary[:, :-1]
    mx, half = died[:, -1] / living[:, -1], width[-1] / 2
    own, leaving = _of_open_group(mx, lx[:, -1] * density[:, -1] / living[:, -1], half)

    steps = np.column_stack([-np.diff(np.log(density), axis=1) / ((width[1:] + width[:-1]) / 2), own])
    chance = (died + 1) / living**2  # the variance of a band's death rate, on which its `Lx` rests
    steady, uneven = _steadiness(steps, chance[:, 1:] + chance[:, :-1])

    # The sizes of two small groups say little, since people too come in chance numbers.
    damping = 1 + half * leaving
    noise = (leaving**2 * (1 / living[:, -1] + 1 / living[:, -2]) + chance[:, -1]) / damping**2
    trust = np.where(np.isfinite(own + noise), _MOST_TRUST * _SPREAD**2 / (_SPREAD**2 + noise), 0.0)
    real = usual + np.where(trust > 0, trust * (own + _RISE - usual), 0.0)
    rate = np.clip(uneven * real + (1 - uneven) * steady, *_RANGE)

    pull = np.where((trust > 0) & (rate > _RANGE[0]) & (rate < _RANGE[1]), -uneven * trust / damping, 0.0)
    last = slice(heads[-2], heads[-1])
    by_mx[:, -1] = pull
    # A death in the last band lowers `lx` at its end, and its `Lx` only for the years that were left.
    share = (age[last] + np.diff(age)[last] / 2 - age[heads[-2]]) / width[-1]
    by_mx[:, last] = np.where(pull == 0, 0.0, pull * leaving)[:, None] * np.diff(age)[last] * share
    return Growth(rate, uneven, np.fmin(steps[:, -_LAST_STEPS:].std(axis=1), _ROUGHEST), by_mx)


def _band_heads(age: Floats) -> Ints:
    """The first row of each band, counted down from the open interval, which is the last."""
    heads = [len(age) - 1]
    for row in range(len(age) - 2, -1, -1):
        if age[heads[-1]] - age[row] >= _BAND and len(heads) <= _BANDS:
            heads.append(row)
    return np.array(heads[::-1])


def _of_open_group(mx: Floats, entering: Floats, half: float) -> tuple[Floats, Floats]:
    """The open group's growth, which is the rate of entry less that of death; and the rate of entry.

    `entering` is that rate without the growth over the `half` band that lies before the open age.
    """
    growth = np.zeros(len(mx))
    for _ in range(_NEWTON_STEPS):
        entry = entering * np.exp(-half * growth)
        growth -= (mx + growth - entry) / (1 + half * entry)
    return growth, mx + growth


def _steadiness(steps: Floats, chance: Floats) -> tuple[Floats, Floats]:
    """The mean growth from band to band, and how far beyond chance it varies, from 0 to 1."""
    known = np.isfinite(steps + chance).all(axis=1) & (steps.shape[1] > 1)
    weight = 1 / (chance + _EVEN**2)
    mean = (weight * steps).sum(axis=1) / weight.sum(axis=1)
    scatter = (weight * (steps - mean[:, None]) ** 2).sum(axis=1) / max(steps.shape[1] - 1, 1)
    uneven = np.clip((scatter - 1) / (_SURELY_UNEVEN - 1), 0, 1)
    return np.where(known, mean, 0.0), np.where(known, uneven, 1.0)
