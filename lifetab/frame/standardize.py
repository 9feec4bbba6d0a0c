"""The columns of `standardize()`."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from lifetab.core import limits, noise, rates
from lifetab.core.arrays import Floats, Mask
from lifetab.core.kernel import Table
from lifetab.core.limits import Interval
from lifetab.core.rates import Weights
from lifetab.errors import LifeTableError, listed, require_choice, shown
from lifetab.frame import columns, matching
from lifetab.frame.findings import Findings
from lifetab.frame.keys import as_list
from lifetab.frame.lookup import per_population
from lifetab.frame.matching import AgeRange
from lifetab.frame.populations import Block, within
from lifetab.frame.standards import Reference, Schedule
from lifetab.frame.stored import Stored

YULE_LIMIT = 65  # where the equivalent average death rate ends, unless `ages=` ends it
_NEEDS = {"cmr": "standard", "rmi": "reference", "mi": "reference"}


def named_measures(measures: Any, span: AgeRange | None, **given: Any) -> list[str]:
    """The extra measures that were asked for, if `given` has the standard or reference that they need."""
    possible = [name for name in columns.CHIANGS_MEASURES if given.get(_NEEDS.get(name, ""), "") is not None]
    names = as_list(measures)
    if names == ["all"]:
        beyond_yule = span is not None and span[0] >= YULE_LIMIT and math.isinf(span[1])
        names = [name for name in possible if not (name == "eadr" and beyond_yule)]
    for name in names:
        require_choice("measures", name, columns.CHIANGS_MEASURES, ", or 'all'")
        if name not in possible:
            raise LifeTableError(f"The measure {shown(name)} needs a {_NEEDS[name]}=.")
    if not names and all(value is None for value in given.values()):
        raise LifeTableError("standardize() needs a standard, such as 'who', or reference=, or measures=.")
    return names


@dataclass
class Standardizer:
    """One call's settings, applied block by block."""

    findings: Findings
    standard: Schedule | None
    reference: Reference | None
    observed: Any
    ages: AgeRange | None
    per: float
    level: float
    interval: str
    measures: list[str]
    table: Stored | None  # on the same rows, for what needs `qx`
    with_causes: bool

    def __post_init__(self) -> None:
        frame = self.findings.populations.frame
        by_age = self.standard is not None or self.measures or self.observed is None
        self.causes = columns.causes(frame.columns) if by_age and self.with_causes else []
        if self.observed is not None:
            if self.reference is None:
                raise LifeTableError("observed= is for the indirect method, and needs a reference=.")
            self.observed = per_population(self.findings.populations, self.observed, "observed")
        names = ["population", *(["deaths"] if by_age else [])]
        if missing := [name for name in names if name not in frame.columns]:
            raise LifeTableError(
                f"standardize() needs {listed(missing)} by age; the columns are {listed(frame.columns)}. "
                "Given only total deaths, pass them as observed= with a reference=."
            )
        names += [columns.CAUSE_PREFIX + cause for cause in self.causes]
        self.numbers = {name: self.findings.numbers(name) for name in names}

    def compute(self, block: Block) -> dict[str, np.ndarray]:
        """The block's columns. A population's figure repeats on its rows."""
        if block.fault:
            self.findings.broken_ages(block)
            return {}
        span = self._span(block)
        inside = (block.age >= span[0]) & (block.age < span[1])
        cells = self._checked(block, inside)
        population = cells.pop("population")
        made: dict[str, np.ndarray] = {}
        weights = self._weights(block, span, inside, population, made)
        suffixes = [name.removeprefix("deaths") for name in cells] or [""]
        for suffix in suffixes:
            deaths = cells.get("deaths" + suffix)
            spared = self._spared(block, deaths, cells.get("deaths"))
            own = dict(weights)
            if self.reference and (not suffix or suffix[1:] in self.reference.causes):
                own |= self._indirect(block, span, inside, population, suffix, deaths, spared, made)
            for name, weight in own.items():
                assert deaths is not None
                interval = rates.weighted_interval(weight, deaths, self.level, self.interval, spared)
                _add(made, name + suffix, rates.weighted_sum(weight, deaths), interval)
        if "ltdr" in self.measures:
            _add(made, "ltdr", *self._life_table_rate(block, inside))
        return made

    def _span(self, block: Block) -> AgeRange:
        """The ages that the figures cover: those asked for, else the standard's or the reference's."""
        edges = matching.edges_of(block.age, block.n)
        place = within(self.findings.populations.describe(block.ids[0]))
        if self.ages is not None:
            span = matching.within_data(self.ages, edges)
            matching.share(edges, edges, span, "the data", place)
            return span
        if self.standard is None:  # expected deaths need no more ages than the data have
            return edges[0], edges[-1]
        low, high = self.standard.edges[[0, -1]]
        if edges[-1] < high:
            raise LifeTableError(
                f"The data{place} stop at age {shown(edges[-1])}, and the standard goes on. "
                f"For a rate over those "
                f"ages alone pass ages=({shown(max(low, edges[0]))}, {shown(edges[-1])}); if the last group "
                f"stands for all older ages, label it '{shown(edges[-2])}+'."
            )
        if edges[0] > low:
            cause = f"The data start at age {shown(edges[0])}, so the standardized rate leaves out the rest"
            remedy = f"Pass ages=({shown(edges[0])}, None) to say that this is meant."
            self.findings.thin(block, np.ones(len(block.ids), dtype=bool), cause, remedy)
        return max(low, edges[0]), high

    def _checked(self, block: Block, inside: Mask) -> dict[str, Floats]:
        """The counts, zero outside the range and NaN where a population is broken."""
        findings = self.findings
        cells = {name: block.take(values) for name, values in self.numbers.items()}
        for values in cells.values():
            values[:, ~inside] = 0.0
        bad = findings.impossible_counts(block, "population", cells["population"])
        if "deaths" in cells:
            bad |= findings.impossible_counts(block, "deaths", cells["deaths"])
            bad |= findings.deaths_without_population(block, cells["deaths"], cells["population"])
            for name in list(cells)[2:]:
                cells[name][findings.impossible_causes(block, name, cells[name], cells["deaths"])] = np.nan
        if bad.any():
            for values in cells.values():
                values[bad] = np.nan
        return cells

    def _weights(
        self, block: Block, span: AgeRange, inside: Mask, population: Floats, made: dict[str, np.ndarray]
    ) -> dict[str, Weights]:
        """The weights of the measures that are the same for every cause."""
        found: dict[str, Weights] = {}
        people = population.sum(axis=1, keepdims=True)
        crude = Weights(np.where(people > 0, inside / people, np.nan), inside)
        self.findings.thin(
            block, people[:, 0] == 0, "The figures are NaN because there is nobody", "Check the data."
        )
        if self.standard is not None:
            shared = self.standard.share(block, span)
            weight = shared.sums(self.standard.take("weight", block))
            if not weight.any(axis=1).all():
                raise LifeTableError("The standard has no weight at these ages. Choose other ages=.")
            found["asr"] = self._direct(block, shared.ours, weight, population)
            made["weight"] = found["asr"].per_death * population
        if "cdr" in self.measures:
            found["cdr"] = crude
        if "cmr" in self.measures:
            found["cmr"] = found["asr"]._replace(per_death=(found["asr"].per_death + crude.per_death) / 2)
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

    def _direct(self, block: Block, group: np.ndarray, weight: Floats, population: Floats) -> Weights:
        weights, pooled = rates.direct_weights(
            block.age, group, weight / weight.sum(axis=-1, keepdims=True), population
        )
        somebody = population.sum(axis=1, keepdims=True) > 0
        cause, remedy = (
            "A weighted rate is NaN because there is no population",
            "Use wider groups with regroup().",
        )
        self.findings.thin(block, np.isnan(weights.per_death) & somebody, cause, remedy)
        cause = "The top ages have too few people and are pooled into one rate, starting"
        self.findings.thin(block, pooled & somebody, cause, "To choose the age yourself, use regroup().")
        return weights

    def _by_width(self, block: Block, rows: Mask, group: np.ndarray, population: Floats) -> Weights:
        """Weights by the widths of the groups that these rows are in."""
        if not rows.any():
            raise LifeTableError("'mi' weighs the ages by their widths, and needs a closed interval.")
        group = np.where(rows, group - group[rows][0], -1)
        return self._direct(block, group, np.bincount(group[rows], block.n[rows]).astype(float), population)

    def _indirect(
        self,
        block: Block,
        span: AgeRange,
        inside: Mask,
        population: Floats,
        suffix: str,
        deaths: Floats | None,
        spared: Floats | None,
        made: dict[str, np.ndarray],
    ) -> dict[str, Weights]:
        """Add the ratio and the indirect rate to `made`, and return the weights of the two indices."""
        assert self.reference is not None
        reference, crude, shared = self.reference.rates(block, span, suffix)
        expected = np.where(population == 0, 0.0, population * reference).sum(axis=1)
        if self.observed is not None and not suffix:
            observed = variance = self.observed[block.ids]
        else:
            assert deaths is not None
            observed, variance = (
                deaths.sum(axis=1),
                (deaths * (1.0 if spared is None else spared)).sum(axis=1),
            )
        known = population.sum(axis=1) > 0
        cause = f"'smr{suffix}' is NaN because the reference has no deaths, or nobody, at these ages"
        self.findings.thin(block, ~(expected > 0) & known, cause, "Use a larger reference.")
        made[f"expected_deaths{suffix}"] = expected[:, None]
        expected = np.where(expected > 0, expected, np.nan)
        interval = rates.ratio_interval(observed, expected, self.level, self.interval, variance)
        _add(made, f"smr{suffix}", observed / expected, interval)
        if crude is not None:
            scale = crude * self.per
            _add(
                made,
                f"isr{suffix}",
                observed / expected * scale,
                Interval(*(part * scale for part in interval)),
            )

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
            self.findings.thin(
                block, np.broadcast_to(np.isnan(relative), block.shape), cause, "Use wider groups."
            )
        return found

    def _spared(self, block: Block, deaths: Floats | None, total: Floats | None) -> Floats | None:
        """For Chiang's binomial variance: one minus the crude probability of these deaths."""
        if self.interval != "chiang" or deaths is None or total is None:
            return None
        assert self.table is not None
        return np.where(deaths == 0, 1.0, 1 - self.table.take(block, "qx") * deaths / total)

    def _life_table_rate(self, block: Block, inside: Mask) -> tuple[Floats, Interval]:
        """Deaths over years lived in the life table: `1 / e0` over all ages (chapter 3, section 8)."""
        assert self.table is not None
        chiang = self.interval == "chiang"
        noisy = self.table.sample(block, chiang, open_interval=not chiang).noisy

        def rate(table: Table) -> Floats:
            return self.per * table.dx[:, inside].sum(axis=1) / table.Lx[:, inside].sum(axis=1)

        value = rate(noisy.table())
        if inside[-1] and np.isinf(block.n[-1]):
            se = value**2 / self.per * np.sqrt(noisy.ex_variance()[:, inside.argmax()])
        else:
            se = noise.numerical_se(rate, noisy)
        per_death = self.per / block.take(self.numbers["population"])[:, inside].sum(axis=1)
        lower, upper = (
            limits.normal(value, se, self.level, 0.0) if chiang else limits.skewed(value, se, self.level)
        )
        return value, Interval(se, lower, np.where(value == 0, limits.unseen(self.level) * per_death, upper))


def _add(made: dict[str, np.ndarray], name: str, value: Floats, interval: Interval) -> None:
    made[name] = value[:, None]
    for limit, values in zip(columns.limits_of(name), interval, strict=True):
        made[limit] = np.where(np.isnan(value), np.nan, values)[:, None]
