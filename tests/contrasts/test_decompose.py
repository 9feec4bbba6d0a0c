import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lifetab import LifeTableError
from tests.helpers import CAUSES, RULES, areas, counts, near, scaled, simulate


def test_arriagas_formula_as_textbooks_write_it(us):
    table = us.lt.table()
    one, two = table.loc["male"], table.loc["female"]
    direct = one["lx"] * (two["Lx"] / two["lx"] - one["Lx"] / one["lx"])
    indirect = two["Tx"].shift(-1) * (one["lx"] / two["lx"] - (one["lx"] / two["lx"]).shift(-1))
    expected = (direct + indirect.fillna(0)) / 1e5
    result = table.lt.decompose("sex", "male").loc["female"]
    near(result["contribution"], expected, rtol=1e-9)
    for cause in CAUSES:
        rates = two[f"deaths_{cause}"] / two["population"] - one[f"deaths_{cause}"] / one["population"]
        near(result[f"contribution_{cause}"], expected * rates / (two["mx"] - one["mx"]), rtol=1e-9)


@pytest.mark.filterwarnings("ignore::lifetab.LifeTableWarning")
@given(st.integers(0, 999), st.sampled_from([2e3, 1e6]), st.sampled_from(RULES), st.booleans())
def test_contributions_sum_to_the_gap(us, seed, people, rule, symmetric):
    table = simulate(scaled(us.loc["male"], people), 4, seed).lt.table(ax=rule)
    result = table.lt.decompose("run", 0, causes=["cancer", "heart"], symmetric=symmetric)
    e0 = table.xs(0, level="age")["ex"]
    near(result["contribution"].groupby("run").sum(), e0.loc[1:] - e0[0], atol=1e-10)
    near(result.iloc[:, 1:].sum(axis=1, skipna=False), result["contribution"], atol=1e-10)
    assert result.columns.tolist()[1:] == [
        "contribution_cancer",
        "contribution_heart",
        "contribution_remainder",
    ]


def test_symmetric_only_changes_sign(us):
    table = us.lt.table()
    near(
        table.lt.decompose("sex", "male", symmetric=True),
        -table.lt.decompose("sex", "female", symmetric=True),
    )


@pytest.mark.parametrize("age", [60, 80])
def test_the_same_rate_with_other_causes_is_the_limit_of_close_rates(age):
    one = counts([60, 70, 80], [300.0, 500, 400], [1e4, 1e4, 2e3], deaths_a=[50, 100, 100])

    def parts(nudge):
        other = one.assign(deaths_a=[150, 100, 300], deaths=one["deaths"] + nudge * (one.index == age))
        return areas(one=one, other=other).lt.table().lt.decompose("area", "one").loc["other", age]

    assert parts(0)["contribution_a"] < -0.5
    near(parts(0), parts(1e-3), atol=1e-4)


def test_the_same_rate_with_another_ax_stays_small():
    one = counts([0, 1], [50, 200], [1e3, 1e4], deaths_a=[10, 100])
    other = one.assign(deaths=[50.001, 200], deaths_a=[40, 100])
    table = areas(one=one.lt.table(a0=0.1), other=other.lt.table(a0=0.5))
    near(
        table.lt.decompose("area", "one").loc["other", 0]["contribution_a"], -0.03 * 50 / 1.035**2, rtol=0.03
    )


@pytest.mark.slow
@pytest.mark.parametrize("symmetric", [False, True])
def test_errors_match_the_spread(us, symmetric):
    frames = {
        sex: simulate(scaled(us.loc[sex], 2e6), 8000, seed) for seed, sex in enumerate(["female", "male"])
    }
    result = areas(**frames).lt.table().lt.decompose("area", "male", symmetric=symmetric, level=0.95)
    for name in ("contribution", "contribution_heart", "contribution_remainder"):
        ratio = np.sqrt((result[f"{name}_se"] ** 2).groupby("age").mean()) / result[name].groupby("age").std()
        near(ratio, 1, atol=0.03)


def test_rates_alone_split_by_age_and_ages_must_agree(us):
    assert us.lt.table()[["mx"]].lt.table().lt.decompose("sex", "male").columns.tolist() == ["contribution"]
    with pytest.raises(LifeTableError, match="ages differ from the reference's in sex='female'"):
        us.drop(("male", 85)).lt.table().lt.decompose("sex", "male")


def test_the_open_age_recorded_is_that_of_the_compared(sweden):
    men, women = sweden.query("sex == 'male'"), sweden.query("sex == 'female'")
    tables = pd.concat([men.loc[2018:].lt.table(open_age=85), women.loc[[2019]].lt.table()])
    assert tables.lt.decompose("year", 2019).columns.name == "against year=2019, to 85+"
