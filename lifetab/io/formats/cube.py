"""A table by several dimensions, as PC-Axis and JSON-stat store it, to a grid with a row for each figure."""

import math
from itertools import chain
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from lifetab.errors import LifeTableError
from lifetab.io.formats.grid import Grid, from_pieces, piece, pieces_of
from lifetab.io.limits import Allowance


class Dimension(NamedTuple):
    """A dimension's name and labels, and the unit that goes with each label if they differ."""

    name: str
    labels: list[str]
    units: list[str] | None = None


def size(name: str, dimensions: list[Dimension], allowance: Allowance) -> int:
    """How many figures the table has, which must be within the limits."""
    count = math.prod(len(dimension.labels) for dimension in dimensions)
    if not dimensions or not count:
        raise LifeTableError(f"{name} is empty. Download or save it again.")
    allowance.require_table(count, len(dimensions) + 1)
    return count


def grid(
    name: str,
    titles: list[str],
    dimensions: list[Dimension],
    values: pa.Array,
    allowance: Allowance,
) -> Grid:
    """The values run through the last dimension first."""
    count = size(name, dimensions, allowance)
    if len(values) != count:
        raise LifeTableError(
            f"{name} has {len(values):,} figures, but its dimensions call for {count:,}. "
            "It may be cut off; download it again."
        )
    places = np.arange(count)
    headings, columns, stride, letters = [], [], count, 0
    for dimension in dimensions:
        stride //= len(dimension.labels)
        codes = places // stride % len(dimension.labels)
        for heading, labels in ((dimension.name, dimension.labels), ("unit", dimension.units)):
            if labels is not None:
                texts = pa.array([label.encode(errors="replace") for label in labels], pa.binary())
                letters += len(places) * texts.nbytes // len(labels)
                Allowance(allowance.name, max(allowance.limit, 2**30)).require(letters)
                headings.append(heading)
                columns.append(texts.cast(pa.string()).take(codes))
    above = [*([title] for title in titles if title.strip()), [*headings, "value"]]
    above = [[cell.encode(errors="replace").decode() for cell in row] for row in above]
    body = piece(np.arange(len(places)) + len(above) + 1, [*columns, values])
    pieces = chain(pieces_of(name, enumerate(above, 1)), [body])
    return from_pieces(name, pieces, allowance, decimal=".", header=len(above) - 1)
