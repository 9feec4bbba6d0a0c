"""The curve that `close()` puts at the top of a block's tables, and what makes it uncertain."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lifetab.core import Basis, Floats, Mask, Table
from lifetab.core.tail import OLD_AGE
from lifetab.frame import Block, TableGate
from lifetab.models.formulas import growth, misfit, usual_slope
from lifetab.models.formulas.grid import Rates
from lifetab.models.formulas.growth import Growth
from lifetab.models.model import Fitted, Model, fit_cells, note_failures
from lifetab.models.observations import SCALES, Cells, Observations

_ROUNDING, _HIGHEST_RATE = 1e-4, 10  # a smaller fall in a law's rates, or one from higher, is the grid's
_ADULT = 40  # a human table goes at least so far, and hazards are smooth from there
_DEATHS_BEHIND_RATES = 10_000  # rates without counts are weighed as a country's
_NUDGE = 1e-6


class Curve(NamedTuple):
    """A law's rates, and the effects on them of one standard deviation in each source of error."""

    rates: Rates
    failed: Mask  # the populations whose rates are all NaN, for a reason that has been recorded
    inside: Mask  # the rows of the data that were fitted
    of_rows: list[Rates]  # for the deaths of each of those rows
    of_others: list[Rates]  # for sources that touch no observed row
    of_grouping: Floats | None = (
        None  # the relative error of the observed rates, from the width of their rows
    )


@dataclass(frozen=True)
class Task:
    """What is to be closed, and how."""

    stored: TableGate
    block: Block
    raw: Table  # the tables before closing
    age: Floats  # the intervals whose rates are wanted
    n: Floats
    chosen: bool  # whether the user chose the ages to fit
    stated: float | None  # the growth, if the user gave it


def curve(task: Task, data: Observations, model: Model) -> Curve:
    """Fit the law, and put a usual slope in its place where the deaths are too few to tell one."""
    stored, block = task.stored, task.block
    grown, cells = _growth(task, data), data.take(block)
    stored.findings.raise_if_broken()
    fitted = _fit(task, data, model, cells, grown)
    theta = fitted.solution.theta
    rates, slopes = model.rates(block.ids, task.age, task.n, theta)
    failed = _failed(task, model, theta, rates.mx)
    for column in (*rates, *slopes):
        column[failed] = np.nan
    made, assumed = Curve(rates, failed, cells.inside, [], []), np.zeros_like(failed)
    if data.exposure:
        made.of_rows.extend(_effects(slopes, fitted.solution.response))
        doubtful = _in_doubt(task, data, model, fitted, failed)
        if doubtful.any():
            assumed = _assume_slope(task, data, model, theta, grown, doubtful, made)

    failed[assumed] = False
    note_failures(data, fitted, but=assumed)
    cause = "The fit failed, and life expectancy is NaN, because the law's rates fall or vanish in old age"
    remedy = "Fit more ages with ages=, use another law, or combine populations or years of data."
    stored.findings.warning(block, failed & ~np.isnan(theta).any(axis=1), cause, remedy)
    if data.exposure == "population" and _ends_early(block):
        made.of_others.insert(0, misfit.error(block.age[-1], task.age, task.n, made.rates, grown))
        return made._replace(of_grouping=misfit.of_wide_groups(block.age, block.n, grown))
    return made


def has_own_open_rate(stored: TableGate) -> Mask:
    """The abridged tables, whose open interval has a stationary population's rate."""
    last = stored.populations.last_rows
    return (stored.basis[last] == Basis.GIVEN.value) & np.isinf(stored.numbers("n")[last])


def _ends_early(block: Block) -> bool:
    return bool(np.isinf(block.n[-1]) and _ADULT <= block.age[-1] < misfit.LATE_ENOUGH)


def _growth(task: Task, data: Observations) -> Growth:
    """The growth that the user stated, or else the one that the people show, or else none."""
    stored, block = task.stored, task.block
    none = np.zeros(len(block.ids))
    found = Growth(none, none, none, np.zeros(block.shape))
    if data.exposure == "population" and np.isinf(block.n[-1]) and block.age[-1] >= _ADULT:
        deaths, people = (stored.take(block, name) for name in ("deaths", "population"))
        found = growth.estimate(block.age, deaths, people, task.raw.lx, task.raw.Lx)
        real = ~has_own_open_rate(stored)[block.ids]
        found = Growth(
            found.rate * real, found.uneven * real, found.rough * real, found.by_mx * real[:, None]
        )
    if task.stated is None:
        return found
    return found._replace(rate=none + task.stated, by_mx=np.zeros(block.shape))


def _fit(task: Task, data: Observations, model: Model, cells: Cells, grown: Growth) -> Fitted:
    """Fit the law to people who thin out by `grown`, with most weight near an early open age.

    The solution's `response` is to the whole of one standard deviation in each row's deaths.
    """
    block = task.block
    age, n, loss = block.age[cells.inside], block.n[cells.inside], cells.loss
    kept = np.ones_like(loss.size)
    if _ends_early(block) and not task.chosen:
        if data.scale == "mx":
            kept = misfit.weights(age, n, (loss.observed * loss.size).sum(axis=1))
        elif data.scale == "log mx":
            kept = misfit.weights(age, n, np.full(len(kept), _DEATHS_BEHIND_RATES))
    loss = replace(loss, size=loss.size * kept)
    model = replace(model, growth=grown.rate, coarse=bool(age[0] >= _ADULT))
    fitted = fit_cells(data, model, block, cells._replace(loss=loss))
    solution, intervals = fitted.solution, (block.ids, age, n, SCALES[data.scale])
    response = solution.response * np.sqrt(kept)[..., None]
    if grown.by_mx.any():  # the deaths also move the estimate of the growth, and the fit by way of that
        faster = replace(model, growth=grown.rate + _NUDGE).on(*intervals)
        shift = (faster(solution.theta, np.arange(len(kept))) - solution.fitted) / _NUDGE
        precision = np.sqrt(loss.weight(solution.fitted))
        by_growth = -np.einsum("pxi,px->pi", solution.response, np.where(loss.used, shift * precision, 0.0))
        moved = np.where(loss.used, grown.by_mx[:, cells.inside] * np.sqrt(kept) / precision, 0.0)
        response += moved[..., None] * by_growth[:, None, :]
    return fitted._replace(solution=solution._replace(response=response))


def _effects(slopes: Rates, response: Floats) -> list[Rates]:
    """The effects on the rates of each source, from the parameters' `response` to it."""
    moved = (response @ slope.transpose(0, 2, 1) for slope in slopes)
    return [Rates(*columns) for columns in zip(*(column.swapaxes(0, 1) for column in moved), strict=True)]


def _failed(task: Task, model: Model, theta: Floats, mx: Floats) -> Mask:
    """The populations whose law is no mortality of old age. `mx` are its rates in the task's intervals."""
    age = np.union1d(task.block.age, task.age)
    age = age[max(min(int(np.searchsorted(age, OLD_AGE)), len(age) - 2), 0) :]
    if (below := age[age < task.age[0]]).size:
        predict = model.on(task.block.ids, below, np.diff(below, append=task.age[0]), SCALES["mx"])
        mx = np.hstack([predict(theta, np.arange(len(theta))), mx])
    mx = mx[:, -len(age) :]
    falls = (mx[:, 1:] < mx[:, :-1] * (1 - _ROUNDING)) & (mx[:, :-1] < _HIGHEST_RATE)
    return np.any(falls, axis=1) | np.any(np.isnan(mx), axis=1)


def _in_doubt(task: Task, data: Observations, model: Model, fitted: Fitted, failed: Mask) -> Mask:
    """The human populations with few deaths whose fit failed, or has a slope that no population has."""
    block, theta = task.block, fitted.solution.theta
    deaths = task.stored.take(block, "deaths")[:, fitted.cells.inside].sum(axis=1)
    thin = (deaths <= usual_slope.FEW_DEATHS) & ~data.missing[block.ids] & (block.age[-1] >= _ADULT)
    if len(model.parameters.free) < 2:  # then the slope is not fitted
        return thin & failed
    ages = usual_slope.JUDGED_AT
    mx = model.on(block.ids, ages[:-1], np.diff(ages), SCALES["mx"])(theta, np.arange(len(theta)))
    no_errors = np.isnan(fitted.solution.response).any(axis=(1, 2))
    return thin & (failed | no_errors | ~usual_slope.is_plausible(mx))


def _assume_slope(
    task: Task, data: Observations, model: Model, theta: Floats, grown: Growth, doubtful: Mask, made: Curve
) -> Mask:
    """Give the `doubtful` populations the usual slope in `made`, if their deaths allow it. Returns those."""
    block, stored = task.block.some(doubtful), task.stored
    task = replace(task, block=block, raw=Table(*(column[doubtful] for column in task.raw)), chosen=True)
    grown = Growth(*(part[doubtful] for part in grown))
    # Where nobody died at the fitted ages, the level comes from the younger ones that are pooled with them.
    data = data.by_likelihood((0, data.span[1]))
    cells = data.take(block)
    fitted_rows = made.inside[cells.inside]
    cells = cells.only(fitted_rows | (block.take(stored.basis) == Basis.POOLED.value)[:, cells.inside])
    usual, steeper = (Model.of(usual_slope.LAW, {"b": b}) for b in usual_slope.USUAL_AND_STEEPER)
    found, other = (_fit(task, data, one, cells, grown).solution for one in (usual, steeper))

    intervals = (block.ids, block.age[cells.inside], block.n[cells.inside], SCALES[data.scale])
    own = replace(model, growth=grown.rate).on(*intervals)(theta[doubtful], np.arange(len(block.ids)))
    worse_by = cells.loss.deviance(found.fitted) - cells.loss.deviance(own)
    allowed = found.converged & ~(worse_by > usual_slope.RULED_OUT)
    assumed = doubtful.copy()
    assumed[doubtful] = allowed

    rates, slopes = usual.rates(block.ids, task.age, task.n, found.theta)
    tilted = steeper.rates(block.ids, task.age, task.n, other.theta)[0]
    of_slope = Rates(*(new - old for new, old in zip(tilted, rates, strict=True)))
    # The pooled rows are replaced, so their deaths act only through the level, and as one source.
    of_pooled = np.sqrt((found.response[:, ~fitted_rows] ** 2).sum(axis=1, keepdims=True))
    effects = _effects(slopes, np.hstack([found.response[:, fitted_rows], of_pooled]))
    made.of_others.extend(Rates(*(np.zeros_like(column) for column in made.rates)) for _ in range(2))
    changed = zip([made.rates, *made.of_rows, *made.of_others], [rates, *effects, of_slope], strict=True)
    for whole, part in changed:
        for column, values in zip(whole, part, strict=True):
            column[assumed] = values[allowed]
    cause = "The oldest ages have too few deaths to show how mortality rises, so a usual slope is assumed"
    remedy = "The limits allow for that. To do without it, combine populations or years of data."
    stored.findings.warning(block, allowed, cause, remedy)
    return assumed
