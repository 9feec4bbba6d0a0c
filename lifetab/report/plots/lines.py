"""Columns by age, a line for each population."""

from typing import Any

import numpy as np

from lifetab import drawing
from lifetab.core import Floats, Ints
from lifetab.frame import Block
from lifetab.frame.measures import Of
from lifetab.report.plots import age_groups, curves, data, labels, marks
from lifetab.report.plots.data import Request
from lifetab.report.tidy import Displayed

_BLANK = -1  # in place of a row, where a line is broken for ages that the frame lacks


def lines(result: Displayed, request: Request) -> Any:
    """A few populations get a colour and a band each. Many are a faint bundle around their median."""
    data.by_age(result, "line")
    frame, names = result.frame, data.columns(result, request.names)
    populations = data.by_age(result, "line", names)
    values = np.concatenate([data.numbers(frame, name) for name in names])
    data.require_values(values, names)
    keys, heads, blocks = populations.keys, populations.first_rows, age_groups.blocks(result, populations)
    data.check_alike(result, names, result.rows, keys, by_age=True)
    chosen = curves.standing_out(keys, heads, request)
    looks, called = drawing.Looks(keys, heads[chosen], len(names)), labels.names(result, keys, heads[chosen])
    titles, ax = labels.titles(result, names), drawing.axes(request.ax)
    entries, banded = [], []
    for column, name in enumerate(names):
        parts, in_steps = data.with_limits(frame, name), data.belong_to(result, [name], Of.INTERVAL)
        parts = np.pad(parts, ((0, 0), (0, 1)), constant_values=np.nan)  # the row _BLANK
        paths = _paths(blocks, in_steps, len(frame))
        for i, population in enumerate(chosen):
            (x, rows), (colour, dash, _) = paths[population], looks.of(i, column)
            is_sparse = len(x) == 1 or np.diff(x).min() > 0 < np.diff(x).max() - 1
            dots = {"marker": "o" if is_sparse else "", "markersize": 2.5}
            (line,) = ax.plot(x, parts[0, rows], color=colour, linestyle=dash, linewidth=1.5, **dots)
            banded += [rows[rows != _BLANK]] * marks.band(ax, x, parts[1, rows], parts[2, rows], colour)
            entries.append((line, labels.joined(called[i], titles.each[column])))
        every = [(x, parts[0, rows]) for x, rows in paths]
        entries += curves.bundle(ax, result, keys, heads, every, chosen, column, titles.each)
    if banded:
        entries.append((marks.band_sample(), labels.interval(result, names, banded)))
    entries += curves.guides(ax, result, names, request)
    meanings = [data.meaning_of(result, name) for name in names]
    plain = [meaning.measure for meaning in meanings if meaning and not meaning.contrast]
    if sum(measure.is_rate for measure in plain) == len(names):
        drawing.use_log_scale(ax, values)  # rates by age span many powers of ten
    elif sum(measure.from_radix and measure.of == Of.AGE for measure in plain) == len(names):
        ax.autoscale_view()
        ax.set_ylim(bottom=0)
    drawing.mark_open(ax, [block for block in blocks if data.ends_open(result, block)])
    drawing.plain_ticks(ax.yaxis)
    drawing.label(ax, labels.age_axis(result), titles.axis)
    drawing.legend(ax, [entry for entry in entries if entry[1]])
    return ax


def _paths(blocks: list[Block], in_steps: bool, length: int) -> list[tuple[Floats, Ints]]:
    """Each population's ages to draw, with the rows. A figure for a whole age group is a step across it."""
    found: dict[int, tuple[Floats, Ints]] = {}
    every = np.arange(length)
    for block in blocks:
        x, rows, ends = block.age, block.view(every), age_groups.ends(block)
        gaps = np.flatnonzero(ends[:-1] < x[1:] - 1e-6) + 1
        within = (ends[gaps - 1] + x[gaps]) / 2
        if in_steps and not ((block.n[:-1] <= 1).all() and len(block.n) > 1):
            x, rows, gaps = np.column_stack([x, ends]).ravel(), np.repeat(rows, 2, axis=1), 2 * gaps
        x, rows = np.insert(x, gaps, within), np.insert(rows, gaps, _BLANK, axis=1)
        found |= {population: (x, own) for population, own in zip(block.ids.tolist(), rows, strict=True)}
    return [found[population] for population in range(len(found))]
