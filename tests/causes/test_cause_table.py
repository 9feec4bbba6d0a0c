"""The whole eliminated table, as input to the other methods. Any warning that is not expected fails."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

import lifetab
from lifetab import LifeTableError, LifeTableWarning
from lifetab.frame import Gate
from tests.helpers import RULES, areas, by_age, counts, near, saved, scaled, simulate
from tests.strategies import frames_with_causes

FIGURES = ["mx", "ax", "qx", "lx", "dx", "Lx", "Tx", "ex"]
quiet = pytest.mark.filterwarnings("ignore::lifetab.LifeTableWarning")


def cohort_of(men):
    alive = (men.lt.table()["lx"] / 10).round()
    dying = alive - alive.shift(-1, fill_value=0)
    shares = men.filter(like="deaths_").div(men["deaths"], axis=0)
    cohort = shares.mul(dying, axis=0).round().assign(at_risk=alive, deaths=dying)
    return cohort.assign(n=[1, 4, *[5] * 17])


def thin_top(men, column):
    small = scaled(men, 100_000).round()
    if column == "deaths":
        small.loc[85, small.columns.str.startswith("deaths")] = 0
    else:
        small.loc[80:, ["deaths_cancer", "deaths_motor_vehicle"]] = 0
        small.loc[80:, column] = small.loc[80:, "deaths"]
    return small


def followed_up(**options):
    rng = np.random.default_rng(1)
    death, planned = rng.exponential(5, 3000), rng.uniform(0, 8, 3000)
    died = death < planned
    cause = np.where(died, rng.choice(["heart", "cancer", "other"], 3000), None)
    people = pd.DataFrame({"time": np.minimum(death, planned), "died": died, "planned": planned})
    return lifetab.follow_up(people.assign(cause=cause), **options)


def open_cohort(men):
    cohort = cohort_of(men).drop(columns="n").assign(ex=np.where(men.index == 85, 4.7, np.nan))
    cohort.loc[80:, ["deaths_cancer", "deaths_motor_vehicle"]] = 0
    return cohort.assign(deaths_heart=cohort["deaths_heart"].where(men.index < 80, cohort["deaths"]))


KINDS = {
    "period": lambda men: men.lt.table(),
    "separated": lambda men: men.lt.table(ax="midpoint", a0=0.5, separation=0.1),
    "abridged": lambda men: men.lt.table().lt.regroup([0, 1, 5, *range(15, 90, 10)]),
    "rates": lambda men: (
        men.assign(mx=men["deaths"] / men["population"]).drop(columns="population").lt.table()
    ),
    "pooled": lambda men: thin_top(men, "deaths").lt.table(),
    "pooled by the elimination": lambda men: thin_top(men, "deaths_heart").lt.table(),
    "closed by a model": lambda men: men.lt.close(),
    "cohort": lambda men: cohort_of(men).lt.table(),
    "cohort pooled by the elimination": lambda men: open_cohort(men).lt.table(),
    "follow-up": lambda men: followed_up(),
}


def assert_the_gate_is_content(table):
    gate = Gate(table)
    assert gate.is_table
    assert not gate.findings.sentences()


@quiet
@pytest.mark.parametrize("share", [1, 0.5, "part"])
@pytest.mark.parametrize("kind", KINDS)
def test_it_is_the_eliminated_table_and_stands_by_itself(us, kind, share):
    table = KINDS[kind](us.loc["male"])
    table["part"] = np.linspace(1, 0.2, len(table))
    whole = table.lt.cause_table(without="heart", share=share)
    label = {1: "heart", 0.5: "50pct_heart", "part": "part_heart"}[share]
    table.lt.eliminate("heart", share=share)
    for name in ("qx", "lx", "ex"):
        near(whole[name], table[f"{name}_without_{label}"])
    near(whole["mx"], whole["dx"] / whole["Lx"], rtol=1e-9)
    near(whole["deaths"].sum(), (table["deaths"] - table[f"removed_{label}"]).sum())
    near(whole["deaths_cancer"].sum(), table["deaths_cancer"].sum())
    assert_the_gate_is_content(whole)
    assert_the_gate_is_content(saved(whole, "%.7g"))
    if kind != "follow-up":
        near(whole.lt.table()[FIGURES], whole[FIGURES], rtol=1e-9)


@quiet
@pytest.mark.parametrize("kind", KINDS)
def test_its_errors_are_those_of_the_appended_columns(us, kind):
    table = KINDS[kind](us.loc["male"])
    whole = table.lt.cause_table(without="heart").lt.standard_errors()
    table.lt.eliminate("heart").lt.standard_errors()
    near(whole["ex_se"].iloc[0], table["ex_without_heart_se"].iloc[0], rtol=0.01)
    # The two ways to the error part where about half of an age group dies, as the manual says.
    for name in ("lx", "ex"):
        near(whole[f"{name}_se"], table[f"{name}_without_heart_se"], rtol=0.05)


@quiet
@given(frames_with_causes(), st.sampled_from(RULES), st.sampled_from([1, 0.3]))
def test_any_counts_give_a_table_that_agrees_with_itself(frame, rule, share):
    whole = frame.lt.table(ax=rule).lt.cause_table(without=["a", "b"], share=share)
    assert not Gate(whole, ages=None).findings.sentences()
    near(whole["deaths"], whole.filter(like="deaths_").sum(axis=1), atol=1e-9)


def test_other_methods_give_the_figures_without_the_cause(us):
    table = us.lt.table().lt.eliminate("heart").lt.eliminate({"both": ["cancer", "heart"]}).lt.inequality()
    whole = table.lt.cause_table(without="heart")
    assert not whole.columns.str.contains("without|gain|removed|gini").any()
    asked, direct = whole.lt.survival(42, 81), table.lt.survival(42, 81, without="heart")
    near(asked["survival"], direct["survival"])
    near(asked["survival_se"], direct["survival_se"], rtol=0.02)
    near(whole.copy().lt.inequality()["gini"], table.lt.inequality(without="heart")["gini_without_heart"])
    near(whole.copy().lt.eliminate("cancer")["ex_without_cancer"], table["ex_without_both"])
    near(whole.lt.cause_table(without="cancer")["ex"], table["ex_without_both"])
    wider = whole.lt.regroup([0, 15, 65, 85])
    near(wider["ex"], table.loc[wider.index, "ex_without_heart"])
    gap = pd.concat({"all": us.lt.table(), "less": whole}, names=["causes"]).lt.decompose("causes", "all")
    near(gap.lt.summary()["contribution"], table.lt.summary()["gain_heart"], rtol=1e-9)
    near(gap.lt.summary()["contribution_heart"], table.lt.summary()["gain_heart"], rtol=0.01)
    left = us.assign(deaths=us["deaths"] - us["deaths_heart"])[["deaths", "population"]]
    # An estimated growth would also rest on the table's `Lx`.
    near(*(one.lt.close(growth=0.03).xs(85, level="age")["ex"] for one in (whole, left)))
    rate = left.lt.standardize("who")["asr"]
    near(whole[["deaths", "population"]].lt.standardize("who")["asr"], rate.loc[whole.index])
    near(whole.lt.standardize("who")["asr"], rate.loc[whole.index], rtol=0.01)  # its `mx` is `dx / Lx`


@pytest.mark.parametrize(("share", "most"), [(1, 0.965), (0.5, 0.99)])
def test_its_limits_hold_and_with_a_share_err_on_the_safe_side(us, share, most):
    expected = scaled(us.loc["male"], 200_000)
    truth = expected.lt.table().lt.eliminate("heart", share=share).filter(like="ex_without").iloc[:, 0]
    runs = simulate(expected, 3000).lt.table().lt.cause_table(without="heart", share=share)
    runs.lt.standard_errors("ex")
    for age in (0, 65):
        own = runs.xs(age, level="age")
        assert 0.935 < ((own["ex_lower"] < truth[age]) & (truth[age] < own["ex_upper"])).mean() < most


def test_a_cohorts_errors_match_the_spread():
    rng, alive, rows = np.random.default_rng(1), np.full(4000, 2000), []
    for age, qx in enumerate([0.3, 0.5, 0.6, 1.0]):
        deaths = rng.binomial(alive, qx)
        rows.append(pd.DataFrame({"age": age, "at_risk": alive, "deaths": deaths}).assign(n=1))
        rows[-1]["deaths_a"], alive = rng.binomial(deaths, 0.5), alive - deaths
    table = pd.concat(rows).rename_axis("run").reset_index().lt.table(by="run", fraction=0.5)
    runs = table.lt.cause_table(without="a").lt.standard_errors().xs(0, level="age")
    near(runs["ex_se"].mean(), runs["ex"].std(), rtol=0.03)


def test_a_cohorts_last_deaths_stay_if_nobody_is_carried_beyond_them():
    cohort = by_age([0, 1], n=1, at_risk=[10, 4], deaths=[6, 4], deaths_a=[3, 4]).lt.table(fraction=0.5)
    with pytest.warns(LifeTableWarning, match="last deaths are all from 'a'"):
        whole = cohort.lt.cause_table(without="a")
    near(whole["deaths"], [3, 4])
    near(whole.lt.table()["ex"], [0.5 + 0.4**0.5, 0.5])


def test_a_studys_tail_has_no_causes_and_so_no_life_expectancy():
    with warnings.catch_warnings(action="ignore"):
        study = followed_up(tail=[4, 5])
    with pytest.warns(LifeTableWarning, match="no deaths to share out"):
        whole = study.lt.cause_table(without="heart")
    assert whole["ex"].isna().all()
    near(whole.loc[5, "lx"], 1e5 * np.exp(-5 * 0.2 * 2 / 3), rtol=0.05)
    assert_the_gate_is_content(whole)


def test_keys_in_columns_shuffled_rows_and_holes(us):
    men = us.loc["male"]
    with warnings.catch_warnings(action="ignore"):
        table = areas(a=men, b=men.assign(population=-1)).assign(note="x").lt.table(errors="coerce")
    before = table.copy()
    whole = table.reset_index().sample(frac=1, random_state=1).lt.cause_table(without="heart", by="area")
    assert_frame_equal(whole.loc["a"], men.assign(note="x").lt.table().lt.cause_table(without="heart"))
    assert whole.loc["b", [*FIGURES, "basis"]].isna().all(axis=None)
    assert_frame_equal(table, before)


def test_a_cause_inside_the_removed_one_is_not_kept_as_if_it_were_whole():
    frame = counts([60, 80], [20, 100], 1000, deaths_accident=[15, 10], deaths_car=[10, 5]).lt.table()
    with pytest.warns(LifeTableWarning, match="deaths from 'car' are NaN"):
        whole = frame.lt.cause_table(without="accident")
    assert whole["deaths_car"].isna().all()
    assert whole["deaths"].tolist() == [5, 90]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "either without="),
        ({"without": "heart", "only": "cancer"}, "either without="),
        ({"only": "cancer", "share": 0.5}, "Leave it out"),
        ({"without": "heart", "share": 2}, "number from 0 to 1"),
        ({"without": "flu"}, "'flu' is not known"),
        ({"without": "50pct_heart"}, "Name the causes and share="),
        ({"without": {"a": "heart", "b": "cancer"}}, "once for each label"),
    ],
)
def test_bad_arguments(us, arguments, message):
    with pytest.raises(LifeTableError, match=message):
        us.lt.table().lt.eliminate("heart", share=0.5).lt.cause_table(**arguments)
