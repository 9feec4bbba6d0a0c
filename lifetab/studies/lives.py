"""Two lives, and a child's (Jensen 1977, chapter 5; Chiang 1978, chapter 1, section 2.19)."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from lifetab.core import Curve, Floats, Ints, Table, gradient
from lifetab.errors import LifeTableError, listed
from lifetab.frame import Block, By, F, Populations, as_list, write
from lifetab.frame.lookup import partners_by_name
from lifetab.questions.asked import IN_YEARS, Answers, QueriedTable, all_with_limits, exact_age, is_no_age


class _Life(NamedTuple):
    """By population: the chances of surviving `after` years and all the years, and how chance moves them."""

    survival: Floats
    effects: Floats  # with an axis for the sources of chance in between
    fingerprint: Floats  # equal for tables that rest on the same deaths

    def at(self, ids: Ints) -> "_Life":
        return _Life(self.survival[ids], self.effects[ids], self.fingerprint[ids])


def two_lives(
    first: F,
    second: pd.DataFrame,
    ages: Sequence[float],
    years: float,
    *,
    after: float = 0,
    child: pd.DataFrame | None = None,
    without: str | None = None,
    level: float = 0.95,
    by: By = None,
) -> F:
    """Return the chances that both, one or neither of two people are alive some years from now.

    Their deaths are taken to be independent.

    Parameters
    ----------
    first, second : DataFrame
        Their life tables, perhaps of many populations, which are matched on their keys.
    ages : pair of numbers
        Their exact ages now. A third is the child's, by default 0.
    years : number
        How far to look ahead.
    after : number, default 0
        Years that both must first survive together; `years` then counts from there. Each chance
        includes that of this first survival, so the four outcomes add up to it, and not to one.
    child : DataFrame, optional
        A child's life table, for `orphaned`: the child is alive and neither of the two is.
    without, level, by
        As in `df.lt.survival`.

    Returns
    -------
    DataFrame
        One row per population: `both`; `only_first`, who is then widowed; `only_second`; `neither`;
        and `dissolved`, the sum of those last three, which is the chance that a marriage ends by death
        in those years. Each has its limits if all the tables have `deaths`.

    Examples
    --------
    >>> import lifetab
    >>> table = lifetab.datasets.load("us_1969_71").lt.table()
    >>> couple = two_lives(table.loc["female"], table.loc["male"], ages=(25, 25), years=40)
    >>> couple[["both", "only_first"]].round(2)
       both  only_first
    0  0.56        0.26
    """
    tables = [first, second, *([] if child is None else [child])]
    starts = [exact_age("ages", age) for age in as_list(ages)]
    if not 2 <= len(starts) <= len(tables):
        raise LifeTableError("ages= holds the two people's ages, and perhaps a third for child=.")
    spans = np.cumsum([0, exact_age("after", after), exact_age("years", years)])
    asked = [QueriedTable(table, by, "two_lives", without, level) for table in tables]
    lives = [_life(one, start + spans) for one, start in zip(asked, [*starts, 0.0], strict=False)]
    main = asked[0].populations
    keys = [name for name in main.names if not all(_is_single(one.populations, name) for one in asked)]
    lives = [life.at(_partners(main, one.populations, keys)) for life, one in zip(lives, asked, strict=True)]

    values = _outcomes(*(life.survival for life in lives))
    with np.errstate(all="ignore"):
        if all(one.counted for one in asked):
            values = all_with_limits(values, _errors(lives), level)
    index = main.key_index()
    single = [name for name in main.names if name not in keys]
    return asked[0].marked(write.new_frame(values, index.droplevel(single) if keys else pd.RangeIndex(1)))


def _outcomes(first: Floats, second: Floats, child: Floats | None = None) -> Answers:
    (one, one_dies), (two, two_dies) = ((life[:, 1], life[:, 0] - life[:, 1]) for life in (first, second))
    found = {"both": one * two, "only_first": one * two_dies, "only_second": one_dies * two}
    found["neither"] = one_dies * two_dies
    if child is not None:
        found["orphaned"] = found["neither"] * child[:, 1]
    return found | {"dissolved": found["only_first"] + found["only_second"] + found["neither"]}


def _life(asked: QueriedTable, ages: Floats) -> _Life:
    populations = asked.populations
    most = 2 * (1 + max(len(pattern.n) for pattern in populations.patterns))
    survival, fingerprint = np.full((len(populations), 2), np.nan), np.zeros(len(populations))
    effects = np.zeros((len(populations), most, 2))

    def compute(block: Block) -> Answers:
        def alive(table: Table) -> Floats:
            lx = Curve(block.age, block.n, table).alive(ages)
            return lx[:, 1:] / lx[:, :1]

        if not block.fault:
            estimated = asked.with_variance(block)
            asked.require_ages(block, estimated, ages[0], ages[-1])
            if is_no_age(ages[-1] - ages[0], block.age[-1]):
                asked.findings.note(f"Nobody lives another {ages[-1] - ages[0]:g} years. {IN_YEARS}")
            survival[block.ids] = alive(estimated.table())
            if asked.counted:
                fingerprint[block.ids] = np.nansum(asked.stored.take(block, "deaths") * estimated.mx, axis=1)
                varying = alive(replace(estimated, unseen=None).varying())
                for span in (0, 1):
                    for chance, effect in gradient.effects(varying[:, span]).items():
                        first = chance.source * (1 + len(block.n)) + (not chance.shared)
                        effects[block.ids, first : first + chance.width, span] = effect
        return {}

    populations.collect(compute)
    asked.findings.report()
    return _Life(survival, effects, fingerprint)


def _errors(lives: list[_Life]) -> Floats:
    """Lives that share a table share its errors. The outcomes are linear in each life's survival."""
    survivals = [life.survival for life in lives]
    plain, moves = np.array(list(_outcomes(*survivals).values())), []
    most = max(life.effects.shape[1] for life in lives)
    for i, life in enumerate(lives):
        move = np.zeros((*plain.shape, most))
        for which in (0, 1):
            nudged = [s + np.eye(2)[which] * (j == i) for j, s in enumerate(survivals)]
            slope = np.array(list(_outcomes(*nudged).values())) - plain
            move[..., : life.effects.shape[1]] += slope[..., None] * life.effects[:, :, which]
        moves.append(move)
    pairs = [(i, j) for i in range(len(lives)) for j in range(len(lives))]
    shared = (lives[i].fingerprint == lives[j].fingerprint for i, j in pairs)
    variance = sum(
        np.where(same, (moves[i] * moves[j]).sum(axis=-1), 0.0)
        for (i, j), same in zip(pairs, shared, strict=True)
    )
    return np.sqrt(np.maximum(variance, 0.0) + 0 * plain)


def _is_single(populations: Populations, name: object) -> bool:
    """Whether the key has one value at most, as `sex` has in a table selected for one sex."""
    return all(len(np.unique(key.codes)) == 1 for key in populations.keys if key.name == name)


def _partners(main: Populations, other: Populations, keys: list) -> Ints:
    if extra := [name for name in other.names if name not in keys and not _is_single(other, name)]:
        raise LifeTableError(
            f"One table varies by {listed(extra)} and the first does not. Put that one first."
        )
    partner = partners_by_name(main, [key for key in other.own_keys if key.name in keys])
    if (partner < 0).any():
        raise LifeTableError(
            f"Another table has nothing for {main.describe(int(partner.argmin()))}. Give all the same keys."
        )
    return partner
