"""Ages across the top: the columns among and beside them whose headings are in unknown words."""

import math

import numpy as np

from lifetab.io.ages import wording
from lifetab.io.layout.column import Column
from lifetab.io.layout.preview import Preview

_REACH = 3  # columns on each side that may be the total, the unknown age, and the first or last group


def with_ages(free: list[Column], preview: Preview) -> list[Column]:
    """The columns that are by age. Those in unknown words keep their heading, to be settled by their sums."""
    aged = [column for column in free if "age" in column.keys]
    if not aged:
        return []
    others = [column for column in free if column.numeric and "age" not in column.keys and column.name]
    inner = [column for column in others if aged[0].position < column.position < aged[-1].position]
    again = [column for column in others if column.name in {c.name for c in inner}]
    outer = [c for c in others if not (c.keys or c.measure or c.derived)]
    for column in (*again, *(() if inner else _beside(aged, outer, preview))):
        column.keys["age"] = column.name
    return [column for column in free if "age" in column.keys]


def _beside(aged: list[Column], others: list[Column], preview: Preview) -> list[Column]:
    """The neighbours of the ladder that its sums, or its missing ends, show to be part of it."""
    at = {column.position: column for column in others}
    left = [at[j] for j in range(aged[0].position - _REACH, aged[0].position) if j in at]
    right = [at[j] for j in range(aged[-1].position + 1, aged[-1].position + 1 + _REACH) if j in at]
    steps = {column: wording.parsed(column.keys["age"]) for column in aged}
    steps = {column: step for column, step in steps.items() if step.start <= wording.OLDEST}
    if not steps or not left + right:
        return []
    found = []
    lowest, highest = (pick(steps.values(), key=lambda step: step.start) for pick in (min, max))
    if lowest.start == 1 and left and left[-1].position == aged[0].position - 1 > 0:
        found.append(left[-1])
    if math.isfinite(highest.upper) and right and right[0].position == aged[-1].position + 1:
        found.append(right[0])
    numbers = {column: preview.numbers(column).fillna(0).to_numpy() for column in (*aged, *left, *right)}
    sums = sum(numbers[column] for column in steps)
    for total in (column for column in (*left, *aged, *right) if column not in steps):
        parts = sums + sum(numbers[column] for column in found if column is not total)
        for extra in (None, *(column for column in right if column is not total and column not in found)):
            if np.any(sums) and np.allclose(
                numbers[total], parts + (numbers[extra] if extra else 0), rtol=1e-4
            ):
                return [c for c in dict.fromkeys([*found, total, extra]) if c and c not in aged]
    return found
