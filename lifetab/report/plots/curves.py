"""Which of many curves stand out, and the faint bundle of the rest. Lines by age and by year share this."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from lifetab import drawing
from lifetab.core import Floats, Ints
from lifetab.errors import LifeTableError, needs
from lifetab.frame import Key
from lifetab.frame.draws import DRAW
from lifetab.report.plots import data, labels, marks
from lifetab.report.plots.data import Request
from lifetab.report.plots.marks import Entry
from lifetab.report.tidy import Displayed


def standing_out(keys: Sequence[Key], heads: Ints, request: Request) -> Ints:
    """The series that get a look and a name of their own: those asked for, or else all of a few.

    `heads` has a row of each series.
    """
    label = None if marks.fixed_reference(request.reference) is not None else request.reference
    named = data.labelled(keys, heads, "highlight", request.highlight)
    is_few = drawing.Looks(keys, heads).are_few
    if is_few and not named.any():
        named[:] = True
    chosen = np.flatnonzero(named | data.labelled(keys, heads, "reference", label))
    if not drawing.Looks(keys, heads[chosen]).are_few:
        raise LifeTableError(
            f"{len(chosen):,} lines are too many to tell apart. Highlight fewer, or select some rows first."
        )
    return chosen


def bundle(
    ax: Any,
    result: Displayed,
    keys: Sequence[Key],
    heads: Ints,
    curves: Sequence[tuple[Floats, Floats]],
    chosen: Ints,
    column: int,
    each: list[str],
) -> list[Entry]:
    """The series that do not stand out: grey behind those that do, or else around each sex's median."""
    rest = np.setdiff1d(np.arange(len(heads)), chosen)
    if not len(rest):
        return []
    if len(chosen):
        _faint(ax, [curves[i] for i in rest], "grey")
        words = f"{len(rest):,} other{'s' * (len(rest) > 1)}"
        return [(drawing.sample(color=drawing.GREY, linewidth=0.8), words)] * (column == len(each) - 1)
    draw = data.key_named(keys, DRAW)
    apart = data.but(keys, draw)
    if draw is None or len(data.groups(apart, heads)) > len(drawing.COLOURS):
        apart = [key for key in (drawing.sex_key(keys), data.key_named(keys, "age")) if key is not None]
    sets = data.groups(apart, heads)
    firsts = heads[[own[0] for own in sets]]
    looks, entries = drawing.Looks(apart, firsts, len(each)), []
    what = (
        "draws"
        if draw is not None and len(data.varying(data.but(keys, *apart), heads)) == 1
        else "populations"
    )
    for i, (own, name) in enumerate(zip(sets, labels.names(result, apart, firsts), strict=True)):
        colour, dash, _ = looks.of(i, column)
        _faint(ax, [curves[j] for j in own], colour)
        x, words = curves[own[0]][0], f"{len(own):,} {what}"
        if all(np.array_equal(curves[j][0], x) for j in own):
            median = pd.DataFrame(np.array([curves[j][1] for j in own])).median()
            halo = needs("matplotlib.patheffects", "plot").withStroke(linewidth=4, foreground="white")
            line = ax.plot(x, median, color=colour, linestyle=dash, linewidth=2, path_effects=[halo])[0]
            words = f"median of {words}"
        else:
            line = drawing.sample(color=colour, linewidth=0.8)
        entries.append((line, labels.joined(name, each[column], words)))
    return entries


def _faint(ax: Any, curves: Sequence[tuple[Floats, Floats]], colour: Any) -> None:
    count = len(curves)
    look = {"colors": colour, "linewidths": 0.6, "alpha": float(np.clip(1.5 * count**-0.5, 0.02, 0.4))}
    lines = [np.column_stack(curve) for curve in curves]
    collection = needs("matplotlib.collections", "plot").LineCollection
    ax.add_collection(collection(lines, rasterized=count > 1000, zorder=0.9, **look))
    if points := [line[0] for line in lines if len(line) == 1]:  # a line of one point would not show
        ax.scatter(*np.transpose(points), s=6, color=colour, alpha=0.5, linewidths=0)
    ax.autoscale_view()


def guides(ax: Any, result: Displayed, names: Sequence[str], request: Request) -> list[Entry]:
    """The line of no difference, and that of a reference that is a number."""
    marks.neutral_line(ax, data.neutral_value(result, names))
    if (value := marks.fixed_reference(request.reference)) is None:
        return []
    return [(marks.reference_line(ax, value), f"reference: {value:,g}")]
