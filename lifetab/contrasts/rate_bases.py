"""Whether two populations' standardized figures were made alike, as far as their rows show it."""

from functools import cache, cached_property, partial

import numpy as np

from lifetab.core import Floats, Mask
from lifetab.core.arrays import from_below, sum_from_age
from lifetab.core.rounding import half_unit, looks_rounded
from lifetab.core.tail import OLD_AGE
from lifetab.errors import shown
from lifetab.frame import Block, Gate, measures
from lifetab.frame.lookup import Lookup
from lifetab.frame.schema import Meaning

# A rate over the crude rate differs by less than this between two populations, unless `per=` does.
_ANOTHER_UNIT = 30


class RateBases:
    """What each population's rows show of its standard, its range of ages and its unit."""

    def __init__(self, gate: Gate, lookup: Lookup) -> None:
        self.gate, self.lookup = gate, lookup
        self._over_crude = cache(partial(_over_crude, self.gate))

    def differ(self, block: Block, name: str, meaning: Meaning) -> Mask:
        """The block's populations whose figure was made unlike their partner's."""
        gate, differs = self.gate, np.zeros(len(block.ids), dtype=bool)
        if gate.schema.exposure != "population":
            return differs
        if meaning.measure.name in ("asr", "cmr") and "weight" in gate.schema.own:
            (own, other), (margin, theirs) = (
                self._both(block, self._weights[part]) for part in ("below", "margin")
            )
            differs |= (np.abs(own - other) > margin + theirs).any(axis=1)
            own, other = self._both(block, self._weights["per"])
            differs |= (np.abs(np.log(own / other)) > np.log(3)).any(axis=1)
            self._note_open_ages(block, name)
        elif meaning.measure.note == measures.PER and meaning.measure.name in gate.schema:
            own, other = (
                values[:, 0] for values in self._both(block, self._over_crude(meaning.measure.name))
            )
            gap = np.abs(np.log(own / other))
            differs |= np.isfinite(gap) & (gap > np.log(_ANOTHER_UNIT))
        if meaning.measure.name == "isr" and {"isr", "smr"} <= set(gate.frame):
            # This is the reference's crude rate, which another unit moves by a power of ten.
            isr, smr = (self._both(block, gate.numbers(column)) for column in ("isr", "smr"))
            own, other = isr[0] / smr[0], isr[1] / smr[1]
            power = np.log10(own[:, 0] / other[:, 0])
            differs = np.where(_is_whole(power), np.rint(power) != 0, differs)
        if meaning.method == measures.CHIANG and meaning.measure.name != "cmr" and "cdr" in gate.schema:
            differs = self._other_crude_rates(block, differs)  # they were all made in one call
        if meaning.method == measures.INDIRECT and "observed_deaths" in gate.schema:
            differs |= self._other_ages(block)
        return differs

    def _both(self, block: Block, column: Floats) -> tuple[Floats, Floats]:
        return block.take(column), self.lookup.take(column, block)

    def _note_open_ages(self, block: Block, name: str) -> None:
        """A rate is not adjusted for age within an open interval, which matters where that starts early."""
        own, other = self._last_ages[block.ids], self._last_ages[self.lookup.partner[block.ids]]
        weighted = self.gate.take(block, "weight")[:, -1] > 0
        cause = (
            f"The two {shown(name)} are not adjusted alike, because one's open interval starts far earlier"
        )
        unlike = weighted & (own != other) & (np.minimum(own, other) < OLD_AGE)
        self.gate.findings.warning(block, unlike, cause, "Give both the same ages with regroup().")

    @cached_property
    def _last_ages(self) -> Floats:
        """The age at which each population's last row starts."""
        populations = self.gate.populations
        return populations.ages.start[populations.age_codes[populations.last_rows]]

    def _other_ages(self, block: Block) -> Mask:
        """Where each one's observed deaths are those under, or from, an age, and no such age fits both."""
        deaths, theirs = self._both(block, self.gate.numbers("deaths"))
        observed = self._both(block, self.gate.numbers("observed_deaths"))
        own, other = (
            np.isclose(_under_and_from(counts), total[:, :1], rtol=1e-9)
            for counts, total in zip((deaths, theirs), observed, strict=True)
        )
        # A few deaths may equal such a sum by chance, though they are those of ages in between.
        telling = self.lookup.has_the_same_ages(block) & (np.minimum(*observed)[:, 0] >= 100)
        return telling & own.any(axis=1) & other.any(axis=1) & ~(own & other).any(axis=1)

    def _other_crude_rates(self, block: Block, otherwise: Mask) -> Mask:
        """Where each `cdr` is the rate under, or from, an age in some unit, and none of those fits both."""

        def powers(cdr: Floats, deaths: Floats, people: Floats) -> Floats:
            power = np.log10(cdr[:, :1] * _under_and_from(people) / _under_and_from(deaths))
            return np.where(_is_whole(power), np.rint(power), np.nan)

        parts = (self._both(block, self.gate.numbers(name)) for name in ("cdr", "deaths", "population"))
        own, other = (powers(*columns) for columns in zip(*parts, strict=True))
        telling = (
            self.lookup.has_the_same_ages(block) & ~np.isnan(own).all(axis=1) & ~np.isnan(other).all(axis=1)
        )
        return np.where(telling, ~(own == other).any(axis=1), otherwise)

    @cached_property
    def _weights(self) -> dict[str, Floats]:
        """`below` is the standard's weight below each row that starts one of its groups, good to `margin`.

        Inside a group the weight is shared out by the population, and says nothing. `per` is about the unit.
        """
        gate = self.gate

        def compute(block: Block) -> dict[str, np.ndarray]:
            weight, people, asr = (gate.take(block, name) for name in ("weight", "population", "asr"))
            total = weight.sum(axis=1, keepdims=True)
            rounded = (np.abs(total - 1) > 1e-12) | looks_rounded(asr[:, :1])  # a weight of 0.05 may be exact
            margin, each = half_unit(weight) * rounded, weight / people
            leeway = (margin + 1e-6 * weight + rounded * each / 2) / people
            starts = np.ones(block.shape, dtype=bool)
            starts[:, 1:] = np.abs(np.diff(each, axis=1)) > leeway[:, 1:] + leeway[:, :-1]
            mx = gate.take(block, "mx") if gate.is_table else gate.take(block, "deaths") / people
            rate = np.nansum(weight * mx, axis=1, keepdims=True)
            return {
                "below": np.where(starts, from_below(np.add, weight, 0.0), np.nan),
                "margin": from_below(np.add, margin, 1e-6),
                "per": np.where((rate > 0) & (np.abs(total - 1) < 0.1), asr / rate, np.nan),
            }

        return gate.populations.collect(compute)


def _under_and_from(counts: Floats) -> Floats:
    """The sums up to each age, and beside them those from each age on."""
    return np.hstack([np.cumsum(counts, axis=1), sum_from_age(counts)])


def _is_whole(power: Floats) -> Mask:
    return np.abs(power - np.rint(power)) < 1e-12


def _over_crude(gate: Gate, name: str) -> Floats:
    """The rate `name` over the crude rate, which shows its unit where the deaths are enough."""

    def compute(block: Block) -> dict[str, np.ndarray]:
        deaths, people = (
            gate.take(block, count).sum(axis=1, keepdims=True) for count in ("deaths", "population")
        )
        return {name: np.where(deaths >= 100, gate.take(block, name) * people / deaths, np.nan)}

    return gate.populations.collect(compute)[name]
