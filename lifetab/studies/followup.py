"""Life tables from follow-up studies (Chiang 1978, chapter 9)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from lifetab.core import Basis, Floats, Table, gradient
from lifetab.errors import LifeTableError, listed, require_choice, require_level, require_positive, shown
from lifetab.frame import Block, By, F, Findings, Gate, Populations, Schema, TableGate, as_list, write
from lifetab.frame.estimates import with_limits
from lifetab.frame.populations import require_plain
from lifetab.intervals.columns import intervals
from lifetab.studies import formulas
from lifetab.studies.records import AGE_DIGITS, LIVED, group_records
from lifetab.tables.ax_options import AxOptions
from lifetab.tables.build import build_tables

_OPTIONAL = ("withdrawn", "due_deaths", "lost", "due_lost", "completed", "late_entries", LIVED)
_TRIALS = "\0trials"


def follow_up(
    study: F,
    *,
    method: str = "likelihood",
    tail: float | Sequence[float] | None = None,
    width: float | None = None,
    entry: Any = None,
    level: float = 0.95,
    by: By = None,
) -> F:
    """Return the life table of a study that ended before everyone had died, with its intervals.

    Its `age` is the time since entry, and its `at_risk` the number of whole trials that each
    interval's experience is worth; `entered` is the number who began the interval. The table takes
    `competing_risks` and the other methods.

    Parameters
    ----------
    study : DataFrame
        Counts by `age`: `at_risk` at the start of the interval, `deaths` and `deaths_<cause>` in it,
        `withdrawn` alive because the study ended, and `lost` to follow-up. Of the deaths and the
        lost, `due_deaths` and `due_lost` were due to withdraw in that interval; `completed` leave alive at
        its very end.

        Or one row per person: the `time` followed, `died`, and optionally `cause`, `lost`, and
        `planned`, the time from entry to the study's end.
    method : {"likelihood", "actuarial"}
        Chiang's maximum-likelihood estimate, which needs `due_deaths` or `planned` if anyone
        withdrew; or the classical one, in which those who leave alive count for half the interval.
    tail : age or list of ages, optional
        The intervals whose mortality is taken to hold for ever after the study's end, which gives
        life expectancy. Without it `Tx` and `ex` are NaN, unless everyone died.
    width : number, optional
        The width of the intervals for one row per person, by default 1. For counts without `n` it is
        that of the last interval, by default the same as the one before.
    entry : column, Series or array, optional
        For one row per person: the time at which each came under observation. `time` and `planned` are
        then on the same scale, which may be age. Where people join during an interval, the likelihood uses
        their exact times, and the actuarial method counts them for half of it.
    level, by
        As in `df.lt.standard_errors`.

    Examples
    --------
    >>> study = pd.DataFrame({"age": [0, 1], "at_risk": [100, 70], "deaths": [20, 7], "withdrawn": [10, 63]})
    >>> follow_up(study, method="actuarial")["qx"].round(3).tolist()
    [0.211, 0.182]
    """
    require_choice("method", method, ("likelihood", "actuarial"))
    require_level(level)
    if width is not None:
        require_positive("width", width)
    require_plain(study)
    doubts: list[str] = []
    if "time" in study.columns and "at_risk" not in study.columns:
        (study, doubts), by = group_records(study, by, width or 1, entry), None
    elif entry is not None:
        raise LifeTableError(
            "entry= is for one row per person. In counts, 'at_risk' includes those who joined."
        )
    gate = Gate(study, by, ages=None)
    if "entered" in gate.schema.own:
        raise LifeTableError("This table is from follow_up(), and finished. Pass the study's own counts.")
    if missing := [name for name in ("at_risk", "deaths") if name not in study.columns]:
        raise LifeTableError(
            f"follow_up() needs {listed(missing)} by age, or 'time' and 'died' for each person."
        )
    gate.findings.notes += doubts
    cohort = _as_cohort(gate.findings, method, width)
    gate.findings.report()
    if tail is not None:
        cohort = _with_open_rows(cohort)
    gate = Gate(cohort, ages=None, rebuilding=True)
    table = build_tables(gate, AxOptions(gate, fraction=0.5), 100_000, 1, gate.schema.causes, True)
    gate.findings.report()
    table["at_risk"] = table.pop(_TRIALS)  # which the variances need; the two differ in the fourth digit
    stored = TableGate(table, None, "follow_up")
    if tail is not None:
        write.replace_columns(table, _beyond_the_study(stored, np.array(as_list(tail), dtype=float), level))
        table["basis"] = write.basis_column(np.where(np.isinf(table["n"]), Basis.MODEL.value, stored.basis))
        stored.findings.report()
        stored = TableGate(table, None, "follow_up")
    return write.replace_columns(table, intervals(stored, ["mx", "qx", "lx", "ex"], level))


def _as_cohort(findings: Findings, method: str, width: float | None) -> pd.DataFrame:
    """The study as a cohort without withdrawals, whose deaths over `at_risk` are the estimated `qx`."""
    populations, study = findings.populations, findings.populations.frame
    numbers = {
        name: findings.numbers(name) for name in ("at_risk", "deaths", *_OPTIONAL) if name in study.columns
    }
    if method == "likelihood" and "late_entries" in numbers and LIVED not in numbers:
        raise LifeTableError(
            "The likelihood needs the late entrants' times. Pass records, or method='actuarial'."
        )
    if method == "likelihood" and "due_deaths" not in numbers and np.any(numbers.get("withdrawn", 0)):
        raise LifeTableError(
            "The likelihood needs to know which of the dead were due to withdraw: give 'due_deaths' by age "
            "or 'planned' for each person, or pass method='actuarial'."
        )

    def compute(block: Block) -> dict[str, np.ndarray]:
        findings.broken_ages(block)
        c = dict.fromkeys(_OPTIONAL, np.zeros(block.shape)) | {
            name: block.take(v) for name, v in numbers.items()
        }
        for name in numbers:
            findings.impossible_counts(block, name, c[name])
        leaving = c["deaths"] + c["withdrawn"] + c["lost"] + c["completed"] - c["late_entries"]
        cause = "More die, withdraw or are lost than are at risk"
        findings.broken(block, leaving > c["at_risk"] * (1 + 1e-9), cause, "Correct the counts.")
        part = (c["due_deaths"] > c["deaths"]) | (c["due_lost"] > c["lost"])
        cause = "'due_deaths' or 'due_lost' exceeds the count that includes it"
        findings.broken(block, part, cause, "Correct the counts.")
        unexplained = ~np.isclose((c["at_risk"] - leaving)[:, :-1], c["at_risk"][:, 1:])
        unexplained &= LIVED not in numbers  # records with entry= account for everyone
        cause = "The next 'at_risk' is not this one less the deaths, the withdrawn and the lost"
        findings.warning(
            block, unexplained, cause, "Supply 'withdrawn' and 'lost', unless people entered late."
        )
        if method == "likelihood":
            qx, trials = formulas.likelihood(*(c[name] for name in ("at_risk", "deaths", *_OPTIONAL[:4])))
            exact = formulas.from_exact_times(c["deaths"], c[LIVED])
            qx, trials = (
                np.where(c["late_entries"] > 0, *ways) for ways in zip(exact, (qx, trials), strict=True)
            )
        else:
            qx, trials = formulas.actuarial(
                c["at_risk"] + c["late_entries"] / 2, c["deaths"], c["withdrawn"], c["lost"]
            )
        implied = np.where(c["deaths"] > 0, c["deaths"] / qx, np.nan_to_num(trials))
        last = width or (block.n[-2] if len(block.n) > 1 else 1)
        sizes = {"at_risk": np.maximum(implied, c["deaths"]), _TRIALS: np.fmax(trials, c["deaths"])}
        return {"n": np.where(np.isinf(block.n), last, block.n), **sizes, "entered": c["at_risk"]}

    made, rows = populations.collect(compute), populations.sorted_rows
    kept = [name for name in populations.other_columns if name not in ("fraction", "ax", "population", LIVED)]
    cohort = {name: write.carried(study[name], rows) for name in kept} | {
        name: v[rows] for name, v in made.items()
    }
    return write.new_frame(cohort, populations.index(rows))


def _with_open_rows(cohort: pd.DataFrame) -> pd.DataFrame:
    """A row after each population's last, in which nobody was seen. Its `ex` is a placeholder."""
    last = cohort.iloc[Populations(cohort).bounds[1:] - 1].reset_index()
    possible = (*Schema.of(cohort.columns).counts, "at_risk", _TRIALS, "entered", *_OPTIONAL)
    counts = [name for name in possible if name in cohort]
    last = last.assign(
        age=(last["age"] + last["n"]).round(AGE_DIGITS), n=np.inf, ex=1.0, **dict.fromkeys(counts, 0)
    )
    return pd.concat([cohort, last.set_index(list(cohort.index.names))])


def _beyond_the_study(stored: TableGate, ages: Floats, level: float) -> dict[str, np.ndarray]:
    """The table again with its tail, and the error of `ex`, in which the steady intervals count twice."""

    def compute(block: Block) -> dict[str, np.ndarray]:
        named = np.isclose(block.age[:, None], ages, rtol=1e-9, atol=1e-9) & np.isfinite(block.n)[:, None]
        steady = named.any(axis=1)
        if not (steady.any() and named.any(axis=0).all()) or np.ptp(block.n[steady]) > 1e-9:
            raise LifeTableError(
                f"tail={shown(ages.tolist())} must name intervals of one width that every population has; "
                f"one has {listed(block.age[:-1])}."
            )
        sample, trials = stored.sample(block), stored.take(block, "at_risk")

        def extended(table: Table) -> Table:
            return formulas.with_tail(block.n, table, trials, steady)

        table = extended(sample.with_variance.table())
        cause = "Life expectancy is NaN because nobody died in the intervals of tail="
        stored.findings.warning(block, np.isnan(table.ex[:, 0]), cause, "Name earlier ones too.")
        (se,) = gradient.standard_errors([extended(sample.with_variance.varying()).ex])
        return table._asdict() | with_limits("ex", table.ex, se, level)

    return stored.populations.collect(compute)
