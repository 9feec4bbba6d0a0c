"""The mathematics of series, on arrays by series, year and age."""
