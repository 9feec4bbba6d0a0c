import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

from lifetab import LifeTableError, LifeTableWarning
from tests.helpers import areas, counts, near, scaled, simulate


def test_each_population_meets_the_reference_with_its_other_keys(us):
    table = pd.concat({1970: us, 1980: us.assign(deaths=us["deaths"] * 1.1)}, names=["year"]).lt.table()
    before = table.copy()
    result = table.sample(frac=1, random_state=0).lt.compare("sex", "male")
    assert_frame_equal(table, before)
    female, male = (table.lt.standard_errors().xs(sex, level="sex") for sex in ("female", "male"))
    assert result.index.unique("sex").tolist() == ["female"]
    near(result["ex_diff"], female["ex"] - male["ex"])
    near(
        result["ex_diff_upper"] - result["ex_diff"],
        1.959964 * np.hypot(female["ex_se"], male["ex_se"]),
        rtol=1e-6,
    )
    assert_frame_equal(table.reset_index().lt.compare("sex", "male", by="year"), result)


@pytest.mark.parametrize(("own", "other"), [(12, 5), (0, 5), (5, 0), (0, 0)])
def test_a_ratio_of_rates_has_the_exact_conditional_limits(own, other):
    frames = {"a": counts([60, 70], [own, 9], [200, 50]), "b": counts([60, 70], [other, 9], [100, 50])}
    row = areas(**frames).lt.table().lt.compare("area", "b", "mx", level=0.9).iloc[0]
    share = np.array(stats.binomtest(own, own + other).proportion_ci(0.9) if own + other else (0.0, 1.0))
    with np.errstate(divide="ignore"):
        near(row[["mx_ratio_lower", "mx_ratio_upper"]], share / (1 - share) / 2, rtol=1e-8)
    tails = stats.binom.cdf(own, own + other, 2 / 3), stats.binom.sf(own - 1, own + other, 2 / 3)
    near(row["mx_p"], min(1, 2 * min(tails)), rtol=1e-8)
    assert row["mx_diff_lower"] < row["mx_diff"] < row["mx_diff_upper"]


def test_equal_populations_differ_one_time_in_twenty(california):
    expected = scaled(california, 200_000)
    table = areas(a=simulate(expected, 4000, seed=1), b=simulate(expected, 4000, seed=2)).lt.table()
    result = table.lt.compare("area", "b", ["ex", "lx", "qx"]).xs(65, level="age")
    near((result[["ex_p", "lx_p", "qx_p"]] < 0.05).mean(), 0.05, atol=0.01)
    near(((result["qx_ratio_lower"] < 1) & (result["qx_ratio_upper"] > 1)).mean(), 0.955, atol=0.012)
    near(((result["qx_diff_lower"] < 0) & (result["qx_diff_upper"] > 0)).mean(), 0.955, atol=0.012)


def test_ages_are_matched_by_value(california):
    table = areas(a=california, b=california.lt.regroup([0, 1, 5, 65])).lt.table()
    with pytest.warns(LifeTableWarning, match="no such age interval"):
        result = table.lt.compare("area", "b", ["ex", "qx"]).loc["a"]
    assert result["ex_diff"].dropna().index.tolist() == [0, 1, 5, 65]
    assert result["qx_diff"].dropna().index.tolist() == [0, 1]


def test_survivors_from_different_starts_are_refused(california):
    for other in (california.lt.table(radix=1), california.loc[65:].lt.table()):
        with pytest.raises(LifeTableError, match="another age or radix"):
            areas(a=california.lt.table(), b=other).lt.compare("area", "b", "lx")


def test_bad_requests(us):
    table = us.lt.table()
    with pytest.raises(LifeTableError, match=r"No population has sex='men'.*'female', 'male'"):
        table.lt.compare("sex", "men")
    with pytest.raises(LifeTableError, match="key= names 'year'"):
        table.lt.compare("year", 1970)
    with pytest.raises(LifeTableError, match="needs counts"):
        table[["mx"]].lt.table().lt.compare("sex", "male")
    with pytest.raises(LifeTableError, match="year=1980, sex='female' has no partner"):
        pd.concat({1970: table, 1980: table.loc[["female"]]}, names=["year"]).lt.compare("sex", "male")


def test_counts_whose_ages_are_an_unnamed_index(us):
    flat = us.reset_index("sex").rename_axis(None).lt.standardize("who", by="sex")
    expected = us.lt.standardize("who").lt.compare("sex", "male", "asr")
    near(flat.lt.compare("sex", "male", "asr")["asr_ratio"], expected["asr_ratio"])
