"""Bytes to text."""

import codecs

from lifetab.errors import LifeTableError


def decode(name: str, data: bytes) -> str:
    """A file's text, from UTF-8, UTF-16 or Windows Latin-1, with "\\n" ending its lines."""
    try:
        if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            text = data.decode("utf-16")
        else:
            text = data.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    if not text.strip():
        raise LifeTableError(f"{name} is empty. Download or save it again.")
    if "\0" in text:
        raise LifeTableError(f"{name} is not a text or Parquet file. Save it as CSV, in UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n")
