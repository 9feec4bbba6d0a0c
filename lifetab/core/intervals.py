"""Standard errors and confidence limits for `mx`, `qx`, `lx` and `ex`."""

from collections.abc import Callable

import numpy as np

from lifetab.core import limits
from lifetab.core.arrays import Floats, from_below
from lifetab.core.kernel import mx_from_qx
from lifetab.core.limits import Interval, Limits
from lifetab.core.sampling import Sample
from lifetab.core.tail import pooled_total


def mx_interval(sample: Sample, level: float) -> Interval:
    """Exact Poisson limits, or exact binomial ones carried over from `qx`."""
    lower, upper = _poisson_rate(sample, level)
    if sample.at_risk is not None:
        exact = limits.binomial(sample.deaths, sample.at_risk, level)
        low, high = (mx_from_qx(sample.n, qx, sample.ax) for qx in exact)
        lower, upper = np.where(sample.top, lower, low), np.where(sample.top, upper, high)
    return _of_row(sample, sample.mx, sample.mx_effect, (lower, upper), level, np.inf)


def qx_interval(sample: Sample, level: float) -> Interval:
    """Exact binomial limits, or the rate's limits carried over on the scale of the hazard."""
    return _of_row(sample, sample.qx, sample.qx_effect, _exact_qx(sample, level), level, 1.0)


def lx_interval(sample: Sample, level: float) -> Interval:
    """Limits that are symmetric in the logarithm of the cumulative hazard."""
    radix, lx = sample.lx[:, :1], sample.lx
    hazard = np.log(radix / lx)
    hazard_se = np.sqrt(sample.variance_from_below(sample.qx_effect / sample.px))
    se = np.where(lx == 0, 0.0, lx * hazard_se)
    if sample.chiang:
        lower, upper = limits.normal(lx, se, level, 0.0, radix)
    else:
        least, most = limits.log_normal(hazard, hazard_se, level)
        lower, upper = np.minimum(radix * np.exp(-most), lx), np.maximum(radix * np.exp(-least), lx)
    # Until the first death and after the last, the variance is zero but survival is not certain.
    edge = ((lx[:, 1:] == radix) | (lx[:, 1:] == 0)).any(axis=1)
    if edge.any():
        q_lower, q_upper = _exact_qx(sample, level)
        lower = np.where(lx == radix, radix * (1 - from_below(np.maximum, q_upper, 0.0)), lower)
        spared = from_below(np.fmax, np.where(sample.qx == 1, lx * (1 - q_lower), 0.0), 0.0)
        lower, upper = np.where(lx == 0, 0.0, lower), np.where(lx == 0, spared, upper)
    return Interval(se, lower, upper)


def ex_interval(sample: Sample, level: float) -> Interval:
    """Limits that are symmetric in the logarithm; exact in the open interval, where `ex` is `1 / mx`."""
    ex = sample.ex
    se = np.sqrt(sample.variance_from_above(sample.ex_effect, sample.px))
    se[np.isnan(ex) | sample.modelled] = np.nan
    if sample.chiang:
        return Interval(se, *limits.normal(ex, se, level, 0.0))
    lower, upper = limits.log_normal(ex, se, level)
    top = sample.top & (se > 0)
    fewest, most = limits.poisson(sample.count[top], level)
    lower[top], upper[top] = ex[top] * sample.count[top] / most, ex[top] * sample.count[top] / fewest
    return Interval(se, lower, upper)


INTERVALS: dict[str, Callable[[Sample, float], Interval]] = {
    "mx": mx_interval,
    "qx": qx_interval,
    "lx": lx_interval,
    "ex": ex_interval,
}


def _poisson_rate(sample: Sample, level: float) -> Limits:
    per_death = sample.mx / sample.count
    if sample.population is not None:
        per_death = np.where(sample.count > 0, per_death, 1 / pooled_total(sample.population, sample.pooled))
    fewest, most = limits.poisson(sample.count, level)
    return np.where(sample.mx == 0, 0.0, fewest * per_death), most * per_death


def _exact_qx(sample: Sample, level: float) -> Limits:
    hazard = -np.log1p(-sample.qx)
    # How the hazard scales with the rate; exactly 1 under a constant force.
    power = sample.qx_slope * sample.mx / (sample.px * hazard)

    def carried_over(mx: Floats) -> Floats:
        scaled = np.where(np.isfinite(power), hazard * (mx / sample.mx) ** power, sample.n * mx)
        return -np.expm1(-scaled)

    lower, upper = map(carried_over, _poisson_rate(sample, level))
    if sample.at_risk is not None:
        low, high = limits.binomial(sample.deaths, sample.at_risk, level)
        lower, upper = np.where(sample.top, lower, low), np.where(sample.top, upper, high)
    is_open = np.isinf(sample.n)
    return np.where(is_open, sample.qx, lower), np.where(is_open, sample.qx, np.maximum(upper, sample.qx))


def _of_row(sample: Sample, value: Floats, se: Floats, exact: Limits, level: float, most: float) -> Interval:
    """The interval of a quantity that rests on one row's deaths."""
    lower, upper = exact
    if sample.chiang:
        lower, symmetric = limits.normal(value, se, level, 0.0, most)
        upper = np.where(value == 0, upper, symmetric)
    unknown = np.isnan(se) | sample.modelled
    return Interval(*(np.where(unknown, np.nan, part) for part in (se, lower, upper)))
