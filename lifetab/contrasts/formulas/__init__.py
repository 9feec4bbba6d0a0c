"""Differences, ratios and their errors."""
