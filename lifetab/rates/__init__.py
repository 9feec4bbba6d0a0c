"""Standardized rates and ratios, and the standard populations."""
