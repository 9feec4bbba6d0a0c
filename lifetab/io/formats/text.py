"""Bytes in any encoding to UTF-8."""

import codecs
import re

import numpy as np
import pyarrow as pa

from lifetab.errors import LifeTableError, warn
from lifetab.io import account
from lifetab.io.formats import code_pages

_MARKED = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x1b]")
_DECLARED = re.compile(rb"""\A<\?xml[^>]*encoding=["']([\w-]+)|^CODEPAGE="([\w-]+)""", re.MULTILINE)
_START = 4096  # bytes that show what kind of file it is


def as_utf8(name: str, data: bytes, encoding: str | None) -> bytes:
    """A file's text in UTF-8, with a line feed at the end of each line. Most files need no copy."""
    encoding = encoding or _wide_encoding(data)
    if encoding:
        try:
            data = data.decode(encoding).encode()
        except (UnicodeError, LookupError):
            raise LifeTableError(
                f"{name} is cut off, or is not {encoding} text. Save it again, in UTF-8."
            ) from None
    if data.endswith(b"\x1a"):
        data = data.rstrip(b"\x1a")
    if b"\0" in data or _CONTROL.search(data, 0, _START) or data.startswith(b"%PDF"):
        raise LifeTableError(f"{name} is not a text, Excel or Parquet file. Save it as CSV, in UTF-8.")
    if not data.isascii():
        data = (data if _is_utf8(data) else _legacy(name, data).encode()).replace(codecs.BOM_UTF8, b"")
    if not data or data.isspace():
        raise LifeTableError(f"{name} is empty. Download or save it again.")
    if re.search(rb"\r[^\n]", data[: 2**16]) or data.endswith(b"\r"):
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data


def _is_utf8(data: bytes) -> bool:
    ends = pa.py_buffer(np.array([0, len(data)], dtype=np.int64))
    try:
        pa.Array.from_buffers(pa.large_string(), 1, [None, ends, pa.py_buffer(data)]).validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True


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
    """Text that is not valid UTF-8: in the code page that it names, nearly UTF-8, or else in a likely one."""
    if declared := _DECLARED.search(data[:_START]):
        try:
            return data.decode((declared[1] or declared[2]).decode())
        except (UnicodeError, LookupError):
            pass
    text = data.decode("utf-8", errors="replace")
    strays, letters = text.count("\ufffd"), len(text) - len(text.encode("ascii", errors="ignore"))
    if letters > 4 * strays or (len(data) - len(text) > strays and not code_pages.has_runs(data)):
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        warn(f"{name}, line {line}: a byte is not UTF-8, and is read as '\ufffd'. Check the names there.")
        return text
    del text
    page = code_pages.detect(name, data)
    account.note(name, f"Its code page is taken to be {page}.")
    return data.decode(page, errors="replace")
