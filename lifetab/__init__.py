"""Mortality analysis as a pandas accessor. Importing the package gives every DataFrame `.lt`."""

from lifetab import accessor as _accessor  # noqa: F401  (registers df.lt)
from lifetab import datasets, prepare
from lifetab.errors import LifeTableError, LifeTableWarning
from lifetab.frame.standards import standard
from lifetab.io import read
from lifetab.studies.expected import expected_survival, observed_expected
from lifetab.studies.followup import follow_up
from lifetab.studies.lives import two_lives
from lifetab.studies.perinatal import infant_rates

__version__ = "0.1.0"
__all__ = [
    "LifeTableError",
    "LifeTableWarning",
    "datasets",
    "expected_survival",
    "follow_up",
    "infant_rates",
    "observed_expected",
    "prepare",
    "read",
    "standard",
    "two_lives",
]
