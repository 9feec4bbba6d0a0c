"""The methods on mortality over time."""

from lifetab.frame import Accessor, F


class TrendMethods(Accessor[F]):
    """Each takes the populations that differ only in the year for one series."""
