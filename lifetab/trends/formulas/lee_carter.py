"""Lee and Carter's (1992) model, `log mx = a + b k`, by their least squares or by Poisson likelihood."""

from typing import NamedTuple

import numpy as np

from lifetab.core import Floats, Mask
from lifetab.trends.formulas.projection import History, Projection

_HALF_A_DEATH = 0.5  # stands in for none, which has no logarithm
_MOST_ROUNDS, _SETTLED = 200, 1e-7  # the latter is a change in the log rates
# Weak priors, which keep an age with next to no deaths finite: the deaths added at its rate in all the years,
# and the standard deviation of its `b` about the mean, as a multiple of that mean.
_ADDED_DEATHS, _B_SPREAD = 0.1, 3.0


class Fitted(NamedTuple):
    """`a` and `b` by series and age, and `k` by series and year. Each series' `b` add up to 1."""

    a: Floats
    b: Floats
    k: Floats  # NaN where there is nobody
    settled: Mask  # by series

    def deaths(self, history: History) -> Floats:
        return history.people * np.exp(self.a[:, None] + np.nan_to_num(self.k)[..., None] * self.b[:, None])


def by_least_squares(history: History) -> Fitted:
    """The first singular vectors of the log rates about their means over the years."""
    used = history.people > 0
    logs = np.log(np.where(history.deaths > 0, history.deaths, _HALF_A_DEATH) / history.people)
    a = np.where(used, logs, 0.0).sum(axis=1) / used.sum(axis=1)
    centred = np.where(used, logs - a[:, None], 0.0)
    k = np.linalg.eigh(centred @ centred.swapaxes(1, 2))[1][..., -1]
    return _scaled(history, a, np.einsum("st,sta->sa", k, centred), k, np.ones(len(a), dtype=bool))


def matching_deaths(history: History, fitted: Fitted) -> Fitted:
    """The fit with each year's `k` found again, to give that year's total deaths.

    Where `b` has both signs, some year may have no such `k`. That series keeps its first, and has not
    `settled`.
    """
    target, found, step = np.log(history.deaths.sum(axis=2)), fitted, np.zeros_like(fitted.k)
    largest = np.abs(fitted.b).max(axis=1, keepdims=True)
    for _ in range(_MOST_ROUNDS // 10):
        deaths = found.deaths(history)
        total = deaths.sum(axis=2)
        step = (target - np.log(total)) * total / np.einsum("sta,sa->st", deaths, fitted.b)
        step = np.where(np.isnan(fitted.k), 0.0, np.clip(step, -1 / largest, 1 / largest))
        found = found._replace(k=found.k + step)
        if (np.abs(step) * largest < _SETTLED).all():
            break
    settled = np.all(np.abs(step) * largest < _SETTLED, axis=1)
    return fitted._replace(k=np.where(settled[:, None], found.k, fitted.k), settled=settled)


def by_likelihood(history: History) -> Fitted:
    """The Poisson fit, by Newton's steps for `a` and `b` and for `k` in turn."""
    observed, people = history.deaths, history.people
    observed = observed + _ADDED_DEATHS * people / people.sum(axis=1, keepdims=True) * ~observed.any(
        axis=1, keepdims=True
    )
    a = np.log(observed.sum(axis=1) / people.sum(axis=1))
    b, expected = np.ones_like(a), np.einsum("sta,sa->st", people, np.exp(a))
    k = np.log((observed.sum(axis=2) + _HALF_A_DEATH) / (expected + _HALF_A_DEATH))
    active, precision = np.arange(len(a)), 1 / _B_SPREAD**2
    for _ in range(_MOST_ROUNDS):
        own, slopes, deaths = k[active], b[active], observed[active]
        fitted = people[active] * np.exp(a[active, None] + own[..., None] * slopes[:, None])
        powers = np.stack([np.ones_like(own), own, own**2], axis=1)
        (total, mixed, square), score = (powers @ fitted).swapaxes(0, 1), powers[:, :2] @ (deaths - fitted)
        square, of_b = (
            square + precision,
            score[:, 1] - precision * (slopes - slopes.mean(axis=1, keepdims=True)),
        )
        by_b = (of_b - mixed / total * score[:, 0]) / (square - mixed**2 / total)
        by_a = (score[:, 0] - mixed * by_b) / total
        change = np.abs(by_a) + np.abs(by_b) * np.abs(own).max(axis=1, keepdims=True)
        a[active], slopes = a[active] + by_a / np.maximum(change, 1), slopes + by_b / np.maximum(change, 1)

        fitted = people[active] * np.exp(a[active, None] + own[..., None] * slopes[:, None])
        step = ((deaths - fitted) @ slopes[..., None] / (fitted @ slopes[..., None] ** 2 + _ADDED_DEATHS))[
            ..., 0
        ]
        size = np.sqrt((slopes**2).mean(axis=1, keepdims=True))  # kept at 1, which the prior assumes
        b[active], k[active] = slopes / size, (own + np.clip(step, -1, 1)) * size
        moved = np.abs(_centred(history.year[active], k[active]) - _centred(history.year[active], own))
        if not (active := active[np.nanmax(moved, axis=1) > 10 * _SETTLED]).size:
            break
    centred = _centred(history.year, k)
    a += b * np.nanmean(k - centred, axis=1, keepdims=True)
    return _scaled(history, a, b, centred, ~np.isin(np.arange(len(a)), active))


def project(history: History, fitted: Fitted) -> Projection:
    """`k` goes on from its last value as a random walk, with its mean drift and that drift's error."""
    each, present, steps = np.arange(len(fitted.k)), ~np.isnan(fitted.k), history.steps
    latest = np.maximum.accumulate(np.where(present, np.arange(present.shape[1]), 0), axis=1)
    changes = np.where(steps > 0, np.diff(fitted.k[each[:, None], latest], axis=1, prepend=0.0), 0.0)
    drift = changes.sum(axis=1, keepdims=True) / steps.sum(axis=1, keepdims=True)
    variance = np.nansum((changes - drift * steps) ** 2 / steps, axis=1) / (present.sum(axis=1) - 2)
    variance *= history.overlap  # each step between overlapping windows is the mean of so many years'
    known, none = np.zeros((len(each), 2, 2)), np.zeros((len(each), 1, 1))
    known[:, 1, 1] = variance / steps.sum(axis=1)
    start = fitted.a + fitted.b * fitted.k[each, latest[:, -1], None]
    shocks = variance[:, None, None], none, none
    return Projection(history.last_year, start, fitted.b[..., None], drift, known, *shocks, 0 * start)


def _centred(year: Floats, k: Floats) -> Floats:
    k = k + 0 * year
    return k - np.nanmean(k, axis=1, keepdims=True)


def _scaled(history: History, a: Floats, b: Floats, k: Floats, settled: Mask) -> Fitted:
    """The fit with `b` adding up to 1. Rates that never change have an even `b`."""
    total = b.sum(axis=1, keepdims=True)
    return Fitted(a, np.where(total == 0, 1 / b.shape[1], b / total), k * total + 0 * history.year, settled)
