"""How far a column's figures may lie from the truth, judged by the digits that they were saved with."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lifetab.core.arrays import Floats, Mask

_DIGITS = 7  # a figure with so many counts as unrounded; single precision holds no more
_HALF = 5 / 9  # a little more, since a figure that is rounded again and again moves by up to 0.555 units
_SINGLE_PRECISION = 1.2e-7  # the relative step between two float32 numbers


def half_unit(values: Floats) -> Floats:
    """Half a unit in the last digit of each figure, whether it was rounded to decimals or to digits.

    One figure can end in zeros by chance, so each population's column is judged as a whole.
    """
    size = np.abs(values)
    usable = np.isfinite(size) & (size > 1e-290)
    leading = 10.0 ** np.floor(np.log10(np.where(usable, size, 1.0)))
    digits = np.where(usable, np.rint(size / leading * 10 ** (_DIGITS - 1)), 0).astype(np.int64)
    used = _DIGITS - sum((digits % 10**k == 0).astype(int) for k in range(1, _DIGITS))
    decimals = np.where(usable, leading * 10.0 ** (1 - used), 1.0).min(axis=1, keepdims=True)
    significant = leading * 10.0 ** (1 - np.where(usable, used, 1).max(axis=1, keepdims=True))
    significant = np.where(usable, np.minimum(significant, np.maximum(size / 100, decimals)), 0.0)
    by_digits = np.maximum(np.minimum(decimals, 1.0), significant) * _HALF
    return by_digits + np.where(usable, size, 0) * _SINGLE_PRECISION


def exceed(parts: Sequence[Floats], whole: Floats, shared_out: Mask | bool = False) -> Mask:
    """Where some counts add up to more than their whole, by more than their rounding explains.

    Whole numbers are taken for exact, unless a model has `shared_out` the counts.
    """
    excess = sum(parts) - whole * (1 + 1e-9)
    if not (excess > 0).any():
        return excess > 0
    columns = [*parts, whole]
    fractional = np.any([(column % 1 > 0).any(axis=1, keepdims=True) for column in columns], axis=0)
    return excess > np.where(fractional | shared_out, sum(map(half_unit, columns)), 0.0)


def looks_rounded(figures: Floats) -> Mask:
    """Which figures have fewer digits than arithmetic leaves. Ask it of those never round by nature."""
    short = (figures == np.round(figures, 6)) | (half_unit(figures) > 1e-6 * np.abs(figures))
    return short | (figures == figures.astype(np.float32))


class Range(NamedTuple):
    """Where a figure's unrounded value may lie, and the best guess at it. NaN stands for "anywhere"."""

    guess: Floats
    low: Floats
    high: Floats

    @classmethod
    def of(cls, values: Floats) -> "Range":
        """The range that the digits of saved figures allow. The figures cannot be negative."""
        margin = half_unit(values)
        return cls(values, np.maximum(values - margin, 0.0), values + margin)

    @property
    def width(self) -> Floats:
        return np.where(np.isnan(self.high - self.low), np.inf, self.high - self.low)

    def over(self, other: "Range") -> "Range":
        """The range of this figure divided by the other."""
        return Range(self.guess / other.guess, self.low / other.high, self.high / other.low)

    def where(self, rows: Mask, other: "Range") -> "Range":
        """This range on some rows, and `other` on the rest."""
        return Range(*(np.where(rows, own, theirs) for own, theirs in zip(self, other, strict=True)))

    def only(self, where: Mask) -> "Range":
        """This range on some rows, and "anywhere" on the others."""
        return Range(*(np.where(where, part, np.nan) for part in self))

    def misses(self, other: "Range") -> Mask:
        """Where the two have no value in common."""
        return (self.low > other.high) | (other.low > self.high)

    def narrowed(self, other: "Range") -> "Range":
        """What both allow, with the guess of the narrower. Where they miss each other, this range stays."""
        other = other.only(~self.misses(other))
        low, high = np.fmax(self.low, other.low), np.fmin(self.high, other.high)
        return Range(
            np.clip(np.where(other.width < self.width, other.guess, self.guess), low, high), low, high
        )

    def nearest(self, value: Floats) -> Floats:
        """The allowed value nearest to `value`, or the guess where that is NaN."""
        return np.where(np.isnan(value), self.guess, np.fmin(np.fmax(value, self.low), self.high))
