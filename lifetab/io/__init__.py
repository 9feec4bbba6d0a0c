"""Files in and out."""

from lifetab.io.reader import read

__all__ = ["read"]
