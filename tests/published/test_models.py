"""Martinelle (1987), Gabriel, and Hannerz (2001), as far as their papers print what is needed."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import brentq
from scipy.special import expit

from tests.helpers import near, printed
from tests.models.known_laws import LAWS

KEYS = ["population_name", "sex"]


def test_all_32_of_martinelles_fits():
    fit = (
        printed("martinelle/appendix_b", index_col=[*KEYS, "age"])
        .assign(n=1)
        .lt.fit("martinelle", (85, None), method="martinelle")
    )
    table1, table2 = (
        printed(f"martinelle/table{i}.expected", index_col=KEYS).loc[fit.params.index] for i in (1, 2)
    )
    assert fit.converged.sum() == 32
    near(fit.params["m"] * 1e6, table1["m_times_1e6"], atol=0.05)
    near(fit.params["c_share"] * 100, table1["c_over_m_percent"], atol=0.5)
    assert (2e6 * fit.params["m_se"] - table1["m_two_sd_times_1e6"]).abs().max() < 0.015
    near(fit.df, table2["df"])
    near(fit.chi2, table2["chi2"], atol=0.068)
    parts = fit.chi2_by_age([85, 95])
    split = table2[["chi2_85_94", "chi2_95_plus"]].dropna()
    assert len(split) == 7
    near(parts["chi2"].unstack("age").loc[split.index], split, atol=0.068)
    near(parts["cells"].groupby(KEYS).sum().loc[table2.index], table2["df"] + 2)
    frailty = fit.frailty().xs(85.5, level="age").loc[table1.index]
    near(frailty["frailty_mean"] * 1e6, table1["m_times_1e6"], atol=0.05)
    near(100 * frailty["frailty_floor"] / frailty["frailty_mean"], table1["c_over_m_percent"], atol=0.5)
    legible = table1["m_two_sd_times_1e6"].dropna()
    near(2e6 * frailty.loc[legible.index, "frailty_mean_se"], legible, atol=0.015)


@pytest.mark.parametrize(
    ("sex", "law", "column", "fixed", "tolerance"),
    [
        ("male", "martinelle", "perks", {"m": 5.43e-6, "c_share": 0.24}, 0.55),
        ("female", "martinelle", "perks", {"m": 4.155e-6, "c_share": 0.24}, 0.50),
        ("male", "wittstein", "wittstein", {"log_a": np.log(1.20667), "n": 0.77326, "M": 105}, 0.66),
        ("female", "wittstein", "wittstein", {"log_a": np.log(1.16404), "n": 0.87819, "M": 106}, 0.56),
    ],
)
def test_his_table_3_from_parameters_solved_back_from_it(sex, law, column, fixed, tolerance):
    expected = (
        printed("martinelle/table3.expected", index_col=["sex", "age"])
        .loc[sex, f"qx_{column}_per_1000"]
        .dropna()
    )
    cohort = pd.DataFrame({"n": 1, "at_risk": 1000, "deaths": expected.clip(upper=999)})
    fit = cohort.lt.fit(law, method="martinelle", fixed=fixed)
    near(-1000 * np.expm1(-fit.residuals["fitted"].fillna(np.inf)), expected, atol=tolerance)


def test_gabriels_life_tables_and_cubics():
    with pytest.warns(UserWarning, match="closed"):
        table = printed("gabriel/yugoslavia_1979", index_col=["sex", "age"]).lt.table(fraction=0.5, radix=1)
    expected = printed("gabriel/yugoslavia_1979.expected", index_col=["sex", "age"]).loc[table.index]
    near(table[["px", "lx"]], expected[["px", "lx"]], atol=5e-9)
    fit = table.lt.fit("gabriel", ages=(40, None))
    for row in printed("gabriel/cubic.expected", dtype=str).itertuples():
        for part, text in (("", row.estimate), ("_se", row.std_error)):
            assert f"{fit.params.loc[row.sex, f'b{row.power}{part}']:.{len(text.partition('.')[2])}f}" == text
    residuals = fit.residuals
    near(expit(residuals["fitted"]), expected.loc[residuals.index, "lx_fit"], atol=2e-4)
    r_squared = 1 - fit.deviance / (residuals["observed"].groupby("sex").var() * 10)
    near(r_squared, [0.99884, 0.998762], atol=5e-6)


@pytest.mark.parametrize("sex", ["female", "male"])
def test_hannerz_on_his_insured_cohorts(sex):
    """He prints no standard. W1 to W3 need only its a1 and c, for which 0 and 0.1 are guesses."""
    insured = printed("hannerz/insured_1982", index_col=["sex", "population_name", "age"]).loc[sex]
    standard = LAWS[f"hannerz-{sex}"][1] | ({"a1": 0, "c": 0.1, "a3": 1.5e-5} if sex == "female" else {})
    models = (
        insured.rename(columns={"person_years": "population"})
        .lt.relate(standard, sex[0].upper().replace("F", "W"))
        .selection
    )
    book = printed("hannerz/models.expected", index_col="model").loc[models.index]
    assert models["parameters"].tolist() == book["n_parameters"].tolist()
    near(
        models["p"].iloc[1:],
        stats.chi2.sf(
            models["minus_2_loglik"] - models["minus_2_loglik"].iloc[0],
            models["parameters"].iloc[0] - models["parameters"],
        )[1:],
        rtol=1e-6,
    )
    assert (
        models["minus_2_loglik"] > {"female": 9283.141, "male": 33501.765}[sex]
    ).all()  # the saturated models
    if sex == "female":
        near(
            models["minus_2_loglik"].iloc[:3], [9342.4, 9348.5, 9380.0], atol=0.05
        )  # recomputed independently
        near(models["minus_2_loglik"].iloc[:3], book["minus_2_log_l"].iloc[:3], atol=3)


def test_hannerz_section_2():
    men = printed("hannerz/sweden_1983_men", index_col=["population_name", "age"]).rename(
        columns={"person_years": "population"}
    )
    standard = men.loc["all_men"]
    rate = standard["deaths"] / standard["population"]
    dead = 1 - np.exp(-(5 * rate.cumsum() - 2.5 * rate))
    hazards, odds = (men.lt.relate(standard, model).params for model in ("hazards", "odds"))
    matched = men.lt.relate(standard, "odds", method="total-deaths")
    totals = printed("hannerz/sweden_1983_men.expected", index_col="population_name")["total_deaths"]
    expected_deaths = (matched.residuals["fitted"] * men["population"]).groupby("population_name").sum()
    near(expected_deaths[totals.index], totals, rtol=1e-9)
    for name, group in men.groupby("population_name"):
        deaths, years = group["deaths"].sum(), group["population"].to_numpy()
        near(hazards.loc[name, "hazard_ratio"], deaths / (rate @ years), rtol=1e-5)
        his = brentq(lambda b, d=deaths, y=years: (b * rate * y / (1 - (1 - b) * dead)).sum() - d, 0.1, 50)
        near(matched.params.loc[name, "odds_ratio"], his, rtol=1e-9)
        # The likelihood agrees with his equation where the model holds.
        if name in ("all_men", "married", "life_insured"):
            near(odds.loc[name, "odds_ratio"], his, rtol=0.05)
