"""Sums over a key, against pandas' own and against sums by hand."""

import numpy as np
import pandas as pd
import pytest

from lifetab import LifeTableError, LifeTableWarning
from tests.helpers import areas, counts, near, saved

AGES = [0, 1, 5, 15, 25, 35, 45, 55, 65, 75, 85]


@pytest.fixture
def panel():
    rng = np.random.default_rng(1)
    index = pd.MultiIndex.from_product([list("abc"), range(2018, 2024), AGES], names=["area", "year", "age"])
    people = rng.integers(3000, 3600, len(index)) * np.tile([1, 4, *[10] * 7, 6, 3], 18)
    deaths = rng.poisson(people * np.exp(0.09 * index.get_level_values("age").to_numpy() - 9))
    return pd.DataFrame({"deaths": deaths, "deaths_cancer": deaths // 3, "population": people}, index=index)


def test_over_a_key_in_any_order_and_from_a_table(panel):
    expected = panel.groupby(["area", "age"]).sum()
    pd.testing.assert_frame_equal(panel.sample(frac=1, random_state=1).lt.pool("year"), expected)
    near(panel.reset_index().lt.pool("year", by="area"), expected)
    near(panel.lt.table().lt.standard_errors().lt.pool("year")[expected.columns], expected)


def test_by_a_mapping_or_a_column(panel):
    regions = {"a": "north", "b": "south", "c": "north"}
    column = panel.assign(region=panel.index.get_level_values("area").map(regions))
    expected = column.groupby(["region", "year", "age"]).sum()
    pd.testing.assert_frame_equal(column.lt.pool("area", groups="region"), expected)
    for groups in (regions, pd.Series(regions)):
        near(panel.lt.pool("area", groups=groups), expected)
    with pytest.raises(LifeTableError, match="no group for area 'c'"):
        panel.lt.pool("area", groups={"a": 1, "b": 1})


@pytest.mark.parametrize(("window", "middles"), [(3, range(2019, 2023)), (4, range(2019, 2022))])
def test_windows(panel, window, middles):
    pooled = panel.lt.pool("year", window=window)
    assert pooled.index.unique("year").tolist() == list(middles)
    for (area, year), rows in pooled.groupby(["area", "year"]):
        first, last = year - 1, year + window - 2
        near(rows[panel.columns], panel.loc[area].loc[first:last].groupby("age").sum())
        near(rows[["first_year", "last_year"]].drop_duplicates(), [[first, last]])


def test_a_missing_year_makes_no_short_window(panel):
    with pytest.warns(LifeTableWarning, match="lack a year"):
        pooled = panel.drop(index=("a", 2019)).lt.pool("year", window=3)
    assert pooled.loc["a"].index.unique("year").tolist() == [2021, 2022]


def test_a_pool_that_lacks_a_member_is_reported(panel):
    with pytest.warns(LifeTableWarning, match="year=2019 has 2 values of area"):
        panel.drop(index=("a", 2019)).lt.pool("area")


def test_overlapping_windows_are_not_added_or_compared_unseen(panel):
    windows = saved(panel.lt.pool("year", window=3), None)
    with pytest.raises(LifeTableError, match="overlap"):
        windows.lt.pool("year")
    with pytest.warns(LifeTableWarning, match="overlaps the reference"):
        windows.lt.table().lt.compare("year", 2019)
    apart = windows.query("year in (2019, 2022)")
    near(apart.lt.pool("year")[panel.columns], panel.groupby(["area", "age"]).sum())
    assert apart.lt.table().lt.compare("year", 2019)["ex_diff_se"].notna().any()


def test_a_suppressed_count_stays_missing(panel):
    panel = panel.astype(float)
    panel.loc[("a", 2020, 5), "deaths"] = np.nan
    pooled = panel.lt.pool("year", window=3)["deaths"]
    assert pooled.index[pooled.isna()].tolist() == [("a", year, 5) for year in (2019, 2020, 2021)]


@pytest.mark.filterwarnings("ignore:The open interval starts far earlier")
def test_different_age_groups_are_pooled_in_those_that_they_share():
    both = areas(
        a=counts([0, 1, 5, 15, 85], [1, 2, 3, 4, 5], [10, 40, 100, 600, 20]),
        b=counts([0, 5, 10, 15], [10, 20, 30, 40], [500, 500, 500, 6000]),
    )
    pooled = both.lt.pool("area")
    assert pooled.index.tolist() == [0, 5, 15]
    near(pooled, [[13, 550], [53, 1100], [49, 6620]])
    near(both.lt.pool("area", label="total").loc["a"], both.loc["a"])


def test_different_ranges_of_age_are_refused():
    with pytest.raises(LifeTableError, match="same range of ages"):
        areas(a=counts([0, 65], 1, 9), b=counts([15, 65], 1, 9)).lt.pool("area")


def test_a_total_is_never_added_to_its_parts(panel):
    expected = panel.groupby(["year", "age"]).sum()
    labelled = panel.lt.pool("area", label="total")
    near(labelled.loc["total"], expected)
    near(labelled.lt.pool("area"), expected)
    near(labelled.lt.pool("area", groups=dict.fromkeys("abc", 1)), expected)
    with pytest.warns(LifeTableWarning, match="'Land' equals the sum"):
        near(panel.lt.pool("area", label="Land").lt.pool("area"), expected)
    with pytest.raises(LifeTableError, match="already"):
        labelled.lt.pool("area", label="total")


def test_compare_knows_a_total_by_any_name(panel):
    def errors(label):
        table = panel.lt.pool("area", label=label).lt.table().lt.standard_errors()
        independent = np.hypot(table.loc["a", "ex_se"], table.loc[label, "ex_se"])
        return table.lt.compare("area", label).loc["a", "ex_diff_se"] / independent

    near(errors("Land"), errors("total"))
    near(errors("Land").mean(), np.sqrt((1 - 1 / 3) / (1 + 1 / 3)), atol=0.02)  # for a third of the whole


@pytest.mark.parametrize(
    ("key", "options", "message"),
    [
        ("age", {}, "regroup"),
        ("place", {}, "place"),
        ("year", {"window": 7}, "shorter"),
        ("year", {"window": 2.5}, "whole number"),
        ("area", {"window": 2}, "whole numbers"),
        ("year", {"window": 3, "label": "all"}, "one of"),
    ],
)
def test_bad_arguments(panel, key, options, message):
    with pytest.raises(LifeTableError, match=message):
        panel.lt.pool(key, **options)


def test_rates_and_summaries_do_not_add_up(panel):
    table = panel.lt.table()
    for frame in (table[["mx"]], table.lt.summary(), table.lt.summary([0, 65])):
        with pytest.raises(LifeTableError, match="needs counts"):
            frame.lt.pool("area")


def test_a_published_total_that_is_only_nearly_the_sum(panel):
    published = panel.lt.pool("area", label="Land").round({"population": -2})
    with pytest.warns(LifeTableWarning, match="'Land' equals the sum"):
        near(published.lt.pool("area")["deaths"], panel.groupby(["year", "age"])["deaths"].sum())
    with pytest.warns(LifeTableWarning, match="'Land' for independent"):
        published.lt.table().lt.compare("area", "Land")


def test_a_total_of_more_than_is_left_is_reported(panel):
    with pytest.warns(LifeTableWarning, match="far more people"):
        panel.lt.pool("area", label="total").drop("c").lt.pool("area")


def test_the_same_people_twice_are_reported(panel):
    with pytest.warns(LifeTableWarning, match="counted twice"):
        pd.concat({"cancer": panel, "heart": panel}, names=["cause"]).lt.pool("cause")
    places = {str(year): panel.loc["a", year] for year in range(2018, 2024)}
    with pytest.warns(LifeTableWarning, match="counted twice"):
        areas(**places, again=places["2018"]).lt.pool("area")
    near(areas(a=panel.loc["a"], b=panel.loc["a"]).lt.pool("area"), 2 * panel.loc["a"])


def test_a_coded_total_of_deaths_alone(panel):
    deaths = panel[["deaths"]].rename({"a": 1, "b": 2, "c": 3}).lt.pool("area", label=9)
    with pytest.warns(LifeTableWarning, match="area=9 equals the sum"):
        near(deaths.lt.pool("area"), panel[["deaths"]].groupby(["year", "age"]).sum())
    near(panel.lt.pool("area", label="World").lt.pool("area"), panel.lt.pool("area"))


def test_periods_are_known_by_their_labels(panel):
    def labelled(form):
        return panel.rename(form, level="year")

    rolling = labelled(lambda year: f"{year}-{year % 100 + 2}")
    with pytest.raises(LifeTableError, match="overlap"):
        rolling.lt.pool("year")
    with pytest.warns(LifeTableWarning, match="overlaps the reference"):
        rolling.lt.table().lt.compare("year", "2018-20")
    near(labelled(lambda year: f"{year}/{year + 1}").lt.pool("year"), panel.lt.pool("year"))


def test_a_pool_whose_open_age_is_lowered_says_so(us):
    early = us.loc[["male"]].lt.regroup([0, 1, *range(5, 80, 5)])[us.columns]
    with pytest.warns(LifeTableWarning, match="starts at 75.*sex='female' go to 85"):
        pooled = pd.concat([us.loc[["female"]], early]).lt.pool("sex")
    assert pooled.loc[75, "deaths"] == us.query("age >= 75")["deaths"].sum()
