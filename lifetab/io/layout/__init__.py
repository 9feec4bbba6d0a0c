"""The reader for every file that is not from one of the agencies with a reader of their own."""

from lifetab.io.layout.table import read

__all__ = ["read"]
