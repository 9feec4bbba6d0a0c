"""`df.lt`: the life table methods, and still pandas' "less than"."""

from typing import Any

import pandas as pd

from lifetab.causes.methods import CauseMethods
from lifetab.contrasts.methods import ContrastMethods
from lifetab.intervals.methods import IntervalMethods
from lifetab.models.methods import ModelMethods
from lifetab.questions.methods import QuestionMethods
from lifetab.rates.methods import RateMethods
from lifetab.report.methods import ReportMethods
from lifetab.tables.methods import TableMethods


class LifeTableAccessor(
    TableMethods,
    IntervalMethods,
    ContrastMethods,
    CauseMethods,
    RateMethods,
    QuestionMethods,
    ModelMethods,
    ReportMethods,
):
    """Mortality analysis on a frame of deaths and population by age. Start with `df.lt.table()`.

    Called as `df.lt(other)`, it is pandas' "less than": see `pandas.DataFrame.lt`.
    """

    __name__ = "lt"  # as a bound method has

    # `DataFrame.apply` looks for `axis` in this signature, so it must be spelled out.
    def __call__(self, other: Any, axis: Any = "columns", level: Any = None) -> pd.DataFrame:
        """Compare element by element, as `pandas.DataFrame.lt` does."""
        return pd.DataFrame.lt(self._frame, other, axis=axis, level=level)
