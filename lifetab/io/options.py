"""The arguments of `read()`, checked once and handed to every reader."""

import codecs
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

from lifetab.errors import LifeTableError, listed, require_choice, require_positive, shown
from lifetab.io.source import MEASURES, is_measure

MAX_BYTES = 2**30


@dataclass(frozen=True)
class Options:
    """See `read()`. `measure` is for the file at hand; with `insists` it outranks the file's title."""

    by: list[Hashable]
    columns: Mapping[str, str]
    causes: Mapping[str, Any]
    per: float | None
    decimal: str | None
    encoding: str | None
    sheets: list[str]
    unknown: str
    max_bytes: float
    measure: str | None = None
    insists: bool = False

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
        if self.measure is not None and not is_measure(self.measure):
            raise LifeTableError(
                f"measure={shown(self.measure)} is not known. "
                f"Use one of {listed(MEASURES)} or 'deaths_<cause>'."
            )
        examples = {"columns": "{'D': 'deaths'}", "causes": "{'cancer': 'C00-C97'}"}
        for name, example in examples.items():
            if not isinstance(getattr(self, name), Mapping):
                raise LifeTableError(f"{name}= takes a dict, such as {example}.")
        try:
            codecs.lookup("utf-8" if self.encoding is None else self.encoding)
        except (LookupError, TypeError):
            raise LifeTableError(
                f"encoding={shown(self.encoding)} is not known. Use a name such as 'utf-8' or 'cp1251'."
            ) from None
