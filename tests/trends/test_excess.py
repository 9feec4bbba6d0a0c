"""Excess deaths against closed forms, a slow fit, simulation and the past."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import optimize, stats

import lifetab
from lifetab import LifeTableError, LifeTableWarning
from tests.benchmarks import excess as measured

pytestmark = pytest.mark.filterwarnings("error")

AGES = np.array([0, 1, *range(5, 91, 5)])
BASELINE = (2010, 2019)


def exact(years=range(2010, 2023), people=1e11, shock=1.2):
    """Counts on exact lines, a different one for each age, in an aging population. 2020 is a shock.

    The people are so many that no age's slope is drawn toward the others'.
    """
    frame = pd.MultiIndex.from_product([years, AGES], names=["year", "age"]).to_frame(index=False)
    age, time = frame["age"], frame["year"] - 2010
    frame["population"] = people * np.exp(-((age / 80) ** 4)) * (1 + time * age / 3000)
    frame["usual"] = frame["population"] * (0.0004 + 0.00003 * np.exp(0.1 * age))
    frame["usual"] *= np.exp(time * (-0.03 + age / 4000))
    return frame.assign(deaths=frame["usual"] * np.where(frame["year"] == 2020, shock, 1))


def later_sums(frame, name):
    return frame.groupby("year")[name].sum().loc[2020:]


def test_exact_lines_are_carried_on():
    counts = exact()
    result = counts.lt.excess(BASELINE)
    np.testing.assert_allclose(result["expected_deaths"], later_sums(counts, "usual"), rtol=1e-5)
    np.testing.assert_allclose(result["excess_percent"], [20, 0, 0], atol=1e-3)
    for name, deaths, tolerance in (("ex", "deaths", 1e-12), ("expected_ex", "usual", 1e-3)):
        table = counts.assign(deaths=counts[deaths]).lt.table(by="year")
        np.testing.assert_allclose(result[name], table["ex"].xs(0, level="age").loc[2020:], atol=tolerance)
    np.testing.assert_allclose(result["ex_diff"], result["ex"] - result["expected_ex"], atol=1e-12)
    assert result["excess_lower"].gt(0).tolist() == result["ex_diff_upper"].lt(0).tolist() == [1, 0, 0]
    assert (result["expected_deaths_se"] / result["expected_deaths"]).is_monotonic_increasing
    assert not result.attrs


def test_one_age_gives_the_poisson_regression():
    deaths = np.array([50_300, 49_100, 49_900, 47_800, 48_200, 52_000])
    counts = pd.DataFrame({"year": range(2015, 2021), "age": "85+", "deaths": deaths, "population": 3e5})
    counts, time = counts.set_index("age"), np.arange(5)
    slope = optimize.brentq(
        lambda b: np.average(time, weights=np.exp(b * time)) - np.average(time, weights=deaths[:5]), -1, 1
    )
    expected = deaths[:5].sum() * np.exp(5 * slope) / np.exp(slope * time).sum()
    assert counts.lt.excess((2015, 2019))["expected_deaths"].item() == pytest.approx(expected, rel=1e-4)


def test_without_a_trend_the_mean_rates_are_expected():
    counts = exact()
    sums = counts[counts["year"] < 2020].groupby("age").sum()
    counts["flat"] = counts["age"].map(sums["deaths"] / sums["population"]) * counts["population"]
    result = counts.lt.excess(BASELINE, trend=False)
    np.testing.assert_allclose(result["expected_deaths"], later_sums(counts, "flat"))
    assert result.loc[2021, "excess_lower"] < 0 < result.loc[2021, "excess_upper"]


def test_ages():
    counts = exact()
    old = counts.lt.excess(BASELINE, ages=(65, None))
    np.testing.assert_allclose(
        old["expected_deaths"], later_sums(counts.query("age >= 65"), "usual"), rtol=1e-5
    )
    np.testing.assert_allclose(old["ex"], counts.lt.table(by="year")["ex"].xs(65, level="age").loc[2020:])
    young = counts.lt.excess(BASELINE, ages=(0, 65))
    np.testing.assert_allclose(young["deaths"], later_sums(counts.query("age < 65"), "deaths"))
    assert young["ex_diff"].isna().all()
    with pytest.raises(LifeTableError, match="boundary at 67"):
        counts.lt.excess(BASELINE, ages=(0, 67))
    closed = counts.assign(n=counts["age"].map(dict(zip(AGES, np.diff([*AGES, 95]), strict=True))))
    with pytest.warns(LifeTableWarning, match="last age group is closed"):
        assert closed.lt.excess(BASELINE)["ex"].isna().all()


def test_causes_follow_their_own_trends_and_a_new_one_expects_none():
    counts = exact()
    counts["usual_heart"] = counts["usual"] * 0.3 * 0.97 ** (counts["year"] - 2010)
    counts = counts.assign(
        deaths_c_diff=counts["usual_heart"], deaths_covid=counts["deaths"] - counts["usual"]
    )
    result = counts.lt.excess(BASELINE)
    np.testing.assert_allclose(result["expected_deaths_c_diff"], later_sums(counts, "usual_heart"), rtol=1e-4)
    assert (result["expected_deaths_covid"] == 0).all()
    assert result["excess_covid"].equals(result["deaths_covid"])
    assert result.filter(like="excess_percent_covid").isna().all(axis=None)
    assert not np.isinf(result).any(axis=None)
    long = result.lt.tidy()
    assert set(long["cause"]) == {"all", "c_diff", "covid"}
    assert set(long.query("cause == 'c_diff'")["measure"]) == {
        "deaths", "expected_deaths", "excess", "excess_percent"
    }  # fmt: skip


def test_a_new_cause_has_the_limits_of_its_count():
    counts = exact(shock=1).assign(deaths_new=lambda f: 100.0 * ((f["year"] == 2020) & (f["age"] == 90)))
    row = counts.lt.excess(BASELINE).loc[2020]
    assert row["excess_new_upper"] == pytest.approx(stats.gamma.ppf(0.975, 100.5))


def test_an_outbreak_at_the_end_of_the_baseline_is_no_trend():
    counts = exact(shock=1).assign(deaths_new=lambda f: f["deaths"] * 0.01 * (f["year"] >= 2019))
    with pytest.warns(LifeTableWarning, match="'deaths_new' rises"):
        result = counts.lt.excess(BASELINE)
    assert result["excess_new"].isna().all()
    assert result["excess"].notna().all()


@pytest.mark.parametrize("cause", ["percent", "percent_a"])
def test_a_cause_that_would_pass_for_a_percentage_is_refused(cause):
    with pytest.raises(LifeTableError, match="Rename"):
        exact().assign(**{f"deaths_{cause}": 0}).lt.excess(BASELINE)


def test_a_shock_in_the_baseline_is_named_and_can_be_skipped():
    with pytest.warns(LifeTableWarning, match="far off the trend.*year=2020"):
        exact().lt.excess((2011, 2020))
    np.testing.assert_allclose(exact().lt.excess((2011, 2020), skip=2020)["excess_percent"], 0, atol=1e-3)


def test_two_shocks_do_not_put_the_blame_on_an_ordinary_year():
    counts = exact(shock=1.25)
    counts.loc[counts["year"] == 2021, "deaths"] *= 1.25
    with pytest.warns(LifeTableWarning, match="far off the trend.*year=202[01]"):
        counts.lt.excess((2012, 2021))


def test_populations_with_other_years_and_ages_leave_each_other_alone():
    rng = np.random.default_rng(1)
    parts = {
        "a": exact(people=1e5),
        "b": exact([2005, 2011, 2012, 2016, 2018, 2021], people=1e6),
        "c": exact(range(2014, 2025), people=1e6).query("age >= 40"),
    }
    parts = {name: part.assign(deaths=rng.poisson(part["deaths"]), area=name) for name, part in parts.items()}
    counts = pd.concat(parts.values(), ignore_index=True).sample(frac=1, random_state=1)
    result = counts.lt.excess(BASELINE, by="area")
    for name, part in parts.items():
        pd.testing.assert_frame_equal(result.loc[name], part.lt.excess(BASELINE), rtol=1e-9)
    dask = pytest.importorskip("dask.dataframe")
    lazy = lifetab.map_populations(dask.from_pandas(counts, 3), lambda f: f.lt.excess(BASELINE), by="area")
    split = lazy.compute(scheduler="synchronous").set_index(["area", "year"]).sort_index()
    np.testing.assert_allclose(split, result, rtol=1e-9)


@pytest.mark.parametrize(
    ("years", "words"),
    [(range(2018, 2022), "fewer than 3"), ([2020], "fewer than 3"), (range(2010, 2020), "No year comes")],
)
def test_one_series_that_lacks_years_warns(years, words):
    counts = pd.concat([exact().assign(area="a"), exact(years).assign(area="b")])
    with pytest.warns(LifeTableWarning, match=f"{words}.*area='b'"):
        result = counts.lt.excess(BASELINE, by="area")
    assert result["excess"].dropna().index.unique("area").tolist() == ["a"]
    assert result["ex_diff"].dropna().index.unique("area").tolist() == ["a"]


def test_an_age_that_the_baseline_lacks():
    counts = exact(shock=1)
    for_age = {age: (counts["age"] == age) & (counts["year"] < 2020) for age in (30, 90)}
    young, old = (counts.copy() for _ in for_age)
    young.loc[for_age[30], ["deaths", "population"]] = old.loc[for_age[90], ["deaths", "population"]] = 0
    with pytest.warns(LifeTableWarning, match="no population at age 30"):
        assert young.lt.excess(BASELINE)["excess"].isna().all()
    rates = (counts["usual"] / counts["population"]).mask(counts["age"] == 90).ffill()
    expected = later_sums(counts.assign(usual=rates * counts["population"]), "usual")
    np.testing.assert_allclose(old.lt.excess(BASELINE)["expected_deaths"], expected, rtol=1e-5)


def test_a_table_keeps_its_life_expectancy():
    counts = exact().drop(columns="usual")
    table = counts.lt.table(by="year", ax="constant")
    result = table.lt.excess(BASELINE)
    np.testing.assert_allclose(result["ex"], table["ex"].xs(0, level="age").loc[2020:])
    np.testing.assert_allclose(result["ex_diff"].loc[2021:], 0, atol=1e-3)
    with pytest.raises(LifeTableError, match="modelled"):
        table.lt.expand().lt.excess(BASELINE)
    with pytest.raises(LifeTableError, match="summary"):
        table.lt.summary().lt.excess(BASELINE)
    with pytest.raises(LifeTableError, match="draw"):
        counts.lt.resample(2, seed=1, by="year").lt.excess(BASELINE)


def test_periods():
    counts = exact(range(2000, 2025), shock=1).drop(columns="usual").set_index(["year", "age"])
    with pytest.raises(LifeTableError, match="overlaps"):
        counts.lt.pool("year", window=3).lt.excess(BASELINE)
    labels = {year: f"{year // 5 * 5}-{year // 5 * 5 + 4}" for year in range(2000, 2025)}
    periods = counts.rename(labels, level="year").groupby(["year", "age"]).sum()
    assert abs(periods.lt.excess((2000, 2019)).loc["2020-2024", "excess_percent"]) < 0.05
    with pytest.raises(LifeTableError, match="partly in the baseline"):
        periods.lt.excess((2000, 2017))


@pytest.mark.parametrize(
    ("baseline", "options", "words"),
    [
        (2019, {}, "first and last"),
        ((2019, 2010), {}, "first and last"),
        ((2018, 2019), {}, "fewer than 3"),
        ((2010, 2022), {}, "No year comes after"),
        (BASELINE, {"skip": 2020}, "outside the baseline"),
        (BASELINE, {"trend": "linear"}, "True or False"),
        (BASELINE, {"over": "period"}, "over= names"),
        (BASELINE, {"level": 95}, "level="),
    ],
)
def test_bad_arguments(baseline, options, words):
    with pytest.raises(LifeTableError, match=words):
        exact().lt.excess(baseline, **options)


def test_only_the_years_that_are_used_must_be_sound():
    counts = exact()
    counts.loc[3, "deaths"] = np.nan
    with pytest.raises(LifeTableError, match="missing at age 10 in year=2010"):
        counts.lt.excess(BASELINE)
    assert counts.lt.excess(BASELINE, skip=2010).notna().all(axis=None)


def test_the_result_can_be_shown_and_is_no_counts(tmp_path):
    result = exact().lt.excess(BASELINE, level=0.9)
    assert (
        result.lt.report(suppress=10).loc[2020, "Excess over the expected deaths (per cent)"][:6] == "20.0 ("
    )
    assert "ex_diff" in set(result.lt.tidy()["measure"])
    for call in (result.lt.table, lambda: result.lt.excess(BASELINE)):
        with pytest.raises(LifeTableError):
            call()
    pytest.importorskip("matplotlib")
    for name in ("excess", "excess_percent", "ex_diff"):
        result.lt.plot(name)


@pytest.mark.filterwarnings("ignore::lifetab.LifeTableWarning")
@pytest.mark.parametrize("people", [5_000, 50_000])
def test_small_areas_are_unbiased_and_covered(people):
    counts, truth = measured.small_areas(people, 500, seed=2)
    result = counts.lt.excess(BASELINE)
    by_year = result.groupby("year")["expected_deaths"]
    assert ((by_year.mean() - truth.loc[2020:]).abs() < 3 * by_year.sem()).all()
    for name in ("excess", "ex_diff"):
        assert 0.93 < measured.covered(result, name) < 0.99
    for side in ("lower", "upper"):
        assert ((result[f"excess_{side}"] > 0) == (result[f"excess_percent_{side}"] > 0)).all()


def test_the_past_of_six_countries(samples):
    if not (folder := samples.parent / "series").is_dir():
        pytest.skip("There is no folder of series beside the samples")
    counts = measured.both_sexes(measured.countries(folder))
    result = measured.in_the_past(counts)
    following = result[result["ahead"] == 1]
    assert measured.width(following) < 0.1
    for name in ("excess", "ex_diff"):
        assert min(measured.covered(following, name), measured.covered(result, name)) >= 0.9
    assert counts.loc["USA"].lt.excess(BASELINE).loc[2020, "excess"] == pytest.approx(480_000, rel=0.03)


@pytest.mark.parametrize("factor", [0.5, 0.8, 1.2])
def test_the_warning_names_the_year_that_is_off(factor):
    counts = lifetab.datasets.load("sweden").lt.pool("sex")
    counts["deaths"] *= np.where(counts.index.get_level_values("year") == 2015, factor, 1)
    with pytest.warns(LifeTableWarning, match="most of all in year=2015"):
        counts.lt.excess((2010, 2019))


def test_two_years_to_skip_are_not_mistaken_for_a_range(sweden):
    with pytest.raises(LifeTableError, match=r"range\(2010, 2013\)"):
        sweden.lt.excess((2005, 2015), skip=(2010, 2012))
    assert_frame_equal(
        *(sweden.lt.excess((2005, 2015), skip=years) for years in (range(2010, 2013), [2010, 2011, 2012]))
    )
