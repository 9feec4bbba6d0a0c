"""What a law of mortality is, and the unbounded scale on which its parameters are fitted."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lifetab.core import Floats
from lifetab.errors import LifeTableError, is_number, listed
from lifetab.models.formulas.hints import Hints

Values = Mapping[str, Any]
Formula = Callable[..., Floats]


@dataclass(frozen=True)
class Law:
    """A law of mortality, for `df.lt.fit()`. Give exactly one of `hazard`, `cumulative` and `qx`.

    Each is a NumPy function of the age `x` and of the parameters, by name, which come as arrays
    that broadcast against it.

    Parameters
    ----------
    start : dict
        A rough value for each parameter.
    hazard : function, optional
        The force of mortality at exact age `x`.
    cumulative : function, optional
        Its integral, `-log l(x)`, from any age on.
    qx : function, optional
        The probability of dying between the whole ages `x` and `x + 1`.
    real : dict, optional
        The parameters that may be zero or negative, each with its typical size. All others are
        kept positive.
    bounds : dict, optional
        The parameters that are kept between two numbers, each with that pair.
    constants : dict, optional
        Further arguments that are not fitted. `fixed=` can change them.
    name : str, optional

    Examples
    --------
    >>> linear = Law(hazard=lambda x, a, b: a + b * x, start={"a": 0.01, "b": 0.001})
    """

    start: Values | Callable[[Hints], Sequence[Values]]  # the package's own laws work out one or several
    hazard: Formula | None = None
    cumulative: Formula | None = None
    qx: Formula | None = None
    real: Mapping[str, float] = field(default_factory=dict)
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    constants: Mapping[str, float] = field(default_factory=dict)
    name: str = "own"

    def __post_init__(self) -> None:
        if sum(callable(formula) for formula in (self.hazard, self.cumulative, self.qx)) != 1:
            raise LifeTableError("A Law needs exactly one of hazard=, cumulative= and qx=, as a function.")
        for name, value in () if callable(self.start) else self.start.items():
            if not is_number(value) or not self.allows(name, value):
                raise LifeTableError(
                    f"The start of {name!r} must be positive, unless it is in real= or inside its bounds=."
                )

    def allows(self, name: str, value: float) -> bool:
        """Whether the value lies strictly inside the parameter's range."""
        low, high = self.bounds.get(name, (-np.inf if name in self.real else 0, np.inf))
        return low < value < high

    def starts(self, hints: Hints) -> Sequence[Values]:
        """One or more sets of starting values."""
        return self.start(hints) if callable(self.start) else [self.start]


class Parameters:
    """A law's free parameters, and the others' values."""

    def __init__(self, law: Law, fixed: Mapping[str, float] | None = None) -> None:
        every = list(law.starts(Hints.typical())[0])
        fixed = dict(fixed or {})
        if unknown := [name for name in fixed if name not in (*every, *law.constants)]:
            raise LifeTableError(
                f"fixed= names {listed(unknown)}; the law has {listed([*every, *law.constants])}."
            )
        if not all(is_number(value) and np.isfinite(value) for value in fixed.values()):
            raise LifeTableError("fixed= takes a number for each parameter that it names.")
        self.law, self.every, self.held = law, every, {**law.constants, **fixed}
        self.free = [name for name in every if name not in fixed]

    def values(self, theta: Floats) -> dict[str, Any]:
        """The formula's arguments from `theta`, which has a column for each free parameter."""
        return self.held | {name: self._natural(name, theta[:, i, None]) for i, name in enumerate(self.free)}

    def theta(self, values: Values, count: int) -> Floats:
        """The free parameters on their unbounded scale, for `count` populations: the inverse of `values`."""
        theta = np.empty((count, len(self.free)))
        for i, name in enumerate(self.free):
            value = np.asarray(values[name], dtype=float)
            if name in self.law.real:
                theta[:, i] = value / self.law.real[name]
            elif name in self.law.bounds:
                low, high = self.law.bounds[name]
                theta[:, i] = np.log((value - low) / (high - value))
            else:
                theta[:, i] = np.log(value)
        return theta

    def edges(self) -> list[tuple[int, float]]:
        """The ends of the free parameters' ranges: each one's position in `theta`, and its value there."""
        ranged = [(i, name) for i, name in enumerate(self.free) if name not in self.law.real]
        lowest = [(i, -np.inf) for i, _ in ranged]
        return lowest + [(i, np.inf) for i, name in ranged if name in self.law.bounds]

    def slope(self, name: str, value: Floats) -> Floats:
        """The derivative of a parameter by its `theta`."""
        if name in self.law.real:
            return np.full_like(value, self.law.real[name])
        if name in self.law.bounds:
            low, high = self.law.bounds[name]
            return (value - low) * (high - value) / (high - low)
        return value

    def _natural(self, name: str, theta: Floats) -> Floats:
        if name in self.law.real:
            return theta * self.law.real[name]
        if name in self.law.bounds:
            low, high = self.law.bounds[name]
            return low + (high - low) / (1 + np.exp(-theta))
        return np.exp(theta)
