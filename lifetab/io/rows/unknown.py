"""Report or spread the counts of unknown age."""

import numpy as np
import pandas as pd

from lifetab.errors import warn
from lifetab.frame import Schema
from lifetab.io.columns import numbered
from lifetab.io.source import Source
from lifetab.prepare import spread_unknown


def without_unknown(source: Source, how: str) -> Source:
    """The rows of known age. `how` is `read()`'s `unknown=`."""
    frame = source.frame
    unknown = frame["age"].isna().to_numpy()
    names = Schema.of(frame.columns).counts
    if not unknown.any():
        return source
    if not names or how == "drop":
        return source.with_rows(frame[~unknown])
    main = next((name for name in ("deaths", "population") if name in names), names[0])
    left = unknown & (frame[main] != 0).to_numpy(dtype=bool, na_value=True)
    remedy = "Pass unknown='spread' to share them out pro rata, or unknown='drop'."
    if how == "spread":
        frame, spread = _spread(source, names, main, unknown)
        left &= ~spread
        remedy = "They cannot be spread where counts are missing, or where no age is known."
    if left.any():
        row, hidden = int(left.argmax()), int(frame[main][left].isna().sum())
        warn(
            f"{source.line(row)}: {frame[main][left].sum():,.10g} "
            f"{'people' if main == 'population' else 'deaths'} of unknown "
            f"age{f', and {hidden} suppressed counts of them,' if hidden else ''} are left out, in "
            f"{left.sum()} populations such as {source.population(row)}. {remedy}"
        )
    return source.with_rows(frame[~unknown])


def _spread(
    source: Source, names: list[str], main: str, unknown: np.ndarray
) -> tuple[pd.DataFrame, np.ndarray]:
    """The frame with the counts spread, and the rows of the populations where that could be done."""
    frame = source.frame
    population = numbered(frame, source.keys)
    counts = frame[names].astype(float).reset_index(drop=True)
    spoilt = population[~(counts[main] >= 0).to_numpy()]
    able = np.isin(population, population[~unknown & (counts[main] > 0).to_numpy()]) & ~np.isin(
        population, spoilt
    )
    if able.any():
        whole = [name for name in names if name in (main, "population") or counts[name][able].notna().all()]
        given = counts.loc[able, whole].rename(columns={main: "deaths"})
        given = given.assign(age=frame["age"].to_numpy()[able], key=population[able])
        spread = spread_unknown(given, by="key").rename(columns={"deaths": main})
        counts.loc[spread.index, whole] = spread[whole]
    return frame.assign(**{name: counts[name].to_numpy() for name in names}), able
