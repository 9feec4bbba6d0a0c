"""How a frame's figures were made, as far as its columns show it. Nothing else records that."""

import warnings
from functools import cached_property

import numpy as np
import pandas as pd

from lifetab import __version__
from lifetab.core import Floats, limits
from lifetab.core.ax.rules import RULES
from lifetab.errors import LifeTableError
from lifetab.frame import measures
from lifetab.frame.numbers import as_floats
from lifetab.rates.standards import bundled_standards
from lifetab.report.tidy import Displayed
from lifetab.tables.methods import TableMethods

_LEVELS = np.array([0.5, 0.68, 0.8, 0.834, 0.9, 0.95, 0.98, 0.99, 0.998, 0.999])
_INFANT_RULES = ("andreev-kingkade", "coale-demeny", "keyfitz", "constant")
_UNRECORDED = "not recorded in these figures"


class Method:
    """What the rows by age say of the standard, the unit, the rules and the level."""

    def __init__(self, shown: Displayed) -> None:
        self.shown, self.frame, self.schema = shown, shown.frame, shown.schema

    def _numbers(self, name: str) -> Floats:
        return as_floats(self.frame[name])

    @cached_property
    def _weighted(self) -> tuple[Floats, Floats, Floats] | None:
        """The finest standardized population's ages, widths and weights, if all cover the same ages."""
        populations = self.shown.populations
        if populations is None or self.shown.is_summary or "weight" not in self.schema.own:
            return None
        found = []
        for block in populations.blocks():
            weights = np.nan_to_num(block.take(self._numbers("weight")))
            for own in (
                np.unique(weights[weights.any(axis=1)].round(9), axis=0)[:3] if not block.fault else ()
            ):
                found.append((block.age[own > 0], block.n[own > 0], own[own > 0]))
        if not found or len({(age[0], age[-1] + n[-1]) for age, n, _ in found}) > 1:
            return None
        self._all_weights = found
        return max(found, key=lambda own: len(own[0]))

    @property
    def ages(self) -> str:
        """The range of the directly standardized rates, such as "under 75"; empty for all ages or unknown."""
        if self._weighted is None:
            return ""
        low, high = self._weighted[0][0], self._weighted[0][-1] + self._weighted[1][-1]
        if np.isinf(high):
            return f"{low:g} and over" if low else ""
        return f"{low:g}\u2013{high - 1:g}" if low else f"under {high:g}"

    @cached_property
    def per(self) -> float | None:
        """The person-years that rates are given per."""
        if self.schema.exposure != "population" or self.shown.populations is None:
            return None
        name = next((name for name in ("asr", "isr", "cdr") if name in self.schema), None)
        if name is None:
            return None
        populations, rows = self.shown.populations, self.shown.populations.sorted_rows
        deaths, people = (self._numbers(count)[rows] for count in ("deaths", "population"))
        heads = populations.bounds[:-1]
        with np.errstate(all="ignore"):
            exact = name == "asr" and "weight" in self.schema and not self.shown.is_summary
            if exact:
                weight = self._numbers("weight")[rows]
                base = np.add.reduceat(np.where(weight > 0, weight * deaths / people, 0), heads)
            elif self.shown.is_summary:
                base = deaths[heads] / people[heads]
            else:
                base = np.add.reduceat(deaths, heads) / np.add.reduceat(people, heads)
            ratio = self._numbers(name)[rows][heads] / base
        ratio = ratio[np.isfinite(ratio) & (ratio > 0)]
        if not len(ratio):
            return None
        if exact:
            per = 10 ** np.rint(np.log10(np.median(ratio)))
            return float(per) if np.allclose(ratio, per, rtol=0.3) else None
        # Without the weights, only the usual unit can be told from an unusual range of ages.
        return 1e5 if 2e4 < np.median(ratio) < 3e5 else None

    def level(self, name: str) -> float | None:
        """The confidence level of a column's limits, from its most precise figures."""
        if not all(limit in self.schema for limit in measures.limits_of(name)):
            return None
        se, lower, upper = map(self._numbers, measures.limits_of(name))
        with np.errstate(all="ignore"):
            spread, vague = (upper - lower) / (2 * se), se / np.abs(self._numbers(name))
        usable = np.flatnonzero(np.isfinite(spread) & (se > 0))
        if not len(usable):
            return None
        z = np.median(spread[usable[np.argsort(vague[usable])[:5]]])
        known = np.array([limits.z_value(level) for level in _LEVELS])
        # Limits for few deaths are wider than their errors imply, and never much narrower.
        fitting = np.flatnonzero((z > 0.97 * known) & (z < 1.15 * known))
        return float(_LEVELS[fitting[np.abs(np.log(z / known[fitting])).argmin()]]) if len(fitting) else None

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
        if populations is None or self.shown.is_summary or not {"mx", "ax", "n"} <= set(self.schema.columns):
            return f"{_UNRECORDED}; report the table by age"
        chosen = int(
            np.nan_to_num(
                np.add.reduceat(
                    self._numbers("deaths" if "deaths" in self.schema else "mx")[populations.sorted_rows],
                    populations.bounds[:-1],
                )
            ).argmax()
        )
        rows = populations.sorted_rows[populations.bounds[chosen] : populations.bounds[chosen + 1]]
        inputs = ["deaths", "population"] if self.schema.exposure == "population" else ["mx"]
        given = pd.DataFrame(
            {name: self._numbers(name)[rows] for name in ("n", *inputs)}, populations.index(rows)
        )
        ax, is_first = (
            self._numbers("ax")[rows],
            (given.index.get_level_values("age") == 0) & (given["n"] == 1).to_numpy(),
        )

        def fits(compared: np.ndarray, **rule: str) -> bool:
            try:
                with warnings.catch_warnings(action="ignore"):
                    made = TableMethods(given).table(**rule)["ax"].to_numpy()  # type: ignore[arg-type]
            except LifeTableError:
                return False
            return bool(np.allclose(made[compared], ax[compared], rtol=1e-6))

        infant = next((rule for rule in _INFANT_RULES if fits(is_first, a0=rule)), None)
        later = ~is_first & np.isfinite(given["n"].to_numpy())
        general = next((rule for rule in RULES if fits(later, ax=rule, a0=infant or _INFANT_RULES[0])), None)
        said = f"ax={general!r}" if general else "given with the data, or from a model"
        return said + ("" if not is_first.any() else f"; a0={infant!r}" if infant else f"; a0={ax[0]:.3g}")

    def notes(self, names: list[str], suppress: float | None) -> dict[str, str]:
        """The lines for a sheet of notes, on the figures in these columns."""
        meanings = [meaning for name in names if (meaning := self.shown.meaning(name))]
        methods, notes = {meaning.method for meaning in meanings}, {}
        if measures.DIRECT in methods:
            notes["Standard population"] = self._standard()
            notes["Ages of the standardized rates"] = self.ages or ("all" if self._weighted else _UNRECORDED)
        if any(meaning.measure.note == measures.PER for meaning in meanings):
            notes["Rates"] = (
                f"per {self.per:,.0f} person-years" if self.per else f"their unit is {_UNRECORDED}"
            )
        if self.schema.is_finished and methods - {
            measures.INPUT,
            measures.DIRECT,
            measures.INDIRECT,
            measures.CHIANG,
        }:
            notes["Years lived by those who die"] = self._rules()
            notes |= self._ages_and_rates()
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
