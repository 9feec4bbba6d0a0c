"""Records of people: their keys, their times, and the calendar."""

import numpy as np
import pandas as pd
import pytest

from lifetab import (
    LifeTableError,
    LifeTableWarning,
    expected_survival,
    follow_up,
    observed_expected,
    survival_regression,
    two_lives,
)
from tests.helpers import by_age, near

YEARS = pd.concat({2019 + i: by_age([70], mx=0.02 * (i + 1)) for i in range(3)}, names=["year"]).lt.table(
    ax="constant"
)
PEOPLE = pd.DataFrame({"age": 70, "year": 2019, "died": np.arange(100) < 12})


@pytest.mark.parametrize("unit", [1, 12])
def test_completed_years(unit):
    people = pd.DataFrame({"time": unit * np.arange(4), "died": True})
    with pytest.warns(LifeTableWarning, match="completed years"):
        follow_up(people, width=unit)
    near(follow_up(people.assign(time=people["time"] + 0.5), width=unit).loc[0, "qx"], 0.25)


@pytest.mark.parametrize(
    "method",
    [
        lambda people, **by: follow_up(people, **by),
        lambda people, **by: observed_expected(people, YEARS.loc[2019], time="time", **by),
        lambda people, **by: survival_regression(people.assign(died=[0, 1, 1, 0, 1, 0] * 2), **by),
    ],
)
def test_an_index_that_groups_the_people(method):
    people = pd.DataFrame(
        {
            "arm": np.repeat(["a", "b"], 6),
            "id": [*range(6)] * 2,
            "time": np.arange(12) % 6 + 0.5,
            "died": True,
            "age": np.arange(70, 82),
        }
    )
    for index in (["arm"], ["arm", "id"]):
        with pytest.warns(LifeTableWarning, match=r"taken together.*by=\['arm'\]"):
            method(people.set_index(index))
        assert list(method(people.set_index(index), by="arm").index.unique("arm")) == ["a", "b"]
    assert "id" not in method(people.set_index("id")).index.names


def test_the_calendar_moves_on_with_age():
    found = observed_expected(PEOPLE, YEARS, time=3).iloc[0]
    near(found[["expected_deaths", "p"]], [12, 1])
    near(observed_expected(PEOPLE, YEARS, planned=3)["expected_deaths"], 100 * -np.expm1(-0.12))
    people = pd.DataFrame({"age": 70, "year": [2019.5, 2020, 2021], "years": [1, 0, 0.25]})
    near(-np.log(expected_survival(people, YEARS, "years")["survival"]), [0.03, 0, 0.015], atol=1e-15)
    near(expected_survival(PEOPLE, YEARS.drop(2020), 3)["survival"], np.exp(-0.10))
    near(
        expected_survival(PEOPLE.astype({"year": str}), YEARS.rename(str, level="year"), 3)["survival"],
        np.exp(-0.12),
    )


def test_past_the_last_table():
    with pytest.warns(LifeTableWarning, match="end with year=2021, which is used for the later years"):
        near(observed_expected(PEOPLE, YEARS, time=5)["expected_deaths"], 24)
    with pytest.raises(LifeTableError, match="year=2018, which the table lacks"):
        observed_expected(PEOPLE.assign(year=2018), YEARS, time=1)


def test_periods_that_are_not_years():
    with pytest.warns(LifeTableWarning, match="stays under the table"):
        expected_survival(
            PEOPLE.assign(year="2019-21"),
            YEARS.rename(lambda year: f"{year}-{year % 100 + 2}", level="year"),
            3,
        )


def test_the_years_errors_add_in_squares():
    table = YEARS.assign(deaths=100).lt.table()
    near(
        expected_survival(PEOPLE, table, 3)["survival_se"],
        np.exp(-0.12) * np.hypot(0.002, np.hypot(0.004, 0.006)),
    )


def test_ages_and_times_in_days(men):
    table = men.lt.table()
    for age, years in ((21_915, 5), (60, 1826)):
        people = pd.DataFrame({"age": [age], "died": True})
        with pytest.raises(LifeTableError, match="divide days"):
            expected_survival(people, table, years)
        with pytest.raises(LifeTableError, match="divide days"):
            observed_expected(people, table, time=years)
        with pytest.warns(LifeTableWarning, match="divide days"):
            two_lives(table, table, (age, age), years)
    with pytest.warns(LifeTableWarning, match="divide days"):
        table.lt.expectancy(21_915)


@pytest.mark.parametrize("method", ["actuarial", "likelihood"])
def test_late_entry(method):
    people = pd.DataFrame(
        {"entry": [0, 0, 1, 1], "time": [0.5, 2.5, 1.5, 2.5], "died": [1, 0, 1, 0], "planned": 2.5}
    )
    table = follow_up(people, entry="entry", method=method)
    near(table[["qx", "entered"]], [[1 / 2, 2], [1 / 3, 3], [0, 2]])
    with pytest.warns(LifeTableWarning, match="'entry' is not used"):
        follow_up(people, method=method)


@pytest.mark.parametrize("method", ["actuarial", "likelihood"])
def test_late_entry_on_the_scale_of_age_is_unbiased(method):
    rng, size, hazard = np.random.default_rng(1), 400_000, 0.1
    entry = rng.uniform(60, 64, size)
    death, end = entry + rng.exponential(1 / hazard, size), rng.uniform(64, 68, size)
    people = pd.DataFrame(
        {"entry": entry, "time": np.minimum(death, end), "died": death < end, "planned": end}
    )
    table = follow_up(people, entry="entry", method=method)
    assert table.index.tolist() == list(range(60, 68))
    # The actuarial half an interval is exact only to the first order: off by a share of about qx / 4.
    assert (np.abs(table["qx"] + np.expm1(-hazard)) < 3 * table["qx_se"] + 0.03 * hazard).all()
    assert table["late_entries"].sum() == size


def test_leaving_before_entering():
    with pytest.raises(LifeTableError, match="leaves no later than they enter"):
        follow_up(pd.DataFrame({"entry": [2.0], "time": [1.0], "died": True}), entry="entry")


def test_people_who_join_and_leave_within_an_interval():
    rng = np.random.default_rng(1)
    entry = rng.uniform(40, 90, 200_000)
    death, end = entry + rng.exponential(50, len(entry)), entry + 2
    people = pd.DataFrame(
        {"entry": entry, "time": np.minimum(death, end), "died": death < end, "planned": end}
    )
    table = follow_up(people, entry="entry", width=5).loc[:85]
    assert (np.abs(table["qx"] + np.expm1(-0.1)) < 3 * table["qx_se"]).all()


def test_years_under_another_name():
    near(
        expected_survival(
            PEOPLE.rename(columns={"year": "TIME_PERIOD"}), YEARS.rename_axis(["TIME_PERIOD", "age"]), 3
        )["survival"],
        np.exp(-0.12),
    )
    with pytest.warns(LifeTableWarning, match="stays under the table for their 'jahr'"):
        expected_survival(PEOPLE.rename(columns={"year": "jahr"}), YEARS.rename_axis(["jahr", "age"]), 3)
    cohorts = expected_survival(
        PEOPLE.rename(columns={"year": "cohort"}), YEARS.rename_axis(["cohort", "age"]), 3
    )
    near(cohorts["survival"], np.exp(-0.06))


def test_a_flat_table_of_the_other_sex(men):
    with pytest.warns(LifeTableWarning, match="used for the other sex"):
        expected_survival(pd.DataFrame({"sex": ["female"], "age": 70}), men.lt.table().assign(sex="male"), 10)
