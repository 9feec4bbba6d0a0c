"""A fitted model against its data."""

from typing import Any

import numpy as np
import pandas as pd

from lifetab import drawing
from lifetab.drawing import edges, mark_open, names_of, use_log_scale
from lifetab.frame import Populations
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
    few, entries = len(populations) <= len(drawing.COLOURS), []
    labels = names_of(populations.keys, populations.first_rows[: len(drawing.COLOURS)])
    for block in populations.blocks():
        bounds = edges(block)
        x = (bounds[:-1] + bounds[1:]) / 2 if log else block.age
        for ids in np.split(np.arange(len(block.ids)), len(block.ids) if few else 1):
            colour = drawing.COLOURS[block.ids[ids[0]] if few else 0]
            look = {"color": colour, "alpha": 1.0 if few else max(len(populations) ** -0.5, 0.02)}
            ax.plot(np.tile(x, len(ids)), block.take(observed)[ids].ravel(), "o", markersize=3, **look)
            line = ax.plot(x, block.take(fitted)[ids].T, linewidth=1.2, **look)[0]
            entries.append((line, labels[block.ids[ids[0]]] if few else ""))
    marks = ("o", "observed"), ("-", law)
    keys = [(ax.plot([], [], mark, color="black", markersize=3)[0], name) for mark, name in marks]
    if log:
        use_log_scale(ax, np.concatenate([observed, fitted]))
    mark_open(ax, list(populations.blocks()))
    drawing.label(ax, "Age (years)", _TITLES.get(scale) or drawing.caption(MEASURES[scale]))
    drawing.legend(ax, [*keys, *(entries if few and len(populations) > 1 else [])])
    return ax
