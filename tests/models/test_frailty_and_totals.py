"""Martinelle's frailty and partial chi-squares, and Hannerz's odds ratio from total deaths."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from lifetab import LifeTableError, LifeTableWarning
from tests.helpers import areas, by_age, near, scaled, simulate

MEAN, FLOOR, ALPHA, K, START = 6e-6, 1.5e-6, 0.5, 0.12, 85.5
AGES = np.arange(85, 105)


def individuals(age):
    """Frailties at evenly spaced quantiles of their distribution at `START`, and each one's survival."""
    quantiles = (np.arange(200_000) + 0.5) / 200_000
    frailty = FLOOR + stats.gamma(1 / ALPHA**2, scale=(MEAN - FLOOR) * ALPHA**2).ppf(quantiles)
    return frailty, np.exp(-frailty * (np.exp(K * np.asarray(age)[:, None]) - np.exp(K * START)) / K)


def slow_frailty(age):
    frailty, alive = individuals(age)
    mean = alive @ frailty / alive.sum(axis=1)
    return {
        "frailty_mean": mean,
        "frailty_floor": FLOOR + 0 * mean,
        "frailty_sd": np.sqrt(alive @ frailty**2 / alive.sum(axis=1) - mean**2),
    }


@pytest.fixture(scope="module")
def cohort():
    alive = 100_000 * individuals(np.append(AGES, 105))[1].mean(axis=1)
    return by_age(AGES, n=1, at_risk=alive[:-1], deaths=-np.diff(alive))


def drawn(cohort, runs):
    at_risk = cohort["at_risk"].round().astype(int)
    deaths = np.random.default_rng(1).binomial(
        at_risk, cohort["deaths"] / cohort["at_risk"], (runs, len(cohort))
    )
    index = pd.MultiIndex.from_product([range(runs), cohort.index], names=["run", "age"])
    return pd.DataFrame({"n": 1, "at_risk": np.tile(at_risk, runs), "deaths": deaths.ravel()}, index=index)


def test_frailty_is_that_of_the_surviving_individuals(cohort):
    ages = [85.5, 90, 100]
    found = cohort.lt.fit("martinelle").frailty(ages)
    assert found.index.tolist() == ages
    for name, expected in slow_frailty(ages).items():
        near(found[name], expected, rtol=1e-3)


@pytest.mark.parametrize("method", ["likelihood", "martinelle"])
def test_the_limits_of_frailty_hold(cohort, method):
    runs = drawn(cohort, 1500).lt.fit("martinelle", method=method).frailty([85.5, 100])
    for name, truths in slow_frailty([85.5, 100]).items():
        for age, truth in zip([85.5, 100], truths, strict=True):
            own = runs.xs(age, level="age")
            near(((own[f"{name}_lower"] < truth) & (truth < own[f"{name}_upper"])).mean(), 0.95, atol=0.025)


def test_frailty_where_there_is_no_distribution(cohort):
    with pytest.raises(LifeTableError, match="needs Martinelle's law"):
        cohort.lt.fit("gompertz").frailty()
    falling = cohort.assign(deaths=cohort["at_risk"] * 0.2)
    with pytest.warns(LifeTableWarning, match=r"No distribution of frailty .* area='b' \(1 of 2"):
        found = areas(a=cohort, b=falling).lt.fit("martinelle").frailty()
    assert found.loc["b"].isna().all(axis=None)
    assert found.loc["a"].notna().all(axis=None)


def test_chi2_by_age_is_pearsons_over_each_range(cohort):
    counts = by_age([0, 1, 2, 3], n=1, deaths=[10, 30, 14, 26], population=100)  # 20 are expected in each
    fit = areas(a=counts).lt.fit("exponential")
    near(fit.chi2_by_age([0, 1, 3])[["chi2", "cells"]], [[5, 1], [6.8, 2], [1.8, 1]], rtol=1e-5)
    near(fit.chi2_by_age(["1-2", "3+"])["chi2"], [6.8, 1.8], rtol=1e-5)
    with pytest.raises(LifeTableError, match="No fitted interval"):
        fit.chi2_by_age([85, 95])


@pytest.mark.parametrize("exposure", ["population", "at_risk"])
def test_the_odds_ratio_from_total_deaths_has_an_honest_error(us, exposure):
    standard = us.loc["male"].lt.table()
    dead = 1 - standard["lx"] / 1e5
    alive = 1 / (1 + 2 * dead / (1 - dead))  # twice the odds
    if exposure == "at_risk":
        expected = pd.DataFrame({"at_risk": 500, "deaths": 500 * (1 - alive.shift(-1) / alive)}).iloc[:-1]
        runs = drawn(expected, 2000).assign(n=np.tile(standard["n"].iloc[:-1], 2000))
    else:
        rates = us.loc["male"].lt.relate(standard, "odds", fixed={"odds_ratio": 2}).predict()["mx"]
        people = scaled(us.loc["male"], 20_000)["population"]
        runs = simulate(pd.DataFrame({"population": people, "deaths": people * rates}), 2000)
    found = runs.lt.relate(standard, "odds", method="total-deaths").params
    near(found["odds_ratio"].median(), 2, rtol=0.02)
    near(((found["odds_ratio"] - 2).abs() < 1.96 * found["odds_ratio_se"]).mean(), 0.95, atol=0.015)


def test_totals_that_no_odds_ratio_gives(us):
    men = us.loc["male", ["deaths", "population"]]
    frame = areas(same=men, many=men.assign(deaths=men["deaths"] * 5), none=men.assign(deaths=0))
    with pytest.warns(LifeTableWarning, match="no odds ratio gives.*'many'.*want of deaths.*'none'"):
        fit = frame.lt.relate(men, "odds", ages=(70, None), method="total-deaths")
    near(fit.params.loc[["same", "many", "none"], "odds_ratio"], [1, np.nan, np.nan], rtol=1e-9)
    assert fit.converged.to_dict() == {"same": True, "many": False, "none": False}
    for wrong in ({"model": "brass"}, {"model": "odds", "fixed": {"odds_ratio": 2}}):
        with pytest.raises(LifeTableError, match="one parameter of model='odds'"):
            men.lt.relate(men, method="total-deaths", **wrong)
    with pytest.raises(LifeTableError, match="'total-deaths' needs 'deaths'"):
        men.lt.table()[["mx"]].lt.relate(men, "odds", method="total-deaths")
