"""How a frame's figures were made, as far as its columns show it. Nothing else records that."""

import warnings
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from lifetab import __version__
from lifetab.core import Floats, Mask
from lifetab.core.ax.rules import RULES
from lifetab.errors import LifeTableError
from lifetab.frame import measures
from lifetab.frame.axis import CHANGES, covered_ages, level_of_trend, unit_of_rates
from lifetab.frame.numbers import as_floats
from lifetab.frame.schema import Meaning
from lifetab.rates.standards import bundled_standards
from lifetab.report.levels import levels_of
from lifetab.report.tidy import Displayed
from lifetab.tables.methods import TableMethods

_INFANT_RULES = ("andreev-kingkade", "coale-demeny", "keyfitz", "constant")
_UNRECORDED = "not recorded in these figures"
_RANGES: dict[str | None, str] = {
    measures.DIRECT: "Ages of the standardized rates",
    measures.INDIRECT: "Ages of the indirect standardization",
    measures.CHIANG: "Ages of the other rates and indices",
}


class Method:
    """What the rows by age say of the standard, the unit, the rules and the level."""

    def __init__(self, shown: Displayed) -> None:
        self.shown, self.frame, self.schema = shown, shown.frame, shown.schema

    def _numbers(self, name: str) -> Floats:
        return as_floats(self.frame[name])

    @cached_property
    def _all_weights(self) -> list[tuple[Floats, Floats, Floats]]:
        """The ages, widths and weights of a few standardized populations from each block."""
        populations = self.shown.populations
        if populations is None or self.shown.is_summary or "weight" not in self.schema.own:
            return []
        found = []
        for block in populations.blocks():
            weights = np.nan_to_num(block.take(self._numbers("weight")))
            for own in (
                np.unique(weights[weights.any(axis=1)].round(9), axis=0)[:3] if not block.fault else ()
            ):
                found.append((block.age[own > 0], block.n[own > 0], own[own > 0]))
        return found

    @cached_property
    def _weighted(self) -> tuple[Floats, Floats, Floats] | None:
        """The finest of those, if all cover the same ages."""
        found = self._all_weights
        if any(abs(weight.sum() - 1) > 0.02 for *_, weight in found):  # some ages were cut off since
            return None
        if not found or len({(age[0], age[-1] + n[-1]) for age, n, _ in found}) > 1:
            return None
        return max(found, key=lambda own: len(own[0]))

    def ages(self, meaning: Meaning | None) -> str:
        """The range of a standardized figure, such as "under 75"; empty for all ages, or if it is unknown."""
        stated = covered_ages(self.frame.columns.name)
        low, high = (meaning and (stated or self._range(meaning))) or (0, np.inf)
        if np.isinf(high):
            return f"{low:g} and over" if low else ""
        return f"{low:g}\u2013{high - 1:g}" if low else f"under {high:g}"

    def _range(self, meaning: Meaning) -> tuple[float, float] | None:
        if (
            meaning.method == measures.DIRECT or meaning.measure.name == "cmr"
        ) and self._weighted is not None:
            age, n, _ = self._weighted
            return age[0], age[-1] + n[-1]
        if meaning.measure.name in ("cdr", "ltdr", "rmi"):  # these come from one call
            return self._crude_range
        return self._observed_range if meaning.method == measures.INDIRECT else None

    @cached_property
    def _observed_range(self) -> tuple[float, float] | None:
        """The one run of ages whose deaths are the `observed_deaths`."""
        return self._only_run("observed_deaths", ["deaths"], lambda own, deaths: np.abs(deaths - own) > 1e-6)

    @cached_property
    def _crude_range(self) -> tuple[float, float] | None:
        """The one run of ages whose rate is `cdr`, in a unit that is a power of ten."""

        def misses(cdr: Floats, deaths: Floats, people: Floats) -> Mask:
            power = np.log10(cdr * people / deaths)
            return ~(np.abs(power - np.rint(power)) < 1e-9) & (cdr > 0)

        return self._only_run("cdr", ["deaths", "population"], misses)

    def _only_run(
        self, name: str, counts: list[str], misses: Callable[..., Mask]
    ) -> tuple[float, float] | None:
        """The run of ages, if there is just one, whose sums of `counts` give a figure in every population."""
        populations = self.shown.populations
        if populations is None or self.shown.is_summary or not {name, *counts} <= set(self.frame):
            return None
        block = next(iter(populations.blocks()))
        own, *parts = (block.take(self._numbers(column))[:200] for column in (name, *counts))
        before = [np.nancumsum(np.pad(part, ((0, 0), (1, 0))), axis=1) for part in parts]
        with np.errstate(all="ignore"):
            missed = misses(own[:, :1, None], *(sums[:, None, :] - sums[:, :, None] for sums in before))
        runs = np.argwhere(np.triu(~missed.any(axis=0), 1))
        edges = np.append(block.age, block.age[-1] + block.n[-1])
        return (edges[runs[0, 0]], edges[runs[0, 1]]) if len(runs) == 1 else None

    def per(self, name: str) -> float | None:
        """The person-years that a rate is given per. Each call of `standardize` may have had its own."""
        meaning, populations = self.shown.meaning(name), self.shown.populations
        if meaning is None or meaning.measure.note != measures.PER or populations is None:
            return None
        if stated := unit_of_rates(self.shown.frame.columns.name):
            return stated
        rate = meaning.measure.name
        if self.schema.exposure != "population" or rate not in self.schema:
            return None
        deaths, people = self._numbers("deaths"), self._numbers("population")
        covered = self._range(meaning) if rate in ("asr", "isr", "cdr") else None
        with np.errstate(all="ignore"):
            if self.shown.is_summary:
                base = (deaths / people)[populations.first_rows]
            elif covered and meaning.method == measures.DIRECT:
                weight = self._numbers("weight")
                base = populations.sums(np.where(weight > 0, weight * deaths / people, 0))
            else:
                age, (low, high) = populations.ages.start[populations.age_codes], covered or (0, np.inf)
                inside = (age >= low) & (age < high)
                base = populations.sums(deaths * inside) / populations.sums(people * inside)
            ratio = self._numbers(rate)[populations.first_rows] / base
        is_usable = np.isfinite(ratio) & (ratio > 0)
        if not is_usable.any():
            return None
        usual = np.median(ratio[is_usable])
        # Without the ages, only the usual unit can be told from an unusual range of them.
        per = float(10 ** np.rint(np.log10(usual))) if covered else 1e5
        fits = abs(usual / per - 1) < 0.3 if covered else 2e4 < usual < 3e5
        telling = ratio[is_usable & (populations.sums(deaths) >= 100)]
        is_mixed = (np.abs(np.log10(telling / per)) > 0.99).any()  # frames in different units were joined
        return per if fits and not is_mixed else None

    def levels(self, name: str) -> set[float | None]:
        """The confidence levels of a column's limits: none if they do not show it, and None for another."""
        if not all(limit in self.schema for limit in measures.limits_of(name)):
            return {None}
        if (meaning := self.shown.meaning(name)) and meaning.measure.name in CHANGES:
            return {level_of_trend(self.shown.frame.columns.name)}
        value, se, lower, upper = map(self._numbers, (name, *measures.limits_of(name)))
        is_bounded = meaning is None or meaning.measure.from_radix or np.isfinite(meaning.measure.span[1])
        is_bounded |= self.shown.populations is None  # as the years lived between two ages are
        return levels_of(value, se, lower, upper, bool(is_bounded))

    def level(self, name: str) -> float | None:
        """The one level under which a column's errors give its limits again, if there is one."""
        levels = self.levels(name)
        return levels.pop() if len(levels) == 1 else None

    def _standard(self) -> str:
        if self._weighted is None:
            return f"{_UNRECORDED}; report the rates by age, made in one call"
        for name, weights in bundled_standards().items():
            if all(_is_from(weights, *own) for own in self._all_weights):
                return name
        age, _, weight = self._weighted
        return "own weights, by starting age: " + ", ".join(
            f"{x:g}: {w:.5f}" for x, w in zip(age, weight, strict=True)
        )

    def _rules(self) -> str:
        """The rules under which a population's own rates give its `ax` again."""
        populations = self.shown.populations
        if "entered" in self.schema.own:
            return "from the follow-up of records"
        if populations is None or self.shown.is_summary or not {"mx", "ax", "n"} <= set(self.schema.columns):
            return f"{_UNRECORDED}; report the table by age"
        deaths = populations.sums(self._numbers("deaths" if "deaths" in self.schema else "mx"))
        chosen = int(np.nan_to_num(deaths).argmax())
        rows = populations.sorted_rows[populations.bounds[chosen] : populations.bounds[chosen + 1]]
        inputs = ["deaths", "population"] if self.schema.exposure == "population" else ["mx"]
        given = pd.DataFrame(
            {name: self._numbers(name)[rows] for name in ("n", *inputs)}, populations.index(rows)
        )
        ax, is_first = (
            self._numbers("ax")[rows],
            (given.index.get_level_values("age") == 0) & (given["n"] == 1).to_numpy(),
        )

        def fits(compared: np.ndarray, **rule: Any) -> bool:
            try:
                with warnings.catch_warnings(action="ignore"):
                    made = TableMethods(given).table(**rule)["ax"].to_numpy()
            except LifeTableError:
                return False
            return bool(np.allclose(made[compared], ax[compared], rtol=1e-6))

        sexes = (None, "male", "female")
        infant, sex = next(
            ((rule, sex) for sex in sexes for rule in _INFANT_RULES if fits(is_first, a0=rule, sex=sex)),
            (None, None),
        )
        later = ~is_first & np.isfinite(given["n"].to_numpy())
        options = {"a0": infant or _INFANT_RULES[0], "sex": sex}
        general = next(
            (rule for rule in (*RULES, "chiang", "sirken") if fits(later, ax=rule, **options)), None
        )
        said = f"ax={general!r}" if general else "given with the data, or from a model"
        if not is_first.any() or not (infant or general):
            return said
        return said + (f"; a0={infant!r}" if infant else "; that of infants was given")

    def notes(self, names: list[str], suppress: float | None) -> dict[str, str]:
        """The lines for a sheet of notes, on the figures in these columns."""
        meanings = {name: meaning for name in names if (meaning := self.shown.meaning(name))}
        methods, notes = {meaning.method for meaning in meanings.values()}, {}
        if measures.DIRECT in methods:
            notes["Standard population"] = self._standard()
        for meaning in meanings.values():
            # The expected deaths beside an excess come from a baseline, and not from standardization.
            if (title := _RANGES.get(meaning.method)) and not self.schema.has_limits("excess"):
                known = self.ages(meaning) or ("all" if self._range(meaning) else _UNRECORDED)
                notes[title] = known if notes.get(title, known) == known else _UNRECORDED
        if units := {self.per(name) for name, own in meanings.items() if own.measure.note == measures.PER}:
            said = (
                f"per {per:,.0f} person-years" if per else f"a unit that is {_UNRECORDED}" for per in units
            )
            notes["Rates"] = "; ".join(sorted(said))
        if self.schema.is_finished and methods - {measures.INPUT, *_RANGES}:
            notes["Years lived by those who die"] = self._rules()
            notes |= self._ages_and_rates()
        if not self.schema.is_finished and not methods & {measures.INPUT, *_RANGES}:
            notes["Ages, rules and units that the headings omit"] = _UNRECORDED
        if measures.YEARS_LOST in methods:
            notes["Age or standard to which years are lost"] = _UNRECORDED
        if levels := {self.level(name) for name in names if self.schema.has_limits(name)}:
            known = " and ".join(f"{100 * level:g}%" for level in sorted(filter(None, levels)))
            notes["Limits"] = f"{known} confidence intervals" if known else f"their level is {_UNRECORDED}"
        if suppress is not None:
            notes["Withheld"] = f"figures that rest on fewer than {suppress:g} deaths, and those counts"
        return notes | {"Made with": f"lifetab {__version__}"}

    def _ages_and_rates(self) -> dict[str, str]:
        populations, notes = self.shown.populations, {}
        if populations is None or self.shown.is_summary:
            return {}
        tops = sorted({p.ages.start[-1] for p in populations.patterns if np.isinf(p.n[-1])})
        if tops:
            notes["Open age group"] = ", ".join(f"{top:g}+" for top in tops)
        counts = self.frame["basis"].value_counts()
        if others := [
            f"{count:,} {basis}" for basis, count in counts.items() if count and basis != "observed"
        ]:
            notes["Rates not observed"] = f"{', '.join(others)}, of {len(self.frame):,} rows"
        return notes


def _is_from(standard: pd.Series, age: Floats, n: Floats, weight: Floats) -> bool:
    """Whether the weights are a standard's, in the age groups that the two share."""
    theirs = standard[(standard.index >= age[0]) & (standard.index < age[-1] + n[-1])]
    edges = np.intersect1d(theirs.index, age)
    if not len(edges) or edges[0] != age[0]:
        return False
    own, other = (
        np.add.reduceat(weight, np.searchsorted(age, edges)),
        np.add.reduceat(theirs.to_numpy(dtype=float), np.searchsorted(theirs.index, edges)),
    )
    return len(edges) > 1 and bool(np.allclose(own / own.sum(), other / other.sum(), atol=1e-5))
