"""What was taken for what in a file, and what was left out, for the command's `--explain`."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

_entries: ContextVar[dict[str, list[str]] | None] = ContextVar("entries", default=None)


@contextmanager
def kept() -> Iterator[dict[str, list[str]]]:
    """Gather the notes made inside the block, by the file or sheet that they are about."""
    entries: dict[str, list[str]] = {}
    token = _entries.set(entries)
    try:
        yield entries
    finally:
        _entries.reset(token)


def note(place: str, text: str) -> None:
    """Record one decision, if anybody is listening."""
    if (entries := _entries.get()) is not None and text not in entries.setdefault(place, []):
        entries[place].append(text)


def note_meanings(place: str, meanings: Mapping[str, str]) -> None:
    """Record how the age labels were read whose words are not known."""
    pairs = [f"{label!r} as {age!r}" for label, age in meanings.items() if label != age]
    if pairs:
        shown = pairs if len(pairs) <= 8 else [*pairs[:4], "...", *pairs[-3:]]
        note(place, f"Age labels are read as a ladder: {', '.join(shown)}.")


def is_kept() -> bool:
    """Whether anybody is listening, for notes that take work to make."""
    return _entries.get() is not None
