"""Tables that a model closed, expanded or smoothed."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from pandas.testing import assert_frame_equal

import lifetab
from lifetab import LifeTableError, LifeTableWarning
from tests.helpers import ABRIDGED, areas, by_age, near, scaled, simulate, small_areas
from tests.models.known_laws import stationary
from tests.strategies import frames, rules


def covers(table, name, truth):
    return ((table[f"{name}_lower"] <= truth) & (truth <= table[f"{name}_upper"])).mean()


@pytest.mark.parametrize(("country", "tables"), [("USA", ["fltper", "mltper"]), ("AUS", ["bltper"])])
def test_closing_gives_the_databases_life_expectancy(samples, country, tables):
    def read(*kinds):
        return lifetab.read(*(samples / "hmd" / f"{country}.{kind}_1x1.txt" for kind in kinds))

    closed, official = read("Deaths", "Exposures").lt.close(), read(*tables)["ex"]
    official = official[official.index.isin([0, 65, 80], level="age")]
    near(closed.loc[official.index, "ex"], official, atol=0.01)


@pytest.mark.parametrize("last", [None, 95, 100])
def test_closing_recovers_the_law_and_its_intervals_cover(last):
    whole = stationary("kannisto", births=5000)
    expected = whole if last == 100 else whole.lt.regroup(range(80, 96, 1 if last else 5)).drop(columns="n")
    expected = expected.loc[:99]
    truth = expected.lt.close()
    near(truth.loc[80, "ex"], whole["population"].sum() / 5000, atol=0.01)
    near(truth[["deaths", "population"]].sum(), expected[["deaths", "population"]].sum())
    runs = simulate(expected, 1500)
    runs = (runs.assign(n=1) if last == 100 else runs).lt.close()
    for name, age in (("ex", 80), ("ex", 100), ("lx", 100), ("qx", 105)):
        near(covers(runs.xs(age, level="age"), name, truth.loc[age, name]), 0.95, atol=0.02)


def test_martinelles_way_and_rates_alone():
    cohort = stationary("martinelle")
    table = cohort.lt.close("martinelle")
    assert table["basis"].eq("model").tolist() == (table.index >= 91).tolist()
    near(table.loc[91:107, "mx"], (cohort["deaths"] / cohort["population"]).loc[91:], rtol=0.02)
    rates = (cohort["deaths"] / cohort["population"]).to_frame("mx").assign(n=1).loc[:99]
    near(rates.lt.close("martinelle")["ex"], table["ex"], rtol=0.02)


def test_a_modelled_table_keeps_its_intervals_and_gets_no_raw_ones(us):
    for table in (us.lt.close(), us.lt.table().lt.expand(), us.lt.smooth()):
        before = table.copy()
        assert_frame_equal(table.lt.standard_errors(), before)
        with pytest.warns(LifeTableWarning, match="keeps the limits"):
            assert_frame_equal(table.lt.standard_errors(level=0.5), before)
        with pytest.warns(LifeTableWarning, match="depend on a modelled rate"):
            summary = table.lt.eliminate("cancer").lt.standard_errors().lt.summary()
        assert summary["gain_cancer"].between(2, 3).all()
        assert summary["gain_cancer_se"].isna().all()


def test_expanding_comes_close_to_the_complete_table():
    complete = lifetab.datasets.load("california_1970_complete").lt.table()
    for ages, tolerance in ((ABRIDGED, 0.01), (ABRIDGED[:1] + ABRIDGED[2:], 0.02)):
        expanded = complete.lt.regroup(ages).lt.expand()
        near(expanded.loc[0, "ex"], complete.loc[0, "ex"], atol=tolerance)
        near(expanded["lx"].loc[:80], complete["lx"].loc[:80], rtol=0.005)  # its rates above 80 zigzag
    near(expanded.loc[ages, "ex_se"], complete.lt.standard_errors().loc[ages, "ex_se"], rtol=0.03)


@pytest.mark.filterwarnings("ignore::lifetab.LifeTableWarning")
@given(frames(), rules)
def test_expanding_is_monotone_and_keeps_the_boundaries(frame, rule):
    table = frame.lt.table(ax=rule)
    expanded = table.lt.expand()
    assert expanded["qx"].between(0, 1).all()
    assert set(expanded["n"]) <= {1, np.inf}
    near(expanded.loc[table.index, "lx"], table["lx"], rtol=1e-9)
    near(expanded.groupby("area")[["deaths", "population"]].sum(), frame.groupby("area").sum())


def test_expanding_a_gompertz_table_gives_its_single_years():
    complete = stationary("gompertz").lt.table(open_age=90)
    near(complete.lt.regroup(range(40, 95, 5)).lt.expand()["mx"], complete["mx"], rtol=0.01)


def test_expanding_a_cohort_that_dies_out():
    expanded = by_age([0, 5, 10], n=5, lx=[15, 10, 5], dx=5).lt.table(radix=15, fraction=0.5).lt.expand()
    near(expanded["lx"].loc[5:], range(10, 0, -1), rtol=0.15)
    assert expanded["qx"].iloc[-1] == 1


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The top ages")
@pytest.mark.parametrize("people", [1000, 2000, 5000])
@pytest.mark.parametrize("pivot", [40, 70])
def test_smoothing_two_thousand_small_areas(california, people, pivot):
    frame, e0 = small_areas(california, people, 2000, pivot)
    near(e0.std(), 2, atol=0.15)
    smooth, raw = (table.xs(0, level="age") for table in (frame.lt.smooth(), frame.lt.table()))
    assert np.isfinite(smooth["ex"]).all()
    assert ((smooth["ex"] - e0) ** 2).mean() ** 0.5 <= 0.7 * ((raw["ex"] - e0) ** 2).mean() ** 0.5
    assert 0.93 <= covers(smooth, "ex", e0) <= 0.97


@pytest.mark.parametrize("free_level", [False, True])
def test_a_standard_that_is_far_off_does_not_bias(california, free_level):
    frame, e0 = small_areas(california, 5000, 1000, 70)
    far = california["deaths"] / california["population"] * 3 * np.exp(-0.015 * (california.index - 70))
    smooth = frame.lt.smooth(far, free_level=free_level).xs(0, level="age")
    near((smooth["ex"] - e0).mean(), 0, atol=0.3)
    assert 0.93 <= covers(smooth, "ex", e0) <= 0.97


def test_an_area_unlike_the_rest_keeps_its_level(california):
    usual = scaled(california, 50_000)
    frame = areas(usual=simulate(usual, 300), odd=simulate(usual * [2, 1], 1))
    near(frame.lt.smooth().loc[("odd", 0, 0), "ex"], frame.lt.table().loc[("odd", 0, 0), "ex"], atol=0.6)


@pytest.mark.filterwarnings("ignore:Life expectancy is longer")
def test_one_area_empty_ages_and_no_deaths(california):
    village = scaled(california, 300).assign(deaths=0)
    village.loc[[10, 85], "population"] = 0
    table = areas(a=village, b=scaled(california, 3000).round()).lt.smooth(california.lt.table())
    assert np.isfinite(table[["ex", "ex_upper"]]).all(axis=None)
    near(
        california.lt.smooth(california * [2, 1, 1])["ex"],
        california.drop(columns="fraction").lt.table()["ex"],
        atol=0.01,
    )
    with pytest.raises(LifeTableError, match="its own standard"):
        california.lt.smooth()


def test_expanding_makes_no_waves_in_childhood():
    def hazard(x):
        return -0.25 * np.exp(-x) + 0.003 * x + 0.0001 / 0.09 * np.exp(0.09 * x)

    def table(ages):
        return by_age(
            ages, lx=np.exp(-hazard(np.array(ages))), ex=[np.nan] * (len(ages) - 1) + [3]
        ).lt.table()

    near(table(ABRIDGED).lt.expand()["mx"], table(list(range(86)))["mx"], rtol=0.15)


@pytest.mark.parametrize("ages", [ABRIDGED, [0, *ABRIDGED[2:]]])
def test_expanded_errors_are_those_of_moving_each_groups_deaths(california, ages):
    frame = california[["deaths", "population"]].lt.regroup(ages).astype(float)
    names, steps = ["mx", "lx", "ex"], np.diag(1e-3 * np.sqrt(frame["deaths"]))
    own = frame.lt.table().lt.expand()
    moved = pd.concat(
        {i: frame.assign(deaths=frame["deaths"] + step) for i, step in enumerate(steps)}, names=["i"]
    )
    effects = moved.lt.table().lt.expand()[names].sub(own[names], level="age") / 1e-3
    errors = np.sqrt((effects**2).groupby("age").sum())
    near(own[[f"{name}_se" for name in names]], errors, rtol=0.02, atol=1e-12)


def test_expanding_comes_close_to_real_single_years(samples):
    files = (samples / "hmd" / f"USA.{kind}_1x1.txt" for kind in ("Deaths", "Exposures"))
    single = lifetab.read(*files).lt.pool("year").lt.table(open_age=85)
    miss = np.log(single.lt.regroup(ABRIDGED).lt.expand()["mx"] / single["mx"]).abs().groupby("age").max()
    assert miss.loc[:24].mean() < 0.08
    assert miss.loc[25:].mean() < 0.02


@pytest.mark.parametrize("ages", [[0, 65, 75, 85], [0, 85], [0, 1, 15, 45, 65, 85], [60, 85]])
def test_wide_groups_keep_their_years_lived_and_are_loud(us, ages):
    wide = us.loc["male"].loc[ages[0] :].lt.table().lt.regroup(ages)
    with pytest.warns(LifeTableWarning, match="single years are rough"):
        single = wide.lt.expand()
    years, over_ten = single["Lx"].groupby(np.searchsorted(ages, single.index, "right")).sum(), wide["n"] > 10
    near(years[over_ten.to_numpy()], wide.loc[over_ten, "Lx"], rtol=1e-3)
    assert single.loc[84, "mx"] > 3 * single.loc[60, "mx"]


def test_the_years_in_which_a_cohort_dies_out_have_no_limits():
    table = by_age([80, 85, 90], n=5, at_risk=[100, 60, 20], deaths=[40, 40, 20]).lt.table()
    with pytest.warns(LifeTableWarning, match="dies out"):
        single = table.lt.expand()
    assert single.loc[90:, ["qx_upper", "ex_se"]].isna().all().all()
    near(single.loc[90, "lx_se"], 1e5 * np.sqrt(0.2 * 0.8 / 100))


def test_closing_keeps_the_open_rate_of_an_abridged_table():
    whole = stationary("kannisto", births=1e6)
    growing = whole.assign(**whole[["deaths", "population"]].mul(np.exp(-0.04 * whole.index), axis=0))
    abridged = growing.drop(columns="n").lt.table().lt.regroup([80, 85, 90])
    for table in (abridged, abridged[["n", "mx"]]):
        near(table.lt.close().loc[90, "ex"], abridged.loc[90, "ex"], rtol=0.005)
        near(table.lt.close()["ex"], table.lt.close(growth=0)["ex"])
