"""Standard errors and confidence limits for `mx`, `qx`, `lx` and `ex`."""

from collections.abc import Callable

import numpy as np

from lifetab.core import lifespan, limits
from lifetab.core.arrays import Floats, from_below
from lifetab.core.kernel import mx_from_qx
from lifetab.core.limits import Interval, Limits
from lifetab.core.noise import Noisy, numerical_se
from lifetab.core.sampling import Sample


def mx_interval(sample: Sample, level: float) -> Interval:
    """Exact Poisson limits, or exact binomial ones carried over from `qx`."""
    lower, upper = poisson_rate(sample, sample.count, level)
    if sample.at_risk is not None:
        exact = limits.binomial(sample.deaths, sample.at_risk, level)
        low, high = (mx_from_qx(sample.n, qx, sample.ax) for qx in exact)
        lower, upper = np.where(sample.binomial, low, lower), np.where(sample.binomial, high, upper)
    return finish(sample, sample.mx, sample.mx_effect, (lower, upper), level)


def qx_interval(sample: Sample, level: float) -> Interval:
    """Exact binomial limits, or the rate's limits carried over on the scale of the hazard."""
    return finish(sample, sample.qx, sample.qx_effect, _exact_qx(sample, level), level, 1.0)


def lx_interval(sample: Sample, level: float, noisy: Noisy | None = None) -> Interval:
    """Limits from those of the cumulative hazard, for the sample's tables or for ones derived from them."""
    noisy = noisy or sample.noisy
    radix, lx = noisy.lx[:, :1], noisy.lx
    se = np.where(lx == 0, 0.0, lx * np.sqrt(noisy.hazard_variance()))
    if sample.chiang:
        lower, upper = limits.normal(lx, se, level, 0.0, radix)
    else:
        least, most = limits.survival(lx / radix, se / radix, level)
        lower, upper = np.minimum(radix * least, lx), np.maximum(radix * most, lx)
    # Until the first death and after the last, the variance is zero but survival is not certain.
    if (lx[:, 1:] == radix).any():
        unseen = from_below(np.maximum, sample.n * sample.rate_per_death, 0.0) * limits.unseen(level)
        lower = np.where(lx == radix, radix * np.exp(-unseen), lower)
    if (lx == 0).any():
        spared = from_below(
            np.fmax, np.where(noisy.qx == 1, lx * (1 - _exact_qx(sample, level)[0]), 0.0), 0.0
        )
        lower, upper = np.where(lx == 0, 0.0, lower), np.where(lx == 0, spared, upper)
    return Interval(se, lower, upper)


def ex_interval(sample: Sample, level: float, noisy: Noisy | None = None) -> Interval:
    """Limits that are symmetric in the logarithm; exact in the open interval, where `ex` is `1 / mx`."""
    noisy = noisy or sample.noisy
    ex, se = noisy.ex, np.sqrt(noisy.ex_variance())
    se[np.isnan(ex) | sample.modelled] = np.nan
    if sample.chiang:
        return Interval(se, *limits.normal(ex, se, level, 0.0))
    lower, upper = limits.log_normal(ex, se, level)
    top = (noisy.sources[-1].pooled | np.isinf(noisy.n)) & (se > 0)
    count = np.round((ex[top] / se[top]) ** 2, 6)  # the deaths behind it
    fewest, most = limits.poisson(count, level)
    lower[top], upper[top] = ex[top] * count / most, ex[top] * count / fewest
    return Interval(se, lower, upper)


def inequality_intervals(sample: Sample, level: float, noisy: Noisy) -> list[Interval]:
    """One interval for each of `lifespan.INEQUALITY`."""
    measure = lifespan.inequality_of(noisy.n, table := noisy.table())
    values, errors, found = measure(table), numerical_se(measure, noisy), []
    for i, name in enumerate(lifespan.INEQUALITY):
        value, se = values[..., i], errors[..., i]
        scale, most = (limits.logit, 1.0) if name == "gini" else (limits.log_normal, np.inf)
        found.append(finish(sample, value, se, scale(value, se, level), level, most))
    return found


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


def finish(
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
        low, high = limits.binomial(sample.deaths, sample.at_risk, level)
        lower, upper = np.where(sample.binomial, low, lower), np.where(sample.binomial, high, upper)
    is_open = np.isinf(sample.n)
    return np.where(is_open, sample.qx, lower), np.where(is_open, sample.qx, np.maximum(upper, sample.qx))
