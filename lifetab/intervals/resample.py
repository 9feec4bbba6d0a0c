"""Counts drawn again, as they might have fallen by chance."""

from typing import Any

import numpy as np
import pandas as pd

from lifetab.core import Basis, Floats
from lifetab.errors import LifeTableError
from lifetab.frame import Gate, Key, measures, name_of, write
from lifetab.frame.draws import DRAW, Draws
from lifetab.frame.keys import as_index, read_key


def resample(gate: Gate, draws: Draws) -> pd.DataFrame:
    """The frame once for each draw, with new deaths and without the figures that rested on the old ones."""
    populations, findings, schema = gate.populations, gate.findings, gate.schema
    exposure = _exposure(gate)
    draws.require_room(len(gate.frame))
    names = ["deaths", *(name_of("deaths", cause) for cause in schema.causes)]
    size, modelled = len(gate.frame) * draws.count, gate.rows_of(Basis.MODEL)
    made, rows, draw = np.empty((len(names), size)), np.empty(size, np.intp), np.empty(size, np.int32)
    for block in populations.blocks():
        deaths, people, *causes = (gate.take(block, name) for name in ("deaths", exposure, *names[1:]))
        findings.broken_ages(block)
        findings.impossible_deaths(block, deaths, exposure, people)
        for name, values in zip(names[1:], causes, strict=True):
            findings.impossible_causes(block, name, values, deaths, missing_ok=True)
        if modelled is not None:
            cause = "The counts of a modelled row may be shared out, and are no observations to draw again,"
            findings.broken(
                block, block.take(modelled), cause, "Pass draws= to the method that made the table."
            )
        findings.raise_if_broken()
        counts = np.stack([deaths, *causes], axis=1)
        for i, stream in enumerate(draws.streams(block.ids, np.hstack([deaths, people]))):
            first, end = populations.bounds[block.ids[i] : block.ids[i] + 2]
            own = slice(first * draws.count, end * draws.count)
            trials = people[i] if exposure == "at_risk" else None
            made[:, own] = _drawn(stream, counts[i], trials, draws.count).reshape(len(names), -1)
            rows[own] = np.tile(populations.rows(np.arange(first, end)), draws.count)
            draw[own] = np.repeat(np.arange(draws.count), end - first)
    findings.report()

    outdated = {*schema.own, *measures.TABLE} - {"n", *(() if gate.is_table else ["ax"])}
    kept = [name for name in populations.other_columns if name not in outdated]
    result: dict[Any, Any] = dict(zip(names, made, strict=True))
    result = {
        name: result[name] if name in result else write.carried(gate.frame[name], rows) for name in kept
    }
    *keys, age = populations.index_keys(rows)
    if "age" in (*gate.frame.index.names, *gate.frame.columns):  # labels may say what the starts do not
        age = read_key(gate.frame, "age").at(rows)
    return write.new_frame(result, as_index([*keys, Key(DRAW, draw, pd.RangeIndex(draws.count)), age]))


def _exposure(gate: Gate) -> str:
    if gate.schema.exposure is None:
        raise LifeTableError("resample() needs counts: 'deaths' with 'population' or 'at_risk'.")
    if "entered" in gate.schema.own:
        raise LifeTableError(
            "This table is from follow_up(). Draw the people again, with DataFrame.sample()."
        )
    if gate.has_sums_over_ages:
        raise LifeTableError(
            "This is a summary, whose counts are sums over ages. Resample the counts by age."
        )
    return gate.schema.exposure


def _drawn(stream: np.random.Generator, counts: Floats, trials: Floats | None, draws: int) -> Floats:
    """One population's deaths and then its causes', by draw and age.

    Deaths are Poisson, or binomial among `trials`, and are then dealt out to the causes. Causes that overlap
    are each dealt by themselves, since the counts do not say which deaths they share.
    """
    deaths, size = counts[0], (draws, counts.shape[1])
    if trials is None:
        total = stream.poisson(deaths, size)
    else:
        total = stream.binomial(trials.astype(np.int64), deaths / np.where(trials > 0, trials, 1.0), size)
    shares = np.minimum(np.nan_to_num(counts[1:]) / np.where(deaths > 0, deaths, 1.0), 1.0)
    if (shares.sum(axis=0) > 1 + 1e-9).any():
        causes = stream.binomial(total, shares[:, None, :])
    else:
        chances = np.vstack([shares * (1 - 2e-9), np.zeros_like(deaths)]).T  # the last takes the rest
        causes = np.moveaxis(stream.multinomial(total, chances), -1, 0)[:-1]
    return np.concatenate([total[None], causes]) + 0 * counts[:, None, :]
