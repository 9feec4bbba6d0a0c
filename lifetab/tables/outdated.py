"""Results that were appended before the frame was edited, sliced or summed, and no longer fit it."""

from collections.abc import Iterator

import numpy as np

from lifetab.core import Basis, Floats, Mask
from lifetab.core.rounding import Range, half_unit, looks_rounded
from lifetab.frame import Block, Gate, name_of
from lifetab.tables.row_rates import NOBODY, counts_at_own_rates

_IMMATERIAL = 0.02  # a change in a standardized rate, in its standard errors
_LEAST_BINOMIAL = 0.4  # Chiang's binomial error, as a share of the Poisson one, at the highest rates


def note_outdated(gate: Gate, renewing_errors: bool = False) -> None:
    """Record the results that no longer fit the frame. `standard_errors()` is about to renew some."""
    # Medians over draws, known by the limits of their deaths, need not fit each other.
    if gate.is_summary or not gate.schema.derived or ("deaths_se" in gate.schema and not gate.is_table):
        return
    again = "The frame was changed afterwards. Make it again from the counts, with the methods that wrote it."
    renewed = ("mx_se", "ex_se") if renewing_errors and gate.rows_of(Basis.MODEL) is None else ()
    with np.errstate(all="ignore"):
        for block in gate.populations.blocks() if gate.is_table and "deaths" in gate.schema else ():
            for name, expected, slack, rows in () if block.fault else _expectations(gate, block):
                stored = gate.take(block, name)
                gap = np.where(rows & (name not in renewed), np.abs(stored - expected) - slack, 0.0)
                if (gap > 1e-9 * expected).any():
                    off = gap > half_unit(stored) + 1e-5 * expected
                    gate.findings.warning(block, off, f"{name!r} does not fit the counts", again)
    cause = "The standardized rates were made from other ages or counts than the frame now has"
    remedy = "Call standardize() again, with ages= for a range of ages."
    for block, outdated in () if renewing_errors else standardized(gate):
        gate.findings.warning(block, outdated, cause, remedy)


def standardized(gate: Gate) -> list[tuple[Block, Mask]]:
    """For each block, the populations whose standardized figures are outdated."""
    own = gate.schema.standardized
    direct = {"asr", "weight"} <= set(own) and gate.schema.exposure == "population"
    indirect = {"smr", "observed_deaths", "expected_deaths"} <= set(own)
    counts = counts_at_own_rates(gate, Basis.GIVEN, Basis.MODEL) if direct else {}
    found = []
    with np.errstate(all="ignore"):
        for block in gate.populations.blocks() if direct or indirect else ():
            outdated = np.zeros(len(block.ids), dtype=bool)
            if direct and len(block.age) > 1:  # one row may have been picked for its figures
                outdated = _direct_rates_are_off(
                    gate, block, {name: block.take(c) for name, c in counts.items()}
                )
            if indirect:
                names = "smr", "observed_deaths", "expected_deaths"
                smr, observed, expected = (Range.of(gate.take(block, name)[:, :1]) for name in names)
                outdated |= smr.misses(observed.over(expected))[:, 0]
            found.append((block, outdated))
    return found


def _direct_rates_are_off(gate: Gate, block: Block, counts: dict[str, Floats]) -> Mask:
    people = counts["population"]
    off = _asr_is_off(gate, block, "asr", counts["deaths"], people)
    by_cause = {name_of("asr", cause): counts[name_of("deaths", cause)] for cause in gate.schema.causes}
    if not any(name in gate.schema.own for name in by_cause):  # `deaths=` may have named one of these columns
        for deaths in by_cause.values() if off.any() else ():
            off &= _asr_is_off(gate, block, "asr", deaths, people)
    for name, deaths in by_cause.items():
        off |= name in gate.schema.own and _asr_is_off(gate, block, name, deaths, people)
    return off


def _expectations(gate: Gate, block: Block) -> Iterator[tuple[str, Floats, Floats, Mask]]:
    """For the columns that the counts determine: the name, the value, how far off it may be, and the rows."""
    assert gate.basis is not None
    own, basis = gate.schema.own, block.take(gate.basis)
    deaths, mx = gate.take(block, "deaths"), gate.take(block, "mx")
    counted, rounding = (basis == Basis.OBSERVED.value) & (deaths > 0), 0.6 * _is_rounded(mx, deaths)
    for cause in gate.schema.causes:
        of_cause = gate.take(block, name_of("deaths", cause))
        if (name := name_of("removed", without=cause)) in own:
            yield name, of_cause, rounding, basis >= 0
        for measure in ("mx", "yll"):
            if (name := name_of(measure, cause)) in own and measure in own:
                whole = gate.take(block, measure)
                slack = 2 * rounding * whole / deaths + half_unit(whole)
                yield name, whole * of_cause / deaths, slack, counted
    if gate.schema.exposure != "population":
        return
    relative, vague = 1 / np.sqrt(deaths), 0.02 + 0.5 / deaths
    if "mx_se" in own:  # Chiang's binomial error is smaller, by the root of `px`
        least = np.sqrt(1 - gate.take(block, "qx"))
        yield "mx_se", mx * relative * (1 + least) / 2, mx * relative * ((1 - least) / 2 + vague), counted
    if "ex_se" in own:  # in the open interval it is the same under every option, or else left out
        last = counted & np.isinf(block.n) & (gate.take(block, "ex_se") > 0)
        yield "ex_se", relative / mx, relative / mx * vague, last
    if "yll_se" in own and "yll" in own:  # at young ages it is all but that of the deaths
        lost, young = gate.take(block, "yll"), counted & (block.n * mx < 0.02)
        slack = lost * relative * (0.2 + vague) + half_unit(lost)
        yield "yll_se", lost * relative, slack, young & (block.age > 0)


def _is_rounded(mx: Floats, deaths: Floats) -> Floats:
    """1 for a population whose counts may be rounded, as its rates are no ratios of whole numbers."""
    people = np.where(mx > 0, deaths / mx, 0.0)
    return (np.abs(people - np.rint(people)) > 1e-9 * people).any(axis=1, keepdims=True).astype(float)


def _asr_is_off(gate: Gate, block: Block, name: str, counted: Floats, people: Floats) -> Mask:
    """Whether `weight` and the counts fail to give a rate and its error, whatever `per=` was."""
    weight = gate.take(block, "weight")
    asr, se = (gate.take(block, column)[:, :1] for column in (name, f"{name}_se"))
    unweighted = np.abs(weight.sum(axis=1) - 1) > 1e-6
    inexact = unweighted[:, None].copy()
    if unweighted.any():
        unweighted &= np.abs(weight.sum(axis=1) - 1) > half_unit(weight).sum(axis=1)

    per_death = np.where(weight == 0, 0.0, weight / people)
    deaths = np.where(weight == 0, 0.0, counted)
    rate = (per_death * deaths).sum(axis=1, keepdims=True)
    error = np.sqrt(np.where(people > NOBODY, per_death**2 * deaths, 0.0).sum(axis=1, keepdims=True))
    off = np.abs(se * rate - error * asr) > 1e-9 * se * rate
    if off.any():
        slack = np.where(looks_rounded(asr) | inexact, _rounding(weight, counted, people) / rate, 0.0)
        slack += half_unit(asr) / asr
        per = 10 ** np.rint(np.log10(asr / rate))
        same_rate = np.abs(asr / (per * rate) - 1) <= slack + _IMMATERIAL * error / rate
        relative, leeway = (se / asr) / (error / rate), slack + half_unit(se) / se
        same_error = (relative <= 1.02 + leeway) & (relative >= _LEAST_BINOMIAL - leeway)
        off &= ~(same_rate & (same_error | (se == 0))) & ~(np.abs(relative - 1) <= leeway)
    # Deaths at an age with nobody in it have their wider group's weight, which the row does not show.
    return unweighted | (off[:, 0] & ~((people == 0) & (counted > 0)).any(axis=1))


def _rounding(weight: Floats, deaths: Floats, people: Floats) -> Floats:
    """How far the rounding of the weights and the counts can move their weighted rate."""
    rates = np.where(people > 0, deaths / people, 0.0)
    of_counts = np.where(people > 0, (half_unit(deaths) + rates * half_unit(people)) / people, 0.0)
    return np.nansum(half_unit(weight) * rates + weight * of_counts, axis=1, keepdims=True)
