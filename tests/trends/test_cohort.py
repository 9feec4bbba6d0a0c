"""cohort()."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lifetab import LifeTableError, LifeTableWarning
from lifetab.trends.formulas.diagonals import Diagonals
from tests.helpers import ABRIDGED, near


def surface(years, ages, rate):
    index = pd.MultiIndex.from_product([years, ages], names=["year", "age"])
    return pd.DataFrame({"mx": [rate(year, age) for year, age in index]}, index)


def test_swedish_cohorts_are_near_the_databases(series):
    rates = pd.read_parquet(series / "SWE_rates_1850.parquet")
    official = pd.read_csv(series / "SWE_cohort_e0.csv", index_col=["sex", "cohort"])["ex"]
    found = rates.lt.cohort(by="sex", born=(1850, 1909)).xs(0, level="age")["ex"]
    assert (found - official.loc[found.index]).abs().mean() < 0.14


def test_single_years_take_two_diagonals():
    def rate(year, age):
        return 0.01 * (1 + age / 10) * 0.99 ** (year - 1900)

    found = surface(range(1900, 2005), range(60, 101), rate).lt.cohort().loc[1850]
    near(found["mx"], [(rate(1850 + age, age) + rate(1851 + age, age)) / 2 for age in range(60, 101)])
    near(found["ex"], found[["mx"]].lt.table()["ex"])


@given(st.sampled_from([1.0, 5.0]), st.sampled_from([ABRIDGED, list(range(101)), list(range(40, 100, 10))]))
def test_a_cohort_is_on_average_half_way_through_each_age(step, ages):
    age, n = np.array(ages, dtype=float), np.diff(ages, append=np.inf)
    lags, weights = Diagonals.of(age, n, step)
    near(weights.sum(axis=1), 1)
    whole = np.isin(n, [step, 5, 10]) & (age % step == 0)
    near((weights * lags * step).sum(axis=1)[whole], (age - age[0] + n / 2)[whole])


def test_an_unfinished_cohort_has_survivors_so_far(sweden):
    lives = sweden.lt.cohort()
    assert lives.index.names == ["cohort", "sex", "age"]
    assert lives["ex"].isna().all()
    own = lives.loc[(1960, "female")]
    assert own.index[-1] == 50  # in 2019 not all have finished the ages 55-59
    assert own["n"].iloc[-1] == 5
    near(lives.loc[[1960]].lt.survival(0, 55)["survival"].iloc[0], own["px"].prod())


def test_a_forecast_may_be_passed_or_joined(sweden):
    future = sweden.lt.forecast(2070)
    lives = sweden.lt.cohort(future, born=(1950, 1965))
    near(pd.concat([sweden.lt.table(), future]).lt.cohort(born=(1950, 1965))["ex"], lives["ex"])
    assert lives.loc[(1960, "male"), "basis"].eq("model").tolist() == [
        age >= 55 for age in lives.index.unique("age")
    ]
    near(
        sweden.lt.cohort(sweden.loc[:2000].lt.forecast(2070), born=1950)["mx"].loc[:, :, :60],
        lives["mx"].loc[[1950], :, :60],
    )


def test_limits_come_through_draws(sweden):
    future = sweden.lt.forecast(2062, draws=200, seed=1)
    drawn = sweden.lt.cohort(future, born=1960)
    found, own = drawn.lt.collapse(), sweden.lt.cohort(sweden.lt.forecast(2062), born=1960)
    near(found["ex"].loc[:, :, 0], own["ex"].loc[:, :, 0], atol=0.15)
    infants = sweden.loc[[1960, 1961], "male", 0]
    near(
        found.loc[(1960, "male", 0), "mx_se"],
        np.sqrt(infants.eval("deaths / population ** 2").sum()) / 2,
        rtol=0.15,
    )
    joined = pd.concat([sweden.lt.table().reset_index(), future.reset_index()])
    near(
        joined.lt.cohort(born=1960, by="sex").sort_index(level=["cohort", "sex"])["ex"].mean(),
        drawn["ex"].mean(),
    )


def test_a_gap_ends_the_cohorts_and_is_loud(sweden):
    with pytest.warns(LifeTableWarning, match="Some years have no rates"):
        lives = sweden.drop(1980, level="year").lt.cohort(born=1960)
    assert lives.index.unique("age").max() == 10


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda data: data.loc[[2000]].lt.cohort(), "two or more evenly spaced"),
        (lambda data: data.lt.cohort(born=1900), "No cohort can be followed"),
        (lambda data: data.lt.cohort(born="1960"), "born= takes years"),
        (lambda data: data.lt.cohort(data.lt.forecast(2030).xs("male", level="sex")), "Give both the same"),
        (lambda data: data.lt.cohort(data.lt.forecast(2030).query("sex == 'male'")), "have no forecast"),
        (lambda data: data.lt.cohort(data.lt.forecast(2030).lt.regroup(ABRIDGED)), "other age groups"),
        (lambda data: pd.concat([data, data.lt.forecast(2030)]).lt.cohort(), "counts and no table"),
    ],
)
def test_refusals(sweden, call, message):
    with pytest.raises(LifeTableError, match=message):
        call(sweden)
