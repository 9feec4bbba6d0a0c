"""One standardized figure over several strata, as when the weights are by sex and age together."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from lifetab.core import Floats
from lifetab.errors import LifeTableError, listed
from lifetab.frame import Block, By, Populations, Schema, as_list, sex
from lifetab.rates.counts import Counts
from lifetab.rates.formulas import Weights
from lifetab.rates.standardize import Standardizer


def find_strata(frame: pd.DataFrame, by: By, standard: Any, reference: Any) -> list[Hashable]:
    """The frame's columns that are no keys of its own, and by which the standard varies, or the reference.

    Of the reference's only the sex counts: any other is more likely a forgotten `by=`.
    """

    def keys_of(other: Any) -> list[Hashable]:
        if not isinstance(other, pd.Series | pd.DataFrame):
            return []
        names = [name for name in other.index.names if name and other.index.unique(name).size > 1]
        if isinstance(other, pd.DataFrame):
            texts = other.select_dtypes(exclude="float").columns
            figures = {"weight", *Schema.of(other.columns).meanings}
            names += [name for name in texts if name not in figures and other[name].nunique() > 1]
        return names

    names = [*keys_of(standard), *filter(sex.is_sex_key, keys_of(reference))]
    taken = {"age", *as_list(by), *frame.index.names}
    return [name for name in dict.fromkeys(names) if name in frame.columns and name not in taken]


def over_strata(settings: Standardizer, whole: Populations, strata: list[Hashable]) -> dict[str, np.ndarray]:
    """The columns for the populations `whole`, of which those of `settings` are the strata."""
    parts = settings.gate.populations
    if others := [name for name in settings.measures if name != "cdr"]:
        raise LifeTableError(f"{listed(others)} cannot be taken over {listed(strata)}. Name that in by=.")
    keys = [key for key in parts.keys if key.name in strata]
    if any(sex.is_total(key.name, key.values[code]) for key in keys for code in np.unique(key.codes)):
        raise LifeTableError(
            f"{listed(strata)} has a total beside its parts. Drop its rows for one rate, or name it in by=."
        )
    rows = parts.collect(lambda block: _by_row(settings, block))
    if not rows:
        return {}
    owner = whole.collect(lambda block: {"id": block.ids[:, None].astype(float)})["id"].astype(int)
    sizes = np.bincount(owner[parts.first_rows])
    lacking = np.flatnonzero(sizes[owner[parts.first_rows]] < sizes.max())
    for block in parts.blocks() if lacking.size else ():
        cause = f"The figures leave out some values of {listed(strata)} that other populations have"
        settings.findings.warning(block, np.isin(block.ids, lacking), cause, "Supply their rows, or use by=.")
    return whole.collect(
        lambda block: _combined(settings, block, {k: block.take(v) for k, v in rows.items()})
    )


def _by_row(settings: Standardizer, block: Block) -> dict[str, np.ndarray]:
    """All that the figures need of each row. A stratum's totals stand on its first."""
    if (counts := settings.counts.read(block)) is None:
        return {}
    block, first = counts.block, (np.arange(len(block.age)) == 0).astype(float)
    made = {"inside": counts.inside.astype(float), "population": counts.population}
    made |= {f"rated {suffix}": deaths for suffix, deaths in counts.rated.items()}
    made |= {f"deaths {suffix}": deaths for suffix, deaths in counts.deaths.items()}
    if settings.interval == "chiang" and counts.deaths:
        made["qx"] = settings.qx(block)
    if settings.standard is not None:
        weights, total = settings.standard_weights(counts)
        made |= {"per_death": weights.per_death * total, "groups": weights.groups * 1.0}
        made["total"] = total * first
    for suffix in settings.indirect_suffixes(counts):
        assert settings.reference is not None
        rates = settings.reference.rates(block, counts.span, suffix)
        made[f"rates {suffix}"] = rates.by_row
        if rates.totals is not None:
            made |= {f"their {i} {suffix}": part[:, None] * first for i, part in enumerate(rates.totals)}
    return made


def _combined(settings: Standardizer, block: Block, rows: dict[str, Floats]) -> dict[str, np.ndarray]:
    """The figures from the rows of all strata, as if they were so many ages."""

    def named(prefix: str) -> dict[str, Floats]:
        return {name.removeprefix(prefix): rows[name] for name in rows if name.startswith(prefix)}

    inside = np.any(rows["inside"] > 0, axis=0)
    counts = Counts(block, (0, np.inf), inside, rows["population"], named("deaths "), named("rated "))
    made: dict[str, np.ndarray] = {}
    weights = settings.crude_weights(counts)
    if "per_death" in rows:
        per_death = rows["per_death"] / rows["total"].sum(axis=1, keepdims=True)
        weights = {"asr": Weights(per_death, np.any(rows["groups"] > 0, axis=0)), **weights}
        made["weight"] = per_death * counts.population
    weights = {name: own.times(settings.per) for name, own in weights.items()}
    for suffix in counts.deaths or [""]:
        spared = settings.spared(counts, suffix, rows.get("qx"))
        if f"rates {suffix}" in rows:
            theirs = [rows[name].sum(axis=1) for i in (0, 1) if (name := f"their {i} {suffix}") in rows]
            crude = theirs[0] / theirs[1] if theirs else None
            made |= settings.ratio(counts, suffix, rows[f"rates {suffix}"], crude, spared, report=False)
        made |= settings.weighted(counts, suffix, weights, spared)
    return made
