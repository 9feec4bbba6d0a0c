"""The columns of competing risks and of elimination."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from lifetab.causes.deaths import CauseDeaths, Groups, note_thin_elimination, require_new_label
from lifetab.causes.formulas import decrements
from lifetab.causes.formulas.errors import covariance
from lifetab.core.arrays import Floats
from lifetab.core.sample import Sample
from lifetab.errors import LifeTableError, is_number, listed, shown
from lifetab.frame.ages import Ages
from lifetab.frame.keys import Key, as_index, as_list
from lifetab.frame.measures import CROSSON, name_of
from lifetab.frame.populations import Block
from lifetab.frame.schema import Schema
from lifetab.frame.table_gate import Stored, require_last_rows

_BY_CAUSE = ("mx", "qx", "dx", "risk", "qx_only", "lx_only")


def competing_risks(stored: Stored, causes: list[str], without: Groups) -> dict[str, np.ndarray]:
    """Crude, net and partial crude probabilities, and what follows from them."""

    def compute(block: Block) -> dict[str, np.ndarray]:
        sample, deaths = _whole_sample(stored, block, "competing_risks()"), CauseDeaths(stored, block)
        made: dict[str, np.ndarray] = {}
        for cause in causes:
            share = decrements.share_of(sample, deaths.of(cause))
            crude, net = share * sample.qx, decrements.net_qx(sample.qx, share)
            dx = np.where(sample.lx == 0, 0.0, sample.lx * crude)
            values = (
                share * sample.mx,
                crude,
                dx,
                decrements.lifetime_risk(sample, share),
                net,
                decrements.survivors(sample, net),
            )
            made |= {name_of(name, cause): value for name, value in zip(_BY_CAUSE, values, strict=True)}
        for label, members in without.items():
            removed = deaths.together(members)
            rest = decrements.net_qx(sample.qx, 1 - decrements.share_of(sample, removed))
            for cause in causes:
                if cause not in members:
                    deaths.together([cause, *members])
                    share = decrements.share_of(sample, deaths.of(cause), sample.deaths - removed)
                    made[name_of("qx", cause, label)] = share * rest  # appendix III, equation 2.32
            if members != [label]:
                made[name_of("removed", without=label)] = removed
        return made

    for label, members in without.items():
        if set(causes) <= set(members):
            raise LifeTableError(
                f"without={shown(label)} leaves none of the causes {listed(causes)}. Name others."
            )
    return stored.populations.collect(compute, threaded=True)


def eliminate(stored: Stored, groups: Groups, share: Any, components: Any) -> dict[str, np.ndarray]:
    """The tables without each group of causes, and a record of what was taken out."""
    prefix = _share_prefix(stored.frame, share)
    for label in groups if prefix else ():
        require_new_label(stored.frame.columns, prefix + label)
    splits = _split_ages(components)

    def compute(block: Block) -> dict[str, np.ndarray]:
        sample, deaths = _whole_sample(stored, block, "eliminate()"), CauseDeaths(stored, block)
        part = np.full(1, float(share)) if is_number(share) else _share_by_age(stored, block, share)
        made: dict[str, np.ndarray] = {}
        for name, members in groups.items():
            label, removed = prefix + name, deaths.together(members)
            removed = removed * part if prefix else removed
            result = decrements.eliminate(sample, removed, part)
            note_thin_elimination(stored.findings, block, sample, result, label)
            table = result.table
            found = {"mx": table.mx, "qx": table.qx, "lx": table.lx, "ex": table.ex}
            found |= {"gain": np.maximum(table.ex - sample.ex, 0.0), "removed": removed}
            if prefix:
                found["share"] = part
            if components is not False:
                split = np.broadcast_to(_split_for_rows(stored, block, splits), block.shape)
                parts = decrements.crosson(block.age, split, stored.table(block), table)
                found |= {**dict(zip(CROSSON, parts, strict=True)), "crosson_age": split}
            made |= {name_of(measure, without=label): values for measure, values in found.items()}
        return made

    return stored.populations.collect(compute, threaded=True)


def outdated(frame: pd.DataFrame, made: dict[str, np.ndarray], eliminating: bool) -> set[str]:
    """The columns that `made` outdates: those of a label that now means other deaths, and old components."""
    stale: set[str] = set()
    schema = Schema.of(frame.columns)
    for label in schema.labels:
        if (name := name_of("removed", without=label)) in made:
            same = np.allclose(
                frame[name].to_numpy(dtype=float), made[name], rtol=1e-12, atol=0, equal_nan=True
            )
            components = (
                {name_of(part, without=label) for part in (*CROSSON, "crosson_age")} if eliminating else ()
            )
            stale |= {column for column in schema.of_label(label) if not same or column in components}
    return stale


def covariances(stored: Stored, causes: list[str], chiang: bool) -> pd.DataFrame:
    """A matrix of the crude probabilities' covariances for each population and age."""

    def compute(block: Block) -> dict[str, np.ndarray]:
        sample, deaths = stored.sample(block, chiang), CauseDeaths(stored, block)
        deaths.together(causes)
        shares = [decrements.share_of(sample, deaths.of(cause)) for cause in causes]
        pairs = np.ndindex(len(causes), len(causes))
        found = {f"{i} {j}": covariance(sample, shares[i], shares[j], i == j) for i, j in pairs}
        return {name: np.where(sample.modelled, np.nan, values) for name, values in found.items()}

    populations = stored.populations
    if "cause" in populations.names:
        raise LifeTableError(
            "The result has an index level 'cause', and so has the frame. Rename the frame's."
        )
    rows = populations.sorted_rows
    values = np.column_stack(list(populations.collect(compute).values()))[rows].reshape(-1, len(causes))
    cause = Key("cause", np.tile(np.arange(len(causes)), len(rows)), pd.Index(causes))
    index = as_index([*populations.index_keys(np.repeat(rows, len(causes))), cause])
    return pd.DataFrame(values, index=index, columns=causes)


def _whole_sample(stored: Stored, block: Block, method: str) -> Sample:
    sample = stored.sample(block)
    stored.require_first_rows(block, sample.lx, method)
    require_last_rows(stored.findings, block, sample.qx, sample.ex, method)
    cause = "The cause columns are NaN from where a positive rate has no deaths to share out,"
    unshared = (
        ~(sample.count > 0)
        & (sample.mx > 0)
        & ~(sample.borrowing & (sample.deaths > 0).any(axis=1, keepdims=True))
    )
    stored.findings.thin(block, unshared, cause, "Supply 'deaths' at every age, or combine populations.")
    return sample


def _share_prefix(frame: pd.DataFrame, share: Any) -> str:
    if is_number(share) and 0 <= share <= 1:
        return "" if share == 1 else f"{100 * share:.10g}pct_"
    if isinstance(share, str) and share in frame.columns:
        return f"{share}_"
    raise LifeTableError(
        "share= is a number from 0 to 1, or the name of a column that holds one for each age."
    )


def _share_by_age(stored: Stored, block: Block, name: Hashable) -> Floats:
    part = stored.take(block, str(name))
    cause = f"The share {shown(name)} is not a number from 0 to 1"
    stored.findings.broken(block, ~((part >= 0) & (part <= 1)), cause, "Use 0 to remove nothing.", part)
    return part


def _split_ages(components: Any) -> Floats | None:
    if isinstance(components, bool):
        return None
    ages = Ages.parse(as_list(components)).start
    if not ages.size or np.isnan(ages).any():
        raise LifeTableError("components= is True, or the ages at which to split the gain, such as [25, 65].")
    return np.unique(ages)


def _split_for_rows(stored: Stored, block: Block, splits: Floats | None) -> Floats:
    """For each age the next age to split at, or infinity."""
    splits = block.age if splits is None else splits
    for age in np.setdiff1d(splits[splits > block.age[0]], block.age):
        cause = f"components= has the age {shown(age)}, at which no interval starts"
        stored.findings.broken(block, np.ones(len(block.ids), dtype=bool), cause, "Use the table's ages.")
    return np.append(splits, np.inf)[np.searchsorted(splits, block.age, side="right")]
