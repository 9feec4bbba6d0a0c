"""An estimate as its four columns: the value, `_se`, `_lower` and `_upper`."""

from collections.abc import Iterable

from lifetab.core import Floats, limits
from lifetab.frame.measures import limits_of
from lifetab.frame.schema import measure_of


def usual_interval(name: str, value: Floats, se: Floats, level: float) -> limits.Interval:
    """The interval of a smooth estimate, on the scale that the table of measures gives the column `name`."""
    measure = measure_of(name)
    return limits.on_scale(measure.scale, measure.span, value, se, level)


def with_limits(
    name: str, value: Floats, se: Floats, level: float, wide: Floats | None = None
) -> dict[str, Floats]:
    """The columns of an estimate with that interval, whose limits may rest on a `wide` error."""
    return with_interval(
        name, value, usual_interval(name, value, se if wide is None else wide, level)._replace(se=se)
    )


def with_interval(name: str, value: Floats, interval: Iterable[Floats]) -> dict[str, Floats]:
    """The columns of an estimate whose error and limits have a formula of their own."""
    return {name: value, **dict(zip(limits_of(name), interval, strict=True))}
