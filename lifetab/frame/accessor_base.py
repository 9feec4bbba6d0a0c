"""What every topic of the accessor shares."""

import pandas as pd


class Accessor:
    """Holds the frame and nothing else: the index and columns say all there is to know."""

    def __init__(self, frame: pd.DataFrame) -> None:
        self._frame = frame
