"""Files with one row per cause."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lifetab.core import Mask
from lifetab.errors import LifeTableError, listed, shown, warn
from lifetab.frame import as_list, name_of
from lifetab.frame.measures import COUNTS
from lifetab.frame.schema import require_cause_name
from lifetab.io import icd, words
from lifetab.io.rows.keys import numbered
from lifetab.io.source import Source


def widened(source: Source, wanted: Mapping[str, Any]) -> Source:
    """A column `deaths_<cause>` for each cause, or for each in `wanted`. Rates keep `cause` as a key."""
    frame = source.frame
    if "cause" not in source.keys or "deaths" not in frame.columns or "basis" in frame.columns:
        return source
    keys = tuple(key for key in source.keys if key != "cause")
    cell = numbered(frame, [*keys, "age"])
    first = np.unique(cell, return_index=True)[1]
    cause, labels = pd.factorize(frame["cause"].fillna("unknown").astype(str))
    deaths = frame["deaths"].to_numpy(dtype=float, na_value=np.nan)

    # An absent row is no deaths.
    counts = np.bincount(cause * len(first) + cell, deaths, len(labels) * len(first)).reshape(len(labels), -1)

    def total(chosen: Mask) -> np.ndarray:
        return counts[chosen].sum(axis=0)

    is_all = np.array([_is_all(label) for label in labels])
    if is_all.sum() > 1:
        raise LifeTableError(f"{source.name} has both {listed(labels[is_all])} among its causes. Keep one.")
    if is_all.any():
        result = {"deaths": np.where(np.bincount(cell, is_all[cause]) > 0, total(is_all), np.nan)}
    else:
        outer = icd.outermost(labels)[0]
        result = {"deaths": total(outer)}
        warn(
            f"{source.name} has no rows for all causes, so 'deaths' is the sum of its {outer.sum()} causes"
            f"{'' if outer.all() else ' that are not part of another'}. "
            "That is right for a life table only if they cover all deaths, once."
        )
    if wanted:
        named = {name: total(_picked(source, labels, is_all, parts)) for name, parts in wanted.items()}
    else:
        named = dict(zip(labels[~is_all], counts[~is_all], strict=True))
    for name, values in named.items():
        require_cause_name(name, ", or pick causes under other names with causes=")
        result[name_of("deaths", name)] = values
    rest = [name for name in frame.columns if name not in ("cause", "deaths", *keys, "age")]
    kept = frame.iloc[first][[*keys, "age"]]
    for name in rest:
        by_cell = frame[name].groupby(cell)
        if by_cell.nunique().max() <= 1:
            result[name] = by_cell.first().array
        elif name in COUNTS:
            row = int(np.flatnonzero(by_cell.transform("nunique") > 1)[0])
            raise LifeTableError(
                f"{source.line(row)}: {name!r} differs between the causes. Give each the whole population."
            )
    return source.with_rows(pd.concat([kept, pd.DataFrame(result, index=kept.index)], axis=1), keys=keys)


def _is_all(label: str) -> bool:
    """Whether a label such as "A00-Y89 All causes" or "TOTAL" stands for all deaths."""
    tail = label.replace(".", " ").split()
    ends_in_total = any(len(tail) > n and words.is_total(" ".join(tail[-n:])) for n in (2, 3))
    return label == "A-R_V-Y" or words.is_total(label) or ends_in_total


def _picked(source: Source, labels: pd.Index, is_all: Mask, parts: Any) -> Mask:
    """The labels that add up to one entry of `causes=`, with no death counted twice."""
    asked = set(map(str, as_list(parts)))
    matches = [asked & _names(label) for label in labels]
    if set().union(*matches) == asked:
        picked, needed = np.array(list(map(bool, matches))), np.zeros(icd.CODES, dtype=bool)
    else:
        picked, needed = _in_ranges(labels, is_all, icd.codes(parts))
    picked[np.flatnonzero(picked)], covered, overlap = icd.outermost(labels[picked])
    if overlap or (needed & ~covered).any():
        raise LifeTableError(
            f"The causes in {source.name} do not add up to {shown(parts)}. "
            f"In causes=, list some of the file's own: {listed(labels, 8)}."
        )
    if not picked.any():
        warn(f"{source.name} has no cause in {shown(parts)}, which is read as no deaths. Check the codes.")
    return picked


def _names(label: str) -> set[str]:
    """What a label such as "Neoplasms (C00-D48)" may be called: all of it, or either part."""
    parts = re.fullmatch(r"(.*) \(([^()]*)\)", label)
    return {label, *(parts.groups() if parts else ())}


def _in_ranges(labels: pd.Index, is_all: Mask, chosen: Mask) -> tuple[Mask, Mask]:
    """The labels wholly among the chosen codes, and the chosen codes whose deaths may be under others."""
    inside, needed = np.zeros(len(labels), dtype=bool), np.zeros_like(chosen)
    for i in np.flatnonzero(~is_all):
        spans = icd.spans(labels[i])
        inside[i] = bool(spans) and all(chosen[start:end].all() for start, end in spans)
        for start, end in () if inside[i] else spans or [(0, icd.CODES)]:
            needed[start:end] = True
    return inside, needed & chosen
