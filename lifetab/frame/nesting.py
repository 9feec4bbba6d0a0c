"""Which populations are the totals of others that differ from them in one key."""

from collections.abc import Sequence

import numpy as np

from lifetab.core import Floats, Ints, Mask
from lifetab.frame import sex
from lifetab.frame.keys import Key, combined

ROUNDING = 0.015  # counts given to two decimals add up to their total within this, for each part
NEARLY = 0.005  # a published total may miss its parts by twice this share, for rounding or non-residents


def families(others: Sequence[Key], count: int) -> Ints:
    """A number for each population, shared by those that have the same other keys, and rising with those."""
    ranks = combined(others, count)
    if (ranks[1:] >= ranks[:-1]).all():
        return np.cumsum(np.diff(ranks, prepend=ranks[0]) > 0)
    return np.unique(ranks, return_inverse=True)[1]


def labelled_totals(key: Key) -> Mask:
    """The populations whose value of a key is "total", "all" or the like."""
    if key.values.dtype.kind != "O":
        return np.zeros(len(key.codes), dtype=bool)
    found = [
        isinstance(value, str)
        and len(value) < 12
        and (sex.is_total(key.name, value) or value.lower() == "world")
        for value in key.values.tolist()
    ]
    return np.array([*found, False])[key.codes]


def summed_totals(family: Ints, counts: Sequence[Floats], cells: int = 1, nearly: bool = False) -> Mask:
    """The populations whose every count is the sum of the rest of their family, once or at several levels.

    `counts` are sums over `cells` rows each. One that is missing anywhere in a family is passed over there.
    """
    members = np.bincount(family)[family]
    is_total, judged = members > 2, np.zeros(len(family), dtype=bool)
    levels = np.full(len(family), np.nan)
    with np.errstate(all="ignore"):
        for values in counts:
            whole = np.bincount(family, values)[family]
            known = ~np.isnan(whole) & (whole > 0)
            times = np.rint(whole / values)  # 2 for a total and its parts, 3 with subtotals too
            levels = np.where(np.isnan(levels) & known, times, levels)
            leeway = 1e-9 * whole + ROUNDING * np.sqrt(members * cells) * (values % 1 > 0).any()
            leeway += nearly * NEARLY * whole * (times == 2)
            fits = (
                (np.abs(whole - times * values) <= leeway) & (times == levels) & (times >= 2) & (times <= 4)
            )
            is_total &= ~known | (fits & (members >= 2**times - 1))
            judged |= known
    is_total &= judged
    return is_total & (np.bincount(family, is_total)[family] == 1)


def unlabelled_totals(
    key: Key, family: Ints, counts: Sequence[Floats], cells: int, nearly: bool = True
) -> Mask:
    """The populations whose value of `key` is the sum of the others, or nearly, in most of the families."""
    if key.name == "year":
        return np.zeros(len(family), dtype=bool)
    tested = np.bincount(family)[family] > 2
    found, possible = (
        np.bincount(key.codes + 1, own) for own in (summed_totals(family, counts, cells, nearly), tested)
    )
    return (found > possible / 2)[key.codes + 1]
