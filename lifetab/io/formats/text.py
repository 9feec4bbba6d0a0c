"""Bytes to text."""

import codecs
import re
import unicodedata

from lifetab.errors import LifeTableError, warn

_MARKED = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1b]")


def decode(name: str, data: bytes, encoding: str | None) -> str:
    """A file's text, from UTF-8, UTF-16 or Windows Latin-1, with "\\n" ending its lines."""
    try:
        text = data.decode(encoding or _wide_encoding(data) or "utf-8")
    except (UnicodeError, LookupError):
        if encoding or _wide_encoding(data):
            raise LifeTableError(
                f"{name} is cut off, or is not {encoding or 'UTF-16'} text. Save it again, in UTF-8."
            ) from None
        text = _legacy(name, data)
    text = text.replace("\ufeff", "").rstrip("\x1a")
    if not text or text.isspace():
        raise LifeTableError(f"{name} is empty. Download or save it again.")
    if "\0" in text or _CONTROL.search(text, 0, 4096) or text.startswith("%PDF"):
        raise _binary(name)
    if re.match(r"\s*<(?:!doctype|html|\?xml)", text, re.IGNORECASE):
        raise LifeTableError(f"{name} is a web page or XML, not a table. Download it again, as CSV.")
    return unicodedata.normalize("NFC", text.replace("\r\n", "\n").replace("\r", "\n"))


def _wide_encoding(data: bytes) -> str | None:
    for marks, encoding in _MARKED:
        if data.startswith(marks):
            return encoding
    even, odd = (data[start:200:2] for start in (0, 1))
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and not letters.count(0):
            return encoding
    return None


def _legacy(name: str, data: bytes) -> str:
    """Text that is not valid UTF-8: nearly that, or else Latin-1."""
    if b"\0" in data or _CONTROL.search(data[:4096].decode("latin-1")):
        raise _binary(name)
    text = data.decode("utf-8", errors="replace")
    strays = text.count("\ufffd")
    if len(data) - len(text) > strays:
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        warn(f"{name}, line {line}: a byte is not UTF-8, and is read as '\ufffd'. Check the names there.")
        return text
    if run := re.search(rb"[\x80-\xff]{4}", data):  # western languages have no such words
        line = data.count(b"\n", 0, run.start()) + 1
        raise LifeTableError(
            f"{name}, line {line}: the text is neither UTF-8 nor Latin-1. Name its code page, as in "
            "encoding='cp1251'."
        )
    return data.decode("cp1252", errors="replace")


def _binary(name: str) -> LifeTableError:
    return LifeTableError(f"{name} is not a text, Excel or Parquet file. Save it as CSV, in UTF-8.")
