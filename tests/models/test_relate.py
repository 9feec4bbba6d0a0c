import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit, logit

import lifetab
from lifetab import LifeTableError, LifeTableWarning
from tests.helpers import by_age, near
from tests.models.known_laws import LAWS, men
from tests.models.known_laws import logit as hannerz_logit


@pytest.mark.parametrize(
    ("model", "parameters", "relation"),
    [
        ("odds", {"odds_ratio": 1.7}, lambda y, x: y + np.log(1.7)),
        ("brass", {"alpha": -0.3, "beta": 1.2}, lambda y, x: 2 * (-0.3 + 1.2 * y / 2)),
        (
            "hannerz",
            {"theta0": 0.4, "theta1": -0.1, "theta2": -5e-5, "theta3": 4e-6},
            lambda y, x: y + 0.4 - 0.1 / x - 5e-5 * x**2 / 2 + 4e-6 * np.exp(0.1 * x) / 0.1,
        ),
    ],
)
def test_a_cohort_built_by_the_relation_gives_its_parameters(california, model, parameters, relation):
    standard = california.lt.table()
    alive = 1e6 * np.append(1, expit(-relation(logit(1 - standard["lx"].iloc[1:] / 1e5), standard.index[1:])))
    cohort = by_age(
        standard.index[:-1], n=standard["n"].iloc[:-1], at_risk=alive[:-1], deaths=-np.diff(alive)
    )
    near(cohort.lt.relate(standard, model).params[list(parameters)], [list(parameters.values())], rtol=1e-4)


def test_proportional_hazards_is_the_mortality_ratio_by_sex(us):
    frame = pd.concat({"a": us.assign(deaths=us["deaths"] + 500), "b": us}, names=["area"])
    fit, ratios = frame.lt.relate(us, "hazards"), frame.lt.standardize(reference=us).lt.summary()
    near(fit.params, ratios[["smr", "smr_se"]], rtol=1e-5)


def test_a_population_related_to_itself_predicts_its_table(california):
    table = california.lt.table()
    fit = california.lt.relate(table)
    near(fit.params[["alpha", "beta"]], [[0, 1]], atol=1e-3)
    near(fit.predict().lt.table()["ex"], table["ex"], atol=0.005)
    with pytest.raises(LifeTableError, match="covers the ages from 40"):
        california.lt.relate(california.loc[40:])


def cohorts(sex, offsets, seed):
    """Three insured cohorts, drawn as in section 3.2 of Hannerz (2001)."""
    rng, ages, frames = np.random.default_rng(seed), np.arange(15, 95, 5), {}
    survival = men if sex == "male" else lambda x, **p: expit(-hannerz_logit(x, **p))
    for name, changes in zip("abc", offsets, strict=True):
        p = {key: value + changes.get(key, 0) for key, value in LAWS[f"hannerz-{sex}"][1].items()}
        deaths = rng.binomial(20_000, 1 - survival(ages + 3.0, **p) / survival(ages + 2.0, **p))
        frames[name] = by_age(ages, n=5, deaths=deaths, population=20_000 - deaths / 2)
    return pd.concat(frames, names=["cohort"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sex", "offsets", "model"),
    [
        ("female", [{}] * 3, "W5"),
        ("female", [{"a0": -0.2}, {"a0": -0.6}, {"a0": -1.0}], "W4"),
        ("female", [{"a0": 0.5, "a2": -2e-4, "a3": 5e-7}] * 3, "W3"),
        ("male", [{"a0": -0.2, "a3": -5e-6}, {"a0": -0.6, "a3": -5e-6}, {"a0": -1.0, "a3": -5e-6}], "M6"),
    ],
)
def test_his_selection_finds_the_model_of_simulated_cohorts(sex, offsets, model):
    fits = [cohorts(sex, offsets, seed).lt.relate(LAWS[f"hannerz-{sex}"][1], model[0]) for seed in range(12)]
    right = [fit for fit in fits if fit.law == model]
    assert len(right) >= 10  # the true model is rejected one time in twenty
    if model != "W5":
        z = np.array(
            [(fit.params["theta0"] - [o["a0"] for o in offsets]) / fit.params["theta0_se"] for fit in right]
        )
        assert np.abs(z).max() < 3.5


def test_the_standard_may_be_data_or_a_fit():
    complete = lifetab.datasets.load("california_1970_complete")
    frame = cohorts("female", [{}] * 3, 0)
    near(
        frame.lt.relate(complete, "W4").params,
        frame.lt.relate(complete.lt.fit("hannerz-female"), "W4").params,
    )
    with pytest.raises(LifeTableError, match="fitted by the law 'hannerz-male'"):
        frame.lt.relate(complete.lt.fit("gompertz"), "M4")


def test_survival_regression_against_a_general_optimizer():
    from scipy.optimize import minimize

    rng = np.random.default_rng(0)
    people = pd.DataFrame({"age": rng.uniform(40, 90, 400), "sex": ["f", "m"] * 200})
    people["died"] = rng.random(400) > expit(9.243 - 0.1231 * people["age"])
    row, women = lifetab.survival_regression(people, by="sex").loc["f"], people[people["sex"] == "f"]
    design = np.column_stack([np.ones(200), women["age"]])
    best = minimize(
        lambda b: -stats.bernoulli.logpmf(~women["died"], expit(design @ b)).sum(),
        [5, -0.1],
        method="Nelder-Mead",
        tol=1e-10,
    )
    p = expit(design @ best.x)
    errors = np.diag(np.linalg.inv(design.T * p * (1 - p) @ design)) ** 0.5
    near(
        row[["intercept", "slope", "loglik", "intercept_se", "slope_se"]],
        [*best.x, -best.fun, *errors],
        rtol=1e-5,
    )
    with pytest.warns(LifeTableWarning, match="tells the two apart"):
        assert lifetab.survival_regression(people.assign(died=people["age"] > 60))["slope"].isna().all()
