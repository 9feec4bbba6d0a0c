"""The package's exception and warning, and the checks on arguments that raise them."""

import importlib
import math
import sys
import warnings
from collections.abc import Collection, Iterable
from contextvars import ContextVar
from numbers import Real
from typing import Any


class LifeTableError(ValueError):
    """The input cannot give a right answer. The message names the cause and the remedy."""


class LifeTableWarning(UserWarning):
    """The result stands, but part of it is pooled, extrapolated or missing."""


# Set where warnings cannot reach the user directly, as on a Dask worker.
collector: ContextVar[list[str] | None] = ContextVar("collector", default=None)


def warn(message: str) -> None:
    """Issue a `LifeTableWarning` that points at the caller's line, outside this package."""
    if (collected := collector.get()) is not None:
        collected.append(message)
        return
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "lifetab":
        level, frame = level + 1, frame.f_back
    warnings.warn(message, LifeTableWarning, stacklevel=level)


def listed(items: Iterable[Any], most: int = 30) -> str:
    """Quote `items` for a message, cutting a long list short."""
    quoted = [shown(item) for item in items]
    rest = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest if quoted else "none"


def shown(value: Any) -> str:
    """A value as a user would type it: `5`, not `np.float64(5.0)`."""
    if isinstance(value, str):
        return repr(str(value))
    if isinstance(value, tuple):
        return f"({', '.join(map(shown, value))})"
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def is_number(value: Any) -> bool:
    """Whether `value` is a real number; `True` is not."""
    return isinstance(value, Real) and not isinstance(value, bool)


def require_choice(name: str, value: Any, choices: Collection[str], otherwise: str = "") -> None:
    """Refuse an argument that is none of `choices`. `otherwise` names what else it may be."""
    if not isinstance(value, str) or value not in choices:
        raise LifeTableError(f"{name}={shown(value)} is not known. Use one of {listed(choices)}{otherwise}.")


def require_positive(name: str, value: Any) -> None:
    """Refuse an argument that is not a finite number above zero."""
    if not is_number(value) or not 0 < value < math.inf:
        raise LifeTableError(f"{name}= must be a positive number, not {shown(value)}.")


def require_level(level: Any) -> None:
    """Refuse a confidence level outside (0, 1)."""
    if not is_number(level) or not 0 < level < 1:
        raise LifeTableError(f"level= must lie between 0 and 1, such as 0.95, not {shown(level)}.")


def needs(module: str, extra: str) -> Any:
    """Import an optional package, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise LifeTableError(
            f"This needs the package {package}. Install it, or lifetab with the extra [{extra}]."
        ) from None
