"""A flaw in some populations costs only those."""

import numpy as np

from lifetab.core import Ints, Mask
from lifetab.errors import LifeTableError, warn
from lifetab.io import columns


def left_out(population: Ints, flawed: Mask, message: str, most: float = 0.5) -> Mask:
    """All rows of the populations that have a flawed one, with a warning.

    If more than the share `most` have it, the file as a whole is misunderstood, and the message is an error.
    """
    rows = columns.in_any(population, flawed)
    count, every = (int(np.count_nonzero(np.bincount(numbers))) for numbers in (population[rows], population))
    if count > most * every:
        raise LifeTableError(message)
    warn(f"{message} For now, {count} of {every} populations are left out.")
    return rows
