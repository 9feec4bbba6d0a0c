"""Faults that users of other life table packages have met, each with its right answer."""

import numpy as np
import pytest

from lifetab import LifeTableWarning
from tests.helpers import RULES, areas, by_age, counts, near


def table(frame, **options):
    return frame.lt.table(**{"ax": "midpoint", **options})


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("width", [1, 5, 10])
@pytest.mark.parametrize("rate", [0.4, 0.5, 0.999, 1.0, 2.0, 7.0, 300.0])
def test_high_rates_at_old_ages(rule, width, rate):
    result = by_age(90 + width * np.arange(6), mx=[rate] * 5 + [0.8]).lt.table(ax=rule)
    assert result["qx"].between(0, 1).all()
    assert (result.drop(columns="basis") >= 0).all(axis=None)
    assert (result["ax"] <= result["n"]).all()
    near(result["dx"], result["mx"] * result["Lx"])


def test_an_impossible_midpoint_yields_to_a_constant_force():
    near(table(by_age([90, 95], mx=[0.5, 0.8])).loc[90, "qx"], 0.9179, atol=5e-5)


@pytest.mark.parametrize("rule", RULES)
def test_an_age_with_no_deaths(rule):
    result = counts([0, 1, 5], [1, 0, 20], [100, 400, 1000]).lt.table(ax=rule, a0=0.1)
    assert result.loc[1, "qx"] == 0
    assert 0 < result.loc[1, "ax"] < 4
    near(result.loc[0, "ex"], 54.456, atol=5e-4)


@pytest.mark.parametrize("factor", [1, 100])
def test_fractional_counts(factor):
    near(table(counts([60, 70], [0.2, 0.08], [10, 0.8]) * factor).loc[60, "ex"], 17.273, atol=5e-4)


@pytest.mark.parametrize("rule", RULES)
def test_no_deaths_in_the_open_group(rule):
    with pytest.warns(LifeTableWarning, match="pooled.*age 85"):
        result = counts([85, 90], [6, 0], [40, 3]).lt.table(ax=rule)
    near(result["ex"], [43 / 6] * 2)
    assert result["basis"].tolist() == ["pooled", "pooled"]


@pytest.mark.parametrize("a0", ["andreev-kingkade", "keyfitz", 0.1])
def test_a_table_that_starts_late(a0):
    result = table(by_age([60, 70], mx=[0.02, 0.1]), a0=a0)
    near(result.loc[60, ["lx", "ax", "ex"]], [100_000, 5, 17.273], atol=5e-4)
    assert by_age([60, 61], mx=[0.02, 0.1]).lt.table(a0=a0).loc[60, "ax"] == 0.5


def test_any_number_of_groups_and_loose_labels():
    near(table(by_age(["80 - 84", "85 +"], mx=[0.05, 0.2]))["ex"], [8.333, 5], atol=5e-4)
    near(table(by_age(["85 +"], mx=[0.2]))["ex"], [5])


def test_unusual_widths():
    result = table(by_age([0, 2, 5], mx=[0.01, 0.01, 0.02]))
    near(result["n"], [2, 3, np.inf])
    near(result["qx"], [0.01980, 0.02956, 1], atol=5e-6)


def test_the_users_own_a0():
    result = table(by_age([0, 1], mx=[0.1, 0.02]), a0=0.1)
    near([result.loc[0, "qx"], result.loc[1, "ex"]], [0.09174, 50], atol=5e-6)


def test_sex_not_given():
    rates = by_age([0, 1], mx=[0.004, 0.02])
    female, neither, male = (rates.lt.table(sex=sex).loc[0, "ax"] for sex in ("female", None, "male"))
    assert female < neither < male < 0.15


@pytest.mark.parametrize("rule", RULES)
def test_columns_that_contradict_each_other(rule):
    rates = by_age([0, 1, 5], mx=[0.1, 0.02, 0.05], qx=[0.5, 0.5, 1], lx=[1000, 900, 100])
    result = rates.lt.table(ax=rule, a0=0.33)
    near(result.loc[0, "qx"], 0.09372, atol=5e-6)
    near(result["dx"] / result["Lx"], rates["mx"])


@pytest.mark.parametrize(
    "columns",
    [
        {"deaths": [2, 1], "population": [100, 10]},
        {"mx": [0.02, 0.1]},
        {"qx": [2 / 11, 1], "mx": [None, 0.1]},
        {"qx": [2 / 11, 1], "ex": [None, 10]},
        {"qx": [2 / 11, None], "ax": [None, 10]},
        {"lx": [11, 9], "mx": [None, 0.1]},
        {"lx": [11, 9], "Lx": [100, 90]},
        {"deaths": [2, 9], "at_risk": [11, 9], "ex": [None, 10]},
    ],
)
def test_one_schedule_in_every_form(columns):
    result = table(by_age([60, 70], **columns))
    near(result["ex"], [190 / 11, 10])
    near(result["mx"], [0.02, 0.1])


def test_groups_with_different_ages():
    result = table(
        areas(men=by_age([80, 85], mx=[0.05, 0.2]), women=by_age([80, 85, 90], mx=[0.05, 0.1, 0.25]))
    )
    near(result["n"], [5, np.inf, 5, 5, np.inf])
    near(result.loc[[("men", 85), ("women", 90)], "ex"], [5, 4])


@pytest.mark.parametrize("labels", [["0-1", "1-4", "5+"], ["0-1", "1-5", "5+"]])
def test_labels_that_seem_to_overlap(labels):
    result = table(by_age(labels, mx=[0.01, 0.001, 0.02]))
    assert result.index.tolist() == [0, 1, 5]
    near(result["n"], [1, 4, np.inf])


@pytest.mark.parametrize(("dtype", "people"), [("int32", 60_000), ("int64", 3_000_000), ("uint16", 60_000)])
def test_integer_overflow(dtype, people):
    cohort = by_age([60, 61], deaths=[10, people - 10], at_risk=[people, people - 10], n=[1, 1]).astype(dtype)
    q = 10 / people
    near(cohort.lt.table().lt.standard_errors().loc[60, "qx_se"], (q * (1 - q) / people) ** 0.5)
