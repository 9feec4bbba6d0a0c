"""The yearly changes along a trend, with their limits."""

from typing import NamedTuple

import numpy as np

from lifetab.core import Floats, Ints, Mask, limits
from lifetab.trends.formulas import joinpoints
from lifetab.trends.formulas.scatter import Scatter, shares
from lifetab.trends.formulas.segments import Line, Observed, bounds, design, fit, straightened, times

_PENALTY = 3  # the parameters that a joinpoint counts for in the BIC: its slope, and two for its place


class Trend(NamedTuple):
    """By series and segment, padded with NaN; `fitted` is by series and year."""

    segments: Ints  # how many each series has
    found: Mask
    start: Floats
    end: Floats
    figures: dict[str, Floats]  # each has the estimate, its error and its limits on a first axis
    fitted: Floats


def trend(seen: Observed, asked: Floats | int | None, level: float) -> Trend:
    """The trend with joinpoints in the years `asked`, or with so many, or for None with the best number."""
    series, length = seen.year.shape
    scatter, searched = Scatter(seen), not isinstance(asked, np.ndarray)
    chosen: Ints = np.zeros(series, dtype=np.int64)
    chance: Floats = np.ones((1, series))
    if isinstance(asked, np.ndarray):
        lines = [fit(seen, np.tile(asked, (series, 1)))]
    else:
        straight, value = fit(seen, seen.year[:, :0]), straightened(seen)
        most = joinpoints.most_to_try(length) if asked is None else asked
        places = joinpoints.search(seen.year, value, straight.weight, most)[asked:]
        lines = [fit(seen, joins) if joins.shape[1] else straight for joins in places]
        if asked is None:
            chosen, chance = _choice(scatter, value, straight, lines)

    count = np.array([line.joins.shape[1] + 1 for line in lines])[chosen]
    room = lines[-1].joins.shape[1] + 1
    # The last of these spans is the whole series. So are those that a series has no segment for.
    start, end = (np.tile(seen.year[:, [place]], room + 1) for place in (0, -1))
    for i, line in enumerate(lines):
        for whole, own in zip((start, end), bounds(seen.year, line.joins), strict=True):
            whole[chosen == i, : own.shape[1]] = own[chosen == i]
    each = np.array([_changes(scatter, line, start, end, searched, level) for line in lines])
    change, se, margin = own = each[chosen, :, np.arange(series)].swapaxes(0, 1)
    # Other numbers of joinpoints may be right. Each adds its own error, and its distance from the choice.
    apart = np.array([1, limits.z_value(level) ** 2])[:, None, None] * (each[:, :1] - change) ** 2
    weight = chance[:, None, :, None]
    mixed = np.where(weight > 0, weight * (each[:, 1:] ** 2 + apart), 0.0).sum(axis=0)
    se, margin = np.maximum(own[1:], np.sqrt(mixed))

    found = np.array([line.found for line in lines])[chosen, np.arange(series)]
    real = np.arange(room) < count[:, None]
    made = np.array([change, se, change - margin, change + margin])
    figures = {"slope": made[..., :room]}
    if seen.log:
        percent = 100 * np.expm1(made[..., room + 1 :])
        percent[1] = (100 + percent[0]) * se[:, room + 1 :]
        figures |= {"apc": percent[..., :room], "aapc": percent[..., room:]}
    figures = {name: np.where(real & found[:, None], values, np.nan) for name, values in figures.items()}
    fitted = np.array([line.fitted for line in lines])[chosen, np.arange(series)]
    start, end = (np.where(real, bound[:, :room], np.nan) for bound in (start, end))
    return Trend(count, found, start, end, figures, np.where(found[:, None], fitted, np.nan))


def _choice(scatter: Scatter, value: Floats, straight: Line, lines: list[Line]) -> tuple[Ints, Floats]:
    """The line with the least BIC, and the chance of each line once the scatter may be correlated."""
    year = scatter.seen.year
    both = np.array([scatter.deviances(design(year, year, line.joins), value, straight) for line in lines])
    both += _PENALTY * np.log(year.shape[1]) * np.arange(len(lines))[:, None, None]
    both[1:] += np.where([line.found for line in lines], 0.0, np.inf)[1:, None]
    return both[:, 0].argmin(axis=0), shares(both[:, 1])


def _changes(
    scatter: Scatter, line: Line, start: Floats, end: Floats, searched: bool, level: float
) -> Floats:
    """The mean yearly change over some spans, its error and its margin; for a rate, then of its logarithm."""
    from scipy.special import stdtrit

    seen, joins = scatter.seen, line.joins[:, None]
    x, first, last = (design(at, seen.year, line.joins) for at in (seen.year, start, end))
    low, high = times(first, line.coefficients), times(last, line.coefficients)
    if searched:  # moving a joinpoint a little is the same as letting the line jump there
        x = np.concatenate([x, np.heaviside(seen.year[..., None] - joins, 0.5)], axis=2)
        first = np.concatenate([first, start[..., None] >= joins], axis=2)
        last = np.concatenate([last, end[..., None] > joins], axis=2)
    change, contrasts, span = high - low, last - first, end - start
    if seen.log:
        low, high = np.exp(low), np.exp(high)
        change, span = np.hstack([high - low, change]), np.hstack([span, span])
        contrasts = np.hstack([high[..., None] * last - low[..., None] * first, contrasts])
    variance = scatter.variance(x, line, contrasts)
    se, least = np.sqrt(variance.scatter), np.sqrt(variance.sampling)
    quantile = stdtrit(variance.freedom, 1 - limits.tail_area(level))
    return (
        np.array([change, np.maximum(se, least), np.maximum(quantile * se, limits.z_value(level) * least)])
        / span
    )
