"""Draws are populations with one more key, `draw`. Here are their size, and their random numbers."""

import os
import zlib
from collections.abc import Iterator
from contextlib import suppress
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lifetab.core import Floats, Ints
from lifetab.errors import LifeTableError, shown, warn
from lifetab.frame.gate import has_basis
from lifetab.frame.keys import Key
from lifetab.frame.populations import Block, Populations

DRAW = "draw"
USE_DRAWS = "For limits, pass draws=1000 to close(), expand() or smooth(), and end the chain with collapse()."
_BYTES_PER_ROW, _BYTES_PER_COLUMN = 400, 16  # a table with a few results, and a copy while it is made
_USUAL_MEMORY = 16e9  # where the system does not say


def has_draws(populations: Populations) -> bool:
    """Whether the populations are draws, whose spread stands for their uncertainty."""
    return DRAW in populations.names


def warn_of_forecast(frame: pd.DataFrame, method: str) -> None:
    """Warn of a forecast with limits, known by modelled rows that have an error and no deaths."""
    if "ex_se" not in frame.columns or not has_basis(frame) or DRAW in (*frame.index.names, *frame.columns):
        return
    forecast = (frame["basis"] == "model") & frame["ex_se"].notna()
    if (forecast & frame["deaths"].isna() if "deaths" in frame.columns else forecast).any():
        warn(
            f"The limits are wrong, since {method} takes a forecast's errors for independent, and they go "
            "together over the years and between the sexes. Pass draws=1000 to forecast(), and end the chain "
            "with collapse()."
        )


class Draws:
    """So many draws of each population.

    Each population has its own stream of random numbers, which rests on the seed, its keys and its figures.
    So its draws are the same alone, among others and in any partition, and are independent of every other's.
    """

    def __init__(self, populations: Populations, count: Any, seed: Any) -> None:
        if not _is_whole(count) or count < 2:
            raise LifeTableError(
                f"draws= is a whole number of two or more, such as 1000, not {shown(count)}."
            )
        if seed is not None and not (_is_whole(seed) and seed >= 0):
            raise LifeTableError(f"seed= is a whole number from zero up, such as 1, not {shown(seed)}.")
        if DRAW in (*populations.names, *populations.frame.columns):
            raise LifeTableError(
                f"The frame has a {DRAW!r} already. Draws go through every method as they are, so draw only "
                "once; if it means something else, rename it."
            )
        self.populations, self.count = populations, int(count)
        self._entropy = np.random.SeedSequence(None if seed is None else int(seed)).entropy
        self._keys = _hashed_keys(populations)

    @classmethod
    def asked(cls, populations: Populations, count: Any, seed: Any) -> "Draws | None":
        """The draws of a method whose `draws=` may be None."""
        if count is None and seed is not None:
            raise LifeTableError("seed= has no effect without draws=. Pass draws=1000 too, or leave it out.")
        return None if count is None else cls(populations, count, seed)

    @classmethod
    def onward(cls, populations: Populations) -> "Draws":
        """One more draw for each population that is a draw already. Its keys and figures fix it."""
        draws = cls.__new__(cls)
        draws.populations, draws.count, draws._entropy, draws._keys = (
            populations,
            1,
            0,
            _hashed_keys(populations),
        )
        return draws

    @property
    def keys(self) -> list[Key]:
        """The keys with an entry for each draw of each population, the draws changing fastest."""
        self.require_room(len(self.populations.frame))
        owner, draw = np.divmod(np.arange(len(self.populations) * self.count), self.count)
        return [
            *(key.at(owner) for key in self.populations.own_keys),
            Key(DRAW, draw, pd.RangeIndex(self.count)),
        ]

    def require_room(self, rows: float) -> None:
        """Refuse draws of so many rows if they would not fit in memory."""
        remedy = (
            "Take fewer draws or populations, or run the chain up to collapse() in "
            "lifetab.map_populations(). For smooth(), take a region at a time."
        )
        require_room(self.count * rows, self.populations.frame.shape[1], f"{self.count:,} draws", remedy)

    def streams(self, ids: Ints, figures: Floats) -> Iterator[np.random.Generator]:
        """A generator for each of these populations. It gives all that population's draws at once."""
        for key, own in zip(self._keys[ids].tolist(), figures, strict=True):
            yield np.random.default_rng(
                np.random.SeedSequence(self._entropy, spawn_key=(key, zlib.crc32(own.tobytes())))
            )


def deviates(populations: Populations, block: Block, figures: Floats, count: int) -> Floats:
    """`count` standard deviates for each draw, for an error that a later step adds.

    They follow from the draw's keys and `figures`, so the seed of the first step fixes them too.
    """
    return hashed_deviates(figures, count, _hashed_keys(populations, block))


def hashed_deviates(figures: Floats, count: int, keys: np.ndarray | int = 0) -> Floats:
    """`count` standard deviates for each row of drawn `figures`, which the same figures give again."""
    from scipy.special import ndtri

    own = pd.util.hash_array(
        figures.astype(np.float32, order="C").view(np.uint32).sum(axis=1, dtype=np.uint64) + keys
    )
    mixed = pd.util.hash_array((own[:, None] + np.arange(count, dtype=np.uint64)).ravel())
    return ndtri(((mixed >> np.uint64(12)) + 0.5) / 2**52).reshape(len(own), count)


def require_room(rows: float, columns: int, what: str, remedy: str) -> None:
    """Refuse tables of so many rows, with so many of the input's `columns`, if they would not fit."""
    if (needed := rows * (_BYTES_PER_ROW + _BYTES_PER_COLUMN * columns)) > (memory := _memory()):
        raise LifeTableError(
            f"{what} make {rows:,.0f} rows, which need about {needed / 1e9:,.0f} GB, and there are "
            f"{memory / 1e9:,.0f} GB. {remedy}"
        )


def _hashed_keys(populations: Populations, block: Block | None = None) -> np.ndarray:
    """A number for each population, from its keys as text."""
    rows = populations.first_rows if block is None else populations.rows(populations.bounds[block.ids])
    total = np.zeros(len(rows), dtype=np.uint64)
    for key in sorted(populations.keys, key=lambda key: str(key.name)):
        texts = np.array([*map(str, key.values), ""], dtype=object)
        total = pd.util.hash_array(total + pd.util.hash_array(texts)[key.codes[rows]])
    return total


def _is_whole(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def _memory() -> float:
    """The bytes that the machine has, or that the container or the process is held to."""
    sizes = []
    with suppress(AttributeError, ValueError, OSError):
        sizes.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(ValueError, OSError):
        sizes.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    with suppress(ImportError):
        import resource

        sizes.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min((size for size in sizes if size > 0), default=_USUAL_MEMORY)
