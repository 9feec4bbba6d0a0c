"""Give every DataFrame `.lt`. The methods behind it are imported when it is first used."""

from typing import Any

import pandas as pd

_LESS_THAN = pd.DataFrame.lt  # pandas' own function, also when this module is reloaded


class _Descriptor:
    """Gives pandas' function on the class, and a fresh accessor on a frame."""

    def __get__(self, frame: pd.DataFrame | None, owner: type | None = None) -> Any:
        if frame is None:
            return _LESS_THAN
        from lifetab.accessor import LifeTableAccessor

        return LifeTableAccessor(frame)


pd.DataFrame.lt = _Descriptor()
