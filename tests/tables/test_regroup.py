import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import lifetab
from lifetab import LifeTableError, LifeTableWarning
from tests.helpers import ABRIDGED, LABELS, areas, by_age, counts, near


def test_counts_and_causes_add_up(us):
    wide = us.sample(frac=1, random_state=0).lt.regroup([0, 15, 65])
    for sex in ("female", "male"):
        near(wide.loc[sex], [us.loc[sex].loc[a:b].sum() for a, b in ((0, 10), (15, 60), (65, 85))])


def test_labels_name_the_same_groups_as_starts():
    complete = lifetab.datasets.load("california_1970_complete")
    assert_frame_equal(complete.lt.regroup(LABELS), complete.lt.regroup(ABRIDGED))


def test_other_columns_are_never_made_up():
    frame = counts([0, 1, 5], [1, 2, 3], [10, 40, 90], name="A", births=[7, 8, 9], fraction=0.5)
    wide = frame.lt.regroup([0, 5])
    assert wide["name"].tolist() == ["A", "A"]
    near(wide[["births", "fraction"]], [[np.nan, np.nan], [9, 0.5]])


def test_a_cohort_keeps_those_at_risk_at_each_start():
    cohort = by_age([0, 5, 10], deaths=[2, 3, 5], at_risk=[10, 8, 5], n=5)
    near(cohort.lt.regroup([0, 10])[["n", "deaths", "at_risk"]], [[10, 5, 10], [5, 5, 5]])


def test_a_closed_end_stays_closed():
    wide = by_age(["60-64", "65-69", "70-74"], deaths=[1, 2, 3]).lt.regroup([60, 65])
    near(wide["n"], [5, 10])


def test_an_abridged_table_drops_old_limits_and_gets_new_ones(us):
    table = us.lt.table().lt.standard_errors()
    wide = table.lt.regroup([0, 1, 15, 45, 65, 75, 85])
    assert "ex_se" not in wide
    near(wide[["lx", "ex"]], table.loc[wide.index, ["lx", "ex"]])
    near(
        wide.groupby("sex")[["Lx", "dx", "deaths"]].sum(), table.groupby("sex")[["Lx", "dx", "deaths"]].sum()
    )
    near(wide["mx"], wide["dx"] / wide["Lx"])
    near(wide.lt.standard_errors().lt.summary()["ex_se"], table.lt.summary()["ex_se"], rtol=0.1)


def test_abridging_through_pooled_rows_keeps_errors_finite():
    with pytest.warns(LifeTableWarning, match="pooled"):
        table = counts([80, 85, 90, 95], [9, 5, 3, 0], [90, 30, 10, 1]).lt.table()
    assert np.isfinite(table.lt.regroup([80, 85, 95]).lt.standard_errors()["ex_upper"]).all()


@pytest.mark.parametrize(
    ("ages", "message"),
    [
        ([0, 3, 10], "cannot start at 3.*1 and 5"),
        ([0, 90], "cannot start at 90"),
        ([15, 65], "do not fit the data at age 0"),
        (["0-14", "15-64"], "do not fit the data at age 65"),
        (["0-14", "20+"], "gap"),
        (5, "starts or labels"),
    ],
)
def test_groups_that_do_not_fit(california, ages, message):
    with pytest.raises(LifeTableError, match=message):
        california.lt.regroup(ages)


def test_groups_must_fit_every_population(california):
    with pytest.raises(LifeTableError, match="split the interval at age 65 in area='b'"):
        areas(a=california, b=california.lt.regroup([0, 65, 80])).lt.regroup([0, 75, 80])


def test_rates_do_not_add_up():
    with pytest.raises(LifeTableError, match=r"call \.lt\.table"):
        by_age([60, 70], mx=[0.02, 0.1], deaths=[2, 1]).lt.regroup([60])


def test_open_age_adds_up_counts(california):
    table = california.lt.table(open_age=75)
    near(table.iloc[-1][["n", "deaths", "ex"]], [np.inf, 63937, 695741 / 63937])
    near(table["qx"].loc[:70], california.lt.table()["qx"].loc[:70])
    with pytest.raises(LifeTableError, match="open_age= cannot start at 77"):
        california.lt.table(open_age=77)


def test_open_age_keeps_the_life_expectancy_of_rates(california):
    rates = california.lt.table()[["mx", "ax"]]
    table = rates.lt.table(open_age=75)
    near(table["ex"], california.lt.table()["ex"].loc[:75])
    near(
        by_age(["60-69", "70-74"], mx=[0.02, 0.1]).lt.table(open_age=70, ax="midpoint")["ex"], [190 / 11, 10]
    )
