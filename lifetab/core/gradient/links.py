"""The links in the chain from chance to an estimate. Each is a small change, by population and age."""

from dataclasses import dataclass, field
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np

from lifetab.core.arrays import Floats, Ints, Mask

_made = count()


@dataclass(eq=False)
class Link:
    """A link rests only on links of a lower `rank`."""

    width: int  # the number of ages, or 1 for a change in the population as a whole
    rank: int = field(default_factory=lambda: next(_made), init=False)


class Place(NamedTuple):
    """The cells of a link that an array's cells depend on.

    They are a run of ages, the same in all populations, or else one *fixed* age for each population.
    """

    link: Link
    shape: tuple[int, ...]
    coded: bytes  # the positions, in a form that can be the key of a dictionary

    @classmethod
    def at(cls, link: Link, positions: Ints) -> "Place":
        """The place at positions of the shape (1, ages) or (populations, 1)."""
        return cls(link, positions.shape, positions.astype(np.intp).tobytes())

    @classmethod
    def whole(cls, link: Link) -> "Place":
        """The place at which each age depends on the link's same age."""
        return cls.at(link, np.arange(link.width)[None, :])

    @property
    def positions(self) -> Ints:
        return np.frombuffer(self.coded, np.intp).reshape(self.shape)

    @property
    def is_fixed(self) -> bool:
        return self.shape[1] == 1


# An array's change is the sum of the changes at these places, each times its slope.
Slopes = dict[Place, Floats]


@dataclass(eq=False)
class Chance(Link):
    """Independent standard deviates: one for each age, or one that pooled ages share."""

    source: int  # which of a table's sources of error it belongs to
    shared: bool
    seen: Mask | None = None  # the others stand for deaths that might have been, and count only for limits


@dataclass(eq=False)
class Total(Link):
    """The change in a sum over ages."""

    slopes: Slopes


@dataclass(eq=False)
class Carried(Link):
    """The change that reaches each age from the next older one (`downward`) or from the next younger.

    An age passes on its own change, which is `slopes`, and `factor` times what reached it.
    """

    slopes: Slopes
    factor: Floats
    downward: bool


def times(first: Floats | float, second: Floats | float) -> Floats:
    """A product in which zero wins over NaN: what has no effect does no harm by being unknown."""
    if isinstance(first, float) and first == 1:
        return np.asarray(second)
    product = np.multiply(first, second)
    if np.isnan(product.min(initial=0.0)):
        return np.where((first == 0) | (second == 0), 0.0, product)
    return product


def carry(term: Floats, factor: Floats, downward: bool) -> Floats:
    """What reaches each age, if every age passes on its `term` and `factor` times what reached it."""
    reached, factor = np.zeros(term.shape, order="F"), np.broadcast_to(factor, term.shape)
    product = times if np.isnan(term.min() + factor.min()) else np.multiply
    ages = range(term.shape[1])
    order = ages[::-1] if downward else ages
    for x, onward in pairwise(order):
        np.add(term[:, x], product(factor[:, x], reached[:, x]), out=reached[:, onward])
    return reached


def combined(*parts: tuple[Floats | float, Slopes]) -> Slopes:
    """The sum of several changes, each times its own factor: the chain rule."""
    total: Slopes = {}
    for factor, slopes in parts:
        for place, slope in slopes.items():
            term = times(factor, slope)
            total[place] = total[place] + term if place in total else term
    return total


def carried(slopes: Slopes, factor: Floats, shape: tuple[int, ...], downward: bool) -> Slopes:
    """The slopes of what reaches each age. Fixed places need no link, as their slopes can be carried."""
    fixed = {place: slope for place, slope in slopes.items() if place.is_fixed}
    found = {place: carry(np.broadcast_to(s, shape), factor, downward) for place, s in fixed.items()}
    if by_age := {place: slope for place, slope in slopes.items() if place not in fixed}:
        found[Place.whole(Carried(shape[1], by_age, factor, downward))] = np.ones(1)
    return found
