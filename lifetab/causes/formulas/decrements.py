"""Competing risks and elimination, for causes that act independently (Chiang 1978, appendix III).

Within an interval each cause is taken to hold a constant share of the force of mortality.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lifetab.core import Floats, Mask, Sample, Table, life_table, tail
from lifetab.core.arrays import at_next_age, from_above, from_below
from lifetab.core.ax import shapes
from lifetab.core.sample import share_nearby


def share_of(sample: Sample, deaths: Floats, among: Floats | None = None) -> Floats:
    """The share that `deaths` have of all deaths, or of those `among`.

    Pooled rows have one share, and a modelled row without deaths takes its neighbours'.
    """
    whole = sample.count if among is None else tail.pooled_total(among, sample.pooled)
    share = np.minimum(tail.pooled_total(deaths, sample.pooled) / whole, 1.0)
    if (whole <= 0).any():
        # With no deaths there is nothing to share out, unless a given rate says otherwise.
        share[whole <= 0] = 0.0
        share[(sample.count == 0) & (sample.mx > 0)] = np.nan
        if sample.borrowing.any():
            nearby = share_nearby(deaths, sample.deaths if among is None else among, sample.deaths > 0)
            share = np.where(sample.borrowing, nearby, share)
    return share


def share_removed(sample: Sample, removed: Floats, part: float | Floats) -> Floats:
    """The share of all deaths that `removed` are, where those are `part` of some causes' deaths.

    A row that borrows its neighbours' share keeps its own part.
    """
    share = share_of(sample, removed)
    if np.ndim(part) == 2 and sample.borrowing.any():
        nearby = share_nearby(removed / part, sample.deaths, (sample.deaths > 0) & (part > 0))
        share = np.where(sample.borrowing, np.where(part == 0, 0.0, part * nearby), share)
    return share


def net_qx(qx: Floats, share: Floats) -> Floats:
    """The net probability of dying, `1 - px^share`, if only `share` of the force acts.

    See Chiang (1978), appendix III, equations 2.17 and 2.27.
    """
    net = -np.expm1(share * np.log1p(-qx))
    np.copyto(net, qx, where=share == 1)
    if (none := share == 0).any():
        np.copyto(net, 0.0 * qx, where=none)
    return net


def lifetime_risk(sample: Sample, share: Floats) -> Floats:
    """The chance of ever dying of the cause; NaN if the table ends with survivors."""
    crude = share * sample.qx
    crude[sample.px[:, -1] > 0, -1] = np.nan
    return np.minimum(from_above(crude, sample.px), 1.0)


def survivors(sample: Sample, qx: Floats) -> Floats:
    """`lx` from the sample's radix under other probabilities."""
    return from_below(np.multiply, 1 - qx, sample.lx[:, 0])


class Eliminated(NamedTuple):
    """Tables with some deaths taken out."""

    table: Table
    kept: Floats  # the share of each row's force that is left
    constant: Mask  # the rows where `ax` follows the reduced rate: the open interval and all pooled with it
    repooled: Mask  # the rows pooled because no deaths were left in the open interval
    left: Floats  # the deaths left in those rows together


def eliminate(sample: Sample, removed: Floats, part: float | Floats, must_end: bool = True) -> Eliminated:
    """Take out the deaths `removed`, which are `part` of some causes'. `ax` stays, but in the open interval.

    If those causes take all the open interval's deaths, the top ages are pooled for their whole
    removal, and a part of it goes that part of the way. So more of it never gains less.
    Unless the table `must_end`, nothing stands in for its last deaths, and without them `ex` is NaN.
    """
    n, kept = sample.n, 1 - share_removed(sample, removed, part)
    kept[kept < 1e-12] = 0.0  # fractional counts that add up to all deaths, but for rounding
    repooled, left = np.zeros_like(sample.pooled), np.zeros(len(kept))
    in_full = np.all(part == 1)
    part = np.broadcast_to(part, kept.shape)
    whole = removed if in_full else np.where(part > 0, removed / part, 0.0)
    top_taken = (1 - kept if in_full else share_of(sample, whole))[:, -1] > 1 - 1e-12
    thin = np.isinf(n[-1]) & top_taken & (sample.lx[:, -1] > 0) & must_end
    mx = sample.mx * kept
    if thin.any():
        people = np.nan_to_num(sample.deaths / sample.mx) if sample.population is None else sample.population
        remaining = (sample.deaths - whole)[thin]
        remaining[remaining < 1e-9 * sample.deaths[thin]] = 0.0
        repooled[thin], rate = tail.pool_counts(np.zeros(len(n)), remaining, people[thin])
        left[thin] = (remaining * repooled[thin]).sum(axis=1)
        # Pooling may lower a row's rate but never raises it: removing a cause cannot shorten life.
        fall = np.maximum(sample.mx[thin] - rate[:, None], 0.0)
        mx[thin] = np.where(repooled[thin], sample.mx[thin] - part[thin] * fall, mx[thin])
        kept = np.where(repooled, np.where(mx == sample.mx, 1.0, mx / sample.mx), kept)

    qx, ax = net_qx(sample.qx, kept), sample.ax.copy(order="K")
    # Nothing is known beyond a cohort's last deaths, and everyone who enters an open interval dies in it.
    qx[(sample.qx == 1) & (kept == 0) & (must_end | np.isinf(n))] = 1.0
    constant = (sample.pooled | repooled) & np.isfinite(n) & (kept != 1)
    if constant.any():
        width, rate = np.broadcast_to(n, mx.shape)[constant], mx[constant]
        ax[constant], qx[constant] = shapes.constant(width, rate), -np.expm1(-width * rate)
    if np.isinf(n[-1]):
        ax[:, -1] /= kept[:, -1] if must_end else np.where(kept[:, -1] > 0, kept[:, -1], np.nan)
    table = life_table(n, mx, ax, qx, sample.lx[:, 0])
    return Eliminated(table, kept, constant | np.isinf(n), repooled, left[:, None])


def other_deaths(sample: Sample, deaths: Floats) -> Floats:
    """The deaths to take out so that those of one cause, `deaths`, are all that is left."""
    return np.maximum(sample.deaths - deaths, 0.0)


def alone(sample: Sample, deaths: Floats) -> Eliminated:
    """The tables in which one cause acts alone (Chiang 1978, chapter 8, section 5).

    Most people then reach the open interval, so life expectancy rests on the cause's rate there. A rate
    pooled from younger ages would give any figure at all, and so there is none without a death at the top.
    """
    return eliminate(sample, other_deaths(sample, deaths), 1.0, must_end=False)


def crosson(age: Floats, split: Floats, main: Table, reduced: Table) -> Iterator[Floats]:
    """The gain at each age x in three parts (Jensen 1977, chapter 7), split at the age y given for its row.

    They are due to lower mortality under y, to lower mortality from y on, and to both together.
    """
    ends = np.searchsorted(age, split) <= np.arange(len(age)) + 1  # the last rows under their y
    gain = reduced.ex - main.ex
    at_y = np.where(ends & ~np.isinf(split), at_next_age(gain), 0.0)  # nobody gets to an infinite age
    later_gain = from_above(at_y, np.where(ends, 0.0, 1.0))
    reach, reduced_reach = (from_above(t.px * ends, t.px * ~ends) for t in (main, reduced))
    later_gain = np.where(reach == 0, 0.0, later_gain) + 0 * gain
    yield gain - reduced_reach * later_gain  # equation 7.2, which is misprinted with the gain at y first
    yield reach * later_gain
    yield (reduced_reach - reach) * later_gain
