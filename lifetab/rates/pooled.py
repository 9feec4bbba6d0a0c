"""All of a frame's populations added up, for those methods that take the whole as a standard."""

from itertools import pairwise

import numpy as np
import pandas as pd

from lifetab.core import Basis, Floats
from lifetab.core.tail import OLD_AGE
from lifetab.errors import LifeTableError
from lifetab.frame import Gate
from lifetab.frame.ages import edges_of
from lifetab.tables.row_rates import counts_at_own_rates

_OPEN_WIDTH = 5.0  # years that an open group is taken to span, where nothing else can split it


class Pool:
    """The sum in the finest age groups that any population has.

    A wider group is shared out in proportion to the narrower ones inside it. So a population with few
    groups adds its weight, and takes no detail from the others.
    """

    def __init__(self, gate: Gate) -> None:
        if gate.schema.exposure != "population":
            raise LifeTableError("Pooling the populations needs 'deaths' and 'population' by age.")
        numbers = counts_at_own_rates(gate, Basis.MODEL)
        self.names, self._groups = list(numbers), _sums_by_group(gate, list(numbers.values()))
        self.edges = np.unique(list(self._groups) or [(0.0, np.inf)])
        totals = np.zeros((len(self.edges) - 1, 2, len(numbers)))
        covered = np.zeros(len(self.edges) - 1, bool)
        places = {group: slice(*np.searchsorted(self.edges, group)) for group in self._groups}
        for group, cells in sorted(places.items(), key=lambda item: item[1].stop - item[1].start):
            widths = np.nan_to_num(np.diff(self.edges)[cells], posinf=_OPEN_WIDTH)
            totals[cells] += self._groups[group] * _shares(totals[cells] * covered[cells].all(), widths)
            covered[cells] = True
        # A cause that only some populations report is scaled up to all.
        counts, people = totals[:, 0], totals[:, 1]
        self.counts = counts * np.divide(people[:, :1], people, out=np.ones_like(people), where=people > 0)

    def frame(self) -> pd.DataFrame:
        """The counts by age."""
        index = pd.Index(self.edges[:-1], name="age")
        return pd.DataFrame(self.counts, index=index, columns=self.names).assign(n=np.diff(self.edges))

    def in_groups(self, age: Floats, n: Floats) -> tuple[Floats, Floats]:
        """Deaths and person-years in a population's groups, less as many as were only shared out to them."""
        edges = edges_of(age, n)
        heads = np.searchsorted(self.edges, edges)
        deaths, people = np.add.reduceat(self.counts[: heads[-1], :2], heads[:-1]).T
        inside = np.zeros(len(age))
        for (start, end), sums in self._groups.items():
            row = np.searchsorted(age, start, "right") - 1
            if row >= 0 and end <= edges[row + 1]:
                inside[row] += sums[0, 1]
        return np.where(people > 0, deaths * inside / people, deaths), inside


def _sums_by_group(gate: Gate, numbers: list[Floats]) -> dict[tuple[float, float], Floats]:
    """For each distinct age group: every count, and the people for whom it is known."""
    groups: dict[tuple[float, float], Floats] = {}
    for block in gate.populations.blocks():
        if not block.fault:
            cells = np.array([block.take(values) for values in numbers])
            deaths, people = cells[:2]
            # Broken cells stay out of the pool; whoever reads the counts reports them.
            known = np.isfinite(cells) & (cells >= 0)
            known[2:] &= cells[2:] <= deaths * (1 + 1e-9)
            known &= known[0] & known[1] & ((people > 0) | (block.age >= OLD_AGE))
            sums = np.array([np.where(known, counts, 0.0).sum(axis=1) for counts in (cells, people)])
            edges = edges_of(block.age, block.n).tolist()
            for x, group in enumerate(pairwise(edges)):
                groups[group] = groups.get(group, 0.0) + sums[..., x]
    return groups


def _shares(so_far: Floats, widths: Floats) -> Floats:
    """Each cell's share of a wider group's counts: as in the counts so far, or else as in the next best."""

    def of(values: Floats, otherwise: Floats) -> Floats:
        total = values.sum(axis=0)
        return np.where(total > 0, values / np.where(total > 0, total, 1.0), otherwise)

    people = of(so_far[:, 0, 1], widths / widths.sum())
    deaths = of(so_far[:, 0, 0], people)
    shares = np.empty_like(so_far)
    shares[:, 0], shares[:, 1] = of(so_far[:, 0], deaths[:, None]), people[:, None]
    shares[:, 0, 1] = people
    return shares
