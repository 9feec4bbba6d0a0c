"""The ages, the unit and the standard of standardized rates, as far as a frame's rows show them."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import pandas as pd

from lifetab.contrasts.unlike import differ_in_standard
from lifetab.core import Floats, Mask
from lifetab.core.rounding import half_unit
from lifetab.core.tail import OLD_AGE
from lifetab.frame import Block, measures
from lifetab.frame.ages import AgeRange, edges_of
from lifetab.frame.axis import covered_ages, unit_of_rates
from lifetab.frame.numbers import as_floats
from lifetab.frame.schema import Meaning
from lifetab.rates.standards import bundled_standards
from lifetab.report.tidy import Displayed

UNRECORDED = "not recorded in these figures"
_ENOUGH = 200  # so many populations, spread over a block, show which run of ages gives a figure
_CELLS = 2_000_000  # fewer are taken if their pairs of ages would be more than this


class RateNotes:
    """Whatever the rows do not show for certain, or show to differ between populations, is None."""

    def __init__(self, shown: Displayed) -> None:
        self.shown, self.frame, self.schema = shown, shown.frame, shown.schema
        self._read: dict[str, Floats] = {}

    def _numbers(self, name: str) -> Floats:
        """A column as floats, converted once for all the blocks."""
        if name not in self._read:
            self._read[name] = as_floats(self.frame[name])
        return self._read[name]

    def _blocks(self, *needed: str) -> list[Block]:
        """The populations by age, if the frame has these columns."""
        populations = self.shown.populations
        if populations is None or self.shown.is_summary or not set(needed) <= set(self.frame):
            return []
        return list(populations.blocks())

    def ages(self, meaning: Meaning | None) -> str:
        """The range of a standardized figure, such as "under 75"; empty for all ages, or if it is unknown."""
        stated = covered_ages(self.frame.columns.name)
        low, high = (meaning and (stated or self.range(meaning))) or (0, np.inf)
        if low and meaning and meaning.measure.name in ("ex", "expected_ex"):
            return f"at age {low:g}"
        if np.isinf(high):
            return f"{low:g} and over" if low else ""
        return f"{low:g}\u2013{high - 1:g}" if low else f"under {high:g}"

    def range(self, meaning: Meaning) -> AgeRange | None:
        """The ages that a figure covers."""
        if meaning.method == measures.DIRECT or meaning.measure.name == "cmr":
            return self._weighted_range
        if meaning.measure.name in ("cdr", "ltdr", "rmi"):  # these come from one call
            return self._crude_range
        return self._observed_range if meaning.method == measures.INDIRECT else None

    @cached_property
    def _weights(self) -> list[tuple[Block, Floats]]:
        """The standardized populations with their weights; none if some ages were cut off since."""
        found = []
        for block in self._blocks("weight", "population") if "weight" in self.schema.own else ():
            weight = np.nan_to_num(block.take(self._numbers("weight")))
            if not block.fault and (has := weight.any(axis=1)).any():
                found.append((block.some(has), weight[has]))
        return [] if any((np.abs(weight.sum(axis=1) - 1) > 0.02).any() for _, weight in found) else found

    @cached_property
    def _weighted_range(self) -> AgeRange | None:
        """The range that holds every weight, if nobody within it was passed over."""
        spans = [edges_of(block.age, block.n) for block, _ in self._weights]
        used = [np.flatnonzero(weight.any(axis=0)) for _, weight in self._weights]
        if not spans:
            return None
        low = min(edges[own[0]] for edges, own in zip(spans, used, strict=True))
        high = max(edges[own[-1] + 1] for edges, own in zip(spans, used, strict=True))
        is_open = True
        for block, weight in self._weights:
            has, somebody = weight > 0, block.take(self._numbers("population")) > 0
            outside = (has.cumsum(axis=1) == 0) | (has[:, ::-1].cumsum(axis=1)[:, ::-1] == 0)
            if (outside & somebody & (block.age >= low) & (block.age < high)).any():
                return None
            is_open &= bool(np.isinf(block.n[-1]) and not somebody[:, block.age >= high].any())
        return low, np.inf if is_open else high

    @cached_property
    def _observed_range(self) -> AgeRange | None:
        """The one run of ages whose deaths are the `observed_deaths`."""
        return self._only_run("observed_deaths", ["deaths"], lambda own, deaths: np.abs(deaths - own) > 1e-6)

    @cached_property
    def _crude_range(self) -> AgeRange | None:
        """The one run of ages whose rate is `cdr`, in a unit that is a power of ten."""

        def misses(cdr: Floats, deaths: Floats, people: Floats) -> Mask:
            per = 10 ** np.rint(np.log10(cdr * people / deaths))
            margin = half_unit(cdr.reshape(1, -1)).reshape(cdr.shape)
            return ~(np.abs(per * deaths / people - cdr) <= margin) & (cdr > 0)

        return self._only_run("cdr", ["deaths", "population"], misses)

    def _only_run(self, name: str, counts: list[str], misses: Callable[..., Mask]) -> AgeRange | None:
        """The run of ages, if there is just one, whose sums of `counts` give a figure in every population."""
        found: set[AgeRange] | None = None
        for block in self._blocks(name, *counts):
            room = min(_ENOUGH, _CELLS // len(block.age) ** 2 + 1)
            some = np.unique(np.linspace(0, len(block.ids) - 1, room).astype(int))
            own, *parts = (block.view(self._numbers(column))[some] for column in (name, *counts))
            before = [np.nancumsum(np.pad(part, ((0, 0), (1, 0))), axis=1) for part in parts]
            with np.errstate(all="ignore"):
                missed = misses(own[:, :1, None], *(sums[:, None, :] - sums[:, :, None] for sums in before))
            edges = edges_of(block.age, block.n)
            runs = {(edges[i], edges[j]) for i, j in np.argwhere(np.triu(~missed.any(axis=0), 1))}
            found = runs if found is None else found & runs
        return found.pop() if found and len(found) == 1 else None

    def per(self, name: str) -> float | None:
        """The person-years that a rate is given per. Each call of `standardize` may have had its own."""
        meaning = self.shown.meaning(name)
        if meaning is None or meaning.measure.note != measures.PER or self.shown.populations is None:
            return None
        if stated := unit_of_rates(self.frame.columns.name):
            return stated
        # The other rates have the unit of those that the same call must have made.
        rate = meaning.measure.name
        if rate in ("cmr", "ltdr", "eadr"):
            rate = "asr" if "cmr" in self.schema else "cdr"
        if self.schema.exposure != "population" or rate not in self.schema:
            return None
        with np.errstate(all="ignore"):
            return self._unit_of(rate)

    def _unit_of(self, rate: str) -> float | None:
        populations, is_summary = self.shown.populations, self.shown.is_summary
        assert populations is not None
        deaths, people = self._numbers("deaths"), self._numbers("population")
        age, first = populations.ages.start[populations.age_codes], populations.first_rows
        covered = self.range(self.schema.meanings[rate])
        if is_summary and not age[first].any():
            base = (deaths / people)[first]
        elif rate == "asr" and self._weights:
            weight = self._numbers("weight")
            base = populations.sums(np.where(weight > 0, weight * deaths / people, 0))
        elif covered:
            inside = (age >= covered[0]) & (age < covered[1])
            base = populations.sums(deaths * inside) / populations.sums(people * inside)
        else:
            return None
        ratio = self._numbers(rate)[first] / base
        if not (is_usable := np.isfinite(ratio) & (ratio > 0)).any():
            return None
        usual = np.median(ratio[is_usable])
        # A summary records any other unit than the usual one, unless it has lost that record.
        per = 1e5 if is_summary else float(10 ** np.rint(np.log10(usual)))
        fits = 2e4 < usual < 3e5 if is_summary else abs(usual / per - 1) < 0.3
        telling = ratio[is_usable & (populations.sums(deaths) >= 100)]
        is_mixed = (np.abs(np.log10(telling / per)) > 0.99).any()  # frames in different units were joined
        return per if fits and not is_mixed else None

    def standard(self) -> str:
        """The name of the standard, or else its weights."""
        if self._weighted_range is None:
            return f"{UNRECORDED}; report the rates by age, made in one call"
        people = self._numbers("population")
        for name, standard in bundled_standards().items():
            if all(_is_from(standard, self._weighted_range, people, *own) for own in self._weights):
                return name
        if self.shown.gate is not None and differ_in_standard(self.shown.gate):
            return "not the same for all the populations"
        block, weight = max(self._weights, key=lambda own: len(own[0].age))
        return "own weights, by starting age: " + ", ".join(
            f"{x:g}: {w:.5f}" for x, w in zip(block.age, weight[0], strict=True) if w > 0
        )


def _is_from(standard: pd.Series, span: AgeRange, people: Floats, block: Block, weight: Floats) -> bool:
    """Whether all the weights are a standard's, in the age groups that the two share."""
    theirs = standard[(standard.index >= span[0]) & (standard.index < span[1])]
    edges = np.intersect1d(theirs.index, block.age)
    if len(edges) < 2 or edges[0] != span[0]:
        return False
    own = np.add.reduceat(weight, np.searchsorted(block.age, edges), axis=1)
    other = np.add.reduceat(theirs.to_numpy(dtype=float), np.searchsorted(theirs.index, edges))
    own, other = (np.cumsum(part, axis=-1) / part.sum(axis=-1, keepdims=True) for part in (own, other))
    # Where an old age has nobody, the oldest are pooled and share their weight otherwise.
    is_pooled = (block.view(people) == 0).any(axis=1)[:, None] & (edges >= max(OLD_AGE - 10, edges[1]))
    return bool(((np.abs(own - other) < 3e-5) | is_pooled).all())
