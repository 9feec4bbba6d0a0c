"""Derivatives of any estimate by the deaths of every age, in a few passes through the table.

A formula is given a table whose columns are `Varying`, and its result then knows how it depends on chance.
`links.py` holds the steps of that dependence, `varying.py` records them as the formula runs, and
`variance.py` follows them back to a standard error.
"""

from lifetab.core.gradient.variance import Errors, effects, errors, standard_errors
from lifetab.core.gradient.varying import cell_by_cell, plain

__all__ = ["Errors", "cell_by_cell", "effects", "errors", "plain", "standard_errors"]
