"""Read one age label: a number, text such as "1-4" or "85+", or an interval."""

import math
import re
import unicodedata
from decimal import Decimal
from typing import Any, NamedTuple

import pandas as pd

from lifetab.errors import is_number


class Label(NamedTuple):
    """What a label says by itself. Whether "1-5" includes 5 depends on its neighbours."""

    start: float
    upper: float = math.nan  # as written; infinite if open, NaN if the label does not say
    exact: bool = False  # `upper` is known to be where the next interval starts
    after: bool = False  # an interval like (4, 9], which leaves out its start


UNREADABLE = Label(math.nan)

_NUMBER = r"(\d{1,9}(?:\.\d{1,17})?)"
_FILLER = re.compile(
    r"(?<![a-z])(?:years? of age|years? old|years?|yrs?\.?|y|ages?|aged)(?![a-z])|_(?=[a-z])"
)
_DASHES = re.compile(r"[\u2010-\u2015\u2212]")
_SINGLE = re.compile(_NUMBER)
_RANGE = re.compile(rf"(?:from )?{_NUMBER} ?(?:-{{1,2}}|to|_|\.\.) ?{_NUMBER}")
_UNDER = re.compile(rf"(?:<|under|less than|below|lt) ?{_NUMBER}")
_OPEN = re.compile(
    rf"(?:>=|\u2265|ge) ?{_NUMBER}"
    rf"|{_NUMBER} ?(?:\+|-|plus|(?:and|or|&) (?:over|older|above|more|up))"
)
_UNKNOWN = re.compile(r"|unk(?:nown)?|not (?:stated|known|specified|reported)|unspecified|ns|missing|888|999")
_BRACKETS = re.compile(rf"([\[(])(-?[\d.]{{1,20}}) ?, ?(?:{_NUMBER}|inf)([\])])")


def parse(value: Any) -> Label:
    """The label's meaning, or `UNREADABLE`."""
    if is_number(value) or isinstance(value, Decimal):
        return Label(float(value)) if 0 <= float(value) < math.inf else UNREADABLE
    if isinstance(value, pd.Interval) and is_number(value.left):
        return _interval(float(value.left), float(value.right), value.closed_left, value.closed_right)
    return _text(value) if isinstance(value, str) else UNREADABLE


def is_unknown(value: Any) -> bool:
    """Whether the label stands for people whose age is not known."""
    if isinstance(value, str):
        return bool(_UNKNOWN.fullmatch(" ".join(_FILLER.sub(" ", value.casefold()).split())))
    return bool(pd.isna(value) is True or (is_number(value) and value in (888, 999)))


def _text(text: str) -> Label:
    text = _DASHES.sub("-", unicodedata.normalize("NFKC", text).casefold())
    text = " ".join(_FILLER.sub(" ", text).split())
    if text in ("infant", "infants"):
        return Label(0.0, 1.0, exact=True)
    if _SINGLE.fullmatch(text):
        return Label(float(text))
    if match := _RANGE.fullmatch(text):
        start, upper = float(match[1]), float(match[2])
        if start == upper:
            return Label(start, start + 1, exact=True)
        return Label(start, upper) if start < upper else UNREADABLE
    if match := _UNDER.fullmatch(text):
        return Label(0.0, float(match[1]), exact=True) if float(match[1]) > 0 else UNREADABLE
    if match := _OPEN.fullmatch(text):
        return Label(float(match[1] or match[2]), math.inf)
    if (match := _BRACKETS.fullmatch(text)) and _SINGLE.fullmatch(match[2].lstrip("-")):
        return _interval(float(match[2]), float(match[3] or "inf"), match[1] == "[", match[4] == "]")
    return UNREADABLE


def _interval(left: float, right: float, has_left: bool, has_right: bool) -> Label:
    if has_left and has_right:
        return _text(f"{left:f}+" if math.isinf(right) else f"{left:f}-{right:f}")
    if left < -1 or right <= left or (has_left and left < 0):
        return UNREADABLE
    return Label(left, right, exact=True, after=has_right)
