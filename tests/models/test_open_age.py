"""`close()` on data that end early: the open group's growth, the usual slope, and the limits."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize_scalar

import lifetab
from lifetab import LifeTableError, LifeTableWarning
from lifetab.models.formulas import misfit
from tests.benchmarks import open_age
from tests.helpers import ABRIDGED, areas, by_age, counts, near, scaled, simulate

STEP = 0.005
AGE = np.arange(STEP / 2, 135, STEP)
SLOPE = "a usual slope is assumed"


def kannisto(a=1.2e-5, b=0.11):
    """The force of mortality and the survivors at each of `AGE`, in closed form."""
    odds = a * np.exp(b * AGE)
    return odds / (1 + odds), ((1 + a) / (1 + odds)) ** (1 / b)


def gompertz(a=2e-5, b=0.1):
    return a * np.exp(b * AGE), np.exp(-a / b * np.expm1(b * AGE))


def stable(growth, last=85, width=5, people=1e8, law=None):
    """A stable population's counts, and its true life expectancy at the open age."""
    force, alive = law or kannisto()
    ages = np.array(sorted({0, 1, *range(width, last + 1, width)}))
    living, heads = alive * np.exp(-growth * AGE), np.searchsorted(AGE, ages)
    frame = counts(ages, np.add.reduceat(living * force, heads), np.add.reduceat(living, heads))
    return scaled(frame, people), alive[heads[-1] :].sum() * STEP / np.interp(last, AGE, alive)


@pytest.mark.parametrize("width", [1, 5])
@pytest.mark.parametrize("last", [65, 75, 85, 95])
@pytest.mark.parametrize("growth", [-0.01, 0, 0.02, 0.04])
def test_a_stable_population_gets_its_true_life_expectancy(growth, last, width):
    frame, true = stable(growth, last, width)
    near(frame.lt.close(growth=growth).loc[last, "ex"], true, rtol=5e-4)
    near(frame.lt.close().loc[last, "ex"], true, rtol=3e-3)


def test_no_growth_keeps_the_convention_and_its_bias():
    frame, true = stable(0.03)
    conventional = frame.loc[85, "population"] / frame.loc[85, "deaths"]
    assert conventional > true + 0.1
    near(frame.lt.table().loc[85, "ex"], conventional)
    near(frame.lt.close(growth=0).loc[85, "ex"], conventional, rtol=2e-3)


@pytest.mark.parametrize(
    "law",
    [
        "gompertz",
        "makeham",
        "beard",
        "perks",
        lifetab.Law(cumulative=lambda x, a, growth: a * np.exp(growth * x), start={"a": 1e-4, "growth": 0.1}),
    ],
)
def test_other_laws_allow_for_growth(law):
    frame, true = stable(0.03, law=gompertz())
    near(frame.lt.close(law).loc[85, "ex"], true, rtol=3e-3)


def test_martinelles_law_uses_the_open_group_if_its_growth_is_stated():
    frame, true = stable(0.03, 90, 1)
    near(frame.lt.close("martinelle", growth=0.03, start=90).loc[90, "ex"], true, rtol=0.02)


def test_rates_alone_are_stationary_unless_a_growth_is_stated():
    for growth, stated in ((0, None), (0.03, 0.03)):
        frame, true = stable(growth)
        rates = (frame["deaths"] / frame["population"]).to_frame("mx")
        near(rates.lt.close(growth=stated).loc[85, "ex"], true, rtol=5e-4)


def test_chosen_ages_and_start_allow_for_growth():
    frame, true = stable(0.03)
    for ages in ((50, None), (50, 85)):
        near(frame.lt.close(ages=ages, start=70).loc[85, "ex"], true, rtol=3e-3)


@pytest.mark.parametrize("growth", [3, -1, np.nan, "0.03", True])
def test_a_growth_that_no_population_has_is_refused(california, growth):
    with pytest.raises(LifeTableError, match=r"growth=.*0\.03 for 3%"):
        california.lt.close(growth=growth)


def waves(last=85, people=300_000):
    """A population whose generations differ in size."""
    frame = stable(0.02, last, 1, people)[0]
    return frame.mul(1 + 0.15 * np.sin(frame.index.to_numpy() / 4), axis=0)


@pytest.mark.parametrize("last", [75, 85])
def test_the_sources_hold_all_the_chance_in_the_deaths(monkeypatch, last):
    monkeypatch.setattr(misfit, "_SLOPE_ERRORS", (0,) * 5)
    frame = waves(last)
    closed = simulate(frame, 8000).lt.close()
    for age in (0, last):
        found = closed.xs(age, level="age")
        near(found["ex_se"].mean(), found["ex"].std(), rtol=0.03)


def test_the_laws_error_stays_when_chance_is_gone_unless_the_data_go_to_100():
    errors = [waves(last, 1e12).lt.close().loc[0, "ex_se"] for last in (75, 85, 95, 100)]
    assert errors == sorted(errors, reverse=True)
    assert errors[1] > 0.02
    assert errors[-1] < 0.001


def village(deaths):
    """A thousand young people, with these deaths from 65 on."""
    frame = stable(0.03, people=1000)[0]
    frame["deaths"] = [1, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, *deaths]
    return frame


@pytest.mark.parametrize("deaths", [[2, 1, 0, 0, 0], [1, 0, 0, 0, 0], [0, 0, 0, 0, 0]])
@pytest.mark.parametrize("law", ["kannisto", "gompertz", "martinelle"])
def test_too_few_deaths_get_the_usual_slope(deaths, law):
    with pytest.warns(LifeTableWarning, match=f"{SLOPE}.*area='b' \\(1 of 2") as caught:
        closed = areas(a=stable(0.03, 85, people=1e6, law=gompertz(b=0.105))[0], b=village(deaths)).lt.close(
            law, growth=0.03, start=65
        )
    assert len(caught) == 1
    assert "NaN" not in str(caught[0].message)
    assert np.isfinite(closed[["ex", "ex_lower", "ex_upper"]]).all(axis=None)
    mx = closed.loc["b", "mx"].loc[65:75]
    near(np.diff(np.log(mx / (1 - mx))) / 5, 0.11, atol=0.005)


@pytest.mark.parametrize("deaths", [[2, 1, 0, 0, 0], [0, 0, 0, 0, 2], [0, 0, 0, 3, 0]])
def test_the_usual_slope_has_the_most_likely_level(deaths):
    frame = village(deaths)

    def unlikeliness(log_a):
        model = stable(0.03, law=kannisto(np.exp(log_a)))[0]
        expected = (model["deaths"] / model["population"] * frame["population"]).loc[65:]
        return expected.sum() - np.log(expected) @ deaths

    best = minimize_scalar(unlikeliness, bounds=(-15, -8)).x
    with pytest.warns(LifeTableWarning, match=SLOPE):
        closed = frame.lt.close(growth=0.03)
    near(closed.loc[85, "ex"], stable(0.03, law=kannisto(np.exp(best)))[1], rtol=2e-3)
    assert np.isfinite(closed["ex_se"]).all()


def test_tiny_young_populations_have_a_result_and_limits_that_hold():
    expected = stable(0.035, people=1500, law=kannisto(4e-5, 0.1))[0]
    true = kannisto(4e-5, 0.1)[1].sum() * STEP
    with pytest.warns(LifeTableWarning, match=SLOPE):
        found = open_age.at_birth(simulate(expected, 2000).lt.close())
    assert found["ex"].isna().mean() < 0.03
    found = found.dropna(subset="ex")
    assert ((found["ex_lower"] <= true) & (true <= found["ex_upper"])).mean() > 0.9


@pytest.mark.filterwarnings("ignore::lifetab.LifeTableWarning")
def test_no_population_changes_another_whatever_the_order_of_the_rows():
    nobody_old = village([1, 1, 1, 0, 0])
    nobody_old.loc[80:, "population"] = 0
    frames = {
        "a": waves().lt.regroup(ABRIDGED)[["deaths", "population"]],
        "b": village([0, 0, 0, 0, 0]),
        "c": village([2, 1, 0, 0, 0]),
        "d": nobody_old,
        "e": stable(0.01, 75)[0],
    }
    rows = areas(**frames).reset_index().sample(frac=1, random_state=0)
    together = rows.lt.close(by="area")
    for name, frame in frames.items():
        columns = ["mx", "ex", "mx_se", "ex_se"]
        assert together.loc[name, "ex_se"].notna().all()
        near(together.loc[name, columns], frame.lt.close()[columns], rtol=1e-6)


def test_a_table_that_was_abridged_is_closed_as_its_counts_are():
    single = waves(95, 1e7)
    near(
        single.lt.table().lt.regroup(ABRIDGED).lt.close()["ex"],
        single.lt.regroup(ABRIDGED).lt.close()["ex"],
        atol=0.05,
    )


def test_a_small_cohort_gets_the_usual_slope():
    cohort = by_age([70, 75, 80, 85], n=5, at_risk=[12, 8, 6, 5], deaths=[4, 2, 1, 1])
    with pytest.warns(LifeTableWarning, match=SLOPE):
        assert np.isfinite(cohort.lt.close()["ex_se"]).all()


@pytest.mark.parametrize(("last", "most"), [(75, 0.55), (85, 0.12)])
def test_the_uns_populations(samples, last, most):
    single = open_age.read_un(samples)
    real = open_age.real_e0(single)
    found = open_age.at_birth(open_age.ending_at(single, last).lt.close())
    assert open_age.rms(found["ex"] - real) < most
    assert pd.Series(real).between(found["ex_lower"], found["ex_upper"]).mean() > 0.9
