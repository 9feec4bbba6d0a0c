"""Columns by age, a line for each population."""

from typing import Any

import numpy as np
import pandas as pd

from lifetab.core.arrays import Floats
from lifetab.errors import needs
from lifetab.frame import columns, tidy
from lifetab.frame.keys import By
from lifetab.frame.populations import Block
from lifetab.plot import data, style

_OF_AN_INTERVAL = (
    "deaths",
    "population",
    "mx",
    "qx",
    "px",
    "ax",
    "dx",
    "Lx",
    "yll",
    "removed",
    "contribution",
    "share",
    "weight",
)


def lines(frame: pd.DataFrame, names: list[str], by: By, ax: Any) -> Any:
    """A few populations get a colour and a band each. Many are a faint bundle around their median."""
    data.require_columns(frame, names)
    populations = tidy.distinct_populations(frame, by)
    ax, log = style.axes(ax), all(map(style.is_rate, names))
    entries = []
    for i, name in enumerate(names):
        parts = data.with_limits(frame, name)
        curves: list[tuple] = [(block, *_curves(block, name, parts)) for block in populations.blocks()]
        if len(populations) > len(style.COLOURS):
            entries.append(_bundle(ax, curves, i, f"{name}: " * (len(names) > 1), len(populations)))
            continue
        labels = data.names_of(populations.keys, populations.first_rows)
        for block, x, *values in curves:
            for j, value, lower, upper in zip(block.ids, *values, strict=True):
                colour = style.COLOURS[(j if len(populations) > 1 else i) % len(style.COLOURS)]
                dash = style.DASHES[
                    (i if len(populations) > 1 else i // len(style.COLOURS)) % len(style.DASHES)
                ]
                dots = "o" if len(x) == len(block.age) and (len(x) == 1 or block.n[:-1].max() > 1) else ""
                (line,) = ax.plot(
                    x, value, color=colour, linestyle=dash, linewidth=1.5, marker=dots, markersize=2.5
                )
                if np.isfinite(lower).any():
                    ax.fill_between(x, lower, upper, color=colour, alpha=0.2, linewidth=0)
                words = [labels[j]] * (len(populations) > 1) + [name] * (len(names) > 1)
                entries += [(line, ", ".join(words))] if words else []
    if log:
        use_log_scale(ax, np.concatenate([data.with_limits(frame, name)[0] for name in names]))
    elif all(name.startswith("lx") and not name.endswith(("_diff", "_z")) for name in names):
        ax.autoscale_view()
        ax.set_ylim(bottom=0)
    if {"n", *columns.COUNTS, "mx", "qx", "lx"}.intersection(
        frame.columns
    ):  # other results may have been cut short
        mark_open(ax, list(populations.blocks()))
    style.label(ax, "Age (years)", style.title(names))
    style.legend(ax, entries)
    return ax


def _curves(block: Block, name: str, parts: tuple[Floats, ...]) -> list[Floats]:
    """The ages, values and limits to draw. A figure for a whole age group is a step across it."""
    values = [block.take(part) for part in parts]
    single_years = (block.n[:-1] <= 1).all() and len(block.n) > 1
    if name.partition("_")[0] not in _OF_AN_INTERVAL or single_years:
        return [block.age, *values]
    return [np.repeat(data.edges(block), 2)[1:-1], *(np.repeat(part, 2, axis=1) for part in values)]


def _bundle(ax: Any, curves: list[tuple], i: int, prefix: str, count: int) -> tuple[Any, str]:
    colour = style.COLOURS[i % len(style.COLOURS)]
    segments = [np.column_stack([x, row]) for _, x, values, *_ in curves for row in values]
    faint = {"colors": colour, "linewidths": 0.6, "alpha": float(np.clip(count**-0.5, 0.02, 0.4))}
    ax.add_collection(
        needs("matplotlib.collections", "plot").LineCollection(segments, rasterized=count > 1000, **faint)
    )
    ages, x = curves[0][0].age, curves[0][1]
    if not all(np.array_equal(block.age, ages) for block, *_ in curves):
        return ax.plot([], [], color=colour)[0], f"{prefix}{count:,} populations"
    values = np.concatenate([values for _, _, values, *_ in curves])
    median = pd.DataFrame(values).median()
    (line,) = ax.plot(x, median, color="black", linestyle=style.DASHES[i % len(style.DASHES)], linewidth=1.5)
    return line, f"{prefix}median of {count:,} populations"


def use_log_scale(ax: Any, values: Floats) -> None:
    """A log scale that zeros do not stretch."""
    if (positive := values[(values > 0) & np.isfinite(values)]).size:
        ax.set_yscale("log", nonpositive="clip")  # a rate of zero falls below the axes
        ax.autoscale_view()
        ax.set_ylim(bottom=positive.min() / 3)


def mark_open(ax: Any, blocks: list[Block]) -> None:
    """Shade the open interval, and name it if it is the same for all."""
    spans = {tuple(data.edges(block)[-2:]) for block in blocks if np.isinf(block.n[-1])}
    for start, end in spans:
        ax.axvspan(start, end, color=style.GREY, alpha=0.25 / len(spans), linewidth=0, zorder=0)
        if len({start for start, _ in spans}) == 1:
            place = {"transform": ax.get_xaxis_transform(), "ha": "center", "va": "bottom"}
            ax.text((start + end) / 2, 1, f"{start:g}+", fontsize="small", color="dimgrey", **place)
    ax.autoscale_view(scaley=False)
