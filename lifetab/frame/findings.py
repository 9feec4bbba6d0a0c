"""Gather what is wrong with the data, block by block, into one error or one warning."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lifetab.core import Floats, Ints, Mask
from lifetab.core.rounding import exceed
from lifetab.core.tail import OLD_AGE
from lifetab.errors import LifeTableError, listed, require_choice, shown, warn
from lifetab.frame.ages import REPEATED
from lifetab.frame.keys import combined, read_key
from lifetab.frame.numbers import as_floats
from lifetab.frame.populations import Block, Populations, within


@dataclass
class _Finding:
    fatal: bool
    cause: str
    remedy: str
    ids: Ints  # of the populations that have it; the rest is about the first
    age: float | None
    value: str


class Findings:
    """At `report`, broken data raises (or, with `errors="coerce"`, warns) and thin data warns."""

    def __init__(self, populations: Populations, errors: str = "raise") -> None:
        require_choice("errors", errors, ("raise", "coerce"))
        self.populations, self.coerce = populations, errors == "coerce"
        self._found: list[_Finding] = []
        self.notes: list[str] = []

    def continued(self, populations: Populations) -> "Findings":
        """These findings, carried on to a frame that has the same populations with other ages."""
        self.populations = populations
        return self

    def numbers(self, name: Hashable) -> Floats:
        """A column as floats. Text that is no number is refused or, when coercing, missing."""
        column = self.populations.frame[name]
        values = as_floats(column)
        if column.dtype.kind not in "fiu" and not self.coerce:
            text = np.isnan(values) & column.notna().to_numpy()
            for block in self.populations.blocks() if text.any() else ():
                remedy = "Make the column numeric, with NaN for what is missing."
                cause = f"The column {shown(name)} holds something other than a number"
                self.broken(block, block.take(text), cause, remedy, block.take(column.to_numpy(dtype=object)))
            self.raise_if_broken()
        return values

    def broken(
        self, block: Block, where: Mask, cause: str, remedy: str, values: np.ndarray | None = None
    ) -> Mask:
        """Record a fault at some cells, or in some populations. Returns the populations that have it."""
        return self._record(True, block, where, cause, remedy, values)

    def warning(
        self, block: Block, where: Mask, cause: str, remedy: str, values: np.ndarray | None = None
    ) -> None:
        """Record something that the user should know about a result that stands, such as thin data."""
        self._record(False, block, where, cause, remedy, values)

    def broken_ages(self, block: Block, which: Mask | None = None) -> Mask:
        """Record the fault in the block's ages, if it has one, for all its populations or for `which`."""
        where = np.zeros(block.shape if block.fault else len(block.ids), dtype=bool)
        if block.fault is None:
            return where
        where[:, block.fault.position] = True if which is None else which
        return self.broken(block, where, block.fault.cause, block.fault.remedy)

    def impossible_counts(
        self, block: Block, name: Hashable, values: Floats, missing_ok: bool = False
    ) -> Mask:
        """Record counts or rates that are negative, infinite or missing."""
        bad = np.zeros(len(values), dtype=bool)
        if not (values.min() >= 0 and values.max() < np.inf):
            cause = f"The column {shown(name)} is"
            bad |= self.broken(block, values < 0, f"{cause} negative", "Correct the value.", values)
            bad |= self.broken(block, values == np.inf, f"{cause} infinite", "Correct the value.")
            if not missing_ok:
                remedy = "Supply the count: 0 if there were none, but not if it was suppressed."
                bad |= self.broken(block, np.isnan(values), f"{cause} missing", remedy)
        return bad

    def deaths_without_population(self, block: Block, deaths: Floats, population: Floats) -> Mask:
        """Record deaths where nobody lives, below the old ages at which that is only thin data."""
        if population.all():
            return np.zeros(len(deaths), dtype=bool)
        nobody = (population == 0) & (deaths > 0) & (block.age < OLD_AGE)
        remedy = "Correct the population, or merge the age with its neighbours using regroup()."
        return self.broken(block, nobody, "There are deaths but no population", remedy)

    def impossible_deaths(self, block: Block, deaths: Floats, exposure: str, people: Floats) -> Mask:
        """Record all that can be wrong with deaths and with their "population" or "at_risk"."""
        bad = self.impossible_counts(block, "deaths", deaths)
        bad |= self.impossible_counts(block, exposure, people)
        if exposure == "population":
            return bad | self.deaths_without_population(block, deaths, people)
        remedy = "'at_risk' counts those alive at the start of the interval; person-years go in 'population'."
        return bad | self.broken(block, deaths > people, "More die than are at risk", remedy)

    def impossible_causes(
        self, block: Block, name: str, values: Floats, deaths: Floats, missing_ok: bool = False
    ) -> Mask:
        """Record a cause's deaths that are negative, infinite, missing or more than all deaths."""
        remedy = "Correct the counts, or rename the column if it is not a cause of death."
        excess = self.broken(
            block, exceed([values], deaths), f"The column {shown(name)} exceeds 'deaths'", remedy
        )
        return excess | self.impossible_counts(block, name, values, missing_ok)

    def raise_if_broken(self, advice: str = "") -> None:
        """Raise for the first fault, unless coercing. A forgotten `by=` raises even then."""
        for finding in self._merged():
            forgotten_by = self._forgot_by(finding)
            if finding.fatal and (forgotten_by or not self.coerce):
                raise LifeTableError(self._sentence(finding) + ("" if forgotten_by else advice))

    def report(self, advice: str = "") -> None:
        """Raise for broken data, or warn once about all that was found."""
        self.raise_if_broken(advice)
        if sentences := self.sentences():
            warn(" ".join(sentences))

    def sentences(self) -> list[str]:
        """What `report` would say."""
        return [*(self._sentence(finding) for finding in self._merged()[:8]), *dict.fromkeys(self.notes)]

    def note(self, text: str) -> None:
        """Record something that is about the call, and not about one population."""
        self.notes.append(text)

    def include(self, other: "Findings", what: str) -> None:
        """Take over the findings about another frame that the call uses, such as "the standard"."""
        self.notes += [f"In {what}: {sentence}" for sentence in other.sentences()]

    def _record(
        self, fatal: bool, block: Block, where: Mask, cause: str, remedy: str, values: np.ndarray | None
    ) -> Mask:
        if not where.any():
            return np.zeros(len(where), dtype=bool)
        affected = np.any(where, axis=1) if where.ndim == 2 else where
        first = affected.argmax()
        position = where[first].argmax() if where.ndim == 2 else None
        age = None if position is None else block.age[position]
        value = "" if values is None else f" ({shown(values[first, position])})"
        self._found.append(_Finding(fatal, cause, remedy, block.ids[affected], age, value))
        return affected

    def _forgot_by(self, finding: _Finding) -> bool:
        return finding.cause == REPEATED and len(finding.ids) == len(self.populations)

    def _merged(self) -> list[_Finding]:
        """One finding per cause, faults first, each with its first example."""
        merged: dict[str, _Finding] = {}
        ids: dict[str, list[Ints]] = {}
        for finding in sorted(self._found, key=lambda found: (not found.fatal, found.ids[0])):
            if finding.cause in merged:
                ids[finding.cause].append(finding.ids)
            else:
                merged[finding.cause], ids[finding.cause] = finding, [finding.ids]
        return [replace(first, ids=np.unique(np.concatenate(ids[cause]))) for cause, first in merged.items()]

    def _sentence(self, finding: _Finding) -> str:
        total = len(self.populations)
        age = "" if finding.age is None else f" at age {shown(finding.age)}"
        place = within(self.populations.describe(finding.ids[0]))
        count = f" ({len(finding.ids):,} of {total:,} populations)" if total > 1 else ""
        remedy = _remedy_for_repeats(self.populations) if finding.cause == REPEATED else finding.remedy
        coerced = finding.fatal and self.coerce and not self._forgot_by(finding)
        outcome = " The result there is NaN." if coerced else ""
        return f"{finding.cause}{finding.value}{age}{place}{count}.{outcome} {remedy}"


def _remedy_for_repeats(populations: Populations) -> str:
    """Name the fewest columns that would tell the repeated rows apart."""
    frame = populations.frame

    def distinct(names: list[Hashable]) -> int:
        keys = populations.keys + [read_key(frame, name) for name in names]
        return len(
            pd.unique(combined(keys, len(frame)) * len(populations.ages.start) + populations.age_codes)
        )

    figures = populations.schema
    names = [name for name in populations.other_columns if name not in (*figures.known, *figures.counts)]
    names = [name for name in names if pd.api.types.is_hashable(frame[name].iloc[0])]
    names = [name for name in names if 1 < frame[name].nunique(dropna=False) <= len(frame) / 2]
    if distinct(names) < len(frame):
        return (
            "Name what tells the populations apart with by= (an index level counts only if it has a name), "
            "or drop or add up the repeated rows."
        )
    for name in sorted(names, key=lambda name: frame[name].dtype.kind != "f"):
        if distinct(fewer := [other for other in names if other != name]) == len(frame):
            names = fewer
    over_them = " If standardize() made one rate over them, call summary() first." * ("weight" in figures.own)
    return f"Tell the populations apart with by=[{listed([*populations.by, *names])}].{over_them}"
