"""Analyses that are not one frame's business: births, follow-up records, several lives."""
