"""A row's rate is its `mx`, whatever its counts say. Methods that add up counts get some that give it."""

import numpy as np

from lifetab.core import Basis, Floats
from lifetab.core.sample import share_nearby
from lifetab.frame import Block, Gate, name_of

NOBODY = 1e-9  # the person-years that stand in for none, so that an empty row can still carry its rate


def counts_at_own_rates(gate: Gate, *bases: Basis) -> dict[str, Floats]:
    """`deaths`, its causes and `population`, with deaths at the rate `mx` on the rows of these origins."""
    by_cause = [name_of("deaths", cause) for cause in gate.schema.causes]
    numbers = {name: gate.numbers(name) for name in ("deaths", "population", *by_cause)}
    rows = gate.rows_of(*bases)
    if rows is None or "mx" not in gate.schema:
        return numbers

    def compute(block: Block) -> dict[str, np.ndarray]:
        cells = {name: block.take(values) for name, values in numbers.items()}
        own, deaths, people = block.take(rows), cells["deaths"], cells["population"]
        alive = gate.take(block, "lx") if "lx" in gate.schema else np.ones(block.shape)
        people = np.where(own & (people == 0), NOBODY / 2 * (alive / alive[:, :1] + 1e-9), people)
        rated = np.where(own, gate.take(block, "mx") * people, deaths)
        made = {"deaths": rated, "population": people}
        for name in by_cause:
            nearby = share_nearby(cells[name], deaths, deaths > 0)
            share = np.where(deaths == 0, nearby, np.minimum(cells[name] / deaths, 1.0))
            made[name] = np.where(own, np.where(rated == 0, 0.0, rated * share), cells[name])
        return made

    return gate.populations.collect(compute)
