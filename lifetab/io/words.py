"""What headings, titles and labels say, as far as their words are known."""

import re
import unicodedata
from collections.abc import Iterable
from functools import cache, lru_cache
from typing import Any, NamedTuple

from lifetab.core import Table
from lifetab.frame.sex import standard_sex
from lifetab.io import scales, vocabulary
from lifetab.io.vocabulary import LONGEST, folded, phrases_of, tokens_of, whole_word

_YEAR = r"(?:1[5-9]|2[01])\d\d"
_PERIOD = re.compile(rf"(?<![\d./-])({_YEAR})(?: ?(?:-|/|to|bis) ?({_YEAR}|\d\d))?(?![\d+/-]|\.\d)")
_DATE = re.compile(
    rf"\d\d?[./]\d\d?[./]({_YEAR})|({_YEAR})-\d\d-\d\d|\d\d?\.? (?:de )?[a-z]+\.? (?:de )?({_YEAR})"
)
_SYMBOLS = "|".join(name[0] for name in Table._fields)
_SYMBOL = re.compile(rf"n?({_SYMBOLS}) ?(?:_?x|\( ?x(?:, ?n)? ?\))", re.IGNORECASE)
_FEMALE_AND_MALE = ("fm", "wm", "km", "fh", "mh", "nf", "nm", "ke", "zm", "dh")
_NO_SEX = "tbuxoips"  # for both sexes, or for one that is not stated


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


def key_name(text: str) -> str | None:
    """ "age", "sex", "year" or "cause" for a heading that means one of them."""
    return whole_word(re.sub(r"[(\uff08].*?[)\uff09]", "", uncoded(text[:LONGEST])), "key")


def uncoded(text: str) -> str:
    """The label of a cell that has a code before it, as SDMX writes "Y0T4: 0 to 4 years"."""
    return re.sub(r"^[A-Z\d_.-]+: ?(?=\S)", "", text)


def mentions(text: str, key: str) -> bool:
    """Whether a heading has a word for this key, perhaps among others."""
    tokens = [token for token in tokens_of(folded(text)) if token != "x"]
    return ("key", key) in phrases_of(tokens, vocabulary.known("key"))


def mentions_age(text: str) -> bool:
    """Whether a heading has a word for age among others, as "Five-year age groups" does."""
    said = meaning(text)
    return mentions(text, "age") and not (said.measures or said.derived)


def is_total(text: Any) -> bool:
    """Whether a label stands for the sum of the others."""
    return isinstance(text, str) and (text == "_T" or whole_word(uncoded(text), "total") is not None)


def sex(text: Any) -> str | None:
    """ "female", "male" or "total" for a label that means one of them."""
    text = uncoded(text) if isinstance(text, str) else text
    return standard_sex(text) or whole_word(text, "sex", "total") or ("total" if is_total(text) else None)


def sexes_of_letters(labels: Iterable[Any]) -> dict[str, str | None]:
    """What single letters mean beside each other: "M" is male beside "F", but "mujeres" beside "H".

    Letters that are no known pair are None. So are "V" and "M": Dutch and Spanish read them oppositely.
    """
    letters = {
        label: folded(label)
        for label in labels
        if isinstance(label, str) and len(label) == 1 and label.isascii()
    }
    found = "".join(sorted(filter(str.isalpha, set(letters.values()) - set(_NO_SEX))))
    pair = next((pair for pair in _FEMALE_AND_MALE if sorted(pair) == list(found)), None)
    if len(found) < 2:
        return {}
    meanings = dict(zip(pair, ("female", "male"), strict=True)) if pair else {}
    return {label: meanings.get(letter) for label, letter in letters.items() if letter in found}


def year(text: str) -> int | str | None:
    """The year of a label such as "2020" or "31.12.2020", or a period as "2019-2021"."""
    text = re.sub(r" ?\(.*\)$|(?<=\d{4})(?: ?[pr\u5e74\ub144\u0433]\.?|\.0)$", "", folded(uncoded(text)))
    if date := _DATE.fullmatch(text):
        return int(date[1] or date[2] or date[3])
    return _period(period) if (period := _PERIOD.fullmatch(text)) else None


def years_covered(title: str) -> tuple[int | str, ...]:
    """The years in a title, up to a word such as "published", after which they date the file."""
    text = folded(title)
    issued = re.search(rf"\b(?:{'|'.join(vocabulary.known('issued'))})\b", text)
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
        return Meaning((symbol,), per=scales.per(folded(text))[0])
    text = re.sub(r"\bMal\u00e9", "Maldives", uncoded(text))  # without its accent, the capital would be a sex
    per, rest = scales.per(folded(text))
    rest = scales.in_words(_DATE.sub(" ", rest))
    years = tuple(dict.fromkeys(map(_period, _PERIOD.finditer(rest))))
    known = vocabulary.known("filler", "sex", "total", "measure", "value", "scale", "derived")
    tokens = tokens_of(_PERIOD.sub(" ", rest))
    phrases = dict.fromkeys(phrases_of(tokens, known))
    kinds = {kind for kind, _ in phrases}
    measures = tuple(word for kind, word in phrases if kind == "measure")
    scale = scales.scale(_PERIOD.sub(" ", rest), known) if "scale" in kinds else 1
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
    known = vocabulary.known("sex").items()
    return {word: said for word, said in known if len(word) > 3 or word == "men" or " " in word}


def _sexed_symbol(text: str) -> tuple[str, str] | None:
    """The measure and sex of a heading such as "qx_male" or "Females lx"."""
    parts = re.fullmatch(r"(\S+?)[ _.,-]+\(?([^\W_]+(?: \w+)?)\)?", text.strip()[:LONGEST])
    for symbol, rest in (parts.groups(), parts.groups()[::-1]) if parts else ():
        if _SYMBOL.fullmatch(symbol) and (found := _symbol(symbol)) and (whose := sex(rest)):
            return found, whose
    return None


def is_symbol(text: str) -> bool:
    """Whether a heading names its measure as life tables do, so that its unit is one."""
    return _symbol(text) is not None or _sexed_symbol(text) is not None


def _symbol(text: str) -> str | None:
    """ "qx" for "nqx", "q(x)", "qx - ..." or "... (qx)". Only case tells `lx` from `Lx`."""
    text = unicodedata.normalize("NFKC", text[:LONGEST]).strip()
    match = re.fullmatch(rf"{_SYMBOL.pattern}(?: [-(\[].*| per .*)?", text, re.IGNORECASE) or re.search(
        rf"(?:[ (\[]){_SYMBOL.pattern}(?:[)\]](?: \d\d?)*)?$", text
    )
    match = match or re.search(rf"\((?=\wx\)$){_SYMBOL.pattern}", text, re.IGNORECASE)
    if match is None:
        return None
    if match[1] in "lL":
        of_interval = re.match(r"nl|l ?\( ?x, ?n", match[0].lstrip(" (["), re.IGNORECASE)
        return "Lx" if of_interval or (match[1] == "L" and not text.isupper()) else "lx"
    return "Tx" if match[1] in "tT" else f"{match[1].lower()}x"
