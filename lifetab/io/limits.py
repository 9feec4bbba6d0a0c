"""The most that `read()` takes on, so that a small file cannot ask for all of a machine's memory or time."""

from lifetab.errors import LifeTableError

MAX_BYTES = 2**30

# Each lies well above the largest file of the agencies in the manual.
MOST = {
    "rows": 25_000_000,
    "cells": 150_000_000,
    "different ages": 10_000,
    "different sets of ages": 10_000,
    "causes": 20_000,
    "counts by cause": 50_000_000,
}


def require(name: str, what: str, count: int, max_bytes: float, remedy: str = "") -> None:
    """Refuse more of something than its limit, which rises in step with `max_bytes`."""
    most = MOST[what] * max(max_bytes / MAX_BYTES, 1)
    if count > most:
        raise LifeTableError(
            f"{name} has {count:,} {what} or more, and the limit is {most:,.0f}. {remedy}"
            f"If that is right, raise the limits with max_bytes={MAX_BYTES * -(-count // MOST[what])}."
        )


class Allowance:
    """How much more one path may unpack to."""

    def __init__(self, name: str, limit: float) -> None:
        self.name, self.limit, self.left, self.cells = name, limit, limit, 0

    def require(self, size: int) -> None:
        """Refuse `size` more bytes if they pass the limit."""
        if size > self.left:
            raise LifeTableError(
                f"{self.name} holds more than {self.limit:,.0f} bytes when unpacked. "
                "If that is right, raise the limit with max_bytes=."
            )

    def require_table(self, rows: int, columns: int) -> None:
        """Refuse a table of this shape if it passes the limits, with the path's tables before it."""
        require(self.name, "rows", rows, self.limit)
        require(self.name, "cells", self.cells + rows * columns, self.limit)
