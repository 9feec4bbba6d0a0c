"""The words of data/reference/words.csv, and text in the plain form in which they are looked up."""

import csv
import html
import re
import unicodedata
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import Any

from lifetab.bundled import DATA

LONGEST = 300  # characters of a cell that are read for their meaning
_FOOTNOTE = re.compile(
    r"(?<=\S) ?(?:[*\u2020\u00b9\u00b2\u00b3]+|\[(?:note )?\w{1,2}\]|\(\d\)|(?<= )\d[)/]|\\\d)$"
    r"|(?<=[^\W\d_]{3})\d\)$",
    re.IGNORECASE,
)
# In Chinese, Japanese and Korean, words run together, so each character is a token.
_SYLLABLES = "\u3040-\u30fa\u30fc-\u9fff\uac00-\ud7a3"
TOKEN = rf"[{_SYLLABLES}]|(?:[^\W\d_{_SYLLABLES}]|\ufffd)+|\d+|%"
_LONGEST_PHRASE = 8  # tokens
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})


def without_footnote(text: str) -> str:
    """The text without a mark such as "*" or "1)" at its end."""
    return _FOOTNOTE.sub("", text[:LONGEST])


@lru_cache(maxsize=2**14)
def folded(text: str) -> str:
    """Lower case with no accents, and plain digits, dashes and spaces."""
    text = unicodedata.normalize("NFKD", html.unescape(without_footnote(text)).casefold())
    text = re.sub(r"[\u2010-\u2015\u2212\u301c~\x96]", "-", text).replace("\u0131", "i")
    if not text.isascii():
        bare = (letter for letter in text if unicodedata.category(letter) not in ("Mn", "Cf"))
        text = composed(with_plain_digits("".join(bare)))
    return " ".join(text.split())


def composed(text: str) -> str:
    """The text with each accented letter as one character, however it was typed."""
    return unicodedata.normalize("NFC", text)


def with_plain_digits(text: str) -> str:
    """The text with 0 to 9 for the digits of any script, and with Arabic's marks in numbers as ours."""
    return re.sub(r"\d", lambda digit: str(int(digit[0])), text).replace("\u066b", ".").replace("\u066c", " ")


@cache
def known(*kinds: str) -> dict[str, tuple[str, str]]:
    """Each word of these kinds, however its accents were saved, with its kind and meaning."""
    found = {}
    for row in (row for row in _rows() if row["kind"] in kinds):
        for word in row["words"].split("|"):
            garbled = re.sub(r"[\xa0-\xff]", "\ufffd", word) if len(word) > 2 else word
            for spelling in (word, word.translate(_UMLAUTS), garbled):
                spelling = spelling if row["kind"] == "missing" else " ".join(tokens_of(folded(spelling)))
                found[spelling] = row["kind"], row["meaning"]
    return found


def tokens_of(text: str) -> list[str]:
    """The words and numbers of a folded text."""
    return re.findall(TOKEN, text)


def count_known(text: str) -> int:
    """How many different words of the vocabulary a text has that are not plain ASCII."""
    text = text.casefold()
    return sum(word in text for word in _accented())


@cache
def _accented() -> set[str]:
    spellings = (word for row in _rows() for word in row["words"].split("|") if not word.isascii())
    return {word for word in spellings if len(word) > 3 or len(tokens_of(word)) > 1}


@cache
def _rows() -> list[dict[str, str]]:
    with (DATA / "reference" / "words.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def phrases_of(tokens: list[str], words: dict[str, tuple[str, str]]) -> Iterator[tuple[str, str]]:
    """The kind and meaning of each phrase, longest first. An unknown word has no kind."""
    at = 0
    while at < len(tokens):
        lengths = range(min(_LONGEST_PHRASE, len(tokens) - at), 1, -1)
        length = next((n for n in lengths if " ".join(tokens[at : at + n]) in words), 1)
        phrase = " ".join(tokens[at : at + length])
        yield words.get(phrase, ("", phrase))
        at += length


def whole_word(text: Any, *kinds: str) -> str | None:
    """The meaning of a text that is one word or phrase of these kinds, and nothing else."""
    found = known(*kinds).get(" ".join(tokens_of(folded(text)))) if isinstance(text, str) else None
    return found[1] if found else None
