"""Files with one row per cause."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from lifetab.core import Floats, Ints, Mask
from lifetab.errors import LifeTableError, listed, shown, warn
from lifetab.frame import as_list, name_of
from lifetab.frame.measures import COUNTS
from lifetab.frame.schema import require_cause_name
from lifetab.io import account, columns, limits, vocabulary, words
from lifetab.io.options import Options
from lifetab.io.rows import flaws
from lifetab.io.rows.intervals import differs
from lifetab.io.source import Source
from lifetab.prepare import icd

_MOST_DEATHS = 0.9  # the share from which a cause with no row can be taken to have had next to none


def with_cause_column(source: Source, wanted: Mapping[str, Any]) -> Source:
    """For `causes=`, a column `cause` from those that mention it, such as `cause_name` and `cause_id`."""
    frame = source.frame
    found = [name for name in frame.columns if isinstance(name, str) and words.mentions(name, "cause")]
    found = [name for name in found if name not in source.measures]
    if not wanted or "cause" in frame.columns or not found or "deaths" not in frame.columns:
        return source
    found.sort(key=lambda name: frame[name].dtype.kind != "O")
    pair = columns.numbered(frame, found[:2])
    named = frame[found[:2]].iloc[columns.first_rows(pair)].to_numpy(dtype=object)
    cause = columns.from_codes(
        pair, [f"{row[0]} ({row[1]})" if len(row) > 1 else str(row[0]) for row in named], frame.index
    )
    account.note(source.name, f"The causes are those of {listed(found[:2])}.")
    keys = tuple(key for key in source.keys if key not in found)
    return source.with_rows(frame.drop(columns=found).assign(cause=cause), keys=keys)


def without_cause_twins(source: Source) -> Source:
    """Without the columns that only name each cause again. If one has ICD-10 codes, those are kept."""
    frame = source.frame
    if "cause" not in frame.columns or "deaths" not in frame.columns or "basis" in frame.columns:
        return source
    cause = columns.numbered(frame, ["cause"])
    first, twins, codes = columns.first_rows(cause), [], dict(source.cause_codes)
    for name in (
        frame.columns.difference(["cause", "age", "year", "sex", *source.measures]) if len(first) > 1 else ()
    ):
        names = words.mentions(str(name), "cause") or bool(icd.spans(str(frame[name].iloc[first[-1]])))
        if (
            names
            and frame[name].iloc[first].is_unique
            and columns.numbered(frame, [name], cause).max() == cause.max()
        ):
            twins.append(name)
            pairs = zip(*(map(str, frame[key].iloc[first]) for key in ("cause", name)), strict=True)
            codes |= {label: other for label, other in pairs if icd.spans(other) and not icd.spans(label)}
    keys = tuple(key for key in source.keys if key not in twins)
    return source.with_rows(frame.drop(columns=twins), keys=keys, cause_codes=codes) if twins else source


def widened(source: Source, options: Options) -> Source:
    """A column `deaths_<cause>` for each cause, or for each in `causes=`. Rates keep `cause` as a key."""
    frame, wanted = source.frame, options.causes
    if "cause" not in source.keys or "deaths" not in frame.columns or "basis" in frame.columns:
        return source
    keys = tuple(key for key in source.keys if key != "cause")
    cell = columns.numbered(frame, [*keys, "age"])
    first = columns.first_rows(cell)
    cause, labels = columns.factorized(
        columns.each_distinct(frame["cause"], lambda c: "unknown" if pd.isna(c) else str(c))
    )
    limits.require(source.name, "causes", len(labels), options.max_bytes)
    size = len(first) * len(wanted or labels)
    limits.require(source.name, "counts by cause", size, options.max_bytes, "Pick some causes with causes=. ")
    codes = pd.Index([source.cause_codes.get(label, label) for label in labels])
    deaths = columns.floats(frame["deaths"])

    def total(chosen: Mask) -> Floats:
        """An absent row is no deaths."""
        return columns.added(cell, np.where(chosen[cause], deaths, 0))

    is_all = np.array([_is_all(label) for label in labels])
    if is_all.sum() > 1:
        raise LifeTableError(f"{source.name} has both {listed(labels[is_all])} among its causes. Keep one.")
    sizes = columns.added(
        cause, np.where(columns.which(frame["age"], words.is_total), 0, np.nan_to_num(deaths))
    )
    if (
        not is_all.any()
        and (is_all := _sum_of_the_others(codes, sizes, total)).any()
        and not labels[is_all][0].isdigit()
    ):
        warn(
            f"{source.name}: {listed(labels[is_all])} equals the sum of the other causes, and is taken for "
            "'deaths'. That is right for a life table only if it is all causes."
        )
    if is_all.any():
        account.note(source.name, f"The cause {listed(labels[is_all])} is all causes.")
        result = {"deaths": np.where(np.bincount(cell, is_all[cause]) > 0, total(is_all), np.nan)}
    else:
        outer = icd.outermost(codes)[0] & [not _is_part(label) for label in labels]
        result = {"deaths": total(outer)}
        warn(
            f"{source.name} has no rows for all causes, so 'deaths' is the sum of its {outer.sum()} causes"
            f"{'' if outer.all() else ' that are not part of another'}. "
            "That is right for a life table only if they cover all deaths, once."
        )
    if wanted:
        named = {
            name: total(_picked(source, labels, codes, is_all, sizes, parts))
            for name, parts in wanted.items()
        }
    else:
        counts = columns.added(
            cause.astype(np.int64) * len(first) + cell, deaths, len(labels) * len(first)
        ).reshape(len(labels), -1)
        named = {label: own for label, own, whole in zip(labels, counts, is_all, strict=True) if not whole}
    for name in named:
        require_cause_name(name, ", or pick causes under other names with causes=")
    result |= {name_of("deaths", name): values for name, values in named.items()}
    shared, sound = _shared(source, keys, cell)
    kept = frame[[*keys, "age"]].iloc[first]
    wide = pd.concat([kept, pd.DataFrame(result | shared, index=kept.index)], axis=1)
    return source.with_rows(columns.rows_where(wide, sound[first]), keys=keys)


def _sum_of_the_others(codes: pd.Index, sizes: Floats, total: Callable[[Mask], Floats]) -> Mask:
    """The largest cause, if it equals the sum of the others at nearly every age, whatever it is called."""
    largest = np.arange(len(codes)) == sizes.argmax()
    others = ~largest
    others[others] = icd.outermost(codes[others])[0]
    whole, parts = total(largest), total(others)
    used = np.isfinite(whole + parts) & (whole + parts > 0)
    agree = ~differs(parts, whole, len(codes))[used] if used.sum() > 3 else (parts == whole)[used]
    return largest & bool(
        others.sum() > 1 and used.any() and agree.mean() >= 0.95 and not icd.is_chapter(codes[largest][0])
    )


def _shared(source: Source, keys: tuple, cell: Ints) -> tuple[dict[str, Any], Mask]:
    """The other columns, where they are the same for all causes, and the rows of the sound populations."""
    frame, shared, sound = source.frame, {}, np.ones(len(cell), dtype=bool)
    for name in (name for name in frame.columns if name not in ("cause", "deaths", *keys, "age")):
        filled = frame[name].notna().to_numpy()
        written = columns.first_rows(cell)
        written[cell[filled][::-1]] = np.flatnonzero(filled)[::-1]
        codes = (
            columns.floats(frame[name])
            if frame[name].dtype.kind in "iuf"
            else columns.codes_of(frame[name])[0]
        )
        varies = filled & (codes != codes[written][cell])
        if varies.any() and name in COUNTS:
            row = int(columns.in_any(cell, varies).argmax())
            message = (
                f"{source.line(row)}: {name!r} differs between the causes. Give each the whole population."
            )
            sound &= ~flaws.left_out(columns.numbered(frame, keys), varies, message)
        if name in COUNTS or not varies.any():
            shared[name] = frame[name].array.take(written)
    return shared, sound


def _is_part(label: str) -> bool:
    """Whether a label begins with "of which" or the like, and so is counted in another."""
    said = vocabulary.phrases_of(vocabulary.tokens_of(vocabulary.folded(label))[:4], vocabulary.known("part"))
    return bool(next(said, ("",))[0])


def _is_all(label: str) -> bool:
    """Whether a label such as "A00-Y89 All causes" or "TOTAL" stands for all deaths."""
    tail = re.sub(r" \(\d+\)$", "", label).replace(".", " ").split()
    ends_in_total = any(len(tail) > n and words.is_total(" ".join(tail[-n:])) for n in (2, 3))
    uncoded = icd.without_codes(label)
    if uncoded != label and words.is_total(uncoded):
        return not icd.is_chapter(label)
    begins_so = words.is_total(" ".join(tail[:4]))  # "All causes of death (A00-Y89) excluding S00-T98"
    return (
        label == "A-R_V-Y"
        or words.is_total(" ".join(tail))
        or words.is_total(label)
        or ends_in_total
        or begins_so
    )


def _picked(
    source: Source, labels: pd.Index, codes: pd.Index, is_all: Mask, sizes: Floats, parts: Any
) -> Mask:
    """The labels that add up to one entry of `causes=`, with no death counted twice."""
    asked = set(map(str, as_list(parts)))
    matches = [asked & _names(label) for label in labels]
    if set().union(*matches) == asked:
        picked, needed = np.array(list(map(bool, matches))), np.zeros(icd.CODES, dtype=bool)
    elif not any(map(icd.spans, codes)):
        raise LifeTableError(
            f"The causes in {source.name} have no ICD-10 codes, and none is called {shown(parts)}. "
            f"In causes=, list some of the file's own: {listed(labels, 8)}."
        )
    else:
        picked, needed = _in_ranges(codes, is_all, icd.codes(parts))
    picked[np.flatnonzero(picked)], covered, overlap = icd.outermost(codes[picked])
    if overlap or (needed & ~covered).any():
        raise LifeTableError(
            f"The causes in {source.name} do not add up to {shown(parts)}. "
            f"In causes=, list some of the file's own: {listed(labels, 8)}."
        )
    if not picked.any():
        warn(f"{source.name} has no cause in {shown(parts)}, which is read as no deaths. Check the codes.")
    elif is_all.any() and set().union(*matches) != asked and (icd.codes(parts) & ~covered).any():
        listed_share = sizes[~is_all][icd.outermost(codes[~is_all])[0]].sum() / max(sizes[is_all].sum(), 1)
        if listed_share < _MOST_DEATHS:
            warn(
                f"{source.name} lists causes for only {listed_share:.0%} of its deaths, and of "
                f"{shown(parts)} only {listed(labels[picked], 5)}. Any other deaths in that range are not "
                "counted in it."
            )
    return picked


def _names(label: str) -> set[str]:
    """What a label such as "Neoplasms (C00-D48)" may be called: all of it, or either part."""
    parts = re.fullmatch(r"(.*) \(([^()]*)\)", label)
    return {label, *(parts.groups() if parts else ())}


def _in_ranges(labels: pd.Index, is_all: Mask, chosen: Mask) -> tuple[Mask, Mask]:
    """The labels wholly among the chosen codes, and the chosen codes whose deaths may be under others."""
    inside, needed = np.zeros(len(labels), dtype=bool), np.zeros_like(chosen)
    for i in np.flatnonzero(~is_all):
        spans = icd.spans(labels[i])
        inside[i] = bool(spans) and all(chosen[start:end].all() for start, end in spans)
        for start, end in () if inside[i] else spans or icd.remainder(labels[i]) or [(0, icd.CODES)]:
            needed[start:end] = True
    return inside, needed & chosen
