"""One population's figures by age and year, as colours."""

from typing import Any

import numpy as np

from lifetab import drawing
from lifetab.core import Floats
from lifetab.errors import LifeTableError, needs, shown
from lifetab.frame.measures import Of
from lifetab.report.plots import age_groups, data, labels, years
from lifetab.report.plots.data import Request
from lifetab.report.tidy import Displayed


def surface(result: Displayed, request: Request) -> Any:
    """Each cell spans its own ages and years, so that what the frame lacks stays blank."""
    populations, key = data.by_age(result, "surface"), years.require_key(result, request.over, "surface")
    name = data.one_column(result, request.names or ["mx"] * ("mx" in result.schema), "surface")
    data.by_age(result, "surface", [name])
    heads, others = populations.first_rows, data.but(populations.keys, key)
    series, year = years.in_series(result, key, others, heads)
    if len(series) > 1:
        one = ", ".join(f"{own.name}={shown(own.value(heads[0]))}" for own in data.varying(others, heads))
        raise LifeTableError(
            f"kind='surface' draws one population over the years, and there are {len(series):,}. Select one, "
            f"such as {one}, and give each its own ax=."
        )
    values, blocks = data.numbers(result.frame, name), age_groups.blocks(result, populations)
    data.require_values(values, [name])
    data.check_alike(result, [name], result.rows, [key], by_age=True)
    # Windows that overlap share out the years between their middles.
    half = np.minimum(years.widths(result, key, heads), np.diff(year[series[0]]).min(initial=np.inf)) / 2
    spans = np.round([year[heads] - half, year[heads] + half], 9)
    tops = [age_groups.ends(block) for block in blocks]
    across, up = np.unique(spans), np.unique(np.concatenate([*(block.age for block in blocks), *tops]))
    cells = np.full((len(up) - 1, len(across) - 1), np.nan)
    for block, top in zip(blocks, tops, strict=True):
        group = np.searchsorted(block.age, up[:-1], side="right") - 1
        is_inside = (group >= 0) & (up[:-1] < top[group])
        for population, own in zip(block.ids, block.view(values), strict=True):
            columns = slice(*np.searchsorted(across, spans[:, population]))
            cells[is_inside, columns] = own[group[is_inside], None]
    ax = drawing.axes(request.ax, 4.8)
    title = labels.titles(result, [name]).axis
    if data.belong_to(result, [name], Of.AGE) and any((block.n[:-1] > 1).any() for block in blocks):
        title += "\nat the start of each age group"
    _paint(ax, result, name, (across, up, cells), title)
    ahead = years.forecast_rows(result, key, series[0])
    if ahead.any() and not ahead.all():
        start = spans[0, heads == series[0][ahead][0]][0]
        ax.axvline(start, color="black", linewidth=1, linestyle="--")
        ax.text(start, 1, " forecast", transform=ax.get_xaxis_transform(), va="bottom", fontsize="small")
    open_ages = {block.age[-1] for block in blocks if data.ends_open(result, block)}
    if len(open_ages) == 1:
        start = open_ages.pop()
        ticks = [tick for tick in ax.get_yticks() if up[0] <= tick < start - 0.04 * (up[-1] - up[0])]
        ax.set_yticks([*ticks, start], [*(f"{tick:g}" for tick in ticks), f"{start:g}+"])
    drawing.label(ax, years.mark(ax, result, key, heads, year), labels.age_axis(result))
    labels.entitle(ax, result, others)
    return ax


def _paint(ax: Any, result: Displayed, name: str, mesh: tuple[Floats, Floats, Floats], title: str) -> None:
    """Colour the cells: rates on a log scale, and gaps and ratios to either side of no difference."""
    across, up, cells = mesh
    colors, maps = needs("matplotlib.colors", "plot"), needs("matplotlib", "plot").colormaps
    meaning, neutral = data.meaning_of(result, name), data.neutral_value(result, [name])
    known = cells[np.isfinite(cells)]
    positive = known[known > 0]
    is_log = bool(
        len(positive) and (neutral == 1 or (meaning and meaning.measure.is_rate and not meaning.contrast))
    )
    if is_log:
        reach = max(positive.max(), 1 / positive.min(), 1.01)
        norm = colors.LogNorm(*((1 / reach, reach) if neutral == 1 else (positive.min(), positive.max())))
    else:
        reach = np.abs(known).max() or 1
        norm = colors.Normalize(*((-reach, reach) if neutral == 0 else (known.min(), known.max())))
    # The middle of "coolwarm" is grey, so that no value looks like a blank.
    colours = maps["viridis" if neutral is None else "coolwarm"]
    drawn = ax.pcolormesh(across, up, np.ma.masked_invalid(cells), norm=norm, cmap=colours, rasterized=True)
    if is_log and (known <= 0).any():
        zeros = np.ma.masked_array(np.zeros_like(cells), ~(cells <= 0))
        ax.pcolormesh(across, up, zeros, cmap=colors.ListedColormap(["black"]), rasterized=True)
        title += "\nblack is zero"
    bar = ax.figure.colorbar(drawn, ax=ax)
    bar.set_label(drawing.wrapped(title), parse_math=False, usetex=False)
    if is_log:
        drawing.log_ticks(bar.ax.yaxis, norm.vmin, norm.vmax)
    drawing.plain_ticks(bar.ax.yaxis)
