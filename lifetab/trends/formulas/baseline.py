"""Each age's death rate as a line on the log scale, fitted to the years of a baseline.

Counts are by series, year and age, and are zero in years that take no part. `time` is by series and year.
"""

from typing import NamedTuple

import numpy as np

from lifetab.core import Floats

_STEPS, _LONGEST_STEP, _SETTLED = 50, 0.2, 1e-11


def ratio(part: Floats, whole: Floats) -> Floats:
    """The quotient, or zero where there is nothing to divide by."""
    return np.where(whole > 0, part / whole, 0.0)


class Lines(NamedTuple):
    """The fitted lines. The first three fields are by series and age, and the others by series."""

    rate: Floats  # at time zero
    slope: Floats
    own_chance: Floats  # the variance that counting gives an age's departure from the common slope
    common: Floats  # the slope of all ages together
    trust: Floats  # the share of that slope which comes from the counts, and not from the guess
    doubt: Floats  # the variance of the guess
    middle: Floats  # the mean time of the deaths
    spread: Floats  # the variance of their times

    @property
    def chance(self) -> Floats:
        """The variance that counting gives the common slope, as a column."""
        return (self.trust * (1 - self.trust) * self.doubt)[:, None]

    def at(self, time: Floats) -> Floats:
        """The rates on the lines."""
        return self.rate[:, None] * np.exp(self.slope[:, None] * time[..., None])

    def carried_on(self, time: Floats) -> Floats:
        """The rates in later years, less the amount by which chance in a slope raises them on average."""
        reach = (time - self.middle[:, None]) ** 2 - self.spread[:, None]
        return self.at(time) * np.exp(-(self.chance + self.own_chance)[:, None] * reach[..., None] / 2)


def fit(deaths: Floats, people: Floats, time: Floats, guess: Floats, guess_sd: float) -> Lines:
    """Poisson lines for each age, with their slopes drawn toward the slope of all ages.

    That slope is in turn drawn toward `guess`, which matters only where there is a handful of deaths.
    """
    deaths = np.where(people.any(axis=1, keepdims=True), deaths, 0.0)
    count, timed = deaths.sum(axis=1), (deaths * time[..., None]).sum(axis=1)
    doubt = np.full((len(count), 1), guess_sd**2)

    def moments(slope: Floats) -> tuple[Floats, Floats, Floats]:
        """For each age the best rate at these slopes, and the mean and variance of its deaths' times."""
        weight = people * np.exp(slope[:, None] * time[..., None])
        total = weight.sum(axis=1)
        mean, square = (ratio(np.einsum("sta,st->sa", weight, time**power), total) for power in (1, 2))
        return ratio(count, total), mean, np.maximum(square - mean**2, 0.0)

    def solve(toward: Floats, variance: Floats, together: bool) -> Floats:
        """The likeliest slopes by Newton's method, given a normal prior."""
        slope = toward
        for _ in range(_STEPS):
            _, mean, spread = moments(slope)
            score, information = timed - count * mean, count * spread
            if together:
                score, information = score.sum(axis=1, keepdims=True), information.sum(axis=1, keepdims=True)
            step = (variance * score - (slope - toward)) / (variance * information + 1)
            slope = slope + np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)
            if not (np.abs(step) > _SETTLED).any():
                break
        return slope

    common = solve(guess[:, None], doubt, together=True)
    _, mean, spread = moments(common)
    information = count * spread
    between = _variance_between_ages(timed - count * mean, information)
    slope = solve(common, between, together=False)
    own_chance = information * (between / (between * information + 1)) ** 2
    evidence, total = information.sum(axis=1), count.sum(axis=1)
    trust = evidence / (evidence + guess_sd**-2)
    middle = ratio((count * mean).sum(axis=1), total)
    return Lines(
        moments(slope)[0], slope, own_chance, common[:, 0], trust, doubt[:, 0], middle, ratio(evidence, total)
    )


def _variance_between_ages(score: Floats, information: Floats) -> Floats:
    """How far the ages' true slopes differ: the part of their spread that chance does not explain."""
    total = information.sum(axis=1)
    misfit = ratio(score**2, information).sum(axis=1) - ratio(score.sum(axis=1) ** 2, total)
    by_chance = (information > 0).sum(axis=1) - 1
    scale = total - ratio((information**2).sum(axis=1), total)
    return np.where(by_chance > 0, ratio(np.maximum(misfit - by_chance, 0.0), scale), 0.0)[:, None]
