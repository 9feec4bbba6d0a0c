"""Columns by age, a line for each population."""

from typing import Any

import numpy as np
import pandas as pd

from lifetab import drawing
from lifetab.core import Floats
from lifetab.drawing import edges, mark_open, names_of, use_log_scale
from lifetab.errors import LifeTableError, needs
from lifetab.frame import Block
from lifetab.frame.measures import COUNTS, RATES, Of
from lifetab.report.plots import data
from lifetab.report.plots.data import title
from lifetab.report.tidy import Displayed


def lines(result: Displayed, names: list[str], ax: Any) -> Any:
    """A few populations get a colour and a band each. Many are a faint bundle around their median."""
    frame, populations = result.frame, data.by_age(result, "line")
    data.require_columns(frame, names)
    if data.belong_to(result, names, Of.POPULATION):
        raise LifeTableError(f"{names[0]!r} is one figure for all ages. Use kind='ranked'.")
    meanings = [result.meaning(name) for name in names]
    plain = [meaning.measure for meaning in meanings if meaning and not meaning.contrast]
    # Rates by age span so many powers of ten that they need a log scale.
    ax, log = drawing.axes(ax), sum(measure.is_rate for measure in plain) == len(names)
    entries = []
    for i, name in enumerate(names):
        parts, in_steps = data.with_limits(frame, name), data.belong_to(result, [name], Of.INTERVAL)
        curves: list[tuple] = [(block, *_curves(block, in_steps, parts)) for block in populations.blocks()]
        if len(populations) > len(drawing.COLOURS):
            entries.append(_bundle(ax, curves, i, f"{name}: " * (len(names) > 1), len(populations)))
            continue
        labels = names_of(populations.keys, populations.first_rows)
        for block, x, *values in curves:
            for j, value, lower, upper in zip(block.ids, *values, strict=True):
                colour = drawing.COLOURS[(j if len(populations) > 1 else i) % len(drawing.COLOURS)]
                dash = drawing.DASHES[
                    (i if len(populations) > 1 else i // len(drawing.COLOURS)) % len(drawing.DASHES)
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
    elif sum(measure.from_radix and measure.of == Of.AGE for measure in plain) == len(names):
        ax.autoscale_view()
        ax.set_ylim(bottom=0)
    if {"n", *COUNTS, *RATES}.intersection(frame.columns):  # other results may have been cut short
        mark_open(ax, list(populations.blocks()))
    drawing.label(ax, "Age (years)", title(names, result))
    drawing.legend(ax, entries)
    return ax


def _curves(block: Block, in_steps: bool, parts: tuple[Floats, ...]) -> list[Floats]:
    """The ages, values and limits to draw. A figure for a whole age group is a step across it."""
    values = [block.take(part) for part in parts]
    single_years = (block.n[:-1] <= 1).all() and len(block.n) > 1
    if not in_steps or single_years:
        return [block.age, *values]
    return [np.repeat(edges(block), 2)[1:-1], *(np.repeat(part, 2, axis=1) for part in values)]


def _bundle(ax: Any, curves: list[tuple], i: int, prefix: str, count: int) -> tuple[Any, str]:
    colour = drawing.COLOURS[i % len(drawing.COLOURS)]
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
    (line,) = ax.plot(
        x, median, color="black", linestyle=drawing.DASHES[i % len(drawing.DASHES)], linewidth=1.5
    )
    return line, f"{prefix}median of {count:,} populations"
