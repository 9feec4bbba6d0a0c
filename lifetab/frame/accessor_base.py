"""What every subject's part of the accessor shares."""

from typing import Generic, TypeVar

import pandas as pd

# The type that the methods return. `accessor.py` makes it `Frame`, whose `.lt` type checkers can see.
F = TypeVar("F", bound=pd.DataFrame)


class Accessor(Generic[F]):
    """Holds the frame and nothing else: the index and columns say all there is to know."""

    def __init__(self, frame: F) -> None:
        self._frame = frame
