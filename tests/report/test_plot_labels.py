"""What the figures say, and the colours of the sexes."""

import io

import pandas as pd
import pytest
from matplotlib.figure import Figure

import lifetab
from tests.helpers import near
from tests.report.drawn import dots, legend, lines, plot, ticks, words


@pytest.fixture
def table(us):
    return us.lt.table().lt.eliminate().lt.standard_errors()


def test_columns_are_named_in_words(table):
    ax = plot(table.loc["male"], ["ex", "ex_without_motor_vehicle"])
    assert legend(ax) == ["all causes", "without motor vehicle", "95% interval"]
    assert "Life expectancy, without cancer (years)" in words(plot(table, "ex_without_cancer"))
    assert "Life expectancy, lower limit (years)" in words(plot(table, "ex_lower"))
    assert "motor vehicle" in legend(plot(table.loc["male"], kind="causes"))


@pytest.mark.parametrize(("per", "unit"), [(100_000, "(per 100,000)"), (1000, "(per 1,000)")])
def test_a_rate_has_its_true_unit_and_ages(us, per, unit):
    rates = us.lt.standardize("who", per=per, ages=(0, 75))
    assert plot(rates, "asr").get_xlabel() == f"Age-standardized death rate, under 75 {unit}"


@pytest.mark.parametrize(
    ("per", "ages"), [(1000, None), (10_000, (65, None)), (100_000, None), (1_000_000, (0, 55))]
)
def test_a_summary_keeps_the_unit_of_its_rates(us, per, ages):
    summary = us.lt.standardize("who", per=per, ages=ages).lt.summary()
    assert plot(summary, "asr_cancer").get_xlabel().endswith(f"cancer (per {per:,})")


@pytest.mark.parametrize("kind", ["line", "ranked"])
def test_intervals_have_their_true_level(us, table, kind):
    narrow = us.lt.table().lt.standard_errors(level=0.8)
    assert legend(plot(narrow, kind=kind))[-1] == "80% interval"
    mixed = pd.concat([narrow.loc[["male"]], table.loc[["female"], narrow.columns]])
    for unknown in (mixed, table.drop(columns="ex_se")):
        assert legend(plot(unknown, kind=kind))[-1] == "interval (level not recorded)"
    assert "interval" not in words(plot(us.lt.table(), kind=kind))


def test_a_comparison_is_labelled_and_its_column_axis_stays_unnamed(table):
    compared = table.lt.compare("sex", "male", ["ex", "mx"])
    assert "Life expectancy, difference (years)" in words(plot(compared))
    assert list(compared.melt().columns) == ["variable", "value"]


@pytest.mark.parametrize("level", [0.9, 0.95])
def test_a_short_trend_says_its_level(sweden, level):
    trend = sweden.loc[2015:].lt.table().lt.trend(level=level)
    assert f"{100 * level:g}% interval" in words(plot(trend))
    assert "level not recorded" in words(plot(trend.rename_axis(columns=None)))


def test_a_summary_keeps_an_unusual_unit_for_its_figure_and_its_report(us):
    summary = us.lt.standardize("who", per=10_000, ages=(65, None)).lt.summary()
    assert "(per 10,000)" in words(plot(summary, "asr"))
    assert summary.lt.report("asr").columns[0].endswith("(per 10,000)")


def test_a_decomposition_has_an_open_age_group_unless_it_was_cut_short(table):
    gap = table.lt.decompose("sex", "female")
    assert "male minus female" in words(plot(gap))
    assert "compared with female" in words(plot(gap.loc["male"]))
    assert [text.get_text() for text in plot(gap).texts] == ["85+"]
    assert not plot(gap.query("age <= 60")).texts
    assert "as far as the age group from 60" in words(plot(gap.query("age <= 60"), kind="causes"))


def test_a_decomposition_saved_without_its_reference_is_still_drawn(table):
    gap = table.lt.decompose("sex", "male")
    saved = pd.read_csv(io.StringIO(gap.to_csv()), index_col=["sex", "age"])
    assert "minus" not in words(plot(saved))
    near(dots(plot(saved, kind="causes"))[-1, 0], gap["contribution"].sum(), rtol=1e-9)


def test_a_summed_decomposition_is_not_drawn_over_the_first_ages(table):
    ax = plot(table.lt.decompose("sex", "male", level=0.9).lt.summary())
    assert ticks(ax) == ["heart", "cancer", "motor vehicle", "other causes", "all causes"]
    near(dots(ax)[-1, 0], table.loc[("female", 0), "ex"] - table.loc[("male", 0), "ex"], rtol=1e-9)
    assert "90% interval" in legend(ax)


def test_a_summary_is_not_drawn_as_empty_lines(us):
    with pytest.raises(lifetab.LifeTableError, match=r"summary.*kind='ranked'"):
        plot(us.lt.standardize("who").lt.summary(), "asr", kind="line")


def test_a_standardized_rate_is_not_drawn_flat_against_age(us):
    rates = us.lt.standardize("who")
    ax = plot(rates, "asr")
    assert ticks(ax) == ["male", "female"]
    near(dots(ax)[:, 0], rates["asr"].xs(0, level="age"))


@pytest.mark.parametrize("kind", ["line", "ranked", "gains"])
@pytest.mark.parametrize("spelling", ["male", "M", "Males", "men"])
def test_men_keep_their_colour(table, kind, spelling):
    women, men = (line.get_color() for line in lines(plot(table, kind=kind)))
    alone = table.loc[["male"]].rename({"male": spelling})
    assert lines(plot(alone, kind=kind))[0].get_color() == men != women
    assert lines(plot(alone.rename({spelling: "Persons"}), kind=kind))[0].get_color() not in (men, women)


def test_a_fit_has_the_same_colours_and_words(us, table):
    ax = us.loc[["male"]].lt.fit("gompertz", (40, 85)).plot(ax=Figure().subplots())
    assert ax.lines[0].get_color() == plot(table).lines[1].get_color()
    assert legend(ax) == ["observed", "fitted: Gompertz", "male"]
    assert ax.get_ylabel() == plot(table, "mx").get_ylabel()


@pytest.mark.parametrize("kind", ["funnel", "ranked", "line"])
def test_names_are_never_read_as_mathematics(kind):
    name = r"$\nonsense$"
    counts = (
        lifetab.datasets.load("districts").xs((2023, "male"), level=["year", "sex"]).rename({"Oak": name})
    )
    ax = plot(counts.lt.table().lt.standard_errors(), kind=kind, highlight=name, reference=name)
    ax.figure.savefig(io.BytesIO())
    assert name in words(ax)
