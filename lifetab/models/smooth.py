"""Smooth small areas' rates toward a standard's shape and each other."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from lifetab import progress
from lifetab.core import Basis, Floats, Mask
from lifetab.core.ax.infant import DEFAULT_A0
from lifetab.core.ax.rules import Assumptions
from lifetab.errors import LifeTableError
from lifetab.frame import Block, Findings, Gate, Populations, Schema, name_of
from lifetab.frame.ages import edges_of
from lifetab.frame.draws import Draws, has_draws
from lifetab.frame.partition import require_whole
from lifetab.frame.sex import male_share
from lifetab.models.assemble import Modelled
from lifetab.models.formulas import drawing, topals
from lifetab.models.formulas.joint import JointSources, of_log_rates
from lifetab.models.modelled import modelled_frame, note_impossible_lives
from lifetab.rates.pooled import Pool
from lifetab.rates.standards import Reference
from lifetab.tables.formulas import construct

_LEARN_FROM = 5000  # populations, evenly spaced through the frame; more would change little


# For a block: the standard's rates and, if it is the frame's own, the deaths that each is worth.
_Standard = Callable[[Block], tuple[Floats, Floats | None]]


def smooth(
    gate: Gate, standard: Any, free_level: bool, radix: float, level: float, draws: Draws | None
) -> pd.DataFrame:
    """Life tables whose rates are the standard's times a spline, drawn toward the other areas'."""
    require_whole("smooth()", "Smooth in pandas, a region at a time.")
    findings, populations = gate.findings, gate.populations
    if gate.schema.exposure != "population":
        raise LifeTableError("smooth() needs counts: 'deaths' and 'population'.")
    if (modelled := gate.rows_of(Basis.MODEL)) is not None:
        _refuse_modelled(populations, modelled)
    if has_draws(populations):
        findings.note(
            "smooth() takes each draw for another area, so limits from these draws would be wrong. "
            "Smooth the counts themselves, with draws=1000."
        )
    male = male_share(populations, None)
    rates_for = _pooled_standard(gate) if standard is None else _given_standard(gate, standard)

    @cache
    def usual_shares(ages: bytes) -> Floats:
        """The causes' shares in all the populations that have these ages."""
        alike = [block for block in populations.blocks() if block.age.tobytes() + block.n.tobytes() == ages]
        names = ["deaths", *(name_of("deaths", cause) for cause in gate.schema.causes)]
        counts = np.sum(
            [[np.nansum(gate.take(block, name), axis=0) for name in names] for block in alike], axis=0
        )
        return np.clip((counts[1:] + drawing.shares_beside(counts[0], counts[1:])) / (counts[0] + 1), 0, 1)

    def smoothed() -> Iterator[Modelled]:
        blocks = [block for block in populations.blocks() if not findings.broken_ages(block).any()]
        read = [_read(gate, block, rates_for(block)[0]) for block in blocks]
        findings.raise_if_broken()
        step = max(1, len(populations) // _LEARN_FROM)
        samples = [data.of(np.flatnonzero(sound)[::step]) for data, _, sound in read if sound.any()]
        if not any(data.deaths.any() for data in samples):
            raise LifeTableError(
                "There are no deaths to smooth. Combine populations, or use more years of data."
            )
        prior = topals.learn(samples, free_level)
        sized = (((block, *parts), len(block.ids)) for block, parts in zip(blocks, read, strict=True))
        for block, data, rates, sound in progress.shown_over(sized, len(populations), "Smoothing"):
            (theta, root), terms = topals.estimate(data, prior), prior.terms(data).T
            mx = np.asfortranarray(np.where(sound[:, None], rates * np.exp(theta @ terms), np.nan))
            assume = Assumptions(block.age, block.n, "auto", DEFAULT_A0, male[block.ids])
            basis = np.full(block.shape, Basis.MODEL.value, dtype=np.int8)
            table = construct.from_counts(assume, mx, np.ones_like(mx), radix, np.full(len(mx), np.nan)).table
            unit = of_log_rates(block.age, block.n, table, 1.0, together=True)
            joint, sources = JointSources(np.einsum("pki,kx->xip", root, terms), unit), []
            if (evidence := rates_for(block)[1]) is not None:  # the standard's own errors, age by age
                sources.append(of_log_rates(block.age, block.n, table, 1 / np.sqrt(evidence), together=False))
            made = Modelled(block, block.age, block.n, table, basis, sources, on_logs=True, joint=joint)
            if draws and gate.schema.causes:
                made = made._replace(usual_shares=usual_shares(block.age.tobytes() + block.n.tobytes()))
            note_impossible_lives(gate, made)
            yield made

    return modelled_frame(gate, smoothed(), level, draws)


def _refuse_modelled(populations: Populations, modelled: Mask) -> None:
    """Raise even when coercing: what is learnt from the frame would rest on these rows too."""
    findings = Findings(populations)
    cause = "The counts of a modelled row may be shared out, and are no observations to smooth,"
    for block in populations.blocks():
        findings.broken(block, block.take(modelled), cause, "Use the counts that the table was made from.")
    findings.raise_if_broken()


def _pooled_standard(gate: Gate) -> _Standard:
    """All the frame's populations together, in each one's own age groups."""
    if len(gate.populations) == 1:
        raise LifeTableError(
            "One population cannot be its own standard. Pass a larger one's rates, counts or table."
        )
    pool = Pool(gate)

    @cache
    def steadied(age: tuple[float, ...], n: tuple[float, ...]) -> tuple[Floats, Floats | None]:
        groups = np.array(age), np.array(n)
        return topals.steadied_rates(*groups, *pool.in_groups(*groups))

    return lambda block: steadied(tuple(block.age), tuple(block.n))


def _given_standard(gate: Gate, standard: Any) -> _Standard:
    if isinstance(standard, pd.DataFrame) and Schema.of(standard.columns).is_finished:
        standard = standard.drop(columns="population", errors="ignore")  # a table's rates outrank its counts
    reference = Reference(gate, standard)

    def rates(block: Block) -> tuple[Floats, None]:
        edges = edges_of(block.age, block.n)
        return reference.rates(block, (edges[0], edges[-1]), "").by_row, None

    return rates


def _read(gate: Gate, block: Block, rates: Floats) -> tuple[topals.Data, Floats, np.ndarray]:
    """The block's data, the standard's rates for it, and which populations can be smoothed."""
    findings, deaths, people = gate.findings, gate.take(block, "deaths"), gate.take(block, "population")
    if not (rates > 0).all():
        age = block.age[np.nonzero(~(rates > 0))[-1][0]]
        raise LifeTableError(
            f"The standard has no positive rate at age {age:g}. Use a larger or a smoothed one."
        )
    bad = findings.impossible_deaths(block, deaths, "population", people)
    empty = ~people.any(axis=1)
    findings.warning(
        block, empty & ~bad, "The table is NaN because there is nobody", "Leave the population out."
    )
    usable = ~bad[:, None] & (people > 0)
    deaths, expected = np.where(usable, deaths, 0.0), np.where(usable, people * rates, 0.0)
    data = topals.Data(topals.design(block.age, block.n), deaths, expected)
    return data, rates, ~bad & ~empty
