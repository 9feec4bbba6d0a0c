"""`Fit`: what `fit()` and `relate()` return."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from lifetab.core import Basis, Floats
from lifetab.errors import LifeTableError, require_level, shown, warn
from lifetab.frame import Block, as_list, with_limits, write
from lifetab.frame.ages import intervals_of
from lifetab.frame.populations import within
from lifetab.models.assemble import Piece, assemble
from lifetab.models.formulas.frailty import Frailty, frailty_with_errors
from lifetab.models.formulas.laws import LAWS
from lifetab.models.model import Fitted, Model, fit_block
from lifetab.models.observations import Observations
from lifetab.models.plot import plot_fit
from lifetab.questions.asked import exact_age

_AS_GOOD = 0.01  # a larger model's deviance may exceed a smaller one's by this much, where the search stops


class Fit:
    """A model fitted to each population. Every Series has one value per population.

    Attributes
    ----------
    law : str
        The model's name.
    method : str
        How it was fitted.
    params : DataFrame
        Each parameter and its `_se`. That is zero for one that was held fixed, and NaN for one that
        is at the edge of its range or has no effect on the rates.
    at_edge : DataFrame
        Whether each parameter is at the edge of its range, as Makeham's `c` is at zero where
        Gompertz's law fits as well. The other errors then take it for fixed.
    converged : Series
        Whether the fit settled.
    loglik, aic, deviance, chi2, df : Series
        The log-likelihood, Akaike's criterion, the deviance, Pearson's chi-square and their degrees
        of freedom. For least squares, the deviance is the weighted sum of squares.
    residuals : DataFrame
        By age: the `observed` and `fitted` values of `scale`, and the standardized `residual`.
    scale : str
        What was compared: "mx", "qx", "force", "log mx" or "logit lx".
    selection : DataFrame or None
        For `relate(model="W")` or "M": each of Hannerz's models against the largest.
    """

    def __init__(
        self, data: Observations, model: Model, blocks: list[Fitted], shared_parameters: int | None = None
    ) -> None:
        populations, parameters = data.findings.populations, model.parameters
        self._index, self._keys = populations.key_index(), populations.own_keys
        self._model, self._blocks, self._joint = model, blocks, shared_parameters is not None
        self.law, self.method, self.scale = parameters.law.name, data.method, data.scale
        self.selection: pd.DataFrame | None = None

        free = len(parameters.free)
        self._theta = self._gather(lambda fitted: fitted.solution.theta, (free,))
        self._covariance = self._gather(lambda fitted: fitted.solution.covariance, (free, free))
        self.converged = self._series("converged", lambda fitted: fitted.solution.converged) == 1
        self.loglik = self._series("loglik", lambda fitted: fitted.cells.loss.loglik(fitted.solution.fitted))
        self.deviance = self._series(
            "deviance", lambda fitted: fitted.cells.loss.deviance(fitted.solution.fitted)
        )
        self.chi2 = self._series("chi2", lambda fitted: fitted.cells.loss.chi_square(fitted.solution.fitted))
        size = free if shared_parameters is None else shared_parameters / len(populations)
        self.df = self._series("df", lambda fitted: fitted.cells.loss.used.sum(axis=1) - size)
        self.aic = (2 * (size + (data.method != "likelihood")) - 2 * self.loglik).rename("aic")

        values, params = parameters.values(self._theta), {}
        edges = {name: np.zeros(len(populations), dtype=bool) for name in parameters.every}
        for name in parameters.every:
            params[name] = np.broadcast_to(values[name], (len(populations), 1))[:, 0].astype(float)
            params[f"{name}_se"] = np.zeros(len(populations))
            if name in parameters.free:
                i = parameters.free.index(name)
                variance = self._covariance[:, i, i]
                se = np.abs(parameters.slope(name, params[name])) * np.sqrt(variance)
                edges[name] = np.isinf(self._theta[:, i])
                params[f"{name}_se"] = np.where(variance > 0, se, np.nan)
        self.params, self.at_edge = write.new_frame(params, self._index), write.new_frame(edges, self._index)

    def __repr__(self) -> str:
        count = f"{self.converged.sum()} of {len(self.params)}"
        counts = self.at_edge.sum().items()
        edges = "".join(f"; {name} is at the edge of its range in {k}" for name, k in counts if k)
        return f"Fit of {self.law} by {self.method}: {count} converged{edges}\n{self.params}"

    @property
    def residuals(self) -> pd.DataFrame:
        pieces = []
        with np.errstate(all="ignore"):
            for block, (inside, loss, _), solution in self._blocks:
                residual = loss.residual(solution.fitted) * np.sqrt(loss.weight(solution.fitted))
                observed, residual = (
                    np.where(loss.used, values, np.nan) for values in (loss.observed, residual)
                )
                made = {"observed": observed, "fitted": solution.fitted, "residual": residual}
                made = {"n": block.n[inside]} | made
                pieces.append(Piece(block.ids, block.age[inside], made))
        return assemble(self._keys, pieces)

    def predict(self, ages: Iterable[Any] | None = None, *, level: float = 0.95) -> pd.DataFrame:
        """Return the model's `mx`, with its limits and `ax`, ready for `.lt.table()`.

        Parameters
        ----------
        ages : list of starts or labels, optional
            The last interval is open unless its label says otherwise. By default the fitted ages.
        level : float, default 0.95
            The confidence level of the limits. They assume that the model is right.
        """
        require_level(level)
        intervals, pieces = None if ages is None else intervals_of(ages, "predict()"), []
        with np.errstate(all="ignore"):
            for block, cells, _ in self._blocks:
                age, n = intervals or (block.age[cells.inside], block.n[cells.inside])
                rates, slopes = self._model.rates(block.ids, age, n, self._theta[block.ids])
                variance = np.einsum("pxi,pij,pxj->px", slopes.mx, self._covariance[block.ids], slopes.mx)
                made = {"n": n, "mx": rates.mx, "ax": rates.ax, "basis": np.full(1, Basis.MODEL.value)}
                made |= with_limits("mx", rates.mx, np.sqrt(np.maximum(variance, 0)), level)
                pieces.append(Piece(block.ids, age, made))
        result = assemble(self._keys, pieces)
        unfitted = sum(np.isnan(self._theta[p.ids]).any(axis=1).sum() * len(p.age) for p in pieces)
        if result["mx"].isna().sum() > unfitted:
            warn(
                "Some rates are NaN because the model's force of mortality is negative there. "
                "Predict fewer ages."
            )
        return result

    def chi2_by_age(self, ages: Iterable[Any]) -> pd.DataFrame:
        """Return `chi2` split by ranges of age, to see where a model fails (Martinelle 1987, table 2).

        Beside it, `cells` counts the fitted intervals that start in the range. Where the model holds,
        `chi2` is on average a little less than that.

        Parameters
        ----------
        ages : list of starts or labels
            The ranges, such as `[85, 95]`. The last is open unless its label says otherwise.
        """
        start, n = intervals_of(ages, "chi2_by_age()")
        pieces = []
        with np.errstate(all="ignore"):
            for block, (inside, loss, _), solution in self._blocks:
                age = block.age[inside, None]
                in_range = ((age >= start) & (age < np.append(start[1:], start[-1] + n[-1]))).astype(float)
                squares = loss.weight(solution.fitted) * loss.residual(solution.fitted) ** 2
                unfitted = np.isnan(solution.fitted).all(axis=1, keepdims=True)
                made = {"n": n, "chi2": np.where(unfitted, np.nan, squares @ in_range)}
                pieces.append(Piece(block.ids, start, made | {"cells": loss.used @ in_range}))
        result = assemble(self._keys, pieces)
        if self.chi2.notna().any() and not result["cells"].any():
            raise LifeTableError("No fitted interval starts in those ranges. Choose ages that were fitted.")
        return result

    def frailty(self, ages: float | Iterable[float] | None = None, *, level: float = 0.95) -> pd.DataFrame:
        """Return the distribution of frailty among the survivors, for a fit of the law "martinelle".

        A person of frailty `z` has the force of mortality `z * exp(k * x)`. At every age, `z` has a gamma
        distribution that starts at `frailty_floor`, with the mean `frailty_mean` and the standard
        deviation `frailty_sd` (Martinelle 1987, section 2 and appendix A).

        Parameters
        ----------
        ages : number or list of numbers, optional
            Exact ages. By default the law's `x0`, which is 85.5.
        level : float, default 0.95
            The confidence level of the limits. They assume that the law is right, with its `alpha` and `k`.
        """
        require_level(level)
        parameters = self._model.parameters
        if parameters.law is not LAWS["martinelle"]:
            raise LifeTableError(
                f"frailty() needs Martinelle's law, not {self.law!r}. Call fit('martinelle')."
            )
        asked = [parameters.held["x0"]] if ages is None else as_list(ages)
        age = np.unique([exact_age("ages", one) for one in asked])
        if not age.size:
            raise LifeTableError("ages= names no age. Give exact ages, such as [85, 100].")
        with np.errstate(all="ignore"):
            values, errors, impossible = frailty_with_errors(parameters, age, self._theta, self._covariance)
            made: dict[str, Floats] = {}
            for name, value, se in zip(Frailty._fields, values, errors, strict=True):
                made |= with_limits(name, value, se, level)
        if impossible.any():
            row, position = np.argwhere(impossible)[0]
            place = within(", ".join(f"{key.name}={shown(key.value(row))}" for key in self._keys))
            warn(
                f"No distribution of frailty gives the fitted rates at age {age[position]:g}{place} "
                f"({impossible.any(axis=1).sum():,} of {len(impossible):,} populations), so the result is "
                "NaN. It needs a 'c_share' from 0 to 1, and an age that is not far below those fitted. "
                "Use more deaths, or hold 'c_share' with fixed=."
            )
        return assemble(self._keys, [Piece(np.arange(len(self._index)), age, made)])

    def plot(self, *, ax: Any = None) -> Any:
        """Draw the fitted model against its data, and return the matplotlib axes."""
        return plot_fit(self.residuals, self.scale, self.law, ax)

    def test(self, larger: "Fit") -> pd.DataFrame:
        """Return the likelihood-ratio test of this fit against a `larger` model that includes it.

        The result has `statistic`, `df` and `p` for each population, or one row for Hannerz's
        regression models, whose populations share parameters. Where this model is the larger one
        with a parameter at zero, as Gompertz's is Makeham's, `p` is conservative.
        """
        same = isinstance(larger, Fit) and (self.method, self._joint) == (larger.method, larger._joint)
        if not same or not self.residuals["observed"].equals(larger.residuals["observed"]):
            raise LifeTableError("test() needs two fits to the same data and ages, by the same method.")
        from scipy.special import chdtrc

        change = pd.DataFrame({"statistic": 2 * (larger.loglik - self.loglik), "df": self.df - larger.df})
        change = change.sum(skipna=False).to_frame().T.round({"df": 6}) if self._joint else change
        if (change["df"] <= 0).any():
            raise LifeTableError("The other fit must have more parameters. Call test() on the smaller one.")
        if (worse := change["statistic"] < -_AS_GOOD).any():
            warn(
                "The larger model fits worse in some populations, so it does not include this one, "
                "or did not converge."
            )
        change["statistic"] = change["statistic"].mask(~worse & (change["statistic"] <= 0), 0.0)
        return change.assign(p=chdtrc(change["df"], change["statistic"].clip(lower=0)))

    def _gather(self, part: Callable[[Fitted], np.ndarray], shape: tuple[int, ...] = ()) -> Floats:
        values = np.full((len(self._index), *shape), np.nan)
        with np.errstate(all="ignore"):
            for fitted in self._blocks:
                values[fitted.block.ids] = part(fitted)
                values[fitted.block.ids[np.isnan(fitted.solution.fitted).all(axis=1)]] = np.nan
        return values

    def _series(self, name: str, part: Callable[[Fitted], np.ndarray]) -> pd.Series:
        return pd.Series(self._gather(part), index=self._index, name=name)


def fit_each(data: Observations, model: Model) -> Fit:
    """Fit each population by itself."""
    with np.errstate(all="ignore"):
        sound_blocks(data)
        slow = data.findings.populations.slow_blocks("Fitting")
        blocks = [fit_block(data, model, block) for block in slow if not block.fault]
    return Fit(data, model, blocks)


def sound_blocks(data: Observations) -> list[Block]:
    """The blocks whose ages have no fault. The faults are recorded, and raise unless coercing."""
    blocks = [
        block for block in data.findings.populations.blocks() if not data.findings.broken_ages(block).any()
    ]
    data.findings.raise_if_broken()
    if not blocks:
        raise LifeTableError(
            "No population has sound ages. Call the method without errors='coerce' to see why."
        )
    return blocks
