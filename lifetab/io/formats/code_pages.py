"""Which code page a text is in that is not Unicode."""

import re
from itertools import islice

from lifetab.errors import LifeTableError, warn
from lifetab.io import vocabulary

WESTERN = "cp1252"
# Those that offices' files come in. Of two that fit as well, the first is taken.
_PAGES = (
    *(WESTERN, "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("cp932", "gb18030", "cp949", "cp950", "euc_jp", "iso8859_2", "koi8_r", "cp866", "cp850"),
)
_RUN = re.compile(rb"[\x80-\xff]{4}")  # western languages have no such words
_CELL = re.compile(rb"[^\t\r\n,;\"]+")
_CELLS = 300  # distinct cells with letters beyond ASCII, from which the code page is judged
_ENOUGH = 30  # such letters, below which statistics cannot tell


def has_runs(data: bytes) -> bool:
    """Whether some word is all letters beyond ASCII, as in scripts other than Latin."""
    return bool(_RUN.search(data, 0, 2**22))


def detect(name: str, data: bytes) -> str:
    """The code page in which the most words are known, or else the one that charset-normalizer finds."""
    beyond = re.search(rb"[\x80-\xff]", data)
    start = data.rfind(b"\n", 0, beyond.start() if beyond else 0) + 1
    cells = dict.fromkeys(
        _CELL.findall(data, start, data.rfind(b"\n", start, start + 2**20) + 1 or len(data))
    )
    sample = b"\n".join(islice((cell for cell in cells if len(cell) < 999 and not cell.isascii()), _CELLS))
    known = {page: vocabulary.count_known(sample.decode(page)) for page in _PAGES if _decodes(sample, page)}
    most = max(known.values(), default=0)
    best = [page for page, count in known.items() if count == most]
    foreign = has_runs(sample)
    if most and (len(best) == 1 or WESTERN in best):
        return best[0]
    enough = sum(byte > 127 for byte in sample) >= _ENOUGH
    likely = _by_statistics(sample, best) if enough or most else []
    if most:
        return (likely or best)[0]
    if not foreign and (not likely or WESTERN in likely):
        return WESTERN
    run = _RUN.search(data, start) or beyond
    line = data.count(b"\n", 0, run.start() if run else 0) + 1
    if not likely:
        raise LifeTableError(
            f"{name}, line {line}: the text is neither UTF-8 nor Latin-1. Name its code page, as in "
            "encoding='cp1251'. The extra [encodings] finds it in a file with enough text."
        )
    example = sample.decode(likely[0]).partition("\n")[0][:40]
    warn(
        f"{name}, line {line}: the code page is not stated, and is taken to be {likely[0]}. If {example!r} "
        "is garbled, name the right one with encoding=."
    )
    return likely[0]


def _decodes(sample: bytes, page: str) -> bool:
    try:
        sample.decode(page)
    except UnicodeError:
        return False
    return True


def _by_statistics(sample: bytes, pages: list[str]) -> list[str]:
    """The code pages in which the text looks like some language, the likeliest first."""
    try:
        import charset_normalizer
    except ImportError:
        return []
    matches = charset_normalizer.from_bytes(sample, cp_isolation=pages)
    return [page for match in matches for page in pages if page in match.could_be_from_charset]
