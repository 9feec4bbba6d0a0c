"""What a model made is not taken for data, and a model that fails says so."""

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from lifetab import Law, LifeTableError, LifeTableWarning
from tests.helpers import ABRIDGED, areas, by_age, counts, near, scaled
from tests.models.known_laws import stationary

MODELS = {
    "close": lambda frame: frame.lt.close(),
    "expand": lambda frame: frame.lt.table().lt.expand(),
    "smooth": lambda frame: frame.lt.smooth(),
}
each_model = pytest.mark.parametrize("model", MODELS.values(), ids=list(MODELS))


@pytest.fixture
def men(us):
    return us.loc["male"]


def test_a_closed_last_interval_keeps_its_counts(men):
    young = men.loc[:70].assign(n=[1, 4] + [5] * 14)
    closed = young.lt.close()
    near(closed.loc[:70, men.columns], men.loc[:70])
    assert (closed.loc[75:, men.columns] == 0).all(axis=None)
    near(closed.lt.table()["ex"], closed["ex"])
    with pytest.raises(LifeTableError, match="goes on to age 75"):
        young.lt.close(to=72)


def test_nobody_is_at_risk_past_a_cohorts_last_interval():
    cohort = by_age([80, 85, 90], n=5, at_risk=[10_000, 7000, 3500], deaths=[3000, 3500, 2400])
    closed = cohort.lt.close(to=100)
    assert closed["at_risk"].tolist() == [10_000, 7000, 3500, 0, 0]
    rebuilt = closed.lt.table()
    near(rebuilt["ex"], closed["ex"], rtol=1e-9)
    assert rebuilt["basis"].tolist() == closed["basis"].tolist()


def test_expanding_a_closed_table_gives_right_errors_or_none(men):
    with pytest.warns(LifeTableWarning, match="modelled already"):
        single = men.lt.close().lt.expand()
    # A year's rate is about as precise as the count of its group.
    poisson = single.loc[65:69, "mx"] / np.sqrt(men.loc[65, "deaths"])
    near(single.loc[65:69, "mx_se"], poisson, rtol=0.4)
    assert single.loc[:79, "mx_se"].notna().all()
    assert single.loc[80:, "mx_se"].isna().all()
    assert single["ex_se"].isna().all()


def test_single_years_without_deaths_have_limits():
    frame = counts([0, 1, 5, 10, 15, 20], [0, 0, 3, 0, 4, 9], [50, 200, 250, 400, 300, 500])
    single, most = frame.lt.table().lt.expand(), -np.log(0.025)
    near(single.loc[10:14, ["mx", "mx_lower", "mx_upper"]], [[0, 0, most / 400]] * 5)
    near(single.loc[1:4, "qx_upper"], -np.expm1(-most / 200))
    assert (single.loc[1:, "lx_lower"] < single.loc[1:, "lx"]).all()


@each_model
def test_a_modelled_table_is_not_closed_fitted_or_smoothed_as_data(us, model):
    table = model(us)
    with pytest.raises(LifeTableError, match=r"modelled already.*rates alone"):
        table.lt.close()
    for call in (lambda: table.lt.fit("gompertz", (40, None)), lambda: table.lt.relate(us), table.lt.smooth):
        with pytest.raises(LifeTableError, match=r"modelled row.*sex='female'"):
            call()


def test_the_rates_of_a_smoothed_table_can_be_closed(us):
    smooth = us.lt.smooth().loc["male"]
    near(smooth[["n", "mx", "ax"]].lt.close().loc[:80, "mx"], smooth.loc[:80, "mx"])


def test_the_observed_rows_of_a_closed_table_can_be_fitted(men):
    closed = men.lt.close()
    assert closed.lt.fit("gompertz", (40, 85)).df.item() == 9 - 2
    with pytest.warns(LifeTableWarning, match="left out of the fit, starting at age 85"):
        assert closed.lt.fit("gompertz", (40, None), method="log-rates").df.item() == 9 - 2


@each_model
@pytest.mark.parametrize("open_age", [None, 80])
def test_modelled_rows_stay_so_when_the_table_is_built_again(us, model, open_age):
    table = model(us)
    rebuilt = table.lt.table(open_age=open_age)
    near(rebuilt["ex"], table.loc[rebuilt.index, "ex"], rtol=1e-9)
    if open_age is None:
        assert rebuilt["basis"].tolist() == table["basis"].tolist()
    with pytest.warns(LifeTableWarning, match="depend on a modelled rate"):
        rebuilt.lt.standard_errors()
    assert rebuilt["mx_se"].isna().tolist() == rebuilt["basis"].eq("model").tolist()
    with pytest.raises(LifeTableError, match="other counts"):
        table.lt.table(deaths="deaths_cancer")


def test_a_law_that_falls_with_age_is_a_failed_fit(men):
    falling = men[["deaths", "population"]].astype(float)
    falling.loc[65:, "deaths"] = falling.loc[65:, "population"] * [0.06, 0.05, 0.04, 0.03, 0.02]
    with pytest.warns(LifeTableWarning, match=r"fit failed.*area='b' \(1 of 2.*ages="):
        closed = areas(a=men[falling.columns], b=falling).lt.close()
    assert closed.loc["a", "ex"].notna().all()
    assert closed.loc["b", "ex"].isna().all()
    near(closed.loc["b", "deaths"].sum(), falling["deaths"].sum())


def test_a_law_that_turns_negative_is_a_failed_fit(us):
    with pytest.warns(LifeTableWarning, match=r"fit failed.*2 of 2"):
        assert us.lt.close("martinelle")["ex"].isna().all()


@pytest.mark.parametrize("model", ["hazards", "odds", "brass", "hannerz"])
def test_a_standard_needs_positive_rates_where_it_is_used(men, model):
    standard = scaled(men[["deaths", "population"]], 1e6)
    standard.loc[10, "deaths"] = 0
    with pytest.raises(LifeTableError, match="no positive rate at age 10"):
        men.lt.relate(standard, model)
    fit = men.lt.relate(standard, model, ages=(15, None))
    with pytest.raises(LifeTableError, match="no positive rate at age 10"):
        fit.predict(ABRIDGED)


@pytest.mark.parametrize("method", ["likelihood", "log-rates", "martinelle"])
@pytest.mark.parametrize(("a", "b"), [(0.01, 0.5), (1e-4, 0.2), (1e-12, 0.001), (1e-30, 0.1), (100, 2)])
@pytest.mark.filterwarnings("ignore:The fit")
def test_a_fit_from_a_far_start_is_right_or_has_not_converged(method, a, b):
    law = Law(hazard=lambda x, a, b: a * np.exp(b * x), start={"a": a, "b": b})
    fit = stationary("gompertz", b=0.1).lt.fit(law, method=method)
    assert not fit.converged.item() or abs(fit.params["b"].item() - 0.1) < 0.001


def test_a_fit_that_cannot_move_warns(men):
    law = Law(hazard=lambda x, a, b: a * np.exp(b * x), start={"a": 0.01, "b": 0.5})
    with pytest.warns(LifeTableWarning, match=r"did not converge.*closer start"):
        men.lt.fit(law, (30, None))


@pytest.mark.parametrize("names", [["lx"], ["n", "mx", "ax", "qx", "lx", "ex", "basis"]])
def test_logits_need_a_table_from_birth(men, names):
    with pytest.raises(LifeTableError, match=r"from birth.*at age 40.*ages="):
        men.lt.table().loc[40:, names].lt.fit("gabriel")


def test_a_question_that_stops_below_the_modelled_ages_has_limits_and_no_warning(us):
    closed = us.lt.close()
    assert_frame_equal(closed.lt.survival(0, 65), us.lt.table().lt.survival(0, 65))
    assert closed.lt.expectancy(20, 65)["ex_se"].gt(0).all()
    with pytest.warns(LifeTableWarning, match="depend on a modelled rate"):
        assert closed.lt.survival(0, 90)["survival_se"].isna().all()
