"""Figures with their intervals, in order of size."""

from typing import Any

import numpy as np

from lifetab import drawing
from lifetab.core import Floats
from lifetab.errors import LifeTableError
from lifetab.frame.measures import MEASURES, Of
from lifetab.report.plots import data
from lifetab.report.plots.data import title
from lifetab.report.tidy import Displayed

_NAMED = 50  # more names than this cannot be read


def ranked(result: Displayed, names: list[str], ax: Any, age: float | None) -> Any:
    """Populations, ordered by the first column."""
    frame = result.frame
    names = names or data.default_columns(frame)
    data.require_columns(frame, names)
    rows, labels, at = data.at_age(result, age)
    series = {name: [part[rows] for part in data.with_limits(frame, name)] for name in names}
    at = "" if data.belong_to(result, names[:1], Of.POPULATION) else at
    return _dots(ax, labels, series, title(names, result) + at, "Population")


def gains(result: Displayed, names: list[str], ax: Any, age: float | None) -> Any:
    """Causes, ordered by what their elimination gains."""
    frame, schema = result.frame, result.schema
    labels_of = {
        name: m.without for name, m in schema.meanings.items() if m.measure.name == "gain" and m.is_plain
    }
    names = names or [name for name in labels_of if name in schema.known]
    if not names or not all(name in labels_of for name in names):
        raise LifeTableError("kind='gains' needs the columns gain_<cause>. Call eliminate() first.")
    data.require_columns(frame, names)
    rows, labels, at = data.at_age(result, age)
    if len(rows) > len(drawing.COLOURS):
        raise LifeTableError(
            f"kind='gains' has colours for {len(drawing.COLOURS)} populations, not {len(rows):,}. "
            f"Select some, or use plot({names[0]!r}, kind='ranked')."
        )
    parts = np.array([[part[rows] for part in data.with_limits(frame, name)] for name in names])
    series = {label: list(parts[:, :, i].T) for i, label in enumerate(labels)}
    causes = [str(labels_of[name]) for name in names]
    ax = _dots(ax, causes, series, drawing.caption(MEASURES["gain"]) + at, "Cause eliminated")
    ax.set_xlim(0, 1.03 * max(ax.get_xlim()[1], 1e-9))
    return ax


def _dots(ax: Any, labels: list[str], series: dict[str, list[Floats]], title: str, what: str) -> Any:
    count, first = len(labels), next(iter(series.values()))[0]
    order = np.argsort(-first, kind="stable")  # NaN comes last
    few = count <= _NAMED
    ax = drawing.axes(ax, 1.4 + count * (0.1 + 0.08 * len(series)) if few else 5)
    entries = []
    for i, (name, (value, lower, upper)) in enumerate(series.items()):
        colour = drawing.COLOURS[i % len(drawing.COLOURS)]
        y = np.arange(1, count + 1) + (i - (len(series) - 1) / 2) * 0.5 / len(series)
        width, alpha, size = (1.2, 1, 4.5) if few else (0.5, 0.35, 1.5)
        ax.hlines(y, lower[order], upper[order], color=colour, linewidth=width, alpha=alpha)
        entries.append((ax.plot(value[order], y, "osD^v<>"[i % 7], color=colour, markersize=size)[0], name))
    if few:
        ax.set_yticks(np.arange(1, count + 1), [labels[i] for i in order], parse_math=False, usetex=False)
    missing = f" ({np.isnan(first).sum():,} undefined)" if np.isnan(first).any() else ""
    ax.set_ylim(count + 0.6, 0.4)
    ax.grid(axis="x", color=drawing.GREY, alpha=0.4, linewidth=0.6)
    drawing.label(ax, title, (what if few else f"Rank among {count:,} populations") + missing)
    drawing.legend(ax, entries if len(series) > 1 else [], outside=True)
    return ax
