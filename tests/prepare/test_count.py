"""Records of deaths, counted on a population's keys and ages."""

import datetime
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lifetab import LifeTableError, LifeTableWarning, count_deaths
from tests.helpers import by_age, near

ONE = by_age([0, 1, 65], population=[10, 100, 20])
SINGLE = by_age(range(125), population=1)


def people(**keys):
    index = pd.MultiIndex.from_product([*keys.values(), [0, 1, 65]], names=[*keys, "age"])
    return pd.DataFrame({"population": 1.0}, index=index)


def listing(**columns):
    return pd.DataFrame(columns)


def age_found(born, died):
    return count_deaths(listing(born=[born], died=[died]), SINGLE, born="born", date="died")[
        "deaths"
    ].idxmax()


def test_counts_equal_a_tally_one_record_at_a_time():
    rng = np.random.default_rng(1)
    population = people(area=["a", "b", "c"], sex=["female", "male", "total"], year=[2019, 2020])
    records = listing(
        area=rng.choice(["a", "b", "c"], 200),
        sex=rng.choice(["F", "male"], 200),
        year=rng.choice([2019, 2020], 200),
        age=rng.uniform(0, 100, 200),
        cause=rng.choice(["C349", "c34.9", " C97X", "C00", "D00", "B99.9"], 200),
    )
    every, cancer = Counter(), Counter()
    for area, sex, year, age, cause in records.itertuples(index=False):
        for label in ("female" if sex == "F" else "male", "total"):
            cell = area, label, year, 0 if age < 1 else 1 if age < 65 else 65
            every[cell] += 1
            cancer[cell] += "c" in cause.lower()
    shuffled = population.sample(frac=1, random_state=1)
    found = count_deaths(records, shuffled, causes={"cancer": "C00-C97"})
    assert found.index.equals(shuffled.index)
    assert found["deaths"].tolist() == [every[cell] for cell in shuffled.index]
    assert found["deaths_cancer"].tolist() == [cancer[cell] for cell in shuffled.index]
    assert (found["deaths"] == 0).any()


@given(
    st.dates(datetime.date(1890, 1, 1), datetime.date(2030, 1, 1)), st.integers(0, 120), st.integers(-2, 2)
)
def test_the_age_is_that_at_the_last_birthday(born, years, days):
    died = max(born, born + datetime.timedelta(round(365.2425 * years) + days))
    assert age_found(born, died) == died.year - born.year - ((died.month, died.day) < (born.month, born.day))


@pytest.mark.parametrize(
    ("died", "age"), [("2021-02-28", 0), ("2021-03-01", 1), ("2024-02-28", 3), ("2024-02-29", 4)]
)
def test_a_birthday_on_29_february(died, age):
    assert age_found("2020-02-29", died) == age


@pytest.mark.parametrize(
    "died", ["2020-03-14", "14/03/2020", "03/14/2020", "14.3.2020", "20200314", 20200314, "14 Mar 2020"]
)
def test_dates_as_text(died):
    assert [age_found(born, died) for born in ("1950-03-14", "1950-03-15")] == [70, 69]


@pytest.mark.parametrize(
    ("dates", "message"),
    [
        (["03/04/2020", "05/06/2020"], "whether the day or the month"),
        (["13/04/2020", "04/13/2020"], "in no one order"),
        (["13/04/20"], "no date such as"),
        (["2021-02-30"], "no date"),
        ([43_900], "no date and no calendar year"),
    ],
)
def test_dates_that_cannot_be_trusted(dates, message):
    with pytest.raises(LifeTableError, match=message):
        count_deaths(listing(born="1950-01-01", died=dates), ONE, born="born", date="died")


def test_one_warning_counts_all_that_was_left_out():
    records = listing(area=["a", "a", "z", "z", "a", "a"], age=[70, 30, 70, 70, np.nan, 999])
    with pytest.warns(LifeTableWarning, match="2 of 6 records.*2 have area 'z'.*2 of the records") as caught:
        assert count_deaths(records, people(area=["a"]))["deaths"].tolist() == [0, 1, 1]
    assert len(caught) == 1


def test_unknown_ages_are_spread_pro_rata():
    records = listing(age=[30, 70, 70, 70, None, None])
    near(count_deaths(records, ONE, unknown="spread")["deaths"], [0, 1.5, 4.5])
    near(count_deaths(records, ONE, unknown="drop")["deaths"], [0, 1, 3])


def test_ages_as_labels():
    near(
        count_deaths(listing(age=["<1", "3 days", "11 Months", "18 months", "20-24", "85+"]), ONE)["deaths"],
        [3, 2, 1],
    )
    for label, message in (("60-69", "regroup"), ("60+", "regroup"), ("3 Tage", "not understood")):
        with pytest.raises(LifeTableError, match=message):
            count_deaths(listing(age=["20", label]), ONE, unknown="spread")


def test_a_total_does_not_hide_that_nothing_matches():
    with pytest.raises(LifeTableError, match="have sex 1, 2"):
        count_deaths(listing(age=70, sex=[1, 2]), people(sex=["female", "male", "total"]))
    near(count_deaths(listing(age=70, sex=[1, 2]), people(sex=["total"]))["deaths"], [0, 0, 2])


def test_what_may_be_a_total_is_reported_and_given_no_deaths():
    population = people(area=["a", "b", "Land"]).assign(population=np.repeat([10, 30, 40], 3))
    with pytest.warns(LifeTableWarning, match="'Land' has no records"):
        found = count_deaths(listing(age=70, area=list("abb")), population)
    near(found.xs(65, level="age")["deaths"], [1, 2, 0])


def test_a_key_with_one_value_still_selects():
    with pytest.warns(LifeTableWarning, match="2 have sex 'F'"):
        near(count_deaths(listing(age=70, sex=list("MFF")), ONE.assign(sex="M"))["deaths"], [0, 0, 1])


def test_each_population_keeps_its_own_age_groups():
    population = pd.concat({"a": ONE, "b": by_age([0, 75], population=5)}, names=["area"])
    found = count_deaths(listing(area=list("aabb"), age=[70, 80, 70, 80]), population)
    near(found["deaths"], [0, 0, 2, 1, 1])


def test_every_code_is_in_one_chapter():
    codes = ["A00", "B99", "d 48,9", "D50", "H59", "H60", "R99", "T98", "V01", "Y98", "*U01"]
    found = count_deaths(listing(age=70, cause=codes), ONE, causes="chapters").filter(like="deaths_").sum()
    once = dict.fromkeys(
        ["neoplasms", "blood", "eye", "ear", "ill_defined", "nature_of_injury", "special_purposes"], 1
    )
    expected = once | {"infectious": 2, "external": 2}
    assert found[found > 0].to_dict() == {f"deaths_{name}": count for name, count in expected.items()}


def test_labels_of_the_users_own():
    records = listing(age=70, why=["fall", "fall", "fire"])
    assert count_deaths(records, ONE, cause="why").loc[65].tolist() == [20, 3, 2, 1]
    assert count_deaths(records, ONE, cause="why", causes={"heat": ["fire"]}).loc[65, "deaths_heat"] == 1


def test_a_code_too_short_for_its_range_is_reported():
    with pytest.warns(LifeTableWarning, match="'I25'"):
        count_deaths(listing(age=70, cause=["I25", "I25.1"]), ONE, causes={"some": "I25.0-I25.1"})


def test_a_year_that_the_records_do_not_cover():
    with pytest.warns(LifeTableWarning, match="No record has year 2021"):
        count_deaths(listing(age=[70] * 100, year=2020), people(year=[2020, 2021]))


@pytest.mark.parametrize(
    ("population", "message"),
    [
        (people(area=["a"]), "no such column"),
        (people(year=[2020]), "date="),
        (ONE.assign(deaths=1), "already"),
        (ONE.rename(columns={"population": "people"}), "records first"),
    ],
)
def test_populations_that_cannot_be_used(population, message):
    with pytest.raises(LifeTableError, match=message):
        count_deaths(listing(age=[70]), population)
