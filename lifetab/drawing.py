"""The colours, axes and legends that all figures share, those of `report` and that of a fit."""

import textwrap
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from lifetab.core import Floats, Ints
from lifetab.errors import LifeTableError, needs
from lifetab.frame import Block, Key
from lifetab.frame.keys import combined
from lifetab.frame.measures import Measure
from lifetab.frame.sex import is_sex_key, standard_sex

# Okabe and Ito's (2008) colours, which stay apart under colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#B0B0B0"
INK = "#333333"  # for what belongs to no one population
# These lie outside that set, so that a population whose sex is not known does not pass for one.
SEXES: dict[str | None, str] = {"female": "#8E3BA8", "male": "#00876C", "total": "#5C5C5C"}
DASHES = ("-", "--", ":", "-.")
MARKERS = "osD^v<>"
YEARS = ("year", "years", "period", "date", "cohort")  # the names of keys that hold the time
_MOST_WITH_SEXES = 15
_LINE_OF_X, _LINE_OF_Y = 72, 50  # the letters that fit along each axis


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
    ax.set_xlabel(wrapped(x, _LINE_OF_X), parse_math=False, usetex=False)
    ax.set_ylabel(wrapped(y), parse_math=False, usetex=False)


def wrapped(text: str, width: int = _LINE_OF_Y) -> str:
    """Text on as many lines as it needs. A unit in brackets stays together."""
    lines = []
    for line in text.split("\n"):
        words, bracket, unit = line.partition(" (")
        parts = [words, f"({unit}"] if bracket and len(line) > width >= len(words) else [line]
        for part in parts:  # lines of about one length leave no word by itself
            even = width if len(part) <= width else min(width, len(part) // -(-len(part) // width) + 8)
            lines.append(textwrap.fill(part, even, break_long_words=False, break_on_hyphens=False))
    return "\n".join(lines)


def legend(ax: Any, entries: Sequence[tuple[Any, str]], outside: bool = False) -> None:
    """A legend that shows every label as it is, also one with "$" or that starts with "_"."""
    if entries:
        beside = outside or len(entries) > 7
        place = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if beside else {"loc": "best"}
        texts = [wrapped(words, 28 if beside else _LINE_OF_X) for _, words in entries]
        look = {"frameon": False, "fontsize": "small", "handlelength": 2.6}
        box = ax.legend([handle for handle, _ in entries], ["x"] * len(entries), **look, **place)
        for text, words in zip(box.get_texts(), texts, strict=True):
            text.set(text=words, parse_math=False, usetex=False)


def sample(**look: Any) -> Any:
    """A line or marker for the legend alone."""
    return needs("matplotlib.lines", "plot").Line2D([], [], **look)


def names_of(keys: Sequence[Key], rows: Ints) -> list[str]:
    """What to call the populations on these rows."""
    return [", ".join(name_of_value(key.name, key.value(row)) for key in keys) for row in rows]


def name_of_value(key: Hashable, value: Any) -> str:
    """One value of a key. A bare number says what it is a number of, as in "fifth 1", unless it is a year."""
    text = f"{value:.15g}" if isinstance(value, float) else str(value)
    if key == "cohort" and text.isdigit():
        return f"born {text}"
    is_bare = text.replace(".", "", 1).isdigit() and str(key).casefold() not in YEARS
    return f"{key} {text}" if is_bare else text


def sex_key(keys: Sequence[Key]) -> Key | None:
    """The key that holds the sex, by its name or else by its values."""

    def has_sexes(key: Key) -> bool:
        sexes = {standard_sex(value) for value in key.values[:10]}
        return None not in sexes and sexes != {"total"} and bool(sexes)

    return next((key for key in keys if is_sex_key(key.name)), None) or next(filter(has_sexes, keys), None)


class Look(NamedTuple):
    """How one series is drawn."""

    colour: Any
    dash: Any
    marker: str


class Looks:
    """The looks of the populations on some rows, each of which may be drawn for several columns.

    A sex has its own colour in every figure. Dashes and markers then tell its populations apart, and shades
    of that colour do so too when there are more of them than there are kinds of dashes.
    """

    def __init__(self, keys: Sequence[Key], rows: Ints, columns: int = 1) -> None:
        self.sex, self.rows, self.columns = sex_key(keys), rows, columns
        others = [key.at(rows) for key in keys if key is not self.sex]
        self.other = np.unique(combined(others, len(rows)), return_inverse=True)[1]
        self.others = int(self.other.max(initial=0)) + 1
        self.are_few = self.others <= len(COLOURS) and len(rows) <= _MOST_WITH_SEXES

    def of(self, i: int, column: int = 0) -> Look:
        """The look of the population on the row `rows[i]`."""
        other = int(self.other[i])
        variant = other * self.columns + column
        marker = MARKERS[variant % len(MARKERS)]
        if self.sex is None:
            hue, dash = (other, column) if self.others > 1 else (column, column // len(COLOURS))
            return Look(COLOURS[hue % len(COLOURS)], DASHES[dash % len(DASHES)], marker)
        row = self.rows[i]
        colour: Any = (
            SEXES.get(standard_sex(self.sex.value(row))) or COLOURS[self.sex.codes[row] % len(COLOURS)]
        )
        if self.others * self.columns <= len(DASHES):
            return Look(colour, DASHES[variant], marker)
        if self.others == 1:
            step, steps, dash = column, self.columns, column
        else:
            step, steps, dash = other, self.others, column if self.columns > 1 else other
        return Look(_shade(colour, step / (steps - 1)), DASHES[dash % len(DASHES)], marker)


def _shade(colour: str, depth: float) -> tuple[float, ...]:
    """A colour from light, at a depth of 0, to dark, at 1."""
    own = np.array(needs("matplotlib.colors", "plot").to_rgb(colour))
    return tuple(own + (1 - own) * (0.5 - depth) if depth < 0.5 else own * (1 - 1.2 * (depth - 0.5)))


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
        log_ticks(ax.yaxis, *ax.get_ylim())


def log_ticks(axis: Any, low: float, high: float) -> None:
    """Ticks that read 0.001 and not as powers of ten, and more of them on a short scale."""
    ticker = needs("matplotlib.ticker", "plot")
    if high < 5 * low:
        axis.set_major_locator(ticker.MaxNLocator(6))
    else:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    axis.set_major_formatter(ticker.FuncFormatter(_plain_number))
    axis.set_minor_formatter(ticker.NullFormatter())


def plain_ticks(axis: Any) -> None:
    """Ticks that give each number whole, with commas between its thousands and no factor set aside."""
    if axis.get_scale() == "linear":
        ticker = needs("matplotlib.ticker", "plot")
        usual = ticker.ScalarFormatter(useOffset=False)
        usual.set_scientific(False)
        is_large = np.abs(axis.get_view_interval()).max() >= 1000
        axis.set_major_formatter(ticker.FuncFormatter(_plain_number) if is_large else usual)


def size_in_points(ax: Any) -> Floats:
    """The width and height that the axes will have, with the names and the legend that they have so far."""
    ax.figure.canvas.figure.draw_without_rendering()
    return ax.get_window_extent().size * 72 / ax.figure.dpi


def space_ticks(ax: Any) -> None:
    """Take fewer ticks across if their numbers are long. Call it once the names and the legend are set."""
    if (largest := np.abs(ax.get_xlim()).max()) >= 1000:
        width, letters = size_in_points(ax)[0], len(f"{largest:,.0f}") + 2
        room = width / (0.65 * ax.get_xticklabels()[0].get_size() * letters)
        ax.locator_params(axis="x", nbins=int(np.clip(room, 2, 9)))


def _plain_number(value: float, _position: Any = None) -> str:
    return f"{value:z,.{2 if abs(value) >= 1000 else 10}f}".rstrip("0").rstrip(".").replace("-", "\u2212")


def mark_open(ax: Any, blocks: list[Block]) -> None:
    """Hatch the open interval, and name it if it is the same for all."""
    spans = {tuple(edges(block)[-2:]) for block in blocks if np.isinf(block.n[-1])}
    for start, end in spans:
        ax.axvspan(start, end, facecolor="none", edgecolor="#DDDDDD", hatch="///", linewidth=0, zorder=0)
        if len({start for start, _ in spans}) == 1:
            place = {"transform": ax.get_xaxis_transform(), "ha": "center", "va": "bottom"}
            ax.text((start + end) / 2, 1, f"{start:g}+", fontsize="small", color="dimgrey", **place)
    ax.autoscale_view(scaley=False)
