import numpy as np
import pandas as pd
import pytest
from scipy import stats

from lifetab import LifeTableError, LifeTableWarning, expected_survival, observed_expected
from tests.helpers import areas, by_age, counts, near

with pytest.warns(LifeTableWarning, match="longer than in any human"):
    TABLE = pd.concat(
        {"female": by_age([20, 50], mx=0.01), "male": by_age([20, 70], mx=0.03)}, names=["sex"]
    ).lt.table(ax="constant")


def people(size, excess=1.0):
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(
        {
            "sex": rng.choice(["female", "male"], size),
            "age": rng.uniform(20, 90, size),
            "planned": rng.uniform(0, 30, size),
        }
    )
    death = rng.exponential(1 / (excess * frame["sex"].map({"female": 0.01, "male": 0.03})))
    return frame.assign(
        died=death < frame["planned"], time=np.minimum(death, frame["planned"]), study=np.arange(size) % 2000
    )


@pytest.mark.slow
def test_constant_hazards_for_a_million_people():
    frame = people(1_000_000)
    expected = np.exp(-frame["planned"] * frame["sex"].map({"female": 0.01, "male": 0.03}))
    near(expected_survival(frame, TABLE, "planned")["survival"], expected)


@pytest.mark.filterwarnings("ignore:The top ages")
@pytest.mark.parametrize(("start", "end"), [(62, 64), (62.5, 77), (60, 70), (72, 83), (78, 95), (82, 93)])
def test_one_person_equals_a_question_to_the_table(start, end):
    table = counts([60, 65, 70, 75, 80, 85], [20, 30, 0, 50, 40, 0], [1000, 900, 800, 700, 300, 5]).lt.table(
        ax="constant"
    )
    found = expected_survival(pd.DataFrame({"age": [start]}), table, end - start)
    asked = table.lt.survival(start, end)
    # Only the question's limits allow for deaths that might have been at 70-74.
    compared = found.columns[:2] if start < 75 and end > 70 else found.columns
    near(found[compared], asked[compared], rtol=1e-5)


def test_gabriels_follow_up_without_a_cause(us):
    table = us.lt.table()
    frame = pd.DataFrame({"sex": ["male", "female"], "entry": 60})
    found = expected_survival(frame, table, 9.125, age="entry", without="heart")
    near(found["survival"][::-1], table.lt.survival(60, 69.125, without="heart")["survival"])


@pytest.mark.slow
@pytest.mark.parametrize("design", [{"planned": "planned"}, {"time": "time"}])
@pytest.mark.parametrize("size", [30, 300])
def test_the_test_holds_its_level_and_the_limits_cover(design, size):
    result = observed_expected(people(2000 * size), TABLE, by="study", **design)
    assert 0.015 < (result["p"] < 0.05).mean() < 0.055
    assert ((result["smr_lower"] <= 1) & (result["smr_upper"] >= 1)).mean() > 0.945
    near(result["z"].std(), 1, atol=0.05)


def test_an_excess_is_found():
    row = observed_expected(people(20_000, excess=1.5), TABLE, time="time").iloc[0]
    assert row["smr_lower"] < 1.5 < row["smr_upper"]
    assert row["p"] < 1e-9


def test_equal_chances_give_the_binomial_test():
    frame = pd.DataFrame({"sex": "male", "age": 60, "died": np.arange(20) < 10})
    row, q = observed_expected(frame, TABLE, planned=10).iloc[0], -np.expm1(-0.3)
    near(
        row[["expected_deaths", "p", "expected_survival"]],
        [20 * q, 2 * stats.binom.sf(9, 20, q), 1 - q],
        rtol=1e-9,
    )
    near(row[["survival_lower", "survival_upper"]], stats.binomtest(10, 20).proportion_ci(), rtol=1e-9)


@pytest.mark.parametrize(
    ("changes", "table", "message"),
    [
        ({"sex": ["male", "other"]}, TABLE, "person 'bo' has sex='other', which the table lacks"),
        ({"age": [30, 12]}, TABLE, "person 'bo' is followed from age 12 to 17, and the table covers 20"),
        ({"age": [30, None]}, TABLE, "in the row 'bo'"),
        ({}, areas(a=TABLE, b=TABLE), "varies by 'area'"),
    ],
)
def test_a_person_whom_the_table_lacks_is_named(changes, table, message):
    frame = pd.DataFrame({"sex": "male", "age": 30}, index=["al", "bo"]).assign(**changes)
    with pytest.raises(LifeTableError, match=message):
        expected_survival(frame, table, 5)


def test_the_design_must_be_stated():
    with pytest.raises(LifeTableError, match="either planned="):
        observed_expected(people(5), TABLE)


@pytest.mark.parametrize("form", [lambda s: s, lambda s: s[::-1], np.asarray, list])
def test_figures_may_be_series_or_arrays(form):
    frame = people(50).set_axis(range(100, 150))
    rate = frame["sex"].map({"female": 0.01, "male": 0.03})
    found = expected_survival(frame, TABLE, form(frame["planned"]), age=form(frame["age"]))
    near(found["survival"], np.exp(-rate * frame["planned"]))
    total = observed_expected(frame, TABLE, time=form(frame["time"]), died=form(frame["died"]))
    near(total[["deaths", "expected_deaths"]], [[frame["died"].sum(), (rate * frame["time"]).sum()]])
    with pytest.raises(LifeTableError, match=r"years=.*one value for each"):
        expected_survival(frame, TABLE, form(frame["planned"].iloc[1:]))


def test_a_flat_table_of_several_populations():
    frame, flat = people(50), TABLE.reset_index()
    hazard = frame["sex"].map({"female": 0.01, "male": 0.03}) * frame["time"]
    near(expected_survival(frame, flat, "time")["survival"], np.exp(-hazard))
    found = observed_expected(frame, flat, time="time", by="sex")
    near(found["expected_deaths"], hazard.groupby(frame["sex"]).sum())
    with pytest.raises(LifeTableError, match=r"people lack a column.*'sex'"):
        expected_survival(frame.drop(columns="sex"), flat, 1)
