"""The colours, axes and legends that all figures share, those of `report` and that of a fit."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lifetab.core import Floats, Ints
from lifetab.errors import LifeTableError, needs
from lifetab.frame import Block, Key
from lifetab.frame.measures import Measure

# Okabe and Ito's (2008) colours, which stay apart under colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#B0B0B0"
DASHES = ("-", "--", ":", "-.")


def axes(ax: Any, height: float = 4.2) -> Any:
    """The axes that were given, or those of a new figure."""
    if ax is None:
        ax = needs("matplotlib.pyplot", "plot").subplots(figsize=(7.2, height), layout="constrained")[1]
        ax.spines[["top", "right"]].set_visible(False)
    if not isinstance(ax, needs("matplotlib.axes", "plot").Axes):
        raise LifeTableError(f"ax= takes one matplotlib Axes, not {type(ax).__name__}.")
    return ax


def caption(measure: Measure) -> str:
    """A measure's label with its unit."""
    return measure.label + (f" ({measure.unit})" if measure.unit else "")


def label(ax: Any, x: str = "", y: str = "") -> None:
    """Name the axes. Users' text is never read as mathematics."""
    ax.set_xlabel(x, parse_math=False, usetex=False)
    ax.set_ylabel(y, parse_math=False, usetex=False)


def legend(ax: Any, entries: Sequence[tuple[Any, str]], outside: bool = False) -> None:
    """A legend that shows every label as it is, also one with "$" or that starts with "_"."""
    if entries:
        beside = outside or len(entries) > 6
        place = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if beside else {"loc": "best"}
        box = ax.legend(
            [handle for handle, _ in entries], ["x"] * len(entries), frameon=False, fontsize="small", **place
        )
        for text, (_, words) in zip(box.get_texts(), entries, strict=True):
            text.set(text=words, parse_math=False, usetex=False)


def names_of(keys: Sequence[Key], rows: Ints) -> list[str]:
    """What to call the populations on these rows."""
    return [", ".join(str(key.value(row)) for key in keys) for row in rows]


def edges(block: Block) -> Floats:
    """The intervals' boundaries. The open one is drawn as wide as the one before, and five years at least."""
    last = block.n[-1] if np.isfinite(block.n[-1]) else max([5.0, *block.n[-2:-1]])
    return np.append(block.age, block.age[-1] + last)


def use_log_scale(ax: Any, values: Floats) -> None:
    """A log scale that zeros do not stretch."""
    if (positive := values[(values > 0) & np.isfinite(values)]).size:
        ax.set_yscale("log", nonpositive="clip")  # a rate of zero falls below the axes
        ax.autoscale_view()
        ax.set_ylim(bottom=positive.min() / 3)


def mark_open(ax: Any, blocks: list[Block]) -> None:
    """Shade the open interval, and name it if it is the same for all."""
    spans = {tuple(edges(block)[-2:]) for block in blocks if np.isinf(block.n[-1])}
    for start, end in spans:
        ax.axvspan(start, end, color=GREY, alpha=0.25 / len(spans), linewidth=0, zorder=0)
        if len({start for start, _ in spans}) == 1:
            place = {"transform": ax.get_xaxis_transform(), "ha": "center", "va": "bottom"}
            ax.text((start + end) / 2, 1, f"{start:g}+", fontsize="small", color="dimgrey", **place)
    ax.autoscale_view(scaley=False)
