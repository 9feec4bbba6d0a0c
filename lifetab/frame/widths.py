"""What became of the age groups when a frame was summed or sliced."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from lifetab.core import Floats, Mask, ladder
from lifetab.core.tail import OLD_AGE
from lifetab.frame import measures
from lifetab.frame.ages import AgeRange
from lifetab.frame.findings import Findings
from lifetab.frame.populations import BLOCK_CELLS, Block, Pattern, Populations

_EARLY_END = 60  # an open interval from below this age stands out beside ones from 80
_LOST = "Check for lost rows and misspelt keys. If the ages are right, give their widths in a column 'n'."


def without_sums(populations: Populations) -> pd.DataFrame:
    """The frame without what `groupby().sum()` made of the columns that do not add up.

    The widths show how many frames were added. Fractions become their mean, and results are dropped.
    """
    frame = populations.frame
    schema, summed = populations.schema, np.ones(len(frame))
    for pattern in populations.patterns:
        for block in populations.blocks_of(pattern):
            block.put(summed, np.full(1, pattern.summed))
    results = {*schema.derived, *schema.written_by(measures.LIFE_TABLE), *({"mx"} & {*frame.columns})} - {"n"}
    frame = frame.drop(columns=list(results))
    means = [name for name in ("n", "ax", "fraction") if name in frame.columns]
    return frame.assign(**{name: Findings(populations, "coerce").numbers(name) / summed for name in means})


def note_lost_rows(
    findings: Findings, span: AgeRange, meant: Callable[[Floats, Floats], bool] | None = None
) -> None:
    """Record the signs that rows are missing within `span`, in populations that do not state their widths.

    `meant` says of some ages and widths that the call has settled what their last group is.
    """
    populations = findings.populations
    patterns = [pattern for pattern in populations.patterns if not pattern.fault]
    oldest = max((pattern.ages.start[-1] for pattern in patterns), default=0)
    read = _reader(findings)
    with np.errstate(all="ignore"):
        for pattern in patterns:
            age, n = pattern.ages.start, pattern.n
            doubtful = pattern.unstated & (age < span[1]) & (age + n > span[0])
            everyone = Block(age, n, None, pattern.ids, slice(0))
            if (position := pattern.ages.skipped(n)) is not None and doubtful[position]:
                cause = "A row seems to be missing: an interval is wider than its neighbours"
                findings.warning(everyone, _at(everyone, position), cause, _LOST)
                doubtful[position] = False
            doubtful[-1] &= not (meant and meant(age, n))
            if doubtful[-1] and age[-1] < _EARLY_END and oldest >= OLD_AGE:
                cause = "The open interval starts far earlier than in the other populations,"
                findings.warning(everyone, _at(everyone, -1), cause, _LOST)
            elif doubtful[-1] and not OLD_AGE <= age[-1] < oldest:  # agencies do end some populations sooner
                _note_slices(findings, pattern, read)
            if (wider := ladder.wider_than_neighbours(age, n) & doubtful).any():
                _note_gaps(findings, pattern, read("population"), wider)


def last_looks_closed(findings: Findings, block: Block, people: Floats | None = None) -> Mask:
    """Which of the block's last groups do, by its own counts or by `people`, such as a standard's weights."""
    if not (block.end_unstated and ladder.has_steps(block.age, block.n)):
        return np.zeros(len(block.ids), dtype=bool)
    with np.errstate(all="ignore"):
        if people is not None:
            return ladder.last_looks_closed(block.age, block.n, people, None)
        return _looks_closed(block, _reader(findings))


def _reader(findings: Findings) -> Callable[[str], Floats | None]:
    """Reads a column when it is first needed. Text in it is for the method to report."""
    quiet, frame = Findings(findings.populations, "coerce"), findings.populations.frame
    read: dict[str, Floats | None] = {}

    def column(name: str) -> Floats | None:
        if name not in read:
            values = frame[name].to_numpy() if name in findings.populations.schema else None
            read[name] = values if values is None or values.dtype.kind in "fiu" else quiet.numbers(name)
        return read[name]

    return column


def _looks_closed(block: Block, read: Callable[[str], Floats | None]) -> Mask:
    people, deaths = read("population"), read("deaths")
    if people is not None:
        dying = None if deaths is None else block.view(deaths)
        return ladder.last_looks_closed(block.age, block.n, block.view(people), dying)
    if (mx := read("mx")) is None or read("at_risk") is not None:
        return np.zeros(len(block.ids), dtype=bool)
    closed = ladder.last_rate_looks_closed(block.age, block.n, block.view(mx))
    ex = read("ex")  # a last `ex` ends the table, whatever the last group is
    return closed if ex is None else closed & np.isnan(block.view(ex)[:, -1])


def _note_slices(findings: Findings, pattern: Pattern, read: Callable[[str], Floats | None]) -> None:
    age, n = pattern.ages.start, pattern.n
    if not ladder.has_steps(age, n):
        return
    cause = "The last age group is taken for open, but looks closed, as if the older ages were cut off,"
    remedy = (
        f"Keep all ages, and for a rate under an age pass ages=({age[0]:g}, {age[-1] + n[-2]:g}) to "
        f"standardize(). If the group is open, label it '{age[-1]:g}+', or give it the width inf in a "
        "column 'n'."
    )
    for block in findings.populations.blocks_of(pattern, 8 * BLOCK_CELLS):
        if (closed := _looks_closed(block, read)).any():
            findings.warning(block, closed[:, None] & _at(block, -1), cause, remedy)


def _note_gaps(findings: Findings, pattern: Pattern, people: Floats | None, wider: Mask) -> None:
    for block in () if people is None else findings.populations.blocks_of(pattern, 8 * BLOCK_CELLS):
        assert people is not None
        lost = ladder.too_few_people(block.n, block.view(people), wider)
        if block.age[:2].tolist() == [0, 5]:
            cause = (
                "The ages 1-4 seem to be missing: there are far fewer people under 5 than at the next ages"
            )
            findings.warning(block, lost[:, 0].copy(), cause, _LOST)
            lost[:, 0] = False
        findings.warning(
            block, lost, "A row seems to be missing: an interval has too few people for its width", _LOST
        )


def _at(block: Block, position: int) -> Mask:
    return np.broadcast_to(block.age == block.age[position], block.shape)
