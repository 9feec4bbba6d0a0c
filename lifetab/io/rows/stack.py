"""Several sources with the same measures as one."""

import pandas as pd

from lifetab.errors import LifeTableError, warn
from lifetab.io import account, columns
from lifetab.io.source import LINES_PER_PLACE, Source, is_measure


def stacked(sources: list[Source]) -> list[Source]:
    """One source for each set of measures."""
    about = {source.subject: source.name for source in sources if source.subject}
    if len(about) > 1:
        files = " but ".join(f"{name} is about {subject}" for subject, name in about.items())
        raise LifeTableError(f"{files}. Read each population's files by themselves, then use pandas.concat.")
    alike: dict[frozenset, list[Source]] = {}
    for source in sources:
        alike.setdefault(frozenset(source.measures), []).append(source)
    return [
        group[0] if len(group) == 1 else _stack(_with_years(_with_sexes(group))) for group in alike.values()
    ]


def _with_sexes(sources: list[Source]) -> list[Source]:
    """A table that calls itself a total, beside tables for a sex, is for both."""
    if not any("sex" in source.frame for source in sources):
        return sources
    return [
        source.with_rows(source.frame.assign(sex="total"))
        if "sex" in source.hinted and "sex" not in source.frame
        else source
        for source in sources
    ]


def _with_years(sources: list[Source]) -> list[Source]:
    """Take the year from a lower title where the others have one, or where nothing else tells them apart."""
    lacking = [source for source in sources if "year" not in source.frame.columns]
    years = {source.hinted.get("year") for source in lacking}
    only_year = len(years) > 1 and not any("sheet" in source.spare_keys for source in sources)
    if None in years or not (len(lacking) < len(sources) or only_year):
        return sources
    for source in lacking:
        account.note(source.name, f"The year is {source.hinted['year']}, from a title.")
    return [
        source.with_rows(source.frame.assign(year=source.hinted["year"]))
        if "year" not in source.frame
        else source
        for source in sources
    ]


def _stack(sources: list[Source]) -> Source:
    frames = [s.frame.set_axis(s.frame.index + i * LINES_PER_PLACE) for i, s in enumerate(sources)]
    for name in ("year", "sex"):
        has = [name in frame.columns for frame in frames]
        if any(has) and not all(has):
            raise LifeTableError(
                f"{sources[has.index(True)].name} has a {name}, but {sources[has.index(False)].name}, with "
                "the same measures, has none. Read them one at a time, or choose with sheet=."
            )
    dated = {source.on_a_date: source.name for source in sources if "population" in source.measures}
    if len(dated) > 1:
        warn(
            f"{dated[True]} counts people on one day, and {dated[False]} does not say so: it may hold "
            "person-years or a mean. They are stacked as one 'population', which would break a series. Use "
            "files of one kind."
        )
    for name in {name for frame in frames for name in frame.columns if not is_measure(name)}:
        kinds = {
            frame[name].dtype.kind for frame in frames if name in frame.columns and frame[name].notna().any()
        }
        if "O" in kinds and len(kinds) > 1:
            frames = [f.assign(**{name: as_text(f[name])}) if name in f.columns else f for f in frames]
    return Source(
        tuple(source.places[0] for source in sources),
        columns.concatenated(frames),
        tuple(dict.fromkeys(key for source in sources for key in source.keys)),
        tuple(dict.fromkeys(key for source in sources for key in source.spare_keys)),
        on_a_date=any(source.on_a_date for source in sources),
        whole=all(source.whole for source in sources),
        unended=sources[-1].unended,
        age_heading=sources[0].age_heading,
        cause_codes={label: codes for source in sources for label, codes in source.cause_codes.items()},
    )


def as_text(column: pd.Series) -> pd.Series:
    """A key as text, so that it matches one that is text in another file."""

    def text(value: object) -> object:
        if pd.isna(value) is True:
            return value
        return str(value).removesuffix(".0") if isinstance(value, float) else str(value)

    return columns.each_distinct(column, text)
