"""From a path to the bytes of the files in it, within the size limit."""

import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from lifetab.errors import LifeTableError
from lifetab.io.limits import Allowance

_DEEPEST = 3  # archives inside archives
_DAMAGED = (EOFError, OSError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)
_DOCUMENTS = (".pdf", ".doc", ".docx", ".htm", ".html", ".md", ".png", ".jpg")


def _whole(stream: IO[bytes] | gzip.GzipFile, allowance: Allowance) -> bytes:
    """All of a stream, which is given up as soon as it passes the limit."""
    whole = io.BytesIO()
    while piece := stream.read(2**22):
        allowance.require(whole.tell() + len(piece))
        whole.write(piece)
    return whole.getvalue()


def files(name: str, allowance: Allowance) -> Iterator[tuple[str, bytes]]:
    """The name and content of the file, or of each file in an archive."""
    try:
        path = Path(name).expanduser()
        allowance.require(path.stat().st_size)
        with path.open("rb") as stream:
            data = stream.read() if path.is_file() else _whole(stream, allowance)
    except OSError as error:
        raise LifeTableError(f"{name}: {error.strerror}. Check the path.") from None
    return _unpacked(name, data, allowance, _DEEPEST)


def is_zip(data: bytes) -> bool:
    """Whether this is a zip archive, as an xlsx workbook is."""
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def is_open_document(data: bytes) -> bool:
    """Whether this is an OpenDocument workbook."""
    if not is_zip(data):
        return False
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return "mimetype" in archive.namelist() and b"opendocument.spreadsheet" in archive.read("mimetype")


def _unpacked(name: str, data: bytes, allowance: Allowance, depth: int) -> Iterator[tuple[str, bytes]]:
    try:
        inside = _inside(name, data, allowance)
    except LifeTableError:
        raise
    except _DAMAGED:
        raise LifeTableError(
            f"{name} is a damaged, cut-off or locked archive or workbook. Download or save it again."
        ) from None
    if inside is None:
        allowance.left -= len(data)
        yield name, data
    elif not inside or not depth:
        raise LifeTableError(f"{name} is an archive with no table in it. Unpack it and check.")
    for member, content in inside or ():
        yield from _unpacked(member, content, allowance, depth - 1)


def _inside(name: str, data: bytes, allowance: Allowance) -> list[tuple[str, bytes]] | None:
    """An archive's files, or None if this is no archive."""
    if data.startswith(b"\x1f\x8b"):
        content = _whole(gzip.GzipFile(fileobj=io.BytesIO(data)), allowance)
        return [(name, content)]
    if not is_zip(data):
        return None
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        # zipfile never unpacks more of a member than the size that the archive states.
        size = sum(member.file_size for member in archive.infolist())
        allowance.require(size)
        names = archive.namelist()
        if "xl/workbook.xml" in names or is_open_document(data):
            allowance.left -= max(size - len(data), 0)
            return None
        if "[Content_Types].xml" in names or "mimetype" in names:
            raise LifeTableError(
                f"{name} is an office file of a kind that is not read. Save it as xlsx, ods or CSV."
            )
        return [(f"{name}/{member}", archive.read(member)) for member in names if _may_be_a_table(member)]


def _may_be_a_table(member: str) -> bool:
    hidden = any(part.startswith((".", "__MACOSX")) for part in member.split("/"))
    return not (hidden or member.lower().endswith(("/", *_DOCUMENTS)))
