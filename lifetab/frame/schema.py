"""What each of a frame's columns means, and whose it is. Nothing else takes a column's name apart."""

from collections import Counter
from collections.abc import Collection, Hashable, Iterable
from functools import cached_property, lru_cache
from typing import NamedTuple

from lifetab.errors import LifeTableError, shown
from lifetab.frame import measures
from lifetab.frame.measures import CONTRASTS, LIMITS, MEASURES, Measure, limits_of, name_of

_ALL_CAUSES = ("", "total", "all", "all cause", "all causes")
_FINISHED = ("n", "mx", "ax", "qx", "lx", "ex", "basis")
_LONGEST_FIRST = sorted(MEASURES.values(), key=lambda measure: -len(measure.name))
_STANDARDIZE = (measures.DIRECT, measures.INDIRECT, measures.CHIANG)
_WRITE_LIMITS = (*_STANDARDIZE, measures.HEALTH, measures.YEARS_LOST)
_APPEND = (measures.RISKS, measures.ELIMINATE, measures.INEQUALITY, *_WRITE_LIMITS)
_RECORDS = ("removed", "share", "crosson_age")  # they say what was eliminated, and are no estimates
_FEWEST_TOGETHER = 3  # so many of one method's columns are no coincidence of names


class Meaning(NamedTuple):
    """What a name stands for: "qx_cancer_without_heart_se" is qx, cancer, heart, no contrast, and se."""

    measure: Measure
    cause: str | None = None
    without: str | None = None
    contrast: str | None = None
    limit: str | None = None

    @property
    def method(self) -> str | None:
        """The method that writes the estimate."""
        if self.cause is not None:
            return self.measure.by_cause
        return self.measure.plain if self.without is None else self.measure.without or self.measure.by_label

    @property
    def estimate(self) -> str:
        """The name without its contrast and limit."""
        name = self.measure.name
        return name_of(name, self.cause, self.without) if name in MEASURES else name

    @property
    def is_plain(self) -> bool:
        """Whether this is the estimate itself."""
        return self.contrast is None and self.limit is None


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


def is_count(name: Hashable) -> bool:
    """Whether a column holds people or deaths that add up over ages, such as a cause's or "deaths_total"."""
    if not isinstance(name, str):
        return False
    return name in ("deaths", "population") or (
        name.startswith("deaths_") and _split(name, LIMITS)[1] is None
    )


def measure_of(name: str) -> Measure:
    """The kind of figure in a column that this package is about to write."""
    meaning = _estimate(name)
    assert meaning, f"{name!r} needs a line in the table of measures"
    return meaning.measure


def _split(name: str, endings: Collection[str]) -> tuple[str, str | None]:
    stem, _, last = name.rpartition("_")
    return (stem, last) if stem and last in endings else (name, None)


def _estimate(name: str) -> Meaning | None:
    """The meaning of a name that has no contrast or limit."""
    if name in MEASURES:
        return Meaning(MEASURES[name]) if MEASURES[name].plain else None
    start, found, label = name.partition("_without_")
    if found and not is_cause_name(label):
        return None
    if found and start in MEASURES:
        return Meaning(MEASURES[start], None, label) if MEASURES[start].without else None
    for measure in _LONGEST_FIRST:
        rest = start.removeprefix(f"{measure.name}_")
        if rest != start and is_cause_name(rest):
            if measure.by_cause and (not found or measure.name == "qx"):
                return Meaning(measure, rest, label or None)
            if measure.by_label and not found:
                return Meaning(measure, None, rest)
    return None


class Schema:
    """A frame's columns, by their names alone. Make one with `Schema.of`, which remembers the last few."""

    def __init__(self, columns: tuple[Hashable, ...]) -> None:
        self.columns, self._present = columns, set(columns)
        texts = [name for name in columns if isinstance(name, str)]
        counts = (_estimate(name) for name in texts if is_count(name))
        self.causes = [count.cause for count in counts if count and count.cause and not count.without]
        found = {name: self._parse(name) for name in texts}
        self.meanings = {name: meaning for name, meaning in found.items() if meaning}

    @classmethod
    def of(cls, columns: Iterable[Hashable]) -> "Schema":
        return _remembered(tuple(columns))

    def __contains__(self, name: Hashable) -> bool:
        return name in self._present

    def _parse(self, name: str) -> Meaning | None:
        stem, limit = _split(name, LIMITS)
        whole, (compared, contrast) = _estimate(stem), _split(stem, CONTRASTS)
        if contrast and f"{compared}_diff_se" in self and not (whole and whole.cause in self.causes):
            meaning = _estimate(compared)
            meaning = meaning or Meaning(Measure(compared, compared, measures.Of.AGE, measures.INPUT))
            return meaning._replace(contrast=contrast, limit=limit)
        return whole and whole._replace(limit=limit)

    @cached_property
    def is_finished(self) -> bool:
        """Whether the frame has the columns of `table()` that later methods use."""
        return not self.unfinished

    @cached_property
    def is_collapsed(self) -> bool:
        """Whether the frame is a table's medians over draws. Only `collapse()` writes these limits."""
        return "px_se" in self and "Tx_se" in self and "basis" not in self

    @cached_property
    def unfinished(self) -> list[str]:
        """The columns of a finished table that the frame lacks."""
        return [name for name in _FINISHED if name not in self]

    @cached_property
    def exposure(self) -> str | None:
        """The column that `deaths` is counted against, if the frame has counts."""
        present = [name for name in ("population", "at_risk") if name in self]
        return present[0] if present and "deaths" in self else None

    @cached_property
    def own(self) -> dict[str, Meaning]:
        """The columns that lifetab wrote. One is the user's if the rest of its method's are absent."""

        def family(meaning: Meaning) -> tuple:
            single = meaning.method == measures.CHIANG  # each of these can be asked for by itself
            return meaning.method, meaning.cause, meaning.without, single and meaning.measure.name

        sizes = Counter(
            family(meaning)
            for name, meaning in self.meanings.items()
            if name != "n" and (meaning.limit is None or meaning.method in _WRITE_LIMITS)
        )
        with_a_table = {meaning.without for meaning in self.meanings.values() if meaning.cause is not None}

        def is_own(name: str, meaning: Meaning) -> bool:
            kind, (_, cause, without, *_) = meaning.measure.name, meaning
            if meaning.contrast or name == "n":
                return True
            if meaning.limit:
                beside = sum(limit in self for limit in limits_of(meaning.estimate))
                based = meaning.estimate in self and is_own(meaning.estimate, meaning._replace(limit=None))
                enough = meaning.method in _WRITE_LIMITS or (beside == 2 and self.is_finished)
                return (based and enough) or (beside == 3 and (based or meaning.estimate not in self))
            if meaning.method in (measures.INPUT, measures.ANSWER):
                return False
            if meaning.method == measures.FOLLOW_UP:
                return "entered" in self and self.exposure == "at_risk" and self.is_finished
            if meaning.method == measures.DECOMPOSE:
                return "contribution" in self and "deaths" not in self
            if meaning.method == measures.HEALTH and self.is_finished and "deaths" not in self:
                return True  # without counts it has no limits to be known by
            if (cause and without) or (kind == "removed" and without in with_a_table):
                return True  # partial crude probabilities, and the deaths that they leave out
            if kind == "share" and without in self.causes:
                return False
            marked = {"weight": "asr", "expected_deaths": "smr", "observed_deaths": "smr"}.get(kind, kind)
            if meaning.method in _WRITE_LIMITS and f"{name_of(marked, cause, without)}_se" not in self:
                return False
            return sizes[family(meaning)] >= _FEWEST_TOGETHER

        return {name: meaning for name, meaning in self.meanings.items() if is_own(name, meaning)}

    @cached_property
    def known(self) -> dict[str, Meaning]:
        """The columns that can be taken at their names' word, though some of their company was dropped."""
        is_answer = not any(name in self for name in (*measures.COUNTS, *measures.RATES))

        def is_known(name: str, meaning: Meaning) -> bool:
            about = [part for part in (meaning.cause, meaning.without) if part is not None]
            return (
                name in self.own
                or meaning.method in (measures.INPUT, measures.LIFE_TABLE)
                or self.has_limits(meaning.estimate)
                or (is_answer and (name != "age" or len(self.columns) == 1))
                or (bool(about) and meaning.measure.name != "share" and set(about) <= set(self.causes))
            )

        return {name: meaning for name, meaning in self.meanings.items() if is_known(name, meaning)}

    def has_limits(self, name: Hashable) -> bool:
        """Whether a column has a standard error or limits beside it."""
        return f"{name}_se" in self or f"{name}_lower" in self

    def written_by(self, *methods: str) -> dict[str, Meaning]:
        """The estimates of lifetab's own, limits aside, that these methods wrote."""
        return {name: m for name, m in self.own.items() if m.is_plain and m.method in methods}

    @cached_property
    def labels(self) -> list[str]:
        """The labels under which deaths were eliminated."""
        return [m.without for m in self.own.values() if m.measure.name == "removed" and m.without]

    def of_label(self, label: str) -> set[str]:
        """The columns, limits aside, that rest on the elimination under `label`."""
        return {name for name, m in self.own.items() if m.is_plain and m.without == label}

    @cached_property
    def counts(self) -> list[str]:
        """The user's counts that add up over ages."""
        return [str(name) for name in self.columns if is_count(name)]

    @cached_property
    def additive(self) -> list[str]:
        """The columns that add up over ages: the user's counts, and those of a follow-up table."""
        followed = self.written_by(measures.FOLLOW_UP)
        return [*self.counts, *(name for name, meaning in followed.items() if meaning.measure.adds_up)]

    @cached_property
    def standardized(self) -> dict[str, Meaning]:
        """The columns, limits aside, that `standardize()` wrote."""
        return self.written_by(*_STANDARDIZE)

    @cached_property
    def with_own_limits(self) -> dict[str, Meaning]:
        """The columns whose method wrote their limits too."""
        return self.written_by(*_WRITE_LIMITS)

    def estimates(self, named: Collection[Hashable] = ()) -> dict[str, Meaning]:
        """The columns that `standard_errors()` covers: lifetab's own, and any others of those `named`."""
        methods = (measures.RISKS, measures.ELIMINATE, measures.INEQUALITY)

        def is_covered(m: Meaning) -> bool:
            is_estimate = m.is_plain and m.method in methods and m.measure.name not in _RECORDS
            has_deaths = m.cause in (None, *self.causes) and m.without in (None, *self.causes, *self.labels)
            return is_estimate and has_deaths

        return {
            name: m
            for name, m in self.meanings.items()
            if name in ("mx", "qx", "lx", "ex") or ((name in self.own or name in named) and is_covered(m))
        }

    @cached_property
    def derived(self) -> set[str]:
        """The columns that methods appended to a table, which a new table must not inherit."""
        return {
            name
            for name, m in self.own.items()
            if not m.contrast and (m.method in _APPEND or (m.limit and m.method == measures.LIFE_TABLE))
        }


@lru_cache(maxsize=64)
def _remembered(columns: tuple[Hashable, ...]) -> Schema:
    return Schema(columns)
