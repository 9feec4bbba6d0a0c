import numpy as np
import pandas as pd
import pytest

from lifetab import LifeTableError, LifeTableWarning, follow_up
from tests.helpers import by_age, near

HAZARD = 0.2


def patients(runs, size, losing=0.0):
    """People who enter evenly over six years, with constant risks of two causes and of being lost."""
    rng = np.random.default_rng(1)
    planned, death = rng.uniform(0, 6, runs * size), rng.exponential(1 / HAZARD, runs * size)
    loss = rng.exponential(1 / losing, runs * size) if losing else np.inf
    time = np.minimum(np.minimum(planned, death), loss)
    cause = np.where(rng.random(runs * size) < 0.25, "a", "b")
    return pd.DataFrame(
        {
            "run": np.repeat(np.arange(runs), size),
            "time": time,
            "planned": planned,
            "died": time == death,
            "lost": time == loss,
            "cause": cause,
        }
    )


@pytest.mark.slow
@pytest.mark.parametrize("losing", [0, 0.1])
def test_a_simulated_study_is_unbiased_and_its_errors_match_the_spread(losing):
    table = follow_up(patients(1500, 800, losing), by="run", tail=[1, 2, 3])
    with pytest.warns(LifeTableWarning, match="no deaths to share out"):  # beyond the study
        table.lt.competing_risks("a")
    with pytest.warns(LifeTableWarning, match="modelled"):
        table.lt.standard_errors()
    q = -np.expm1(-HAZARD)
    for age, name, truth in [
        (2, "qx", q),
        (3, "lx", 1e5 * (1 - q) ** 3),
        (0, "ex", 1 / q - 0.5),
        (1, "qx_only_a", -np.expm1(-HAZARD / 4)),
    ]:
        runs = table.xs(age, level="age")
        near(runs[name].mean(), truth, rtol=0.012)
        near(runs[f"{name}_se"].mean(), runs[name].std(), rtol=0.06)


def test_people_are_counted_into_intervals():
    people = pd.DataFrame(
        {
            "time": [0.5, 1.0, 1.0, 1.5, 1.7, 2.0],
            "died": [1, 1, 0, 0, 0, 0],
            "lost": [0, 0, 0, 1, 0, 0],
            "planned": [0.8, 3, 1, 3, 1.7, 2],
        },
        index=pd.Index(list("abcdef"), name="id"),
    )
    table = follow_up(people)
    assert table[["entered", "deaths", "due_deaths", "withdrawn", "lost"]].to_numpy().tolist() == [
        [6, 2, 1, 0, 0],
        [3, 0, 0, 1, 1],
    ]
    near(follow_up(people, method="actuarial", width=2)["qx"], 2 / (6 - 3 / 2))


def test_without_withdrawals_it_is_the_cohort_table():
    cohort = by_age([0, 5, 10], at_risk=[100, 60, 15], deaths=[40, 45, 15])
    expected = cohort.assign(n=5).lt.table(fraction=0.5).lt.standard_errors()
    near(
        follow_up(cohort)[["qx", "ex", "ex_se", "lx_lower"]],
        expected[["qx", "ex", "ex_se", "lx_lower"]],
        rtol=1e-9,
    )


STUDY = by_age([0, 1], at_risk=[100, 70], deaths=[20, 0], withdrawn=[10, 70], due_deaths=[2, 0])


@pytest.mark.parametrize(
    ("study", "options", "message"),
    [
        (STUDY.drop(columns="due_deaths"), {}, "method='actuarial'"),
        (STUDY.assign(withdrawn=[10, 71]), {}, "than are at risk at age 1"),
        (STUDY.assign(due_deaths=[21, 0]), {}, "exceeds the count"),
        (STUDY, {"tail": 5}, "must name intervals"),
        (pd.DataFrame({"time": [1.0], "died": ["yes"]}), {}, "'died' is 'yes' for the person 0"),
        (pd.DataFrame({"time": [2.0], "died": [1], "planned": [1]}), {}, "beyond 'planned'"),
    ],
)
def test_refusals(study, options, message):
    with pytest.raises(LifeTableError, match=message):
        follow_up(study, **options)


def test_the_table_is_not_built_again_from_its_effective_counts():
    with pytest.raises(LifeTableError, match="from follow_up"):
        follow_up(STUDY).lt.table()


def test_what_does_not_add_up_warns():
    with pytest.warns(LifeTableWarning, match="next 'at_risk'"):
        follow_up(STUDY.assign(withdrawn=[0, 70]))
    with pytest.warns(LifeTableWarning, match="nobody died in the intervals of tail="):
        assert follow_up(STUDY, tail=1)["ex"].isna().all()


def test_a_tail_in_tenths_of_a_year():
    people = pd.DataFrame({"time": [0.05, 0.15, 0.25, 0.35] + [0.4] * 49, "died": [True] * 4 + [False] * 49})
    table = follow_up(people, width=0.1, tail=[0.3])
    assert table.index.tolist() == [0, 0.1, 0.2, 0.3, 0.4]
    near(table.loc[0.4, "ex"], 0.1 * (50 - 0.5))  # one in fifty dies in each interval, at its middle


@pytest.mark.parametrize(("width", "last"), [(None, 2), (1, 1), (4, 4)])
def test_the_width_of_the_last_interval(width, last):
    study = by_age([0, 1, 3], at_risk=[100, 60, 30], deaths=[40, 30, 30])
    table = follow_up(study, width=width)
    assert table["n"].tolist() == [1, 2, last]
    near(table.loc[3, "ex"], last / 2)


@pytest.mark.parametrize("width", [1, 2, 10])
def test_the_unit_of_time_changes_nothing(width):
    def table(width):
        counts = {"at_risk": [1000, 600, 320], "deaths": [300, 180, 70], "withdrawn": [100, 100, 250]}
        study = pd.DataFrame({"age": [0, width, 2 * width], "due_deaths": [20, 20, 70], **counts})
        return follow_up(study, tail=width)

    near(table(width)["ax"].iloc[:3], [width / 2] * 3)
    near(table(width)["ex"] / width, table(7)["ex"] / 7)


def test_the_limits_are_centred_on_the_estimate_when_people_are_lost():
    counts = {"at_risk": 100_000, "deaths": 26_000, "due_deaths": 0, "withdrawn": 0, "lost": 40_000}
    row = follow_up(pd.DataFrame(counts, index=pd.Index([0], name="age"))).iloc[0]
    near([row["qx"] - row["qx_lower"], row["qx_upper"] - row["qx"]], [1.96 * row["qx_se"]] * 2, rtol=0.01)
