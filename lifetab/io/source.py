"""What a reader returns."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from lifetab.core import Table
from lifetab.errors import LifeTableError, shown
from lifetab.frame.measures import COUNTS
from lifetab.frame.schema import is_count

MEASURES = (*COUNTS, *Table._fields, "fraction")
LINES_PER_PLACE = 2**40


class NoAges(LifeTableError):
    """The file or sheet holds nothing by age. Beside others that do, it is passed over."""


@dataclass(frozen=True)
class Source:
    """Rows with their keys, age label and measures as plain columns, indexed by line number.

    When several places (files or sheets) are stacked, the lines of each follow `LINES_PER_PLACE` on.
    """

    places: tuple[str, ...]
    frame: pd.DataFrame
    keys: tuple[Hashable, ...] = ()  # besides year and sex
    spare_keys: tuple[Hashable, ...] = ()  # keys if the ages repeat without them, and else dropped
    subject: str = ""  # whom the file says it is about
    on_a_date: bool = False  # the population is that of the year's first or last day
    states_widths: bool = False  # the labels say where the intervals end
    whole: bool = False  # every row counts, even with no figures in it
    unended: bool = False  # the last row has no line break after it
    ages_read: bool = False  # the age labels have been read as a ladder
    age_heading: str = ""
    hinted: Mapping[str, Any] = field(default_factory=dict)  # a year from a lower title, for stacking
    cause_codes: Mapping[str, str] = field(default_factory=dict)  # ICD-10 ranges for an agency's own codes
    categories: Mapping[Hashable, Any] = field(default_factory=dict)  # the user's own categorical types

    @property
    def name(self) -> str:
        """The places, for a message."""
        first, *others = dict.fromkeys(self.places)
        return f"{first} and {len(others)} more" if len(others) > 1 else " and ".join([first, *others])

    @property
    def measures(self) -> list[str]:
        """The columns of counts and estimates."""
        return [name for name in self.frame.columns if is_measure(name)]

    def with_rows(self, frame: pd.DataFrame, **changes: Any) -> "Source":
        """The same source with other rows."""
        return replace(self, frame=frame, **changes)

    def line(self, row: int) -> str:
        """The file and line of the row at this position."""
        place, line = divmod(int(self.frame.index[row]), LINES_PER_PLACE)
        return f"{self.places[place]}, line {line}"

    def population(self, row: int) -> str:
        """The keys of the row at this position."""
        named = ", ".join(f"{key}={shown(self.frame[key].iloc[row])}" for key in self.keys)
        return named or "the one population"


def is_measure(name: Hashable) -> bool:
    """Whether a column holds counts or the figures of a life table."""
    return name in MEASURES or is_count(name)


def require_ages(name: str, found: bool, remedy: str = "Download it again, by age.") -> None:
    """Refuse a file that is not by age."""
    if not found:
        raise NoAges(f"{name} has no ages. {remedy}")
