"""The columns of `standardize()`."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from lifetab.core import Floats, Interval, Mask, Table, gradient, limits
from lifetab.errors import LifeTableError, require_choice, shown
from lifetab.frame import Block, Schema, TableGate, as_list, with_interval
from lifetab.frame.ages import AgeRange
from lifetab.frame.measures import CHIANGS_MEASURES
from lifetab.rates import formulas, matching
from lifetab.rates.counts import Counts, CountsReader
from lifetab.rates.formulas import Weights
from lifetab.rates.standards import Reference, Schedule
from lifetab.tables.row_rates import NOBODY

YULE_LIMIT = 65  # where the equivalent average death rate ends, unless `ages=` ends it
_NEEDS = {"cmr": "standard", "rmi": "reference", "mi": "reference"}


def named_measures(measures: Any, span: AgeRange | None, **given: Any) -> list[str]:
    """The extra measures that were asked for, if `given` has the standard or reference that they need."""
    possible = [name for name in CHIANGS_MEASURES if given.get(_NEEDS.get(name, ""), "") is not None]
    names = as_list(measures)
    if names == ["all"]:
        beyond_yule = span is not None and span[0] >= YULE_LIMIT and math.isinf(span[1])
        names = [name for name in possible if not (name == "eadr" and beyond_yule)]
    for name in names:
        require_choice("measures", name, CHIANGS_MEASURES, ", or 'all'")
        if name not in possible:
            raise LifeTableError(f"The measure {shown(name)} needs a {_NEEDS[name]}=.")
    if not names and all(value is None for value in given.values()):
        raise LifeTableError("standardize() needs a standard, such as 'who', or reference=, or measures=.")
    return names


def replaced_by(schema: Schema, made: dict[str, np.ndarray]) -> set[str]:
    """The standardized columns that are outdated once `made` is written: a method's figures go together."""
    renewed = {*made, *CHIANGS_MEASURES, *(("isr",) if "smr" in made else ())}
    return {name for name, meaning in schema.standardized.items() if meaning.measure.name in renewed}


@dataclass
class Standardizer:
    """One call's settings, applied block by block."""

    counts: CountsReader
    standard: Schedule | None
    reference: Reference | None
    observed: Floats | None  # each population's total deaths
    per: float
    level: float
    interval: str
    measures: list[str]
    table: TableGate | None  # on the same rows, for what needs `qx`

    def __post_init__(self) -> None:
        self.gate, self.findings = self.counts.gate, self.counts.gate.findings

    def compute(self, block: Block) -> dict[str, np.ndarray]:
        """The block's columns. A population's figure repeats on its rows."""
        if (counts := self.counts.read(block)) is None:
            return {}
        made: dict[str, np.ndarray] = {}
        weights, indirect = self._weights(counts, made), self.indirect_suffixes(counts)
        qx = self.qx(block) if self.interval == "chiang" and counts.deaths else None
        for suffix in counts.deaths or [""]:
            spared, own = self.spared(counts, suffix, qx), weights
            if self.reference and suffix in indirect:
                by_row, totals, shared = self.reference.rates(counts.block, counts.span, suffix)
                made |= self.ratio(counts, suffix, by_row, totals and totals[0] / totals[1], spared)
                own = weights | self._index_weights(counts, suffix, by_row, shared)
            made |= self.weighted(counts, suffix, own, spared)
        if "ltdr" in self.measures:
            made |= _by_population("ltdr", *self._life_table_rate(block, counts.inside))
        return made

    def crude_weights(self, counts: Counts) -> dict[str, Weights]:
        """The weights of the crude rate, if it was asked for."""
        if "cdr" not in self.measures:
            return {}
        return {"cdr": _per_person(counts)}

    def standard_weights(self, counts: Counts) -> tuple[Weights, Floats]:
        """The weights of the direct rate, and the standard's own total over its ages."""
        assert self.standard is not None
        shared = self.standard.share(counts.block, counts.span)
        weight = shared.sums(self.standard.take("weight", counts.block))
        if not weight.any(axis=1).all():
            raise LifeTableError("The standard has no weight at these ages. Choose other ages=.")
        return self._direct(counts.block, shared.ours, weight, counts.population), weight.sum(axis=1)[:, None]

    def _weights(self, counts: Counts, made: dict[str, np.ndarray]) -> dict[str, Weights]:
        """The weights of the measures that are the same for every cause."""
        block, span, inside, population = counts[:4]
        found: dict[str, Weights] = {}
        nobody = population.sum(axis=1) == 0
        self.findings.warning(block, nobody, "The figures are NaN because there is nobody", "Check the data.")
        if self.standard is not None:
            found["asr"] = self.standard_weights(counts)[0]
            made["weight"] = found["asr"].per_death * population
        found |= self.crude_weights(counts)
        if "cmr" in self.measures:
            mean = (found["asr"].per_death + _per_person(counts).per_death) / 2
            found["cmr"] = found["asr"]._replace(per_death=mean)
        if "eadr" in self.measures:
            end = span[1] if math.isfinite(span[1]) else YULE_LIMIT
            if end not in (*block.age[1:], span[1]) or end <= span[0]:
                raise LifeTableError(
                    f"'eadr' ends at age {YULE_LIMIT}, which these ages do not allow. End it with ages=."
                )
            found["eadr"] = self._by_width(
                block, inside & (block.age < end), np.arange(len(inside)), population
            )
        return {name: weights.times(self.per) for name, weights in found.items()}

    def weighted(
        self, counts: Counts, suffix: str, weights: dict[str, Weights], spared: Floats | None
    ) -> dict[str, np.ndarray]:
        """The measures that are weighted sums of the deaths, with their limits."""
        made: dict[str, np.ndarray] = {}
        for name, weight in weights.items():
            deaths = (counts.deaths if name == "cdr" else counts.rated)[suffix]
            value, counted = formulas.weighted_sum(weight, deaths), weight
            if self.gate.basis is not None:  # a model's rate where nobody lives has no count to vary
                empty = (counts.population > 0) & (counts.population <= NOBODY)
                counted = weight._replace(per_death=np.where(empty, 0.0, weight.per_death))
            se, lower, upper = formulas.weighted_interval(counted, deaths, self.level, self.interval, spared)
            shift = 0.0 if counted is weight else value - formulas.weighted_sum(counted, deaths)
            made |= _by_population(name + suffix, value, Interval(se, lower + shift, upper + shift))
        return made

    def _direct(self, block: Block, group: np.ndarray, weight: Floats, population: Floats) -> Weights:
        weights, pooled = formulas.direct_weights(
            block.age, group, weight / weight.sum(axis=-1, keepdims=True), population
        )
        somebody = population.sum(axis=1, keepdims=True) > 0
        cause = "A weighted rate is NaN because there is no population"
        remedy = "Use wider groups with regroup()."
        self.findings.warning(block, np.isnan(weights.per_death) & somebody, cause, remedy)
        cause = "The top ages have too few people and are pooled into one rate, starting"
        self.findings.warning(block, pooled & somebody, cause, "To choose the age yourself, use regroup().")
        return weights

    def _by_width(self, block: Block, rows: Mask, group: np.ndarray, population: Floats) -> Weights:
        """Weights by the widths of the groups that these rows are in."""
        if not rows.any():
            raise LifeTableError("'mi' weighs the ages by their widths, and needs a closed interval.")
        group = np.where(rows, group - group[rows][0], -1)
        return self._direct(block, group, np.bincount(group[rows], block.n[rows]).astype(float), population)

    def indirect_suffixes(self, counts: Counts) -> list[str]:
        """The endings of the deaths for which the reference has rates."""
        causes = [] if self.reference is None else ["", *(f"_{cause}" for cause in self.reference.causes)]
        return [suffix for suffix in counts.deaths or [""] if suffix in causes]

    def ratio(
        self,
        counts: Counts,
        suffix: str,
        reference: Floats,
        crude: Floats | None,
        spared: Floats | None,
        report: bool = True,
    ) -> dict[str, np.ndarray]:
        """The indirect method's columns, from the reference's rates by row and its crude rate."""
        block, population = counts.block, counts.population
        expected = np.where(population == 0, 0.0, population * reference).sum(axis=1)
        if self.observed is not None and not suffix:
            observed = variance = self.observed[block.ids]
        else:
            deaths = counts.deaths[suffix]
            observed = deaths.sum(axis=1)
            variance = (deaths * (1.0 if spared is None else spared)).sum(axis=1)
        if report:
            cause = f"'smr{suffix}' is NaN because the reference has no deaths, or nobody, at these ages"
            known = population.sum(axis=1) > 0
            self.findings.warning(block, ~(expected > 0) & known, cause, "Use a larger reference.")
        made = {f"observed_deaths{suffix}": observed[:, None], f"expected_deaths{suffix}": expected[:, None]}
        expected = np.where(expected > 0, expected, np.nan)
        interval = formulas.ratio_interval(observed, expected, self.level, self.interval, variance)
        made |= _by_population(f"smr{suffix}", observed / expected, interval)
        if crude is not None:
            scale = crude * self.per
            scaled = Interval(*(part * scale for part in interval))
            made |= _by_population(f"isr{suffix}", observed / expected * scale, scaled)
        return made

    def _index_weights(
        self, counts: Counts, suffix: str, reference: Floats, shared: matching.SharedGroups
    ) -> dict[str, Weights]:
        """The weights of the two indices, which set each age's rate against the reference's."""
        block, _, inside, population = counts[:4]
        found = {}
        relative = np.where(inside, np.where(reference > 0, 1 / reference, np.nan), 0.0)
        if "rmi" in self.measures:
            found["rmi"] = Weights(relative / population.sum(axis=1, keepdims=True), inside)
        if "mi" in self.measures:
            closed = inside & np.isfinite(shared.edges[shared.ours + 1])
            found["mi"] = self._by_width(block, closed, shared.ours, population).times(
                np.where(closed, relative, 0.0)
            )
        if found:
            cause = f"'rmi{suffix}' and 'mi{suffix}' are NaN because the reference's rate is zero"
            self.findings.warning(
                block, np.broadcast_to(np.isnan(relative), block.shape), cause, "Use wider groups."
            )
        return found

    def qx(self, block: Block) -> Floats:
        """The life table's probabilities of dying."""
        assert self.table is not None
        return self.table.take(block, "qx")

    def spared(self, counts: Counts, suffix: str, qx: Floats | None) -> Floats | None:
        """For Chiang's binomial variance: one minus the crude probability of these deaths."""
        if qx is None:
            return None
        deaths = counts.deaths[suffix]
        return np.where(deaths == 0, 1.0, 1 - qx * deaths / counts.deaths[""])

    def _life_table_rate(self, block: Block, inside: Mask) -> tuple[Floats, Interval]:
        """Deaths over years lived in the life table: `1 / e0` over all ages (chapter 3, section 8)."""
        assert self.table is not None
        chiang = self.interval == "chiang"
        estimated = self.table.sample(block, chiang, open_interval=not chiang).with_variance

        def rate(table: Table) -> Floats:
            return self.per * table.dx[:, inside].sum(axis=1) / table.Lx[:, inside].sum(axis=1)

        value = rate(estimated.table())
        if inside[-1] and np.isinf(block.n[-1]):
            se = value**2 / self.per * np.sqrt(estimated.ex_variance()[:, inside.argmax()])
        else:
            (se,) = gradient.standard_errors([rate(estimated.varying())])
        per_death = self.per / block.take(self.counts.numbers["population"])[:, inside].sum(axis=1)
        lower, upper = (
            limits.normal(value, se, self.level, 0.0) if chiang else limits.skewed(value, se, self.level)
        )
        return value, Interval(
            se, lower, np.where(value == 0, limits.upper_limit_of_zero(self.level) * per_death, upper)
        )


def _per_person(counts: Counts) -> Weights:
    people = counts.population.sum(axis=1, keepdims=True)
    return Weights(np.where(people > 0, counts.inside / people, np.nan), counts.inside)


def _by_population(name: str, value: Floats, interval: Interval) -> dict[str, np.ndarray]:
    parts = (np.where(np.isnan(value), np.nan, part)[:, None] for part in interval)
    return with_interval(name, value[:, None], parts)
