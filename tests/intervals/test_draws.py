"""resample(), draws= and collapse()."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from lifetab import LifeTableError, LifeTableWarning
from tests.benchmarks.draws import MODELS, coverage
from tests.helpers import CAUSES, areas, by_age, counts, near, scaled, simulate

LIMITS = ["", "_se", "_lower", "_upper"]


@pytest.fixture
def towns(us):
    return simulate(scaled(us.loc["male"], 400_000), 3).rename_axis(["area", "age"])


def test_resampled_deaths_are_poisson_and_so_are_their_causes():
    frame = counts([0, 65], [40, 900], [5e4, 1e4], deaths_a=[10, 300], deaths_b=[30, 0], note=["x", "y"])
    drawn = frame.lt.resample(20_000, seed=1)
    assert drawn.index.names == ["draw", "age"]
    assert drawn.loc[7, ["population", "note"]].equals(frame[["population", "note"]])
    deaths = drawn.filter(like="deaths")
    near(deaths.groupby("age").mean(), frame.filter(like="deaths"), rtol=0.01)
    near(deaths.groupby("age").var(), frame.filter(like="deaths"), rtol=0.04)
    young = deaths.xs(0, level="age")
    near(young["deaths_a"] + young["deaths_b"], young["deaths"])
    near(young["deaths_a"].corr(young["deaths_b"]), 0, atol=0.03)


def test_a_cohort_is_binomial_and_causes_may_overlap_or_be_missing():
    frame = by_age([0, 1], n=1, deaths=[60, 40], at_risk=[100, 40], deaths_a=[50, np.nan], deaths_b=[40, 10])
    drawn = frame.lt.resample(20_000, seed=1)
    near(drawn["deaths"].groupby("age").var(), [24, 0], rtol=0.04)
    near(drawn[["deaths_a", "deaths_b"]].groupby("age").mean(), [[50, 40], [np.nan, 10]], rtol=0.01)
    assert not drawn[["deaths_a", "deaths_b"]].gt(drawn["deaths"], axis=0).any().any()


def test_resampling_keeps_what_labels_say_and_drops_old_results(us):
    labelled = pd.DataFrame({"age": ["0-64", "65-79"], "deaths": [5, 9], "population": [900, 100]})
    assert labelled.lt.resample(2).index.unique("age").tolist() == ["0-64", "65-79"]
    table = us.lt.table().lt.eliminate("cancer").lt.standard_errors()
    assert set(table.lt.resample(2).columns) == {"n", *us.columns}


@pytest.mark.parametrize("model", MODELS)
def test_a_seed_fixes_a_populations_draws_whatever_else_the_frame_holds(model, towns):
    def draw(frame, seed):
        if model == "smooth":  # which is there to share, so its frame has to stay whole
            return towns.lt.smooth(draws=5, seed=seed).loc[frame.index.unique("area")]
        return MODELS[model](frame, draws=5, seed=seed)

    whole = draw(towns, 1)
    assert whole.index.names == ["area", "draw", "age"]
    assert_frame_equal(draw(towns, 1), whole)
    assert_frame_equal(draw(towns.loc[[2]].iloc[::-1], 1), whole.loc[[2]], rtol=1e-6, check_index_type=False)
    for seed in (2, None):
        assert not np.allclose(draw(towns, seed)["ex"], whole["ex"])


def test_equal_seeds_do_not_tie_populations_together(towns):
    same = areas(a=towns.loc[0], b=towns.loc[0]).lt.resample(2000, seed=1)["deaths"].xs(85, level="age")
    apart = [towns.loc[area].lt.resample(2000, seed=1)["deaths"].xs(85, level="age") for area in (0, 1)]
    near([same["a"].corr(same["b"]), apart[0].corr(apart[1])], 0, atol=0.07)


@pytest.mark.parametrize("model", MODELS)
def test_draws_have_the_errors_of_the_formulas(model, towns):
    own = towns.lt.smooth() if model == "smooth" else MODELS[model](towns).lt.standard_errors()
    drawn = MODELS[model](towns, draws=3000, seed=1).lt.collapse()
    for name in ("ex", "lx"):
        near(drawn[f"{name}_se"].loc[:, :90], own[f"{name}_se"].loc[:, :90], rtol=0.06, atol=1e-9)
        assert ((drawn[name] - own[name]).abs() <= 0.2 * own[f"{name}_se"] + 1e-6).all()


def test_a_gain_through_draws_has_the_error_of_the_formula(towns):
    own = towns.lt.table().lt.eliminate().lt.inequality().lt.standard_errors().lt.summary()
    drawn = (
        towns.lt.table()
        .lt.expand(draws=1500, seed=1)
        .lt.eliminate()
        .lt.inequality()
        .lt.summary()
        .lt.collapse()
    )
    for name in ("gini", *(f"gain_{cause}" for cause in CAUSES)):
        near(drawn[name], own[name], rtol=0.02)
        near(drawn[f"{name}_se"], own[f"{name}_se"], rtol=0.08)


@pytest.mark.parametrize(
    "first", [lambda us: us.lt.resample(800, seed=1), lambda us: us.lt.smooth(draws=800, seed=1)]
)
def test_closing_draws_adds_the_error_of_the_law(first, us):
    own, drawn = us.lt.close().lt.summary(), first(us).lt.close()
    near(drawn.lt.summary().lt.collapse()["ex_se"], own["ex_se"], rtol=0.12)
    assert_frame_equal(drawn, first(us).lt.close())


def test_draws_of_healthy_life_include_the_survey(towns):
    own = towns.lt.table().lt.healthy_life({0: 0.1, 65: 0.4}, sample_size=100).lt.summary()
    drawn = towns.lt.resample(2000, seed=1).lt.table().lt.healthy_life({0: 0.1, 65: 0.4}, sample_size=100)
    near(drawn.lt.summary().lt.collapse()["hex_se"], own["hex_se"], rtol=0.05)


def test_the_warning_names_the_remedy_and_the_remedy_is_quiet(towns):
    with pytest.warns(LifeTableWarning, match=r"draws=1000.*collapse\(\)"):
        towns.lt.close().lt.healthy_life(0.1)
    drawn = towns.lt.close(draws=50, seed=1).lt.expand().lt.healthy_life(0.1).lt.years_lost(75)
    result = drawn.lt.eliminate("cancer").lt.standardize("who").lt.collapse()
    at_birth = result.lt.summary()
    for name in ("hex", "yll", "gain_cancer", "asr"):
        whole = drawn.lt.summary().lt.collapse()[[name + part for part in LIMITS]]
        near(at_birth[whole.columns], whole)
        assert (whole[f"{name}_se"] > 0).all()
    assert at_birth["deaths"].isna().all()  # medians do not add up
    assert "to" in result.lt.report(["gain_cancer"], age=0).iloc[0, 0]
    for method in (
        result.lt.table,
        result.lt.eliminate,
        result.lt.close,
        lambda: result.lt.standardize("who"),
    ):
        with pytest.raises(LifeTableError, match="before collapse"):
            method()


def test_a_population_without_a_table_has_no_draws_and_spoils_no_other(towns):
    broken = towns.copy()
    broken.loc[(1, 10)] = 0
    with pytest.warns(LifeTableWarning, match="NaN"):
        drawn = broken.lt.close(draws=50, seed=1)
    assert drawn.loc[1, ["mx", "lx", "ex"]].isna().all().all()
    near(drawn.loc[2, "ex"], towns.lt.close(draws=50, seed=1).loc[2, "ex"], rtol=1e-8)


@given(st.lists(st.floats(-1e6, 1e6), min_size=39, max_size=60), st.randoms())
def test_collapse_gives_numpys_figures_in_any_order(values, random):
    frame = pd.DataFrame({"run": range(len(values)), "place": "a", "mine": values, "label": "x"})
    frame = pd.concat([frame, frame.assign(place="b", mine=np.arange(len(values)))])
    frame = frame.iloc[random.sample(range(len(frame)), len(frame))]
    found = frame.lt.collapse("run", by="place", level=0.9)
    assert found["label"].tolist() == ["x", "x"]
    expected = np.median(values), np.std(values, ddof=1), *np.quantile(values, [0.05, 0.95], method="weibull")
    near(found.loc["a", ["mine" + part for part in LIMITS]], expected, atol=1e-6, rtol=1e-9)


def test_collapse_keeps_the_shape_of_each_kind_of_result(towns):
    drawn = towns.lt.resample(50, seed=1).lt.table()
    assert drawn.lt.summary().lt.collapse()["age"].tolist() == [0, 0, 0]
    assert list(drawn.lt.age_at(survival=0.5).lt.collapse().columns) == ["age" + part for part in LIMITS]
    assert drawn.lt.survival(0, 65, without="heart").lt.collapse().columns.name == "without heart"
    compared = drawn.lt.compare("area", 0).lt.collapse()
    assert list(compared.columns) == ["ex_diff" + part for part in LIMITS]
    assert compared.index.names == ["area", "age"]


def test_collapse_says_when_draws_are_missing_or_few():
    frame = pd.DataFrame({"ex": np.arange(100.0), "gini": np.nan}).rename_axis("draw")
    frame.loc[:9, "ex"], frame.loc[:9, "gini"] = np.nan, 0.1
    with pytest.warns(LifeTableWarning, match="10 of 100 of 'ex'"):
        found = frame.lt.collapse()
    near(found[["ex", "gini"]], [[54.5, np.nan]])
    with pytest.warns(LifeTableWarning, match="20 draws are too few"):
        frame.iloc[-20:].lt.collapse()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda us: us.lt.resample(10**10), "map_populations"),
        (lambda us: us.lt.close(draws=10**10), "map_populations"),
        (lambda us: us.lt.resample(1.5), "whole number of two or more"),
        (lambda us: us.lt.resample(seed=-1), "seed= is a whole number"),
        (lambda us: us.lt.close(seed=1), "without draws="),
        (lambda us: us.lt.resample(2).lt.close(draws=2), "draw only once"),
        (lambda us: us.lt.close().lt.resample(), "Pass draws="),
        (lambda us: us.lt.table().lt.summary().lt.resample(), "summary"),
        (lambda us: us.lt.table()[["n", "mx"]].lt.close(draws=5), "needs 'deaths'"),
        (lambda us: us.lt.collapse(), "key= names 'draw'"),
        (lambda us: us.lt.resample(2).reset_index("sex").lt.collapse(), "by="),
        (lambda us: us.lt.resample(2).loc[:, [0], :].lt.collapse(), "only one 'draw'"),
    ],
)
def test_refusals(us, call, message):
    with pytest.raises(LifeTableError, match=message):
        call(us)


def test_smoothing_draws_is_loud(towns):
    with pytest.warns(LifeTableWarning, match="each draw for another area"):
        towns.lt.resample(3).lt.smooth()


@pytest.mark.slow
@pytest.mark.parametrize("model", ["close", "expand", "smooth"])
@pytest.mark.parametrize(("people", "least"), [(5_000, 90), (25_000, 92)])
def test_limits_from_draws_hold(model, people, least):
    assert coverage(model, people, "high", 400, 100)["coverage"].min() >= least


def test_no_deaths_in_any_draw_is_no_upper_limit_of_zero():
    drawn = counts([0, 65], [0, 50], [900, 600]).lt.resample(100, seed=1).lt.table().lt.collapse()
    near(drawn.loc[0, ["mx" + part for part in LIMITS]], [0, np.nan, 0, np.nan])


def test_drawn_deaths_are_neither_pooled_nor_taken_for_the_observed(towns):
    drawn = towns.lt.smooth(draws=50, seed=1)
    with pytest.raises(LifeTableError, match="Pool the counts first"):
        drawn.lt.pool("area")
    with pytest.raises(LifeTableError, match="needs the observed deaths"):
        drawn.lt.collapse().lt.report("mx", age=15, suppress=3)
    assert drawn.lt.slope_index("area").lt.collapse()["sii_se"].item() > 0


@pytest.mark.slow
@pytest.mark.parametrize("model", ["close", "expand"])
def test_a_gain_from_a_handful_of_deaths_has_limits_that_hold(model):
    assert coverage(model, 5_000, "young", 1000, 200).loc[f"{model}: gain_cancer", "coverage"] >= 90
