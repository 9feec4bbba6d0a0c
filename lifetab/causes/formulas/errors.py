"""Standard errors and limits for the cause columns (Chiang 1978, chapter 7 and appendix IV).

Poisson or multinomial, the deaths by cause amount to two independent sources of chance: their
number, and the cause's share of them, which is a binomial proportion.
"""

from functools import cached_property, partial

import numpy as np

from lifetab.causes.formulas import decrements
from lifetab.core import Columns, Floats, Interval, Mask, Sample, delta_method, gradient, limits, tail
from lifetab.core.arrays import from_above
from lifetab.core.ax import shapes
from lifetab.core.delta_method import ErrorSource, TableWithVariance
from lifetab.core.table_intervals import ex_interval, final_interval, lx_interval, poisson_rate


class CauseErrors:
    """The intervals of one cause's columns in the multiple decrement table."""

    def __init__(self, sample: Sample, deaths: Floats, level: float) -> None:
        self.sample, self.deaths, self.level = sample, deaths, level
        self.share = decrements.share_of(sample, deaths)
        self.share_effect = share_error(self.share, 1.0, sample.count)

    def mx(self) -> Interval:
        """The cause's death rate, with exact Poisson limits."""
        sample = self.sample
        se = np.hypot(self.share * sample.mx_effect, sample.mx * self.share_effect)
        exact = poisson_rate(sample, tail.pooled_total(self.deaths, sample.pooled), self.level)
        return final_interval(sample, self.share * sample.mx, se, exact, self.level)

    def qx(self) -> Interval:
        """The crude probability of dying of the cause."""
        return _probability(self.sample, self.share * self.sample.qx, self._crude_se, self.level)

    def dx(self) -> Interval:
        """The life table's deaths from the cause, which also rest on survival to the interval."""
        sample, crude = self.sample, self.share * self.sample.qx
        hazard = sample.with_variance.hazard_effect(sample.with_variance.sources[0])
        relative = delta_method.variance_from_below(
            -hazard, sample.pooled, np.where(crude > 0, sample.qx_effect / sample.qx, 0.0)
        )
        value = sample.lx * crude
        se = np.sqrt(value**2 * relative + (sample.lx * sample.qx * self.share_effect) ** 2)
        radix = sample.lx[:, :1]
        lower, upper = limits.count_like(value, se, self.level, sample.lx * _qx_per_death(sample))
        return final_interval(sample, value, se, (lower, np.minimum(upper, radix)), self.level, radix)

    def risk(self) -> Interval:
        """The chance of ever dying of the cause, with limits on the logit scale."""
        sample = self.sample
        risk = decrements.lifetime_risk(sample, self.share)
        later = np.zeros_like(risk)
        later[:, :-1] = np.where(sample.px[:, :-1] == 0, 0.0, risk[:, 1:])
        steadied = _steadied_share(sample, self.deaths)
        steadied_effect = np.where(sample.count > 0, share_error(steadied, 1.0, sample.count + 0.5), 0.0)
        variance = partial(delta_method.variance_from_above, px=sample.px, pooled=sample.pooled)
        by_number = variance(sample.qx_effect * (self.share - later))
        by_share, by_steadied = variance(sample.qx * self.share_effect), variance(sample.qx * steadied_effect)
        se = np.sqrt(by_number + by_share)
        centre = (risk + decrements.lifetime_risk(sample, steadied)) / 2
        lower, upper = limits.logit(centre, np.sqrt(by_number + by_steadied), self.level)
        lower, upper = np.minimum(lower, risk), np.maximum(upper, risk)
        certain = risk > 1 - 1e-12
        if ((risk == 0) | certain).any():
            unseen = _unseen_from_above(_qx_per_death(sample), sample.px, self.level)
            upper = np.where(risk == 0, -np.expm1(-unseen), upper)
            lower, upper = np.where(certain, np.exp(-unseen), lower), np.where(certain, 1.0, upper)
        return final_interval(sample, risk, se, (lower, upper), self.level, 1.0)

    def qx_only(self) -> Interval:
        """The net probability of dying, were this the only cause."""
        return _probability(self.sample, self._alone.qx, self._alone.se("qx"), self.level, net=True)

    def lx_only(self) -> Interval:
        """The survivors, were this the only cause."""
        return lx_interval(self.sample, self.level, self._alone)

    def ex_only(self) -> Interval:
        """Life expectancy, were this the only cause."""
        others = decrements.other_deaths(self.sample, self.deaths)
        alone = eliminated_with_variance(self.sample, others, 1.0, must_end=False)
        return ex_interval(self.sample, self.level, alone, others)

    def partial_crude(self, removed: Floats) -> Interval:
        """The partial crude probability when other causes' deaths, `removed`, are eliminated."""
        sample = self.sample
        kept = 1 - decrements.share_of(sample, removed)
        rest = _reduced(sample, kept, share_error(kept, 1.0, sample.count))
        share = decrements.share_of(sample, self.deaths, sample.deaths - removed)
        se = np.hypot(share * rest.se("qx"), rest.qx * share_error(share, 1.0, sample.count * kept))
        return _probability(sample, share * rest.qx, se, self.level, kept=kept)

    @cached_property
    def _crude_se(self) -> Floats:
        return np.hypot(self.share * self.sample.qx_effect, self.sample.qx * self.share_effect)

    @cached_property
    def _alone(self) -> TableWithVariance:
        return _reduced(self.sample, self.share, self.share_effect)


class EliminationErrors:
    """The intervals of an eliminated table. `part` is the share of the causes' deaths that was removed."""

    def __init__(self, sample: Sample, removed: Floats, part: float | Floats, level: float) -> None:
        self.sample, self.level, self.removed, self.part = sample, level, removed, part
        self.with_variance = eliminated_with_variance(sample, removed, part)

    def mx_without(self) -> Interval:
        mx, se = self.with_variance.mx, self.with_variance.se("mx")
        return final_interval(
            self.sample, mx, se, limits.count_like(mx, se, self.level, self.sample.rate_per_death), self.level
        )

    def qx_without(self) -> Interval:
        return _probability(
            self.sample, self.with_variance.qx, self.with_variance.se("qx"), self.level, net=True
        )

    def lx_without(self) -> Interval:
        return lx_interval(self.sample, self.level, self.with_variance)

    def ex_without(self) -> Interval:
        return ex_interval(self.sample, self.level, self.with_variance, self.removed)

    def gain(self) -> Interval:
        """The two tables share their deaths, so their covariance takes away most of their variances."""
        sample, main, reduced = self.sample, self.sample.with_variance, self.with_variance
        effects = reduced.ex_effect(reduced.sources[0]), main.ex_effect(main.sources[0])
        shared = delta_method.covariance_from_above(
            effects[0], 1 - reduced.qx, effects[1], sample.px, sample.pooled
        )
        gain = np.maximum(reduced.ex - main.ex, 0.0)
        se = np.sqrt(np.maximum(reduced.ex_variance() + main.ex_variance() - 2 * shared, 0.0))
        se[gain == 0] = 0.0
        lower, upper = limits.skewed(gain, se, self.level)
        if (wide := se > gain / 2).any():  # the log scale overshoots; the two tables' limits bound it too
            bound = self.ex_without().upper - ex_interval(sample, self.level).lower
            upper = np.where(wide, np.minimum(upper, bound), upper)
        if (gain == 0).any():  # a death costs no more than the life expectancy at the start of its interval
            cost = self.part * _qx_per_death(sample) * main.ex
            upper = np.where(gain == 0, _unseen_from_above(cost, sample.px, self.level), upper)
        return final_interval(sample, gain, se, (lower, upper), self.level)

    def crosson(self, age: Floats, split: Floats) -> list[Interval]:
        """The three components of the gain."""
        tables = delta_method.varying([self.sample.with_variance, self.with_variance])
        parts, whole, found = list(decrements.crosson(age, split, *tables)), self.gain().upper, []
        for value, se in zip(map(gradient.plain, parts), gradient.standard_errors(parts), strict=True):
            none = value < 1e-12  # then the whole gain's limit is the only one at hand
            value, se = np.where(none, 0.0, value), np.where(none, 0.0, se)
            lower, upper = limits.skewed(value, se, self.level)
            found.append(
                final_interval(self.sample, value, se, (lower, np.where(none, whole, upper)), self.level)
            )
        return found


def eliminated_with_variance(
    sample: Sample, removed: Floats, part: float | Floats, must_end: bool = True
) -> TableWithVariance:
    """The eliminated tables with their two sources of chance."""
    table, kept, constant, repooled, left = decrements.eliminate(sample, removed, part, must_end)
    taken = decrements.share_removed(sample, removed, part)
    if sample.pooled.any():  # the part may vary by age; the variance needs its mean over the removed deaths
        weighted = tail.pooled_total(removed * part, sample.pooled) / tail.pooled_total(
            removed, sample.pooled
        )
        part = np.where(sample.pooled & (taken > 0), weighted, part)
    # Repooled rows rest on the few deaths that are left. Taking those as independent errs on the safe side.
    kept_effect = np.where(repooled, kept / np.sqrt(left), share_error(taken, part, sample.count))
    slope = shapes.slope(sample.age, sample.n, table.mx, table.ax)
    number, share = _sources(sample, kept, kept_effect, table.qx, constant, repooled)
    number = number._replace(ax=np.where(constant, slope * number.mx, number.ax))
    share = share._replace(ax=np.where(constant, slope * share.mx, 0.0))
    return TableWithVariance(sample.n, *Columns.of(table), [number, share], sample.with_variance.exact_ex)


def covariance(sample: Sample, first: Floats, second: Floats, same: bool) -> Floats:
    """The covariance of two causes' crude probabilities (Chiang 1978, chapter 7, equation 4.2)."""
    of_shares = np.where(sample.count > 0, first * (same - second) / sample.count, 0.0)
    return first * second * sample.qx_effect**2 + sample.qx**2 * of_shares


def share_error(share: Floats, part: float | Floats, count: Floats) -> Floats:
    """The standard deviation of `part` times a binomial proportion, where that product is `share`."""
    spread = np.maximum(share * (part - share), 0.0)
    return np.sqrt(np.where(spread == 0, 0.0, spread / count))


def _steadied_share(sample: Sample, deaths: Floats) -> Floats:
    """A cause's share with one death added at its share of all ages: 0 of 2 deaths is no certainty."""
    own, every = (np.nansum(counts, axis=1, keepdims=True) for counts in (deaths, sample.deaths))
    counted = decrements.share_of(sample, deaths) * sample.count
    return (counted + (own + 0.5) / (every + 1)) / (sample.count + 1)


def _sources(
    sample: Sample,
    kept: Floats,
    kept_effect: Floats,
    qx: Floats,
    constant: Mask | bool = False,
    repooled: Mask | bool = False,
) -> list[ErrorSource]:
    """The effects of the number of deaths, and of the share `kept`, on a table with `qx = 1 - px^kept`."""
    total, ends = sample.with_variance.sources[0], sample.qx == 1
    hazard = np.where(constant, sample.n * sample.mx, -np.log1p(-sample.qx))
    scale = np.where(repooled, 0.0, kept)
    by_number = np.where(ends, 0.0, (1 - qx) * scale * sample.with_variance.hazard_effect(total))
    by_share = np.where(ends, 0.0, (1 - qx) * hazard * kept_effect)
    return [
        ErrorSource(scale * total.mx, by_number, np.where(repooled, 0.0, total.ax), sample.pooled),
        ErrorSource(sample.mx * kept_effect, by_share, np.zeros_like(qx), sample.pooled | repooled),
    ]


def _reduced(sample: Sample, kept: Floats, kept_effect: Floats) -> TableWithVariance:
    """Survival under a share of the force. Only its `qx` and `lx` have a meaning."""
    qx = decrements.net_qx(sample.qx, kept)
    sources = _sources(sample, kept, kept_effect, qx)
    return TableWithVariance(
        sample.n, sample.mx * kept, sample.ax, qx, decrements.survivors(sample, qx), sample.ex, sources
    )


def _qx_per_death(sample: Sample) -> Floats:
    """What one death from a cause adds to its crude probability."""
    return np.where(sample.count > 0, sample.qx / sample.count, sample.n * sample.rate_per_death)


def _unseen_from_above(per_death: Floats, px: Floats, level: float) -> Floats:
    """An upper limit for a sum over ages with no deaths: as if they fell where they weigh most."""
    return limits.upper_limit_of_zero(level) * from_above(per_death, px, np.maximum)


def _probability(
    sample: Sample, qx: Floats, se: Floats, level: float, net: bool = False, kept: float | Floats = 1.0
) -> Interval:
    """Limits for one row's probability, from those of a count on the scale of the hazard."""
    per_death = sample.n * sample.rate_per_death
    if not net:
        per_death = np.fmin(per_death, _qx_per_death(sample) / kept)
    least, most = limits.count_like(-np.log1p(-qx), se / (1 - qx), level, per_death)
    # All of an open interval's deaths may be the cause's by chance; its net probability is 1 regardless.
    certain = 1.0 if net else np.exp(-limits.upper_limit_of_zero(level) * per_death)
    lower = np.where(qx == 1, certain, np.minimum(-np.expm1(-least), qx))
    upper = np.where(qx == 1, 1.0, np.maximum(-np.expm1(-most), qx))
    return final_interval(sample, qx, se, (lower, upper), level, 1.0)
