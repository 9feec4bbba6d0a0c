"""The answers, from a survival curve."""
