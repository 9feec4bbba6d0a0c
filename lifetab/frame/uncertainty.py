"""Standard errors and limits for a finished table's columns."""

from collections.abc import Sequence

import numpy as np

from lifetab.core.intervals import INTERVALS
from lifetab.core.sampling import Sample
from lifetab.errors import LifeTableError, listed
from lifetab.frame.columns import limits_of
from lifetab.frame.populations import Block
from lifetab.frame.stored import Stored


def intervals(
    stored: Stored,
    names: Sequence[str] | None,
    level: float,
    chiang: bool = False,
    open_interval: bool = True,
) -> dict[str, np.ndarray]:
    """The columns `_se`, `_lower` and `_upper` of `names`, or of all that have them."""
    names = list(INTERVALS) if names is None else names
    if unknown := [name for name in names if name not in INTERVALS]:
        raise LifeTableError(
            f"There is no standard error for {listed(unknown)}. Choose from {listed(INTERVALS)}."
        )

    def compute(block: Block) -> dict[str, np.ndarray]:
        sample = stored.sample(block, chiang, open_interval)
        _check(stored, block, sample, names)
        return {
            limit: values
            for name in names
            for limit, values in zip(limits_of(name), INTERVALS[name](sample, level), strict=True)
        }

    return stored.populations.collect(compute)


def _check(stored: Stored, block: Block, sample: Sample, names: Sequence[str]) -> None:
    findings = stored.findings
    if "lx" in names:
        stored.require_first_rows(block, sample.lx, "The standard error of 'lx'")
    if "ex" in names:
        stored.require_last_rows(block, sample.qx, sample.ex, "The standard error of 'ex'")
    if sample.pooled.any():
        cause = "The pooled ages share one count of deaths, and some of them were cut off"
        cut = sample.pooled[:, -1] & np.isfinite(block.n[-1])
        findings.broken(block, cut, cause, "Select ages afterwards.")
    if sample.open_interval:
        cause = "The standard errors leave out the uncertainty of the modelled rate"
        findings.thin(block, sample.modelled, cause, "Give that interval its 'mx' or 'ex' to include it.")
    cause = "Some standard errors are NaN because a positive rate has no deaths beside it"
    uncounted = np.isnan(sample.poisson_error) & (sample.mx > 0) & (sample.open_interval | ~sample.top)
    findings.thin(block, uncounted, cause, "Supply 'deaths' at every age.")
