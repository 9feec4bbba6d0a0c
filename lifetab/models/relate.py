"""Relational models: the standard's survival for each population, and Hannerz's regressions."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lifetab.core import Curve, Floats, Ints, life_table
from lifetab.core.ax import shapes
from lifetab.errors import LifeTableError, listed
from lifetab.frame import Block, Findings, Gate, Lookup
from lifetab.frame.ages import ALL_AGES, AgeRange
from lifetab.frame.partition import require_whole
from lifetab.frame.populations import within
from lifetab.models.fit import Fit, fit_each, sound_blocks
from lifetab.models.formulas import losses, optimize, total_deaths
from lifetab.models.formulas.grid import Grid
from lifetab.models.formulas.law import Law, Parameters
from lifetab.models.formulas.laws import LAWS
from lifetab.models.formulas.relations import FAMILIES, REGRESSIONS, RELATIONS, Regression
from lifetab.models.model import Fitted, Model, StandardHazard, note_failures
from lifetab.models.observations import SCALES, Cells, Observations
from lifetab.rates.standards import as_frame
from lifetab.tables.build import stored_table

SIGNIFICANCE = 0.05  # at which Hannerz rejects a smaller model
_NO_HAZARD = 1e-13  # over an interval, but for rounding


def standard_hazards(findings: Findings, standard: Any, level_force: bool) -> StandardHazard:
    """The standard's cumulative hazard from its first age. `level_force` makes its force stepwise."""
    lookup, gate = Lookup.matching(findings, as_frame(standard, "mx", "standard"), "The standard", ALL_AGES)
    populations, stored = findings.populations, stored_table(gate, strict=True)

    def hazards(ids: Ints, grid: Grid) -> Floats:
        ages = grid.points
        found = np.empty((len(ids), len(ages)))
        for block in stored.populations.blocks():
            if (ours := np.isin(lookup.partner[ids], block.ids)).any():
                end = block.age[-1] + block.n[-1]
                if ages[0] < block.age[0] or ages[-1] > end:
                    raise LifeTableError(
                        f"The standard covers the ages from {block.age[0]:g} to {end:g}, and the model "
                        "needs more. Choose other ages, or close() the standard."
                    )
                table = stored.table(block)
                if level_force:
                    qx = np.where(np.isinf(block.n), 1.0, -np.expm1(-block.n * table.mx))
                    ax = np.where(np.isinf(block.n), 1 / table.mx, shapes.constant(block.n, table.mx))
                    table = life_table(block.n, table.mx, ax, qx, 1.0)
                own = np.log(table.lx[:, :1] / Curve(block.age, block.n, table).alive(ages))
                found[ours] = own[np.searchsorted(block.ids, lookup.partner[ids[ours]])]
        rises = np.diff(found[:, [*2 * grid.heads, -1]], axis=1) > _NO_HAZARD
        if not rises.all():
            row, position = np.argwhere(~rises)[0]
            raise LifeTableError(
                f"The standard has no positive rate at age {grid.age[position]:g}"
                f"{within(populations.describe(ids[row]))}. Use a larger or a smoothed one, or other ages."
            )
        return found

    return hazards


def odds_matching_deaths(
    gate: Gate, standard: Any, name: str, span: AgeRange | None, fixed: Mapping[str, float] | None
) -> Fit:
    """Proportional odds, with the ratio at which the expected deaths add up to the observed."""
    if name != "odds" or fixed:
        raise LifeTableError(
            "method='total-deaths' finds the one parameter of model='odds'. Choose that model and leave "
            "fixed= out, or leave method= out."
        )
    if not gate.schema.exposure:
        raise LifeTableError("method='total-deaths' needs 'deaths' with 'population' or 'at_risk'.")
    data = Observations(gate, RELATIONS[name], "likelihood", span)
    by_rates = data.scale == "mx"  # his equation is for these; a cohort's deaths follow from survival alone
    model = Model.of(RELATIONS[name], None, standard_hazards(gate.findings, standard, level_force=by_rates))
    scale = total_deaths.rates_at_midpoints if by_rates else SCALES[data.scale]
    blocks = []
    with np.errstate(all="ignore"):
        for block in sound_blocks(data):
            cells = data.take(block)
            predict = model.on(block.ids, block.age[cells.inside], block.n[cells.inside], scale)
            solution, too_many = total_deaths.solve(predict, cells.loss)
            cause = "The fit is NaN because no odds ratio gives as many deaths as there are"
            gate.findings.warning(block, too_many, cause, "Use model='hazards', or a closer standard.")
            none = ~solution.converged & ~too_many & ~data.missing[block.ids]
            gate.findings.warning(block, none, "The fit is NaN for want of deaths", "Use more ages or years.")
            blocks.append(Fitted(block, cells, solution))
    fit = Fit(data, model, blocks)
    fit.method = "total-deaths"
    return fit


def regression(data: Observations, standard: Any, name: str) -> Fit:
    """One of Hannerz's regression models or, for "W" or "M", the smallest that is not rejected."""
    require_whole(f"The regression model {name!r}", "Fit it in pandas.")
    base = LAWS[FAMILIES[name[0]]]
    if data.method != "likelihood":
        raise LifeTableError("Hannerz's regression models need 'deaths' with 'population' or 'at_risk'.")
    values = _law_values(base, standard)
    with np.errstate(all="ignore"):
        cells = [(block, _his_cells(data, block)) for block in sound_blocks(data)]
        wanted = [model for model in REGRESSIONS if model.startswith(name)]
        fits = {model: _fit_jointly(data, cells, base, values, model) for model in wanted}
    if name in fits:
        return fits[name]
    largest = fits[f"{name}1"]
    cell_count = sum(own.loss.used.sum() for _, own in cells)
    table = pd.DataFrame(index=pd.Index(list(fits), name="model"))
    table["parameters"] = [round(cell_count - fit.df.sum()) for fit in fits.values()]
    table["minus_2_loglik"] = [-2 * fit.loglik.sum() for fit in fits.values()]
    table["p"] = [
        fit.test(largest)["p"].item() if fit.df.sum() > largest.df.sum() + 0.5 else np.nan
        for fit in fits.values()
    ]
    chosen = fits[table[~(table["p"] < SIGNIFICANCE)].sort_values(["parameters", "minus_2_loglik"]).index[0]]
    chosen.selection = table
    return chosen


def _law_values(law: Law, standard: Any) -> dict[str, float]:
    """The law's parameters in the standard population: given, fitted already, or fitted here."""
    if isinstance(standard, pd.DataFrame):
        gate = Gate(standard)
        standard = fit_each(Observations(gate, law, "auto", None), Model.of(law))
        gate.findings.report()
    if isinstance(standard, Fit):
        if standard.law != law.name or len(standard.params) != 1:
            raise LifeTableError(f"The standard must be one population, fitted by the law {law.name!r}.")
        standard = standard.params.iloc[0]
    names = Parameters(law).every
    if not isinstance(standard, Mapping | pd.Series) or not all(name in standard for name in names):
        raise LifeTableError(
            f"The standard is a frame, a fit of {law.name!r}, or its parameters {listed(names)}."
        )
    return {name: float(standard[name]) for name in names}


def _his_cells(data: Observations, block: Block) -> Cells:
    """The cells as Hannerz (2001, section 3.2) has them: person-years and half the deaths are at risk."""
    cells = data.take(block)
    loss = cells.loss
    if data.exposure == "population":
        at_risk = np.where(np.isfinite(block.n[cells.inside]), loss.size * (1 + loss.observed / 2), 0.0)
        loss = losses.Binomial(np.minimum(loss.observed / (1 + loss.observed / 2), 1.0), at_risk)
    return cells._replace(loss=loss)


def _fit_jointly(
    data: Observations, cells: list[tuple[Block, Cells]], base: Law, values: dict[str, float], name: str
) -> Fit:
    design = Regression.of(name, base, values, len(data.findings.populations))
    model, formula = Model.of(design.law), design.law.cumulative
    assert formula

    def block_qx(theta: Floats, block: Block, inside: np.ndarray) -> Floats:
        age, n = block.age[inside], block.n[inside]
        start, width = (age + np.floor(n / 2), 1) if data.exposure == "population" else (age, n)
        offsets = model.parameters.values(theta[design.places[block.ids]])
        qx = -np.expm1(formula(start, **offsets) - formula(start + width, **offsets))
        return np.broadcast_to(np.where(qx > 0, qx, np.nan), (len(block.ids), len(age)))

    def predict(theta: Floats, rows: Ints) -> Floats:
        return np.array(
            [np.concatenate([block_qx(t, block, own.inside).ravel() for block, own in cells]) for t in theta]
        )

    flat = (
        np.concatenate([getattr(own.loss, part).ravel() for _, own in cells])[None, :]
        for part in ("observed", "size")
    )
    whole = optimize.solve(predict, losses.Binomial(*flat), [np.zeros((1, design.size))])
    blocks = []
    for block, own in cells:
        places = design.places[block.ids]
        solution = whole._replace(
            theta=whole.theta[0, places],
            fitted=block_qx(whole.theta[0], block, own.inside),
            covariance=whole.covariance[0, places[:, :, None], places[:, None, :]],
            converged=np.repeat(whole.converged, len(block.ids)),
        )
        blocks.append(Fitted(block, own, solution))
        note_failures(data, blocks[-1])
    fit = Fit(data, model, blocks, shared_parameters=design.size)
    fit.scale = "qx"
    return fit
