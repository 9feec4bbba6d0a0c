"""A line that shows how far long work has come, in a terminal or a notebook and nowhere else."""

import sys
import time
from collections.abc import Iterable, Iterator
from typing import TextIO, TypeVar

PATIENCE = 1.0  # seconds before anything is shown

Item = TypeVar("Item")


def shown_over(
    items: Iterable[tuple[Item, float]], total: float, what: str, unit: str = "populations"
) -> Iterator[Item]:
    """The items, each given with its size in `unit`. The line is wiped at the end."""
    screen, start, done, line = _screen(), time.monotonic(), 0.0, ""
    try:
        for item, size in items:
            if screen and time.monotonic() - start >= PATIENCE:
                line = f"{what}: {done:,.0f} of {total:,.0f} {unit} ({done / total:.0%})"
                print(f"\r{line}", end="", file=screen, flush=True)
            yield item
            done += size
    finally:
        if line:
            print(f"\r{' ' * len(line)}\r", end="", file=screen, flush=True)


def _screen() -> TextIO | None:
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    if hasattr(shell, "kernel"):
        return sys.stdout  # a notebook shows standard error as a failure
    return sys.stderr if sys.stderr and sys.stderr.isatty() else None
