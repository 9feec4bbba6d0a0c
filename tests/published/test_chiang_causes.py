"""Chiang (1978), chapters 7 and 8."""

import pandas as pd
import pytest

from lifetab import LifeTableWarning
from tests.helpers import near, near_printed, printed

SCALARS = printed("chiang-causes/scalars", index_col="name")["value"]


def book(name):
    return printed(f"chiang-causes/{name}", index_col="age")


def decrements(country):
    return book(f"{country}-1967").lt.table().lt.competing_risks().lt.standard_errors(variance="chiang")


@pytest.mark.parametrize("country", ["sweden", "australia"])
def test_multiple_decrement_tables(country):
    expected = book(f"{country}-1967.expected")
    tolerances = {name: 5e-7 if name.endswith("_se") else 5e-6 if name == "qx" else 5e-5 for name in expected}
    near_printed(decrements(country), expected, **tolerances)


def test_sweden_at_age_one_in_more_digits():
    expected = book("sweden-1967-age-1.expected")
    tolerances = {name: 1e-7 if name.endswith("_se") else 1e-6 if name == "qx" else 5e-7 for name in expected}
    near_printed(decrements("sweden"), expected, **tolerances)


def test_a_cause_between_countries():
    both = pd.concat({country: decrements(country) for country in ("sweden", "australia")}, names=["country"])
    z = both.lt.compare("country", "sweden", "qx_cvd").loc[("australia", 45), "qx_cvd_z"]
    near(z, 19.49, atol=0.005)  # the book's 19.6 comes from its rounded entries


def test_two_causes_in_one_country():
    table = decrements("sweden")
    with pytest.warns(LifeTableWarning, match="causes overlap"):  # motor vehicles lie inside accidents
        matrix = table.lt.covariances(["cvd", "cancer"], variance="chiang").loc[55]
    gap, se = (
        table.loc[55, "qx_cvd"] - table.loc[55, "qx_cancer"],
        ([1, -1] @ matrix.to_numpy() @ [1, -1]) ** 0.5,
    )
    near(matrix.loc["cvd", "cancer"], SCALARS["sweden_cvd_cancer_age_55_covariance"], atol=5e-12)
    near(gap, SCALARS["sweden_cvd_minus_cancer_age_55"], atol=5e-5)
    near(se, SCALARS["sweden_cvd_minus_cancer_age_55_se"], atol=5e-6)
    near(gap / se, SCALARS["sweden_cvd_minus_cancer_age_55_z"], atol=0.05)


def test_us_white_males_without_cardiovascular_renal_disease():
    table = book("us-1960-white-males").lt.table().lt.competing_risks().lt.eliminate("cvr")
    table["dx_without_cvr"] = table["lx_without_cvr"] * table["qx_without_cvr"]
    table["Tx_without_cvr"] = table["lx_without_cvr"] * table["ex_without_cvr"]
    table["Lx_without_cvr"] = table["Tx_without_cvr"] - table["Tx_without_cvr"].shift(-1, fill_value=0)
    expected = (
        book("us-1960-white-males.expected")
        .drop(columns="sex")
        .rename(columns={"ex_gain_without_cvr": "gain_cvr"})
    )
    expected = expected.astype(float)
    expected.loc[5, "mx_cvr"] = expected.loc[1, "qx_cvr"] = expected.loc[45, "dx_without_cvr"] = (
        None  # misprints
    )
    near_printed(
        table,
        expected,
        mx=5e-7,
        mx_cvr=5e-7,
        qx=5e-6,
        qx_cvr=5e-7,
        lx=2,
        ex=0.005,
        gain_cvr=0.01,
        qx_without_cvr=5e-6,
        lx_without_cvr=3,
        dx_without_cvr=1,
        Lx_without_cvr=12,
        Tx_without_cvr=92,
        ex_without_cvr=0.005,
    )
    near(table.loc[[0, 95], "ex_without_cvr"], [78.9464, SCALARS["us_e95_without_cvr"]], atol=5e-5)


def test_the_whole_table_without_cardiovascular_renal_disease():
    table = book("us-1960-white-males").lt.table().lt.cause_table(without="cvr")
    expected = book("us-1960-white-males.expected").filter(regex="^.x_without_cvr").astype(float)
    expected.columns = expected.columns.str.removesuffix("_without_cvr")
    expected.loc[45, "dx"] = None  # a misprint
    near_printed(table, expected, qx=5e-6, lx=3, dx=1, Lx=12, Tx=92, ex=0.005)


def test_what_is_left_of_his_deaths_acting_alone_gives_the_same_table():
    """Section 8.5 prints no table, but all other causes acting alone are that of section 8.3."""
    counts = book("us-1960-white-males")
    table = counts.assign(deaths_rest=counts["deaths"] - counts["deaths_cvr"]).lt.table().lt.competing_risks()
    expected = book("us-1960-white-males.expected")["ex_without_cvr"].dropna()
    near(table.loc[expected.index, "ex_only_rest"], expected, atol=0.005)
    near(table.lt.cause_table(only="rest").loc[expected.index, "ex"], expected, atol=0.005)
