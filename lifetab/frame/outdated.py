"""Results that were appended before the frame was edited, sliced or summed, and no longer fit it."""

import numpy as np

from lifetab.core.arrays import Floats, Mask
from lifetab.core.kernel import Basis
from lifetab.core.rounding import Range, half_unit, looks_rounded
from lifetab.frame.gate import Gate
from lifetab.frame.measures import name_of
from lifetab.frame.populations import Block
from lifetab.frame.row_rates import NOBODY, counts_at_own_rates

_IMMATERIAL = 0.02  # a change in a standardized rate, in its standard errors
_LEAST_BINOMIAL = 0.4  # Chiang's binomial error, as a share of the Poisson one, at the highest rates


def note_outdated(gate: Gate, renewing_errors: bool = False) -> None:
    """Record them, for a method that reads earlier results."""
    if gate.is_summary or not gate.schema.derived:
        return
    again = "The frame was changed afterwards. Call table(), and then the method that wrote it."
    with np.errstate(all="ignore"):
        for block in gate.populations.blocks():
            for name, rows in () if block.fault or not gate.is_table else _of_a_table(gate, block):
                if not (renewing_errors and name == "ex_se"):
                    gate.findings.thin(block, rows, f"{name!r} does not fit the counts", again)
    if renewing_errors:  # which reads no standardized rate
        return
    cause = "The standardized rates were made from other ages or counts than the frame now has"
    remedy = "Call standardize() again, with ages= for a range of ages."
    for block, outdated in standardized(gate):
        gate.findings.thin(block, outdated, cause, remedy)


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
                outdated[:], people = True, block.take(counts["population"])
                for name in (
                    name for name in counts if name != "population"
                ):  # `deaths=` may have named another column
                    if outdated.any():
                        outdated &= _asr_is_off(gate, block, block.take(counts[name]), people)
            if indirect:
                smr, observed, expected = (
                    Range.of(gate.take(block, name)[:, :1])
                    for name in ("smr", "observed_deaths", "expected_deaths")
                )
                outdated |= smr.misses(observed.over(expected))[:, 0]
            found.append((block, outdated))
    return found


def _of_a_table(gate: Gate, block: Block) -> list[tuple[str, Mask]]:
    """The cause columns and errors that the counts no longer give."""
    own, found = gate.schema.own, []
    if "deaths" not in gate.schema:
        return []
    assert gate.basis is not None
    deaths, mx = gate.take(block, "deaths"), gate.take(block, "mx")
    counted = (block.take(gate.basis) == Basis.OBSERVED.value) & (deaths > 0)

    def check(name: str, expected: Floats, slack: Floats | float, rows: Mask | bool = True) -> None:
        """Whether the column is `expected`, but for its own rounding and `slack`."""
        stored = gate.take(block, name)
        if (off := (np.abs(stored - expected) > 1e-9 * expected + slack) & rows).any():
            found.append(
                (name, off & (np.abs(stored - expected) > half_unit(stored) + slack + 1e-5 * expected))
            )

    for cause in gate.schema.causes:
        removed, rate = name_of("removed", without=cause), name_of("mx", cause)
        if removed in own:
            computed = block.take(gate.basis) >= 0
            check(
                removed, gate.take(block, name_of("deaths", cause)), 0.5 * _is_rounded(mx, deaths), computed
            )
        elif rate in own:
            expected = mx * gate.take(block, name_of("deaths", cause)) / deaths
            check(rate, expected, mx / deaths * _is_rounded(mx, deaths), counted)
    if "ex_se" in own and gate.schema.exposure == "population" and np.isinf(block.n[-1]):
        # In the open interval it is `ex / sqrt(deaths)` under every option, or else left out.
        last = counted & np.isinf(block.n) & (gate.take(block, "ex_se") > 0)
        expected = 1 / (mx * np.sqrt(deaths))
        check("ex_se", expected, expected * (0.02 + 0.5 / deaths), last)
    return found


def _is_rounded(mx: Floats, deaths: Floats) -> Floats:
    """One where the counts may have been rounded, since the rate is no ratio of whole numbers."""
    people = np.where(mx > 0, deaths / mx, 0.0)
    return (np.abs(people - np.rint(people)) > 1e-9 * people).any(axis=1, keepdims=True).astype(float)


def _asr_is_off(gate: Gate, block: Block, counted: Floats, people: Floats) -> Mask:
    """Whether `weight` and the counts fail to give `asr` and its error, whatever `per=` was."""
    weight = gate.take(block, "weight")
    asr, se = (gate.take(block, name)[:, :1] for name in ("asr", "asr_se"))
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
