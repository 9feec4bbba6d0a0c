"""What a frame offers a model to fit: a loss on the scale that its columns allow, and hints."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lifetab.core import Basis, Floats, Mask
from lifetab.core.arrays import from_below
from lifetab.errors import LifeTableError, require_choice
from lifetab.frame import Block, Gate
from lifetab.frame.ages import AgeRange
from lifetab.models.formulas import losses
from lifetab.models.formulas.grid import Grid
from lifetab.models.formulas.hints import Hints
from lifetab.models.formulas.law import Law, Values
from lifetab.tables import inputs
from lifetab.tables.build import stored_table

METHODS = ("auto", "likelihood", "martinelle", "log-rates", "logit")
FEWEST_AT_RISK = 12  # for Martinelle's normal approximation


def _logit_survival(grid: Grid, values: Values) -> Floats:
    assert grid.law.cumulative
    return -np.log(np.expm1(np.atleast_2d(grid.law.cumulative(grid.age, **values))))


# For each loss, the quantity that is compared and how a law gives it.
SCALES: dict[str, Callable[[Grid, Values], Floats]] = {
    "mx": lambda grid, values: grid.mx(values),
    "qx": lambda grid, values: grid.rates(values).qx,
    "force": lambda grid, values: grid.force(values),
    "log mx": lambda grid, values: np.log(grid.mx(values)),
    "logit lx": _logit_survival,
}


class Cells(NamedTuple):
    """One block's observations, at the ages `inside` the fit."""

    inside: Mask
    loss: losses.Loss
    hints: Hints

    def only(self, kept: Mask) -> "Cells":
        """These observations without the cells that are not `kept`."""
        loss = replace(self.loss, size=self.loss.size * kept)
        return Cells(self.inside, loss, replace(self.hints, weight=self.hints.weight * kept))


class Observations:
    """Chooses the method once, checks the columns, and reads them block by block."""

    def __init__(self, gate: Gate, law: Law, method: str, span: AgeRange | None) -> None:
        require_choice("method", method, METHODS)
        self.gate, self.findings, self.span = gate, gate.findings, span or (0, np.inf)
        self.missing = np.zeros(len(gate.populations), dtype=bool)  # the populations that are to stay NaN
        inputs.require_source(gate.schema)
        self.exposure = gate.schema.exposure
        if method == "auto":
            method = "likelihood" if self.exposure else "logit" if law.name == "gabriel" else "log-rates"
        if method in ("likelihood", "martinelle") and not self.exposure:
            raise LifeTableError(f"method={method!r} needs 'deaths' with 'population' or 'at_risk'.")
        if method == "logit" and not law.cumulative:
            raise LifeTableError("method='logit' needs a law of survival from birth, such as 'gabriel'.")
        self.method = method
        if method in ("likelihood", "martinelle"):
            self.numbers = {name: gate.numbers(name) for name in ("deaths", self.exposure)}
            self.modelled: Mask | None = gate.rows_of(Basis.MODEL)
        else:
            self.table = stored_table(gate, strict=not gate.findings.coerce)

    @property
    def scale(self) -> str:
        """The name in `SCALES` of what the method compares."""
        scales = {"martinelle": "force", "log-rates": "log mx", "logit": "logit lx"}
        return scales.get(self.method, "mx" if self.exposure == "population" else "qx")

    def by_likelihood(self, span: AgeRange) -> "Observations":
        """The same counts, to be fitted by likelihood at other ages."""
        other = copy(self)
        other.method, other.span = "likelihood", span
        return other

    def take(self, block: Block) -> Cells:
        """A population with broken counts gets no cells at all."""
        inside = (block.age >= self.span[0]) & (block.age < self.span[1])
        if not inside.any():
            raise LifeTableError(
                f"No interval starts at the ages from {self.span[0]:g} to {self.span[1]:g}. "
                f"Choose other ages=."
            )
        part = replace(block, age=block.age[inside], n=block.n[inside])
        if self.method in ("likelihood", "martinelle"):
            deaths, exposure = (block.take(values)[:, inside] for values in self.numbers.values())
            deaths[self.missing[block.ids]] = exposure[self.missing[block.ids]] = 0.0
            modelled = (
                np.zeros(1, dtype=bool) if self.modelled is None else block.take(self.modelled)[:, inside]
            )
            return Cells(inside, *self._from_counts(part, deaths, exposure, modelled))
        mx = self.table.take(block, "mx")
        lx = self.table.take(block, "lx")
        basis = block.take(self.table.basis)
        # Pooled or extrapolated rates are no data, but a table that is all a model's can be fitted again.
        modelled = basis == Basis.MODEL.value
        refitted = modelled.all(axis=1, keepdims=True)
        modelled &= ~refitted
        if self.method == "logit":
            cause = "Fitting the logits of 'lx' needs survival from birth, and the table starts"
            remedy = "Pass the whole table, and choose the ages to fit with ages=."
            cut = self.findings.broken(block, np.full(block.shape, block.age[0] > 0), cause, remedy)
            modelled = from_below(np.add, modelled.astype(float), 0.0) > 0  # `lx` rests on the earlier rows
            observed = np.where(modelled | cut[:, None], np.nan, np.log(lx / (lx[:, :1] - lx)))
        else:
            observed = np.where((mx > 0) & ((basis <= Basis.GIVEN.value) | refitted), np.log(mx), np.nan)
        cause = "Modelled rates are no data, and are left out of the fit, starting"
        remedy = "Fit the raw table, or drop 'basis' to take them for data."
        self.findings.warning(block, modelled & inside & np.isfinite(block.n), cause, remedy)
        used = np.isfinite(observed)[:, inside].astype(float)
        loss = losses.Loss(np.where(used > 0, observed[:, inside], 0.0), used)
        hints = Hints(part.age, part.n, np.where(mx > 0, mx, 1.0)[:, inside], used * (mx > 0)[:, inside])
        return Cells(inside, loss, hints)

    def _from_counts(
        self, block: Block, deaths: Floats, exposure: Floats, modelled: Mask
    ) -> tuple[losses.Loss, Hints]:
        findings, n = self.findings, block.n
        assert self.exposure
        bad = findings.impossible_deaths(block, deaths, self.exposure, exposure)
        if self.exposure == "population":
            years, at_risk = exposure, exposure / n + deaths / 2
        else:
            years, at_risk = n * (exposure - deaths / 2), exposure
        used = (exposure > 0) & (np.isfinite(n) | (self.scale == "mx"))
        cause = "The counts of a modelled row may be shared out, and are no observations to fit,"
        remedy = "Use the counts that the table was made from, or choose ages= without such rows."
        bad |= findings.broken(block, used & modelled, cause, remedy)
        used &= ~bad[:, None]
        kind: type[losses.Loss]
        if self.method == "martinelle":
            used &= (at_risk >= FEWEST_AT_RISK) & (deaths < at_risk)
            force = deaths / years if self.exposure == "population" else -np.log1p(-deaths / at_risk) / n
            kind, observed, size = losses.Martinelle, force, at_risk * n
        else:
            kind = losses.Poisson if self.scale == "mx" else losses.Binomial
            observed = deaths / exposure
            size = exposure
        hints = Hints(
            block.age, n, np.where(used, (deaths + 0.1) / years, 1.0), np.where(used, deaths + 0.1, 0.0)
        )
        return kind(np.where(used, observed, 0.0), np.where(used, size, 0.0)), hints
