"""A fitted model against its data."""

from typing import Any

import numpy as np
import pandas as pd

from lifetab import drawing
from lifetab.drawing import edges, mark_open, names_of, use_log_scale
from lifetab.frame import Populations
from lifetab.frame.keys import combined
from lifetab.frame.measures import MEASURES

_TITLES = {"force": "Force of mortality", "logit lx": "Logit of survival"}


def plot_fit(residuals: pd.DataFrame, scale: str, law: str, ax: Any) -> Any:
    """Dots for what was observed and a line for what was fitted, at the middle of each interval."""
    populations, ax = Populations(residuals), drawing.axes(ax)
    observed, fitted = (residuals[name].to_numpy() for name in ("observed", "fitted"))
    if scale == "log mx":
        observed, fitted, scale = np.exp(observed), np.exp(fitted), "mx"
    log = scale != "logit lx"
    observed = np.where(log & (observed <= 0), np.nan, observed)
    looks, entries = drawing.Looks(populations.keys, populations.first_rows), {}
    few = looks.are_few
    labels = names_of(populations.keys, populations.first_rows) if few else []
    sexes = [] if looks.sex is None else [looks.sex]
    by_sex = drawing.Looks(sexes, populations.first_rows)
    group = np.arange(len(populations)) if few else combined(sexes, len(residuals))[populations.first_rows]
    for block in populations.blocks():
        bounds = edges(block)
        x = (bounds[:-1] + bounds[1:]) / 2 if log else block.age
        for number in np.unique(group[block.ids]):
            ids = np.flatnonzero(group[block.ids] == number)
            first = block.ids[ids[:1]]
            colour, dash, marker = (looks if few else by_sex).of(first[0])
            look = {"color": colour, "alpha": 1.0 if few else max(len(populations) ** -0.5, 0.02)}
            ax.plot(np.tile(x, len(ids)), block.take(observed)[ids].ravel(), marker, markersize=3, **look)
            ax.plot(x, block.take(fitted)[ids].T, linewidth=1.2, linestyle=dash, **look)
            name = labels[first[0]] if few else names_of(sexes, populations.first_rows[first])[0]
            entries[name] = drawing.sample(color=colour, linestyle=dash, marker=marker, markersize=3)
    marks = ("o", "observed"), ("-", f"fitted: {law.replace('_', ' ').title()}")
    keys = [(ax.plot([], [], mark, color="black", markersize=3)[0], name) for mark, name in marks]
    if log:
        use_log_scale(ax, np.concatenate([observed, fitted]))
    mark_open(ax, list(populations.blocks()))
    drawing.label(ax, "Age (years)", _TITLES.get(scale) or drawing.caption(MEASURES[scale]))
    drawing.legend(ax, [*keys, *((handle, name) for name, handle in entries.items() if name)])
    return ax
