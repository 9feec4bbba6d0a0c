"""One column of a table, and what its headings say of it."""

from dataclasses import dataclass, field
from typing import Any

from lifetab.frame import name_of
from lifetab.io import words
from lifetab.io.source import is_measure

_UNITS = ("rate", "%", "proportion", "probability")  # under a symbol such as qx, these only give its unit


@dataclass(eq=False)
class Column:
    """A column of labels, or one of values with what its headings say of them."""

    position: int
    name: str  # a key's usual name, or else the heading
    numeric: bool
    is_key: bool = False
    headings: list[str] = field(default_factory=list)  # from the top down
    panel: int | None = None  # the column that has its ages
    measure: str | None = None
    stated: bool = False  # the user named its measure
    keys: dict[str, Any] = field(default_factory=dict)  # its year, sex, age or group
    unread: list[str] = field(default_factory=list)
    per: float | None = None
    scale: int = 1
    derived: bool = False
    value: bool = False  # headed by a word such as "number"
    total: bool = False
    on_a_date: bool = False

    def take_in(self, text: str, sexed: bool, has_deaths: bool) -> None:
        """Add what one heading says. `sexed` is true if others on its line name a sex."""
        said = words.meaning(text)
        if not text:
            return
        prefix = name_of("deaths", "")
        cause = prefix + text[len(prefix) :]
        if text.casefold().startswith(prefix) and (said.unread or (has_deaths and not said.sexes)):
            self.measure = cause if is_measure(cause) else None
            return
        if text.casefold() in _UNITS and any(map(words.is_symbol, self.headings)):
            self.per = 100.0 if text == "%" else self.per
            return
        self.per, self.scale = said.per or self.per, max(said.scale, self.scale)
        self.derived |= said.derived
        if text.casefold() == "fraction":
            self.measure = "fraction"
        elif said.unread or max(len(said.measures), len(said.sexes), len(said.years)) > 1:
            self.unread.append(text)
        else:
            self.measure = said.measures[0] if said.measures else self.measure
            self.per = self.per or (1.0 if words.is_symbol(text) else None)
            self.value |= said.value
            self.total |= said.total
            self.on_a_date |= words.is_date(text)
            if said.years:
                self.keys["year"] = said.years[0]
            if said.sexes or (said.total and sexed):
                self.keys["sex"] = said.sexes[0] if said.sexes else "total"

    def mentioned(self) -> str | None:
        """The one measure that the headings speak of among words that are not known."""
        measures = {measure for text in self.unread for measure in words.meaning(text).measures}
        return measures.pop() if len(measures) == 1 else None
