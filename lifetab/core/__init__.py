"""The mathematics, on NumPy arrays. Nothing here imports pandas.

Values have the shape (population, age). The populations of one array share their ages, so
`age` (interval starts) and `n` (widths, infinite for an open last interval) have one dimension.
NaN marks what is undefined and is left to spread; callers silence NumPy's warnings about it.
"""

from lifetab.core.arrays import Floats, Ints, Mask
from lifetab.core.curve import Curve
from lifetab.core.delta_method import ErrorSource, TableWithVariance
from lifetab.core.identities import Basis, Columns, Table, life_table
from lifetab.core.limits import Interval, Limits
from lifetab.core.sample import Sample

__all__ = [
    "Basis", "Columns", "Curve", "ErrorSource", "Floats", "Interval", "Ints", "Limits", "Mask", "Sample",
    "Table", "TableWithVariance", "life_table",
]  # fmt: skip
