"""Colours, axis labels and legends that all the figures share."""

from collections.abc import Sequence
from typing import Any

from lifetab.errors import LifeTableError, needs
from lifetab.frame.measures import Measure
from lifetab.frame.schema import left_out
from lifetab.frame.tidy import Shown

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


def title(names: Sequence[str], result: Shown) -> str:
    """An axis label for these columns of a result."""
    meanings = [result.meaning(name) if name in result.schema.known else None for name in names]
    first = meanings[0]
    captions = {meaning and caption(meaning.measure) for meaning in meanings}
    if first is None or len(captions) > 1 or first.limit or first.contrast not in (None, "diff"):
        return ", ".join(names)
    text = caption(first.measure)
    text = f"Difference in {text[0].lower()}{text[1:]}" if first.contrast else text
    if left_out(result.frame.columns.name):
        return f"{text}, {result.frame.columns.name}"
    return f"{text}: {names[0]}" if len(names) == 1 and (first.cause or first.without) else text


def label(ax: Any, x: str = "", y: str = "") -> None:
    """Name the axes. Users' text is never read as mathematics."""
    ax.set_xlabel(x, parse_math=False, usetex=False)
    ax.set_ylabel(y, parse_math=False, usetex=False)


def legend(ax: Any, entries: Sequence[tuple[Any, str]], outside: bool = False) -> None:
    """A legend that shows every label as it is, also one with "$" or that starts with "_"."""
    if entries:
        place = (
            {"loc": "upper left", "bbox_to_anchor": (1, 1)}
            if outside or len(entries) > 6
            else {"loc": "best"}
        )
        box = ax.legend(
            [handle for handle, _ in entries], ["x"] * len(entries), frameon=False, fontsize="small", **place
        )
        for text, (_, words) in zip(box.get_texts(), entries, strict=True):
            text.set(text=words, parse_math=False, usetex=False)
