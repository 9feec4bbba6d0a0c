"""What an answer is about, as the name of its column axis records it."""

import re
from collections.abc import Hashable
from typing import NamedTuple

from lifetab.frame.ages import ALL_AGES, AgeRange

_WITHOUT, _INDEX_OF = "without ", "index of "
_TREND = re.compile(r"trend of (.*?)(?:, (\d+(?:\.\d+)?)%)?", re.DOTALL)
_AGAINST = re.compile(r"against (.*?)=(.*?)(?:, to (\d+(?:\.\d+)?)\+)?", re.DOTALL)
CHANGES = ("slope", "apc", "aapc")  # the figures of a trend
SEGMENT, SEGMENT_BOUNDS = "segment", ("start", "end")  # the key of a trend's rows, and their years


def asked_without(label: str | None) -> str | None:
    """The name of the column axis in the answer to a question that was asked without some deaths."""
    return None if label is None else _WITHOUT + label


def left_out(axis: Hashable) -> str | None:
    """The cause or label that a question left out, from the name of its answer's column axis."""
    return axis.removeprefix(_WITHOUT) if isinstance(axis, str) and axis.startswith(_WITHOUT) else None


def index_of(estimate: str) -> str:
    """The name of the column axis in the indices of inequality of an estimate."""
    return _INDEX_OF + estimate


def indexed_estimate(axis: Hashable) -> str | None:
    """The estimate behind indices of inequality, from the name of their column axis."""
    return axis.removeprefix(_INDEX_OF) if isinstance(axis, str) and axis.startswith(_INDEX_OF) else None


def trend_of(estimate: str, axis: Hashable, level: float | None) -> str:
    """The name of the column axis in the trend of an estimate, whose own frame has this `axis`."""
    label = left_out(axis)
    name = f"trend of {estimate}" + ("" if label is None else f"_without_{label}")
    return name if level is None else f"{name}, {100 * level:g}%"


def trended_estimate(axis: Hashable) -> str | None:
    """The estimate behind a trend, from the name of its column axis."""
    match = _TREND.fullmatch(axis) if isinstance(axis, str) else None
    return match[1] if match else None


def level_of_trend(axis: Hashable) -> float | None:
    """The level of a trend's limits. They follow Student's distribution, so their errors do not show it."""
    match = _TREND.fullmatch(axis) if isinstance(axis, str) else None
    return float(match[2]) / 100 if match and match[2] else None


class Against(NamedTuple):
    """The reference of a decomposition, as text."""

    key: str
    reference: str
    open_age: float | None  # where the open age group starts


def against(key: Hashable, reference: object, open_age: float | None = None) -> str:
    """The name of the column axis in a decomposition: "against sex=male, to 85+"."""
    return f"against {key}={reference}" + ("" if open_age is None else f", to {open_age:g}+")


def compared_with(axis: Hashable) -> Against | None:
    """The reference of a decomposition, from the name of its column axis."""
    match = _AGAINST.fullmatch(axis) if isinstance(axis, str) else None
    return Against(match[1], match[2], float(match[3]) if match[3] else None) if match else None


def rates_per(people: float) -> str:
    """The name of the column axis in a summary whose rates are not per 100,000."""
    return f"rates per {people:,.0f}"


def unit_of_rates(axis: Hashable) -> float | None:
    """The person-years that a summary's rates are given per, if the name of its column axis says."""
    match = re.fullmatch(r"rates per (\d[\d,]*)", axis) if isinstance(axis, str) else None
    return float(match[1].replace(",", "")) if match else None


def at_ages(span: AgeRange | None) -> str | None:
    """The name of the column axis in an excess that covers only some ages: "ages 65 to inf"."""
    return None if span is None or span == ALL_AGES else f"ages {span[0]:g} to {span[1]:g}"


def covered_ages(axis: Hashable) -> AgeRange | None:
    """Those ages, from the name of its column axis."""
    match = (
        re.fullmatch(r"ages (\d+(?:\.\d+)?) to (\d+(?:\.\d+)?|inf)", axis) if isinstance(axis, str) else None
    )
    return (float(match[1]), float(match[2])) if match else None
