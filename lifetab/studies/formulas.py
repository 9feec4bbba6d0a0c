"""Survival in a study that ends before everyone has died (Chiang 1978, chapter 9), and tests of counts."""

import numpy as np

from lifetab.causes.formulas.decrements import net_qx
from lifetab.core import Floats, Mask, Table, life_table
from lifetab.core.gradient import plain
from lifetab.core.identities import mx_from_qx
from lifetab.core.limits import z_test


def likelihood(
    at_risk: Floats, deaths: Floats, withdrawn: Floats, deaths_due: Floats, lost: Floats, lost_due: Floats
) -> tuple[Floats, Floats]:
    """The maximum-likelihood `qx`, and the number of trials that it is worth.

    See Chiang (1978), chapter 9, equations 2.8 and 2.11. Being lost is a competing risk, which is then
    eliminated (section 4).
    """
    exits, exits_due = deaths + lost, deaths_due + lost_due
    due, survived = withdrawn + exits_due, at_risk - exits - withdrawn
    exposed = at_risk - due / 2
    root = (np.sqrt(exits_due**2 / 4 + 4 * exposed * (survived + withdrawn / 2)) - exits_due / 2) / (
        2 * exposed
    )
    qx = net_qx(np.clip(1 - root**2, 0, 1), np.where(deaths == 0, 0.0, deaths / exits))
    return qx, at_risk - due - (lost - lost_due) / 2 + (due - lost_due / 2) / (1 + root)


def from_exact_times(deaths: Floats, lived: Floats) -> tuple[Floats, Floats]:
    """`qx` and its trials under a constant force, from the time `lived` in widths of the interval.

    Chiang's half an interval does not hold for people who both join and leave within one.
    """
    qx = -np.expm1(-deaths / lived)
    return qx, np.where(deaths == 0, lived, deaths / qx)


def actuarial(at_risk: Floats, deaths: Floats, withdrawn: Floats, lost: Floats) -> tuple[Floats, Floats]:
    """`qx` and its trials by the actuarial rule: those who leave alive count for half the interval."""
    trials = at_risk - (withdrawn + lost) / 2
    return deaths / trials, trials


def with_tail(n: Floats, table: Table, trials: Floats, steady: Mask) -> Table:
    """The table with its open last row refilled: beyond the study, `qx` stays that of the `steady` intervals.

    Equation 2.19, for one such interval or for several of one width together.
    """
    qx = (table.qx * trials)[:, steady].sum(axis=1) / trials[:, steady].sum(axis=1)
    beyond = np.where(qx > 0, n[steady][0] * (1 / qx - 0.5), np.nan)
    ax, ones = np.where(np.isinf(n), beyond[:, None], table.ax), np.where(np.isinf(n), 1.0, table.qx)
    return life_table(n, mx_from_qx(n, ones, ax), ax, ones, plain(table.lx[:, 0]))


def poisson_test(observed: Floats, expected: Floats) -> tuple[Floats, Floats]:
    """The normal deviate of a Poisson count, and its exact two-sided probability."""
    from scipy.special import pdtr, pdtrc

    at_least = np.where(observed == 0, 1.0, pdtrc(observed - 1, expected))
    p = np.minimum(2 * np.minimum(pdtr(observed, expected), at_least), 1.0)
    return z_test(observed - expected, np.sqrt(expected))[0], p


def count_test(observed: Floats, expected: Floats, variance: Floats, third: Floats) -> tuple[Floats, Floats]:
    """The deviate and two-sided probability of a sum of unequal chances, by a matching binomial."""
    from scipy.special import betainc

    chance = np.clip((1 - third / variance) / 2, 1e-9, 1 - 1e-9)
    trials = variance / (chance * (1 - chance))
    count = observed - expected + trials * chance

    def at_least(k: Floats) -> Floats:
        return np.where(k <= 0, 1.0, np.where(k >= trials + 1, 0.0, betainc(k, trials - k + 1, chance)))

    p = np.minimum(2 * np.minimum(at_least(count), 1 - at_least(count + 1)), 1.0)
    return z_test(observed - expected, np.sqrt(variance))[0], p
