"""Whether a frame is only a part of the data, as it is inside `map_populations()`."""

from collections.abc import Hashable
from contextvars import ContextVar

from lifetab.errors import LifeTableError, shown

# The keys by which the data are split, or None if the frame is all there is.
split_by: ContextVar[list[Hashable] | None] = ContextVar("split_by", default=None)


def require_whole(what: str, remedy: str) -> None:
    """Refuse to pool the populations of a part."""
    if split_by.get() is not None:
        raise LifeTableError(
            f"{what} pools all populations, and map_populations() sees a part at a time. {remedy}"
        )


def require_together(key: Hashable) -> None:
    """Refuse to compare across a key whose values may lie in different parts."""
    if key in (split_by.get() or ()):
        raise LifeTableError(
            f"The populations to compare across {shown(key)} may lie in different partitions. Leave it out "
            "of map_populations()'s by=, and name it in the by= of the chain's first method."
        )
