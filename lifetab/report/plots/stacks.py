"""One population's deaths, or its gap in life expectancy, by age and cause."""

from typing import Any

import numpy as np
import pandas as pd

from lifetab import drawing
from lifetab.core import Floats
from lifetab.drawing import mark_open
from lifetab.errors import LifeTableError, shown
from lifetab.frame import Block, name_of
from lifetab.frame.measures import REMAINDER
from lifetab.frame.numbers import as_floats
from lifetab.report import wording
from lifetab.report.plots import age_groups, data, labels, marks
from lifetab.report.plots.data import Request
from lifetab.report.plots.marks import Entry
from lifetab.report.tidy import Displayed


def causes(result: Displayed, request: Request) -> Any:
    """`deaths`, or `dx` or `mx` after `competing_risks()`, per year of age so that area shows amount."""
    names = request.names
    frame, (measure, *others) = result.frame, names or ["deaths"]
    causes = result.schema.causes if measure in ("deaths", "dx", "mx", "yll") else []
    found = [cause for cause in causes if name_of(measure, cause) in frame.columns]
    if others or not found:
        raise LifeTableError(
            "kind='causes' stacks the columns deaths_<cause>, or those of 'dx', 'mx' or 'yll'; the frame "
            f"has none for {shown(names or measure)}. Call competing_risks() or years_lost() first."
        )
    block = _only_block(result, "causes")
    parts = {cause: _row(frame, block, name_of(measure, cause)) for cause in found}
    whole = _row(frame, block, measure)
    rest = whole - sum(parts.values())
    if (rest < -1e-9 * whole).any():
        raise LifeTableError(
            "The causes add up to more than all deaths, so they overlap. Drop the columns of some."
        )
    data.require_values(whole, [measure])
    per_year = 1.0 if measure == "mx" else age_groups.ends(block) - block.age
    ax, entries = _stack(
        drawing.axes(request.ax),
        block,
        {cause: part / per_year for cause, part in parts.items()},
        rest / per_year,
    )
    mark_open(ax, [block] * data.ends_open(result, block))
    drawing.label(
        ax,
        labels.age_axis(result),
        labels.titles(result, [measure]).axis + " per year of age" * (measure != "mx"),
    )
    drawing.legend(ax, entries)
    labels.entitle(ax, result, result.keys[:-1])
    return ax


def decomposition(result: Displayed, request: Request) -> Any:
    """What each age adds to the gap, above the axis, and takes from it, below."""
    frame, names = result.frame, request.names
    if "contribution" not in frame.columns:
        raise LifeTableError("kind='decomposition' needs the column 'contribution'. Call decompose() first.")
    data.require_columns(frame, ["contribution", *names])
    block = _only_block(result, "decomposition")
    found = {
        meaning.cause: name
        for name, meaning in result.schema.meanings.items()
        if meaning.measure.name == "contribution" and meaning.is_plain and meaning.cause
    }
    if wrong := [name for name in names if name not in ("contribution", *found.values())]:
        raise LifeTableError(f"{wrong[0]!r} is no contribution to the gap. Leave it out, or use kind='line'.")
    whole = _row(frame, block, "contribution")
    data.require_values(whole, ["contribution"])
    wanted = {cause: name for cause, name in found.items() if not names or name in names}
    parts = {cause: _row(frame, block, name) for cause, name in wanted.items() if cause != REMAINDER}
    ax, entries = _stack(drawing.axes(request.ax), block, parts, whole - sum(parts.values()))
    _, lower, upper = (block.take(part)[0] for part in data.with_limits(frame, "contribution"))
    if not np.isnan(lower).all():
        middles = (block.age + age_groups.ends(block)) / 2
        ax.vlines(middles, lower, upper, color="black", linewidth=1)
        ax.plot(middles, whole, "o", color="black", markersize=2.5)
        sample = drawing.sample(color="black", marker="o", markersize=2.5, linestyle="")
        words = labels.interval(result, ["contribution"], [result.rows])
        entries.append(((marks.bar_sample(), sample), f"all causes, with {words}"))
    marks.neutral_line(ax, 0)
    mark_open(ax, [block] * data.ends_open(result, block))
    title = labels.titles(result, ["contribution"]).axis
    if not np.isnan(whole).any():
        title += (": " if "\n" in title else "\n") + f"{whole.sum():z.2f} years at these ages"
    drawing.label(ax, labels.age_axis(result), title)
    labels.entitle(ax, result, result.keys[:-1])
    drawing.legend(ax, entries)
    return ax


def _only_block(result: Displayed, kind: str) -> Block:
    """The one population that a figure has room for."""
    populations = data.by_age(result, kind)
    if len(populations) > 1:
        raise LifeTableError(
            f"kind={kind!r} draws one population, and there are {len(populations):,}. Select one, such as "
            f"{populations.describe(0)}, and give each its own ax=."
        )
    return age_groups.blocks(result, populations)[0]


def _row(frame: pd.DataFrame, block: Block, name: str) -> Floats:
    return block.take(as_floats(frame[name]))[0]


def _stack(ax: Any, block: Block, parts: dict[str, Floats], rest: Floats) -> tuple[Any, list[Entry]]:
    """The largest causes get a colour each, and the others join the rest in grey."""
    largest = sorted(parts, key=lambda cause: -np.nansum(np.abs(parts[cause])))[: len(drawing.COLOURS) - 1]
    rest = rest + sum(values for cause, values in parts.items() if cause not in largest)
    shown = zip((cause for cause in parts if cause in largest), drawing.COLOURS, strict=False)
    layers = [(cause, parts[cause], colour) for cause, colour in shown]
    if not layers or np.nanmax(np.abs(rest), initial=0) > 1e-9:
        layers.append(("other causes", rest, drawing.GREY if layers else drawing.COLOURS[0]))
    above, below = np.zeros((2, len(block.age)))
    widths, entries = age_groups.ends(block) - block.age, []
    for cause, values, colour in layers:
        base = np.where(values < 0, below, above)
        edge = {"edgecolor": "white", "linewidth": 0.4 if widths.mean() > 2 else 0}
        bars = ax.bar(block.age, values, widths, base, align="edge", color=colour, **edge)
        above, below = above + np.fmax(values, 0), below + np.fmin(values, 0)
        entries.append((bars, wording.spaced(cause)))
    ax.use_sticky_edges = not (below < 0).any()
    ax.autoscale_view()
    drawing.plain_ticks(ax.yaxis)
    return ax, entries if parts else []
