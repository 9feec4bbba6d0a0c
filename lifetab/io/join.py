"""Several files as one: stack those with the same columns, and join the rest on their keys."""

from functools import reduce

import pandas as pd

from lifetab.errors import LifeTableError, listed, shown, warn
from lifetab.frame.ages import Ages
from lifetab.io.source import Source, is_measure


def join(sources: list[Source]) -> Source:
    """One source with the rows and columns of them all."""
    about = {source.subject: source.name for source in sources if source.subject}
    if len(about) > 1:
        files = " but ".join(f"{name} is about {subject}" for subject, name in about.items())
        raise LifeTableError(f"{files}. Read each population's files by themselves, then use pandas.concat.")
    alike: dict[frozenset, list[Source]] = {}
    for source in sources:
        alike.setdefault(frozenset(source.frame.columns), []).append(source)
    return reduce(_merge, (reduce(_stack, group) for group in alike.values()))


def _together(left: Source, right: Source, frame: pd.DataFrame) -> Source:
    return Source(f"{left.name} and {right.name}", frame, left.keys + right.keys)


def _stack(left: Source, right: Source) -> Source:
    keys = [name for name in left.frame.columns if not is_measure(name)]
    if len(left.frame[keys].astype(str).drop_duplicates().merge(right.frame[keys].astype(str))):
        raise LifeTableError(
            f"{left.name} and {right.name} hold the same figures for the same populations. "
            "Give one file of deaths and one of population."
        )
    return _together(left, right, pd.concat([left.frame, right.frame], ignore_index=True))


def _merge(left: Source, right: Source) -> Source:
    shared = [name for name in left.frame.columns if name in right.frame.columns]
    if twice := [name for name in shared if is_measure(name) and name != "n"]:
        raise LifeTableError(
            f"{left.name} and {right.name} both have {listed(twice)}. Read them one at a time."
        )
    for source, other in ((left, right), (right, left)):
        if source.frame.duplicated(shared).any():
            raise LifeTableError(
                f"{source.name} has several rows for one {listed(shared)}, which is all that it shares with "
                f"{other.name}. Give both files the same key columns."
            )
    ours, theirs = (_with_starts(source.frame) for source in (left, right))
    if set(ours["age"]) != set(theirs["age"]):
        raise LifeTableError(
            f"{left.name} and {right.name} have different age groups. Use files with the same."
        )
    keys = [name for name in shared if name not in ("age", "n")]
    as_text = {name: str for name in keys if ours[name].dtype != theirs[name].dtype}
    both = ours.astype(as_text).merge(theirs.astype(as_text), "outer", indicator=True)
    matched = (both.pop("_merge") == "both").to_frame("matched").join(both[keys])
    matched = (
        matched.groupby(keys, dropna=False)["matched"].transform("any") if keys else matched["matched"] | True
    )
    if not matched.any():
        raise LifeTableError(
            f"{left.name} and {right.name} have no {listed(keys)} in common. Check the files."
        )
    if not matched.all():
        alone = both.loc[~matched, keys].drop_duplicates()
        example = ", ".join(f"{name}={shown(value)}" for name, value in alone.iloc[0].items())
        warn(f"{len(alone)} populations, such as {example}, are in only one of the files and are left out.")
    labels = dict(zip(ours["age"], left.frame["age"], strict=True))
    both = both[matched]
    return _together(left, right, both.assign(age=both["age"].map(labels)).reset_index(drop=True))


def _with_starts(frame: pd.DataFrame) -> pd.DataFrame:
    codes, labels = pd.factorize(frame["age"], use_na_sentinel=False)
    return frame.assign(age=Ages.parse(labels).start[codes])
