"""Set each population's estimates against its reference's."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from lifetab.contrasts import totals
from lifetab.contrasts.formulas import differences
from lifetab.contrasts.formulas.differences import Contrast, Estimate
from lifetab.contrasts.rate_bases import RateBases
from lifetab.core import Floats, Interval, Mask
from lifetab.core.rounding import half_unit
from lifetab.errors import shown
from lifetab.frame import Block, Gate, Pairs, TableGate, with_interval
from lifetab.frame.measures import Measure, Of
from lifetab.frame.pairs import PART
from lifetab.frame.schema import Meaning
from lifetab.intervals.columns import intervals
from lifetab.tables.outdated import note_outdated

_ANY = Measure("", "", Of.AGE)  # for a column of the user's
_COARSE = 0.02  # a rounding of more than this share of an error is worth undoing


def _can_make_errors(gate: Gate) -> bool:
    """Whether the frame is a life table by age with the deaths from which its errors follow."""
    return gate.is_table and not gate.is_summary and "deaths" in gate.schema


def needs_errors(gate: Gate, names: Sequence[str]) -> list[str]:
    """The columns among `names` whose standard errors are absent or incomplete."""
    lacking = [name for name in names if not {f"{name}_se", f"{name}_upper"} <= set(gate.frame.columns)]
    if not _can_make_errors(gate):
        return lacking

    def is_incomplete(name: str, meaning: Meaning) -> bool:
        values = gate.numbers(name)
        if meaning.measure.is_rate and (values == 0).any():
            return True  # a rate of zero is compared by its upper limit, which must be at this level
        return bool((np.isnan(gate.numbers(f"{name}_se")) & ~np.isnan(values)).any())  # as after a join

    estimates = gate.schema.estimates(names)
    with_errors = [name for name in names if name in estimates and name not in lacking]
    incomplete = [name for name in with_errors if is_incomplete(name, estimates[name])]
    return [name for name in names if name in lacking or name in incomplete]


def compare(
    gate: Gate, pairs: Pairs, names: Sequence[str], lacking: Sequence[str], level: float
) -> pd.DataFrame:
    """Differences, ratios and tests for `names`. The errors of those `lacking` come from the table."""
    populations, lookup, findings = pairs.populations, pairs.lookup, gate.findings
    note_outdated(gate)
    numbers = _with_errors(gate, names, lacking, level)
    bases = RateBases(gate, lookup)
    first = populations.collect(lambda block: {"first": block.age[:1]})["first"]

    def compute(block: Block) -> dict[str, np.ndarray]:
        result = {}
        if gate.has_faulty_ages(block):
            findings.broken_ages(block, np.any(~np.isnan(block.take(numbers[names[0]])), axis=1))
        for name in names:
            meaning = gate.schema.meanings.get(name)
            measure = meaning.measure if meaning and meaning.is_plain else _ANY
            parts = [numbers[part] for part in (name, f"{name}_se", f"{name}_upper")]
            own = Estimate(*(block.take(part) for part in parts))
            other = Estimate(*(lookup.take(part, block) for part in parts))
            unlike = lookup.rows(block) < 0
            if measure.of == Of.POPULATION:
                rows = populations.first_rows[lookup.partner[block.ids], None]
                own = Estimate(*(part[:, :1] for part in own))
                other, unlike = Estimate(*(part[rows] for part in parts)), np.zeros_like(unlike)
            if measure.of == Of.INTERVAL:
                unlike |= lookup.take(lookup.widths, block) != block.n
            if measure.from_radix:
                _require_same_start(gate, pairs, block, first, name)
            cause = "The comparison is NaN where the reference has no such age interval"
            findings.warning(block, unlike, cause, "Give both the same ages with regroup() or open_age=.")
            if meaning and name in gate.schema.standardized and not gate.is_summary:
                differs = bases.differ(block, name, meaning)
                cause = f"The comparison is NaN because the two {shown(name)} differ in their"
                cause += " standard, ages or per="
                findings.warning(block, differs, cause, "Standardize all the populations in one call.")
                unlike |= differs[:, None]
            unlike |= _rounded_away(gate, block, name, own, other)
            found = differences.between(own, other, level, measure.is_rate)
            if pairs.roles[block.ids].any():
                found = _with_a_total(gate, pairs, block, name, meaning, (own, other), found, level)
            for part, values in _columns(own, other, found, measure).items():
                result[f"{name}_{part}"] = np.where(unlike, np.nan, values)
        return result

    return pairs.frame(populations.collect(compute))


def _with_errors(
    gate: Gate, names: Sequence[str], lacking: Sequence[str], level: float
) -> Mapping[str, Floats]:
    """Each column with its `_se` and `_upper`. Errors that were saved with few digits get them back."""
    numbers: dict[str, Floats] = {name: gate.numbers(name) for name in names}
    if lacking:
        assert isinstance(gate, TableGate)
        numbers |= intervals(gate, lacking, level)
    for name in names:
        if name not in lacking:
            numbers[f"{name}_upper"] = gate.numbers(f"{name}_upper")
        if (se := f"{name}_se") in gate.schema:
            stored = _unrounded(gate, name, level) if _can_make_errors(gate) else gate.numbers(se)
            numbers[se] = np.where(np.isnan(stored), numbers.get(se, stored), stored)
    return numbers


def _unrounded(gate: Gate, name: str, level: float) -> Floats:
    """A stored standard error, or the default one where that rounds to it."""
    stored = gate.numbers(f"{name}_se")
    if name not in gate.schema.estimates([name]) or (stored != np.round(stored, 8)).any():
        return stored
    margin = gate.populations.collect(lambda block: {"margin": half_unit(block.take(stored))})["margin"]
    if not (margin > _COARSE * stored).any():
        return stored
    fresh = intervals(TableGate.of(gate, "compare").unreported(), [name], level)[f"{name}_se"]
    return np.where(np.abs(fresh - stored) <= margin, fresh, stored)


def _rounded_away(gate: Gate, block: Block, name: str, own: Estimate, other: Estimate) -> Mask:
    """Record, and return, where two figures differ and both their errors were rounded to nothing."""
    gone = (own.se == 0) & (other.se == 0) & (own.value != other.value) & ~np.isnan(own.value + other.value)
    if gone.any():
        gone &= (own.value == np.round(own.value, 6)) & (own.upper == np.round(own.upper, 6))
        cause = f"The comparison is NaN where {shown(name + '_se')} was rounded to zero"
        gate.findings.warning(block, gone.any(axis=1), cause, "Compare before rounding.")
    return gone


def _columns(own: Estimate, other: Estimate, found: Contrast, measure: Measure) -> dict[str, Floats]:
    (se, lower, upper), most = found.difference, measure.span[1] - measure.span[0]
    interval = Interval(se, np.maximum(lower, -most), np.minimum(upper, most))
    result = with_interval("diff", own.value - other.value, interval)
    if found.ratio is not None:
        result |= with_interval("ratio", own.value / other.value, found.ratio)
    return result | {"z": found.z, "p": found.p}


def _with_a_total(
    gate: Gate,
    pairs: Pairs,
    block: Block,
    name: str,
    meaning: Meaning | None,
    estimates: tuple[Estimate, Estimate],
    apart: Contrast,
    level: float,
) -> Contrast:
    """The contrast with the shared deaths allowed for, where one of the two includes the other."""
    (own, other), role = estimates, pairs.roles[block.ids, None]
    correlation = totals.correlation(gate, pairs.lookup, block, meaning, own, other)
    known = np.zeros_like(role, dtype=bool)
    if correlation is not None:
        known = (role != 0) & (pairs.lookup.has_the_same_ages(block)[:, None] | gate.is_summary)
        known &= ~(np.isnan(correlation) & ~np.isnan(own.se + other.se)).any(axis=1, keepdims=True)
    cause = f"The errors for {shown(name)} are too large, because one population includes the other"
    remedy = "Compare a part with the rest, and leave the total out."
    gate.findings.warning(block, ((role != 0) & ~known)[:, 0], cause, remedy)
    if correlation is None or meaning is None:
        return apart

    is_part, is_rate = role == PART, meaning.measure.is_rate
    part, whole = (Estimate(*map(np.where, [is_part] * 3, *pair)) for pair in (estimates, estimates[::-1]))
    # Without deaths in the part, the upper limits show what one would add to it and to the whole.
    per_death = [differences.worth_of_a_death(estimate, level) for estimate in (whole, part)]
    weight = np.where(
        part.se > 0, correlation * whole.se / part.se, per_death[0] / per_death[1] if is_rate else 0.0
    )
    weight = np.clip(np.nan_to_num(weight), 0, 1)
    found = differences.within(part, whole, weight, level, is_rate)
    found = _chosen(is_part, found, differences.reversed_contrast(found, own.value / other.value))
    if is_rate:  # rates that were pooled over different ages may leave the rest less than nothing
        known = known & ~(weight * part.value > whole.value * (1 + 1e-9))
    return _chosen(known, found, apart)


def _chosen(where: Mask, first: Contrast, second: Contrast) -> Contrast:
    def interval(one: Interval, other: Interval) -> Interval:
        return Interval(*(np.where(where, *parts) for parts in zip(one, other, strict=True)))

    ratio = first.ratio and second.ratio and interval(first.ratio, second.ratio)
    z, p = np.where(where, first.z, second.z), np.where(where, first.p, second.p)
    return Contrast(interval(first.difference, second.difference), ratio, z, p)


def _require_same_start(gate: Gate, pairs: Pairs, block: Block, first_age: Floats, name: str) -> None:
    lookup, lx = pairs.lookup, gate.numbers("lx")
    own, other = block.take(lx)[:, 0], lookup.take(lx, block)[:, 0]
    differs = (lookup.take(first_age, block)[:, 0] != block.age[0]) | (np.abs(own - other) > 0)
    cause = f"{shown(name)} counts from another age or radix than the reference's"
    gate.findings.broken(
        block, differs, cause, "Build both tables from the same first age, with the same radix=."
    )
