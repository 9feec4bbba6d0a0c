"""Figures of frames that were sliced, rounded or joined."""

import itertools
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import lifetab
from lifetab import LifeTableError, LifeTableWarning
from lifetab.report.method_notes import Method
from lifetab.report.tidy import Displayed
from tests.helpers import near
from tests.report.drawn import cell, legend, lines, plot, words

ENDS = "age < 15 or age >= 65"
UNKNOWN = "interval (level not recorded)"


@pytest.fixture
def men():
    return lifetab.datasets.load("sweden").xs("male", level="sex")


@pytest.fixture
def areas():
    return (
        lifetab.datasets.load("districts").lt.pool("year").xs("male", level="sex")[["deaths", "population"]]
    )


def halves(counts, early, late):
    return pd.concat([early(counts.query("year < 1990")), late(counts.query("year >= 1990"))])


@pytest.mark.parametrize("column", ["mx", "ex"])
def test_a_line_is_broken_where_ages_were_left_out(us, column):
    table = us.loc["male"].lt.table().lt.standard_errors()
    ax = plot(table.query(ENDS), column)
    x, y = lines(ax)[0].get_xydata().T
    (gap,) = np.flatnonzero(np.isnan(y))
    assert (x[gap - 1], x[gap + 1]) == (15 if column == "mx" else 10, 65)
    near([y[gap - 1], y[gap + 1]], table.loc[[10, 65], column])
    assert legend(ax) == ["95% interval"]


def test_a_surface_is_blank_where_ages_were_left_out(men):
    table = men.lt.table()
    ax = plot(table.query(ENDS), kind="surface")
    assert np.isnan(cell(ax, 2000, 40))
    assert cell(ax, 2000, 12) == table.loc[(2000, 10), "mx"]


def test_a_bar_keeps_its_width_where_ages_were_left_out(us):
    table = us.loc["male"].lt.table()
    bars = [
        bar for bar in plot(table.query(ENDS), kind="causes").containers for bar in bar if bar.get_x() == 10
    ]
    assert {bar.get_width() for bar in bars} == {5}
    near(5 * sum(bar.get_height() for bar in bars), table.loc[10, "deaths"])


def test_ages_left_out_of_a_frame_without_widths_are_reported(us):
    gap = us.lt.table().lt.decompose("sex", "male")
    with pytest.warns(LifeTableWarning, match="from 10 is taken to reach 65"):
        plot(gap.query(ENDS))
    with pytest.warns(LifeTableWarning, match="from 10 is taken to reach 65"):
        plot(gap.query(ENDS), kind="causes")
    with pytest.warns(LifeTableWarning, match="A row seems to be missing"):
        plot(us.loc["male"].query(ENDS), kind="causes")


def test_the_last_group_of_sliced_counts_is_not_called_open(us):
    with pytest.warns(LifeTableWarning, match="looks closed"):
        ax = plot(us.loc["male"].query("age < 65"), kind="causes")
    assert "60+" not in words(ax)
    assert "85+" in words(plot(us.loc["male"], kind="causes"))


@pytest.mark.parametrize("level", [0.8, 0.9, 0.95, 0.99])
def test_rounding_never_gives_another_level(men, areas, level):
    for counts in (men, men.loc[[2000]], areas):
        summary = (
            counts.lt.table()
            .lt.standard_errors(level=level)
            .lt.summary()[["ex", "ex_se", "ex_lower", "ex_upper"]]
        )
        said = [legend(plot(summary.round(digits)))[-1] for digits in (1, 2, 3, 4)]
        assert set(said) <= {UNKNOWN, f"{100 * level:g}% interval"}
        assert said[-1] != UNKNOWN


@pytest.mark.parametrize("levels", list(itertools.permutations([0.8, 0.9, 0.95], 2)))
def test_a_line_that_was_joined_from_two_levels_claims_neither(men, levels):
    makers = [lambda part, level=level: part.lt.table().lt.standard_errors(level=level) for level in levels]
    assert legend(plot(halves(men, *makers), age=0))[-1] == UNKNOWN


def test_a_cause_without_deaths_does_not_hide_the_level(us):
    gap = us.assign(deaths_smallpox=0).lt.table().lt.decompose("sex", "male", level=0.95)
    assert legend(plot(gap, kind="causes"))[-1] == "95% interval"


@pytest.mark.parametrize("other", [{"standard": "esp2013"}, {"ages": (0, 75)}, {"per": 1000}])
def test_rates_that_were_standardized_unlike_are_reported(men, other):
    rates = halves(
        men,
        lambda part: part.lt.standardize("who"),
        lambda part: part.lt.standardize(**{"standard": "who"} | other),
    )
    for work in (
        lambda: plot(rates, "asr"),
        lambda: plot(rates, "asr", kind="ranked"),
        lambda: rates.lt.trend("asr"),
        lambda: rates.lt.slope_index("year", "asr", log=True),
    ):
        with pytest.warns(LifeTableWarning, match="another standard, range of ages or per=.*year=1990"):
            work()


def test_series_that_each_have_their_own_standard_are_not_reported(men):
    rates = pd.concat(
        {name: men.copy().lt.standardize(name) for name in ("who", "esp2013")}, names=["standard"]
    )
    assert len(rates.lt.trend("asr")) == 2
    assert legend(plot(rates, "asr"))[:2] == ["esp2013", "who"]


def test_rates_of_unlike_age_groups_are_reported(men):
    tables = halves(men, lambda part: part.lt.table(open_age=85), lambda part: part.lt.table())
    for work in (
        lambda age: plot(tables, "mx", age=age),
        lambda age: plot(tables.lt.summary(age), "mx"),
        lambda age: tables.lt.trend("mx", age=age),
    ):
        work(80)
        with pytest.warns(LifeTableWarning, match="wider or narrower age group"):
            work(85)


def test_summaries_in_different_units_get_no_unit(men):
    def summary(per):
        return lambda part: part.lt.standardize("who", per=per).lt.summary()

    assert "per 1" not in words(plot(halves(men, summary(100_000), summary(1000)), "asr"))
    assert "per 1" not in words(plot(halves(men, summary(100_000), summary(10_000)), "asr"))


def test_labels_give_the_ages_of_a_crude_rate_and_of_an_excess(us, men):
    rates = us.lt.standardize(measures="cdr", ages=(0, 75), per=1000)
    assert "Crude death rate, under 75 (per 1,000)" in words(plot(rates, "cdr"))
    assert list(rates.lt.report("cdr").columns) == ["Crude death rate, under 75 (per 1,000)"]
    assert "Crude death rate (per 100,000)" in words(plot(us.lt.standardize(measures="cdr"), "cdr"))
    assert "Excess deaths, 65 and over" in words(plot(men.lt.excess((2010, 2019), ages=(65, None)), "excess"))


def test_labels_of_sums_and_shares_read_as_prose(us):
    assert "Years of life lost from age 0 on" in words(
        plot(us.lt.table().lt.years_lost(), "total_yll", age=0)
    )
    assert "25% of cancer" in words(plot(us.lt.table().lt.eliminate("cancer", share=0.25), kind="gains"))


def test_a_funnel_is_not_weighted_by_the_infants(areas):
    table = areas.lt.table().lt.standard_errors()
    first = table.xs(0, level="age")
    by_precision = np.average(first["ex"], weights=first["ex_se"] ** -2)
    by_people = np.average(first["ex"], weights=areas.groupby("area")["population"].sum()[first.index])
    for frame, middle in ((table, by_people), (table.query("age == 0"), by_precision), (first, by_precision)):
        near(plot(frame, "ex", kind="funnel").lines[1].get_ydata()[0], middle)


def test_numbers_along_an_axis_do_not_touch(men):
    names = [f"The very long name of the country number {i}" for i in range(4)]
    wide = pd.DataFrame({"excess": [-120_000.0, 20_000, 310_000, 480_000]}, pd.Index(names, name="country"))
    uneven = men.query("year in (1950, 2019, 2020, 2021)").lt.table().lt.summary()
    for frame, column in ((wide, "excess"), (uneven, "ex")):
        ax = frame.lt.plot(column)
        ax.figure.draw_without_rendering()
        boxes = [text.get_window_extent() for text in ax.get_xticklabels()]
        plt.close(ax.figure)
        assert len(boxes) > 2
        assert all(left.x1 < right.x0 for left, right in itertools.pairwise(boxes))


def test_a_report_of_other_columns_says_which_to_name():
    with pytest.raises(LifeTableError, match="Name some of 'bias', 'width'"):
        pd.DataFrame({"bias": [0.1], "width": [2.0]}).lt.report()


def notes(frame, *names):
    return Method(Displayed.of(frame, None)).notes(list(names), None)


def test_an_excess_from_an_age_has_the_life_expectancy_at_that_age(men):
    assert "Life expectancy, at age 65" in words(plot(men.lt.excess((2010, 2019), ages=(65, None)), "ex"))


@pytest.mark.parametrize("spans", [[(0, 65), (65, None)], [(0, 65), (0, 75)], [(0, 75), None]])
def test_joined_rates_do_not_get_the_ages_of_one_part(men, spans):
    parts = [men.copy().lt.standardize("esp2013", ages=ages, measures="cdr") for ages in spans]
    rates = pd.concat(parts, keys=["a", "b"], names=["band"])
    assert list(rates.lt.report(["asr", "cdr"]).columns) == [
        "Age-standardized death rate (per 100,000)",
        "Crude death rate",
    ]
    assert notes(rates, "asr")["Ages of the standardized rates"].startswith("not recorded")


@pytest.mark.parametrize("ages", [None, (0, 15), (65, None), (85, None)])
@pytest.mark.parametrize("per", [1000, 10_000, 100_000, 1_000_000])
def test_a_rate_has_its_true_unit_or_none(men, ages, per):
    names = ["asr", "cdr", "cmr", "ltdr"]
    rates = men.query("year >= 2000").lt.standardize("esp2013", ages=ages, per=per, measures=names[1:])

    def units(frame):
        with warnings.catch_warnings(action="ignore"):
            return {title.partition(" (")[2] for title in frame.lt.report(names).columns}

    assert units(rates) == {f"per {per:,})"}
    assert units(rates.lt.summary()) <= {f"per {per:,})", *[""] * (per == 100_000)}
    for edited in (rates.round(2), rates.query("age == 65"), rates.query("age < 65")):
        assert units(edited) <= {f"per {per:,})", ""}


def test_lines_under_different_standards_are_reported(men):
    women = lifetab.datasets.load("sweden").xs("female", level="sex")
    rates = pd.concat({"A": men.lt.standardize("who"), "B": women.lt.standardize("esp2013")}, names=["area"])
    with pytest.warns(LifeTableWarning, match="another standard.*area='B'"):
        plot(rates, "asr")
    assert notes(rates, "asr")["Standard population"] == "not the same for all the populations"
    assert notes(rates.loc[["B"]], "asr")["Standard population"] == "esp2013"


@pytest.mark.parametrize("name", ["cdr", "ltdr", "isr"])
@pytest.mark.parametrize("other", [{"ages": (0, 75)}, {"per": 10_000}])
def test_a_break_in_the_other_rates_is_reported(men, name, other):
    usual = {"reference": men.loc[2000], "measures": ["cdr", "ltdr"]}
    rates = halves(
        men, lambda part: part.lt.standardize(**usual), lambda part: part.lt.standardize(**usual | other)
    )
    with pytest.warns(LifeTableWarning, match="range of ages or per="):
        rates.lt.trend(name)


def test_a_great_fall_in_child_mortality_is_no_change_of_unit(men):
    falling = np.where(
        men.index.get_level_values("age") < 5, 0.97 ** (men.index.get_level_values("year") - 1950), 1
    )
    counts = men.assign(deaths=men["deaths"] * falling)
    rates = counts.lt.standardize("esp2013", reference=men.loc[1950], ages=(0, 5), measures="cdr")
    for name in ("asr", "cdr", "isr"):
        assert rates.lt.trend(name)["apc"].item() < -5
        assert rates.lt.summary().lt.trend(name)["apc"].item() < -5
        assert rates.lt.compare("year", 1950, name)[f"{name}_ratio"].iloc[-1] < 1 / 30


def test_probabilities_of_unlike_widths_are_reported_by_age(men):
    tables = halves(
        men, lambda part: part.lt.regroup([0, 1, *range(5, 96, 10)]).lt.table(), lambda part: part.lt.table()
    )
    for kind in ("surface", "line"):
        plot(tables, "mx", kind=kind)
        with pytest.warns(LifeTableWarning, match="wider or narrower"):
            plot(tables, "qx", kind=kind)


@pytest.mark.parametrize("level", [0.8, 0.9, 0.95, 0.975, 0.99, 0.998])
def test_small_areas_get_their_true_level_or_none(areas, level):
    true, found = f"{100 * level:g}% interval", []
    for area in areas.index.unique("area")[::3]:
        table = areas.loc[area].lt.table().lt.standard_errors(level=level)
        found += [plot(table, "ex"), plot(table, "lx"), plot(table.lt.survival(30, 70, level=level))]
    assert {legend(ax)[-1] for ax in found} <= {true, UNKNOWN}
    if level in (0.9, 0.95):
        assert {legend(ax)[-1] for ax in found} == {true}
        compared = areas.lt.standardize("who").lt.compare("area", "Oak", "asr", level=level)
        assert legend(plot(compared, "asr_diff"))[-1] == legend(plot(compared, "asr_ratio"))[-1] == true


def test_counts_that_were_summed_with_their_widths_are_drawn_whole(us):
    counts = us.assign(n=us.lt.table()["n"])
    summed = counts.groupby("age").sum()
    bars = [bar for own in plot(summed, kind="causes").containers for bar in own]
    assert {bar.get_width() for bar in bars if bar.get_x() == 10} == {5}
    near(sum(bar.get_width() * bar.get_height() for bar in bars), us["deaths"].sum())
