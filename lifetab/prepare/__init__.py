"""Steps that make raw counts fit for a life table."""

from lifetab.prepare.census import midyear_population
from lifetab.prepare.infants import a0, separation_factor
from lifetab.prepare.unknown import spread_unknown

__all__ = ["a0", "midyear_population", "separation_factor", "spread_unknown"]
