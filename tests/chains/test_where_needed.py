"""Methods take the ages, rules and weights that users bring."""

import numpy as np
import pandas as pd
import pytest

from lifetab import LifeTableError, LifeTableWarning
from tests.helpers import areas, by_age, counts, near

BOTH = pd.DataFrame(
    {
        "sex": ["female"] * 2 + ["male"] * 2,
        "age": [0, 65] * 2,
        "deaths": [8, 60, 18, 50],
        "population": [8000, 2000, 9000, 1000],
    }
)
WEIGHTS = BOTH[["sex", "age"]].assign(weight=[0.4, 0.1, 0.4, 0.1])


def test_years_lost_before_an_age_inside_an_interval():
    table = counts([0, 1, 60, 80], [2, 5, 20, 40], [1000, 50_000, 10_000, 400]).lt.table(
        ax="midpoint", a0=0.1
    )
    near(table.lt.years_lost(90).loc[[0, 80], "total_yll"], [1024.5, 147.2], atol=0.05)
    # Deaths spread evenly over 60-79: half come before 70, by five years on average.
    near(table.lt.years_lost(70)["yll"], [2 * 69.9, 5 * 39.5, 20 * 0.5 * 5, 0])


def test_a_constant_force_in_the_first_year_too():
    table = by_age(range(9), mx=0.5).lt.table(ax="constant", a0="constant").lt.inequality()
    near(table.loc[0, ["qx", "entropy", "ex"]], [-np.expm1(-0.5), 1, 2], rtol=1e-9)


@pytest.mark.parametrize("weights", [WEIGHTS, WEIGHTS.set_index(["sex", "age"])["weight"] * 1000])
@pytest.mark.parametrize("interval", ["gamma", "tiwari", "dobson"])
def test_one_rate_over_sex_and_age(weights, interval):
    result = BOTH.copy().lt.standardize(weights, interval=interval, measures="cdr")
    near(result[["asr", "cdr"]], [[920, 680]] * 4)
    as_ages = (
        BOTH.drop(columns="sex")
        .assign(age=range(4))
        .lt.standardize(dict(enumerate(WEIGHTS["weight"])), interval=interval)
    )
    names = ["weight", "asr_se", "asr_lower", "asr_upper"]
    near(result[names], as_ages[names])
    assert result.lt.summary()[["deaths", "population"]].to_numpy().tolist() == [[136, 20_000]]
    near(BOTH.copy().lt.standardize(weights, by="sex")["asr"], [680, 680, 1160, 1160])


def test_one_ratio_over_sex_and_age():
    reference = BOTH.set_index(["sex", "age"]) * [1, 2]
    frame = areas(a=BOTH.set_index("age"), b=BOTH.set_index("age").eval("deaths = 3 * deaths"))
    summary = frame.lt.standardize(WEIGHTS, reference=reference).lt.summary()
    near(summary[["expected_deaths", "smr", "isr", "asr"]], [[68, 2, 680, 920], [68, 6, 2040, 2760]])
    near(frame.drop(columns="deaths").lt.standardize(reference=reference, observed=34)["smr"], 0.5)


def test_strata_that_are_missing_or_overlap():
    with pytest.warns(LifeTableWarning, match="leave out some values of 'sex'.*area='b'"):
        areas(a=BOTH.set_index("age"), b=BOTH.set_index("age").iloc[:2]).lt.standardize(WEIGHTS)
    with pytest.raises(LifeTableError, match="total beside its parts"):
        BOTH.replace("male", "total").lt.standardize(WEIGHTS.replace("male", "total"))
    with pytest.raises(LifeTableError, match="'cmr' cannot be taken over 'sex'"):
        BOTH.copy().lt.standardize(WEIGHTS, measures="cmr")
