"""Join two sources with different measures on their keys, in the age groups that they share."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from lifetab.core import Ints
from lifetab.errors import LifeTableError, listed, shown, warn
from lifetab.frame.schema import is_count
from lifetab.io import account, columns, words
from lifetab.io.columns import numbered
from lifetab.io.rows import flaws
from lifetab.io.rows.keys import spelled_alike
from lifetab.io.rows.left_out import check_left_out
from lifetab.io.rows.stack import as_text
from lifetab.io.source import Source, is_measure

_ON = ["\0population", "age", "n"]


def joined(left: Source, right: Source) -> Source:
    """The populations that are in both, in the age groups that they have in common."""
    if twice := [name for name in left.measures if name in right.measures]:
        raise LifeTableError(
            f"{left.name} and {right.name} both have {listed(twice)}. Read them one at a time."
        )
    left, right = _with_sex_column(left, right), _with_sex_column(right, left)
    left, right = _for_both_sexes(left, right), _for_both_sexes(right, left)
    either = dict.fromkeys([*left.keys, *right.keys])
    keys = [key for key in either if key in left.frame.columns and key in right.frame.columns]
    for key in keys:
        if (left.frame[key].dtype.kind == "O") != (right.frame[key].dtype.kind == "O"):
            left, right = (
                s.with_rows(s.frame.assign(**{str(key): as_text(s.frame[key])})) for s in (left, right)
            )
    account.note(left.name, f"It is joined with {right.name} on {listed([*keys, 'age'])}.")
    sides = _partners(left, right, keys)
    alike = _have_same_rows(*sides)
    ours, theirs = (
        _as_it_is(source, own) if alike else _regrouped(source, own, *other)
        for (source, own), other in (sides, sides[::-1])
    )
    rest = [name for name in theirs.columns if name in ours.columns and name not in (*keys, *_ON, "\0rows")]
    for name in rest:
        said = [side[name].dropna().unique() for side in (ours, theirs)]
        if len(said[0]) == len(said[1]) == 1 and said[0][0] != said[1][0] and name != "flag":
            warn(
                f"{shown(name)} is {shown(said[0][0])} in {left.name} but {shown(said[1][0])} in "
                f"{right.name}. Check that they are about the same population."
            )
    ours = ours.rename(columns={name: f"{name}_{left.measures[0]}" for name in rest})
    theirs = theirs.rename(columns={name: f"{name}_{right.measures[0]}" for name in rest})
    if alike:
        new = theirs.drop(columns=[*keys, *_ON]).rename(columns={"\0rows": "\0rows right"})
        both = columns.with_columns(ours, {name: column.array for name, column in new.items()})
    else:
        both = ours.merge(theirs.drop(columns=keys), "outer", on=_ON, sort=True, suffixes=("", " right"))
    all_keys = [*(key for key in dict.fromkeys([*left.keys, *right.keys]) if key not in ("year", "sex"))]
    all_keys += [key for key in ("year", "sex") if key in both.columns]
    population = both.pop("\0population").to_numpy()
    for key in () if alike else all_keys:  # an age that only one file has still belongs to its population
        side = ours if key in ours.columns else theirs
        both[key] = side[key].iloc[np.searchsorted(side["\0population"], population)].array
    sizes = [both.pop(name).gt(1).to_numpy() for name in ("\0rows", "\0rows right")]
    states_widths = left.states_widths or right.states_widths
    places, categories = (*left.places, *right.places), {**left.categories, **right.categories}
    result = Source(places, both, tuple(all_keys), states_widths=states_widths, categories=categories)
    sound = _check_groups(result, population, sizes[0] & sizes[1])
    for source, other, wider in ((left, right, sizes[1]), (right, left, sizes[0])):
        if not source.states_widths and wider.any():
            check_left_out(result, population, source, other, wider)
    for dated, other in ((left, right), (right, left)):
        if dated.on_a_date and "population" in dated.measures and "deaths" in other.measures:
            warn(
                f"{dated.name} counts people on one day, and is used as the year's person-years. If that is "
                "the year's first or last day, the mean of two such counts is more exact."
            )
    return result.with_rows(columns.rows_where(both, sound))


def _have_same_rows(left: tuple[Source, Ints], right: tuple[Source, Ints]) -> bool:
    frames = left[0].frame, right[0].frame
    return np.array_equal(left[1], right[1]) and all(
        np.array_equal(*(f[name] for f in frames)) for name in ("age", "n")
    )


def _as_it_is(source: Source, population: Ints) -> pd.DataFrame:
    added = {"\0population": population, "\0rows": np.ones(len(population), dtype=np.int8)}
    return columns.with_columns(source.frame.reset_index(drop=True), added)


def _with_sex_column(source: Source, other: Source) -> Source:
    """A source whose sexes are under another heading, such as "sex_name", with the other's key for them."""
    for key in source.keys if "sex" in other.keys and "sex" not in source.frame else ():
        labels = columns.distinct(source.frame[key])
        if all(len(str(label)) > 1 and words.sex(label) for label in labels) and not all(
            map(words.is_total, labels)
        ):
            frame = source.frame.assign(sex=columns.each_distinct(source.frame[key], words.sex))
            sex = numbered(frame, ["sex"])
            twins = [
                name
                for name in source.keys
                if name == key or (sex.any() and np.array_equal(numbered(frame, [name]), sex))
            ]
            keys = (*(name for name in source.keys if name not in twins), "sex")
            return source.with_rows(frame.drop(columns=twins), keys=keys)
    return source


def _for_both_sexes(source: Source, other: Source) -> Source:
    """A source with no sex, set beside the other's rows for both sexes."""
    if "sex" in source.keys or "sex" not in other.keys:
        return source
    if not (other.frame["sex"] == "total").any():
        if other.frame["sex"].nunique() == 1:
            warn(
                f"{source.name} is not by sex, and is taken to be for {shown(other.frame['sex'].iloc[0])} "
                f"only, as {other.name} is. Check that it is not for both sexes."
            )
        return source
    if other.frame["sex"].nunique() > 1:
        warn(f"{source.name} is not by sex, and is taken to be for both sexes together.")
    return source.with_rows(source.frame.assign(sex="total"), keys=(*source.keys, "sex"))


def _partners(left: Source, right: Source, keys: list[Hashable]) -> list[tuple[Source, Ints]]:
    """Each side's rows that have a partner, sorted, with a number for the population."""
    together = columns.concatenated([source.frame[keys] for source in (left, right)])
    together = columns.with_columns(together, {key: spelled_alike(together[key]).array for key in keys})
    ours, theirs = np.split(numbered(together, keys), [len(left.frame)])
    sides, alone = [], []
    for source, other, own, others in ((left, right, ours, theirs), (right, left, theirs, ours)):
        extra = [key for key in source.keys if key not in keys]
        if extra and numbered(source.frame, extra, own).max() + 1 > columns.count_distinct(own):
            extra = [key for key in extra if source.frame[key].nunique(dropna=False) > 1]
            raise LifeTableError(
                f"{source.name} is by {listed(extra)}, and {other.name} is not. Give both the same keys, "
                "or the same names for them with columns=."
            )
        matched = np.bincount(others, minlength=own.max() + 1)[own] > 0
        if not matched.any():
            raise LifeTableError(
                f"{left.name} and {right.name} have no {listed(keys)} in common: one has "
                f"{left.population(0)}, the other {right.population(0)}. Check the files."
            )
        if not matched.all():
            example = source.population(int(matched.argmin()))
            alone.append(f"{len(np.unique(own[~matched]))} in {source.name}, such as {example}")
        frame, own = columns.rows_where(source.frame, matched), own[matched]
        age, ages = pd.factorize(frame["age"].to_numpy(), sort=True, size_hint=128)
        if (order := columns.sorting(own * len(ages) + age)) is not None:
            frame, own = frame.iloc[order], own[order]
        sides.append((source.with_rows(frame), own))
    if alone:
        warn(f"Populations with no partner in the other file are left out: {'; '.join(alone)}.")
    return sides


def _regrouped(source: Source, population: Ints, other: Source, others: Ints) -> pd.DataFrame:
    """The rows merged wherever the other source has no boundary."""
    frame = source.frame
    start, n = frame["age"].to_numpy(), frame["n"].to_numpy()
    their_start = other.frame["age"].to_numpy()
    ages = np.sort(pd.unique(np.concatenate([start, their_start, their_start + other.frame["n"].to_numpy()])))
    ours = population * len(ages) + np.searchsorted(ages, start)
    begins = others * len(ages) + np.searchsorted(ages, their_start)
    ends = others * len(ages) + np.searchsorted(ages, their_start + other.frame["n"].to_numpy())
    holder = np.searchsorted(begins, ours) - 1  # their last group to begin before this row
    within = (holder >= 0) & (ours < ends[holder]) & (np.diff(population, prepend=-1) == 0)
    heads = np.flatnonzero(~within)
    size = np.diff(heads, append=len(frame))
    result = frame.iloc[heads].reset_index(drop=True)
    if within.any():
        last = heads + size - 1
        width = start[last] + n[last] - start[heads]
        whole = np.add.reduceat(within & ~np.isclose(start, np.roll(start + n, 1)), heads) == 0
        for name in frame.columns.difference([*source.keys, "age", "n"]):
            if is_count(name):
                sums = np.add.reduceat(frame[name].to_numpy(), heads)
                result[name] = sums if whole.all() else np.where(whole, sums, np.nan)
            elif is_measure(name):
                raise LifeTableError(
                    f"{source.line(int(within.argmax()))}: {other.name} has wider age groups, and {name!r} "
                    "cannot be added up over ages. Read the files one at a time."
                )
            else:
                result[name] = result[name].where(size == 1)
        result["n"] = width
    return result.assign(**{"\0population": population[heads], "\0rows": size})


def _check_groups(source: Source, population: Ints, merged: np.ndarray) -> np.ndarray:
    """The rows of the populations whose age groups could be matched."""
    start, end = source.frame["age"].to_numpy(), (source.frame["age"] + source.frame["n"]).to_numpy()
    crossing = np.append((np.diff(population) == 0) & (end[:-1] > start[1:] + 1e-6), False)
    sound = ~crossing
    for row in np.flatnonzero(crossing)[:1].tolist():
        sound = ~flaws.left_out(
            population,
            crossing,
            f"The age groups of {source.name} cannot be matched from age {shown(start[row])}, "
            f"in {source.population(row)}: "
            "one begins or ends inside a group of the other. Use files that cover the same ages.",
        )
    for row in np.flatnonzero(merged & sound)[:1].tolist():
        warn(
            f"The age groups of {source.name} cross, "
            f"so the ages from {shown(start[row])} to {shown(end[row])} "
            f"became one group in {source.population(row)}. Use files with more boundaries in common."
        )
    return sound
