"""Causes of death: competing risks and elimination."""
