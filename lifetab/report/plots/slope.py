"""Ordered groups against their rank in the population, with the line of the slope index."""

from typing import Any

import numpy as np

from lifetab import drawing
from lifetab.contrasts.formulas.slope import line
from lifetab.contrasts.methods import ContrastMethods
from lifetab.contrasts.slope import ordered_groups
from lifetab.errors import LifeTableError
from lifetab.frame import as_list
from lifetab.report import wording
from lifetab.report.plots import data, labels, marks
from lifetab.report.plots.data import Request
from lifetab.report.tidy import Displayed

_LEVEL = 0.95  # of the index in the legend
_RANKS = np.linspace(0, 1, 51)  # a line through logarithms is a curve


def slope(result: Displayed, request: Request) -> Any:
    """Each group stands at the middle of its share of the people, and the line runs from 0 to 100%."""
    frame, over, log = result.frame, request.over, bool(request.log)
    if "sii" in result.schema or over is None:
        raise LifeTableError(
            "kind='slope' draws the groups behind a slope index. Call it on the frame that has the groups, "
            "and name their key, as in plot('ex', kind='slope', over='fifth')."
        )
    name = data.one_column(result, request.names, "slope")
    options = {"age": request.age, "order": request.order, "log": log, "level": _LEVEL, "by": request.by}
    index = ContrastMethods(frame).slope_index(over, name, **options)
    groups = ordered_groups(frame, over, name, request.age, request.order, log, _LEVEL, as_list(request.by))
    key, known = data.key_named(result.keys, over), groups.rows >= 0
    assert key is not None
    heads = groups.rows.max(axis=1)
    others = [own for own in data.but(result.keys, key) if own.name != "age" or data.varying([own], heads)]
    looks = drawing.Looks(others, heads)
    if not looks.are_few:
        raise LifeTableError(
            f"kind='slope' cannot tell {len(heads):,} lines apart. Select some, such as one year, or draw "
            "the result of slope_index()."
        )
    if index["sii"].isna().any():
        raise LifeTableError(
            f"There is no line where a group lacks its {name!r} or its population. Pool years or groups, or "
            "select the populations that have them all."
        )
    rank, fitted = line(groups.value, groups.people, log, _RANKS)
    parts = data.with_limits(frame, name)
    room, ax = marks.room_for(parts[:, groups.rows[known]], fitted.ravel().tolist()), drawing.axes(request.ax)
    meaning, (gap, *limits) = data.meaning_of(result, name), data.with_limits(index, "sii")
    has_level = f"{name}_se" in result.schema or f"{name}_lower" not in result.schema
    texts = wording.figures(None, gap, limits * has_level, wording.digits(meaning, None, gap))
    entries, is_clipped = [], False
    for i, called in enumerate(labels.names(result, others, heads)):
        (colour, dash, marker), own, x = looks.of(i), parts[:, groups.rows[i]], 100 * rank[i]
        marks.bars(ax, x, own, room, upright=True, color=colour, linewidth=1.2)
        dots = ax.plot(x, own[0], marker, color=colour, markersize=5)[0]
        fit = ax.plot(100 * _RANKS, fitted[i], color=colour, linestyle=dash, linewidth=1.4)[0]
        is_clipped |= marks.arrows(ax, x, own, room, True, colour)
        words = f"slope index {texts[i]}".replace("(", f"({100 * _LEVEL:g}% interval ")
        entries.append(((dots, fit), f"{called}: {words}" if called else words))
    if not np.isnan(parts[1:, groups.rows[known]]).all():
        entries.append((marks.bar_sample(), labels.interval(result, [name], list(groups.rows))))
    ax.set(xlim=(0, 100), ylim=room)
    first, last = labels.names(result, [key], groups.rows[0, [0, -1]])
    drawing.plain_ticks(ax.yaxis)
    drawing.label(
        ax,
        f"Rank in the population (per cent), from {first} to {last}",
        labels.titles(result, [name], groups.rows[known]).axis,
    )
    drawing.legend(ax, entries + [marks.arrow_entry(True)] * is_clipped)
    return ax
