"""Figures over the years: trends, forecasts, excess and surfaces."""

import numpy as np
import pandas as pd
import pytest

from lifetab import LifeTableError
from tests.helpers import near
from tests.report.drawn import cell, holds, legend, lines, outlines, plot, words


@pytest.fixture
def men(sweden):
    return sweden.xs("male", level="sex").loc[1990:].copy()


def years(ax):
    return [text.get_text() for text in ax.get_xticklabels()]


def test_windows_stand_at_their_middles_under_their_names(men):
    ax = plot(men.loc[2015:].lt.pool("year", window=3).lt.table(), age=65)
    assert (years(ax), list(ax.lines[0].get_xdata())) == (
        ["2015\u20132017", "2016\u20132018", "2017\u20132019"],
        [2016, 2017, 2018],
    )
    ax = plot(pd.DataFrame({"period": ["2015-2019", "2005-2009"], "ex": [81.0, 79.0]}))
    assert (years(ax), ax.lines[0].get_xydata().tolist()) == (
        ["2005-2009", "2015-2019"],
        [[2007, 79], [2017, 81]],
    )


@pytest.mark.parametrize("draws", [False, True])
def test_observed_points_and_then_the_fan(men, draws):
    past = men.lt.table().lt.standard_errors()
    if draws:
        past = past.lt.summary(65)
        future = men.lt.forecast(2025, draws=1000, seed=1).lt.summary(65).lt.collapse(level=0.8)
    else:
        future = men.lt.forecast(2025, level=0.8)
    ax = plot(pd.concat([past, future]), age=65)
    for line, part in zip(lines(ax), (past, future), strict=True):
        rows = part if draws else part.xs(65, level="age")
        near(line.get_xydata(), rows["ex"].reset_index())
        assert holds(outlines(ax), rows.index, rows["ex_lower"])
    assert [line.get_linestyle() for line in lines(ax)] == ["None", "-"]
    assert legend(ax) == [
        "observed",
        "forecast",
        "95% interval of the observed",
        "80% interval of the forecast",
    ]


def test_a_forecast_is_not_fitted_as_if_observed(men):
    with pytest.raises(LifeTableError, match="observed years"):
        plot(pd.concat([men.lt.table(), men.lt.forecast(2025)]), joinpoints=0)


@pytest.mark.parametrize("joinpoints", [1, "auto", [2008]])
def test_the_fitted_line_turns_where_the_rates_do(joinpoints):
    year = np.arange(2000, 2020)
    true = {
        "male": 900 * 0.98 ** np.minimum(year - 2000, 8),
        "female": 600 * 0.97 ** np.maximum(year - 2008, 0),
    }
    noise = 1 + 1e-4 * np.random.default_rng(1).normal(size=20)
    rates = pd.concat(
        {sex: pd.DataFrame({"year": year, "asr": own * noise}) for sex, own in true.items()},
        names=["sex", None],
    )
    ax = plot(rates.iloc[::-1].assign(asr_se=0.08), "asr", joinpoints=joinpoints)
    for sex, (seen, fitted, turns) in zip(["female", "male"], (lines(ax)[:3], lines(ax)[3:]), strict=True):
        near(seen.get_ydata(), true[sex] * noise)
        near(fitted.get_ydata(), true[sex], rtol=2e-4)
        near(turns.get_xydata(), [[2008, true[sex][8]]], rtol=2e-4)


@pytest.mark.parametrize("age", [None, 65])
def test_the_fitted_line_has_the_slope_of_trend(men, age):
    summary = men.lt.table().lt.standard_errors().lt.summary([0, 65])
    fitted = lines(plot(summary, joinpoints=0, age=age))[1::2]
    near([np.ptp(line.get_ydata()) / 29 for line in fitted], summary.lt.trend(age=age)["slope"], rtol=1e-9)


@pytest.mark.parametrize(
    ("column", "seen", "expected"), [(None, "deaths", "expected_deaths"), ("ex", "ex", "expected_ex")]
)
def test_observed_against_expected(men, column, seen, expected):
    excess = men.lt.excess((2005, 2014))
    ax = plot(excess, column)
    near([line.get_ydata() for line in lines(ax)], excess[[seen, expected]].T)
    assert holds(outlines(ax), excess.index, excess[f"{expected}_upper"])
    assert legend(ax) == ["observed", "expected", "95% interval of the expected"]
    assert list(plot(excess, "excess").lines[-1].get_ydata()) == [0, 0]


def test_a_trend_is_drawn_with_its_level(men):
    # With eight degrees of freedom, Student's 90% limits are nearly as wide as normal ones at 95%.
    trend = men.loc[2010:].lt.standardize("who").lt.trend("asr", level=0.9)
    assert all("90% interval" in words(plot(trend, kind=kind)) for kind in ("auto", "trend"))
    assert holds(lines(plot(trend, kind="trend"))[0].get_xydata(), [2010, 2019], [trend["apc"].item()] * 2)


def test_one_year_of_each_population_is_ranked():
    index = pd.MultiIndex.from_tuples([("A", 2019), ("B", 2020)], names=["area", "year"])
    assert plot(pd.DataFrame({"ex": [80.0, 81.0]}, index)).get_ylabel() == "Area, year"


def test_a_surface_has_true_widths_and_blank_gaps(men):
    counts = men.drop(index=[2000, 2001], level="year")
    coarse = counts.loc[[2019]].lt.regroup([0, 1, 15, 65, 85])
    ax = plot(pd.concat([counts.loc[:2018], coarse]).lt.table(), kind="surface")
    rate, wide = (own["deaths"] / own["population"] for own in (counts, coarse))
    near([cell(ax, 1999.4, age) for age in (0.9, 1.1, 4.9, 5.1)], rate.loc[1999].loc[[0, 1, 1, 5]])
    near([cell(ax, 2019, age) for age in (16, 64)], wide.loc[2019, 15])
    assert np.isnan([cell(ax, 1999.6, 50), cell(ax, 2001.4, 50)]).all()
    norm = ax.collections[0].norm
    near(norm(np.sqrt(norm.vmin * norm.vmax)), 0.5)
    assert ax.figure.axes[1].get_ylabel() == "Death rate (per person-year)"


def test_a_rate_of_zero_is_not_a_gap(men):
    men.loc[(2000, 5), "deaths"] = 0
    ax = plot(men.lt.table(), kind="surface")
    assert ax.collections[1].get_array().count() == 1
    assert "black is zero" in words(ax)
