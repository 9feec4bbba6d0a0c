"""Ranges of ICD-10 codes, as sets of four-character codes."""

import csv
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from lifetab.bundled import DATA
from lifetab.core import Mask
from lifetab.errors import LifeTableError, listed, shown
from lifetab.frame import as_list
from lifetab.frame.schema import require_cause_name

CODES = 26 * 1000  # a letter and three digits
_LISTS = {"chapters": "icd10_chapters.csv"}
_CODE = r"([A-Z])(\d\d)\.?(\d)?"
_RANGE = re.compile(rf"{_CODE}(?:-{_CODE})?")


def cause_list(causes: Any) -> dict[str, Any]:
    """The argument `causes=`: names with their ranges or labels, or the name of a bundled list."""
    if isinstance(causes, str) and causes in _LISTS:
        with (DATA / "reference" / _LISTS[causes]).open(encoding="utf-8") as file:
            return {row["cause"]: row["codes"] for row in csv.DictReader(file)}
    if causes is not None and not isinstance(causes, Mapping):
        raise LifeTableError(f"causes= takes a dict, such as {{'cancer': 'C00-C97'}}, or {listed(_LISTS)}.")
    for name in causes or ():
        require_cause_name(str(name))
    return {str(name): parts for name, parts in (causes or {}).items()}


def span(text: str) -> tuple[int, int] | None:
    """The first code of "C50" or "C00-C97", and the one after its last."""
    match = _RANGE.fullmatch(re.sub(r"^([A-Z])(\d\d)-(?=\d\d$)", r"\1\2-\1", text.upper()))  # also C33-34
    if match is None:
        return None
    first, last = match.groups()[:3], match.groups()[3:] if match[4] else match.groups()[:3]
    start, end = _number(first, "0"), _number(last, "9") + 1
    return (start, end) if start < end else None


def _number(parts: tuple[str, ...], otherwise: str) -> int:
    letter, category, digit = parts
    return (ord(letter) - ord("A")) * 1000 + int(category + (digit or otherwise))


def codes(ranges: Any) -> Mask:
    """Which codes are in ranges such as "C00-C97", "I20-I25, I46" or a list of these."""
    chosen = np.zeros(CODES, dtype=bool)
    text = re.sub(r" *[-\u2013] *", "-", " ".join(map(str, as_list(ranges))))
    for part in re.findall(r"[^\s,;]+", text) or [text]:
        if (found := span(part)) is None:
            raise LifeTableError(
                f"causes= has {shown(part)}, which is neither a cause in the file nor ICD-10. "
                "Write codes and ranges as in 'C00-C97, D37.1'."
            )
        chosen[slice(*found)] = True
    return chosen


def spans(label: str) -> list[tuple[int, int]]:
    """The ranges of a label such as "C33_C34", "C00-C97 Cancer" or "Heart (I00-I09,I11)", if it has any."""
    text = re.sub(r" *[-\u2013] *", "-", label.replace("*", ""))
    leading = re.findall(r"^(.*?),? [^\W\d]{2}", text)
    for listing in (text, *reversed(re.findall(r"\(([^()]*)\)", text)), *leading):
        found = [span(part) for part in re.findall(r"[^\s,;_]+", listing)]
        if found and all(found):
            return list(filter(None, found))
    return []


def without_codes(label: str) -> str:
    """A label's words, without any codes, ranges and "ICD-10"."""
    return re.sub(rf"ICD[ -]?10|{_CODE}", " ", label)


def is_chapter(label: str) -> bool:
    """Whether a label has codes, and too few of them for all causes."""
    found = [span(match[0]) for match in _RANGE.finditer(label.replace("\u2013", "-"))]
    return 0 < sum(end - start for start, end in filter(None, found)) < CODES / 2


def remainder(label: str) -> list[tuple[int, int]]:
    """The ranges of which a label such as "Other diseases (remainder of I00-I99)" is what is left."""
    found = re.search(r"remainder of ([^()]*)", label)
    return spans(found[1]) if found else []


def outermost(labels: Iterable[str]) -> tuple[Mask, Mask, bool]:
    """Which labels are not part of another, the codes that they cover, and whether any of them overlap."""
    labels = list(labels)
    ranges = [spans(label) for label in labels]
    kept, covered, overlap = np.ones(len(ranges), dtype=bool), np.zeros(CODES, dtype=bool), False
    for i in sorted(range(len(ranges)), key=lambda i: sum(start - end for start, end in ranges[i])):
        parts = [covered[start:end] for start, end in ranges[i]]
        kept[i] = not parts or not all(part.all() for part in parts)
        overlap |= bool(kept[i]) and any(part.any() for part in parts)
        for part in parts:
            part[:] = True
    for i, whole in enumerate(map(remainder, labels)):
        kept[i] &= not whole or not any(all(_holds(own, part) for part in whole) for own in ranges)
    return kept, covered, overlap


def _holds(ranges: list[tuple[int, int]], part: tuple[int, int]) -> bool:
    return any(start <= part[0] and part[1] <= end for start, end in ranges)


def within(labels: Iterable[Any], chosen: Mask) -> tuple[Mask, Mask]:
    """Which codes or ranges lie wholly among the chosen, and which only in part."""
    start, end = np.array([span(str(label)) or (0, 0) for label in labels]).reshape(-1, 2).T
    before = np.append(0, np.cumsum(chosen))
    inside = before[end] - before[start]
    return (inside > 0) & (inside == end - start), (inside > 0) & (inside < end - start)
