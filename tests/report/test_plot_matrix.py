"""Every kind of result with every kind of plot: the frame's own numbers, or an error that says what to do."""

import re
from functools import cache

import numpy as np
import pandas as pd
import pytest

import lifetab
from lifetab import LifeTableError
from tests.helpers import near
from tests.report.drawn import cell, dots, holds, lines, outlines, plot, points, ticks, words

KINDS = ["line", "ranked", "trend", "funnel", "surface", "slope", "gains", "causes", "decomposition"]


def areas():
    """Three large districts' men in one year, under a number that orders them."""
    counts = lifetab.datasets.load("districts").xs(("male", 2023), level=["sex", "year"])
    counts = counts.loc[["Aspen", "Maple", "Oak"]].drop(columns="deprivation")
    return counts.rename({"Aspen": 1, "Oak": 2, "Maple": 3}, level="area").sort_index()


def years(first=2015, last=2019):
    counts = lifetab.datasets.load("sweden").xs("male", level="sex")
    return counts.loc[first:last].copy()


def table(counts):
    return counts.lt.table().lt.standard_errors()


def gap():
    return areas().loc[[1, 3]].lt.table().lt.decompose("area", 1, level=0.95)


def forecast(**options):
    return years(1990).lt.forecast(2023, **options)


def study():
    people = {"age": [0, 1, 2], "at_risk": [100, 70, 50], "deaths": [20, 7, 5], "withdrawn": [10, 13, 45]}
    return lifetab.follow_up(pd.DataFrame(people), method="actuarial")


# Each result has its main column, the kind that is drawn by default, and the other kinds that suit it.
RESULTS = {
    "counts": (lambda: areas().loc[1], "deaths", "line ranked causes"),
    "counts by year": (years, "deaths", "line ranked trend surface"),
    "table": (lambda: table(areas()), "ex", "line ranked funnel slope"),
    "table by year": (lambda: table(years()), "ex", "line ranked trend surface"),
    "eliminated": (lambda: areas().loc[1].lt.table().lt.eliminate(), "ex", "line ranked gains causes"),
    "summary": (lambda: table(areas()).lt.summary(), "ex", "ranked funnel slope"),
    "summary by year": (lambda: table(years()).lt.summary(65), "ex", "trend ranked"),
    "summary at two ages": (lambda: table(areas()).lt.summary([0, 65]), "ex", "ranked funnel slope"),
    "years at two ages": (lambda: table(years()).lt.summary([0, 65]), "ex", "trend ranked"),
    "compare": (lambda: table(areas()).lt.compare("area", 1), "ex_diff", "line ranked funnel"),
    "compare years": (
        lambda: table(years()).lt.compare("year", 2015),
        "ex_diff",
        "line ranked trend surface",
    ),
    "decompose": (gap, "contribution", "decomposition line ranked causes"),
    "decompose, summed": (lambda: gap().lt.summary(), "contribution", "causes ranked decomposition"),
    "decompose at two ages": (
        lambda: gap().lt.summary([0, 65]),
        "contribution",
        "causes ranked decomposition",
    ),
    "slope_index": (lambda: table(areas()).lt.slope_index("area"), "sii", "ranked"),
    "survival": (lambda: table(areas()).lt.survival(0, 65), "survival", "ranked funnel"),
    "survival by year": (lambda: table(years()).lt.survival(0, 65), "survival", "trend ranked"),
    "age_at": (lambda: table(areas()).lt.age_at(survival=0.5), "age", "ranked funnel"),
    "follow-up": (study, "lx", "line ranked"),
    "standardized": (lambda: areas().lt.standardize("who"), "asr", "ranked funnel slope"),
    "standardized by year": (lambda: years().lt.standardize("who"), "asr", "trend ranked"),
    "standardized, summed": (
        lambda: areas().lt.standardize("who").lt.summary(),
        "asr",
        "ranked funnel slope",
    ),
    "draws": (lambda: areas().loc[1].lt.resample(40, seed=1).lt.table(), "ex", "line ranked"),
    "draws by year": (lambda: forecast(draws=40, seed=1).lt.summary(), "ex", "trend ranked"),
    "collapsed": (lambda: forecast(draws=40, seed=1).lt.collapse(), "ex", "line ranked trend surface"),
    "collapsed summary": (
        lambda: forecast(draws=40, seed=1).lt.summary().lt.collapse(),
        "ex",
        "trend ranked",
    ),
    "trend": (lambda: table(years(1990)).lt.trend(joinpoints=[2005]), "slope", "trend ranked"),
    "excess": (lambda: years(2010, 2022).lt.excess((2010, 2019)), "excess", "trend ranked"),
    "forecast": (forecast, "ex", "line ranked trend surface"),
    "backtest": (lambda: years(1980).lt.backtest(2015), "absolute_error", "trend ranked"),
    "cohort": (lambda: years(1950).lt.cohort(born=(1950, 1952)), "mx", "line ranked trend surface"),
    "tidy": (lambda: table(areas()).lt.tidy(), "value", ""),
    "report": (lambda: table(areas()).lt.report(), "Life expectancy (years)", ""),
    "covariances": (lambda: table(areas()).lt.covariances(), "cancer", ""),
}
NAMED = {"counts", "counts by year", "follow-up", "cohort", "excess"}  # their main column is not the default


@cache
def result(name):
    return RESULTS[name][0]()


def flat(frame):
    """The rows with their keys as columns, and those of the first age. An answer named "age" is no age."""
    rows = frame.reset_index()
    return rows, rows[rows["age"] == rows["age"].min()] if "age" in frame.index.names else rows


def time(rows):
    return rows[next(name for name in ("year", "cohort", "horizon", "start") if name in rows)]


def check(ax, kind, frame, column):
    rows, first = flat(frame)
    limits = [name for name in (f"{column}_lower", f"{column}_upper") if name in rows]
    is_summed = "age" not in frame.index.names or "n" in rows
    if kind in ("line", "trend"):
        rows = rows if kind == "line" or rows.get("age", pd.Series()).nunique() < 3 else first
        x = rows["age"] if kind == "line" else time(rows)
        assert holds(points(ax), x, rows[column])
        assert all(holds(outlines(ax), x, rows[limit]) for limit in limits)
        if "draw" not in rows:  # which add their median
            assert set(points(ax)[:, 1][~np.isnan(points(ax)[:, 1])]) <= {
                *rows[column],
                *rows[limits].to_numpy().flat,
            }
    elif kind == "ranked":
        near(dots(ax)[:, 0], first[column].sort_values(ascending=False))
        assert set(outlines(ax)[:, 0]) == set(first[limits].to_numpy().flat)
    elif kind == "funnel":
        near(lines(ax)[0].get_ydata(), first[column])
    elif kind == "surface":
        near([cell(ax, *place) for place in zip(time(rows), rows["age"] + 0.5, strict=True)], rows[column])
    elif kind == "slope":
        near(dots(ax)[:, 1], first[column])
    elif kind == "gains":
        near(dots(ax)[:, 0], [first[f"gain_{cause}"].item() for cause in ticks(ax)])
    elif column == "contribution" and (kind == "causes" or is_summed):
        names = {"all causes": column, "other causes": f"{column}_remainder"}
        totals = (first if is_summed else rows)[[names.get(tick, f"{column}_{tick}") for tick in ticks(ax)]]
        near(dots(ax)[:, 0], totals.sum(), rtol=1e-9)
    else:
        sizes = [
            [bar.get_height() * (bar.get_width() if kind == "causes" else 1) for bar in bars]
            for bars in ax.containers
        ]
        near(np.sum(sizes, axis=0), rows["deaths" if kind == "causes" else column], rtol=1e-9)
    assert "_" not in words(ax)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", RESULTS)
def test_a_right_figure_or_a_clear_error(name, kind):
    frame, (_, column, suited) = result(name), RESULTS[name]
    columns = None if kind in ("gains", "causes", "decomposition") else column
    options = {"over": "area"} if kind == "slope" else {}
    if kind == "slope" and name == "summary at two ages":
        options["age"] = 0
    if kind in suited.split():
        check(plot(frame, columns, kind=kind, **options), kind, frame, column)
    else:
        with pytest.raises(LifeTableError) as error:
            plot(frame, columns, kind=kind, **options)
        assert re.search(
            r"\b(call|use|select|name|choose|draw|but the frame has)\b", str(error.value), re.IGNORECASE
        )


@pytest.mark.parametrize("name", RESULTS)
def test_the_figure_that_is_drawn_by_default(name):
    frame, (_, column, suited) = result(name), RESULTS[name]
    if suited:
        check(plot(frame, column if name in NAMED else None), suited.split()[0], frame, column)
    else:
        with pytest.raises(LifeTableError, match=r"[Cc]all"):
            plot(frame)
