"""Standard errors and confidence limits for `mx`, `qx`, `lx` and `ex`."""

from collections.abc import Callable

import numpy as np

from lifetab.core import limits
from lifetab.core.arrays import Floats, Mask, from_above, from_below, sum_from_age
from lifetab.core.delta_method import TableWithVariance
from lifetab.core.identities import mx_from_qx
from lifetab.core.limits import Interval, Limits
from lifetab.core.sample import UNSEEN_DEATHS, Sample


def mx_interval(sample: Sample, level: float) -> Interval:
    """Exact Poisson limits, or exact binomial ones carried over from `qx`."""
    lower, upper = poisson_rate(sample, sample.count, level)
    if sample.at_risk is not None:
        exact = limits.binomial(sample.dying_of_trials, sample.at_risk, level)
        low, high = (mx_from_qx(sample.n, qx, sample.ax) for qx in exact)
        lower, upper = np.where(sample.binomial, low, lower), np.where(sample.binomial, high, upper)
    return final_interval(sample, sample.mx, sample.mx_effect, (lower, upper), level)


def qx_interval(sample: Sample, level: float) -> Interval:
    """Exact binomial limits, or the rate's limits carried over on the scale of the hazard."""
    return final_interval(sample, sample.qx, sample.qx_effect, _exact_qx(sample, level), level, 1.0)


def lx_interval(sample: Sample, level: float, estimated: TableWithVariance | None = None) -> Interval:
    """Limits from those of the cumulative hazard, for the sample's tables or for ones derived from them."""
    estimated = estimated or sample.with_variance
    radix, lx = estimated.lx[:, :1], estimated.lx
    se = np.where(lx == 0, 0.0, lx * np.sqrt(estimated.hazard_variance()))
    if sample.chiang:
        lower, upper = limits.normal(lx, se, level, 0.0, radix)
    else:
        least, most = limits.survival(lx / radix, se / radix, level)
        lower, upper = np.minimum(radix * least, lx), np.maximum(radix * most, lx)
    # Until the first death and after the last, the variance is zero but survival is not certain.
    if (lx[:, 1:] == radix).any():
        unseen = from_below(np.maximum, sample.n * sample.rate_per_death, 0.0)
        unseen *= limits.upper_limit_of_zero(level)
        lower = np.where(lx == radix, radix * np.exp(-unseen), lower)
    if (lx == 0).any():
        spared = from_below(
            np.fmax, np.where(estimated.qx == 1, lx * (1 - _exact_qx(sample, level)[0]), 0.0), 0.0
        )
        lower, upper = np.where(lx == 0, 0.0, lower), np.where(lx == 0, spared, upper)
    return Interval(se, lower, upper)


def ex_interval(
    sample: Sample, level: float, estimated: TableWithVariance | None = None, removed: Floats | float = 0.0
) -> Interval:
    """The margins of the closed intervals and of the open one, added in squares (Zou and Donner 2008).

    They are skewed opposite ways. A few early deaths can take off many years, while `1 / mx` in the
    open interval has a long tail upward. In that interval itself the limits are exact. `removed` are the
    deaths that `estimated` lacks.
    """
    estimated = estimated or sample.with_variance
    ex, variance = estimated.ex, estimated.ex_variance()
    se = np.sqrt(variance)
    se[np.isnan(ex) | sample.modelled] = np.nan
    if sample.chiang:
        return Interval(se, *limits.normal(ex, se, level, 0.0))
    top = np.broadcast_to(estimated.sources[-1].pooled | np.isinf(estimated.n), ex.shape)
    uncertain = top[:, -1:] & (se[:, -1:] > 0)
    count = np.where(uncertain, np.round((ex[:, -1:] / se[:, -1:]) ** 2, 6), np.inf)  # the deaths behind it
    px = np.where(top, 0.0, 1 - estimated.qx)
    beyond = from_above(np.where(top & uncertain, ex, 0.0), px)  # the years expected in the open interval

    closed = np.maximum(se**2 - beyond**2 / count, 0.0)
    less, more = limits.margins_of_loss(closed, _cost_of_a_death(sample, estimated, top, px), level)
    fewest, most = (np.where(uncertain, count / deaths, 1.0) for deaths in limits.jeffreys(count, level))
    least = ex / limits.poisson(np.ones(1), level)[1]  # as if it rested on a single death
    lower = np.maximum(ex - np.sqrt(less**2 + (beyond * (1 - most)) ** 2), least)
    upper = ex + np.sqrt(more**2 + (beyond * (fewest - 1)) ** 2)
    for limit, deaths in zip((upper, lower), limits.poisson(count, level), strict=True):
        np.multiply(ex, count / deaths, out=limit, where=top & uncertain)
    if (
        sample.population is not None
        and (rows := np.flatnonzero(top[:, :-1].any(axis=1) & uncertain[:, 0])).size
    ):
        # The pool's rate comes from its younger ages. An older one may have any that its own counts allow.
        most_deaths = limits.poisson(sum_from_age(np.maximum(sample.deaths - removed, 0.0)[rows]), level)[1]
        own = sum_from_age(sample.population[rows]) / most_deaths
        lower[rows] = np.where(top[rows] & (own < lower[rows]), own, lower[rows])
    return Interval(se, lower, upper)


def _cost_of_a_death(sample: Sample, estimated: TableWithVariance, top: Mask, px: Floats) -> Floats:
    """The years of `ex` that one death typically costs: their third cumulant over their variance."""
    cost = sample.qx_slope * sample.rate_per_death
    cost *= estimated.years_lost
    years = np.where(np.isinf(estimated.n), 0.0, estimated.n)
    deaths = estimated.mx / sample.rate_per_death + UNSEEN_DEATHS * years
    second = cost * cost * deaths
    none = top | sample.binomial | np.isnan(second)
    second[none] = cost[none] = 0.0
    squared = px * px
    third, second = from_above(second * cost, squared * px), from_above(second, squared)
    return np.divide(third, second, out=np.zeros_like(third), where=second > 0)


INTERVALS: dict[str, Callable[[Sample, float], Interval]] = {
    "mx": mx_interval,
    "qx": qx_interval,
    "lx": lx_interval,
    "ex": ex_interval,
}


def poisson_rate(sample: Sample, count: Floats, level: float) -> Limits:
    """Exact limits for the rate of `count` of the sample's deaths."""
    fewest, most = limits.poisson(count, level)
    return np.where(count == 0, 0.0, fewest * sample.rate_per_death), most * sample.rate_per_death


def final_interval(
    sample: Sample, value: Floats, se: Floats, found: Limits, level: float, most: float | Floats = np.inf
) -> Interval:
    """The interval with the limits `found`, or with the book's symmetric ones; NaN on modelled rows."""
    lower, upper = found
    if sample.chiang:
        lower, symmetric = limits.normal(value, se, level, 0.0, most)
        upper = np.where(value == 0, upper, symmetric)
    unknown = np.isnan(se) | np.isnan(value) | sample.modelled
    return Interval(*(np.where(unknown, np.nan, part) for part in (se, lower, upper)))


def _exact_qx(sample: Sample, level: float) -> Limits:
    hazard = -np.log1p(-sample.qx)
    # How the hazard scales with the rate; exactly 1 under a constant force.
    power = sample.qx_slope * sample.mx / (sample.px * hazard)

    def carried_over(mx: Floats) -> Floats:
        scaled = np.where(np.isfinite(power), hazard * (mx / sample.mx) ** power, sample.n * mx)
        return -np.expm1(-scaled)

    lower, upper = map(carried_over, poisson_rate(sample, sample.count, level))
    if sample.at_risk is not None:
        low, high = limits.binomial(sample.dying_of_trials, sample.at_risk, level)
        lower, upper = np.where(sample.binomial, low, lower), np.where(sample.binomial, high, upper)
    is_open = np.isinf(sample.n)
    return np.where(is_open, sample.qx, lower), np.where(is_open, sample.qx, np.maximum(upper, sample.qx))
