"""From age labels to starts and widths, without the totals and the broad groups that repeat finer ones."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from lifetab.core import Floats, Ints, Mask
from lifetab.errors import LifeTableError, shown, warn
from lifetab.frame import Schema, labels, ordering
from lifetab.frame.ages import Ages
from lifetab.io import words
from lifetab.io.rows import dates, overlaps
from lifetab.io.rows.keys import numbered
from lifetab.io.source import Source, require_ages

OPEN_END = "\0open"  # for a reader to say: from wherever this population's other ages end
_SHORTFALL = 0.01  # offices round, and leave people of unknown sex in totals


class _Rows(NamedTuple):
    source: Source
    population: Ints
    label: Ints  # each row's position in `ages`
    ages: Ages
    has_data: Mask


def with_ages(source: Source) -> Source:
    """The rows with `age` as a start and `n` as a width. Those of unknown age have NaN for both."""
    frame = source.frame
    label, distinct = pd.factorize(frame["age"], use_na_sentinel=False)
    population = numbered(frame, source.keys)
    is_total = np.array([words.is_total(text) for text in distinct])[label] | _stray_totals(
        source, population, label
    )
    texts = _readable(source, list(distinct), label, is_total)
    unknown = np.array([labels.is_unknown(text) for text in texts])[label] & ~is_total
    ages = Ages.parse(texts)
    if "n" in frame.columns:  # then 888 is an age
        unknown &= np.isnan(ages.start)[label]
    require_ages(
        source.name, not (is_total | unknown).all(), "Download it again, with ages besides the total."
    )

    has_data = (
        frame[source.measures].notna().any(axis=1).to_numpy() | ("basis" in frame.columns) | source.whole
    )
    rows = _Rows(source, population, label, ages, has_data)
    aged = ~is_total & ~unknown & np.isin(population, population[has_data & ~is_total & ~unknown])
    start, n = _intervals(rows, np.flatnonzero(aged))
    kept = ~np.isnan(start)
    if not kept.any():
        raise LifeTableError(f"{source.name} has no figures by age: all are missing. Download it again.")
    _check_coverage(rows, kept, unknown, is_total)
    states = "n" in frame.columns or not np.isnan(rows.ages.upper[np.unique(label[kept])]).all()
    if "qx" in frame.columns and "n" not in frame.columns:  # a table that stops short of its end
        short = np.isinf(n) & np.isnan(rows.ages.upper)[label] & (frame["qx"] < 1).to_numpy(dtype=bool)
        if short.any() and (n == 1).sum() > 0.9 * np.isfinite(n).sum():
            n, states = np.where(short, 1.0, n), True
    if "n" in frame.columns and frame["n"].dtype.kind in "iuf":
        n = np.where(frame["n"].isna(), n, frame["n"].to_numpy(dtype=float, na_value=np.nan))
    frame = frame.assign(age=start, n=n)[kept | (unknown & np.isin(population, population[kept]))]
    return source.with_rows(frame, states_widths=states)


def _stray_totals(source: Source, population: Ints, label: Ints) -> Mask:
    """Rows that say "Total" under another key, with a blank or a sum where the age would be."""
    stray = np.zeros(len(label), dtype=bool)
    alone = np.flatnonzero((np.bincount(population)[population] == 1) & (np.bincount(population).max() > 1))
    for key in source.keys if len(alone) else ():
        says = source.frame[key].iloc[alone].map(words.is_total).to_numpy(dtype=bool)
        stray[alone] |= says & ~np.isin(label[alone], np.delete(label, alone))
    return stray


def _readable(source: Source, distinct: list, label: Ints, is_total: Mask) -> list:
    """The labels in a form that `Ages` reads."""
    texts = [
        words.age_label(text) if isinstance(text, str) and text != OPEN_END else text for text in distinct
    ]
    used = [
        i for i in np.unique(label[~is_total]) if texts[i] != OPEN_END and not labels.is_unknown(texts[i])
    ]
    start = Ages.parse(texts).start
    dated = [i for i in used if not start[i] < 10_000 and dates.readings(str(distinct[i]))]

    def at(i: int) -> str:
        return f"{source.line(int(np.argmax(label == i)))}: the age {shown(str(distinct[i])[:80])}"

    for i in used:
        if np.isnan(start[i]) and i not in dated:
            raise LifeTableError(
                f"{at(i)} cannot be read. Write it as '0', '1-4', '85+', 'total' or 'unknown'."
            )
    if dated:
        restored = dates.restored(
            [str(distinct[i]) for i in dated], [texts[i] for i in used if i not in dated]
        )
        if restored is None:
            raise LifeTableError(
                f"{at(dated[0])} is a date, as spreadsheets make of '1-4'. Type the age groups in again, "
                f"as text."
            )
        for i in dated:
            texts[i] = restored[str(distinct[i])]
        warn(
            f"{at(dated[0])} is a date, as spreadsheets make of age groups. "
            f"The dates are read as {', '.join(restored.values())}."
        )
    return texts


def _intervals(rows: _Rows, chosen: Ints) -> tuple[Floats, Floats]:
    """Each row's start and width, or NaN if it is left out. Populations with like labels go together."""
    start, n = np.full((2, len(rows.label)), np.nan)
    if not len(chosen):
        return start, n
    kind = 2 * rows.label + rows.has_data
    chosen = chosen[np.lexsort((kind[chosen], rows.population[chosen]))]
    heads = np.flatnonzero(np.diff(rows.population[chosen], prepend=-1))
    sizes = np.diff(heads, append=len(chosen))
    alike = ordering.same_ages(np.append(heads, len(chosen)), kind[chosen], None)
    _require_whole(rows, chosen, sizes)
    has_open = bool(np.isinf(rows.ages.upper[rows.label[chosen]]).any())
    notes: list[str] = []
    for members in sorted(alike, key=lambda ids: ids[0]):  # so that the file's first fault is the one named
        block = chosen[heads[members, None] + np.arange(sizes[members[0]])]
        start[block], n[block] = _of_population(rows, block[0], has_open, notes)
    if notes:
        warn(notes[0])
    return start, n


def _require_whole(rows: _Rows, chosen: Ints, sizes: Ints) -> None:
    """Refuse a file that stops in the middle of a line and of its last population."""
    last = int(np.argmax(rows.source.frame.index))
    size = int((rows.population[chosen] == rows.population[last]).sum())
    if rows.source.unended and 0 < size < sizes.max() and (sizes == sizes.max()).sum() == len(sizes) - 1:
        raise LifeTableError(
            f"{rows.source.line(last)}: the file ends without a line break, "
            f"and {rows.source.population(last)} "
            "has fewer ages than the others. It seems cut off; download it again."
        )


def _of_population(rows: _Rows, block: Ints, has_open: bool, notes: list[str]) -> tuple[Floats, Floats]:
    ages, has_data = rows.ages[rows.label[block]], rows.has_data[block]
    is_open = np.array([label == OPEN_END for label in ages.label])
    order = np.flatnonzero(~is_open)[np.argsort(ages.start[~is_open], kind="stable")]
    start, end = ages.start.copy(), np.full(len(block), np.inf)
    if len(order):
        end[order] = _ends(ages[order], has_open or bool(is_open.any()))
    start[is_open] = end[~is_open & has_data & np.isfinite(end)].max(initial=0)
    kept = np.ones(len(block), dtype=bool)
    order = np.argsort(start, kind="stable")
    if (end[order][:-1] > start[order][1:] + 1e-6).any():
        kept = overlaps.finest(start, end, has_data)
        inside, crossing = (found & has_data for found in overlaps.fates(start, end, kept))
        twins = [((start == a) & (end == b) & kept).any() for a, b in zip(start, end, strict=True)]
        same = has_data & ~kept & np.array(twins)

        def at(i: int) -> str:
            label = rows.source.frame["age"].iloc[block[i]]
            return f"{rows.source.line(block[i])}: the age group {shown(label)}"

        for i in np.flatnonzero(crossing | same)[:1].tolist():
            if same[i] and is_open.any():
                continue
            raise LifeTableError(
                f"{at(i)} overlaps another, and is not the sum of finer ones. Correct or delete the row."
            )
        notes += [
            f"{at(i)} is left out: it lies inside a wider one, whose other ages are missing."
            for i in np.flatnonzero(inside).tolist()
        ]
    return np.where(kept, start, np.nan), np.where(kept, end - start, np.nan)


def _ends(ages: Ages, others_open: bool) -> Floats:
    """Where each of a population's sorted labels ends: as it says, or else at the next."""
    starts = np.unique(ages.start)
    following = np.append(starts, np.inf)[np.searchsorted(starts, ages.start, side="right")]
    said = ages.ends()
    end = np.where(np.isnan(said), following, said)
    n = end - ages.start
    # A skipped age stays a gap, for table() to name.
    if not np.isnan(ages.upper).all() and (position := ages.skipped(n)) is not None:
        end[position] = ages.start[position] + n[position - 1]
    if others_open and np.isnan(said[-1]) and len(n) > 1:
        end[-1] = ages.start[-1] + n[-2]
    return end


def _check_coverage(rows: _Rows, kept: Mask, unknown: Mask, is_total: Mask) -> None:
    """Report populations with no figures by age, and ages that do not add up to the file's own total."""
    source, population = rows.source, rows.population
    counted = np.isin(population, population[kept])
    says_total = np.array([words.is_total(label) for label in rows.ages.label])[rows.label]
    lost = np.flatnonzero(is_total & rows.has_data & ~counted & says_total)
    if len(lost):
        warn(
            f"{source.line(lost[0])}: {len(lost)} populations, such as {source.population(lost[0])}, "
            f"have no figures by age and are left out."
        )
    for name in Schema.of(source.frame.columns).counts if (is_total & counted).any() else ():
        values = source.frame[name].to_numpy(dtype=float, na_value=np.nan)
        sums = np.bincount(population, np.where(kept, values, np.where(unknown, np.nan_to_num(values), 0)))[
            population
        ]
        slack = _SHORTFALL * values + 2 * np.sqrt(np.bincount(population)[population]) * (values > 100)
        for row in np.flatnonzero(is_total & counted & (np.abs(sums - values) > slack + 1e-6))[:1].tolist():
            warn(
                f"{source.line(row)}: the total of {name} is {shown(values[row])}, but the ages of "
                f"{source.population(row)} add up to {shown(sums[row])}. Check that no rows are missing."
            )
            return
