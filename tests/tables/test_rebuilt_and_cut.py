"""Tables that were regrouped, cut, joined or built again still mean what their columns say."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from lifetab import LifeTableError, LifeTableWarning
from tests.helpers import LABELS, areas, by_age, counts, near

quiet = pytest.mark.filterwarnings("ignore::lifetab.LifeTableWarning")
COHORT = by_age([0, 1, 2, 3], n=1, deaths=[50, 25, 15, 10], at_risk=[100, 50, 25, 10])


@quiet
def test_regrouping_allows_for_withdrawals():
    study = by_age([0, 1, 2, 3], n=1, deaths=[100, 50, 20, 10], at_risk=[1000, 500, 200, 100])
    for table in (study.lt.regroup([0, 2]).lt.table(), study.lt.table().lt.regroup([0, 2])):
        near(table.lt.standard_errors()["qx"], 1 - 0.9**2)
        assert (table["qx_upper"] > 0.21).all()


@quiet
def test_abridging_lends_the_pool_no_deaths():
    table = counts([80, 85, 90, 95, 100], [500, 400, 200, 2, 0], [6000, 3000, 900, 5, 1]).lt.table()
    wide = table.lt.regroup([80, 90, 100]).lt.standard_errors()
    assert wide.loc[100, "ex_se"] >= table.lt.standard_errors().loc[100, "ex_se"]


def test_an_open_age_that_a_population_lacks_raises_even_when_coercing(california):
    with pytest.raises(LifeTableError, match="open_age=75 in area='b'"):
        areas(a=california, b=california.lt.regroup([0, 15, 65, 85])).lt.table(errors="coerce", open_age=75)


def test_a_lost_row_after_the_first_year(california, us):
    with pytest.raises(LifeTableError, match="gap between '0' and '5-9'"):
        california.set_axis(["0", *LABELS[1:]]).drop("1-4").lt.table()
    with pytest.warns(LifeTableWarning, match=r"1-4 seem to be missing.*sex='female'"):
        us.drop(("female", 1)).lt.table()


def test_rows_that_were_cut_off(california):
    with pytest.raises(LifeTableError, match="sum of the counts needs the ages from 75"):
        california.lt.table().loc[:70].lt.summary(65)
    with pytest.warns(LifeTableWarning, match="taken for the radix"):
        COHORT.lt.table().loc[1:].lt.standard_errors("lx")
    with pytest.warns(LifeTableWarning, match="pooled"):
        table = counts([80, 85, 90, 95], [50, 30, 0, 2], [600, 200, 0, 0]).lt.table()
    with pytest.raises(LifeTableError, match="pooled rate's error needs the younger ages"):
        table.loc[90:].lt.standard_errors("ex")


@pytest.mark.filterwarnings("ignore:Life expectancy is longer")
def test_a_stored_limit_at_another_level_does_not_leak_into_a_comparison():
    table = areas(a=counts([60, 70], [0, 9], 1000), b=counts([60, 70], [10, 9], 1000)).lt.table()
    fresh = table.lt.compare("area", "b", "mx", level=0.99)
    assert_frame_equal(table.lt.standard_errors().lt.compare("area", "b", "mx", level=0.99), fresh)


@quiet
def test_a_difference_of_probabilities_stays_possible():
    table = areas(**{k: by_age([0], n=1, deaths=d, at_risk=3) for k, d in (("a", 2), ("b", 0))}).lt.table()
    assert table.lt.compare("area", "b", "qx")["qx_diff_upper"].item() <= 1


def test_trailing_zero_probabilities_are_pooled():
    with pytest.warns(LifeTableWarning, match=r"pooled.*age 90"):
        table = by_age([80, 85, 90, 95, 100], qx=[0.3, 0.5, 0.7, 0, 0]).lt.table()
    near(table.loc[90:, "ex"], 1 / table.loc[90, "mx"])


def test_a_cohort_stays_binomial_beside_a_population(california):
    both = areas(cohort=COHORT.lt.table(), period=california.lt.table()).lt.standard_errors()
    for name, frame in {"cohort": COHORT, "period": california}.items():
        alone = frame.lt.table().lt.standard_errors().filter(regex="_(se|lower|upper)")
        near(both.loc[name, alone.columns], alone)


@quiet
@pytest.mark.parametrize("rates", [{"qx": [0.15, 0.22, 0.35, 1]}, {"mx": [0.03, 0.05, 0.1, 0]}])
def test_building_again_keeps_the_basis(rates):
    table = by_age([70, 75, 80, 85], deaths=[100, 120, 150, 0], **rates).lt.table()
    assert_frame_equal(table.lt.table(), table)


def test_no_nan_goes_unexplained():
    with pytest.warns(LifeTableWarning, match="new open interval has no death rate"):
        by_age(["60-64", "65-69", "70-74"], lx=[1000, 900, 750]).lt.table(open_age=70)
    with pytest.warns(LifeTableWarning, match="neither deaths nor a population"):
        by_age([60, 70], mx=[0, 0.1], deaths=[0, 20]).lt.table().lt.standard_errors()


@quiet
def test_coerced_populations_pass_through_later_methods(california):
    repeated, negative = pd.concat([california, california.iloc[:1]]), california.assign(deaths=-1)
    table = areas(a=california, b=repeated, c=negative, d=california).lt.table(errors="coerce")
    near(table.lt.compare("area", "a")["ex_diff"].groupby("area").first(), [np.nan, np.nan, 0])
    assert table.lt.regroup([0, 65]).loc["c", "ex"].isna().all()


def test_a_published_table_that_its_rounded_rates_do_not_give(california):
    published = california.lt.table()[["mx", "qx", "lx", "Lx", "ex"]].round({"mx": 3, "qx": 5})
    with pytest.warns(LifeTableWarning, match="do not give the life expectancy"):
        published.lt.table()
    near(published.drop(columns="mx").lt.table()["ex"], published["ex"], atol=0.005)
