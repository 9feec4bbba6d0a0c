"""Standard errors and limits for a finished table's columns."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from lifetab.causes.deaths import CauseDeaths
from lifetab.causes.formulas.errors import CauseErrors, EliminationErrors
from lifetab.core import Floats, Interval, Sample
from lifetab.core.table_intervals import INTERVALS
from lifetab.errors import LifeTableError, listed
from lifetab.frame import Block, TableGate, name_of
from lifetab.frame.measures import CROSSON, Of, limits_of
from lifetab.frame.schema import Meaning
from lifetab.frame.table_gate import require_last_rows
from lifetab.questions.formulas.lifespan import INEQUALITY
from lifetab.questions.inequality import inequality_intervals


def intervals(
    stored: TableGate,
    names: Sequence[str] | None,
    level: float,
    chiang: bool = False,
    open_interval: bool = True,
) -> dict[str, np.ndarray]:
    """The columns `_se`, `_lower` and `_upper` of `names`, or of all that have them."""
    known = stored.schema.estimates(names or ())
    if unknown := [name for name in names or () if name not in known]:
        raise LifeTableError(
            f"There is no standard error for {listed(unknown)}. Choose from {listed(known)}."
        )
    wanted = known if names is None else {name: known[name] for name in names}

    def compute(block: Block) -> dict[str, np.ndarray]:
        sample = stored.sample(block, chiang, open_interval)
        measures = [meaning.measure for meaning in wanted.values()]
        if any(measure.from_radix for measure in measures):
            stored.require_first_rows(block, sample.lx, "The standard error of 'lx'")
        if any(measure.of == Of.AGE and not measure.from_radix for measure in measures):
            require_last_rows(stored.findings, block, sample.qx, sample.ex, "The standard error of 'ex'")
        find = _interval_finder(stored, block, sample, level)
        made: dict[str, Floats] = {}
        for name, estimate in wanted.items():
            made |= zip(limits_of(name), find(estimate), strict=True)
        for name, meaning in wanted.items():  # joined tables may have an estimate that only some were given
            if (meaning.cause or meaning.without) and (absent := np.isnan(stored.take(block, name))).any():
                made |= {limit: np.where(absent, np.nan, made[limit]) for limit in limits_of(name)}
        kept = _keep_the_models(stored, block, sample, made)
        stored.check_sample(block, sample, modelled=len(kept) < len(made))
        if kept and (level != 0.95 or chiang or not open_interval):
            cause = "A modelled table keeps the limits that its model gave it, whatever the options"
            stored.findings.warning(
                block, np.any(sample.modelled, axis=1), cause, "Pass level= to the model."
            )
        return made

    return stored.populations.collect(compute, threaded=True)


def _keep_the_models(stored: TableGate, block: Block, sample: Sample, made: dict[str, Floats]) -> list[str]:
    """Put back, and name, the limits that a model wrote: they show by an `ex_se` on a modelled row."""
    if not sample.modelled.any() or "ex_se" not in stored.frame.columns:
        return []
    carries = (sample.modelled & ~np.isnan(stored.take(block, "ex_se"))).any(axis=1, keepdims=True)
    own = [limit for name in INTERVALS for limit in limits_of(name)]
    kept = [name for name in own if name in made and name in stored.frame.columns] if carries.any() else []
    for name in kept:
        made[name] = np.where(carries, stored.take(block, name), made[name])
    return kept


def _interval_finder(
    stored: TableGate, block: Block, sample: Sample, level: float
) -> Callable[[Meaning], Interval]:
    """Finds each estimate's formula, and works out once what a cause's or a label's columns share."""

    @lru_cache(maxsize=1)
    def of_cause(cause: str) -> CauseErrors:
        return CauseErrors(sample, CauseDeaths(stored, block).of(cause), level)

    @lru_cache(maxsize=1)
    def of_label(label: str) -> EliminationErrors:
        return EliminationErrors(sample, *stored.removal(block, label), level)

    @lru_cache(maxsize=1)
    def components(label: str) -> list[Interval]:
        return of_label(label).crosson(block.age, stored.take(block, name_of("crosson_age", without=label)))

    @lru_cache(maxsize=1)
    def spread(label: str | None) -> list[Interval]:
        return inequality_intervals(
            sample, level, sample.with_variance if label is None else of_label(label).with_variance
        )

    def find(estimate: Meaning) -> Interval:
        measure, cause, without = estimate.measure.name, estimate.cause, estimate.without
        if measure in INEQUALITY:
            return spread(without)[INEQUALITY.index(measure)]
        if without is None:
            return INTERVALS[measure](sample, level) if cause is None else getattr(of_cause(cause), measure)()
        if cause is not None:
            return of_cause(cause).partial_crude(stored.removal(block, without)[0])
        if measure in CROSSON:
            return components(without)[CROSSON.index(measure)]
        return getattr(of_label(without), measure if measure == "gain" else f"{measure}_without")()

    return find
