"""The names of columns. They are the saved format: a name that is released never changes."""

from collections.abc import Collection, Hashable, Iterable
from typing import NamedTuple

from lifetab.core.kernel import Basis, Table
from lifetab.core.lifespan import INEQUALITY
from lifetab.errors import LifeTableError, shown

COUNTS = ("deaths", "population", "at_risk")
TABLE = ("n", *Table._fields, "basis")
LIMITS = ("se", "lower", "upper")
BASES = [basis.name.lower() for basis in Basis]
CAUSE_PREFIX = "deaths_"

# Each of these, with "_<cause>" or "_<label>" after it, is a column.
BY_CAUSE = ("mx", "qx", "dx", "risk", "qx_only", "lx_only")
ELIMINATED = ("mx_without", "qx_without", "lx_without", "ex_without", "gain")
CROSSON = ("crosson_under", "crosson_over", "crosson_interaction")
_ELIMINATION_RECORD = ("removed", "share", "crosson_age")

# These hold one figure per population, alone or with "_<cause>" after them.
CHIANGS_MEASURES = ("cdr", "cmr", "ltdr", "eadr", "rmi", "mi")
STANDARDIZED = ("asr", "expected_deaths", "smr", "isr", *CHIANGS_MEASURES)

_ALL_CAUSES = ("", "total", "all", "all cause", "all causes")


class Estimate(NamedTuple):
    """What a column that a method wrote stands for: "qx_cancer_without_heart" is qx, cancer, heart."""

    measure: str
    cause: str | None = None
    without: str | None = None


def limits_of(name: str) -> list[str]:
    """The columns that hold an estimate's standard error and limits."""
    return [f"{name}_{part}" for part in LIMITS]


def has_limits(name: Hashable, columns: Collection[Hashable]) -> bool:
    """Whether a column has a standard error or limits beside it."""
    return f"{name}_se" in columns or f"{name}_lower" in columns


def compared(columns: Collection[Hashable]) -> list[str]:
    """The columns, limits aside, that `compare()` wrote."""
    parts = ((name, *name.rpartition("_")[::2]) for name in columns if isinstance(name, str))
    return [
        name
        for name, stem, part in parts
        if part in ("diff", "ratio", "z", "p") and f"{stem}_diff_se" in columns
    ]


def is_cause_name(cause: str) -> bool:
    """Whether the columns made from this name could be told from all others."""
    words = cause.split("_")
    is_total = cause.strip().lower().replace("_", " ").replace("-", " ") in _ALL_CAUSES
    return not (is_total or words[-1] in LIMITS or words[0] == "only" or "without" in words)


def require_cause_name(cause: str, otherwise: str = "") -> None:
    """Refuse a name for a cause, or for several together, whose columns would be ambiguous."""
    if not is_cause_name(cause):
        raise LifeTableError(
            f"{shown(cause)} cannot name a cause: its columns would be taken for others. A name may not mean "
            f"all causes, start with 'only_', hold '_without_', or end in 'se', 'lower' or 'upper'. "
            f"Rename it{otherwise}."
        )


def _after(prefix: str, columns: Iterable[Hashable]) -> list[str]:
    names = (c.removeprefix(prefix) for c in columns if isinstance(c, str) and c.startswith(prefix))
    return [name for name in names if is_cause_name(name)]


def causes(columns: Iterable[Hashable]) -> list[str]:
    """The causes that have a column `deaths_<cause>`."""
    return _after(CAUSE_PREFIX, columns)


def labels(columns: Iterable[Hashable]) -> list[str]:
    """The labels under which deaths were eliminated."""
    return _after("removed_", columns)


def additive(columns: Collection[Hashable]) -> list[str]:
    """The columns that add up over ages."""
    return [
        name
        for name in columns
        if isinstance(name, str)
        and (name in ("deaths", "population") or name.startswith(CAUSE_PREFIX))
        and name.rpartition("_")[2] not in LIMITS
    ]


def _tables(columns: Collection[Hashable]) -> dict[str | None, str]:
    """The main table and those that could be eliminated, with the ending of their columns' names."""
    return {None: "", **{label: f"_without_{label}" for label in (*causes(columns), *labels(columns))}}


def estimates(columns: Collection[Hashable]) -> dict[str, Estimate]:
    """The estimates among `columns` that `standard_errors()` covers."""
    present, known = set(columns), causes(columns)
    removed = labels(columns)
    found = {name: Estimate(name) for name in ("mx", "qx", "lx", "ex")}
    for cause in known:
        found |= {f"{measure}_{cause}": Estimate(measure, cause) for measure in BY_CAUSE}
    for name in present:
        cause, _, label = str(name).removeprefix("qx_").partition("_without_")
        if str(name).startswith("qx_") and cause in known and (label in known or label in removed):
            found[str(name)] = Estimate("qx", cause, label)
    for without, suffix in _tables(columns).items():
        if f"e_dagger{suffix}" in present:  # or "sd" and "gini" may be the user's own
            found |= {measure + suffix: Estimate(measure, None, without) for measure in INEQUALITY}
    for label in removed:
        found |= {f"{measure}_{label}": Estimate(measure, None, label) for measure in (*ELIMINATED, *CROSSON)}
    return {name: found[name] for name in columns if isinstance(name, str) and name in found}


def standardized(columns: Collection[Hashable]) -> dict[str, Estimate]:
    """The estimates among `columns` that `standardize()` wrote, with their own limits."""
    present, found = set(columns), {}
    for cause in (None, *causes(columns)):
        suffix = "" if cause is None else f"_{cause}"
        for measure in STANDARDIZED:
            mark = f"{'smr' if measure == 'expected_deaths' else measure}{suffix}_se"
            if {measure + suffix, mark} <= present:  # without its error it is a column of the user's
                found[measure + suffix] = Estimate(measure, cause)
    return {name: found[name] for name in columns if isinstance(name, str) and name in found}


def burden(columns: Collection[Hashable]) -> dict[str, Estimate]:
    """The estimates among `columns` that `healthy_life()` and `years_lost()` wrote."""
    found = {}
    for without, suffix in _tables(columns).items():
        found[f"hex{suffix}"] = Estimate("hex", None, without)
        if f"total_yll{suffix}" in columns:
            found |= {measure + suffix: Estimate(measure, None, without) for measure in ("yll", "total_yll")}
    for cause in causes(columns) if "total_yll" in columns else ():
        found |= {f"{measure}_{cause}": Estimate(measure, cause) for measure in ("yll", "total_yll")}
    return {name: found[name] for name in columns if isinstance(name, str) and name in found}


def everything(columns: Collection[Hashable]) -> dict[str, Estimate]:
    """All the estimates among `columns` that can have limits."""
    return estimates(columns) | standardized(columns) | burden(columns)


def same_measures(columns: Collection[Hashable], made: Collection[str]) -> set[str]:
    """The standardized columns that are outdated once `made` is written: a method's figures go together."""
    renewed = {*made, *CHIANGS_MEASURES, *(("isr",) if "smr" in made else ())}
    return {name for name, estimate in standardized(columns).items() if estimate.measure in renewed}


def of_label(columns: Collection[Hashable], label: str) -> set[str]:
    """The columns, limits aside, that an elimination under `label` wrote."""
    names = {name for name, estimate in everything(columns).items() if estimate.without == label}
    record = {
        f"{part}_{label}" for part in _ELIMINATION_RECORD if part != "share" or label not in causes(columns)
    }
    return (names | record).intersection(columns) if names else set()


def derived(columns: Collection[Hashable]) -> set[str]:
    """The columns that methods append to a table, which a new table must not inherit."""
    found = everything(columns)
    names = set(found)
    names |= {"weight"} if "asr" in names else set()
    for label in {estimate.without for estimate in found.values() if estimate.without}:
        names |= of_label(columns, label)
    names |= {limit for name in (*names, *Table._fields) for limit in limits_of(name)}
    return names.intersection(columns).difference(TABLE)


def is_rate(name: str) -> bool:
    """Whether a ratio of this estimate makes sense, and its errors are those of a count."""
    return name.partition("_")[0] in ("mx", "qx", *STANDARDIZED)


def is_per_population(name: str) -> bool:
    """Whether the estimate is the same on all of a population's rows."""
    return name.partition("_")[0] in STANDARDIZED


def is_per_interval(name: str) -> bool:
    """Whether the estimate depends on the width of its interval."""
    return name.partition("_")[0] in ("mx", "qx", "dx", "yll")


def is_from_radix(name: str) -> bool:
    """Whether the estimate counts members of the cohort that starts at the first age."""
    return name.partition("_")[0] in ("lx", "dx")
