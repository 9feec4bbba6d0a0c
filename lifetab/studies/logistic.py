"""Logistic regression of survival on age (Gabriel, appendices to Kunitz)."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from lifetab.core import Floats
from lifetab.core.limits import z_test
from lifetab.errors import warn
from lifetab.frame import By, write
from lifetab.frame.keys import as_index
from lifetab.frame.numbers import checked_counts
from lifetab.frame.populations import require_plain
from lifetab.studies.records import flag, groups_of, pooled_levels, sums


def survival_regression(
    people: pd.DataFrame, *, died: Hashable = "died", age: Hashable = "age", by: By = None
) -> pd.DataFrame:
    """Fit `P(survive) = 1 / (1 + exp(-intercept - slope * age))` to people followed equally long.

    Parameters
    ----------
    people : DataFrame
        One row per person.
    died, age : name
        The columns that say who died, and the age at entry.
    by : name or list of names, optional
        Columns to fit a curve for each group of.

    Returns
    -------
    DataFrame
        By group: `people`; `intercept` and `slope`, each with `_se` and Wald's `_p`; `loglik`; the
        likelihood-ratio test of the slope, `chi2` and `p`; McFadden's `r_squared`; and `converged`.
    """
    from scipy.special import chdtrc, expit, xlogy

    require_plain(people)
    ages, alive = checked_counts(people, age), ~flag(people, died)
    group, keys = groups_of(people, by)
    if pooling := pooled_levels(people, group, by):
        warn(pooling)
    size = np.bincount(group)
    centre, survivors = sums(group, ages) / size, sums(group, alive)
    x, level, slope = ages - centre[group], np.zeros(len(size)), np.zeros(len(size))
    with np.errstate(all="ignore"):
        for _ in range(40):
            p = expit(level[group] + slope[group] * x)
            w0, w1, w2 = (sums(group, p * (1 - p) * x**power) for power in range(3))
            s0, s1 = (sums(group, (alive - p) * x**power) for power in range(2))
            determinant = w0 * w2 - w1**2
            steps = (w2 * s0 - w1 * s1) / determinant, (w0 * s1 - w1 * s0) / determinant
            level, slope = level + steps[0], slope + steps[1]
            converged = np.abs(steps[0]) + np.abs(steps[1]) < 1e-9
            if (converged | np.isnan(level)).all():
                break
        converged &= w0 > 1e-6  # or the curve has run off to a step
        loglik = sums(group, np.log(np.where(alive, p, 1 - p)))
        flat = xlogy(survivors, survivors / size) + xlogy(size - survivors, 1 - survivors / size)
        variances = (w2 + 2 * centre * w1 + centre**2 * w0) / determinant, w0 / determinant
        found: dict[str, Floats] = {}
        estimates = {"intercept": level - slope * centre, "slope": slope}
        for (name, value), se in zip(estimates.items(), np.sqrt(variances), strict=True):
            found |= {name: value, f"{name}_se": se, f"{name}_p": z_test(value, se)[1]}
        chi2 = 2 * (loglik - flat)
        found |= {"loglik": loglik, "chi2": chi2, "p": chdtrc(1, chi2), "r_squared": 1 - loglik / flat}
    if not converged.all():
        warn(
            f"The fit is NaN for {(~converged).sum()} of {len(size)} groups, in which nobody died, nobody "
            "survived, or age alone tells the two apart. Combine groups."
        )
    found = {name: np.where(converged, values, np.nan) for name, values in found.items()}
    result = {"people": size, **found, "converged": converged}
    return write.new_frame(result, as_index(keys) if keys else pd.RangeIndex(1))
