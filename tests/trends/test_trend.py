"""trend() against R's segmented, closed forms, slow searches and simulation."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import lifetab
from lifetab import LifeTableError, LifeTableWarning
from lifetab.trends.trend import fitted_values
from tests.benchmarks.trend import coverage, simulate
from tests.helpers import ROOT, near

pytestmark = pytest.mark.filterwarnings("error")
PEERS = ROOT / "data" / "peers"


@pytest.fixture
def males():
    return pd.read_csv(PEERS / "trend_input.csv").rename(columns={"rate": "asr", "se": "asr_se"})


@pytest.fixture
def counts(california):
    """Two areas over twelve years, whose rates at every age fall by 1% and 3% a year."""
    years = {
        (area, 2000 + year): california.assign(deaths=california["deaths"] * factor**year)
        for area, factor in (("a", 0.99), ("b", 0.97))
        for year in range(12)
    }
    return pd.concat(years, names=["area", "year"])[["deaths", "population"]]


def series(values, column="asr", **more):
    return pd.DataFrame({"year": 2000 + np.arange(len(values)), column: values, **more})


@pytest.mark.parametrize("count", [0, 1, 2, 3])
def test_agrees_with_segmented(males, count):
    peer = pd.read_csv(PEERS / "trend_segmented.csv").query("weights == 'none' and joinpoints == @count")
    ours = males.lt.trend("asr", joinpoints=count)
    np.testing.assert_allclose(ours["start"], peer["start"], atol=1)  # R's may fall between years
    np.testing.assert_allclose(ours["aapc"], peer["aapc"], atol=0.005)
    assert ours["apc"].between(peer["lower"].to_numpy(), peer["upper"].to_numpy()).all()
    same = males.lt.trend("asr", joinpoints=peer["start"].iloc[1:])
    np.testing.assert_allclose(same["apc"], peer["apc"], atol=0.005)


def test_auto_finds_the_two_joinpoints_of_us_males(males):
    np.testing.assert_allclose(males.lt.trend("asr", joinpoints="auto")["start"], [1980, 2000, 2010], atol=1)


def test_us_males_from_their_counts(samples):
    if not (path := samples.parent / "series" / "USA.parquet").exists():
        pytest.skip("The long series are absent")
    counts = pd.read_parquet(path).query("sex == 'male' and 1980 <= year <= 2019")
    groups = np.minimum(counts["age"] // 5 * 5, 90)  # those of the rates that R was given
    counts = counts.groupby(["year", groups])[["deaths", "population"]].sum()
    assert counts.lt.standardize("esp2013").lt.trend("asr")["apc"].item() == pytest.approx(-1.26, abs=0.005)


@pytest.mark.parametrize("count", [1, 2, 3])
def test_the_search_finds_what_trying_all_finds(count):
    year = np.arange(18)
    for values in np.random.default_rng(count).normal(size=(5, 18)).cumsum(axis=1):

        def squares(joins, values=values):
            x = np.column_stack([year**0, year, *(np.maximum(year - join, 0) for join in joins)])
            return np.linalg.lstsq(x, values, rcond=None)[1][0]

        allowed = [joins for joins in combinations(year, count) if np.diff([0, *joins, 17]).min() >= 3]
        found = series(values, "y").lt.trend("y", joinpoints=count)["start"].iloc[1:] - 2000
        assert tuple(found) == min(allowed, key=squares)


def test_zeros_give_the_poisson_regression():
    deaths, year = np.array([3, 2, 3, 1, 2, 1, 0, 1, 1, 0]), np.arange(10)
    slope = optimize.brentq(lambda b: np.average(year, weights=np.exp(b * year)) - year @ deaths / 14, -1, 1)
    mean = 14 * np.exp(slope * year) / np.exp(slope * year).sum()
    margin = stats.norm.ppf(0.975) / np.sqrt(mean @ (year - mean @ year / 14) ** 2)
    row = series(deaths * 7.0, asr_se=7 * np.sqrt(deaths)).lt.trend("asr").iloc[0]
    expected = 100 * np.expm1([slope, slope - margin, slope + margin])
    np.testing.assert_allclose(row[["apc", "apc_lower", "apc_upper"]], expected)
    assert row["slope"] == pytest.approx(7 * (mean[-1] - mean[0]) / 9)


def test_limits_stand_in_for_errors_and_a_vague_year_counts_little():
    se = np.array([0.1, 0.1, 0.1, 0.1, 0.1, 50])
    values = np.array([70, 71, 72, 73, 74, 90.0])
    half = stats.norm.ppf(0.975) * se
    row = series(values, "y", y_lower=values - half, y_upper=values + half).lt.trend("y").iloc[0]
    line, covariance = np.polyfit(np.arange(6), values, 1, w=1 / se, cov="unscaled")
    np.testing.assert_allclose(row[["slope", "slope_se"]], [line[0], np.sqrt(covariance[0, 0])])


def test_exact_segments_and_their_fitted_values():
    year = np.arange(21)
    frame = series(100 * 0.9 ** np.minimum(year, 8) * 1.05 ** np.maximum(year - 8, 0), "mine")
    for joinpoints in ("auto", 1, [2008]):
        result = frame.lt.trend("mine", joinpoints=joinpoints, log=True)
        np.testing.assert_allclose(result["apc"], [-10, 5])
        np.testing.assert_allclose(result["aapc"], 100 * ((0.9**8 * 1.05**12) ** (1 / 20) - 1))
    np.testing.assert_allclose(
        fitted_values(frame[::-1], "mine", joinpoints=1, log=True)["fitted"], frame["mine"]
    )
    assert "apc" not in frame.lt.trend("mine")
    for flat in (0.0, 5.0):
        result = series([flat] * 15, "y").lt.trend("y", joinpoints="auto")
        np.testing.assert_allclose(result[["slope", "slope_lower"]], [[0, 0]], atol=1e-8)


def test_tables_rates_summaries_and_answers(counts):
    rates, table = counts.copy().lt.standardize("esp2013"), counts.lt.table()
    for result in (rates.lt.trend("asr"), rates.lt.summary().lt.trend("asr"), table.lt.trend("mx", age=65)):
        np.testing.assert_allclose(result["apc"], [-1, -3])
    both = table.lt.trend(age=[0, 65])
    summary = table.copy().lt.standard_errors().lt.summary([0, 65])
    pd.testing.assert_frame_equal(summary.lt.trend(), both)
    expected = np.polyfit(np.arange(12), table["ex"].xs(("a", 65), level=["area", "age"]), 1)[0]
    assert both.loc[("a", 65, 1), "slope"] == pytest.approx(expected, rel=0.01)
    assert (table.lt.survival(0, 65).lt.trend("survival")["slope"] > 0).all()
    assert len(both.lt.tidy()) == len(both.lt.report()) == 4
    report = table.lt.trend().lt.report()
    assert report.columns.tolist() == ["Yearly change in life expectancy (years)"]
    assert report.index.get_level_values("segment")[0] == "2000\u20132011"
    assert set(rates.lt.trend("asr").lt.tidy()["measure"]) == {"slope", "apc", "aapc"}


def test_windows_from_pool_are_no_more_precise_than_their_years(counts):
    single, pooled = (
        frame.lt.standardize("esp2013").lt.trend("asr")
        for frame in (counts.copy(), counts.lt.pool("year", window=3))
    )
    assert (pooled["apc_se"] > single["apc_se"]).all()


def test_draws_are_quiet_and_collapse(counts):
    drawn = counts.lt.resample(200, seed=1).lt.table()
    collapsed, direct = drawn.lt.trend().lt.collapse(), counts.lt.table().lt.trend()
    np.testing.assert_allclose(collapsed["slope_se"], direct["slope_se"], rtol=0.15)
    assert collapsed.columns.name == "trend of ex"
    with pytest.raises(LifeTableError, match="each draw"):
        drawn.lt.trend(joinpoints="auto")


def test_periods_gaps_and_missing_values():
    frame = pd.DataFrame(
        {"period": ["1990-1994", "1995-1999", "2005-2009", "2010-2014"], "ex": [70, np.nan, 73, 74]}
    )
    row = frame.lt.trend(over="period").iloc[0]
    np.testing.assert_allclose(row[["start", "end", "slope"]], [1992, 2012, 0.2])


def ragged():
    rng = np.random.default_rng(0)
    made = [series(np.exp(rng.normal(size=25).cumsum() / 9), asr_se=0.02, area=area) for area in range(8)]
    return pd.concat(made, ignore_index=True).sample(frac=0.85, random_state=1)


def test_one_population_never_changes_another():
    frame = ragged()
    together = frame.lt.trend("asr", joinpoints="auto", by="area")
    for area, own in frame.groupby("area"):
        np.testing.assert_allclose(together.loc[area], own.lt.trend("asr", joinpoints="auto"), rtol=1e-7)


def test_map_populations():
    parts = pytest.importorskip("dask.dataframe").from_pandas(ragged(), npartitions=3)
    result = lifetab.map_populations(parts, lambda part: part.lt.trend("asr", joinpoints="auto"), by="area")
    whole = ragged().lt.trend("asr", joinpoints="auto", by="area")
    np.testing.assert_allclose(
        result.compute(scheduler="sync").set_index(["area", "segment"]).sort_index(), whole
    )


@pytest.mark.parametrize("joinpoints", [0, "auto"])
def test_hopeless_series_get_nan_and_one_warning(joinpoints):
    values = {"fine": [4, 3, 2, 1] * 4, "none": [0] * 16, "once": [1] + [0] * 15, "short": [1, 2]}
    frame = pd.concat([series(own, asr_se=np.sqrt(own), area=area) for area, own in values.items()])
    with pytest.warns(LifeTableWarning, match="too few years in area='short'.*zero.*area='none'") as caught:
        result = frame.lt.trend("asr", joinpoints=joinpoints, by="area")
    assert len(caught) == 1
    assert result["apc"].isna().tolist() == [False, True, True, True]


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ([1, 2], {}, "needs 3 years"),
        ([1] * 6, {"joinpoints": 1}, "needs 7 years"),
        ([1] * 9, {"joinpoints": [2008]}, "joinpoints= must lie between"),
        ([1] * 9, {"joinpoints": 2004}, "a list of years"),
        ([1, -1, 1], {}, "below zero in year=2001"),
        ([1, np.inf, 1], {}, "infinite"),
        ([1] * 3, {"age": 65}, "no ages"),
        (["a"] * 3, {}, "no numbers"),
    ],
)
def test_bad_input(values, options, message):
    with pytest.raises(LifeTableError, match=message):
        series(values).lt.trend("asr", **options)


def test_a_forgotten_key():
    with pytest.raises(LifeTableError, match="by="):
        ragged().lt.trend("asr")


@pytest.mark.parametrize(
    "case",
    ["2 deaths a year", "100 deaths a year, windows of 3", "scatter correlated 0.5", "clear bend, auto"],
)
def test_coverage(case):
    assert 0.93 < coverage(simulate(case, 600), "apc") < 0.995


@pytest.mark.parametrize(
    "deaths", [[0] * 10 + [900, 700, 300], [500] * 3 + [0] * 10, [0] * 7 + [10, 20, 30, 40, 50, 60]]
)
def test_a_cause_that_comes_or_goes_has_the_slope_of_a_poisson_regression(deaths):
    time, deaths = np.arange(13), np.array(deaths)
    slope = optimize.brentq(
        lambda b: np.average(time, weights=np.exp(b * time)) - np.average(time, weights=deaths), -3, 3
    )
    found = pd.DataFrame({"year": time, "asr": deaths, "asr_se": np.sqrt(deaths)}).lt.trend("asr")
    near(found["apc"], 100 * np.expm1(slope), rtol=1e-6)


def test_a_sum_of_a_few_unequal_losses_has_no_bias():
    rng, years = np.random.default_rng(1), np.arange(17)
    losses, means = np.array([60, 20, 2.0]), np.outer(1 - 0.04 * years, [0.3, 0.6, 1.5])
    deaths = rng.poisson(means, (1500, *means.shape))
    index = pd.MultiIndex.from_product([range(1500), years], names=["area", "year"])
    frame = pd.DataFrame(
        {"yll": (deaths @ losses).ravel(), "yll_se": np.sqrt(deaths @ losses**2).ravel()}, index
    )
    found, truth = frame.lt.trend("yll"), -0.04 * means[0] @ losses
    near(found["slope"].mean(), truth, rtol=0.1)
    assert ((found["slope_lower"] < truth) & (truth < found["slope_upper"])).mean() > 0.93


def test_years_lost_at_an_age_are_not_taken_for_one_groups_unasked(sweden):
    lost = sweden.loc[2000:].xs("male", level="sex").lt.table().lt.years_lost(75)
    with pytest.raises(LifeTableError, match="one age group's, or the sum"):
        lost.lt.trend("yll", age=0)
    for frame, values in (
        (lost.lt.summary(), lost["yll"].groupby("year").sum()),
        (lost.query("age == 0"), lost["yll"].xs(0, level="age")),
    ):
        found = frame.lt.trend("yll", age=0).iloc[0]
        assert abs(found["slope"] - np.polyfit(values.index, values, 1)[0]) < found["slope_se"]
