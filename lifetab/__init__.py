"""Mortality analysis as a pandas accessor. Importing the package gives every DataFrame `.lt`."""

from lifetab import accessor as _accessor  # noqa: F401  (registers df.lt)
from lifetab import datasets, prepare
from lifetab.errors import LifeTableError, LifeTableWarning
from lifetab.frame.fit import Fit
from lifetab.frame.standards import standard
from lifetab.io import read
from lifetab.models.law import Law
from lifetab.studies.expected import expected_survival, observed_expected
from lifetab.studies.followup import follow_up
from lifetab.studies.lives import two_lives
from lifetab.studies.logistic import survival_regression
from lifetab.studies.perinatal import infant_rates

__version__ = "0.1.0"
__all__ = [
    "Fit",
    "Law",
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
    "survival_regression",
    "two_lives",
]
