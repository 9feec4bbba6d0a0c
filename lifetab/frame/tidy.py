"""Any result in long form."""

from collections.abc import Collection, Hashable

import numpy as np
import pandas as pd

from lifetab.core.kernel import Table
from lifetab.errors import LifeTableError, listed
from lifetab.frame import columns
from lifetab.frame.findings import Findings
from lifetab.frame.keys import By, Key, as_index, as_list, find_keys
from lifetab.frame.numbers import as_floats
from lifetab.frame.populations import Populations, require_plain

ALL_CAUSES = "all"  # not a missing value, whose rows plotting libraries would drop
_WITH_A_CAUSE = (*columns.BY_CAUSE, *columns.CROSSON, *columns.STANDARDIZED, "gain", "yll", "total_yll")
_LONG = ("measure", "cause", "value", *columns.LIMITS)


def measures(names: Collection[Hashable]) -> dict[str, tuple[str, str]]:
    """The measure and cause of each column that holds figures, in the frame's order."""
    texts = [name for name in names if isinstance(name, str)]
    own = {*columns.COUNTS, *Table._fields, "contribution"}
    found = {name: (name, ALL_CAUSES) for name in texts if name in own or columns.has_limits(name, names)}
    for name in texts:
        measure, _, cause = name.partition("_")
        if measure in ("deaths", "removed", "contribution") and columns.is_cause_name(cause):
            found[name] = measure, cause
    for name in columns.compared(names):
        stem, _, part = name.rpartition("_")
        measure, cause = _of_compared(stem)
        found[name] = f"{measure}_{part}", cause
    for name, estimate in columns.everything(names).items():
        found[name] = _of_estimate(name, estimate)
    return {name: found[name] for name in texts if name in found}


def _of_estimate(name: str, estimate: columns.Estimate) -> tuple[str, str]:
    measure, of, without = estimate
    if of and without:
        measure = f"{measure}_without_{without}"
    elif without and name == f"{measure}_without_{without}":
        measure = f"{measure}_without"
    return measure, of or without or ALL_CAUSES


def _of_compared(stem: str) -> tuple[str, str]:
    """The same from a name alone, since a comparison keeps no list of the causes."""
    start, _, without = stem.partition("_without_")
    measure = max((known for known in _WITH_A_CAUSE if start.startswith(f"{known}_")), key=len, default=start)
    return _of_estimate(stem, columns.Estimate(measure, start[len(measure) + 1 :] or None, without or None))


def is_summary(frame: pd.DataFrame) -> bool:
    """Whether this is a result of `summary()`, whose counts are those from its age up."""
    return (
        "age" in frame.columns
        and frame.index.is_unique
        and frame.columns[0] == "age"
        and (len(frame) == 1 or None not in frame.index.names)
    )


def has_ages(frame: pd.DataFrame) -> bool:
    """Whether the rows are by age. In the result of `age_at()`, `age` is the answer."""
    return "age" in frame.index.names or ("age" in frame.columns and "age_se" not in frame.columns)


def places(frame: pd.DataFrame, by: By) -> tuple[list[Key], np.ndarray, np.ndarray]:
    """The keys and, if there is one, the age; the rows in their order; and each population's first row."""
    require_plain(frame)
    if not has_ages(frame):
        return find_keys(frame, by, "age"), np.arange(len(frame)), np.arange(len(frame))
    if is_summary(frame) and not as_list(by):
        ages = Key("age", *pd.factorize(frame["age"]))
        return [*find_keys(frame, by, "age"), ages], np.arange(len(frame)), np.arange(len(frame))
    populations = distinct_populations(frame, by)
    return populations.index_keys(slice(None)), populations.sorted_rows, populations.first_rows


def distinct_populations(frame: pd.DataFrame, by: By = None) -> Populations:
    """The frame's populations. Repeated ages mean a forgotten key; other faults in them do no harm here."""
    populations = Populations(frame, by)
    findings = Findings(populations, "coerce")
    for block in populations.blocks():
        findings.broken_ages(block)
    findings.raise_if_broken()
    return populations


def tidy(frame: pd.DataFrame, wanted: list[Hashable], by: By) -> pd.DataFrame:
    """One row for each population, age and column."""
    keys, rows, first = places(frame, by)
    if clash := [key.name for key in keys if key.name in _LONG]:
        raise LifeTableError(
            f"The result has a column {listed(clash)}, and so have the keys. Rename the key."
        )
    known = measures(frame.columns)
    absent = [name for name in wanted if name not in frame.columns or frame[name].dtype.kind not in "fiu"]
    if absent or not (wanted or known):
        raise LifeTableError(
            f"tidy() finds no numbers in {listed(absent or ['ex'])}. "
            f"The figures in the frame are {listed(known)}."
        )
    once = {
        *columns.standardized(frame.columns),
        *filter(columns.is_per_population, columns.compared(frame.columns)),
    }
    blocks = []
    labels = [as_index([key]) for key in keys]
    for name in wanted or known:
        chosen = first if name in once else rows
        measure, cause = known.get(str(name), (str(name), ALL_CAUSES))
        if measure in ("deaths", "population", "yll", "contribution") and is_summary(frame):
            measure = f"total_{measure}"
        block = {key.name: column.take(chosen) for key, column in zip(keys, labels, strict=True)}
        block |= {"measure": measure, "cause": cause}
        for part, column in zip(_LONG[2:], (name, *columns.limits_of(str(name))), strict=True):
            block[part] = as_floats(frame[column])[chosen] if column in frame.columns else np.nan
        blocks.append(pd.DataFrame(block))
    return pd.concat(blocks, ignore_index=True)
