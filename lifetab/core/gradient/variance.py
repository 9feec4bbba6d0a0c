"""From an estimate's slopes to its variance, at a cost that grows only in step with the number of ages.

One figure for each population is followed backwards to every age's chance. Figures for all ages at once
would need such a pass each, so their variances are carried along the ages instead, as Chiang (1978) does for
`ex`.
"""

from collections.abc import Iterable
from itertools import combinations_with_replacement, product

import numpy as np

from lifetab.core.arrays import Floats
from lifetab.core.gradient.links import Carried, Chance, Link, Place, Slopes, Total, carry, times
from lifetab.core.gradient.varying import plain, slopes_of

Effects = dict[Chance, Floats]


def standard_errors(estimates: Iterable[Floats]) -> list[Floats]:
    """The standard errors of results that one formula worked out from varying tables."""
    found, covariances = [], None
    for estimate in estimates:
        value = plain(estimate)
        if value.ndim == 1:
            own = effects(estimate)
            variance = _covariance(own, own)
        else:
            covariances = covariances or _Covariances(value.shape)
            variance = covariances.variance(slopes_of(estimate))
        found.append(np.sqrt(np.maximum(variance, 0.0)) + 0 * value)
    return found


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


def _covariance(first: Effects, second: Effects) -> Floats:
    shared = (
        times(effect, second[chance]).sum(axis=1) for chance, effect in first.items() if chance in second
    )
    return sum(shared, start=np.zeros(1))


class _Covariances:
    """The covariances of the places that figures by age rest on, each worked out once. None is zero."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.shape = shape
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
            return _covariance(self._effects_at(place), other)[:, None]
        if isinstance(link, Chance):
            return other.get(link)
        assert isinstance(link, Carried)
        return carry(self._of_sums(link.slopes, {fixed: np.ones(1)}), link.factor, link.downward)

    def _age_by_age(self, one: Place, two: Place) -> Floats | None:
        """An age's own chance, the younger ages' and the older ages' are independent of each other."""
        first, second = _link_of(one), _link_of(two)
        if not (isinstance(first, Carried) and isinstance(second, Carried)):
            return np.ones(1) if first is second else None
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
