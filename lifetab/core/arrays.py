"""Array types, and the two ways of running along the ages."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer]
Mask = NDArray[np.bool_]

Formula = TypeVar("Formula", bound=Callable[..., Any])


def _overridable(function: Formula) -> Formula:
    """Let another kind of array, one that keeps its derivatives, take the call over, as it can NumPy's."""

    @wraps(function)
    def run(*args: Any, **kwargs: Any) -> Any:
        for arg in args:
            if not isinstance(arg, np.ndarray) and hasattr(arg, "__array_function__"):
                return arg.__array_function__(run, (type(arg),), args, kwargs)
        return function(*args, **kwargs)

    return cast(Formula, run)


@_overridable
def from_above(term: Floats, factor: Floats, combine: np.ufunc = np.add) -> Floats:
    """Solve `total[x] = term[x] + factor[x] * total[x + 1]`, or the same with `combine`, from the top down.

    A factor of zero cuts off whatever lies above it, NaN included.
    """
    total = np.array(term, dtype=float)
    cut = factor[:, :-1] == 0
    any_cut = cut.any()
    for x in range(total.shape[1] - 2, -1, -1):
        carried = factor[:, x] * total[:, x + 1]
        combine(total[:, x], np.where(cut[:, x], 0.0, carried) if any_cut else carried, out=total[:, x])
    return total


@_overridable
def from_below(combine: np.ufunc, values: Floats, first: float | Floats) -> Floats:
    """Start at `first` and, at each age, fold in the value of the age before it."""
    total = np.empty_like(values, dtype=float)
    total[:, 0] = first
    for x in range(1, total.shape[1]):
        combine(total[:, x - 1], values[:, x - 1], out=total[:, x])
    return total


@_overridable
def at_next_age(values: Floats, beyond: float = np.nan) -> Floats:
    """For each age the value of the age after it, and `beyond` for the last."""
    following = np.empty_like(values, dtype=float)
    following[:, :-1], following[:, -1] = values[:, 1:], beyond
    return following


@_overridable
def sum_from_age(values: Floats, axis: int = 1) -> Floats:
    """The sum of each age's value and all those above it. The ages run along `axis`."""
    return np.flip(np.cumsum(np.flip(values, axis), axis), axis)
