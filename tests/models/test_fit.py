import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lifetab
from lifetab import Law, LifeTableError, LifeTableWarning
from tests.helpers import areas, by_age, counts, near, simulate
from tests.models.known_laws import LAWS, stationary

unsettled = pytest.mark.filterwarnings("ignore:The fit did not converge")


def truth(name):
    return pd.Series(LAWS[name][1])


@pytest.mark.parametrize("name", LAWS)
def test_exact_counts_give_the_parameters_in_single_years_and_in_groups(name):
    single = stationary(name)
    first, last = LAWS[name][2]
    grouped = single.lt.regroup([*range(first, first + 3), *range(first + 5, last, 4)])
    for frame in (single, grouped):
        fit = frame.lt.fit(name)
        assert fit.converged.all()
        # The brute-force sum is good to about 1e-4 where the hazard is steep, which weak parameters magnify.
        near(fit.params.iloc[0][truth(name).index], truth(name), rtol=0.01)


@pytest.mark.slow
@unsettled
@pytest.mark.parametrize("name", LAWS)
def test_each_law_recovers_its_curve_in_99_of_100_runs(name):
    expected = stationary(name, births=50_000)
    fit = simulate(expected, 100).assign(n=1).lt.fit(name)
    fitted = fit.predict()["mx"].unstack().to_numpy() * expected["population"].to_numpy()
    # A best fit lies from the truth by a chi-square with as many degrees of freedom as parameters.
    distance = ((fitted - expected["deaths"].to_numpy()) ** 2 / expected["deaths"].to_numpy()).sum(axis=1)
    assert ((distance < stats.chi2.isf(1e-4, len(truth(name)))) & fit.converged).sum() >= 99


@pytest.mark.parametrize("name", LAWS)
def test_each_law_fits_real_years(samples, name):
    data = lifetab.read(*(samples / "hmd" / f"USA.{kind}_1x1.txt" for kind in ("Deaths", "Exposures")))
    fit = data.drop("total", level="sex").lt.fit(name, ages=(LAWS[name][2][0], 100))
    residuals = fit.residuals
    assert fit.converged.all()
    if name not in ("exponential", "weibull"):  # these two do not have the shape of human mortality
        assert (
            np.log(residuals["fitted"] / residuals["observed"]).abs().groupby(["year", "sex"]).median() < 0.2
        ).all()


@pytest.mark.slow
def test_errors_and_statistics_match_a_simulation():
    fit = simulate(stationary("makeham", births=20_000), 1500).assign(n=1).lt.fit("makeham", ages=(20, 95))
    for name in "abc":
        near(fit.params[f"{name}_se"].mean(), fit.params[name].std(), rtol=0.06)
    near(fit.chi2.mean(), 75 - 3, rtol=0.02)
    near(fit.residuals["residual"].std() ** 2, 72 / 75, rtol=0.02)
    predicted = fit.predict(["50-50"])
    rate = 8e-4 + 2e-5 * np.exp(5.05)
    near(((predicted["mx_lower"] < rate) & (rate < predicted["mx_upper"])).mean(), 0.95, atol=0.015)


def test_likelihoods_by_their_formulas():
    frame = counts([0, 10, 20], [4, 9, 2], [100, 300, 100])
    fit = frame.lt.fit("exponential")
    loglik = stats.poisson.logpmf([4, 9, 2], [3, 9, 3]).sum()
    saturated = stats.poisson.logpmf([4, 9, 2], [4, 9, 2]).sum()
    found = [
        *fit.params.iloc[0],
        *(part.item() for part in (fit.loglik, fit.aic, fit.deviance, fit.chi2, fit.df)),
    ]
    near(found, [0.03, 15**0.5 / 500, loglik, 2 - 2 * loglik, 2 * (saturated - loglik), 2 / 3, 2], rtol=1e-5)
    cohort = by_age([0, 1], n=1, at_risk=[100, 80], deaths=[20, 25]).lt.fit("exponential")
    near(cohort.params.iloc[0], [-np.log(0.75), (0.25 / 0.75 / 180) ** 0.5], rtol=1e-5)


def test_rates_alone_are_fitted_in_logarithms():
    rates = by_age(
        range(60, 90), n=1, mx=1e-4 * np.exp(0.08 * np.arange(60.5, 90) + 0.1 * np.sin(np.arange(30)))
    )
    line, fit = stats.linregress(np.arange(60.5, 90), np.log(rates["mx"])), rates.lt.fit("gompertz")
    assert fit.method == "log-rates"
    near(
        fit.params.iloc[0][["b", "b_se"]], [line.slope, line.stderr], rtol=2e-3
    )  # a rate is not quite the middle force


def test_an_open_interval_is_integrated_too():
    whole = stationary("gompertz", b=0.115)  # next to nobody is left at 100
    near(
        whole.lt.regroup([40, 60, 70]).drop(columns="n").lt.fit("gompertz").params[["a", "b"]],
        [[3e-5, 0.115]],
        rtol=1e-3,
    )


def test_predictions_chain_into_a_table():
    whole = stationary("gompertz", b=0.115)
    table = whole.lt.fit("gompertz").predict([40, 50, 60, 75]).lt.table()
    near(table.loc[40, "ex"], whole["population"].sum() / 1e6, rtol=1e-4)
    assert set(table["basis"]) == {"model"}


@unsettled
def test_nested_fits():
    runs = simulate(stationary("gompertz", births=5000), 1000).assign(n=1)
    free = runs.lt.fit("gompertz")
    held = runs.lt.fit("gompertz", fixed={"b": 0.1})
    assert held.params.loc[0, ["b", "b_se"]].tolist() == [0.1, 0]
    near((held.test(free)["p"] < 0.05).mean(), 0.05, atol=0.02)
    makeham = stationary("makeham", births=20_000)
    assert makeham.lt.fit("gompertz").test(makeham.lt.fit("makeham"))["p"].item() < 1e-9
    with pytest.raises(LifeTableError, match="more parameters"):
        free.test(held)
    with pytest.raises(LifeTableError, match="same data"):
        held.test(runs.lt.fit("gompertz", ages=(50, None)))


NESTED = [
    *(("exponential", larger) for larger in ("gompertz", "weibull", "kannisto")),
    *(("gompertz", larger) for larger in ("makeham", "beard")),
    *(("makeham", larger) for larger in ("perks", "siler")),
    ("kannisto", "beard"),
    ("beard", "perks"),
    ("perks", "generalized-perks"),
    ("siler", "thiele"),
    ("hannerz-female", "hannerz-male"),
]


@unsettled
@pytest.mark.parametrize(("smaller", "larger"), NESTED)
@pytest.mark.parametrize("first_age", [0, 30])
def test_no_law_fits_worse_than_one_inside_it(us, smaller, larger, first_age):
    towns = simulate(us.loc["male"] / 3000, 6).rename_axis(["sex", "age"]).rename(index=str, level="sex")
    frame = pd.concat([us, towns])
    small, large = (frame.lt.fit(law, ages=(first_age, None)) for law in (smaller, larger))
    assert (large.deviance <= small.deviance + 1e-3).all()
    assert (small.test(large)["statistic"] >= 0).all()


def test_a_parameter_at_its_edge_is_reported_and_has_no_error(us):
    gompertz, makeham = (us.lt.fit(law, ages=(30, None)) for law in ("gompertz", "makeham"))
    assert makeham.converged.all()
    assert makeham.at_edge.to_dict("list") == {"a": [False] * 2, "b": [False] * 2, "c": [False, True]}
    assert "c is at the edge of its range in 1" in repr(makeham)
    near(makeham.params.loc["male"], [*gompertz.params.loc["male"], 0, np.nan], rtol=1e-4)
    near(makeham.predict().loc["male", "mx_se"], gompertz.predict().loc["male", "mx_se"], rtol=1e-3)


def test_the_edge_of_a_law_of_ones_own_or_with_a_parameter_held(us):
    men, ages = us.loc["male"], (30, None)
    own = Law(hazard=lambda x, a, b, c: a * np.exp(b * x) + c, start={"a": 1e-4, "b": 0.1, "c": 1e-3})
    near(men.lt.fit(own, ages).deviance, men.lt.fit("gompertz", ages).deviance, atol=1e-3)
    gompertz, makeham = (men.lt.fit(law, ages, fixed={"b": 0.07}) for law in ("gompertz", "makeham"))
    near(makeham.deviance, gompertz.deviance, atol=1e-3)
    assert makeham.at_edge["c"].item()


def test_one_wide_group_is_too_few(us):
    with pytest.warns(LifeTableWarning, match="fit is NaN"):
        us.lt.regroup([0, 15, 65, 85]).lt.fit("gompertz", ages=(40, 80))


def test_a_law_of_ones_own():
    line = Law(hazard=lambda x, a, b: a + b * x, start={"a": 1.0, "b": 0.0}, real={"b": 0.001})
    rates = by_age([0, 1, 2, 3], n=1, qx=1 - np.exp(-(0.05 - 0.01 * np.arange(0.5, 4))))
    fit = rates.assign(at_risk=1e6, deaths=1e6 * rates["qx"]).lt.fit(line)
    near(fit.params[["a", "b"]], [[0.05, -0.01]], rtol=1e-6)
    with pytest.warns(LifeTableWarning, match="negative"):
        fit.predict(range(10))


def test_failures_are_reported_for_each_population():
    sound = stationary("gompertz")
    with pytest.warns(LifeTableWarning, match="negative.*area='d'.*fit is NaN.*area='b'"):
        fit = areas(a=sound, b=sound.assign(deaths=0), c=sound.iloc[:1], d=sound.assign(deaths=-1)).lt.fit(
            "gompertz", errors="coerce"
        )
    assert fit.converged.tolist() == fit.aic.notna().tolist() == [True, False, False, False]


def test_a_fit_that_does_not_settle_says_so(monkeypatch):
    monkeypatch.setattr("lifetab.models.formulas.optimize._STEPS", 2)
    with pytest.warns(LifeTableWarning, match="did not converge"):
        assert not stationary("thiele").lt.fit("thiele").converged.any()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda f: f.lt.fit("gomperts"), "'gompertz'"),
        (lambda f: f.lt.fit("gompertz", fixed={"k": 1}), "the law has 'a', 'b'"),
        (lambda f: f.lt.fit("gompertz", ages=(120, None)), "No interval starts"),
        (lambda f: f.lt.table()[["mx"]].lt.fit("gompertz", method="likelihood"), "needs 'deaths'"),
        (lambda f: f.lt.fit(Law(hazard=lambda x, b: x, start={"a": 1})), "formula failed"),
        (lambda f: Law(start={"a": 1}), "exactly one"),
        (lambda f: Law(hazard=np.exp, start={"a": -1}), "real="),
    ],
)
def test_refusals(california, call, message):
    with pytest.raises(LifeTableError, match=message):
        call(california)
