"""Figures, headings and ages as a report prints them."""

import re
from typing import Any

import numpy as np

from lifetab.core import Floats
from lifetab.frame import measures
from lifetab.frame.axis import CHANGES
from lifetab.frame.schema import Meaning

WITHHELD, MISSING = "withheld", "n/a"
_CONTRASTS = {"diff": "difference", "ratio": "ratio", "z": "z", "p": "p"}
_SMALLEST_P = 0.001


def heading(meaning: Meaning | None, name: str, per: float | None, ages: str, of: Meaning | None) -> str:
    """A column's heading. `of` is the estimate behind an index of inequality or a trend."""
    if meaning is None:
        return name
    measure, contrast = meaning.measure, meaning.contrast
    words = [measure.label]
    if of is not None and measure.name in ("sii", "rii", *CHANGES):
        inner = heading(of, name, per, "", None).partition(" (")[0]
        words[0] += f" in {inner[0].lower()}{inner[1:]}"
    if ages:
        words.append(ages)
    words += causes_of(meaning)
    if contrast:
        words.append(_CONTRASTS[contrast])
    scale = of.measure if of is not None and measure.name in ("sii", "slope") else measure
    unit = f"per {per:,.0f}" if scale.note == measures.PER and per else scale.unit
    return ", ".join(words) + (f" ({unit})" if unit and contrast in (None, "diff") else "")


def causes_of(meaning: Meaning) -> list[str]:
    """The words for the cause that a figure is of, and for the deaths that it is without."""
    measure, cause, without, *_ = meaning
    words = [] if cause is None else [spaced(cause) + " alone" * measure.name.endswith("_only")]
    return words if without is None else [*words, f"without {spaced(without)}"]


def spaced(label: str) -> str:
    """A cause as a reader would write it."""
    return re.sub(r"^([\d.]+)pct_", r"\1% of ", label).replace("_", " ")


def digits(meaning: Meaning | None, of: Meaning | None, values: Floats) -> int:
    """The decimals in which a kind of figure is published."""
    if meaning is None:
        return 0 if (np.nan_to_num(values) % 1 == 0).all() else 2
    if meaning.contrast in ("ratio", "z", "p"):
        return 3 if meaning.contrast == "p" else 2
    if meaning.measure.from_radix and not (values > 100).any() and (values % 1 > 0).any():
        return 5  # as for a radix of one
    if of is not None and meaning.measure.name == "slope":
        return of.measure.digits + 1  # a year's change is small beside the figure itself
    measure = of.measure if of is not None and meaning.measure.name == "sii" else meaning.measure
    return measure.digits if measure.published is None else measure.published


def numbers(values: Floats, decimals: int) -> list[str]:
    """Each with commas between its thousands, and no sign on a zero."""
    special = {"nan": MISSING, "inf": "\u221e", "-inf": "-\u221e"}
    return [special.get(text, text) for text in (f"{value:z,.{decimals}f}" for value in values.tolist())]


def figures(meaning: Meaning | None, value: Floats, limits: list[Floats], decimals: int) -> np.ndarray:
    """ "78.4 (77.9 to 78.9)", or the figure alone where it has no limits."""
    texts = np.array(numbers(value, decimals), dtype=object)
    if meaning is not None and meaning.contrast == "p":
        texts[value < _SMALLEST_P] = f"<{_SMALLEST_P}"
    if limits:
        lower, upper = (np.array(numbers(limit, decimals), dtype=object) for limit in limits)
        texts = np.where(
            np.isnan(value + limits[0]) | np.isnan(limits[1]),
            texts,
            texts + " (" + lower + " to " + upper + ")",
        )
    return texts


def age_label(start: float, n: float) -> str:
    """ "0", "1–4" or "85+". With no width, the exact age."""
    if np.isinf(n):
        return f"{start:g}+"
    if np.isnan(n) or (n == 1 and start % 1 == 0):
        return f"{start:g}"
    return (
        f"{start:g}\u2013{start + n - 1:g}"
        if n % 1 == 0 == start % 1
        else f"{start:g} to under {start + n:g}"
    )


def window_label(first: Any, last: Any) -> str:
    """ "2019–2021"."""
    return f"{first:g}" if first == last else f"{first:g}\u2013{last:g}"
