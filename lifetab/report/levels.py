"""The confidence level of a column's limits, worked out from their standard errors."""

import numpy as np
from scipy import special

from lifetab.core import Floats
from lifetab.core.rounding import half_unit

_LEVELS = np.array([0.5, 0.68, 0.8, 0.834, 0.9, 0.95, 0.98, 0.99, 0.998, 0.999])
_Z = special.ndtri((1 + _LEVELS) / 2)
_BLURRED = 0.03  # rounding may move a row's errors and limits by this share before it says nothing
_ANOTHER = 0.14  # the limits of the usual levels lie further apart, and those of draws scatter less
_MOST_ROWS = 20_000


def levels_of(value: Floats, se: Floats, lower: Floats, upper: Floats, is_bounded: bool) -> set[float | None]:
    """The level that the most precise rows show, if any, and None beside it if other rows contradict it.

    A figure that `is_bounded` from above has wider limits near its bound, however small its error.
    """
    with np.errstate(all="ignore"):
        usable = np.flatnonzero(np.isfinite(upper - lower) & (se > 0) & (upper > lower))
        usable = usable[:: len(usable) // _MOST_ROWS + 1]
        if not len(usable):
            return set()
        value, se, lower, upper = (own[usable] for own in (value, se, lower, upper))
        of_se, of_lower, of_upper = half_unit(np.array([se, lower, upper]))
        is_sharp = of_se / se + (of_lower + of_upper) / (upper - lower) < _BLURRED
        vague, spread = se / np.abs(value), (upper - lower) / (2 * se)
        best = np.flatnonzero(is_sharp)[np.argsort(vague[is_sharp])[:5]]
        as_gamma = -special.ndtri(special.gammainc(vague**-2, lower * value / se**2)[best])
        as_logarithm = (np.log(upper / lower) / (2 * vague))[best]
    # Other kinds of limits come near the normal ones where the figure is precise, and are never narrower.
    near = spread[best][vague[best] < 0.1]
    for z, leeway in ((spread[best], 0.002), (as_gamma, 0.002), (as_logarithm, 0.002), (near, 0.04)):
        for at in np.flatnonzero(np.abs(np.median(z) / _Z - 1) < leeway) if len(z) else ():
            is_narrower = (spread < _Z[at] * (1 - _ANOTHER)) & (vague < 0.1)
            is_wider = (spread > _Z[at] * (1 + _ANOTHER)) & (vague < 0.004) & (not is_bounded)
            return {float(_LEVELS[at]), *[None] * bool((is_sharp & (is_narrower | is_wider)).any())}
    return set()
