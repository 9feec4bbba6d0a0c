"""Mortality analysis as a pandas accessor. Importing the package gives every DataFrame `.lt`."""

import importlib as _importlib
import typing as _typing

from lifetab import register as _register  # noqa: F401  (gives frames their .lt)
from lifetab.errors import LifeTableError, LifeTableWarning

if _typing.TYPE_CHECKING:
    from lifetab import datasets, prepare
    from lifetab.accessor import Frame, typed
    from lifetab.io import read
    from lifetab.models.fit import Fit
    from lifetab.models.formulas.law import Law
    from lifetab.parallel import map_populations
    from lifetab.prepare.count import count_deaths
    from lifetab.rates.standards import standard
    from lifetab.studies.expected import expected_survival, observed_expected
    from lifetab.studies.followup import follow_up
    from lifetab.studies.lives import two_lives
    from lifetab.studies.logistic import survival_regression
    from lifetab.studies.perinatal import infant_rates
    from lifetab.studies.person_years import person_years

__version__ = "0.2.0"
__all__ = [
    "Fit",
    "Frame",
    "Law",
    "LifeTableError",
    "LifeTableWarning",
    "count_deaths",
    "datasets",
    "expected_survival",
    "follow_up",
    "infant_rates",
    "map_populations",
    "observed_expected",
    "person_years",
    "prepare",
    "read",
    "standard",
    "survival_regression",
    "two_lives",
    "typed",
]

# Each is imported when it is first used, so that importing the package takes no time.
_HOMES = {
    "Fit": "models.fit",
    "Frame": "accessor",
    "Law": "models.formulas.law",
    "count_deaths": "prepare.count",
    "expected_survival": "studies.expected",
    "follow_up": "studies.followup",
    "infant_rates": "studies.perinatal",
    "map_populations": "parallel",
    "observed_expected": "studies.expected",
    "person_years": "studies.person_years",
    "read": "io",
    "standard": "rates.standards",
    "survival_regression": "studies.logistic",
    "two_lives": "studies.lives",
    "typed": "accessor",
}


def __getattr__(name: str) -> _typing.Any:
    if name not in __all__:
        raise AttributeError(f"module 'lifetab' has no attribute {name!r}")
    module = _importlib.import_module(f"lifetab.{_HOMES.get(name, name)}")
    return getattr(module, name) if name in _HOMES else module


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
