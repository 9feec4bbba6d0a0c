"""forecast(), backtest() and lee_carter()."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import lifetab
from lifetab import LifeTableError, LifeTableWarning
from tests.benchmarks.forecast import scores
from tests.benchmarks.series import countries
from tests.helpers import ROOT, areas, near

LIMITS = ["ex", "ex_lower", "ex_upper"]


def peer(name):
    return pd.read_csv(ROOT / "data" / "peers" / f"{name}.csv", index_col=0)


@pytest.fixture
def french_men(series):
    return (
        pd.read_parquet(series / "FRA.parquet")
        .query("sex == 'male' and 1960 <= year <= 2000")
        .drop(columns="sex")
    )


@pytest.fixture
def men(sweden):
    return sweden.xs("male", level="sex")


def falling(men, years, people=1.0):
    """Counts whose log rates fall in a straight line, faster among the young; and the rates in any year."""
    base = men.loc[2000]

    def rates(year):
        return base["deaths"] / base["population"] * np.exp((year - 2000) * (-0.03 + 0.00025 * base.index))

    frames = {year: base.assign(deaths=rates(year) * base["population"]) * people for year in years}
    return pd.concat(frames, names=["year"]), rates


def test_lee_carter_is_demographys(french_men):
    ages, years = french_men.lt.lee_carter()
    near(ages, peer("lca_age"), rtol=1e-6)
    near(years["k"], peer("lca_kt")["kt_dt"], atol=1e-3)
    future = french_men.lt.forecast(2020, model="lee-carter", level=0.8).loc[2020]
    near(future["mx"], peer("lca_rates_2020")["mx"], rtol=1e-4)
    k = peer("lca_kt_forecast").loc["dt"].set_index("year").loc[2020]
    near(
        np.log(future["mx_upper"] / future["mx_lower"]), ages["b"].abs() * (k["hi80"] - k["lo80"]), rtol=1e-3
    )


def test_rates_alone_get_no_second_stage(french_men):
    rates = french_men.assign(mx=french_men.eval("deaths / population"))[["year", "age", "mx"]]
    near(rates.lt.lee_carter().years["k"], peer("lca_kt")["kt_none"], atol=1e-6)


def test_poisson_is_stmomos(french_men):
    ages, years = french_men.lt.lee_carter(model="poisson")
    near(ages, peer("stmomo_age"), rtol=0, atol=1e-4)
    near(years["k"], peer("stmomo_kt")["kt"], atol=0.01)
    near(
        french_men.lt.forecast(2020, model="poisson").loc[2020, "mx"],
        peer("stmomo_rates_2020")["mx"],
        rtol=0.002,
    )


def test_the_default_beats_lee_carter_with_limits_that_hold(series):
    counts = countries(series)
    own, theirs = scores(counts).mean(), scores(counts, model="lee-carter").mean()
    assert own["absolute_error"] < 0.8 * theirs["absolute_error"]
    assert 0.92 <= own["coverage"] <= 0.98
    assert own["width"] < 3.6


@pytest.mark.parametrize(("model", "tolerance"), [("auto", 0.02), ("lee-carter", 1e-6), ("poisson", 1e-4)])
@pytest.mark.parametrize(
    "years", [range(1970, 2020), range(1972, 2020, 5), [1970, 1971, 1975, 1990, 2003, 2018, 2019]]
)
def test_a_straight_fall_goes_on(men, model, tolerance, years):
    counts, rates = falling(men, years, people=100)
    future = counts.lt.forecast(2040, model=model)
    step = np.diff(years).min()
    assert future.index.unique("year").tolist() == list(range(years[-1] + step, 2041, step))
    last = future.index[-1][0]
    near(future.loc[last, "mx"].loc[:90], rates(last).loc[:90], rtol=tolerance + 0.03 * (model == "auto"))
    near(
        future.loc[last, "ex"].iloc[0],
        rates(last).to_frame("mx").lt.table()["ex"].iloc[0],
        atol=5 * tolerance,
    )


def test_periods_may_be_labels(men):
    counts, _ = falling(men, range(1972, 2020, 5))
    labelled = counts.rename(lambda year: f"{year - 2}-{year + 2}", level="year")
    assert labelled.lt.forecast(2030).index.unique("year").tolist() == [2022, 2027]
    near(labelled.lt.forecast(2030)["ex"], counts.lt.forecast(2030)["ex"], atol=0.05)


def test_small_areas_with_zeros_are_unbiased_and_covered(men):
    means, rates = falling(men, range(2000, 2020), people=1e-3)
    counts = pd.concat(dict.fromkeys(range(300), means), names=["area"])
    counts["deaths"] = np.random.default_rng(1).poisson(counts["deaths"])
    assert (counts["deaths"] == 0).mean() > 0.3
    truth = rates(2025).to_frame("mx").lt.table()["ex"].iloc[0]
    alone, together = (counts.lt.forecast(2025, together=key).loc[:, 2025, 0] for key in (None, "area"))
    near([alone["ex"].mean(), together["ex"].mean()], truth, atol=0.3)
    assert together["ex"].std() < 0.85 * alone["ex"].std()
    assert ((alone["ex_lower"] < truth) & (truth < alone["ex_upper"])).mean() > 0.95
    with pytest.warns(LifeTableWarning, match="default model suits few deaths"):
        assert counts.loc[:20].lt.forecast(2025, model="poisson")["ex"].notna().all()
    with pytest.warns(LifeTableWarning, match="count as half a death"):
        counts.loc[0].lt.forecast(2025, model="lee-carter")


@pytest.mark.parametrize("model", ["auto", "lee-carter", "poisson"])
def test_a_pandemic_is_loud_and_can_be_left_out(model):
    counts = lifetab.datasets.load("sweden").query("year <= 2021")
    with pytest.warns(LifeTableWarning, match=r"deaths of 2020 were .* above .*skip=\[2020"):
        counts.lt.forecast(2030, model=model)
    before = counts.query("year < 2020").lt.forecast(2030, model=model).loc[2022:]
    near(counts.lt.forecast(2030, model=model, skip=[2020, 2021])[LIMITS], before[LIMITS], rtol=1e-6)


@pytest.mark.parametrize("model", ["auto", "lee-carter", "poisson"])
def test_one_series_never_changes_another(men, model):
    parts = {
        "a": men,
        "b": men.loc[1980:2010] / 50,
        "c": men.lt.regroup([0, 1, 15, 45, 65, 75, 85]).drop(columns="n", errors="ignore"),
    }
    whole = areas(**parts).sample(frac=1, random_state=1).lt.forecast(2030, model=model)
    for name, part in parts.items():
        near(whole.loc[name, LIMITS], part.lt.forecast(2030, model=model)[LIMITS], rtol=1e-6)


def test_a_pandemic_shows_in_small_areas_together(men):
    means = falling(men, range(2000, 2021), people=2e-3)[0]
    counts = pd.concat(dict.fromkeys(range(100), means), names=["area"])
    counts["deaths"] = np.random.default_rng(1).poisson(counts.eval("deaths * (1 + 0.15 * (year == 2020))"))
    with pytest.warns(LifeTableWarning, match="2020 were 1.% above .* all the series together"):
        counts.lt.forecast(2025)


def test_the_sexes_share_their_drift_unless_told_not_to(sweden):
    def drifts(**options):
        mx = sweden.lt.forecast(2021, **options)["mx"]
        return np.log(mx.loc[2021] / mx.loc[2020]).unstack("sex")

    near(drifts()["male"], drifts()["female"], atol=1e-12)
    assert drifts(together=None).loc[70, "male"] < drifts(together=None).loc[70, "female"] - 0.003


def test_a_forecast_is_an_ordinary_table(sweden):
    future, past = sweden.lt.forecast(2025), sweden.lt.table()
    assert future.index.names == past.index.names
    near(future.lt.table()["ex"], future["ex"], rtol=1e-9)
    assert_frame_equal(past.lt.forecast(2025), future)
    gap = future.lt.decompose("sex", "male").lt.summary()["contribution"]
    near(gap, -future["ex"].xs(0, level="age").unstack("sex").diff(axis=1)["male"], rtol=1e-9)
    joined = pd.concat([past, future]).lt.inequality().lt.summary()
    assert joined["gini"].notna().all()
    assert future.lt.survival(0, 65)["survival"].between(0.9, 1).all()


@pytest.mark.parametrize("model", ["auto", "lee-carter"])
def test_draws_have_the_limits_of_the_formulas(sweden, model):
    own, drawn = (
        sweden.lt.forecast(2039, model=model),
        sweden.lt.forecast(2039, model=model, draws=1000, seed=1),
    )
    assert drawn.index.names == ["year", "sex", "draw", "age"]
    found = drawn.loc[[2020, 2039], ["mx", "ex"]].lt.collapse()
    near(
        np.log(found["mx_upper"] / found["mx_lower"]),
        np.log(own["mx_upper"] / own["mx_lower"]).loc[found.index],
        rtol=0.15,
    )
    at_birth = found.xs(0, level="age")
    near(at_birth["ex_se"], own.xs(0, level="age").loc[at_birth.index, "ex_se"], rtol=0.08)
    paths = drawn["ex"].xs(0, level="age").unstack(["year", "sex"])
    assert paths[2038, "male"].corr(paths[2039, "male"]) > 0.95
    between = paths[2039, "male"].corr(paths[2039, "female"])
    assert (
        0.55 < between < 0.8 if model == "auto" else abs(between) < 0.1
    )  # the starting levels are independent


def test_counts_that_are_draws_get_a_path_each(men):
    drawn = men.loc[1990:].lt.resample(400, seed=1).lt.forecast(2025).lt.summary().lt.collapse()
    near(drawn["ex_se"], men.loc[1990:].lt.forecast(2025).lt.summary()["ex_se"], rtol=0.12)


def test_backtest_is_forecast_against_table(sweden):
    found, observed = sweden.lt.backtest([1990, 2000], horizon=5), sweden.lt.table().xs(0, level="age")["ex"]
    made = [
        sweden.loc[:start].lt.forecast(start + 5).xs(0, level="age").loc[start + 5] for start in (1990, 2000)
    ]
    errors = np.array([made[0]["ex"] - observed[1995], made[1]["ex"] - observed[2005]])
    widths = np.mean([one["ex_upper"] - one["ex_lower"] for one in made], axis=0)
    last = found.xs(5, level="horizon")
    near(
        last[["bias", "absolute_error", "width"]].T,
        [errors.mean(axis=0), np.abs(errors).mean(axis=0), widths],
    )
    assert last["forecasts"].tolist() == [2, 2]
    assert (
        sweden.lt.backtest(1990, level=0.2)["coverage"].mean()
        < 0.5
        < sweden.lt.backtest(1990)["coverage"].mean()
    )


def test_sharing_is_right_or_refused_in_partitions(sweden):
    flat = dd.from_pandas(areas(a=sweden.loc[2000:], b=sweden.loc[2000:] / 2).reset_index(), npartitions=2)
    for by, options in (
        (["area", "sex"], {}),
        (["area"], {"by": "sex", "together": "area"}),
        (["area", "year"], {"by": "sex"}),
    ):
        with pytest.raises(LifeTableError, match="different partitions"):
            lifetab.map_populations(
                flat, lambda part, options=options: part.lt.forecast(2021, **options), by=by
            )
    found = lifetab.map_populations(flat, lambda part: part.lt.forecast(2021, by="sex"), by="area").compute()
    found = found.query("area == 'a'").sort_values(["year", "sex", "age"])
    near(found["ex"], sweden.loc[2000:].lt.forecast(2021)["ex"])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda men: men.loc[2016:].lt.forecast(2030), "needs 5 years or periods with data, and there are 4"),
        (lambda men: men.lt.forecast(20), "last year to forecast, from 2020"),
        (lambda men: men.lt.forecast(20300), "at most 200"),
        (lambda men: men.lt.forecast(2030, skip=2021), "which the frame lacks"),
        (lambda men: men.lt.forecast(2030, together="area"), "together= names 'area'"),
        (
            lambda men: areas(a=men).lt.forecast(2030, model="poisson", together="area"),
            "each population alone",
        ),
        (lambda men: men.lt.table().lt.summary().lt.forecast(2030), "summary"),
        (lambda men: men.drop((2000, 100)).lt.forecast(2030), "other age groups"),
        (lambda men: men.rename({2000: "total"}, level="year").lt.forecast(2030), "is no year"),
        (lambda men: men.assign(deaths=men["deaths"].mask(men["deaths"] < 20)).lt.forecast(2030), "missing"),
        (lambda men: men.assign(deaths=0).lt.forecast(2030), "Nobody died"),
        (lambda men: men.lt.backtest(2019), "no year after"),
        (lambda men: men.lt.backtest(1952), "there are 3 up to 1952"),
    ],
)
def test_refusals(men, call, message):
    with pytest.raises(LifeTableError, match=message):
        call(men)


def test_years_with_only_rates_count_beside_those_with_counts(men):
    table = men.lt.table()
    joined = pd.concat([table.loc[:2009], table.loc[2010:, ["n", "mx"]].lt.table()])
    near(joined.lt.forecast(2025)["ex"], men.lt.forecast(2025)["ex"], atol=0.05)


def test_a_year_that_lost_its_deaths_is_named_and_left_out(men):
    with pytest.warns(LifeTableWarning, match="no deaths at all, unlike the others, in year=2010"):
        found = men.assign(deaths=men.eval("deaths * (year != 2010)")).lt.forecast(2030)
    near(found[LIMITS], men.lt.forecast(2030, skip=2010)[LIMITS])


def test_uneven_years_go_on_singly(men):
    future = men.loc[[2000, 2005, 2010, 2015, 2019]].lt.forecast(2022)
    assert future.index.unique("year").tolist() == [2020, 2021, 2022]


def test_windows_of_a_random_walk_give_its_own_variance(men):
    counts = falling(men, range(1, 1501))[0].assign(deaths=men.loc[2000, "deaths"].tolist() * 1500)
    walk = np.random.default_rng(1).normal(0, 0.005, 1500).cumsum()
    counts["deaths"] *= np.exp(np.repeat(walk, len(counts) // 1500))
    pooled = counts.lt.pool("year", window=5).lt.forecast(1518, model="lee-carter").loc[1518]
    near(pooled["mx_se"] / pooled["mx"], 0.005 * np.sqrt(20), rtol=0.1)


@pytest.mark.filterwarnings("ignore:The deaths of 2016 were")
def test_wide_limits_are_skewed_as_the_draws_are(men):
    counts = falling(men, range(1990, 2020))[0]
    walk = np.random.default_rng(2).normal(0, 0.1, 30).cumsum()
    counts["deaths"] *= 4 * np.exp(np.outer(walk, 2.2 - counts.index.unique("age") / 50).ravel())
    own, drawn = (
        counts.lt.forecast(2050, model="lee-carter", **more).loc[[2050]]
        for more in ({}, {"draws": 4000, "seed": 1})
    )
    found, expected = own[LIMITS].iloc[0], drawn.lt.collapse()[LIMITS].iloc[0]
    assert expected["ex"] - expected["ex_lower"] > 1.2 * (expected["ex_upper"] - expected["ex"])
    near(found, expected, atol=0.04 * (expected["ex_upper"] - expected["ex_lower"]))


def test_contrasts_of_a_forecast_need_draws(sweden):
    future = sweden.lt.forecast(2030)
    for call in (future.lt.trend, lambda: future.lt.summary().lt.compare("sex", "male")):
        with pytest.warns(LifeTableWarning, match="Pass draws=1000 to forecast"):
            call()
    drawn = sweden.lt.forecast(2030, draws=100, seed=1).loc[2030].lt.summary()
    near(
        drawn.lt.compare("sex", "male").lt.collapse()["ex_diff_se"],
        (drawn.loc["female", "ex"] - drawn.loc["male", "ex"]).std(),
    )
