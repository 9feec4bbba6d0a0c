"""Standard errors and limits for a finished table's columns."""
