"""`ax` from the trend across neighbouring intervals (Chiang 1978, chapter 5, section 4).

Both methods refine a first estimate, `ax`, and leave it where they do not apply.
"""

import numpy as np

from lifetab.core.arrays import Floats, Ints
from lifetab.core.identities import qx_from_mx


def keyfitz(age: Floats, n: Floats, mx: Floats, ax: Floats) -> Floats:
    """Keyfitz's iteration, `ax = n/2 + n/24 (d[x+n] - d[x-n]) / d[x]` (Chiang 1978, section 5.4.6)."""
    inner = _between_equals(age, n)
    width, first, ax = n[inner], ax[:, inner], ax.copy(order="K")
    for _ in range(50):
        qx = qx_from_mx(n, mx, ax)
        before, here, after = qx[:, inner - 1], qx[:, inner], qx[:, inner + 1]
        # The three intervals' deaths per person entering the middle one.
        step = width / 2 + width / 24 * ((1 - here) * after - before / (1 - before)) / here
        step = np.where((step > 0) & (step < width) & (step * mx[:, inner] < 1), step, first)
        moved = np.abs(step - ax[:, inner]) > 1e-13
        ax[:, inner] = step
        if not moved.any():
            break
    return ax


def king(age: Floats, n: Floats, deaths: Floats, population: Floats, ax: Floats) -> Floats:
    """King's pivotal values (section 4.1), for runs of three or more five-year groups.

    Deaths and population are graduated to the middle year of each group. A parabola through
    three of these pivots gives the hazard of each single year, and equation 3.3 gives `ax`.
    """
    inner = _between_equals(age, n)
    inner = inner[n[inner] == 5]
    if not inner.size:
        return ax
    # The group at either end of a run borrows its neighbour's second difference.
    groups = np.unique(np.concatenate([inner - 1, inner, inner + 1]))
    centre = inner[np.abs(groups[:, None] - inner).argmin(axis=1)]

    def pivotal(counts: Floats) -> Floats:
        return 0.2 * counts[:, groups] - 0.008 * _second_difference(counts, centre)

    rate = pivotal(deaths) / pivotal(population)
    hazard = np.full_like(ax, np.nan)
    hazard[:, groups] = np.log((1 + rate / 2) / (1 - rate / 2))

    years = np.arange(5)[:, None, None]
    t = groups - centre + (years - 2) / 5  # from the parabola's middle pivot, in groups
    trend = (hazard[:, centre + 1] - hazard[:, centre - 1]) / 2
    yearly = hazard[:, centre] + t * trend + t**2 / 2 * _second_difference(hazard, centre)
    dying = np.exp(yearly - np.cumsum(yearly, axis=0)) * -np.expm1(-yearly)
    graduated = ((years + 0.5) * dying).sum(axis=0) / dying.sum(axis=0)

    ax = ax.copy(order="K")
    ax[:, groups] = np.where((yearly > 0).all(axis=0), graduated, ax[:, groups])
    return ax


def _between_equals(age: Floats, n: Floats) -> Ints:
    """The intervals whose two neighbours are as wide as they are, infancy aside."""
    return 1 + np.flatnonzero((n[:-2] == n[1:-1]) & (n[2:] == n[1:-1]) & (age[:-2] > 0))


def _second_difference(values: Floats, at: Ints) -> Floats:
    return values[:, at + 1] - 2 * values[:, at] + values[:, at - 1]
