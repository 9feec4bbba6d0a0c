"""Smooth small areas' rates toward a standard's shape and each other."""

from typing import Any

import numpy as np
import pandas as pd

from lifetab import progress
from lifetab.core import build
from lifetab.core.arrays import Floats, Mask
from lifetab.core.ax import Assumptions
from lifetab.core.kernel import Basis
from lifetab.core.noise import Source
from lifetab.core.sampling import Sample
from lifetab.errors import LifeTableError
from lifetab.frame import inputs, matching
from lifetab.frame.assumptions import DEFAULT_A0
from lifetab.frame.findings import Findings
from lifetab.frame.modelled import Modelled, as_piece, as_table, read_counts
from lifetab.frame.partition import require_whole
from lifetab.frame.populations import Block, Populations
from lifetab.frame.sex import male_share
from lifetab.frame.standards import Reference, pooled_counts
from lifetab.frame.stored import modelled_rows
from lifetab.models import topals

_LEARN_FROM = 5000  # populations, evenly spaced through the frame; more would change little


def smooth(findings: Findings, standard: Any, free_level: bool, radix: float, level: float) -> pd.DataFrame:
    """The smoothed tables."""
    require_whole("smooth()", "Smooth in pandas, a region at a time.")
    populations = findings.populations
    if inputs.exposure(populations.frame) != "population":
        raise LifeTableError("smooth() needs counts: 'deaths' and 'population'.")
    if (modelled := modelled_rows(populations.frame)) is not None:
        _refuse_modelled(populations, modelled)
    counts, male = read_counts(findings), male_share(populations, None)
    own_standard = None if standard is not None else _pooled_standard(populations)
    if isinstance(standard, pd.DataFrame) and inputs.is_finished(standard):
        standard = standard.drop(
            columns=["deaths", "population"], errors="ignore"
        )  # its rates may be a model's
    reference = Reference(populations, standard if own_standard is None else own_standard[["n", "mx"]])

    with np.errstate(all="ignore"):
        blocks = [block for block in populations.blocks() if not findings.broken_ages(block).any()]
        read = [_read(findings, block, counts, reference) for block in blocks]
        findings.raise_if_broken()
        step = max(1, len(populations) // _LEARN_FROM)
        samples = [data.of(np.flatnonzero(sound)[::step]) for data, _, sound in read if sound.any()]
        if not any(data.deaths.any() for data in samples):
            raise LifeTableError(
                "There are no deaths to smooth. Combine populations, or use more years of data."
            )
        prior, pieces = topals.learn(samples, free_level), []
        sized = (((block, *parts), len(block.ids)) for block, parts in zip(blocks, read, strict=True))
        for block, data, rates, sound in progress.shown_over(sized, len(populations), "Smoothing"):
            theta, root = topals.estimate(data, prior)
            mx = np.where(sound[:, None], rates * np.exp(theta @ prior.terms(data).T), np.nan)
            assume = Assumptions(block.age, block.n, "auto", DEFAULT_A0, male[block.ids])
            basis = np.full(block.shape, Basis.MODEL.value, dtype=np.int8)
            none = np.full(len(mx), np.nan)
            table = build.from_counts(assume, np.asfortranarray(mx), np.ones_like(mx), radix, none).table
            slopes = Sample(block.n, table.mx, table.ax, table.qx, table.lx, table.ex, basis, data.deaths)
            sources = [
                _source(slopes, root[:, :, i] @ prior.terms(data).T, True) for i in range(root.shape[2])
            ]
            if own_standard is not None:  # its own errors at each age, which no spline takes up
                evidence = own_standard["evidence"].to_numpy()[
                    np.searchsorted(own_standard.index, block.age, "right") - 1
                ]
                sources.append(_source(slopes, 1 / np.sqrt(evidence), False))
            pieces.append(
                as_piece(findings, Modelled(block, block.age, block.n, table, basis, sources), level, counts)
            )
    return as_table(findings, pieces)


def _refuse_modelled(populations: Populations, modelled: Mask) -> None:
    """Raise even when coercing: what is learnt from the frame would rest on these rows too."""
    findings = Findings(populations)
    cause = "The counts of a modelled row may be shared out, and are no observations to smooth,"
    for block in populations.blocks():
        findings.broken(block, block.take(modelled), cause, "Use the counts that the table was made from.")
    findings.raise_if_broken()


def _pooled_standard(populations: Populations) -> pd.DataFrame:
    if len(populations) == 1:
        raise LifeTableError(
            "One population cannot be its own standard. Pass a larger one's rates, counts or table."
        )
    pooled = pooled_counts(populations)
    arrays = (pooled[name].to_numpy() for name in ("n", "deaths", "population"))
    with np.errstate(all="ignore"):
        pooled["mx"], pooled["evidence"] = topals.steadied(pooled.index.to_numpy(), *arrays)
    return pooled


def _read(
    findings: Findings, block: Block, counts: dict[str, Floats], reference: Reference
) -> tuple[topals.Data, Floats, np.ndarray]:
    """The block's data, the standard's rates for it, and which populations can be smoothed."""
    deaths, people = block.take(counts["deaths"]), block.take(counts["population"])
    edges = matching.edges_of(block.age, block.n)
    rates = reference.rates(block, (edges[0], edges[-1]), "").by_row
    if not (rates > 0).all():
        age = block.age[np.nonzero(~(rates > 0))[1][0]]
        raise LifeTableError(
            f"The standard has no positive rate at age {age:g}. Use a larger or a smoothed one."
        )
    bad = findings.impossible_counts(block, "deaths", deaths) | findings.impossible_counts(
        block, "population", people
    )
    bad |= findings.deaths_without_population(block, deaths, people)
    empty = ~people.any(axis=1)
    findings.thin(
        block, empty & ~bad, "The table is NaN because there is nobody", "Leave the population out."
    )
    usable = ~bad[:, None] & (people > 0)
    data = topals.Data(
        topals.design(block.age, block.n),
        np.where(usable, deaths, 0.0),
        np.where(usable, people * rates, 0.0),
    )
    return data, rates, ~bad & ~empty


def _source(slopes: Sample, change: Floats, together: bool) -> Source:
    """The effects of a `change` in the log rates: at all ages together, or at each by itself."""
    mx = slopes.mx * change
    return Source(mx, slopes.qx_slope * mx, slopes.ax_slope * mx, np.full(mx.shape, together))
