"""Run a chain of methods on a Dask frame, one partition at a time."""

import contextvars
import sys
from collections.abc import Callable, Hashable
from typing import Any

import pandas as pd

from lifetab.accessor import Frame
from lifetab.errors import LifeTableError, LifeTableWarning, collector, listed, needs, warn
from lifetab.frame import By, as_list
from lifetab.frame.partition import split_by

Chain = Callable[[Frame], pd.DataFrame]


def map_populations(
    ddf: Any, func: Chain, *, by: By, meta: pd.DataFrame | None = None, shuffle: bool = True
) -> Any:
    """Run `func` lazily on a Dask frame, with each population's rows brought together first.

    Methods that pool all populations are refused. To compare across a key, such as sex, leave it out of
    `by` and name it inside `func`, so that the populations to compare stay together.

    Parameters
    ----------
    ddf : dask.dataframe.DataFrame
        Counts or rates, with the age and the keys as columns or as the index.
    func : callable
        Takes a pandas frame of whole populations, indexed by `by`, and returns a frame: for example
        `lambda counts: counts.lt.table().lt.summary()`. It must treat each population by itself.
    by : name or list of names
        The keys whose rows must be together.
    meta : DataFrame, optional
        A frame with the result's columns and dtypes. By default `func` is run at once on one population
        to find them, which takes a pass over the data.
    shuffle : bool, default True
        False promises that no population lies in two partitions, and saves moving the rows. That is
        not checked.

    Returns
    -------
    dask.dataframe.DataFrame
        With the keys and the age as columns. The populations come in no set order.
    """
    if not isinstance(ddf, needs("dask.dataframe", "dask").DataFrame):
        raise LifeTableError(
            f"map_populations() needs a Dask DataFrame, not {type(ddf).__name__}. In pandas, "
            f"call the methods directly."
        )
    keys = as_list(by)
    ddf = ddf if ddf.index.name is None else ddf.reset_index()
    if not keys or "age" in keys or not set(keys) <= set(ddf.columns):
        raise LifeTableError(
            f"by= must name the keys, and not the age, among {listed(ddf.columns)}; it has {listed(keys)}."
        )
    meta = (_example(ddf, func, keys) if meta is None else _flat(meta)).iloc[:0]
    together = ddf.shuffle(on=keys, ignore_index=True) if shuffle else ddf
    # The categories of one population's keys are not those of all.
    meta = needs("dask.dataframe.utils", "dask").clear_known_categories(
        meta, [name for name in meta.select_dtypes("category") if name != "basis"]
    )
    return together.map_partitions(
        _Task(func, keys, meta), meta=meta, enforce_metadata=False, clear_divisions=True
    )


def _run(part: pd.DataFrame, func: Chain, keys: list[Hashable]) -> tuple[pd.DataFrame, list[str]]:
    """The flat result for some whole populations, and its warnings."""
    import lifetab.register  # noqa: F401  (a worker's frames need .lt too)

    messages: list[str] = []

    def run() -> Any:
        split_by.set(keys)
        collector.set(messages)
        return func(part.set_index(keys))

    result = contextvars.copy_context().run(run)
    if not isinstance(result, pd.DataFrame):
        raise LifeTableError(
            f"func must return a DataFrame, not {type(result).__name__}. Of a Fit, return .params."
        )
    return _flat(result), messages


def _flat(frame: pd.DataFrame) -> pd.DataFrame:
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    return (frame.reset_index(levels) if levels else frame).reset_index(drop=True)


def _example(ddf: Any, func: Chain, keys: list[Hashable]) -> pd.DataFrame:
    first = next(
        (part for part in (ddf.partitions[i].compute() for i in range(ddf.npartitions)) if len(part)), None
    )
    if first is None:
        raise LifeTableError("The frame has no rows. Check the files or the filter that made it.")
    chosen = first[keys].iloc[:1]
    whole = ddf.map_partitions(pd.merge, right=chosen, on=keys, meta=first.iloc[:0]).compute()
    return _run(whole, func, keys)[0]


class _Task:
    """What a worker does with one partition."""

    def __init__(self, func: Chain, keys: list[Hashable], meta: pd.DataFrame) -> None:
        self.func, self.keys, self.meta = func, keys, meta

    def __call__(self, part: pd.DataFrame) -> pd.DataFrame:
        if not len(part):
            return self.meta
        result, messages = _run(part, self.func, self.keys)
        for message in messages:
            _tell_the_client(f"In one partition: {message}")
        if differing := set(result.columns) ^ set(self.meta.columns):
            raise LifeTableError(
                f"Only some partitions have {listed(sorted(map(str, differing)))}. "
                f"Make func return the same columns for all."
            )
        for name, dtype in self.meta.dtypes.items():
            if dtype.kind in "iu" and result[name].dtype.kind == "f" and (result[name] % 1 != 0).any():
                raise LifeTableError(
                    f"{name!r} is whole in some populations only. Make it a float in func or in meta=."
                )
        # Categories that Dask has not read differ from one partition to the next.
        fixed = {name: dtype for name, dtype in self.meta.dtypes.items() if dtype.name != "category"}
        return result[self.meta.columns].astype(fixed)


def _tell_the_client(message: str) -> None:
    if distributed := sys.modules.get("distributed"):
        try:
            distributed.get_worker()
        except ValueError:
            pass
        else:
            distributed.warn(message, LifeTableWarning)
            return
    warn(message)
