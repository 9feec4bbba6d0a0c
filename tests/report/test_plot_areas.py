"""The ranking, the funnel and the slope index."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lifetab
from lifetab import LifeTableError
from lifetab.report.plots.formulas import count_limits
from tests.helpers import near
from tests.report.drawn import dots, legend, lines, plot, ticks


@pytest.fixture
def districts():
    return lifetab.datasets.load("districts").lt.pool("year")


@pytest.fixture
def summary(districts):
    return districts.lt.table().lt.standard_errors().lt.summary()


def test_a_ranking_keeps_the_sexes_apart_and_each_has_its_reference(summary):
    ax = plot(summary, reference="Oak", highlight=["Elm"])
    wide = summary["ex"].unstack("sex").sort_values("female", ascending=False)
    assert ticks(ax) == list(wide.index)
    near([line.get_xdata() for line in lines(ax)], wide.T)
    near([line.get_xdata()[0] for line in ax.lines[2:]], wide.loc["Oak"])
    assert [text.get_text() for text in ax.get_yticklabels() if text.get_fontweight() == "bold"] == ["Elm"]


def test_a_number_is_a_value_and_a_dict_is_a_label():
    frame = pd.DataFrame({"ex": [70.0, 80, 75]}, pd.Index([1, 2, 3], name="area"))
    assert plot(frame, reference=2.0).lines[-1].get_xdata()[0] == 2
    assert plot(frame / 25, reference=2).lines[-1].get_xdata()[0] == 2
    with pytest.raises(lifetab.LifeTableError, match=r"Write \{'area': 2\} for the population"):
        plot(frame, reference=2)
    assert plot(frame, reference={"area": 2}).lines[-1].get_xdata()[0] == 80


@pytest.mark.parametrize("limit", [400, np.inf])
def test_a_wild_limit_is_cut_off_and_marked(summary, limit):
    usual = plot(summary)
    summary.loc[("Oak", "male"), "ex_upper"] = limit
    ax = plot(summary)
    assert ax.get_xlim() == usual.get_xlim()
    (arrow,) = (line for line in ax.lines if line.get_marker() == ">")
    assert (arrow.get_xdata()[0], ticks(ax)[round(arrow.get_ydata()[0]) - 1]) == (ax.get_xlim()[1], "Oak")
    assert "interval cut off" in set(legend(ax)) - set(legend(usual))


@pytest.mark.parametrize("level", [0.95, 0.998])
@pytest.mark.parametrize("mean", [0.3, 2.5, 7, 40.2, 1234.5])
def test_a_count_is_beyond_the_limits_when_its_poisson_tail_is_small(level, mean):
    counts, tail = np.arange(2000), (1 - level) / 2
    lower, upper = count_limits(np.array([mean]), level)
    assert ((counts > upper) == (stats.poisson.sf(counts - 1, mean) < tail)).all()
    assert ((counts < lower) == (stats.poisson.cdf(counts, mean) < tail)).all()


def outside(ax, dash):
    """Which of a funnel's points lie below, and which above, the limits that are drawn with these dashes."""
    x, y = lines(ax)[0].get_data()
    lower, upper = (np.interp(x, *line.get_data()) for line in lines(ax) if line.get_linestyle() == dash)
    return y < lower, y > upper


@pytest.mark.parametrize("reference", [None, 1.1])
def test_a_funnel_of_ratios_names_the_areas_that_an_exact_test_rejects(districts, reference):
    men = districts.xs("male", level="sex").drop(columns="deprivation")
    ratios = men.lt.standardize(reference=men.groupby("age").sum()).lt.summary()
    ax = plot(ratios, kind="funnel", reference=reference)
    near(lines(ax)[0].get_xydata(), ratios[["expected_deaths", "smr"]])
    chance = stats.poisson(ratios["expected_deaths"] * (reference or 1))
    low, high = chance.cdf(ratios["deaths"]), chance.sf(ratios["deaths"] - 1)
    near(outside(ax, "--"), [low < 0.025, high < 0.025])
    near(outside(ax, ":"), [low < 0.001, high < 0.001])
    rejected = set(ratios.index[np.minimum(low, high) < 0.001])
    named = {text.get_text() for text in ax.texts}
    assert named <= rejected
    assert len(named) == min(len(rejected), 15)
    assert [text.get_text() for text in plot(ratios, kind="funnel", highlight="Elm").texts] == ["Elm"]


@pytest.mark.parametrize("column", ["asr", "ex"])
def test_chance_alone_keeps_areas_inside_the_funnel(california, column):
    rng, count = np.random.default_rng(1), 20_000
    share = np.geomspace(2e4, 5e5, count)[:, None] / california["population"].sum()
    index = pd.MultiIndex.from_product([range(count), california.index], names=["area", "age"])
    deaths, people = (share * california[name].to_numpy() for name in ("deaths", "population"))
    counts = pd.DataFrame({"deaths": rng.poisson(deaths).ravel(), "population": people.ravel()}, index)
    made = counts.lt.standardize("esp2013") if column == "asr" else counts.lt.table().lt.standard_errors()
    ax = plot(made, column, kind="funnel")
    inner, outer = (np.mean(outside(ax, dash), axis=1) for dash in ("--", ":"))
    assert 0.04 < inner.sum() < 0.06
    assert outer.sum() < 0.004


def test_each_sex_has_a_funnel_about_its_own_total(districts):
    counts = districts.drop(columns="deprivation")
    rates = counts.lt.pool("area", label="total").lt.standardize("who").lt.summary()
    ax = plot(rates, "asr", kind="funnel")
    near([line.get_ydata()[0] for line in ax.lines if line not in lines(ax)], rates.loc["total", "asr"])
    assert np.isfinite(lines(ax)[0].get_xdata()).sum() == 20


def test_an_area_without_deaths_is_in_the_funnel():
    index = pd.MultiIndex.from_product([["A", "B", "C"], [0]], names=["area", "age"])
    counts = pd.DataFrame({"deaths": [0, 10, 20], "population": [1000, 1000, 4000]}, index)
    ax = plot(counts.lt.standardize({0: 1}), "asr", kind="funnel")
    near(lines(ax)[0].get_xydata(), [[5, 0], [5, 1000], [20, 500]], rtol=1e-9)


@pytest.mark.parametrize("log", [False, True])
def test_the_slope_index_over_its_groups(log):
    groups = pd.DataFrame(
        {"class": ["mid", "low", "high"], "population": [300, 100, 600], "ex": [79, 75, 80.5]}
    )
    options = {"order": ["low", "mid", "high"], "log": log}
    ax = plot(groups.assign(ex_se=0.2), kind="slope", over="class", **options)
    rank, value = [0.05, 0.25, 0.7], [75, 79, 80.5]
    near(dots(ax), np.column_stack([100 * np.array(rank), value]))
    x, y = lines(ax)[1].get_data()
    fitted = np.polyval(np.polyfit(rank, np.log(value) if log else value, 1, w=np.sqrt([1, 3, 6])), x / 100)
    near(y, np.exp(fitted) if log else fitted, rtol=1e-9)
    near(y[-1] - y[0], groups.assign(ex_se=0.2).lt.slope_index("class", **options)["sii"], rtol=1e-9)
    assert ax.get_xlabel().endswith("from low to high")


def test_each_sex_has_its_own_slope(districts):
    table = districts.lt.pool("area", groups="deprivation").lt.table()
    ax = plot(table, kind="slope", over="deprivation", age=65)
    rises = [np.ptp(line.get_ydata()) for line in lines(ax)[1::2]]
    near(rises, table.lt.slope_index("deprivation", age=65)["sii"], rtol=1e-9)
    with pytest.raises(LifeTableError, match="frame that has the groups"):
        plot(table.lt.slope_index("deprivation"), kind="slope")
