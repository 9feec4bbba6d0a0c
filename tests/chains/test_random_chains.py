"""Random chains of lifetab's methods and of what users do between them.

Beside the frame, the machine keeps each area's counts, with the ages that were sliced off. After every
method, a sound area has the figure that a slow calculation gives from those counts, and so has any other
unless lifetab said why not. A frame of sound areas draws no word, and no area changes another's result.
"""

import tempfile
import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    precondition,
    rule,
    run_state_machine_as_test,
)

import lifetab
from tests.helpers import AS_PRINTED, near, saved, slow_ex

COUNTS = ["deaths", "deaths_cancer", "population"]
# A rounded `a0` of 0.1 could have been the default rule's 0.13, which no reader of the table can tell.
RULE = {"ax": "midpoint", "a0": 0.25}
WEIGHTS = {0: 2, 15: 5, 45: 3, 65: 1}
COARSE = [0, 1, 15, 30, 45, 55, 65, 75, 85]
US = lifetab.datasets.load("us_1969_71")[COUNTS].astype(float)
picks = st.integers(0, 99)


def slow_table(counts):
    """`qx`, `ax` and `ex` by the textbook's loop."""
    age, mx = counts.index.tolist(), (counts["deaths"] / counts["population"]).tolist()
    n = np.diff(age)
    ax = [RULE["a0"] if start == 0 else width / 2 for start, width in zip(age, n, strict=False)]
    qx = [n[i] * mx[i] / (1 + (n[i] - ax[i]) * mx[i]) for i in range(len(n))]
    return pd.DataFrame({"qx": [*qx, 1], "ax": [*ax, 1 / mx[-1]], "ex": slow_ex(age, mx, ax)}, index=age)


def slow_gain(counts, age):
    """Chiang's elimination of cancer, from the top down."""
    table, kept = slow_table(counts), 1 - counts["deaths_cancer"] / counts["deaths"]
    ages = counts.index[counts.index >= age]
    ex = table["ax"].iloc[-1] / kept.iloc[-1]
    for start, end in zip(ages[-2::-1], ages[:0:-1], strict=True):
        px = (1 - table.loc[start, "qx"]) ** kept[start]
        ex = (1 - px) * table.loc[start, "ax"] + px * (end - start + ex)
    return ex - table.loc[age, "ex"]


def slow_se(counts, age):
    """The error of `ex`, by moving each age's deaths a little."""
    ex, variance = slow_table(counts).loc[age, "ex"], 0
    mx = (counts["deaths"] / counts["population"]).to_numpy()
    ax, row = slow_table(counts)["ax"].to_numpy(), counts.index.get_loc(age)
    for i, deaths in enumerate(counts["deaths"]):
        moved = slow_ex(counts.index, mx * (1 + 1e-6 * (np.arange(len(mx)) == i)), ax)[row]
        variance += ((moved - ex) / 1e-6) ** 2 / deaths
    return variance**0.5


def slow_rate(counts, _):
    groups = counts.groupby(pd.cut(counts.index, [*WEIGHTS, np.inf], right=False), observed=True).sum()
    return 1e5 * np.average(groups["deaths"] / groups["population"], weights=list(WEIGHTS.values()))


@dataclass(frozen=True)
class Area:
    counts: pd.DataFrame
    unedited: pd.DataFrame | None = None  # the counts of which its table was made, if they were edited since
    broken: bool = False  # or built on a doubt that lifetab has voiced, so that nothing is expected of it

    @property
    def edited(self):
        return self.unedited is not None


class Chains(RuleBasedStateMachine):
    checked = 0

    @initialize(size=st.sampled_from([1, 1 / 30]), built=st.booleans())
    def start(self, size, built):
        self.areas = {name: Area(US.loc[sex] * size) for name, sex in (("a", "female"), ("b", "male"))}
        self.frame = pd.concat({name: area.counts for name, area in self.areas.items()}, names=["area"])
        self.frame = self.frame.lt.table(**RULE) if built else self.frame
        self.flat, self.rounded, self.added = False, False, 0

    @property
    def is_table(self):
        return "basis" in self.frame

    def ages(self, name):
        return self.frame.loc[name].index.sort_values()

    def is_whole(self, name):
        return self.ages(name).equals(self.areas[name].counts.index)

    def pick(self, number):
        return sorted(self.areas)[number % len(self.areas)]

    # What users do.

    @rule(pick=picks, kept=st.sampled_from(["age < 75", "age < 55", "age >= 15", "age != 45"]))
    def slice_ages(self, pick, kept):
        if self.is_whole(name := self.pick(pick)) and len(self.ages(name)) > len(COARSE):
            self.frame = self.frame.query(f"area != '{name}' or {kept}")
            if self.is_table and (area := self.areas[name]).edited:
                # An edit goes with its row: the rows that are left know only the table as it was made.
                counts, gone = area.counts.copy(), area.counts.index.difference(self.ages(name))
                counts.loc[gone] = area.unedited.loc[gone]
                self.areas[name] = replace(area, counts=counts)

    @precondition(lambda self: len(self.areas) > 1)
    @rule(pick=picks)
    def select(self, pick):
        del self.areas[name := self.pick(pick)]
        self.frame = self.frame.drop(name, level="area")

    @precondition(lambda self: len(self.areas) < 4)
    @rule(kind=st.sampled_from(["like", "coarser", "broken"]))
    def concatenate(self, kind):
        counts = US.loc["male"] * [0.11, 0.1, 0.1]
        if kind == "coarser":
            counts = (
                counts.groupby(lambda age: max(start for start in COARSE if start <= age))
                .sum()
                .rename_axis("age")
            )
        if kind == "broken":
            counts.loc[10] = 0
        with warnings.catch_warnings(action="ignore"):
            new = counts.lt.table(**RULE) if self.is_table else counts
        self.added += 1
        self.areas[name := f"new {self.added}"] = Area(counts, broken=kind == "broken")
        self.frame = pd.concat([self.frame, pd.concat({name: new}, names=["area"])])

    @rule(
        pick=picks,
        columns=st.sampled_from([COUNTS, ["deaths"], ["population"]]),
        age=st.sampled_from([None, 0, 65, 85]),
    )
    def scale_or_edit(self, pick, columns, age):
        name = self.pick(pick)
        area, rows = self.areas[name], self.frame.index.to_frame()
        ages = [x for x in self.ages(name) if age in (None, x)]
        counts = area.counts.copy()
        counts.loc[ages, columns] *= 1.05
        self.frame = self.frame.copy()
        self.frame.loc[(rows["area"] == name) & rows["age"].isin(ages), columns] *= 1.05
        unedited = area.counts if ages and not area.edited else area.unedited
        self.areas[name] = replace(area, counts=counts, unedited=unedited)

    @precondition(
        lambda self: all(
            self.is_whole(name) and len(self.ages(name)) == 19 and not area.broken
            for name, area in self.areas.items()
        )
    )
    @rule()
    def add_up(self):
        self.areas = {"sum": Area(sum(area.counts for area in self.areas.values()))}
        summed = self.frame.groupby("age").sum(numeric_only=True)
        self.frame = pd.concat({"sum": summed}, names=["area"])
        self.table()

    @precondition(lambda self: self.is_table)
    @rule(how=st.sampled_from(["printed", "%.3f", "%.6g"]))
    def round(self, how):
        self.rounded = True
        if how == "printed":
            self.frame = self.frame.round(AS_PRINTED)
        else:
            self.frame = saved(self.frame, how).astype(dict.fromkeys(COUNTS, float))

    @rule(seed=picks)
    def reset_the_index_and_shuffle(self, seed):
        self.flat, self.frame = not self.flat, self.frame.sample(frac=1, random_state=seed)

    @precondition(lambda self: self.is_table and all(map(self.is_whole, self.areas)))
    @rule(ending=st.sampled_from(["csv", "parquet"]))
    def save_and_read(self, ending):
        with tempfile.TemporaryDirectory() as folder:
            getattr(self.frame, f"to_{ending}")(path := Path(folder) / f"table.{ending}")
            self.frame = lifetab.read(path).astype(dict.fromkeys(COUNTS, float))

    # What lifetab does.

    def call(self, method, frame):
        """The method's result with its index, or None if it refused; and whether it said anything."""
        given, by = (frame.reset_index(), "area") if self.flat else (frame.copy(), None)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                result = method(given.lt, by)
            except lifetab.LifeTableError:
                return None, True
        assert all(warning.category is lifetab.LifeTableWarning for warning in caught)
        return (result.set_index(["area", "age"]) if "area" in result else result), bool(caught)

    def check(self, method, column, slow, *, mends=False):
        """Run a method, and set each area's `column` at its first age against the `slow` figure."""
        result, spoke = self.call(method, self.frame)
        sound = {
            name: self.is_whole(name) and not area.broken and (mends or not area.edited)
            for name, area in self.areas.items()
        }
        assert not (spoke and all(sound.values()))
        for name, area in self.areas.items() if result is not None else ():
            first = self.ages(name)[0]
            found = np.ravel(
                result.loc[name].loc[first, column]
                if "age" in result.index.names
                else result.loc[name, column]
            )[0]
            if sound[name] or not (spoke or area.broken):
                near(found, slow(area.counts, first), rtol=2e-4 if self.rounded else 1e-5)
                Chains.checked += 1
            alone, _ = self.call(method, self.frame.loc[[name]])
            near(result.loc[[name], column].sort_index(), alone[column].sort_index(), rtol=1e-9)
        return result, spoke

    @rule()
    def table(self):
        options = {} if self.is_table else RULE
        result, spoke = self.check(
            lambda lt, by: lt.table(by=by, **options),
            "ex",
            lambda counts, age: slow_table(counts).loc[age, "ex"],
            mends=True,
        )
        if result is not None:
            for name, area in self.areas.items():
                doubted = spoke and not self.is_whole(name)
                counts = area.counts.loc[self.ages(name)[0] :]
                self.areas[name] = Area(counts, broken=area.broken or doubted or counts.index[0] > 0)
            self.frame = result

    @precondition(lambda self: self.is_table)
    @rule(which=st.sampled_from(["eliminate", "standard_errors", "survival", "summary"]))
    def ask(self, which):
        def survival(counts, age):
            return (1 - slow_table(counts).loc[15:44, "qx"]).prod()

        method, column, slow = {
            "eliminate": (lambda lt, by: lt.eliminate("cancer", by=by), "gain_cancer", slow_gain),
            "standard_errors": (lambda lt, by: lt.standard_errors("ex", by=by), "ex_se", slow_se),
            "survival": (lambda lt, by: lt.survival(15, 45, by=by), "survival", survival),
            "summary": (
                lambda lt, by: lt.summary(by=by),
                "ex",
                lambda counts, age: slow_table(counts).loc[age, "ex"],
            ),
        }[which]
        result, spoke = self.check(method, column, slow)
        if which == "eliminate" and not spoke and not self.rounded:
            self.frame = result

    @rule()
    def standardize(self):
        self.check(lambda lt, by: lt.standardize(WEIGHTS, by=by), "asr", slow_rate, mends=not self.is_table)


def test_an_edit_that_was_sliced_off_does_not_reach_the_rebuilt_table():
    chain = Chains()
    chain.start(size=1 / 30, built=True)
    chain.scale_or_edit(pick=1, columns=["population"], age=85)
    chain.slice_ages(pick=1, kept="age < 55")
    chain.scale_or_edit(pick=1, columns=["population"], age=0)
    chain.table()
    counts = US.loc["male"] / 30
    counts.loc[0, "population"] *= 1.05
    near(chain.frame.loc[("b", 0), "ex"], slow_table(counts).loc[0, "ex"], rtol=1e-9)


@pytest.mark.parametrize("chains", [30, pytest.param(400, marks=pytest.mark.slow)])
def test_random_chains(chains):
    Chains.checked = 0
    run_state_machine_as_test(Chains, settings=settings(max_examples=chains, stateful_step_count=14))
    assert Chains.checked > 2 * chains  # or lifetab has passed by speaking up every time
