"""What the figures draw, read back from their artists."""

import io

import numpy as np
import pytest
from matplotlib.figure import Figure

from lifetab import LifeTableError
from tests.helpers import near, small_areas


@pytest.fixture
def ax():
    ax = Figure().subplots()
    yield ax
    ax.figure.savefig(io.BytesIO())


@pytest.fixture
def table(us):
    return us.lt.table().lt.eliminate().lt.standard_errors()


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_a_line_and_a_band_for_each_population(table, ax):
    assert table.lt.plot(ax=ax) is ax
    assert (legend(ax), ax.get_xlabel(), ax.get_ylabel()) == (
        ["female", "male", "95% interval"],
        "Age (years)",
        "Life expectancy (years)",
    )
    near(ax.lines[1].get_xydata(), table.loc["male", "ex"].reset_index())
    band = ax.collections[1].get_paths()[0].vertices
    assert set(band[band[:, 0] == 65, 1]) == set(table.loc[("male", 65), ["ex_lower", "ex_upper"]])


def test_rates_are_steps_on_a_log_scale_with_the_open_interval_marked(table, ax):
    table.loc["male"].lt.plot("mx", ax=ax)
    x, y = ax.lines[0].get_data()
    assert (ax.get_yscale(), x[:4].tolist(), x[-2:].tolist()) == ("log", [0, 1, 1, 5], [85, 90])
    near(y[2:4], 19584 / 21049692)
    assert [text.get_text() for text in ax.texts] == ["85+"]


def test_a_figure_of_its_own(table):
    ax = table.lt.plot()
    assert len(ax.lines) == 2


@pytest.mark.parametrize("kind", ["line", "ranked", "gains"])
def test_labels_are_literal(table, ax, kind):
    names = [r"$\nonsense$", "_hidden"]
    table.rename(dict(zip(["female", "male"], names, strict=True))).lt.plot(kind=kind, ax=ax)
    assert (
        [text.get_text() for text in ax.get_yticklabels()] if kind == "ranked" else legend(ax)[:2]
    ) == names


def test_500_populations_are_a_bundle_around_their_median(california, ax):
    table = small_areas(california, 100_000, 500)[0].lt.table()
    table.lt.plot(ax=ax)
    assert (legend(ax), len(ax.collections[0].get_segments())) == (["median of 500 populations"], 500)
    near(ax.lines[0].get_ydata(), table["ex"].groupby("age").median())


def test_ranked(table, ax):
    table.lt.summary(65).lt.plot(ax=ax)
    near([line.get_xdata()[0] for line in ax.lines], table.xs(65, level="age")["ex"])
    assert ax.get_xlabel().endswith("at age 65 (years)")
    near(ax.collections[1].get_segments()[0][:, 0], table.loc[("male", 65), ["ex_lower", "ex_upper"]])


def test_gains(table, ax):
    table.loc["male"].lt.plot(kind="gains", ax=ax)
    causes = [text.get_text() for text in ax.get_yticklabels()]
    assert causes == ["heart", "cancer", "motor vehicle"]
    near(
        ax.lines[0].get_xdata(),
        [table.loc[("male", 0), f"gain_{cause.replace(' ', '_')}"] for cause in causes],
    )


def test_the_stacks_area_is_the_deaths(us, ax):
    us.loc["male"].lt.plot(kind="causes", ax=ax)
    areas = [sum(bar.get_width() * bar.get_height() for bar in bars) for bars in ax.containers]
    near([areas[0], sum(areas)], us.loc["male", ["deaths_cancer", "deaths"]].sum())


def test_a_decomposition_adds_up_to_the_gap(table, ax):
    table.lt.decompose("sex", "male").lt.plot(ax=ax)
    gap = table.loc[("female", 0), "ex"] - table.loc[("male", 0), "ex"]
    near(sum(bar.get_height() for bars in ax.containers for bar in bars), gap, rtol=1e-9)


@pytest.mark.parametrize("method", ["likelihood", "log-rates"])
def test_a_fit_against_its_data(california, ax, method):
    california.lt.fit("gompertz", (40, 85), method=method).plot(ax=ax)
    rates = (california["deaths"] / california["population"]).loc[40:80]
    near(ax.lines[0].get_xydata(), np.column_stack([rates.index + 2.5, rates]))
    near(ax.lines[1].get_ydata(), rates, rtol=0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": "e0"}, "'e0'.*choose from"),
        ({"kind": "pie"}, "'ranked'"),
        ({"kind": "causes"}, "one population.*sex='female'"),
        ({"kind": "ranked", "age": 3}, "age=3"),
        ({"ax": "midpoint"}, "Axes"),
        ({"highlight": "men"}, "no population's label.*'female'"),
        ({"kind": "ranked", "highlight": ("female", "male")}, "give a list"),
        ({"kind": "ranked", "reference": np.nan}, "finite"),
        ({"kind": "ranked", "joinpoints": 1}, "no use for joinpoints=.*'trend'"),
        ({"kind": "line", "age": 65}, "all ages"),
        ({"kind": "trend"}, "over="),
        ({"kind": "funnel"}, "several populations of the same sex"),
    ],
)
def test_errors(table, options, message):
    with pytest.raises(LifeTableError, match=message):
        table.lt.plot(**options)
