"""An array that keeps its derivatives while an ordinary NumPy formula runs on it."""

from collections.abc import Callable
from functools import wraps
from typing import Any, cast

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from lifetab.core import arrays
from lifetab.core.arrays import Floats, Formula
from lifetab.core.gradient.links import Place, Slopes, Total, carried, combined, times

_STEP = 1e-7  # of a finite difference; relative for a number above 1

# The derivative of a function by each of its arguments, from its result and the arguments.
_DERIVATIVES: dict[np.ufunc, tuple[Callable[..., Any], ...]] = {
    np.add: (lambda y, a, b: 1.0, lambda y, a, b: 1.0),
    np.subtract: (lambda y, a, b: 1.0, lambda y, a, b: -1.0),
    np.multiply: (lambda y, a, b: b, lambda y, a, b: a),
    np.divide: (lambda y, a, b: 1 / np.asarray(b), lambda y, a, b: -y / b),
    np.power: (lambda y, a, b: b * a ** (b - 1),),
    np.maximum: (lambda y, a, b: a >= b, lambda y, a, b: a < b),
    np.minimum: (lambda y, a, b: a <= b, lambda y, a, b: a > b),
    np.negative: (lambda y, a: -1.0,),
    np.absolute: (lambda y, a: np.sign(a),),
    np.sqrt: (lambda y, a: 0.5 / y,),
    np.exp: (lambda y, a: y,),
    np.expm1: (lambda y, a: y + 1,),
    np.log: (lambda y, a: 1 / a,),
    np.log1p: (lambda y, a: 1 / (1 + a),),
}


class Varying(NDArrayOperatorsMixin):
    """Values by population, or by population and age, with their `slopes`.

    It does arithmetic, `np.where`, picks and sums of ages, and the runs along the ages of `core.arrays`.
    Anything else raises, so that no derivative is lost unseen.
    """

    def __init__(self, value: Floats, slopes: Slopes, at_next_age: Slopes | None = None) -> None:
        self.value, self.slopes, self.at_next_age = value, slopes, at_next_age

    @property
    def shape(self) -> tuple[int, ...]:
        return self.value.shape

    def __len__(self) -> int:
        return len(self.value)

    def __array__(self, *args: Any, **kwargs: Any) -> Floats:
        raise TypeError("This would drop the derivatives. Use plain() if that is meant.")

    def __array_ufunc__(self, function: np.ufunc, method: str, *args: Any, out: Any = None) -> Any:
        if method != "__call__" or (out and out[0] is not self):
            return NotImplemented
        values = [plain(arg) for arg in args]
        result = function(*values)
        if result.dtype == bool:
            return result
        parts = [
            (_DERIVATIVES[function][i](result, *values), arg.slopes)
            for i, arg in enumerate(args)
            if isinstance(arg, Varying)
        ]
        # `0 * column` only passes a NaN on.
        return Varying(result, combined(*(part for part in parts if np.ndim(part[0]) or part[0])))

    def __array_function__(self, function: Callable[..., Any], types: Any, args: Any, kwargs: Any) -> Any:
        return _FUNCTIONS[function](*args, **kwargs) if function in _FUNCTIONS else NotImplemented

    def __getitem__(self, key: tuple[Any, Any]) -> "Varying":
        """Some ages of all populations, as `[:, ages]`; or one age of each, as `[each, ages]`."""
        one_each, picked = isinstance(key[0], np.ndarray), []
        for place, slope in self.slopes.items():
            if not place.is_fixed:
                place = Place.at(
                    place.link, place.positions[0, key[1]].reshape((-1, 1) if one_each else (1, -1))
                )
            picked.append((1.0, {place: np.broadcast_to(slope, self.shape)[key]}))
        return Varying(self.value[key], combined(*picked))

    def __setitem__(self, key: Any, constant: Any) -> None:
        self.value[key], chosen = np.asarray(constant), np.zeros_like(self.value, dtype=bool)
        chosen[key] = True
        if chosen.any():
            self.slopes, self.at_next_age = combined((~chosen, self.slopes)), None

    def sum(self, axis: int, keepdims: bool = False) -> "Varying":
        assert axis == 1, "populations are never summed"
        slopes = {place: np.broadcast_to(slope, self.shape) for place, slope in self.slopes.items()}
        found = {place: s.sum(axis=1, keepdims=keepdims) for place, s in slopes.items() if place.is_fixed}
        if self.shape[1] and (by_age := {place: s for place, s in slopes.items() if not place.is_fixed}):
            found[Place.whole(Total(1, by_age))] = np.ones(1)
        return Varying(self.value.sum(axis=1, keepdims=keepdims), found)

    def max(self, axis: int) -> "Varying":
        return self[np.arange(len(self)), self.value.argmax(axis=axis)]


def plain(values: Any) -> Floats:
    """The values without their derivatives."""
    return values.value if isinstance(values, Varying) else values


def cell_by_cell(derivative: Callable[..., Floats] | None = None) -> Callable[[Formula], Formula]:
    """Let any formula take `Varying` arrays, if each cell of its result rests on that cell alone.

    It returns an array or a list of them. `derivative` is that by its one argument, from the result and the
    argument; without it, finite differences are taken at all cells at once.
    """

    def decorate(formula: Formula) -> Formula:
        @wraps(formula)
        def run(*args: Any) -> Any:
            values = [plain(arg) for arg in args]
            result = formula(*values)
            if not (varying := [i for i, arg in enumerate(args) if isinstance(arg, Varying)]):
                return result
            if derivative:
                return Varying(result, combined((derivative(result, *values), args[0].slopes)))
            results, parts = _as_list(result), []
            for i in varying:
                step = _STEP * np.maximum(np.abs(values[i]), 1.0)
                moved = _as_list(formula(*values[:i], values[i] + step, *values[i + 1 :]))
                parts.append(
                    [((new - old) / step, args[i].slopes) for new, old in zip(moved, results, strict=True)]
                )
            found = [Varying(value, combined(*own)) for value, *own in zip(results, *parts, strict=True)]
            return found if isinstance(result, list) else found[0]

        return cast(Formula, run)

    return decorate


def _as_list(result: Any) -> list[Floats]:
    return result if isinstance(result, list) else [result]


def slopes_of(values: Any) -> Slopes:
    """The slopes, of which a plain array has none."""
    return values.slopes if isinstance(values, Varying) else {}


def _where(condition: Any, first: Any, second: Any) -> Varying:
    one, two = slopes_of(first), slopes_of(second)
    slopes = {place: np.where(condition, one.get(place, 0.0), two.get(place, 0.0)) for place in one | two}
    return Varying(np.where(condition, plain(first), plain(second)), slopes)


def _from_above(term: Any, factor: Any) -> Varying:
    total = arrays.from_above(plain(term), plain(factor))
    own = slopes_of(term)
    if isinstance(factor, Varying):
        own = combined((1.0, own), (times(factor.value != 0, arrays.at_next_age(total, 0.0)), factor.slopes))
    later = carried(own, plain(factor), total.shape, downward=True)
    return Varying(total, combined((1.0, own), (plain(factor), later)), later)


def _from_below(combine: np.ufunc, values: Varying, first: Any) -> Varying:
    total = arrays.from_below(combine, values.value, np.asarray(first))
    by_total, by_value = (rule(None, total, values.value) for rule in _DERIVATIVES[combine])
    own = combined((by_value, values.slopes))
    return Varying(total, carried(own, np.asarray(by_total), total.shape, downward=False))


def _at_next_age(values: Varying, beyond: float = np.nan) -> Varying:
    later = values.at_next_age or carried(values.slopes, np.zeros(1), values.shape, downward=True)
    return Varying(arrays.at_next_age(values.value, beyond), later)


_FUNCTIONS: dict[Callable[..., Any], Callable[..., Varying]] = {
    np.where: _where,
    arrays.from_above: _from_above,
    arrays.from_below: _from_below,
    arrays.at_next_age: _at_next_age,
    arrays.sum_from_age: lambda values: _from_above(values, np.broadcast_to(1.0, values.shape)),
}
