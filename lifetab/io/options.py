"""The arguments of `read()`, checked once and handed to every reader."""

import codecs
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from lifetab.errors import LifeTableError, listed, require_choice, require_positive, shown
from lifetab.io import words
from lifetab.io.ages import infancy, wording
from lifetab.io.source import MEASURES, is_measure


@dataclass(frozen=True)
class Options:
    """See `read()`. `measure` is for the file at hand; with `insists` it outranks the file's title."""

    by: list[Hashable]
    columns: Mapping[Any, str]
    causes: Mapping[str, Any]
    per: float | None
    scale: float | None
    decimal: str | None
    encoding: str | None
    sheets: list[str]
    unknown: str
    max_bytes: float
    separator: str | None
    header_lines: list[int] | None
    last_line: int | None
    values: list[Any]
    age_labels: Mapping[Any, Any]
    measure: str | None = None
    insists: bool = False

    @property
    def states_layout(self) -> bool:
        """Whether the user says where things are, so that no agency's layout is assumed."""
        return self.header_lines is not None or self.last_line is not None or bool(self.values or self.scale)

    @property
    def stated_ages(self) -> dict[str, str]:
        """`age_labels` as text, with "" for a label whose rows are to be left out."""
        return {str(label): "" if age is None else str(age) for label, age in self.age_labels.items()}

    def renamed(self, heading: str, position: int | None = None) -> str:
        """The name that `columns=` gives a heading, or the column at this position, if it gives one."""
        names = {str(old): new for old, new in self.columns.items()}
        by_position = None if position is None else names.get(column_name(position))
        return by_position or names.get(heading, heading)

    def measure_given(self, said: str | None) -> str | None:
        """The measure of a file that says it holds `said`."""
        return self.measure if self.insists and self.measure else said or self.measure

    def __post_init__(self) -> None:
        require_choice("unknown", self.unknown, ("warn", "spread", "drop"))
        require_positive("max_bytes", self.max_bytes)
        if self.decimal is not None:
            require_choice("decimal", self.decimal, (".", ","))
        if self.per is not None:
            require_positive("per", self.per)
        if self.scale is not None:
            require_positive("scale", self.scale)
        if self.measure is not None and not is_measure(self.measure):
            raise LifeTableError(
                f"measure={shown(self.measure)} is not known. "
                f"Use one of {listed(MEASURES)} or 'deaths_<cause>'."
            )
        examples = {"columns": "{'D': 'deaths'}", "causes": "{'cancer': 'C00-C97'}"}
        examples["age_labels"] = "{'newborn': '0', 'oldest': '85+'}"
        for name, example in examples.items():
            if not isinstance(getattr(self, name), Mapping):
                raise LifeTableError(f"{name}= takes a dict, such as {example}.")
        self._check_layout()
        try:
            codecs.lookup("utf-8" if self.encoding is None else self.encoding)
        except (LookupError, TypeError):
            raise LifeTableError(
                f"encoding={shown(self.encoding)} is not known. Use a name such as 'utf-8' or 'cp1251'."
            ) from None

    def _check_layout(self) -> None:
        if not all(isinstance(name, str) for name in self.columns.values()):
            raise LifeTableError("columns= takes new names as text, such as {'D': 'deaths'}.")
        separator = self.separator
        if separator is not None and (
            not isinstance(separator, str) or len(separator) != 1 or separator in '"\r\n'
        ):
            raise LifeTableError(f"separator= is one character, such as ';', not {shown(separator)}.")
        lines: dict[str, list[Any]] = {
            "header_lines": self.header_lines or [],
            "last_line": [self.last_line] * (self.last_line is not None),
        }
        for name, numbers in lines.items():
            for line in numbers:
                if not isinstance(line, Integral) or isinstance(line, bool) or line < 1:
                    raise LifeTableError(
                        f"{name}= takes numbers of lines, which count from 1, not {shown(line)}."
                    )
        for label, age in self.stated_ages.items():
            readable = wording.parsed(age).start >= 0 or words.is_total(age) or wording.is_unknown(age)
            if not readable and infancy.span(age) is None:
                raise LifeTableError(
                    f"age_labels= reads {shown(label)} as {shown(age)}, which is no age. Write '0', '1-4', "
                    "'85+', 'total' or 'unknown', or None to leave its rows out."
                )


def column_name(position: int) -> str:
    """The name by which any column can be called, whatever its heading."""
    return f"column_{position + 1}"
