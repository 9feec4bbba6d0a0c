"""Chiang (1978), chapters 3 to 6. data/README.md explains the tolerances: the book rounds as it goes."""

import numpy as np
import pandas as pd
import pytest

import lifetab
from tests.helpers import ABRIDGED, by_age, near, near_printed, printed

BOOK = {"variance": "chiang", "open_interval": False}
SCALARS = printed("chiang-tables/scalars", index_col="name")["value"]


def book(name, index="age"):
    return printed(f"chiang-tables/{name}", index_col=index)


@pytest.fixture
def us_1960():
    rates = book("us-1960-abridged")
    rates.loc[95, "ex"] = 4592 / 1431  # the book prints no population; L95 / l95 ends the table
    return rates.lt.table().lt.standard_errors(**BOOK)


@pytest.fixture
def california_1970(california):
    return california.lt.table().lt.standard_errors(**BOOK)


def test_california_abridged(california_1970):
    expected = book("california-1970-abridged.expected")
    near_printed(california_1970, expected, mx=5e-7, qx=5e-6, lx=1.1, dx=0.8, Lx=4.4, Tx=10.4, ex=0.005)


def test_california_complete():
    table = lifetab.datasets.load("california_1970_complete").lt.table()
    expected = book("california-1970-complete.expected")
    near_printed(table, expected, mx=5.1e-7, qx=5.1e-6, lx=4.9, dx=0.95, Lx=5.1, Tx=183, ex=0.0067)
    assert round(table.loc[0, "ex"], 2) == 71.90


@pytest.mark.parametrize("name", ["california_1970", "california_1970_complete"])
@pytest.mark.parametrize("options", [{"ax": "chiang", "a0": 0.09}, {"fraction": "california_1970"}])
def test_chiangs_fractions_by_name_are_the_printed_ones(name, options):
    data = lifetab.datasets.load(name)
    near(data.drop(columns="fraction").lt.table(**options)["ex"], data.lt.table()["ex"])


def test_us_1960_from_probabilities(us_1960):
    expected = book("us-1960-abridged.expected")
    near_printed(us_1960, expected, qx=0, lx=1.5, dx=0.52, Lx=6.8, Tx=40, ex=0.0051)


def test_us_1960_errors(us_1960):
    expected = book("us-1960-abridged-se.expected")
    near(us_1960["qx_se"] ** 2, expected["qx_var"], rtol=1.4e-4)
    near(us_1960["lx"] / 1e5, expected["survival"], atol=1.5e-5)
    near((us_1960["lx_se"] / 1e5) ** 2, expected["survival_var"], rtol=1.3e-4)
    near(us_1960["lx_se"], expected["lx_se"], rtol=5.8e-5)
    near(us_1960["lx_se"] / 1e5, expected["survival_se"], rtol=5.8e-5)
    sums = (us_1960["ex_se"] * us_1960["lx"]) ** 2
    near(sums.iloc[:-1], expected["ex_var_sum"].dropna(), rtol=1.2e-3)
    near(-np.diff(sums), expected["ex_var_term"].dropna(), rtol=1.6e-3)
    near(us_1960["ex_se"].iloc[:-1] ** 2, expected["ex_var"].dropna(), rtol=1.2e-3)
    near(us_1960["ex_se"].iloc[:-1], expected["ex_se"].dropna(), atol=0.0005)


def test_california_errors(california_1970):
    table, expected = california_1970, book("california-1970-abridged-se.expected")
    near(table["qx_se"] ** 2, expected["qx_var"], rtol=2.9e-3)
    near(table["lx"] / 1e5, expected["survival"], atol=1.1e-5)
    near((table["lx_se"] / 1e5) ** 2, expected["survival_var"], rtol=4.6e-4)
    near(table["lx_se"], expected["lx_se"], rtol=2.3e-4)
    near(table.loc[:40, "ex_se"], expected.loc[:40, "ex_se"], atol=0.0005)
    # From age 45 the book's column has slipped down one row.
    near(table.loc[45:75, "ex_se"], expected.loc[50:80, "ex_se"], atol=0.0005)
    near(table["mx_se"] ** 2, book("california-1970-adjusted-rate.expected")["mx_var"], rtol=8.2e-4)
    limits = SCALARS[["california_1970_q0_lower_95", "california_1970_q0_upper_95"]]
    near(table.loc[0, ["qx_lower", "qx_upper"]], limits, atol=5e-6)
    near(table.loc[0, "qx_se"], SCALARS["california_1970_q0_se"], atol=5e-8)


def test_california_against_the_us(california_1970, us_1960):
    both = pd.concat({"california": california_1970, "us": us_1960}, names=["place"])
    tests = both.lt.compare("place", "us", ["ex", "lx"]).loc["california"]
    expected = book("california-1970-vs-us-1960.expected")
    sound = expected[expected["misprint"].isna()]
    # The book subtracts figures rounded to 0.01, and divides that by an error rounded to 0.001.
    near(tests.loc[sound.index, "ex_diff"], sound["ex_difference"], atol=0.01)
    near(tests.loc[expected.index, "ex_diff_se"], expected["ex_difference_se"], atol=0.00052)
    rounding = 0.01 / sound["ex_difference"] + 0.00052 / sound["ex_difference_se"]
    assert (abs(tests.loc[sound.index, "ex_z"] / sound["z"] - 1) < rounding).all()
    near(-tests.loc[20, "lx_diff"] / 1e5, SCALARS["us_minus_california_survival_0_to_20"], atol=1e-5)
    near(tests.loc[20, "lx_diff_se"] / 1e5, SCALARS["us_minus_california_survival_0_to_20_se"], rtol=2.3e-4)


def test_infant_mortality_1960_against_1970():
    years = {
        1960: by_age([0], n=[1], qx=[0.02378], deaths=[8663]),
        1970: by_age([0], n=[1], qx=[0.01801], deaths=[6234]),
    }
    with pytest.warns(lifetab.LifeTableWarning, match="closed"):
        table = pd.concat(years, names=["year"]).lt.table()
    test = table.lt.standard_errors("qx", **BOOK).lt.compare("year", 1970, "qx").iloc[0]
    near(test["qx_diff"], SCALARS["california_1960_minus_1970_q0"])
    near(test["qx_diff_se"], SCALARS["california_1960_minus_1970_q0_se"], atol=5e-8)
    near(test["qx_z"], SCALARS["california_1960_minus_1970_q0_z"], atol=0.005)


def test_abridging_gives_the_books_fractions(california):
    complete = lifetab.datasets.load("california_1970_complete")
    rates = book("california-1970-complete.expected")[["qx", "ex"]]  # the book works from rounded qx
    table = rates.assign(fraction=complete["fraction"]).lt.table()
    abridged = table.lt.regroup(ABRIDGED)
    near((abridged["ax"] / abridged["n"]).loc[:80], california["fraction"].loc[:80], atol=0.0051)
    near(abridged.loc[1, "qx"], SCALARS["california_1970_q_1_to_5_from_single_years"], atol=5e-7)
    near(abridged[["lx", "Tx", "ex"]], table.loc[ABRIDGED, ["lx", "Tx", "ex"]])
    near(complete.lt.regroup(ABRIDGED)[["deaths", "population"]], california[["deaths", "population"]])


@pytest.mark.parametrize(("sex", "flies"), [("male", 270), ("female", 275)])
def test_drosophila_from_numbers_at_risk(sex, flies):
    table = book("drosophila-cohort", ["sex", "age"]).loc[sex].assign(n=5).lt.table(radix=flies)
    expected = book("drosophila-cohort.expected", ["sex", "age"]).loc[sex]
    near_printed(table, expected, qx=5e-6, lx=1e-9, dx=1e-9, Lx=0.5 + 1e-9, Tx=1 + 1e-9, ex=0.039)
