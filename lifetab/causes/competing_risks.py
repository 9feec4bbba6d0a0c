"""The columns of the multiple decrement table, and the covariances between causes."""

import numpy as np
import pandas as pd

from lifetab.causes.deaths import CauseDeaths, Groups, whole_sample
from lifetab.causes.formulas import decrements
from lifetab.causes.formulas.errors import covariance
from lifetab.errors import LifeTableError, listed, shown
from lifetab.frame import Block, Key, TableGate, name_of
from lifetab.frame.keys import as_index

_BY_CAUSE = ("mx", "qx", "dx", "risk", "qx_only", "lx_only", "ex_only")


def competing_risks(stored: TableGate, causes: list[str], without: Groups) -> dict[str, np.ndarray]:
    """Crude, net and partial crude probabilities, and what follows from them."""

    def compute(block: Block) -> dict[str, np.ndarray]:
        sample, deaths = whole_sample(stored, block, "competing_risks()"), CauseDeaths(stored, block)
        made: dict[str, np.ndarray] = {}
        for cause in causes:
            share = decrements.share_of(sample, deaths.of(cause))
            crude, net = share * sample.qx, decrements.net_qx(sample.qx, share)
            dx = np.where(sample.lx == 0, 0.0, sample.lx * crude)
            risk, alone = decrements.lifetime_risk(sample, share), decrements.survivors(sample, net)
            expectancy = decrements.alone(sample, deaths.of(cause)).table.ex
            values = share * sample.mx, crude, dx, risk, net, alone, expectancy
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


def covariances(stored: TableGate, causes: list[str], chiang: bool) -> pd.DataFrame:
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
