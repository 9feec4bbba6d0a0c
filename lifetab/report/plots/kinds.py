"""The kinds of figure: which arguments each takes, and which suits a result."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from lifetab import drawing
from lifetab.errors import LifeTableError, is_number, listed, require_choice, shown
from lifetab.frame import as_list
from lifetab.frame.axis import SEGMENT
from lifetab.frame.gate import has_ages
from lifetab.frame.keys import require_name
from lifetab.frame.measures import LIMITS, Of
from lifetab.frame.populations import require_plain
from lifetab.frame.sex import is_sex_key
from lifetab.report.plots import data, dots, funnel, lines, slope, stacks, surface, trend, years
from lifetab.report.plots.data import Request
from lifetab.report.tidy import Displayed

_MARKED = ("reference", "highlight")
_KINDS: dict[str, tuple[Callable[[Displayed, Request], Any], tuple[str, ...]]] = {
    "line": (lines.lines, _MARKED),
    "ranked": (dots.ranked, ("age", *_MARKED)),
    "trend": (trend.trend, ("age", "over", "joinpoints", "log", *_MARKED)),
    "funnel": (funnel.funnel, ("age", *_MARKED)),
    "surface": (surface.surface, ("over",)),
    "slope": (slope.slope, ("age", "over", "order", "log")),
    "gains": (dots.gains, ("age",)),
    "causes": (stacks.causes, ()),
    "decomposition": (stacks.decomposition, ()),
}
_OPTIONS = ("age", "over", "joinpoints", "order", "log", *_MARKED)


def draw(frame: pd.DataFrame, kind: str, request: Request) -> Any:
    """See `df.lt.plot`."""
    require_choice("kind", kind, ("auto", *_KINDS))
    if not all(isinstance(name, str) for name in request.names):
        raise LifeTableError("plot() takes the names of columns, as text.")
    if request.age is not None and not is_number(request.age):
        raise LifeTableError(f"age= is the start of one interval, such as 65, not {shown(request.age)}.")
    require_plain(frame)
    _require_figures(frame)
    request = request._replace(by=_keys(frame, kind, request))
    result = Displayed.of(frame, request.by)
    has_several = result.populations is not None and len(result.rows) > len(result.first_rows)
    if has_several and np.isinf(data.numbers(frame, "n")).all():
        result = result._replace(is_summary=True)  # this is how summary() marks sums from several ages
    kind = _usual_kind(result, request) if kind == "auto" else kind
    figure, options = _KINDS[kind]
    if "contribution" in result.schema and (
        kind == "causes" or (kind == "decomposition" and _is_summed(result))
    ):
        figure, options = dots.contributions, ("age",)
    for option in (name for name in _OPTIONS if getattr(request, name) is not None and name not in options):
        takers = [name for name, (_, own) in _KINDS.items() if option in own]
        raise LifeTableError(
            f"kind={kind!r} {'draws all ages' if option == 'age' else f'has no use for {option}='}. Leave "
            f"{option}= out, or choose one of the kinds {listed(takers)}."
        )
    return figure(result, request)


def _require_figures(frame: pd.DataFrame) -> None:
    """Refuse the results whose columns are not each one kind of figure."""
    if {"measure", "cause", "value", *LIMITS} <= set(frame.columns):
        raise LifeTableError(
            "This is the long form from tidy(), which is for other plotting libraries. Call plot() on the "
            "result that tidy() was called on."
        )
    if "cause" in frame.index.names and set(frame.columns) <= set(frame.index.unique("cause")):
        raise LifeTableError(
            "These are covariances, which plot() does not draw. For the probabilities with their limits, "
            "call competing_risks() and standard_errors(), and draw a column qx_<cause>."
        )


def _keys(frame: pd.DataFrame, kind: str, request: Request) -> list[Any]:
    """`by=`, with the columns that hold the years or the one sex, where the figure has a use for them."""
    by = as_list(request.by)
    named = [name for name in (*frame.index.names, *by) if name not in (None, "age")]
    wants_years = kind in ("trend", "surface") or request.joinpoints is not None or not has_ages(frame)
    if request.over is not None:
        require_name(frame, "over", request.over)
        if request.over == "age":
            raise LifeTableError("over= names the years or the groups. To draw by age, use kind='line'.")
        by.append(request.over)
    elif wants_years and not any(str(name).casefold() in drawing.YEARS for name in named):
        by += [name for name in frame.columns if str(name).casefold() in drawing.YEARS][:1]
    if by or named or has_ages(frame):  # otherwise the rows go by their index, which a key would displace
        by += [name for name in frame.columns if is_sex_key(name) and frame[name].nunique(dropna=False) == 1]
    return list(dict.fromkeys(by))


def _is_summed(result: Displayed) -> bool:
    return result.populations is None or result.is_summary


def _usual_kind(result: Displayed, request: Request) -> str:
    """The figure that suits a result."""
    names, first = request.names, result.first_rows
    if request.order is not None:
        return "slope"
    if request.over is not None or request.joinpoints is not None:
        return "trend"
    if data.has_segments(result):
        return (
            "trend" if data.varying([key for key in result.keys if key.name == SEGMENT], first) else "ranked"
        )
    one_each = _is_summed(result) or len(first) == len(result.rows)
    is_gap = "contribution" in result.schema and not names
    if not (one_each or request.age is not None):
        if is_gap:
            return "decomposition"
        if not data.belong_to(result, names or data.default_columns(result), Of.POPULATION):
            return "line"
    if _has_series(result):
        return "trend"
    has_causes = any(meaning.cause for meaning in result.schema.known.values())
    is_plain = request.reference is None and request.highlight is None
    return (
        "causes"
        if is_gap and has_causes and is_plain and _is_summed(result) and len(first) <= 3
        else "ranked"
    )


def _has_series(result: Displayed) -> bool:
    """Whether some population has several years, all of which can be placed on an axis."""
    if (key := years.find_key(result, None)) is None:
        return False
    others = data.but(result.keys, key, data.key_named(result.keys, "age"))
    try:
        return max(map(len, years.in_series(result, key, others, result.first_rows)[0])) > 1
    except LifeTableError:
        return False
