"""A law or a relation with its parameters, and its fit to one block of populations."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from lifetab.core import Floats, Ints, Mask
from lifetab.errors import LifeTableError, require_choice
from lifetab.frame import Block
from lifetab.models.formulas import optimize, search
from lifetab.models.formulas.grid import Grid, Rates
from lifetab.models.formulas.law import Law, Parameters, Values
from lifetab.models.formulas.laws import LAWS
from lifetab.models.formulas.optimize import Solution
from lifetab.models.observations import SCALES, Cells, Observations

# For some populations: a standard's cumulative hazard at a grid's points.
StandardHazard = Callable[[Ints, Grid], Floats]

_FAR_BELOW = 1e-3  # a fit that gives less than this share of every rate has not reached the data


def named_law(law: Any) -> Law:
    """A law, or the one that a name stands for."""
    if isinstance(law, Law):
        return law
    name = law.casefold().replace("_", "-").replace(" ", "-") if isinstance(law, str) else law
    require_choice("law", name, LAWS, ", or a lifetab.Law")
    return LAWS[name]


@dataclass(frozen=True)
class Model:
    """A law with its parameters and, for a relation, its standard."""

    parameters: Parameters
    standard: StandardHazard | None = None
    growth: Floats | None = None  # of each population that is predicted; otherwise they are stationary
    coarse: bool = False  # whether a coarse grid is enough

    @classmethod
    def of(
        cls, law: Law, fixed: Mapping[str, float] | None = None, standard: StandardHazard | None = None
    ) -> "Model":
        return cls(Parameters(law, fixed), standard)

    def on(
        self, ids: Ints, age: Floats, n: Floats, scale: Callable[[Grid, Values], Floats]
    ) -> optimize.Predict:
        """The prediction for these populations and intervals, as a function of the parameters."""
        grid = Grid(self.parameters.law, age, n, self.coarse)
        standard = None if self.standard is None else self.standard(ids, grid)

        def predict(theta: Floats, rows: Ints) -> Floats:
            values = self.parameters.values(theta) | (
                {} if standard is None else {"standard": standard[rows]}
            )
            try:
                found = scale(grid if self.growth is None else grid.growing(self.growth[rows]), values)
                return np.broadcast_to(found, (len(theta), *found.shape[1:])).copy()
            except (TypeError, ValueError, IndexError) as error:  # from a formula of the user's
                raise LifeTableError(
                    f"The law's formula failed: {error}. It takes an array of ages and each parameter by "
                    "name, and returns an array."
                ) from error

        return predict

    def rates(self, ids: Ints, age: Floats, n: Floats, theta: Floats) -> tuple[Rates, Rates]:
        """The fitted columns, and their derivatives by the parameters on a last axis."""
        predict = self.on(ids, age, n, lambda grid, values: np.stack(grid.rates(values), axis=1))
        each = np.arange(len(ids))
        rates = predict(theta, each)
        slopes = optimize.jacobian(lambda moved: predict(moved, each), theta, rates)
        return Rates(*rates.swapaxes(0, 1)), Rates(*slopes.swapaxes(0, 1))


class Fitted(NamedTuple):
    """One block's fit."""

    block: Block
    cells: Cells
    solution: Solution


def fit_block(data: Observations, model: Model, block: Block) -> Fitted:
    """Fit the block's populations, and record those for which that failed."""
    fitted = fit_cells(data, model, block, data.take(block))
    note_failures(data, fitted)
    return fitted


def fit_cells(data: Observations, model: Model, block: Block, cells: Cells) -> Fitted:
    """Fit the block's populations to these cells."""
    parameters = model.parameters
    intervals = (block.ids, block.age[cells.inside], block.n[cells.inside])

    def predictor(of: Parameters) -> optimize.Predict:
        return replace(model, parameters=of).on(*intervals, SCALES[data.scale])

    solution = search.fit(parameters, predictor, cells.loss, cells.hints)
    # Where the grid cuts the hazard off, the deviance is flat without being at its least.
    cut_off = model.on(*intervals, Grid.cut_off)(solution.theta, np.arange(len(block.ids))) > 0
    stuck = (cut_off & cells.loss.used & ~np.isclose(solution.fitted, cells.loss.observed)).any(axis=1)
    if parameters.free and data.scale in ("mx", "qx", "force"):  # or the steps gave out far below the data
        seen = cells.loss.used & (cells.loss.observed > 0)
        stuck |= (~seen | (solution.fitted < _FAR_BELOW * cells.loss.observed)).all(axis=1)
    return Fitted(block, cells, solution._replace(converged=solution.converged & ~stuck))


def note_failures(data: Observations, fitted: Fitted, but: Mask | None = None) -> None:
    """Record the populations that have no fit, or one that did not settle, `but` for some."""
    solution, block = fitted.solution, fitted.block
    undefined = np.all(np.isnan(solution.fitted), axis=1)
    noted = np.ones_like(undefined) if but is None else ~but
    cause = "The fit is NaN for want of deaths, of ages with data, or of rates from the law"
    data.findings.warning(
        block, noted & undefined & ~data.missing[block.ids], cause, "Use more ages or a simpler law."
    )
    remedy = (
        "Its figures are the best found; see `converged`. Use fewer parameters, hold some with fixed=, "
        "or give a law of your own a closer start."
    )
    data.findings.warning(block, noted & ~solution.converged & ~undefined, "The fit did not converge", remedy)
