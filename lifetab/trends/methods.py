"""The methods on mortality over time."""

from lifetab.frame import F
from lifetab.trends.methods_forecast import ForecastMethods


class TrendMethods(ForecastMethods[F]):
    """Each takes the populations that differ only in the year for one series."""
