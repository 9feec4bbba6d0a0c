"""Life expectancy with one cause acting alone."""

import numpy as np
import pytest

from lifetab import LifeTableWarning
from tests.helpers import areas, by_age, counts, near, scaled, simulate


def test_one_rate_at_all_ages_gives_its_inverse():
    frame = counts([60, 61, 62, 63], 30, 1000, deaths_a=10)
    table = frame.lt.table(ax="constant").lt.competing_risks()
    near(table["ex_only_a"], 100, rtol=1e-6)  # `ax` stays that of all causes


def test_a_cause_without_deaths_at_the_top_is_quietly_missing(us):
    men, young = us.loc["male"], us.loc["female"].copy()
    young.loc[50:, "deaths_motor_vehicle"] = 0
    table = areas(all=men, young=young).lt.table().lt.competing_risks().lt.standard_errors()
    alone = table.filter(like="ex_only_motor_vehicle")
    assert alone.loc["young"].isna().all(axis=None)
    assert alone.loc["all"].notna().all(axis=None)
    assert table.filter(regex="ex_only_cancer|lx_only_motor").notna().all(axis=None)
    assert table.lt.compare("area", "all", "ex_only_motor_vehicle")["ex_only_motor_vehicle_p"].isna().all()
    assert table.lt.report("ex_only_motor_vehicle", age=0).iloc[1, -1] == "n/a"
    with pytest.warns(LifeTableWarning, match="NaN because none of the oldest die of 'motor_vehicle'"):
        whole = table.lt.cause_table(only="motor_vehicle")
    near(whole[["lx", "ex"]], table[["lx_only_motor_vehicle", "ex_only_motor_vehicle"]])


def test_a_cohort_that_another_cause_ends_has_no_life_expectancy_under_this_one():
    cohort = by_age([0, 1], n=1, at_risk=[10, 4], deaths=[6, 4], deaths_a=[3, 0], deaths_b=[3, 4])
    table = cohort.lt.table(fraction=0.5).lt.competing_risks()
    assert table["ex_only_a"].isna().all()
    near(table["ex_only_b"], [0.5 + 0.4**0.5, 0.5])


@pytest.mark.parametrize(("people", "most"), [(30_000, 0.99), (500_000, 0.965)])
def test_its_limits_hold(us, people, most):
    """With two or three deaths in the open interval, limits for a count err on the safe side."""
    expected = scaled(us.loc["male"], people)
    truth = expected.lt.table().lt.competing_risks()
    runs = simulate(expected, 3000).lt.table().lt.competing_risks(["cancer", "heart"])
    for name in ("ex_only_cancer", "ex_only_heart"):
        runs.lt.standard_errors(name)
        for age in (0, 65):
            own, true = runs.xs(age, level="age").dropna(subset=name), truth.loc[age, name]
            assert 0.935 < ((own[f"{name}_lower"] < true) & (true < own[f"{name}_upper"])).mean() < most


def test_its_limits_hold_where_one_death_is_expected_at_the_top(us):
    expected, name = scaled(us.loc["male"], 300_000), "ex_only_motor_vehicle"
    true = expected.lt.table().lt.competing_risks().loc[0, name]
    runs = simulate(expected, 3000).lt.table().lt.competing_risks("motor_vehicle").lt.standard_errors(name)
    found = runs.xs(0, level="age").dropna(subset=name)
    near(len(found) / 3000, 1 - np.exp(-expected.loc[85, "deaths_motor_vehicle"]), atol=0.03)
    assert ((found[f"{name}_lower"] < true) & (true < found[f"{name}_upper"])).mean() > 0.93


def test_it_is_summarized_compared_and_reported(us):
    table = us.lt.table().lt.competing_risks().lt.standard_errors()
    at_birth = table.xs(0, level="age")
    near(table.lt.summary()["ex_only_heart_upper"], at_birth["ex_only_heart_upper"])
    tidy = table.lt.tidy("ex_only_heart")
    assert (set(tidy["measure"]), set(tidy["cause"])) == ({"ex_only"}, {"heart"})
    gap = table.lt.compare("sex", "female", "ex_only_heart").loc[("male", 0)]
    near(gap["ex_only_heart_diff"], at_birth["ex_only_heart"].diff().iloc[1])
    near(gap["ex_only_heart_diff_se"], np.hypot(*at_birth["ex_only_heart_se"]))
    assert "Life expectancy, heart alone (years)" in table.lt.report("ex_only_heart", age=0).columns


@pytest.mark.parametrize("cause", ["diff", "p", "only child", "frailty_sd", "I20-I25"])
def test_any_name_of_a_cause_will_do(us, cause):
    def analysed(frame, name):
        table = frame.lt.table().lt.competing_risks(name).lt.standard_errors()
        return table[[f"ex_only_{name}", f"ex_only_{name}_se"]], table.lt.cause_table(only=name)["ex"]

    renamed = analysed(us.rename(columns={"deaths_heart": f"deaths_{cause}"}), cause)
    for found, expected in zip(renamed, analysed(us, "heart"), strict=True):
        near(found, expected)
