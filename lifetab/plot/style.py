"""Colours, axis labels and legends that all the figures share."""

from collections.abc import Sequence
from typing import Any

from lifetab.errors import LifeTableError, needs
from lifetab.frame import columns

# Okabe and Ito's (2008) colours, which stay apart under colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#B0B0B0"
DASHES = ("-", "--", ":", "-.")

_TITLES = {
    "deaths": "Deaths",
    "population": "Person-years",
    "mx": "Death rate (per person-year)",
    "qx": "Probability of dying",
    "px": "Probability of surviving",
    "lx": "Survivors",
    "dx": "Life table deaths",
    "Lx": "Years lived in the interval",
    "Tx": "Years lived from this age on",
    "ex": "Life expectancy (years)",
    "hex": "Healthy life expectancy (years)",
    "gain": "Gain in life expectancy (years)",
    "risk": "Chance of ever dying of the cause",
    "asr": "Age-standardized death rate",
    "smr": "Standardized mortality ratio",
    "yll": "Years of life lost",
    "contribution": "Contribution to the gap (years)",
}


def axes(ax: Any, height: float = 4.2) -> Any:
    """The axes that were given, or those of a new figure."""
    if ax is None:
        ax = needs("matplotlib.pyplot", "plot").subplots(figsize=(7.2, height), layout="constrained")[1]
        ax.spines[["top", "right"]].set_visible(False)
    if not isinstance(ax, needs("matplotlib.axes", "plot").Axes):
        raise LifeTableError(f"ax= takes one matplotlib Axes, not {type(ax).__name__}.")
    return ax


def title(names: Sequence[str]) -> str:
    """An axis label for these columns."""
    kind, *others = {name.partition("_")[0] for name in names}
    if others or kind not in _TITLES or names[0].rpartition("_")[2] in ("ratio", "z", "p", *columns.LIMITS):
        return ", ".join(names)
    text = _TITLES[kind]
    text = f"Difference in {text[0].lower()}{text[1:]}" if names[0].endswith("_diff") else text
    return f"{text}: {names[0]}" if len(names) == 1 and names[0].removesuffix("_diff") != kind else text


def is_rate(name: str) -> bool:
    """Whether a column spans so many powers of ten by age that it needs a log scale."""
    return name.partition("_")[0] in ("mx", "qx") and not name.endswith(("_diff", "_ratio", "_z", "_p"))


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
