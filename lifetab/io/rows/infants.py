"""Fold the days, weeks and months of the first year of life into age 0."""

import math

import numpy as np
import pandas as pd

from lifetab.core import Floats, Ints, Mask
from lifetab.errors import listed, warn
from lifetab.frame.schema import is_count
from lifetab.io import account, columns
from lifetab.io.ages import infancy, overlaps, wording
from lifetab.io.source import Source

_NEAR = 3  # days by which a bound in months may miss one in days


def folded(source: Source) -> Source:
    """The source with one row for age 0. A row that the file has for it outranks the parts."""
    frame = source.frame
    label, distinct = columns.factorized(frame["age"])
    spans = [infancy.span(text) if isinstance(text, str) else None for text in distinct]
    if not any(spans):
        return source
    is_part = np.array([span is not None for span in spans])
    population = columns.numbered(frame, source.keys)
    is_first = np.array([_is_first_year(str(text)) for text in distinct])[label]
    has_own = columns.in_any(population, is_first & frame[source.measures].notna().any(axis=1).to_numpy())
    needed = is_part.copy()
    needed[is_part], whole = _once_each([span for span in spans if span])
    parts = needed[label] & ~has_own
    names = listed(distinct[needed], 6)
    if parts.any() and set(source.measures) <= {"mx", "ax", "fraction"}:
        warn(
            f"{source.name}: the ages {names} are left out, since rates cannot be added up to those of age 0."
        )
        parts[:] = False
    elif parts.any() and not whole:
        warn(f"{source.name}: the ages {names} are added up to age 0, but do not cover all of that year.")
    account.note(
        source.name,
        f"The ages {names} " + ("make age 0." if parts.any() else "are left out, as parts of age 0."),
    )
    group = columns.renumbered(population[parts])
    heads = np.zeros(len(frame), dtype=bool)
    heads[np.flatnonzero(parts)[columns.first_rows(group)]] = True
    changed = {"age": columns.replaced(frame["age"], heads, "<1")}
    start = np.array([span.start if span else 0 for span in spans])[label][parts]
    for name, values in (
        _for_the_year(frame.loc[parts, source.measures], group, start).items() if parts.any() else ()
    ):
        whole_numbers = frame[name].dtype == values.dtype == np.int64
        changed[name] = (
            frame[name].to_numpy(copy=True) if whole_numbers else columns.floats(frame[name]).copy()
        )
        changed[name][heads] = values
    superseded = is_part[label] | (is_first & columns.in_any(population, parts))
    return source.with_rows(frame.assign(**changed)[heads | ~superseded])


def _for_the_year(parts: pd.DataFrame, group: Ints, start: Floats) -> dict[str, np.ndarray]:
    """Each measure of each population's first year, from those of its parts, or NaN if it does not follow."""
    order = np.lexsort((start, group))
    earliest = order[np.flatnonzero(np.diff(group[order], prepend=-1))]
    found = {}
    with np.errstate(all="ignore"):
        for name, column in parts.items():
            values = columns.floats(column)
            if is_count(name) or name in ("dx", "Lx"):
                found[name] = columns.sums(group, column)
            elif name in ("at_risk", "lx", "Tx", "ex"):
                found[name] = values[earliest]
            elif name in ("px", "qx"):
                alive = np.exp(np.bincount(group, np.log(values if name == "px" else 1 - values)))
                found[name] = alive if name == "px" else 1 - alive
            else:
                found[name] = np.full(len(earliest), np.nan)
        if "population" in found:  # WONDER gives each part all the births
            people = parts["population"].to_numpy()
            repeated = np.bincount(group, people != people[earliest][group]) == 0
            found["population"] = np.where(repeated, people[earliest], found["population"])
        died = next((name for name in ("deaths", "dx") if name in found), None)
        if "mx" in found and died:
            exposure = np.bincount(group, columns.floats(parts[died]) / columns.floats(parts["mx"]))
            found["mx"] = found[died] / found.get("population", exposure)
    return found


def _is_first_year(text: str) -> bool:
    step = wording.parsed(text)
    return step.start == 0 and (math.isnan(step.upper) or step.upper == 1)


def _once_each(spans: list[infancy.Span]) -> tuple[Mask, bool]:
    """The parts that count each day once, in the most detail, and whether they cover the year."""
    start, end, step = np.array(spans).T
    bounds = np.unique(np.append(start, infancy.YEAR))

    def snapped(ends: np.ndarray) -> np.ndarray:
        nearest = bounds[np.abs(ends[:, None] - bounds).argmin(axis=1)]
        return np.where(
            (np.abs(nearest - ends) <= _NEAR) & (nearest > start), nearest, np.maximum(ends, start + 1e-3)
        )

    readings = snapped(end + step), snapped(np.where(end > start, end, end + step))
    end = max(readings, key=lambda ends: np.isin(ends, bounds).sum())
    kept = overlaps.finest(start, end, np.ones(len(start), dtype=bool))
    return kept, bool((end - start)[kept].sum() >= infancy.YEAR - 0.5)
