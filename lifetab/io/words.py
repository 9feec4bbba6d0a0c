"""What headings, titles and labels say, in the languages of data/reference/words.csv."""

import csv
import html
import math
import re
import unicodedata
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import Any, NamedTuple

from lifetab.bundled import DATA
from lifetab.core import Table
from lifetab.frame import labels
from lifetab.frame.sex import standard_sex

OLDEST = 150  # a number above this is a year or a count, unless its heading says that it is an age

_LONGEST = 300  # characters of a cell that are read for their meaning
_FOOTNOTE = re.compile(
    r"(?<=\S) ?(?:[*\u2020\u00b9\u00b2\u00b3]+|\[(?:note )?\w{1,2}\]|\(\d\)|(?<= )\d\))$", re.IGNORECASE
)
_YEAR = r"(?:1[5-9]|2[01])\d\d"
_PERIOD = re.compile(rf"(?<![\d./-])({_YEAR})(?: ?(?:-|/|to|bis) ?({_YEAR}|\d\d))?(?![\d+/-]|\.\d)")
_DATE = re.compile(
    rf"\d\d?[./]\d\d?[./]({_YEAR})|({_YEAR})-\d\d-\d\d|\d\d?\.? (?:de )?[a-z]+\.? (?:de )?({_YEAR})"
)
_PER = re.compile(
    r"(?:\b(?:per|pour|je|pro|por)|/) ?(?:cada )?"
    r"(1(?:[ ,.']?0){2,6}|mille|mil|(?:hundred )?thousand|million)\b|\u2030"
)
_PER_WORDS = {"hundred thousand": 1e5, "million": 1e6}
_THOUSANDS = re.compile(r"(?<!\d)['\u2018\u2019]000s?\b|\((?:1[ ,.]?)?000\)")
_SYMBOLS = "|".join(name[0] for name in Table._fields)
_SYMBOL = re.compile(rf"n?({_SYMBOLS}) ?(?:_?x|\(x(?:, ?n)?\))", re.IGNORECASE)
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})


class Meaning(NamedTuple):
    """What a heading or title says of the numbers under it."""

    measures: tuple[str, ...] = ()
    sexes: tuple[str, ...] = ()
    years: tuple[int | str, ...] = ()
    total: bool = False
    value: bool = False  # a word such as "number", which names no measure
    per: float | None = None
    scale: int = 1  # 1000 for counts in thousands
    derived: bool = False  # a rate, a share or a limit
    unread: bool = False  # there are other words besides


def folded(text: str) -> str:
    """Lower case with no accents, and plain dashes and spaces."""
    text = unicodedata.normalize("NFKD", html.unescape(_FOOTNOTE.sub("", text[:_LONGEST])).casefold())
    text = re.sub(r"[\u2010-\u2015\u2212]", "-", text)
    return " ".join("".join(letter for letter in text if not unicodedata.combining(letter)).split())


@cache
def vocabulary(*kinds: str) -> dict[str, tuple[str, str]]:
    """Each word of these kinds, however its accents were saved, with its kind and meaning."""
    with (DATA / "reference" / "words.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["kind"] in kinds]
    found = {}
    for row in rows:
        for word in row["words"].split("|"):
            for spelling in (word, word.translate(_UMLAUTS), re.sub(r"[^ -~]", "\ufffd", word)):
                spelling = spelling if row["kind"] == "missing" else " ".join(_tokens(folded(spelling)))
                found[spelling] = row["kind"], row["meaning"]
    return found


def _tokens(text: str) -> list[str]:
    return re.findall(r"(?:[^\W\d_]|\ufffd)+|\d+|%", text)


def _phrases(tokens: list[str], known: dict[str, tuple[str, str]]) -> Iterator[tuple[str, str]]:
    """The kind and meaning of each phrase, longest first. An unknown word has no kind."""
    at = 0
    while at < len(tokens):
        length = next(
            (n for n in (4, 3, 2) if at + n <= len(tokens) and " ".join(tokens[at : at + n]) in known), 1
        )
        phrase = " ".join(tokens[at : at + length])
        yield known.get(phrase, ("", phrase))
        at += length


def _whole(text: Any, *kinds: str) -> str | None:
    found = vocabulary(*kinds).get(" ".join(_tokens(folded(text)))) if isinstance(text, str) else None
    return found[1] if found else None


def key_name(text: str) -> str | None:
    """ "age", "sex", "year" or "cause" for a heading that means one of them."""
    return _whole(re.sub(r"\(.*?\)", "", text[:_LONGEST]), "key")


def mentions_age(text: str) -> bool:
    """Whether a heading has a word for age among others, as "Five-year age groups" does."""
    tokens = [token for token in _tokens(folded(text)) if token != "x"]
    said = meaning(text)
    return ("key", "age") in _phrases(tokens, vocabulary("key")) and not (said.measures or said.derived)


def is_total(text: Any) -> bool:
    """Whether a label stands for the sum of the others."""
    return _whole(text, "total") is not None


def sex(text: Any) -> str | None:
    """ "female", "male" or "total" for a label that means one of them."""
    return standard_sex(text) or _whole(text, "sex", "total")


def year(text: str) -> int | str | None:
    """The year of a label such as "2020" or "31.12.2020", or a period as "2019-2021"."""
    text = re.sub(r" ?\(.*\)$|(?<=\d{4})(?: ?[pr]|\.0)$", "", folded(text))
    if date := _DATE.fullmatch(text):
        return int(date[1] or date[2] or date[3])
    return _period(period) if (period := _PERIOD.fullmatch(text)) else None


def years_covered(title: str) -> tuple[int | str, ...]:
    """The years in a title, up to a word such as "published", after which they date the file."""
    text = folded(title)
    issued = re.search(rf"\b(?:{'|'.join(vocabulary('issued'))})\b", text)
    return meaning(text[: issued.start()] if issued else title).years


def is_date(text: str) -> bool:
    """Whether a label is a day."""
    return bool(_DATE.fullmatch(folded(text)))


def _period(match: re.Match[str]) -> int | str:
    return f"{match[1]}-{match[2]}" if match[2] else int(match[1])


@lru_cache(maxsize=4096)
def meaning(text: str) -> Meaning:
    """Read a heading such as "Deaths, males (thousands)" or "nMx - death rate"."""
    if (whole := year(text)) is not None:
        return Meaning(years=(whole,))
    if (symbol := _symbol(text)) is not None:
        return Meaning((symbol,), per=_per(folded(text))[0])
    per, rest = _per(folded(text))
    rest = _THOUSANDS.sub(" thousands ", _DATE.sub(" ", rest))
    years = tuple(dict.fromkeys(map(_period, _PERIOD.finditer(rest))))
    known = vocabulary("filler", "sex", "total", "measure", "value", "scale", "derived")
    tokens = _tokens(_PERIOD.sub(" ", rest))
    phrases = dict.fromkeys(_phrases(tokens, known))
    kinds = {kind for kind, _ in phrases}
    measures = tuple(word for kind, word in phrases if kind == "measure")
    scale = math.prod(int(word) for kind, word in phrases if kind == "scale")
    if "all deaths" in " ".join(tokens) and not measures:
        measures = ("deaths",)
    if "" in kinds:  # among unknown words, "m" or "man" may mean anything
        phrases = dict.fromkeys(
            _phrases([token for token in tokens if len(token) > 3 or token == "men"], known)
        )
    sexes = tuple(word for kind, word in phrases if kind == "sex")
    total, value, derived, unread = (kind in kinds for kind in ("total", "value", "derived", ""))
    return Meaning(measures, sexes, years, total, value, per, scale, derived, unread)


def is_symbol(text: str) -> bool:
    """Whether a heading names its measure as life tables do, so that its unit is one."""
    return _symbol(text) is not None


def _symbol(text: str) -> str | None:
    """ "qx" for "nqx", "q(x)", "qx - ..." or "... (qx)". Only case tells `lx` from `Lx`."""
    text = text[:_LONGEST].strip()
    match = re.fullmatch(rf"{_SYMBOL.pattern}(?: [-(\[].*| per .*)?", text, re.IGNORECASE) or re.search(
        rf"(?:[ (]){_SYMBOL.pattern}\)?$", text
    )
    if match is None:
        return None
    if match[1] in "lL":
        return "Lx" if match[0].lower().startswith("nl") or (match[1] == "L" and not text.isupper()) else "lx"
    return "Tx" if match[1] in "tT" else f"{match[1].lower()}x"


def _per(text: str) -> tuple[float | None, str]:
    """The number of people that a rate is for, and the text without that phrase."""
    match = _PER.search(text)
    if match is None:
        return None, text
    after = _tokens(text[match.end() :])
    if after and (after[0] == "persons" or _whole(after[0], "measure") == "population"):
        after = after[1:]
    per = _PER_WORDS.get(match[1]) or float(re.sub(r"\D", "", match[1] or "") or 1000)
    return per, " ".join([text[: match.start()], *after])


@lru_cache(maxsize=4096)
def age_label(text: str) -> str:
    """An age label in the English that `frame.labels` reads."""
    if not math.isnan(labels.parse(text[:_LONGEST]).start):
        return text
    if re.fullmatch(r"\d(?:\.\d+)?[eE][-+]?0*\d", text):
        return f"{float(text):f}"
    plain = re.sub(r"^\[([^,]*)\]$", r"\1", folded(text))
    plain = re.sub(r"(?<=\d)-(?=[a-z\ufffd]{2})|^age_", " ", re.sub(r"(?<=\d),(?=\d{1,2}$)", ".", plain))
    pieces = re.findall(r"(?:[a-z_]|\ufffd)+|[^\sa-z_\ufffd'\u2019]+", plain)
    english = " ".join(word for _, word in _phrases(pieces, vocabulary("age")) if word)
    return re.sub(r"^(?:from )?([\d.]+) until ([\d.]+)(?: years?)?$", r"[\1, \2)", english)


def is_age(text: str) -> bool:
    """Whether a label is an age or age group of people."""
    return labels.parse(age_label(text)).start <= OLDEST


def is_age_text(text: str) -> bool:
    """Whether a label can be nothing but an age: "1-4" or "5 years", not "5"."""
    return is_age(text) and not re.fullmatch(r"[\d.,]+(?: ?[a-z*]|e[-+]?\d+)?", folded(text))


def is_unknown_age(text: str) -> bool:
    """Whether a label stands for people whose age is not known."""
    return labels.is_unknown(age_label(text))
