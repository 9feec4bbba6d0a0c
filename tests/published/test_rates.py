"""Chiang (1978), chapters 2, 3 and 5; Jensen (1977), chapter 4; and CDC WONDER's adjusted rates."""

import numpy as np
import pandas as pd
import pytest

from lifetab import infant_rates, prepare
from tests.helpers import near, printed

SCALARS = printed("chiang-tables/scalars", index_col="name")["value"]


def test_communities_a_and_b():
    frame = printed("chiang-tables/communities").assign(age=[0, 15, 65] * 2)
    standard = frame.groupby("age")["standard_population"].first()
    rates = frame.lt.standardize(standard, per=1000, measures=["cdr", "cmr"], by="community").lt.summary(
        by="community"
    )
    for column, name in {"asr": "direct", "cdr": "crude", "cmr": "comparative"}.items():
        near(
            rates[column],
            SCALARS[[f"community_{c}_{name}_rate_per_1000" for c in "ab"]],
            atol=0.005 * (column == "cmr") + 1e-12,
        )
    expected = printed("chiang-tables/communities.expected")["expected_deaths_in_standard"]
    near(frame["weight"] * frame["deaths"] / frame["population"] * standard.sum(), expected)


@pytest.mark.parametrize("finished", [False, True])
def test_california_1970(finished):
    frame = printed("chiang-tables/california-1970-adjusted-rate", index_col="age").iloc[::-1]
    standard = frame["standard_share_squared"] ** 0.5
    frame = frame.lt.table() if finished else frame
    rate = frame.lt.standardize(standard, per=1, interval="chiang").lt.summary().iloc[0]
    near(rate["asr"], SCALARS["california_1970_adjusted_rate"], atol=5e-8)
    near(rate["asr_se"], SCALARS["california_1970_adjusted_rate_se"], atol=5e-10)


def wonder(samples, name):
    rows = pd.read_csv(
        samples / "cdc_wonder" / f"{name}.txt", sep="\t", na_values=["Not Applicable", "Suppressed"]
    )
    rows = rows[rows["Notes"].isna() & rows["Population"].notna()]
    keys = [key for key in ("Race", "Gender", "Year Code") if key in rows]
    return rows.rename(
        columns={"Ten-Year Age Groups": "age", "Deaths": "deaths", "Population": "population"}
    ).set_index(keys)


@pytest.mark.parametrize(
    ("by_age", "adjusted", "ages", "groups", "tolerance"),
    [
        ("race_sex_age10_year_1999-2020", "race_sex_year_age_adjusted_1999-2020", None, 88, 0.07),
        (
            "pancreatic_cancer_age10_year_2018-2023",
            "pancreatic_cancer_year_age_adjusted_2018-2023",
            (25, None),
            6,
            0.02,
        ),
    ],
)
def test_cdc_wonder(samples, by_age, adjusted, ages, groups, tolerance):
    rates = wonder(samples, by_age).lt.standardize("us2000", ages=ages).lt.summary()
    official = wonder(samples, adjusted).loc[rates.index]
    assert len(rates) == groups
    near(rates["asr"], official["Age Adjusted Rate"], atol=tolerance)
    near(rates["asr_se"], official["Age Adjusted Rate Standard Error"], atol=tolerance)


def test_a0_from_infant_deaths():
    deaths = printed("chiang-tables/us-1970-infant-deaths").rename(columns={"mean_age_days": "days"})
    near(prepare.a0(deaths), SCALARS["us_1970_infant_days_lived"] / 365 / SCALARS["us_1970_infant_deaths"])


def test_separation_factors():
    deaths = printed("jensen/infant_deaths_1970").rename(columns={"age_at_death": "age"})
    deaths = deaths.fillna({"deaths": 132 / 6})  # six illegible cells, all born in 1969, whose sum is printed
    scalars = printed("jensen/scalars", index_col=["name", "sex"])["value"][
        "separation_factor_previous_year"
    ].sort_index()
    near(prepare.separation_factor(deaths, whole=True, by="sex"), scalars, atol=2e-8)
    near(prepare.separation_factor(deaths, by="sex"), scalars, atol=11 * 0.5 / 31_820)


@pytest.mark.parametrize("sex", ["male", "female"])
def test_july_population(sex):
    """The April counts are not printed: 1960's follow from two columns, and 1970's by undoing the ageing."""
    book = printed("jensen/july_population.expected", index_col=["sex", "age"]).loc[sex]
    cohorts = (book["july_1970"] - book["change_10y3m"]).loc[10:].to_numpy(float)
    age_75 = (book.loc[75, "aged_1960"] - 0.05 * cohorts[-2]) / 0.95
    age_80 = (book.loc[80, "aged_1960"] - 0.05 * age_75) / 0.95
    previous = [
        0.2 * cohorts[0],
        0.8 * cohorts[0],
        *cohorts[1:-1],
        age_75,
        age_80,
        cohorts[-1] - age_75 - age_80,
    ]
    moves, april = 0.25 / np.diff([*book.index, np.inf]), [1.7e6]
    for i in range(1, 19):
        april.append((book["aged_1970"].iloc[i] - moves[i - 1] * april[-1]) / (1 - moves[i]))
    census = pd.DataFrame({"population": april, "previous_population": previous}, index=book.index)
    births = {
        "births": book.loc[0, "aged_1970"] - 0.75 * 1.7e6,
        "previous_births": book.loc[1, "aged_1960"] - 0.95 * cohorts[0],
    }
    # Jensen's program works in single precision, which is good to a few people in ten million.
    near(prepare.midyear_population(census, **births), book["july_1970"], atol=7)
    near(
        prepare.midyear_population(census, **births, total=book["july_1970_scaled"].sum()),
        book["july_1970_scaled"],
        atol=14,
    )


def test_united_states_1970_infant_rates():
    """Chapter 2, table 4, from counts per 1,000 births that give three of its rates."""
    counts = pd.DataFrame(
        {"births": [1000], "fetal_deaths": 14.2, "neonatal_deaths": 15.1, "infant_deaths": 20.0}
    )
    near(infant_rates(counts).loc[0, ["fetal_rate", "fetal_ratio"]], [14.0, 14.2], atol=0.05)
