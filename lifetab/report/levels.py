"""The confidence level of a column's limits, worked out from their standard errors."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from lifetab.core import Floats
from lifetab.core.rounding import half_unit

_LEVELS = np.array([0.5, 0.68, 0.8, 0.834, 0.9, 0.95, 0.975, 0.98, 0.99, 0.998, 0.999])
_Z = special.ndtri((1 + _LEVELS) / 2)
_IS_USUAL = np.isin(_LEVELS, [0.8, 0.9, 0.95, 0.99])  # only these are told from limits of an unknown kind
_BLURRED = 0.03  # rounding may move a row's errors and limits by this share before it says nothing
_ANOTHER = 0.14  # the limits of the usual levels lie further apart, and those of draws scatter less
_PRECISE, _VERY_PRECISE = 0.2, 0.004  # relative errors
_MOST_ROWS = 20_000


def levels_of(
    value: Floats, interval: Sequence[Floats], vague: Floats, is_bounded: bool
) -> set[float | None]:
    """The level that the most precise rows show, if any, and None beside it if other rows contradict it.

    `vague` is each row's relative error. A figure that `is_bounded` has wider limits near its bound, however
    small that error.
    """
    se, lower, upper = interval
    with np.errstate(all="ignore"):
        rows = np.flatnonzero(np.isfinite(upper - lower) & (se > 0) & (upper > lower))
        if not len(rows := rows[:: len(rows) // _MOST_ROWS + 1]):
            return set()
        of_se, of_lower, of_upper = half_unit(np.array([se[rows], lower[rows], upper[rows]]))
        blur = of_se / se[rows] + (of_lower + of_upper) / (upper - lower)[rows]
        order = np.argsort(vague[rows])
        if not len(order := order[blur[order] < _BLURRED]):
            return set()
        value, se, lower, upper, vague = (own[rows[order]] for own in (value, se, lower, upper, vague))
        spread, count = (upper - lower) / (2 * se), (value[:5] / se[:5]) ** 2
        as_gamma = -special.ndtri(special.gammainc(count, count * lower[:5] / value[:5]))
        as_logarithm = np.log(upper[:5] / lower[:5]) * np.sqrt(count) / 2
    near, exact = spread[vague < _PRECISE], 1e-4 + blur[order[:5]].max()
    fits = [np.abs(np.median(z) / _Z - 1) < exact for z in (spread[:5], as_gamma, as_logarithm)]
    if len(near):
        # Other kinds of limits come near the normal ones where a figure is precise, and are hardly narrower.
        least = near.min() / _Z - 1
        fits += [(np.abs(least) < 0.005) & (vague[0] < 0.02), (least > -0.015) & (least < 0.045) & _IS_USUAL]
        # Those of draws scatter to either side.
        fits.append(
            (np.abs(np.median(near) / _Z - 1) < 0.045) & (near.max() < _Z * (1 + _ANOTHER)) & _IS_USUAL
        )
    for at in (at for fit in fits for at in np.flatnonzero(fit)):
        is_narrower = (near < _Z[at] * (1 - _ANOTHER)).any()
        is_wider = not is_bounded and (spread[vague < _VERY_PRECISE] > _Z[at] * (1 + _ANOTHER)).any()
        return {float(_LEVELS[at]), *[None] * bool(is_narrower or is_wider)}
    return set()
