"""Exposure by age and year, against a walk through each person's days."""

import datetime
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lifetab import LifeTableError, LifeTableWarning, person_years
from tests.helpers import near

AGES = [0, 1, 2, 5]
ONE = pd.DataFrame({"born": [1950.0], "entry": [2010.5], "exit": [2016.0], "died": [True]})


def test_dates_agree_with_a_walk_through_the_days():
    rng, rows, days, deaths = np.random.default_rng(1), [], Counter(), Counter()
    for i in range(60):
        born = datetime.date(2000, 2, 29) + datetime.timedelta(int(rng.integers(900)) * (i % 3))
        entry = born + datetime.timedelta(int(rng.integers(500)))
        walk = [entry + datetime.timedelta(day) for day in range(rng.integers(1, 2500))]
        ages = [day.year - born.year - ((day.month, day.day) < (born.month, born.day)) for day in walk]
        cells = [
            (i % 2, day.year, max(x for x in AGES if x <= age)) for day, age in zip(walk, ages, strict=True)
        ]
        days.update(cells[:-1])
        deaths[cells[-1]] += i < 40
        rows.append({"born": born, "entry": entry, "exit": walk[-1], "died": i < 40, "arm": i % 2})
    found = person_years(pd.DataFrame(rows), AGES, years=True, by="arm")
    near(found["population"] * 365.25, [days[cell] for cell in found.index])
    near(found["deaths"], [deaths[cell] for cell in found.index])
    near(found.sum(), [40, days.total() / 365.25])


@given(
    st.lists(st.tuples(st.floats(1900, 2000), st.floats(0, 60), st.floats(0.01, 60)), min_size=1, max_size=8)
)
def test_exposure_is_the_overlap_of_a_life_with_an_age_and_a_year(lives):
    born, entry, exit = np.cumsum(lives, axis=1).T
    people = pd.DataFrame({"born": born, "entry": entry, "exit": exit, "died": True})
    found, ends = person_years(people, [0, 30, 65], years=True), {0: 30, 30: 65, 65: np.inf}
    overlaps = [
        np.minimum(exit, np.minimum(born + ends[age], year + 1))
        - np.maximum(entry, np.maximum(born + age, year))
        for year, age in found.index
    ]
    near(found["population"], np.maximum(overlaps, 0).sum(axis=1), atol=1e-8)
    near(found.sum(), [len(lives), (exit - entry).sum()], atol=1e-6)


@pytest.mark.filterwarnings("ignore:The last age group is taken for open")
def test_a_constant_force_of_mortality_comes_back():
    rng = np.random.default_rng(1)
    entry, life = 2000 + rng.uniform(0, 30, 40_000), rng.exponential(20, 40_000)
    people = pd.DataFrame(
        {"born": 2000.0, "entry": entry, "exit": entry + np.minimum(life, 15), "died": life < 15}
    )
    table = person_years(people, [0, 10, 20, 30]).lt.table(ax="constant", a0="constant").lt.standard_errors()
    assert (abs(table["ex"] - 20) < 3 * table["ex_se"]).all()


def test_a_death_on_a_boundary_belongs_to_the_interval_that_it_ends():
    found = person_years(ONE, [60, 66], years=True)
    assert found["deaths"].idxmax() == (2015, 60)


def test_only_deaths_have_causes():
    people = pd.concat([ONE.assign(cause="c34.9"), ONE.assign(died=False, cause="C50")], ignore_index=True)
    assert person_years(people, [60], causes={"cancer": "C00-C97"}).loc[60].tolist() == [1, 1, 11]


def test_time_outside_the_ages_is_reported():
    with pytest.warns(LifeTableWarning, match="4.5 of 5.5 person-years"):
        near(person_years(ONE, [65]), [[1, 1]])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"exit": 2000.0}, "leaves before entering"),
        ({"born": 2012.0}, "enters before birth"),
        ({"exit": np.nan}, "has no 'exit'"),
        ({"exit": "2016-01-01"}, "all be dates"),
    ],
)
def test_impossible_lives(change, message):
    with pytest.raises(LifeTableError, match=message):
        person_years(ONE.assign(**change), [0])
