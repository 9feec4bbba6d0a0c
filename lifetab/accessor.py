"""`df.lt`: the life table methods, and still pandas' "less than"."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from lifetab.causes.methods import CauseMethods
from lifetab.contrasts.methods import ContrastMethods
from lifetab.errors import LifeTableError
from lifetab.intervals.methods import IntervalMethods
from lifetab.models.methods import ModelMethods
from lifetab.prepare.methods import PrepareMethods
from lifetab.questions.methods import QuestionMethods
from lifetab.rates.methods import RateMethods
from lifetab.report.methods import ReportMethods
from lifetab.tables.methods import TableMethods
from lifetab.trends.methods import TrendMethods
from lifetab.trends.methods_forecast import ForecastMethods

if TYPE_CHECKING:

    class Frame(pd.DataFrame):  # type: ignore[misc, unused-ignore]
        """A DataFrame whose `.lt` editors and type checkers can see. When run, it is `DataFrame` itself."""

        lt: "LifeTableAccessor"  # type: ignore[assignment, unused-ignore]
        loc: Any  # pandas' own type for `frame.loc["male"]` may be a Series, and would fail the next call

else:
    Frame = pd.DataFrame


def typed(frame: pd.DataFrame | pd.Series) -> Frame:
    """Return the same frame, typed so that editors complete `.lt` and type checkers accept it.

    The type lasts through a chain of lifetab's methods, and `read()` and `datasets.load()` give it too. In
    annotations its name is `lifetab.Frame`, which at run time is `pandas.DataFrame`.

    Examples
    --------
    >>> counts = pd.DataFrame({"age": [85], "deaths": [20], "population": [100]})
    >>> typed(counts) is counts
    True
    >>> typed(counts).lt.table().lt.summary()["ex"].item()
    5.0
    """
    if not isinstance(frame, pd.DataFrame):  # a Series is allowed for only because `xs()` is typed as either
        raise LifeTableError(f"typed() needs a DataFrame, not a {type(frame).__name__}.")
    return frame


class LifeTableAccessor(
    PrepareMethods[Frame],
    TableMethods[Frame],
    IntervalMethods[Frame],
    ContrastMethods[Frame],
    CauseMethods[Frame],
    RateMethods[Frame],
    QuestionMethods[Frame],
    ModelMethods[Frame],
    TrendMethods[Frame],
    ForecastMethods[Frame],
    ReportMethods[Frame],
):
    """Mortality analysis on a frame of deaths and population by age. Start with `df.lt.table()`.

    Called as `df.lt(other)`, it is pandas' "less than": see `pandas.DataFrame.lt`.
    """

    __name__ = "lt"  # as a bound method has

    # `DataFrame.apply` looks for `axis` in this signature, so it must be spelled out.
    def __call__(self, other: Any, axis: Any = "columns", level: Any = None) -> pd.DataFrame:
        """Compare element by element, as `pandas.DataFrame.lt` does."""
        return pd.DataFrame.lt(self._frame, other, axis=axis, level=level)
