"""Rows that are no step of the ladder of ages, settled by their sums and by where they stand."""

import math
from itertools import combinations

import numpy as np

from lifetab.core import Floats, Ints, Mask
from lifetab.errors import shown, warn
from lifetab.io import account
from lifetab.io.ages import wording
from lifetab.io.rows.intervals import Intervals, Rows, differs

TOTAL, UNKNOWN, LEFT_OUT = "total", "unknown", "\0left out"
_MOST = 12  # labels that are tried; a file with more has not been understood
_FEWEST_STEPS = 4  # from which a ladder shows what is missing at its ends
_AGREEING = 0.9  # the share of the populations in which a sum must hold
_NO_CHANCE = 100  # a count from which it does not equal some run of ages by chance


class Strays:
    """`verdicts` gives, by position among the labels, what each one that could be settled stands for."""

    def __init__(
        self, rows: Rows, found: Intervals, strays: list[int], codes: list[int], kinds: np.ndarray
    ) -> None:
        """`codes` are labels such as 999, which stay as they are unless they are the total."""
        self.rows, self.found, self.kinds = rows, found, kinds
        self.kept = ~np.isnan(found.start)
        self.steps = np.flatnonzero(np.bincount(rows.label[self.kept], minlength=len(kinds)))
        self.values = next(iter(rows.counts().values()), None)
        self.verdicts: dict[int, str] = {}
        if not len(self.steps) or len(strays) > _MOST:
            return
        self.verdicts |= {i: LEFT_OUT for i in strays if wording.is_statistic(str(rows.ages.label[i]))}
        strays = [i for i in strays if i not in self.verdicts]
        counted = self._totals(strays, codes) if self.values is not None else []
        rest = [i for i in strays if i not in self.verdicts]
        if len(self.steps) >= _FEWEST_STEPS:
            self._ends(rest, counted)
            self._others([i for i in rest if i not in self.verdicts], counted)
        for i, verdict in self.verdicts.items():
            meaning = {TOTAL: "the total, by its sum", LEFT_OUT: "no age, and left out"}.get(
                verdict, repr(verdict)
            )
            account.note(rows.source.name, f"The label {self._label(i)} is {meaning}.")

    def _label(self, i: int) -> str:
        return shown(self.rows.source.frame["age"].iloc[int(np.argmax(self.rows.label == i))])

    def _at(self, i: int) -> str:
        return f"{self.rows.source.line(int(np.argmax(self.rows.label == i)))}: the label {self._label(i)}"

    def _sums(self, chosen: Mask, missing: float = np.nan) -> Floats:
        """Each population's sum of these rows, with `missing` where it has none or they have no figure."""
        assert self.values is not None
        population, size = self.rows.population[chosen], int(self.rows.population.max()) + 1
        sums = np.bincount(population, self.values[chosen], size)
        return np.where((np.bincount(population, minlength=size) == 0) | np.isnan(sums), missing, sums)

    def _totals(self, strays: list[int], codes: list[int]) -> list[int]:
        """Find the totals, and return the other strays that they count in."""
        label = self.rows.label
        ages = self._sums(self.kept & ~np.isin(label, codes))
        own = {
            i: self._sums(label == i, 0) for i in (*strays, *codes, *np.flatnonzero(self.kinds == UNKNOWN))
        }
        counted: list[int] = []
        for i in (*np.flatnonzero(self.kinds == TOTAL), *strays, *codes):
            total = self._sums(label == i)
            used = np.isfinite(total + ages) & (ages > 0)
            others = [k for k in own if k != i and k not in self.verdicts and own[k].sum() < np.nansum(total)]
            choices = [choice for size in range(4) for choice in combinations(others, size)]
            sums = [sum((own[k] for k in choice), ages)[used] for choice in choices]
            best = int(np.argmin([np.abs(added - total[used]).sum() for added in sums]))
            if used.any() and (~differs(sums[best], total[used], len(self.steps))).mean() >= _AGREEING:
                counted += [k for k in choices[best] if k in strays]
                if self.kinds[i] != TOTAL and len(self.steps) > 1 + (i in codes):
                    self.verdicts[i] = TOTAL
        return counted

    def _ends(self, strays: list[int], counted: list[int]) -> None:
        """The label just before a ladder that starts at 1, and that just after one that is not open."""
        start, end = self.found.start[self.kept], (self.found.start + self.found.n)[self.kept]
        first, last = self.steps[0] - 1, self.steps[-1] + 1
        if first in strays and (start.min() == 1 or (start.min() == 5 and first in counted)):
            self._take(first, f"<{start.min():g}", first in counted)
        if (
            last in strays
            and np.isfinite(self.rows.ages.upper[self.steps]).any()
            and math.isfinite(end.max())
        ):
            self._take(last, f"{end.max():g}+", False)

    def _take(self, i: int, age: str, sure: bool) -> None:
        self.verdicts[i] = age
        if not sure:
            warn(
                f"{self._at(i)} is read as {age!r}, from where it stands. If it is something else, say so, "
                f"as in age_labels={{{self._label(i)}: 'unknown'}}."
            )

    def _others(self, strays: list[int], counted: list[int]) -> None:
        """Beside a whole ladder, a row is of unknown age if the total counts it, and else no age at all."""
        start, first = np.unique(self.found.start[self.kept], return_index=True)
        end = start + self.found.n[self.kept][first]
        stated = np.isfinite(self.rows.ages.upper[self.steps]).any()
        for i in strays:
            outside = not self.steps[0] < i < self.steps[-1]
            is_whole = (outside or stated) and (end[:-1] >= start[1:] - 1e-6).all() and math.isinf(end[-1])
            if i in counted and is_whole and (start[0] == 0 or i > self.steps[0]):
                self.verdicts[i] = UNKNOWN
            elif self._is_subtotal(i):
                self.verdicts[i] = LEFT_OUT
            elif is_whole and i not in counted:
                self.verdicts[i] = LEFT_OUT
                warn(
                    f"{self._at(i)} is no age, and its rows are left out. If they are of unknown age or an "
                    f"age group, say so, as in age_labels={{{self._label(i)}: 'unknown'}}."
                )

    def _is_subtotal(self, i: int) -> bool:
        """Whether a row is the sum of a run of ages, as "working age" is, in its largest population."""
        if self.values is None:
            return False
        own = self._sums(self.rows.label == i, 0)
        rows: Ints = np.flatnonzero(self.kept & (self.rows.population == own.argmax()))
        below = np.append(0, np.cumsum(self.values[rows[np.argsort(self.found.start[rows])]]))[:200]
        return bool(
            own.max() >= _NO_CHANCE and np.isclose(below[:, None] - below, own.max(), rtol=1e-6).any()
        )
