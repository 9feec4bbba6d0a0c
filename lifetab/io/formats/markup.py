"""XML, read element by element and with no entities."""

import io
import re
from collections.abc import Iterator
from typing import IO
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from lifetab.errors import LifeTableError

_CHUNK = 2**16
_MOST_HELD = 2_000_000  # elements that are in memory at one time


class _Builder(ElementTree.TreeBuilder):
    """Builds elements under their names without namespaces, and lists the wanted ones as they end."""

    def __init__(self, name: str, wanted: tuple[str, ...]) -> None:
        super().__init__()
        self.name, self.wanted, self.held = name, wanted, 0
        self.ended: list[Element] = []

    def doctype(self, *_: str | None) -> None:
        raise LifeTableError(
            f"{self.name} declares a document type, whose entities are not read. Save it as xlsx or CSV."
        )

    def start(self, tag: str, attributes: dict[str, str]) -> Element:
        self.held += 1
        if self.held > _MOST_HELD:
            raise LifeTableError(f"{self.name} has over {_MOST_HELD:,} elements in one row. Check the file.")
        return super().start(_local(tag), {_local(key): value for key, value in attributes.items()})

    def end(self, tag: str) -> Element:
        element = super().end(_local(tag))
        if element.tag in self.wanted:
            self.ended.append(element)
            self.held = 0
        return element


def _local(tag: str) -> str:
    return tag.rpartition("}")[2]


def elements(name: str, source: bytes | IO[bytes], *wanted: str) -> Iterator[Element]:
    """The elements of these names, each as it ends. It is emptied once the next is asked for."""
    builder = _Builder(name, wanted)
    parser = ElementTree.XMLParser(target=builder, encoding="utf-8")
    stream = io.BytesIO(source.lstrip()) if isinstance(source, bytes) else source
    try:
        while chunk := stream.read(_CHUNK):
            parser.feed(chunk)
            for element in builder.ended:
                yield element
                element.clear()
            builder.ended = []
        parser.close()
    except ElementTree.ParseError as error:
        raise LifeTableError(
            f"{name}, line {error.position[0]}: the XML is damaged or cut off. Download it again."
        ) from None
    yield from builder.ended


def root(data: bytes) -> str | None:
    """The name of the outermost element, in lower case, if the text is XML or a web page."""
    if not re.match(rb"\s*<[?!a-zA-Z]", data):
        return None
    start = re.sub(rb"<!--.*?-->|<\?.*?\?>", b"", data[:_CHUNK], flags=re.DOTALL)
    found = re.match(rb"\s*<(?:!doctype )?(?:[\w.-]+:)?([\w.-]+)[^<>]*[>\[]", start, re.IGNORECASE)
    return found[1].decode().lower() if found else None


def text_of(element: Element | None) -> str:
    """All the text inside an element."""
    return "" if element is None else "".join(element.itertext()).strip()


def whole_number(name: str, element: Element, attribute: str, otherwise: int) -> int:
    """An attribute that counts rows or columns."""
    value = element.get(attribute, str(otherwise))
    if not re.fullmatch(r"[0-9]{1,9}", value):
        raise LifeTableError(f"{name} is damaged: {attribute} is {value[:20]!r}. Download it again.")
    return int(value)
