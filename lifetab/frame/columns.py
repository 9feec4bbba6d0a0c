"""The names of columns. They are the saved format: a name that is released never changes."""

from collections.abc import Collection, Hashable, Iterable

from lifetab.core.kernel import Basis, Table

COUNTS = ("deaths", "population", "at_risk")
TABLE = ("n", *Table._fields, "basis")
LIMITS = ("se", "lower", "upper")
BASES = [basis.name.lower() for basis in Basis]
CAUSE_PREFIX = "deaths_"


def limits_of(name: str) -> list[str]:
    """The columns that hold an estimate's standard error and limits."""
    return [f"{name}_{part}" for part in LIMITS]


def is_cause_name(cause: str) -> bool:
    """Whether the columns made from this name could be told from all others."""
    words = cause.split("_")
    reserved = cause.lower() in ("", "total", "all") or words[-1] in (*LIMITS, "diff", "ratio", "z", "p")
    return not (reserved or words[0] == "only" or "without" in words)


def causes(columns: Iterable[Hashable]) -> list[str]:
    """The causes that have a column `deaths_<cause>`."""
    names = (
        c.removeprefix(CAUSE_PREFIX) for c in columns if isinstance(c, str) and c.startswith(CAUSE_PREFIX)
    )
    return [name for name in names if is_cause_name(name)]


def additive(columns: Collection[Hashable]) -> list[str]:
    """The columns that add up over ages."""
    return [
        name
        for name in columns
        if isinstance(name, str)
        and (name in ("deaths", "population") or name.startswith(CAUSE_PREFIX))
        and name.rpartition("_")[2] not in LIMITS
    ]


def derived(columns: Collection[Hashable]) -> set[str]:
    """The columns that methods append to a table, which a new table must not inherit."""
    return {limit for name in Table._fields for limit in limits_of(name)} & set(columns)


def is_rate(name: str) -> bool:
    """Whether a ratio of this estimate makes sense, and its errors are those of a count."""
    return name in ("mx", "qx")


def is_per_interval(name: str) -> bool:
    """Whether the estimate depends on the width of its interval."""
    return name in ("mx", "qx")


def is_from_radix(name: str) -> bool:
    """Whether the estimate counts members of the cohort that starts at the first age."""
    return name == "lx"
