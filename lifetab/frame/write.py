"""Results into frames: a new one, or columns appended in place."""

from collections.abc import Collection, Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from lifetab.core import Ints
from lifetab.core.rounding import half_unit
from lifetab.errors import LifeTableError, listed, shown
from lifetab.frame import measures
from lifetab.frame.findings import Findings
from lifetab.frame.gate import has_basis
from lifetab.frame.measures import BASES, limits_of
from lifetab.frame.numbers import as_floats
from lifetab.frame.populations import Populations
from lifetab.frame.schema import Schema

_FRAGMENTED = 100  # pandas warns when an insertion leaves more separate blocks than this
_BASIS = pd.CategoricalDtype(BASES)


def new_frame(columns: Mapping[Any, Any], index: pd.Index) -> pd.DataFrame:
    """A frame that takes over the arrays in `columns` without copying them."""
    columns = {
        name: pd.Series(values, index=index, dtype=object) if values.dtype == object else values
        for name, values in columns.items()  # or pandas would guess a dtype for objects
    }
    return pd.DataFrame(columns, index=index, copy=len(columns) > _FRAGMENTED / 2)


def by_age(populations: Populations, columns: Mapping[str, np.ndarray], rows: Ints) -> pd.DataFrame:
    """A new frame of some rows of computed columns, indexed by the keys and the numeric age."""
    return new_frame({name: values[rows] for name, values in columns.items()}, populations.index(rows))


def carried(column: pd.Series, rows: Ints | None = None) -> Any:
    """A copy of a column's values, or of those in `rows`; -1 stands for a missing one."""
    values = column.to_numpy() if isinstance(column.dtype, np.dtype) else column.array
    return values.copy() if rows is None else pd.api.extensions.take(values, rows, allow_fill=True)


def owned(values: np.ndarray, column: pd.Series) -> np.ndarray:
    """Values read from a column, copied unless reading them made a copy already."""
    converted = isinstance(column.dtype, np.dtype) and column.dtype != values.dtype
    return values if converted else values.copy()


def basis_column(codes: Ints) -> pd.Categorical:
    """`Basis` codes as the column `basis`."""
    return pd.Categorical.from_codes(codes, dtype=_BASIS, validate=False)


def kept_columns(
    findings: Findings, made: Collection[Hashable], same: Collection[Hashable] = ()
) -> dict[Any, Any]:
    """The input's columns that a new table, which has the columns `made`, carries along, by their new names.

    lifetab's own results are left behind. A column of the user's that has the name of a new one, or that
    would pass for its limits, is set aside, unless the new one has the `same` figures.
    """
    populations = findings.populations
    schema = populations.schema
    inputs = {"n", *same, *(["basis"] if has_basis(populations.frame) else []), *schema.additive, "at_risk"}
    ours = {name for name in made if name in inputs or (name in schema.own and name != "basis")}
    names = [name for name in populations.other_columns if name not in schema.derived and name not in ours]
    if not names:
        return {}
    taken = {*made, *(limit for name in made if name in measures.TABLE for limit in limits_of(str(name)))}
    aside = _set_aside(findings, [name for name in names if name in taken], {*schema.columns, *made})
    return {name: aside.get(name, name) for name in names}


def holds_the_same(column: pd.Series, values: Any) -> bool:
    """Whether a column has no figure that `values` lack, but for its rounding."""
    if column.dtype.kind not in "fiu" or np.asarray(values).dtype.kind != "f":
        return bool(column.isna().all())
    own = as_floats(column)
    with np.errstate(all="ignore"):
        return bool(
            ((np.abs(own - values) <= half_unit(own[None, :])[0]) | np.isnan(own) | (own == values)).all()
        )


def _set_aside(findings: Findings, names: list[Hashable], taken: set[Hashable]) -> dict[Hashable, str]:
    """New names for columns of the user's that are in the way."""
    renamed = {}
    for name in names:
        new = f"{name}_input"
        while new in taken:
            new += "_input"
        renamed[name] = new
    if renamed:
        findings.note(
            f"The result needs the name of the frame's own {listed(renamed)}, which is kept as "
            f"{listed(renamed.values())}. Rename it beforehand to choose the name yourself."
        )
    return renamed


def append(
    findings: Findings,
    frame: pd.DataFrame,
    columns: Mapping[str, np.ndarray],
    drop: Collection[str] = (),
    advice: str = "",
) -> pd.DataFrame:
    """Report the findings, then add or replace columns in place. A failed call so changes nothing.

    `drop` goes, and so do the limits of the old values. A column of the user's is set aside instead.
    """
    stale = {*drop, *(limit for name in (*columns, *drop) for limit in limits_of(name))}
    stale = stale.intersection(frame.columns).difference(columns)
    own = Schema.of(frame.columns).own
    if "weight" not in own:  # an agency's rate may have all the limits that ours has, but not its weights
        own = {name: meaning for name, meaning in own.items() if meaning.method != measures.DIRECT}
    theirs = [name for name in frame.columns if name not in own and (name in stale or name in columns)]
    theirs = [name for name in theirs if name in stale or not holds_the_same(frame[name], columns[name])]
    if keys := [name for name in theirs if name in findings.populations.names]:
        raise LifeTableError(
            f"The result has a column {shown(keys[0])}, and so have the keys. Rename the key."
        )
    aside = _set_aside(findings, theirs, {*frame.columns, *columns})
    findings.report(advice)
    if aside:
        frame.columns = frame.rename(columns=aside).columns
    return replace_columns(frame, columns, stale.difference(aside))


def replace_columns(
    frame: pd.DataFrame, columns: Mapping[str, np.ndarray], stale: Collection[str] = ()
) -> pd.DataFrame:
    """Add or replace columns in place, and drop `stale`."""
    if columns and frame.shape[1] + len(columns) > _FRAGMENTED and hasattr(frame, "_update_inplace"):
        # Column by column, pandas takes quadratic time and warns. Its way to swap in a whole
        # frame, which every `inplace=True` uses, is not public; hence the check above.
        order = list(dict.fromkeys([*frame.columns.difference(list(stale), sort=False), *columns]))
        kept = frame.drop(columns=[*stale, *columns], errors="ignore").reset_index(drop=True)
        whole = pd.concat([kept, pd.DataFrame(columns)], axis=1)[order].copy()
        whole.index, whole.columns.name = frame.index, frame.columns.name
        frame._update_inplace(whole)
        return frame
    for name in stale:
        del frame[name]
    for name, values in columns.items():
        if name in frame.columns:
            frame.isetitem(frame.columns.get_loc(name), values)
        else:
            frame.insert(frame.shape[1], name, _uncopied(values, frame.index))
    return frame


def _uncopied(values: np.ndarray, index: pd.Index) -> Any:
    """pandas 3 copies an array that is inserted, but not a Series."""
    return pd.Series(values, index=index, copy=False) if values.dtype == float else values
