"""The cause columns' standard errors, against the spread of simulated tables."""

import numpy as np
import pandas as pd
import pytest

from tests.helpers import CAUSES, areas, counts, near, scaled, simulate

JOINT = {"both": ["cancer", "heart"]}


def analysed(frame):
    table = frame.assign(part=np.where(frame.index.get_level_values("age") < 75, 0.6, 0.1)).lt.table(a0=0.1)
    table.lt.competing_risks(without="heart").lt.competing_risks("motor_vehicle", without=JOINT)
    table.lt.eliminate().lt.eliminate(JOINT).lt.eliminate(JOINT, share=0.5).lt.eliminate(
        "heart", share="part"
    )
    return table.lt.eliminate("cancer", components=[45, 65])


def test_errors_equal_the_numerical_delta_method(us):
    frame = scaled(us.loc["male"], 500_000)
    table = analysed(frame).lt.standard_errors()
    names = [name.removesuffix("_se") for name in table.filter(regex="_se$")]
    parts = frame.filter(like="deaths_").assign(
        rest=frame["deaths"] - frame.filter(like="deaths_").sum(axis=1)
    )
    nudged = {}
    for (age, part), count in parts.stack().items():
        for sign in (1, -1):
            moved = nudged[f"{age} {part}", sign] = frame.copy()
            moved.loc[age, ["deaths", part][: 1 + (part != "rest")]] += sign * 1e-3 * count**0.5
    results = analysed(pd.concat(nudged, names=["cell", "sign"]))[names]
    effects = (results.xs(1, level="sign") - results.xs(-1, level="sign")) / 2e-3
    # The slope of ax is left out where it moves an error by less than 0.1%.
    near(
        table[[f"{name}_se" for name in names]],
        (effects**2).groupby("age").sum() ** 0.5,
        rtol=1e-3,
        atol=1e-9,
    )


@pytest.mark.slow
def test_each_error_is_within_three_percent_of_the_spread(us):
    expected = scaled(us.loc["male"], 500_000)
    table = analysed(simulate(expected, 20_000))
    names = [
        name
        for name in table.columns[table.columns.get_loc("part") + 1 :]
        if not name.startswith(("removed", "share", "crosson"))
    ]
    errors = table.lt.standard_errors(names)[[f"{name}_se" for name in names]].set_axis(names, axis=1)
    ratio = (errors**2).groupby("age").mean() ** 0.5 / table[names].groupby("age").std()
    checked = 0
    for name in names:
        cause = next(
            (c for c in CAUSES if c in name.partition("_without")[0]), "cancer" if "gain" in name else None
        )
        deaths = (
            expected[f"deaths_{cause}"]
            if cause
            else expected["deaths"] - expected[["deaths_cancer", "deaths_heart"]].sum(axis=1)
        )
        if name.startswith("lx"):
            deaths = deaths.cumsum().shift(fill_value=0)
        elif name.startswith("ex_only"):  # at every age it rests on the open interval
            deaths = pd.Series(deaths.iloc[-1], deaths.index)
        elif name.startswith(("ex", "gain", "risk")):
            deaths = deaths[::-1].cumsum()[::-1]
        enough = ratio.loc[(deaths >= 20) & (table[name].groupby("age").std() > 0), name]
        near(enough, 1, atol=0.03)
        checked += len(enough)
    assert checked > 700


def test_covariances_match_the_simulated_ones(us):
    expected = scaled(us.loc["male"], 500_000)
    table = expected.lt.table().lt.competing_risks().lt.standard_errors()
    runs = simulate(expected, 20_000).lt.table().lt.competing_risks()
    names = [f"qx_{cause}" for cause in CAUSES]
    for age in (80, 85):
        matrix = table.lt.covariances().loc[age]
        se = table.loc[age, [f"{name}_se" for name in names]].to_numpy(float)
        near(np.diag(matrix), se**2)
        near(matrix / np.outer(se, se), runs.xs(age, level="age")[names].corr(), atol=0.025)


@pytest.mark.parametrize("name", ["gain_cancer", "risk_heart", "qx_cancer_without_heart", "lx_only_heart"])
def test_compare_takes_any_cause_column(us, name):
    expected = scaled(us.loc["male"], 500_000)
    table = areas(a=simulate(expected, 3000, seed=1), b=simulate(expected, 3000, seed=2)).lt.table()
    table.lt.competing_risks(without="heart").lt.eliminate("cancer")
    near(
        (table.lt.compare("area", "b", name).xs(65, level="age")[f"{name}_p"] < 0.05).mean(), 0.05, atol=0.012
    )


@pytest.mark.filterwarnings("ignore:Without 'c'")
def test_pooled_ages_have_the_limits_of_the_deaths_that_are_left():
    frame = counts([60, 70, 80, 85], [20, 40, 30, 6], [1500, 900, 300, 30], deaths_c=[5, 10, 10, 6])
    table = frame.lt.table().lt.eliminate("c").lt.standard_errors()
    near(table.loc[85, "ex_without_c_lower"], 30 / -np.log(0.025))
