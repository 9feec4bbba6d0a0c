"""How a frame's figures were made, as far as its columns show it. Nothing else records that."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from lifetab import __version__
from lifetab.core.ax.rules import RULES
from lifetab.errors import LifeTableError
from lifetab.frame import measures
from lifetab.frame.axis import CHANGES, level_of_trend
from lifetab.report.levels import levels_of
from lifetab.report.rate_notes import UNRECORDED, RateNotes
from lifetab.tables.methods import TableMethods

_INFANT_RULES = ("andreev-kingkade", "coale-demeny", "keyfitz", "constant")
_RANGES: dict[str | None, str] = {
    measures.DIRECT: "Ages of the standardized rates",
    measures.INDIRECT: "Ages of the indirect standardization",
    measures.CHIANG: "Ages of the other rates and indices",
}


class Method(RateNotes):
    """What the rows by age say of the standard, the unit, the rules and the level."""

    def levels(self, name: str) -> set[float | None]:
        """The confidence levels of a column's limits: none if they do not show it, and None for another."""
        meaning, vague = self.shown.meaning(name), None
        if meaning and meaning.contrast in ("diff", "ratio"):
            # A ratio has no error, but it has the difference's level and shows how precise the rates are.
            stem = name.rpartition("_")[0]
            name, bounds = f"{stem}_diff", measures.limits_of(f"{stem}_ratio")[1:]
            if set(bounds) <= set(self.frame):
                with np.errstate(all="ignore"):
                    vague = np.log(self._numbers(bounds[1]) / self._numbers(bounds[0])) / 4
        if meaning and meaning.measure.name.startswith("excess") and "excess_percent_se" in self.frame:
            name, vague = "excess_percent", self._numbers("excess_percent_se") / 100  # one call made them all
        if not {name, *measures.limits_of(name)} <= set(self.frame):
            return {None}
        if meaning and meaning.measure.name in CHANGES:
            return {level_of_trend(self.frame.columns.name)}
        value, se, lower, upper = map(self._numbers, (name, *measures.limits_of(name)))
        top = meaning.measure.span[1] if meaning and meaning.is_plain else np.inf
        if vague is None:
            with np.errstate(all="ignore"):
                vague = se / np.abs(np.minimum(value, top - value))
        # Survivors, and the years lived between two ages, have a bound that the frame does not give.
        is_bounded = meaning is None or meaning.measure.from_radix or self.shown.populations is None
        return levels_of(value, (se, lower, upper), vague, bool(is_bounded))

    def level(self, name: str) -> float | None:
        """The one level under which a column's errors give its limits again, if there is one."""
        levels = self.levels(name)
        return levels.pop() if len(levels) == 1 else None

    def _rules(self) -> str:
        """The rules under which a population's own rates give its `ax` again."""
        populations = self.shown.populations
        if "entered" in self.schema.own:
            return "from the follow-up of records"
        if populations is None or self.shown.is_summary or not {"mx", "ax", "n"} <= set(self.schema.columns):
            return f"{UNRECORDED}; report the table by age"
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
            notes["Standard population"] = self.standard()
        for meaning in meanings.values():
            # The expected deaths beside an excess come from a baseline, and not from standardization.
            if (title := _RANGES.get(meaning.method)) and not self.schema.has_limits("excess"):
                known = self.ages(meaning) or ("all" if self.range(meaning) else UNRECORDED)
                notes[title] = known if notes.get(title, known) == known else UNRECORDED
        if units := {self.per(name) for name, own in meanings.items() if own.measure.note == measures.PER}:
            said = (
                f"per {per:,.0f} person-years" if per else f"a unit that is {UNRECORDED}" for per in units
            )
            notes["Rates"] = "; ".join(sorted(said))
        if self.schema.is_finished and methods - {measures.INPUT, *_RANGES}:
            notes["Years lived by those who die"] = self._rules()
            notes |= self._ages_and_rates()
        if not self.schema.is_finished and not methods & {measures.INPUT, *_RANGES}:
            notes["Ages, rules and units that the headings omit"] = UNRECORDED
        if measures.YEARS_LOST in methods:
            notes["Age or standard to which years are lost"] = UNRECORDED
        if levels := {self.level(name) for name in names if self.schema.has_limits(name)}:
            known = " and ".join(f"{100 * level:g}%" for level in sorted(filter(None, levels)))
            notes["Limits"] = f"{known} confidence intervals" if known else f"their level is {UNRECORDED}"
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
