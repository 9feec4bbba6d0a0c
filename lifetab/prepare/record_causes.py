"""The causes of death of records, as ICD-10 codes or as labels of the user's own."""

import re
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lifetab.core import Ints, Mask
from lifetab.errors import LifeTableError, listed, shown
from lifetab.frame import as_list, name_of
from lifetab.frame.keys import column_or_level, require_name
from lifetab.frame.schema import require_cause_name
from lifetab.prepare import icd

_MOST_COLUMNS = 300  # causes that get a column each without being asked for
_TYPED = re.compile(r"\*?([A-Z]\d\d)[.,]?(?:(\d)\w{0,3}|[X-])?[*+\u2020]?")


class RecordCauses(NamedTuple):
    """Records that count in the same columns are of one kind."""

    kind: Ints  # of each record
    columns: dict[str, Mask]  # the kinds that count in each
    doubts: list[str]

    def counted(self, rows: Ints, size: int, chosen: Mask | Ints | slice) -> dict[str, Ints]:
        """`deaths` and each cause's, in `size` cells. `rows` has the cell of each chosen record."""
        if not self.columns:
            return {"deaths": np.bincount(rows, minlength=size)}
        kinds = len(next(iter(self.columns.values())))
        table = np.bincount(self.kind[chosen] * size + rows, minlength=kinds * size).reshape(kinds, size)
        return {"deaths": table.sum(axis=0)} | {
            name: table[own].sum(axis=0) for name, own in self.columns.items()
        }


def read(records: pd.DataFrame, cause: Hashable, causes: Any, died: Mask | None = None) -> RecordCauses:
    """The columns that `causes=` asks for, or else one for each label in the column `cause`."""
    wanted = icd.cause_list(causes)
    if cause is None and not wanted:
        return RecordCauses(np.empty(0, dtype=np.int64), {}, [])
    cause = "cause" if cause is None else cause
    require_name(records, "cause", cause)
    codes, distinct = pd.factorize(column_or_level(records, cause))
    labels = [
        *(str(label).strip().removesuffix(".0" if isinstance(label, float) else "") for label in distinct),
        "",
    ]
    sizes = np.bincount((codes if died is None else codes[died]) + 1, minlength=len(labels))
    sizes = np.roll(sizes, -1)  # the missing ones come last
    typed = [_as_code(label) for label in labels]
    doubts: list[str] = []
    if wanted:
        members = {
            name: _members(labels, typed, sizes, name, parts, doubts) for name, parts in wanted.items()
        }
    else:
        names = np.array([code or label for code, label in zip(typed, labels, strict=True)], dtype=object)
        members = {name: names == name for name in sorted(set(names[sizes > 0]) - {""})[: _MOST_COLUMNS + 1]}
        if len(members) > _MOST_COLUMNS:
            raise LifeTableError(
                f"{shown(cause)} has over {_MOST_COLUMNS} different causes. Group them, as in "
                "causes='chapters' "
                "or causes={'cancer': 'C00-C97'}."
            )
    by_codes = any(not set(map(str, as_list(parts))) <= set(labels) for parts in wanted.values())
    unread = np.array([not (code if by_codes else label) for code, label in zip(typed, labels, strict=True)])
    if sizes[unread].any():
        examples = [
            label for label, size in zip(np.array(labels)[unread], sizes[unread], strict=True) if size
        ]
        doubts.append(
            f"{sizes[unread].sum():,} deaths have no {'ICD-10 code' if by_codes else 'cause'} "
            f"({listed(examples, 3)}), and count in 'deaths' alone."
        )
    for name in members:
        require_cause_name(name, ", or group the causes with causes=")
    if not members:
        return RecordCauses(codes, {}, doubts)
    kinds, kind = np.unique(np.array(list(members.values())), axis=1, return_inverse=True)
    columns = {name_of("deaths", name): own for name, own in zip(members, kinds, strict=True)}
    return RecordCauses(kind.ravel()[codes], columns, doubts)


def _as_code(label: str) -> str:
    """ "C34.9" for "c349" and "C34.90", "C34" for "C34X", and nothing for what is no ICD-10 code."""
    match = _TYPED.fullmatch(label.upper().replace(" ", ""))
    return "" if match is None else match[1] + (f".{match[2]}" if match[2] else "")


def _members(
    labels: list[str], typed: list[str], sizes: Ints, name: str, parts: Any, doubts: list[str]
) -> Mask:
    """The labels that make up one entry of `causes=`."""
    asked = list(map(str, as_list(parts)))
    if not all(map(icd.spans, asked)) or not any(typed):  # then they are the records' own labels
        if set(asked) <= set(labels):
            return np.isin(np.array(labels, dtype=object), asked)
        if not any(typed) and any(labels):
            raise LifeTableError(
                f"causes= has {shown(parts)}, but the records have no ICD-10 codes and no such cause. "
                f"List some of their own: {listed(filter(None, labels), 8)}."
            )
    whole, partly = icd.within(typed, icd.codes(parts))
    if sizes[partly].any():
        examples = listed(np.array(typed)[partly & (sizes > 0)], 3)
        doubts.append(
            f"{sizes[partly].sum():,} deaths are coded with three characters ({examples}), too few to tell "
            f"whether they are in {shown(name)}, and are not counted in it."
        )
    return whole
