"""The units in a title or heading: how many people a rate is for, and how many a count of one stands for."""

import math
import re

from lifetab.io import vocabulary

_TIMES = "thousand|mil|k|tys|tis|bin|ezer|ribu|\u0442\u044b\u0441\\w*|\u0442\u0438\u0441"  # after "per 100"
_PER = re.compile(
    r"(?:\b(?:per|pour|je|pro|por|pr|op|na|la|\u043d\u0430)\.?|/) ?(?:cada )?"
    rf"(10{{0,2}} ?(?:{_TIMES})|1(?:[ ,.']?0){{2,6}}"
    r"|mille|mil|tusen|duizend|(?:ten |hundred )?thousand|million)\b"
    r"|\u2030"
    r"|(?:\u4eba\u53e3|/)(10\u4e07|\u5341\u4e07|\u5343)(?:\u4eba?[\u5bfe\u5f53]|(?=\)))"  # Japanese, Chinese
    r"|(10\ub9cc|\uc2ed\ub9cc|\ucc9c) ?\uba85 ?\ub2f9"  # Korean
)
_PER_WORDS = {"ten thousand": 1e4, "hundred thousand": 1e5, "million": 1e6}
_PER_WORDS |= dict.fromkeys(("10\u4e07", "\u5341\u4e07", "10\ub9cc", "\uc2ed\ub9cc"), 1e5)
_IN_FIGURES = re.compile(
    r"(?<!\d)['\u2018\u2019]000s?\b|\((?:(10?)[ ,.]?)?000(?: ?[^\W\d]{1,12}\.?)?\)|\(mil\)"
    r"|(?:^|(?<=[^\d], ))(10?)[ ,.]?000 person(?:s|er|en|nes|as)$"
)
_NO_UNIT_AFTER = ("to", "nearest", "over", "than")  # as in "rounded to hundreds"
_UNIT_BEFORE = ("by", "at", "on", "as", "for", "and")


def per(text: str) -> tuple[float | None, str]:
    """The number of people that a rate is for, and the folded text without that phrase."""
    match = _PER.search(text)
    if match is None:
        return None, text
    after = vocabulary.tokens_of(text[match.end() :])
    if after and (after[0] == "persons" or vocabulary.whole_word(after[0], "measure") == "population"):
        after = after[1:]
    said = next(filter(None, match.groups()), "")
    digits = re.sub(r"\D", "", said)
    people = float(digits or 1) * (1 if said[-1:].isdigit() else 1000)
    return _PER_WORDS.get(said, people), " ".join([text[: match.start()], *after])


def in_words(text: str) -> str:
    """The folded text with a word for a scale that is in figures, such as "('000)"."""
    return _IN_FIGURES.sub(lambda m: ", ten thousands," if "10" in m.groups() else ", thousands,", text)


def scale(text: str, known: dict[str, tuple[str, str]]) -> int:
    """What a folded text multiplies counts by. "Over 10 million" and "Thousand Oaks" are no units."""
    found = set()
    for part in re.split(r"[()\[\];:/]|[,.](?!\d)| - ", text):
        said = list(vocabulary.phrases_of(vocabulary.tokens_of(part), known))
        for (_, before), (kind, factor), (following, after) in zip(
            [("", ""), *said], said, [*said[1:], ("end", "")], strict=False
        ):
            is_amount = before in _NO_UNIT_AFTER or (before.isdigit() and before != "1")
            is_amount = is_amount or (before == "1" and following != "end" and len(said) > 3)
            is_name = following == "sex" or not (following or after in _UNIT_BEFORE or after.isdigit())
            if kind == "scale" and not is_amount and not is_name:
                found.add(int(factor))
    return math.prod(found)
