"""Read the arguments and columns that decide `ax`."""

from collections.abc import Callable, Hashable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from lifetab.core import Floats
from lifetab.core.arrays import at_next_age
from lifetab.core.ax.infant import A0_RULES, DEFAULT_A0
from lifetab.core.ax.rules import RULES, Assumptions
from lifetab.core.identities import ax_from_years
from lifetab.errors import LifeTableError, is_number, require_choice, shown
from lifetab.frame import Block, Gate, Lookup, Populations
from lifetab.frame.lookup import per_population
from lifetab.frame.numbers import as_floats
from lifetab.frame.sex import male_share
from lifetab.tables import fractions

_HALF = (0.45, 0.58)  # the mean of any published set of fractions lies well inside this
_BORROWED = {"chiang": "california_1970", "sirken": "united_states_1960"}

AxByBlock = Callable[[Block], Floats]  # `ax` in years for a block, NaN where it has nothing to say


class AxOptions:
    """The arguments that decide `ax`, checked once and then applied block by block."""

    def __init__(
        self,
        gate: Gate,
        ax: Any = "auto",
        fraction: Any = None,
        a0: Any = DEFAULT_A0,
        sex: Hashable = None,
        separation: Any = None,
    ) -> None:
        self.findings, self.populations = gate.findings, gate.populations
        self.a0: str | Floats = a0
        if isinstance(a0, str):
            require_choice("a0", a0, A0_RULES, ", or a number")
        else:
            self.a0 = per_population(self.populations, a0, "a0", most=1)
        default_a0 = isinstance(a0, str) and a0 == DEFAULT_A0
        self.male = male_share(self.populations, sex)
        self.separation = None if separation is None else _separation(self.populations, separation)

        # In order of precedence. Only `fraction=` outranks an `a0` that the user chose.
        self.sources: list[AxByBlock] = [] if fraction is None else [self._fraction(fraction)]
        self.rule, self.argument = "auto", ax
        self.as_given = isinstance(ax, str) and ax == "auto" and fraction is None and default_a0
        if self.as_given and separation is None:
            self.separation = gate.separation
        if isinstance(ax, pd.DataFrame):
            self.sources.append(_after_first_year(self._standard(ax)))
            return
        require_choice("ax", ax, (*RULES, *_BORROWED), ", or a life table to borrow from")
        if ax in _BORROWED:
            self.sources.append(_after_first_year(self._published(_BORROWED[ax])))
        elif ax != "auto":
            self.rule = ax
        else:
            self.sources += [s if default_a0 else _after_first_year(s) for s in self._columns()]

    def assumptions(self, block: Block) -> tuple[Assumptions, np.ndarray]:
        """The block's assumptions, and which of its populations were given an impossible `ax`."""
        given, bad = None, np.zeros(len(block.ids), dtype=bool)
        for source in self.sources:
            ax = np.broadcast_to(source(block), block.shape)
            given = ax if given is None else np.where(np.isnan(given), ax, given)
        if given is not None:
            outside = ((given < 0) | (given > block.n)) & np.isfinite(block.n) & (block.fault is None)
            remedy = "ax is in years, from 0 to n; a fraction is a share of the interval, from 0 to 1."
            bad = self.findings.broken(block, outside, "ax lies outside its interval", remedy, given)
        a0 = self.a0 if isinstance(self.a0, str) else self.a0[block.ids]
        separation = None if self.separation is None else self.separation[block.ids]
        return Assumptions(block.age, block.n, self.rule, a0, self.male[block.ids], given, separation), bad

    def _columns(self) -> list[AxByBlock]:
        names = set(self.populations.frame.columns)
        sources = [self._fraction("fraction")] if "fraction" in names else []
        if "ax" in names:
            ax = self.findings.numbers("ax")
            sources.insert(0, lambda block: block.take(ax))
        if sources and "basis" not in names:
            sources[0] = partial(self._unless_scaled, sources[0])
        if {"lx", "Lx"} <= names:
            lx, Lx = self.findings.numbers("lx"), self.findings.numbers("Lx")
            sources.append(
                lambda block: _implied(block.n, block.take(lx), at_next_age(block.take(lx)), block.take(Lx))
            )
        return sources

    def _unless_scaled(self, source: AxByBlock, block: Block) -> Floats:
        """A column's `ax`, with a finding where it looks multiplied or divided along with the counts."""
        ax = source(block)
        # From childhood to old age, those who die in a short interval live about half of it.
        share = (ax / block.n)[:, (block.age >= 5) & (block.age + block.n <= 75) & (block.n <= 10)]
        if share.shape[1] >= 5:
            mean, possible = share.mean(axis=1), share.max(axis=1) <= 1
            scaled = ((mean < _HALF[0]) | (mean > _HALF[1])) & possible
            # One share for all ages is the user's choice, unless it is absurd.
            scaled &= (np.ptp(share, axis=1) > 1e-9) | (np.abs(mean - 0.5) > 0.45)
            cause = "The column 'fraction' or 'ax' is far from half the interval"
            remedy = "If it was scaled or summed along with the counts, drop it."
            self.findings.warning(block, scaled, cause, remedy)
        return ax

    def _fraction(self, fraction: Any) -> AxByBlock:
        if is_number(fraction):
            return lambda block: fraction * block.n
        if isinstance(fraction, str):
            if fraction not in self.populations.frame.columns:
                return self._published(fraction)
            column = self.findings.numbers(fraction)
            return lambda block: block.take(column) * block.n
        if isinstance(fraction, Mapping):
            return self._by_age(pd.Series(fraction).rename_axis("age"))
        if isinstance(fraction, pd.Series):
            return self._by_age(fraction)
        if not pd.api.types.is_list_like(fraction) or np.ndim(fraction) != 1:
            raise LifeTableError("fraction= takes a number, one value per age, a column or a set's name.")
        values = _numbers(pd.Series(list(fraction)))
        for pattern in self.populations.patterns:
            ages = len(pattern.n)
            same_ages = np.array_equal(pattern.ages.start, self.populations.patterns[0].ages.start)
            one_per_age = len(values) in (ages, ages - np.isinf(pattern.n[-1]))
            if not pattern.fault and not (same_ages and one_per_age):
                raise LifeTableError(
                    f"fraction= has {len(values)} values, which do not fit a population's {ages} ages. "
                    "Give one per age, or a dict or Series by age."
                )
        return lambda block: np.resize(values, len(block.n)) * block.n

    def _by_age(self, fraction: pd.Series) -> AxByBlock:
        if fraction.index.names == [None] and not isinstance(fraction.index, pd.RangeIndex):
            fraction = fraction.rename_axis("age")
        lookup, _ = Lookup.matching(self.findings, fraction.to_frame("fraction"), "fraction=")
        strangers = np.setdiff1d(lookup.ages, self.populations.ages.start)
        if strangers.size:
            raise LifeTableError(
                f"fraction= has the age {shown(strangers[0])}, where no interval of the data starts."
            )
        values = _numbers(fraction)
        return lambda block: lookup.take(values, block) * block.n

    def _published(self, name: str) -> AxByBlock:
        found = fractions.named(name)
        return lambda block: (
            fractions.for_intervals(found, block.age, block.n, self.male[block.ids]) * block.n
        )

    def _standard(self, table: pd.DataFrame) -> AxByBlock:
        """Sirken's way: the `ax` that a standard table has over each of the data's intervals."""
        if not {"lx", "ex"} <= set(table.columns):
            raise LifeTableError(
                "The standard in ax= needs the columns 'lx' and 'ex'. Call .lt.table() on it."
            )
        lookup, gate = Lookup.matching(self.findings, table, "The standard in ax=")
        lx = as_floats(gate.frame["lx"])
        Tx = lx * as_floats(gate.frame["ex"])

        def borrowed(block: Block) -> Floats:
            end = block.age + block.n
            years = lookup.take(Tx, block) - lookup.take(Tx, block, end)
            return _implied(block.n, lookup.take(lx, block), lookup.take(lx, block, end), years)

        return borrowed


def _separation(populations: Populations, separation: Any) -> Floats:
    factors = per_population(populations, separation, "separation", most=1)
    if not any(pattern.ages.start[0] == 0 and pattern.n[0] == 1 for pattern in populations.patterns):
        raise LifeTableError("separation= is for the first year of life, which the ages lack. Leave it out.")
    return factors


def _numbers(values: pd.Series) -> Floats:
    numbers = as_floats(values)
    if (np.isnan(numbers) & values.notna().to_numpy()).any():
        raise LifeTableError("fraction= holds something other than a number.")
    return numbers


def _implied(n: Floats, lx: Floats, next_lx: Floats, Lx: Floats) -> Floats:
    """The `ax` behind published columns; NaN where their rounding has made nonsense of it."""
    ax = ax_from_years(n, 1 - next_lx / lx, Lx / lx)
    return np.where((ax > 0) & (ax < n), ax, np.nan)


def _after_first_year(source: AxByBlock) -> AxByBlock:
    return lambda block: np.where((block.age == 0) & (block.n == 1), np.nan, source(block))
