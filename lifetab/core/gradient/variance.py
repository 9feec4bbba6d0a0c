"""From an estimate's slopes to its variance, at a cost that grows only in step with the number of ages.

One figure for each population is followed backwards to every age's chance. Figures for all ages at once
would need such a pass each, so their variances are carried along the ages instead, as Chiang (1978) does for
`ex`.
"""

from collections.abc import Iterable
from itertools import combinations_with_replacement, product
from typing import NamedTuple

import numpy as np

from lifetab.core.arrays import Floats
from lifetab.core.gradient.links import Carried, Chance, Link, Place, Slopes, Total, carry, times
from lifetab.core.gradient.varying import plain, slopes_of

Effects = dict[Chance, Floats]


class Errors(NamedTuple):
    """An estimate's standard error, and the wider one for its limits that allows for ages without deaths."""

    se: Floats
    wide: Floats


def errors(estimates: Iterable[Floats]) -> list[Errors]:
    """The errors of results that one formula worked out from varying tables."""
    found: list[Errors] = []
    by_age: list[_Covariances] = []
    for estimate in estimates:
        value = plain(estimate)
        if value.ndim == 1:
            own = effects(estimate)
            variances = [_covariance(own, own, unseen) for unseen in (False, True)]
        else:
            by_age = by_age or [_Covariances(value.shape, unseen) for unseen in (False, True)]
            variances = [by_age[0].variance(slopes_of(estimate))] * 2
            if by_age[0].left_some_out:
                variances[1] = by_age[1].variance(slopes_of(estimate))
        found.append(Errors(*(np.sqrt(np.maximum(variance, 0.0)) + 0 * value for variance in variances)))
    return found


def standard_errors(estimates: Iterable[Floats]) -> list[Floats]:
    """The standard errors alone."""
    return [found.se for found in errors(estimates)]


def effects(estimate: Floats) -> Effects:
    """The effect of every deviate on an estimate that has one value for each population."""
    return _backwards(slopes_of(estimate), len(estimate))


def _backwards(slopes: Slopes, populations: int) -> Effects:
    """Hand the estimate's derivative by each link on to the links that it rests on, the last first."""
    pending: dict[Link, Floats] = {}

    def hand_on(slopes: Slopes, derivative: Floats | float) -> None:
        for place, slope in slopes.items():
            if place.link not in pending:
                pending[place.link] = np.zeros((populations, place.link.width), order="F")
            _add(pending[place.link], place, times(derivative, slope))

    hand_on(slopes, 1.0)
    while links := [link for link in pending if isinstance(link, Total | Carried)]:
        link = max(links, key=lambda link: link.rank)
        derivative = pending.pop(link)
        if isinstance(link, Carried):
            derivative = carry(derivative, link.factor, not link.downward)
        hand_on(link.slopes, derivative)
    return {link: effect for link, effect in pending.items() if isinstance(link, Chance)}


def _add(total: Floats, place: Place, values: Floats) -> None:
    positions = place.positions.ravel()
    if place.is_fixed:
        total[np.arange(len(total)), positions] += values
    elif (np.diff(positions) == 1).all():
        total[:, positions[0] : positions[-1] + 1] += values
    else:  # an age may come several times
        for i, x in enumerate(positions):
            total[:, x] += values[:, i]


def _covariance(first: Effects, second: Effects, unseen: bool) -> Floats:
    total = np.zeros(1)
    for chance in (chance for chance in first if chance in second):
        total = total + times(_weight(chance, unseen), times(first[chance], second[chance])).sum(axis=1)
    return total


def _weight(chance: Chance, unseen: bool) -> Floats | float:
    """The variance of the deviates: 1, or 0 for those that do not count."""
    return 1.0 if unseen or chance.seen is None else chance.seen.astype(float)


class _Covariances:
    """The covariances of the places that figures by age rest on, each worked out once. None is zero."""

    def __init__(self, shape: tuple[int, ...], unseen: bool) -> None:
        self.shape, self.unseen, self.left_some_out = shape, unseen, False
        self._known: dict[frozenset[Place], Floats | None] = {}
        self._effects: dict[Place, Effects] = {}

    def variance(self, slopes: Slopes) -> Floats:
        total = np.zeros(self.shape, order="F")
        for one, two in combinations_with_replacement(slopes, 2):
            if (shared := self._of_places(one, two)) is not None:
                term = times(times(slopes[one], slopes[two]), shared)
                total += term if one == two else 2 * term
        return total

    def _of_places(self, one: Place, two: Place) -> Floats | None:
        if (pair := frozenset((one, two))) not in self._known:
            if one.is_fixed or two.is_fixed:
                self._known[pair] = self._with_fixed(*((two, one) if one.is_fixed else (one, two)))
            else:
                self._known[pair] = self._age_by_age(one, two)
        return self._known[pair]

    def _with_fixed(self, place: Place, fixed: Place) -> Floats | None:
        link, other = _link_of(place), self._effects_at(fixed)
        if place.is_fixed:
            return _covariance(self._effects_at(place), other, self.unseen)[:, None]
        if isinstance(link, Chance):
            return times(_weight(link, self.unseen), other[link]) if link in other else None
        assert isinstance(link, Carried)
        return carry(self._of_sums(link.slopes, {fixed: np.ones(1)}), link.factor, link.downward)

    def _age_by_age(self, one: Place, two: Place) -> Floats | None:
        """An age's own chance, the younger ages' and the older ages' are independent of each other."""
        first, second = _link_of(one), _link_of(two)
        if isinstance(first, Chance) and first is second:
            self.left_some_out |= first.seen is not None
            return np.atleast_1d(_weight(first, self.unseen))
        if not (isinstance(first, Carried) and isinstance(second, Carried)):
            return None
        if first.downward != second.downward:
            return None
        own = self._of_sums(first.slopes, second.slopes | {two: second.factor})
        own += self._of_sums({one: first.factor}, second.slopes)
        return carry(own, first.factor * second.factor, first.downward)

    def _of_sums(self, first: Slopes, second: Slopes) -> Floats:
        total = np.zeros(self.shape, order="F")
        for one, two in product(first, second):
            if (shared := self._of_places(one, two)) is not None:
                total += times(times(first[one], second[two]), shared)
        return total

    def _effects_at(self, fixed: Place) -> Effects:
        if fixed not in self._effects:
            self._effects[fixed] = _backwards({fixed: np.ones(1)}, self.shape[0])
        return self._effects[fixed]


def _link_of(place: Place) -> Link:
    """The place's link, which must be of a kind whose covariances can be carried along the ages."""
    link = place.link
    if not place.is_fixed:
        inner = [own.link for own in link.slopes] if isinstance(link, Carried) else []
        turns = any(
            isinstance(own, Carried) and own.downward != getattr(link, "downward", None) for own in inner
        )
        if turns or place != Place.whole(link):
            raise NotImplementedError(
                "A figure by age may neither reorder the ages nor run both ways along them."
            )
    return link
