"""A column of the user's is never lost, and none of lifetab's is taken for theirs."""

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from lifetab import LifeTableError, LifeTableWarning
from tests.helpers import near

APPENDING = {
    **dict.fromkeys(["gini", "sd", "entropy", "e_dagger"], lambda table: table.lt.inequality()),
    **dict.fromkeys(["risk_cancer", "mx_cancer"], lambda table: table.lt.competing_risks()),
    **dict.fromkeys(["gain_cancer", "removed_cancer"], lambda table: table.lt.eliminate()),
    **dict.fromkeys(["asr", "weight", "asr_lower"], lambda table: table.lt.standardize("who")),
    **dict.fromkeys(
        ["smr", "expected_deaths", "observed_deaths"], lambda table: table.lt.standardize(reference="pooled")
    ),
    "hex": lambda table: table.lt.healthy_life(0.1),
    "yll": lambda table: table.lt.years_lost(),
    "ex_se": lambda table: table.lt.standard_errors(),
}
REBUILDING = {
    "table": lambda frame: frame.lt.table(),
    "close": lambda frame: frame.lt.close(),
    "smooth": lambda frame: frame.lt.smooth(),
}


@pytest.mark.parametrize("name", APPENDING)
def test_a_column_in_the_way_is_kept(us, name):
    table = us.lt.table().assign(**{name: 0.123456})
    with pytest.warns(LifeTableWarning, match=f"own '{name}', which is kept as '{name}_input'"):
        APPENDING[name](table)
    near(table[f"{name}_input"], 0.123456)
    near(table[name], APPENDING[name](us.lt.table())[name])
    assert_frame_equal(APPENDING[name](table.copy()), table)  # lifetab's own are replaced without a word


@pytest.mark.parametrize("method", REBUILDING)
@pytest.mark.parametrize("name", [name for name in APPENDING if name != "ex_se"])
def test_a_column_that_is_not_in_the_way_is_carried_along(us, method, name):
    near(REBUILDING[method](us.assign(**{name: 0.123456}))[name], 0.123456)


@pytest.mark.parametrize("method", REBUILDING)
@pytest.mark.parametrize(
    ("name", "value"), [("ex", 1.5), ("mx", 1.5), ("basis", "census"), ("ex_lower", 1.5)]
)
def test_a_new_table_sets_aside_a_column_that_has_one_of_its_names(us, method, name, value):
    with pytest.warns(LifeTableWarning, match=f"kept as '{name}_input'"):
        assert set(REBUILDING[method](us.assign(**{name: value}))[f"{name}_input"]) == {value}


@pytest.mark.parametrize("method", REBUILDING)
def test_a_column_that_says_the_same_is_not_kept_twice(us, method):
    assert "mx_input" not in REBUILDING[method](us.eval("mx = deaths / population").round({"mx": 5}))


def test_a_users_column_gets_no_error_of_ours(us):
    table = us.lt.table().assign(risk_cancer=0.5, gini=0.3).lt.standard_errors()
    assert not {"risk_cancer_se", "gini_se"} & set(table)


def test_a_name_that_is_taken_too_and_a_call_that_fails(us):
    table = us.lt.table().assign(gini=0.3, gini_input=0.4)
    before = table.copy()
    with pytest.raises(LifeTableError):
        table.query("age < 50").lt.inequality()
    with pytest.raises(LifeTableWarning):  # as when warnings are errors
        table.lt.inequality()
    assert_frame_equal(table, before)
    with pytest.warns(LifeTableWarning, match="gini_input_input"):
        near(table.lt.inequality()[["gini_input", "gini_input_input"]], np.tile([0.4, 0.3], (len(table), 1)))


def test_a_table_of_standardized_counts_keeps_the_rates_or_says_why_not(us):
    rates = us.copy().lt.standardize("who", reference="pooled")
    added = rates.columns.difference(us.columns)
    assert_frame_equal(rates.sample(frac=1, random_state=0).lt.table()[added], rates[added])
    for frame, options in ((rates, {"open_age": 80}), (rates.assign(deaths=2 * rates["deaths"]), {})):
        with pytest.warns(LifeTableWarning, match="standardized rates are left out"):
            assert "asr" not in frame.lt.table(**options)


def test_columns_that_only_look_like_lifetabs(us):
    near(us.assign(entered=2020).lt.table().lt.close()["entered"], 2020)
    near(us.assign(ex=70.5).lt.regroup([0, 15, 65])["ex"], 70.5)
    agencys = us.assign(asr=900.0, asr_se=1.0, asr_lower=898.0, asr_upper=902.0)
    with pytest.warns(LifeTableWarning, match="kept as 'asr_input'"):
        near(agencys.lt.standardize("who")["asr_upper_input"], 902)
