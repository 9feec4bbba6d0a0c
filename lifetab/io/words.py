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
from lifetab.frame.sex import standard_sex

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
    r"(?:\b(?:per|pour|je|pro|por|pr|op|na|la|\u043d\u0430)\.?|/) ?(?:cada )?"
    r"(1(?:[ ,.']?0){2,6}|mille|mil|tusen|duizend|(?:hundred )?thousand|million)\b|\u2030"
    r"|(?:\u4eba\u53e3|1?/)?(10\u4e07|\u5341\u4e07|\u5343)(?:\u4eba?[\u5bfe\u5f53]|\u5206|\))(?<![^/]\u5343\))"
    r"|(10\ub9cc|\uc2ed\ub9cc|\ucc9c) ?\uba85 ?\ub2f9"
)
_PER_WORDS = {"hundred thousand": 1e5, "million": 1e6}
_PER_WORDS |= dict.fromkeys(("10\u4e07", "\u5341\u4e07", "10\ub9cc", "\uc2ed\ub9cc"), 1e5)
_THOUSANDS = re.compile(r"(?<!\d)['\u2018\u2019]000s?\b|\((?:1[ ,.]?)?000(?: ?[^\W\d]{1,12}\.?)?\)")
_SYMBOLS = "|".join(name[0] for name in Table._fields)
_SYMBOL = re.compile(rf"n?({_SYMBOLS}) ?(?:_?x|\(x(?:, ?n)?\))", re.IGNORECASE)
# In Chinese, Japanese and Korean, words run together, so each character is a token.
_SYLLABLES = "\u3040-\u30fa\u30fc-\u9fff\uac00-\ud7a3"
TOKEN = rf"[{_SYLLABLES}]|(?:[^\W\d_{_SYLLABLES}]|\ufffd)+|\d+|%"
_LONGEST_PHRASE = 8  # tokens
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


@lru_cache(maxsize=2**14)
def folded(text: str) -> str:
    """Lower case with no accents, and plain digits, dashes and spaces."""
    text = unicodedata.normalize("NFKD", html.unescape(_FOOTNOTE.sub("", text[:_LONGEST])).casefold())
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
def vocabulary(*kinds: str) -> dict[str, tuple[str, str]]:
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


def phrases_of(tokens: list[str], known: dict[str, tuple[str, str]]) -> Iterator[tuple[str, str]]:
    """The kind and meaning of each phrase, longest first. An unknown word has no kind."""
    at = 0
    while at < len(tokens):
        lengths = range(min(_LONGEST_PHRASE, len(tokens) - at), 1, -1)
        length = next((n for n in lengths if " ".join(tokens[at : at + n]) in known), 1)
        phrase = " ".join(tokens[at : at + length])
        yield known.get(phrase, ("", phrase))
        at += length


def _whole(text: Any, *kinds: str) -> str | None:
    found = vocabulary(*kinds).get(" ".join(tokens_of(folded(text)))) if isinstance(text, str) else None
    return found[1] if found else None


def key_name(text: str) -> str | None:
    """ "age", "sex", "year" or "cause" for a heading that means one of them."""
    return _whole(re.sub(r"[(\uff08].*?[)\uff09]", "", uncoded(text[:_LONGEST])), "key")


def uncoded(text: str) -> str:
    """The label of a cell that has a code before it, as SDMX writes "Y0T4: 0 to 4 years"."""
    return re.sub(r"^[A-Z\d_.-]+: ?(?=\S)", "", text)


def mentions(text: str, key: str) -> bool:
    """Whether a heading has a word for this key, perhaps among others."""
    tokens = [token for token in tokens_of(folded(text)) if token != "x"]
    return ("key", key) in phrases_of(tokens, vocabulary("key"))


def mentions_age(text: str) -> bool:
    """Whether a heading has a word for age among others, as "Five-year age groups" does."""
    said = meaning(text)
    return mentions(text, "age") and not (said.measures or said.derived)


def is_total(text: Any) -> bool:
    """Whether a label stands for the sum of the others."""
    return isinstance(text, str) and (text == "_T" or _whole(uncoded(text), "total") is not None)


def sex(text: Any) -> str | None:
    """ "female", "male" or "total" for a label that means one of them."""
    text = uncoded(text) if isinstance(text, str) else text
    return standard_sex(text) or _whole(text, "sex", "total") or ("total" if is_total(text) else None)


def year(text: str) -> int | str | None:
    """The year of a label such as "2020" or "31.12.2020", or a period as "2019-2021"."""
    text = re.sub(r" ?\(.*\)$|(?<=\d{4})(?: ?[pr\u5e74\ub144\u0433]\.?|\.0)$", "", folded(uncoded(text)))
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
    if sexed := _sexed_symbol(text):
        return Meaning(sexed[:1], sexed[1:])
    if (symbol := _symbol(text)) is not None:
        return Meaning((symbol,), per=_per(folded(text))[0])
    text = uncoded(text)
    per, rest = _per(folded(text))
    rest = _THOUSANDS.sub(" thousands ", _DATE.sub(" ", rest))
    years = tuple(dict.fromkeys(map(_period, _PERIOD.finditer(rest))))
    known = vocabulary("filler", "sex", "total", "measure", "value", "scale", "derived")
    tokens = tokens_of(_PERIOD.sub(" ", rest))
    phrases = dict.fromkeys(phrases_of(tokens, known))
    kinds = {kind for kind, _ in phrases}
    measures = tuple(word for kind, word in phrases if kind == "measure")
    scale = math.prod(int(word) for kind, word in phrases if kind == "scale")
    if "all deaths" in " ".join(tokens) and not measures:
        measures = ("deaths",)
    if "" in kinds:  # among unknown words, "m" or "man" may mean anything
        phrases = dict.fromkeys(phrases_of(tokens, _plain_sexes()))
    sexes = tuple(word for kind, word in phrases if kind == "sex")
    total, value, derived, unread = (kind in kinds for kind in ("total", "value", "derived", ""))
    return Meaning(measures, sexes, years, total, value, per, scale, derived, unread)


@cache
def _plain_sexes() -> dict[str, tuple[str, str]]:
    """The words for a sex that are long enough to mean nothing else."""
    known = vocabulary("sex").items()
    return {word: said for word, said in known if len(word) > 3 or word == "men" or " " in word}


def _sexed_symbol(text: str) -> tuple[str, str] | None:
    """The measure and sex of a heading such as "qx_male" or "Females lx"."""
    parts = re.fullmatch(r"(\S+?)[ _.,-]+\(?([^\W_]+(?: \w+)?)\)?", text.strip()[:_LONGEST])
    for symbol, rest in (parts.groups(), parts.groups()[::-1]) if parts else ():
        if _SYMBOL.fullmatch(symbol) and (found := _symbol(symbol)) and (whose := sex(rest)):
            return found, whose
    return None


def is_symbol(text: str) -> bool:
    """Whether a heading names its measure as life tables do, so that its unit is one."""
    return _symbol(text) is not None or _sexed_symbol(text) is not None


def _symbol(text: str) -> str | None:
    """ "qx" for "nqx", "q(x)", "qx - ..." or "... (qx)". Only case tells `lx` from `Lx`."""
    text = unicodedata.normalize("NFKC", text[:_LONGEST]).strip()
    match = re.fullmatch(rf"{_SYMBOL.pattern}(?: [-(\[].*| per .*)?", text, re.IGNORECASE) or re.search(
        rf"(?:[ (\[]){_SYMBOL.pattern}(?:[)\]](?: \d\d?)*)?$", text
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
    after = tokens_of(text[match.end() :])
    if after and (after[0] == "persons" or _whole(after[0], "measure") == "population"):
        after = after[1:]
    number = next(filter(None, match.groups()), "")
    per = _PER_WORDS.get(number) or float(re.sub(r"\D", "", number) or 1000)
    return per, " ".join([text[: match.start()], *after])
