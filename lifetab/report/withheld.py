"""How many deaths each figure rests on, for withholding those that rest on few."""

import numpy as np

from lifetab.core import Floats
from lifetab.core.arrays import sum_from_age
from lifetab.errors import LifeTableError, shown
from lifetab.frame import Block, measures, name_of
from lifetab.frame.draws import DRAW
from lifetab.frame.measures import Of
from lifetab.frame.numbers import as_floats
from lifetab.report.tidy import Displayed

_NO_DEATHS = ("population", "at_risk", "n", "weight")


def deaths_behind(result: Displayed, name: str, summed: bool = False) -> Floats:
    """For each row, the deaths of the figure's own cause and ages; infinite if it rests on none.

    `summed` is for a column by age group that is added up from each row's age on.
    """
    frame, meaning, populations = result.frame, result.meaning(name), result.populations
    if meaning is not None and meaning.measure.name in _NO_DEATHS:
        return np.full(len(frame), np.inf)
    measure = None if meaning is None else meaning.measure
    counted = "deaths"
    if meaning is not None and meaning.cause is not None:
        counted = name_of("deaths", meaning.cause)
    elif meaning is not None and meaning.measure.by_label:  # a gain rests on the deaths that were taken out
        removed = name_of("removed", without=meaning.without)
        counted = removed if removed in frame.columns else name_of("deaths", meaning.without)
    if counted not in frame.columns:
        raise LifeTableError(
            f"suppress= needs the column {shown(counted)}, to see how many deaths {shown(name)} rests on. "
            "Report a table or summary that has it, or leave suppress= out."
        )
    if f"{counted}_se" in frame.columns or DRAW in (key.name for key in result.keys):
        raise LifeTableError(
            f"suppress= needs the observed deaths, and {shown(counted)} holds drawn or estimated ones. "
            f"Put the observed counts in their place, and drop '{counted}_se'."
        )
    deaths = as_floats(frame[counted])
    if meaning is None or measure is None or populations is None:
        return deaths
    if meaning.method == measures.INPUT and not summed:
        return deaths
    observed = name_of("observed_deaths", meaning.cause)
    if meaning.method == measures.INDIRECT and observed in frame.columns:
        return as_floats(frame[observed])
    has_weights = meaning.method == measures.DIRECT and "weight" in frame.columns and not result.is_summary
    if measure.of == Of.INTERVAL and not result.is_summary and not summed:
        return deaths
    covered = np.where(as_floats(frame["weight"]) > 0, deaths, 0) if has_weights else deaths

    is_cut = meaning.measure.name in ("yll", "total_yll")  # deaths above the cut-off age lose no years
    if is_cut and not result.is_summary:
        lost = as_floats(frame[name])
        covered = np.where(lost > 0, deaths, 0)

    def from_age(block: Block) -> dict[str, np.ndarray]:
        ahead = block.take(covered) if result.is_summary else sum_from_age(block.take(covered))
        return {"deaths": ahead[:, :1] if measure.of == Of.POPULATION else ahead}

    found = populations.collect(from_age)["deaths"]
    if has_weights or ((measure.of == Of.AGE or measure.adds_up) and not (is_cut and result.is_summary)):
        return found
    # The ages behind it are not recorded. A rate is never more precise than the count that it rests on.
    if f"{name}_se" not in frame.columns or not (measure.is_rate or is_cut):
        raise LifeTableError(
            f"A summary does not show how many deaths {shown(name)} rests on. Report the table by age."
        )
    value, se = as_floats(frame[name]), as_floats(frame[f"{name}_se"])
    with np.errstate(all="ignore"):
        precision = (value / se) ** 2 * (1 - value if measure.span[1] == 1 else 1)
    return np.minimum(found, np.where(value == 0, 0, precision + 1e-6))
