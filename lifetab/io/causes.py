"""Files with one row per cause."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from lifetab.errors import LifeTableError, listed, shown, warn
from lifetab.frame import columns
from lifetab.frame.keys import as_list
from lifetab.io import icd, words
from lifetab.io.keys import numbered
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

    def total(chosen: np.ndarray) -> np.ndarray:
        rows = chosen[cause]
        return np.bincount(cell[rows], deaths[rows], len(first))  # an absent row is no deaths

    is_all = np.array([_is_all(label) for label in labels])
    if is_all.sum() > 1:
        raise LifeTableError(f"{source.name} has both {listed(labels[is_all])} among its causes. Keep one.")
    if is_all.any():
        result = {"deaths": np.where(np.bincount(cell, is_all[cause]) > 0, total(is_all), np.nan)}
    else:
        result = {"deaths": total(~is_all)}
        warn(
            f"{source.name} has no rows for all causes, so 'deaths' is the sum of its {len(labels)} causes. "
            "That is right for a life table only if they cover all deaths, once."
        )
    for name, chosen in (
        _picked(source, labels, wanted) if wanted else {label: labels == label for label in labels[~is_all]}
    ).items():
        columns.require_cause_name(name, ", or pick causes under other names with causes=")
        result[columns.CAUSE_PREFIX + name] = total(chosen)
    rest = [name for name in frame.columns if name not in ("cause", "deaths", *keys, "age")]
    kept = frame.iloc[first][[*keys, "age"]]
    for name in rest:
        by_cell = frame[name].groupby(cell)
        if by_cell.nunique().max() <= 1:
            result[name] = by_cell.first().array
        elif name in columns.COUNTS:
            row = int(np.flatnonzero(by_cell.transform("nunique") > 1)[0])
            raise LifeTableError(
                f"{source.line(row)}: {name!r} differs between the causes. Give each the whole population."
            )
    return source.having(pd.concat([kept, pd.DataFrame(result, index=kept.index)], axis=1), keys=keys)


def _is_all(label: str) -> bool:
    """Whether a label such as "A00-Y89 All causes" or "TOTAL" stands for all deaths."""
    tail = label.replace(".", " ").split()
    return (
        label == "A-R_V-Y"
        or words.is_total(label)
        or any(len(tail) > n and words.is_total(" ".join(tail[-n:])) for n in (2, 3))
    )


def _picked(source: Source, labels: pd.Index, wanted: Mapping[str, Any]) -> dict[str, np.ndarray]:
    picked = {}
    for name, parts in wanted.items():
        picked[name] = labels.isin(as_list(parts))
        if picked[name].sum() == len(as_list(parts)):
            continue
        picked[name], partly = icd.within(labels, icd.codes(parts))
        spans = sorted(filter(None, map(icd.span, labels[picked[name]])))
        nested = any(after[0] < before[1] for before, after in pairwise(spans))
        if nested or partly.any() or not any(map(icd.span, labels)):
            raise LifeTableError(
                f"The causes in {source.name} do not add up to {shown(parts)}. "
                f"In causes=, list some of the file's own: {listed(labels, 8)}."
            )
    return picked
