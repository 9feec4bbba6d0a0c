"""Spread blocks of populations over the cores. NumPy lets go of the interpreter while it computes."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from lifetab.errors import LifeTableError
from lifetab.frame.partition import split_by

WORTHWHILE = 300_000  # rows for each set of ages, below which threads cost more than they save
_MOST = 8  # beyond this, memory is the limit

Item = TypeVar("Item")


def count() -> int:
    """The number in the environment variable LIFETAB_THREADS, or else the cores at hand."""
    chosen = os.environ.get("LIFETAB_THREADS", "").strip()
    if chosen and not (chosen.isdecimal() and int(chosen) > 0):
        raise LifeTableError(f"LIFETAB_THREADS is {chosen!r}. Set it to a whole number, such as 1.")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return 1 if split_by.get() else int(chosen or min(cores, _MOST))  # Dask has its own threads


def for_each(run: Callable[[Item], None], items: Iterable[Item]) -> None:
    """Call `run` on every item. Of several errors, the first item's is raised."""
    if (threads := count()) == 1:
        for item in items:
            run(item)
        return
    pool = ThreadPoolExecutor(threads)
    try:
        list(pool.map(run, items))
    finally:
        pool.shutdown(cancel_futures=True)
