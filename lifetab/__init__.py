"""Mortality analysis as a pandas accessor. Importing the package gives every DataFrame `.lt`."""

from lifetab import accessor as _accessor  # noqa: F401  (registers df.lt)
from lifetab import datasets
from lifetab.errors import LifeTableError, LifeTableWarning
from lifetab.io import read

__version__ = "0.1.0"
__all__ = ["LifeTableError", "LifeTableWarning", "datasets", "read"]
