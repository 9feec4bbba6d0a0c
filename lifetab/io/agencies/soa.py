"""The Society of Actuaries' tables, in the CSV that its site offers beside XTbML."""

import numpy as np

from lifetab.io import layout
from lifetab.io.formats import xtbml
from lifetab.io.formats.grid import Grid
from lifetab.io.limits import Allowance
from lifetab.io.options import Options
from lifetab.io.source import Source


def read(grid: Grid, options: Options) -> list[Source]:
    """Each table begins with "Table #" and lines about it, and has its rates under "Row\\Column"."""
    if grid.head[0][0] != "Table Name:" or len(grid.head[0]) < 2 or grid.find("Row\\Column") is None:
        return []
    rows = grid.rows(slice(None))
    starts = [i for i, row in enumerate(rows) if row[0].startswith("Table #")]
    tables = []
    for start, end in zip(starts, [*starts[1:], len(rows)], strict=False):
        said = {row[0].rpartition(">")[2]: [cell for cell in row[1:] if cell] for row in rows[start:end]}
        first = start + 1 + int(np.argmax([row[0] == "Row\\Column" for row in rows[start:end]]))
        scaling = "".join(said.get("Scaling Factor:", ()))
        tables.append(
            xtbml.Part(
                said.get("id:", []), scaling, [[row[0], row[1].replace(",", ".")] for row in rows[first:end]]
            )
        )
    about = {row[0]: row[1] for row in rows[:20]}
    allowance = Allowance(grid.name, options.max_bytes)
    kind, title = about.get("Content Type:", ""), about["Table Name:"]
    return layout.read(xtbml.by_age(grid.name, title, kind, tables, allowance, options), options)
