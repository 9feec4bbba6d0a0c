"""`tidy()`, what `df.lt` shows of itself, and progress."""

import io
import pydoc
import sys
import types
import warnings

import pandas as pd
import pytest
from matplotlib.figure import Figure

from lifetab import LifeTableError, progress
from tests.helpers import near, small_areas


@pytest.fixture
def table(us):
    return (
        us.lt.table()
        .lt.competing_risks(without="heart")
        .lt.eliminate("cancer")
        .lt.standardize("who")
        .lt.standard_errors()
    )


@pytest.mark.parametrize(
    ("column", "measure", "cause"),
    [
        ("ex", "ex", "all"),
        ("ex_without_cancer", "ex_without", "cancer"),
        ("gain_cancer", "gain", "cancer"),
        ("qx_only_motor_vehicle", "qx_only", "motor_vehicle"),
        ("qx_cancer_without_heart", "qx_without_heart", "cancer"),
        ("asr_heart", "asr", "heart"),
    ],
)
def test_tidy(table, column, measure, cause):
    long = table.lt.tidy()
    assert list(long) == ["sex", "age", "measure", "cause", "value", "se", "lower", "upper"]
    found = long.set_index(["sex", "age", "measure", "cause"]).sort_index()
    assert found.index.is_unique
    near(
        found.loc[("male", 0, measure, cause)],
        table.loc[("male", 0), [column + end for end in ("", "_se", "_lower", "_upper")]],
    )


def test_tidy_of_other_shapes(table):
    pd.testing.assert_frame_equal(table.reset_index().iloc[::-1].lt.tidy(by="sex"), table.lt.tidy())
    assert len(table.lt.tidy("asr")) == len(table.lt.summary().lt.tidy("ex")) == 2
    assert list(table.lt.survival(20, 65).lt.tidy())[:2] == ["sex", "measure"]
    with pytest.raises(LifeTableError, match=r"by=\['sex'\]"):
        table.reset_index().lt.tidy()


def test_tidy_feeds_the_plotting_libraries(table):
    long, males = table.lt.tidy("ex"), table.loc["male", "ex"]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # theirs, about one another's versions
        import altair
        import plotly.express
        import seaborn

        ax = seaborn.lineplot(long, x="age", y="value", hue="sex", ax=Figure().subplots())
        figure = plotly.express.line(long, x="age", y="value", color="sex")
        chart = altair.Chart(long).mark_line().encode(x="age", y="value", color="sex").to_dict()
    near(ax.lines[1].get_ydata(), males)
    near(figure.data[1].y, males)
    (rows,) = chart["datasets"].values()
    near([row["value"] for row in rows if row["sex"] == "male"], males)


def test_the_accessor_says_what_it_found(us):
    text = " ".join(repr(us.lt).split())
    for part in ("19 from 0 to 85+", "2, by 'sex'", "'cancer', 'heart'", "eliminate()"):
        assert part in text
    assert "by=['sex']" in repr(us.reset_index().lt)
    assert "not ready" in repr(pd.DataFrame().lt)


def test_completion_and_help(us):
    assert {"table", "plot", "tidy"} <= set(dir(us.lt))
    assert "open_age" in pydoc.render_doc(us.lt.table)
    assert "Mortality analysis" in pydoc.render_doc(us.lt)


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize("call", [lambda df: df.lt.fit("gompertz", (40, None)), lambda df: df.lt.smooth()])
def test_progress_shows_on_screens_only(california, monkeypatch, capsys, call):
    areas = small_areas(california, 100_000, 20)[0]
    monkeypatch.setattr(progress, "PATIENCE", 0)
    call(areas)
    assert capsys.readouterr() == ("", "")
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    call(areas)
    assert "0 of 20 populations" in terminal.getvalue()
    assert terminal.getvalue().endswith(" \r")
    monkeypatch.setitem(
        sys.modules, "IPython", types.SimpleNamespace(get_ipython=lambda: types.SimpleNamespace(kernel=1))
    )
    call(areas)
    assert "0 of 20 populations" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("column", "measure", "cause", "rows"),
    [
        ("gain_cancer", "gain_diff", "cancer", 19),
        ("ex_without_cancer", "ex_without_diff", "cancer", 19),
        ("qx_only_motor_vehicle", "qx_only_diff", "motor_vehicle", 19),
        ("asr_heart", "asr_diff", "heart", 1),
    ],
)
def test_tidy_of_a_comparison(table, column, measure, cause, rows):
    long = table.lt.compare("sex", "male", column).lt.tidy().query("measure == @measure")
    assert long["cause"].tolist() == [cause] * rows


def test_a_summarys_sums_do_not_pass_for_its_first_age(table):
    assert table.lt.summary().lt.tidy(["deaths", "mx"])["measure"].unique().tolist() == ["total_deaths", "mx"]
    with pytest.raises(LifeTableError, match="summary"):
        table.loc["male"].lt.summary().lt.plot(kind="causes")


def test_summaries_of_other_results(table):
    gap = table.loc[("female", 0), "ex"] - table.loc[("male", 0), "ex"]
    compared = table.lt.compare("sex", "male").lt.summary()
    near(
        [compared["ex_diff"], table.lt.decompose("sex", "male").lt.summary()["contribution"]], gap, rtol=1e-9
    )
    assert "ex_diff_lower" in compared


@pytest.mark.parametrize(
    "ask",
    [
        lambda lt: lt.survival(20, 65),
        lambda lt: lt.age_at(survival=0.5),
        lambda lt: lt.compare("sex", "male"),
        lambda lt: lt.summary(),
        lambda lt: lt.fit("gompertz", (40, 85)).params,
    ],
)
def test_every_result_can_be_shown(table, ask):
    result = ask(table.lt)
    assert "not ready" not in repr(result.lt)
    assert result.lt.plot(ax=Figure().subplots()).lines[0].get_xydata().size
    assert result.lt.tidy()["value"].notna().all()


def test_relate_has_no_logit_method(table):
    with pytest.raises(LifeTableError, match="'log-rates'"):
        table.lt.relate(table.loc["male"], method="logit")


def test_the_age_with_years_left_stays_inside_a_cohorts_life():
    cohort = pd.DataFrame({"age": [0, 10, 20], "n": 10, "at_risk": [4, 3, 1], "deaths": [1, 2, 1]})
    found = cohort.lt.table(ax="midpoint").lt.age_at(ex=10).iloc[0]
    assert 0 <= found["age_lower"] < found["age"] < found["age_upper"] <= 30


def test_an_age_without_limits_is_a_figure_too(us):
    answer = us.lt.table().drop(columns="deaths").lt.age_at(survival=0.5)
    assert answer.lt.tidy()["value"].tolist() == answer["age"].tolist()


def test_answers_cannot_be_compared(table):
    with pytest.raises(LifeTableError, match="the answer to a question"):
        table.lt.survival(20, 65).lt.compare("sex", "male", "survival")
