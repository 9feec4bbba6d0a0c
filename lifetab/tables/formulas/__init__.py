"""The arithmetic of building and abridging a table."""
