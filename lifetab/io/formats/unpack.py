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

_DEEPEST = 3  # archives inside archives
_DAMAGED = (EOFError, OSError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)
_DOCUMENTS = (".pdf", ".doc", ".docx", ".htm", ".html", ".xml", ".json", ".md", ".png", ".jpg")


class Allowance:
    """How many more bytes one path may unpack to."""

    def __init__(self, name: str, limit: float) -> None:
        self.name, self.limit, self.left = name, limit, limit

    def require(self, size: int) -> None:
        """Refuse `size` more bytes if they pass the limit."""
        if size > self.left:
            raise LifeTableError(
                f"{self.name} holds more than {self.limit:,.0f} bytes when unpacked. "
                "If that is right, raise the limit with max_bytes=."
            )

    def read(self, stream: IO[bytes] | gzip.GzipFile) -> bytes:
        """All of a stream, which is given up as soon as it passes the limit."""
        whole = io.BytesIO()
        while piece := stream.read(2**22):
            self.require(whole.tell() + len(piece))
            whole.write(piece)
        return whole.getvalue()


def files(name: str, allowance: Allowance) -> Iterator[tuple[str, bytes]]:
    """The name and content of the file, or of each file in an archive."""
    try:
        path = Path(name).expanduser()
        allowance.require(path.stat().st_size)
        with path.open("rb") as stream:
            data = allowance.read(stream)
    except OSError as error:
        raise LifeTableError(f"{name}: {error.strerror}. Check the path.") from None
    return _unpacked(name, data, allowance, _DEEPEST)


def is_zip(data: bytes) -> bool:
    """Whether this is a zip archive, as an xlsx workbook is."""
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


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
        content = allowance.read(gzip.GzipFile(fileobj=io.BytesIO(data)))
        return [(name, content)]
    if not is_zip(data):
        return None
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        # zipfile never unpacks more of a member than the size that the archive states.
        size = sum(member.file_size for member in archive.infolist())
        allowance.require(size)
        names = archive.namelist()
        if "xl/workbook.xml" in names:
            allowance.left -= max(size - len(data), 0)
            return None
        if "[Content_Types].xml" in names or "mimetype" in names:
            raise LifeTableError(
                f"{name} is an office file of a kind that is not read. Save it as xlsx or CSV."
            )
        return [(f"{name}/{member}", archive.read(member)) for member in names if _may_be_a_table(member)]


def _may_be_a_table(member: str) -> bool:
    hidden = any(part.startswith((".", "__MACOSX")) for part in member.split("/"))
    return not (hidden or member.lower().endswith(("/", *_DOCUMENTS)))
