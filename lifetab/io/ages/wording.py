"""One age label, read by its words."""

import math
import re
from functools import lru_cache

from lifetab.frame import labels
from lifetab.io import vocabulary, words

OLDEST = 150  # a number above this is a year or a count, unless its heading says that it is an age
OPEN_LABELS = ("y_open", "open-ended age class")  # Eurostat's, for all who are older than the other groups

_LONGEST = 300  # characters of a label that are read
_SDMX_RANGE = re.compile(r"^y_?(\d+)t(\d+)$")


@lru_cache(maxsize=2**14)
def english(text: str) -> str:
    """An age label in the English that `frame.labels` reads, as far as its words are known."""
    for whole in (vocabulary.without_footnote(text), text):
        if not math.isnan(labels.parse(whole[:_LONGEST]).start):
            return whole
    if re.fullmatch(r"\d(?:\.\d+)?[eE][-+]?0*\d", text):
        return f"{float(text):f}"
    if text == "_U":
        return "unknown"
    plain = re.sub(r"^\[([^,]*)\]$", r"\1", vocabulary.folded(words.uncoded(text)))
    plain = re.sub(r"(?<=\d),(?=\d{1,2}$)", ".", _SDMX_RANGE.sub(r"\1-\2", plain))
    plain = re.sub(r"(?<=\d)-(?=[^\W\d]{2}|\w\ufffd)|^age_", " ", plain)
    pieces = re.findall(rf"\d[\d.]*|{vocabulary.TOKEN}|[^\s\w\ufffd'\u2019]+|(?<=\d)_(?=\d)", plain)
    if not pieces:
        return text
    said = " ".join(word for _, word in vocabulary.phrases_of(pieces, vocabulary.known("age")) if word)
    return re.sub(r"^(?:from )?([\d.]+) until ([\d.]+)(?: years?)?$", r"[\1, \2)", said)


def in_english(folded: str) -> list[str]:
    """The words of a text, with the known ones about ages in English."""
    return [word for _, word in vocabulary.phrases_of(vocabulary.tokens_of(folded), vocabulary.known("age"))]


@lru_cache(maxsize=2**14)
def parsed(text: str) -> labels.Label:
    """What the label says by itself."""
    return labels.parse(english(text))


def is_age(text: str) -> bool:
    """Whether a label is an age or age group of people."""
    return parsed(text).start <= OLDEST


def is_bare(text: str) -> bool:
    """Whether a label is a number and no more, but for a flag."""
    return bool(re.fullmatch(r"[\d.,]+(?: ?[a-z*]|e[-+]?\d+)?", vocabulary.folded(text)))


def is_age_text(text: str) -> bool:
    """Whether a label can be nothing but an age: "1-4" or "5 years", not "5"."""
    return is_age(text) and not is_bare(text)


def is_unknown(text: str) -> bool:
    """Whether a label stands for people whose age is not known."""
    return labels.is_unknown(english(text)) and not words.key_name(text)


def is_known(text: str) -> bool:
    """Whether a label's words make it an age, the total over ages, or the unknown age."""
    return is_age(text) or words.is_total(text) or is_unknown(text)


def is_statistic(text: str) -> bool:
    """Whether a label is that of a share, a rate, a median age or the like."""
    said = words.meaning(text)
    return (
        said.derived or "mx" in said.measures or bool(re.search(r"\b(?:mean|average)\b", text, re.IGNORECASE))
    )
