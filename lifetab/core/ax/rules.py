"""Choose `ax` for every interval: a rule, then the first year of life, then what the user gave."""

from dataclasses import dataclass

import numpy as np

from lifetab.core.arrays import Floats, Ints, Mask
from lifetab.core.ax import graduation, infant, shapes
from lifetab.core.identities import Basis, mx_from_qx

_SHAPES = {
    "midpoint": shapes.midpoint,
    "constant": shapes.constant,
    "greville": shapes.greville,
    "reed-merrell": shapes.reed_merrell,
    "wiesler": shapes.wiesler,
}
RULES = ("auto", *_SHAPES, "keyfitz", "king")
_SEXES = (0.5, 0.0, 1.0)  # as the share of males


@dataclass(frozen=True)
class Assumptions:
    """All that decides `ax` besides the rates."""

    age: Floats
    n: Floats
    rule: str
    a0: str | Floats  # a rule, or a value for each population
    male: Floats  # one value per population; see `infant`
    given: Floats | None = None  # years; NaN where the rule decides
    separation: Floats | None = None  # Jensen's factor: `ax` at age 0 for `Lx`, but not for `qx`; or NaN

    def ax(self, mx: Floats, population: Floats | None = None) -> Floats:
        """`ax` for these rates. A value that would put `qx` outside [0, 1] yields to a constant force."""
        age, n = self.age, self.n
        ax = _SHAPES[self.rule](n, mx) if self.rule in _SHAPES else self._default(mx)
        if age[0] == 0 and n[0] == 1:
            ax[:, 0] = infant.first_year(self.a0, mx[:, 0], self.male)
        if self.rule == "keyfitz":
            ax = graduation.keyfitz(age, n, mx, self._possible(mx, ax))
        elif self.rule == "king":
            weights = np.ones_like(mx) if population is None else population
            ax = graduation.king(age, n, mx * weights, weights, ax)
        ax = self._possible(mx, ax)
        if self.given is not None:
            # A given value may end the cohort (qx = 1); a rule may not.
            ax = np.where(self.given * mx <= 1 + 1e-12, self.given, ax)
        if np.isinf(n[-1]):
            ax[:, -1] = 1 / mx[:, -1]
        return ax

    def solve(self, mx: Floats, qx: Floats) -> tuple[Floats, Floats]:
        """`mx` and `ax` where, for the rates that are NaN, only `qx` is known."""
        n = self.n
        unknown = np.isnan(mx) & ~np.isnan(qx) & np.isfinite(n)
        all_die = unknown & (qx == 1)  # no finite force does that, so the rules have nothing to say
        last_ax = n / 2 if self.given is None else np.where(self.given > 0, self.given, n / 2)
        # From a constant force, a high `qx` would never find its way to the midpoint: see `_possible`.
        halves = (self.rule == "midpoint") | ((self.rule == "auto") & (n <= 1))
        first = np.where(halves, mx_from_qx(n, qx, shapes.midpoint(n, qx)), -np.log1p(-qx) / n)
        mx = np.where(unknown, np.where(all_die, 1 / last_ax, first), mx)
        for _ in range(100):
            ax = np.where(all_die, last_ax, self.ax(mx))
            if self.given is not None:
                ax = np.where(unknown & ~all_die & ~np.isnan(self.given), self.given, ax)
            before, mx = mx, np.where(unknown, mx_from_qx(n, qx, ax), mx)
            if not (np.abs(mx - before) > 1e-14 * mx).any():
                break
        return mx, ax

    def _default(self, mx: Floats) -> Floats:
        age, n = self.age, self.n
        if ((n > 1) & np.isfinite(n)).any():
            ax = shapes.rising(n, mx, shapes.usual_growth(age, n))
            ax[:, n <= 1] = n[n <= 1] / 2
        else:
            ax = shapes.midpoint(n, mx)
        if age[0] == 0 and 1 < n[0] <= 15:
            ax[:, 0] = infant.from_birth(self.a0, n[0], mx[:, 0], self.male)
        elif age[0] == 0 and n[:2].tolist() == [1, 4]:
            ax[:, 1] = infant.one_to_four(mx[:, 0], self.male)
        elif age[0] == 1 and n[0] == 4:
            ax[:, 0] = 4 * infant.CHILD_FRACTION
        return ax

    def _possible(self, mx: Floats, ax: Floats) -> Floats:
        n = self.n
        # Few ages have any such value, and extremes find those ages at half the cost.
        longest = ax.max(axis=0)
        sound = (ax.min(axis=0) >= 0) & (longest <= n) & (longest * mx.max(axis=0) < 1)
        for x in np.flatnonzero(~sound & np.isfinite(n)):
            years, rate = ax[:, x], mx[:, x]
            impossible = ~((years >= 0) & (years <= n[x]) & (years * rate < 1))
            years[impossible] = shapes.constant(n[x], rate[impossible])
        return ax


def by_same_rule(
    age: Floats,
    n: Floats,
    mx: Floats,
    ax: Floats,
    tolerance: float | Floats,
    new_mx: Floats,
    basis: Ints,
    population: Floats | None = None,
) -> tuple[Floats, Mask]:
    """`ax` at the rates `new_mx`, by the rule that gave `ax` at the rates `mx`; and the rows that it gave.

    A table does not record its rule. It is taken to be the one that explains most of a population's rows.
    """
    found, explained = np.full_like(ax, np.nan), np.zeros(ax.shape, dtype=bool)
    tolerance = np.broadcast_to(tolerance, ax.shape)
    first_year = (age == 0) & (n == 1)
    ruled = np.isfinite(n) & ~first_year & (basis != Basis.POOLED.value) & ~np.isnan(ax + mx)
    most = np.full(len(ax), -1)
    for rule in RULES:
        for male in _SEXES:
            if (rows := np.flatnonzero(most < ruled.sum(axis=1))).size:
                assume = Assumptions(age, n, rule, infant.DEFAULT_A0, np.full(len(rows), male))
                people = None if population is None else population[rows]
                fits = ruled[rows] & (np.abs(assume.ax(mx[rows], people) - ax[rows]) <= tolerance[rows])
                better = fits.sum(axis=1) > most[rows]
                found[rows[better]] = assume.ax(new_mx[rows], people)[better]
                explained[rows[better]] = fits[better]
                most[rows] = np.maximum(most[rows], fits.sum(axis=1))
    for a0 in infant.A0_RULES.values() if first_year[0] else ():
        for male in _SEXES:
            share = np.full(len(ax), male)
            fits = ~explained[:, 0] & (np.abs(a0(mx[:, 0], share) - ax[:, 0]) <= tolerance[:, 0])
            found[fits, 0], explained[fits, 0] = a0(new_mx[:, 0], share)[fits], True
    return found, explained
