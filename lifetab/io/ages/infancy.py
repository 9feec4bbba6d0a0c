"""Labels for parts of the first year of life, such as "7-27 days"."""

import re
from collections.abc import Mapping
from functools import cache, lru_cache
from itertools import pairwise
from typing import NamedTuple

from lifetab.io import vocabulary, words
from lifetab.io.ages import wording

YEAR = 365.0
_MONTH = YEAR / 12


class Span(NamedTuple):
    """Days of age, from the first number to the last. A label that includes its last ends `step` later."""

    start: float
    end: float
    step: float


_NAMED = {"earlyneonatal": Span(0, 7, 0), "lateneonatal": Span(7, 28, 0), "neonatal": Span(0, 28, 0)}
_NAMED["postneonatal"] = Span(28, YEAR, 0)


@cache
def _units() -> dict[str, tuple[str, str]]:
    return vocabulary.known("unit") | dict.fromkeys(("year", "ano", "an", "anno", "jahr"), ("unit", "365"))


def _days(unit: str) -> float:
    return {"0": 1 / 24, "30": _MONTH}.get(unit, float(unit))


@lru_cache(maxsize=2**14)
def span(label: str) -> Span | None:
    """The part of the first year that a label in hours, days, weeks or months stands for."""
    named = _NAMED.get(re.sub(r"[ -]", "", vocabulary.folded(label)))
    return named or span_in(label, {})


def span_in(label: str, more: Mapping[str, str]) -> Span | None:
    """As `span`, with more words for units, each with its length in days."""
    text = vocabulary.folded(words.uncoded(label))
    known = _units() | {word: ("unit", days) for word, days in more.items()} if more else _units()
    said = list(vocabulary.phrases_of(vocabulary.tokens_of(text), known))
    ends = []
    for at, (_, number) in enumerate(said):
        if re.fullmatch(r"[0-9]{1,3}", number) and not said[at][0]:
            unit = next((meaning for kind, meaning in said[at:] if kind), None)
            if unit is not None:
                ends.append((int(number) * _days(unit), _days(unit)))
    if not 1 <= len(ends) <= 2 or ends[0][1] == YEAR or not ends[0][0] <= ends[-1][0] <= YEAR:
        return None
    under = "<" in text or {"under", "less", "until"} & set(wording.in_english(text))
    if len(ends) == 1 and under:
        return Span(0, ends[0][0], 0)
    return Span(ends[0][0], ends[-1][0], 0 if under else ends[-1][1]) if ends[0][0] < YEAR else None


def _after_numbers(label: str) -> list[str]:
    """The units shorter than a year that follow a number in the label."""
    said = list(
        vocabulary.phrases_of(vocabulary.tokens_of(vocabulary.folded(label)), vocabulary.known("unit"))
    )
    return [unit for (_, number), (kind, unit) in pairwise(said) if kind and number.isdigit()]


def has_unit(label: str) -> bool:
    """Whether a label's last number is in months or less, and so its numbers must not be read as years."""
    last = re.search(r"\d+\D*$", label)
    return bool(last and _after_numbers(last[0]))


def in_years(label: str) -> str | None:
    """ "1-4" for "12-59 months"."""
    months = [int(number) for number in re.findall(r"[0-9]{1,4}", label)]
    is_whole = len(months) == 2 and months[0] % 12 == 0 and months[1] % 12 == 11 and months[0] < months[1]
    return f"{months[0] // 12}-{months[1] // 12}" if is_whole and _after_numbers(label) == ["30"] else None


def label_of(part: Span) -> str:
    """A label that `span` reads as this part, to the nearest day."""
    return f"{part.start:.0f}-{min(max(part.end + part.step - 1, part.start), YEAR):.0f} days"
