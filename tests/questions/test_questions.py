"""Questions to a table, against closed forms, fine numerical integration and simulation."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from lifetab import LifeTableError, LifeTableWarning
from tests.helpers import areas, by_age, counts, near, scaled, simulate
from tests.strategies import frames, rules

MU = 0.04
CONSTANT = by_age([0, 2, 20, 60], mx=MU).lt.table(ax="constant")
UNIFORM = by_age([0, 30, 50], lx=[80, 50, 30], dx=[30, 20, 30], n=[30, 20, 30]).lt.table(
    ax="midpoint"
)  # de Moivre


@pytest.mark.parametrize(("start", "end"), [(0, 20), (1.5, 7.25), (10, 100), (70, 70.5), (5, 5)])
def test_a_constant_hazard(start, end):
    near(CONSTANT.lt.survival(start, end)["survival"], np.exp(-MU * (end - start)))
    near(CONSTANT.lt.expectancy(start, end)["ex"], -np.expm1(-MU * (end - start)) / MU, atol=1e-12)
    near(CONSTANT.lt.expectancy(start)["ex"], 1 / MU)
    near(CONSTANT.lt.expectancy(start, curtate=True)["ex"], 1 / np.expm1(MU))
    near(
        CONSTANT.lt.expectancy(start, end, curtate=True)["ex"],
        np.exp(-MU * np.arange(1, int(end - start) + 1)).sum(),
    )
    near(CONSTANT.lt.age_at(survival=0.3, start=start)["age"], start - np.log(0.3) / MU)
    near(CONSTANT.lt.moments(start).iloc[0], [start + 1 / MU, 1 / MU, 2, 9], rtol=1e-9)


def test_inequality_has_its_closed_forms():
    near(
        CONSTANT.copy().lt.inequality()[["e_dagger", "entropy", "gini", "sd"]],
        [[1 / MU, 1, 0.5, 1 / MU]] * 4,
        rtol=1e-9,
    )
    left = 80 - UNIFORM.index.to_numpy()
    expected = np.column_stack([left / 4, [0.5] * 3, [1 / 3] * 3, left / 12**0.5])
    near(UNIFORM.copy().lt.inequality()[["e_dagger", "entropy", "gini", "sd"]], expected, rtol=1e-5)


def test_a_cohort_that_dies_out_evenly():
    near(UNIFORM.lt.survival(10, 45)["survival"], 0.5)
    near(UNIFORM.lt.survival(10, 95)["survival"], 0)
    near(UNIFORM.lt.expectancy(10, 95)["ex"], 35)
    near(UNIFORM.lt.expectancy(0, curtate=True)["ex"], 39.5)
    near(UNIFORM.lt.age_at(ex=20)["age"], 40)
    near(UNIFORM.lt.moments(20).iloc[0], [50, 60 / 12**0.5, 0, 1.8], atol=1e-9)


@pytest.mark.filterwarnings("ignore::lifetab.LifeTableWarning")
@given(frames(), rules, st.floats(0.05, 0.95))
def test_answers_agree_with_each_other(frame, rule, share):
    table = frame.lt.table(ax=rule).drop(columns="deaths")
    first = table.lt.summary()
    near(table.lt.moments()["mean"], first["age"] + first["ex"], rtol=1e-9)
    near(table.lt.moments()["sd"], table.lt.inequality().lt.summary()["sd"], rtol=1e-6)
    for area, age in table.lt.age_at(survival=share)["age"].items():
        one, start = table.loc[area], first.loc[area, "age"]
        near(one.lt.survival(start, age)["survival"], share, rtol=1e-9)
        near(
            one.lt.expectancy(start, age)["ex"] + share * one.lt.expectancy(age)["ex"],
            first.loc[area, "ex"],
            rtol=1e-9,
        )


@pytest.mark.parametrize("growth", [0, 0.02, -0.01])
def test_stable_populations(growth):
    rate = MU + growth
    near(
        CONSTANT.lt.age_distribution(growth=growth)["cumulative"],
        -np.expm1(-rate * np.array([2, 20, 60, np.inf])),
        rtol=1e-9,
    )
    row = by_age([0, 5, 15], mx=MU).lt.table(ax="constant").lt.structure(growth=growth).iloc[0]
    near(row[["share_under_15", "share_65_plus"]], [-np.expm1(-15 * rate), np.exp(-65 * rate)], rtol=1e-9)


def test_structure_against_another_population(us):
    table = us.lt.table()
    shares = table.lt.age_distribution()["share"]
    row = table.lt.structure("sex", "male").loc["female"]
    near(row["dissimilarity"], 50 * (shares["female"] - shares["male"]).abs().sum())
    near(row["ks_plus"], (shares["male"] - shares["female"]).cumsum().max())
    near(table.lt.age_distribution("sex", "male")["share_index"], 100 * shares["female"] / shares["male"])


QUESTIONS = {
    "survival": lambda t: t.lt.survival(22.5, 67.5),
    "survival without": lambda t: t.lt.eliminate({"both": ["cancer", "heart"]}, share=0.5).lt.survival(
        40, 90, without="50pct_both"
    ),
    "median": lambda t: t.lt.age_at(survival=0.5, without="heart"),
    "ten years left": lambda t: t.lt.age_at(ex=12),
    "temporary": lambda t: t.lt.expectancy(20, 65),
    "curtate": lambda t: t.lt.expectancy(62.5, curtate=True),
    "moments": lambda t: t.lt.moments(10),
    "structure": lambda t: t.lt.structure(without="heart").drop(columns="ks_minus_se"),
    "inequality": lambda t: (
        t.lt.inequality().lt.standard_errors(["e_dagger", "entropy", "gini", "sd"]).lt.summary()
    ),
    "inequality without": lambda t: (
        t.lt.inequality(without="heart").lt.standard_errors("gini_without_heart").lt.summary()
    ),
    "healthy life": lambda t: t.lt.healthy_life({0: 0.05, 65: 0.4}, without="cancer").lt.summary(),
    "years lost": lambda t: t.lt.years_lost().lt.summary(),
    "years lost before 75": lambda t: t.lt.years_lost(75).lt.summary(40),
}


@pytest.mark.slow
@pytest.mark.parametrize("question", QUESTIONS)
def test_intervals_cover(us, question):
    expected = scaled(us.loc["male"], 500_000)
    truth, runs = (QUESTIONS[question](frame.lt.table()) for frame in (expected, simulate(expected, 2500)))
    names = [name.removesuffix("_se") for name in runs.filter(regex="_se$")]
    assert names
    for name in names:
        near(runs[f"{name}_se"].mean(), runs[name].std(), rtol=0.05)
        covered = (runs[f"{name}_lower"] <= truth[name].item()) & (
            truth[name].item() <= runs[f"{name}_upper"]
        )
        near(covered.mean(), 0.95, atol=0.017)


def test_no_deaths_is_not_certain_survival():
    table = counts([0, 5, 10], [0, 0, 20], [500, 250, 1000]).lt.table()
    near(table.lt.survival(0, 7)[["survival", "survival_lower"]], [[1, 0.025 ** (5 / 500)]])


def test_without_asks_the_eliminated_table(us):
    table = us.lt.table().lt.eliminate("cancer").lt.standard_errors()
    row = table.lt.summary(65)
    near(
        table.lt.expectancy(65, without="cancer")[["ex", "ex_se"]],
        row[["ex_without_cancer", "ex_without_cancer_se"]],
        rtol=1e-4,
    )
    assert_frame_equal(
        us.lt.table().reset_index().lt.survival(0, 65, without="cancer", by="sex"),
        table.lt.survival(0, 65, without="cancer"),
    )


def test_healthy_life_by_sullivans_sums(us):
    table = us.lt.table().drop(columns="deaths")
    survey = pd.concat(
        {"female": by_age([0, 45, 75], p=[0.1, 0.2, 0.5]), "male": by_age([0, 45, 75], p=[0.1, 0.3, 0.6])},
        names=["sex"],
    )
    table.lt.healthy_life(survey["p"], sample_size={0: 900, 45: 400, 75: 100})
    years = (
        table.loc["male", "Lx"]
        .groupby(np.searchsorted([45, 75], table.loc["male"].index, "right"))
        .sum()
        .to_numpy()
        / 1e5
    )
    p = survey.loc["male", "p"].to_numpy()
    near(
        table.loc[("male", 0), ["hex", "hex_se"]],
        [years @ (1 - p), np.sqrt(years**2 @ (p * (1 - p) / [900, 400, 100]))],
    )
    near(table.assign(ill=0.25).lt.healthy_life("ill")["hex"], 0.75 * table["ex"])
    assert "hex_se" not in table.lt.healthy_life(0.25)


def test_a_survey_of_adults_leaves_younger_ages_nan(california):
    with pytest.warns(LifeTableWarning, match="no prevalence"):
        table = california.lt.table().lt.healthy_life({15: 0.1, 65: 0.4})
    assert table["hex_se"].notna().tolist() == (table.index >= 15).tolist()


def test_years_lost():
    table = counts([0, 40, 60], [10, 20, 50], [1e4, 2e3, 1e3], deaths_a=[10, 0, 5]).lt.table(ax="midpoint")
    near(table.lt.years_lost(60)[["yll", "yll_a", "total_yll"]], [[400, 400, 600], [200, 0, 200], [0, 0, 0]])
    near(table.loc[0, "yll_se"], 40 * 10**0.5, rtol=1e-5)
    assert table.loc[40, "yll_a_upper"] > 0
    near(table.lt.years_lost({0: 85, 100: 5})["yll"], [10 * 69, 20 * 45, 50 * 21])
    near(table.lt.summary(40)["yll"], 1950)
    near(table.lt.years_lost()["yll"].iloc[1:], [20 * (table.loc[40, "ex"] + 20) / 2, 50 * 20])
    near(table.lt.years_lost(60, without="a")["yll_without_a"], [0, 200, 0])
    assert not table.lt.table().filter(like="yll").columns.size


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda t: t.lt.survival(65, 20), "comes before"),
        (lambda t: t.lt.survival("20", 65), "exact age"),
        (lambda t: t.loc[40:].lt.survival(20, 65), "needs the ages from 20 to 65.*covers 40"),
        (lambda t: t.loc[:70].lt.survival(20, 80), "covers 0 to 75"),
        (lambda t: t.loc[:70].lt.expectancy(20), "needs the ages from 75 up"),
        (lambda t: t.loc[:70].lt.inequality(), "needs the ages from 75 up"),
        (lambda t: t.loc[40:].lt.structure(), "needs the ages from 0"),
        (lambda t: t.lt.survival(20, 65, without="flu"), "'cancer'"),
        (lambda t: t.lt.age_at(), "either"),
        (lambda t: t.lt.age_at(survival=50), "between 0 and 1"),
        (lambda t: t.lt.structure(growth=2), "0.01 for 1%"),
        (lambda t: t.lt.healthy_life(25), "divide a percentage"),
        (lambda t: t.lt.healthy_life({0: 0.1, 2: 0.1, 5: 0.1, 1: 0.1}), "finer"),
        (lambda t: t.query("age < 70").lt.years_lost(77), "table ends at 70"),
    ],
)
def test_refusals(us, call, message):
    with pytest.raises(LifeTableError, match=message):
        call(us.lt.table().loc["male"])


def test_an_age_that_is_not_reached_is_nan_with_a_warning(california):
    with pytest.warns(LifeTableWarning, match=r"'age' is NaN.*area='b'"):
        ages = areas(a=california, b=california.lt.regroup([0, 65])).lt.table().lt.age_at(ex=10)
    assert ages["age"].notna().tolist() == [True, False]


@pytest.mark.parametrize("prevalence", ["p", 0.3, {0: 0.3, 65: 0.3}])
def test_each_age_group_of_the_sample_size_is_one_sample(us, prevalence):
    table = us.loc["male"].lt.table().drop(columns="deaths").assign(p=0.3)
    table.lt.healthy_life(prevalence, sample_size={0: 100, 65: 50})
    young, old = table.loc[:60, "Lx"].sum() / 1e5, table.loc[65:, "Lx"].sum() / 1e5
    near(table.loc[0, "hex_se"], np.sqrt(0.3 * 0.7 * (young**2 / 100 + old**2 / 50)))
    with pytest.raises(LifeTableError, match="finer age groups than the prevalence"):
        table.lt.healthy_life({0: 0.3, 65: 0.3}, sample_size={0: 100, 40: 100, 65: 50})


def test_a_table_may_start_and_end_inside_a_group_of_the_prevalence():
    cohort = by_age([20, 50, 65], n=[30, 15, 10], lx=[100, 80, 40], dx=[20, 40, 40])
    table = cohort.lt.table(ax="midpoint").lt.healthy_life({0: 0.1, 65: 0.3})
    near(table.loc[20, "hex"], (0.9 * (30 * 90 + 15 * 60) + 0.7 * 10 * 20) / 100)
    with pytest.raises(LifeTableError, match=r"finer age groups than the table.*age 50"):
        table.lt.healthy_life({0: 0.1, 60: 0.3})
