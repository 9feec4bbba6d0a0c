import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

from lifetab import LifeTableError, LifeTableWarning
from tests.helpers import by_age, counts, near, printed, scaled, simulate

ESTIMATES = ["mx", "qx", "lx", "ex"]


@pytest.mark.parametrize("rule", ["auto", "midpoint", "constant"])
def test_errors_equal_the_numerical_delta_method(rule):
    frame = counts([60, 70, 80, 85, 90, 95], [200, 400, 300, 250, 150, 40], [1e4, 8e3, 3e3, 1.5e3, 500, 100])
    table = frame.lt.table(ax=rule).lt.standard_errors()
    variance = 0
    for age, deaths in frame["deaths"].items():
        step = (frame.index == age) * 1e-3
        up, down = (
            frame.assign(deaths=frame["deaths"] + s).lt.table(ax=rule)[ESTIMATES] for s in (step, -step)
        )
        variance += ((up - down) / 2e-3) ** 2 * deaths
    near(table[[f"{name}_se" for name in ESTIMATES]], variance**0.5, rtol=1e-6)


@pytest.mark.filterwarnings("ignore:The top ages")
@pytest.mark.parametrize("people", [20_000, 500_000])
def test_coverage(california, people):
    expected = scaled(california, people)
    truth = expected.lt.table()
    table = simulate(expected, 4000).lt.table().lt.standard_errors()
    for name, age in [("ex", 0), ("ex", 65), ("ex", 85), ("lx", 65), ("qx", 80), ("mx", 0), ("mx", 10)]:
        runs = table.xs(age, level="age")
        covered = (
            (runs[f"{name}_lower"] <= truth.loc[age, name]) & (truth.loc[age, name] <= runs[f"{name}_upper"])
        ).mean()
        exact = name in ("mx", "qx") or age == 85  # limits for one count are conservative
        assert 0.935 <= covered <= (1 if exact else 0.965), (name, age)


def test_cohort_errors_are_those_of_a_mean_and_a_proportion():
    """Chiang (1978), chapter 6, equations 3.10 and 4.16."""
    flies = printed("chiang-tables/drosophila-cohort", index_col=["sex", "age"]).loc["male"].assign(n=5)
    table = flies.lt.table(radix=1).lt.standard_errors()
    lifetimes = np.repeat(flies.index + 2.5, flies["deaths"]).to_numpy()
    near(table.loc[0, "ex_se"], lifetimes.std() / 270**0.5)
    near(table["lx_se"], np.sqrt(table["lx"] * (1 - table["lx"]) / 270))
    near(table.loc[35, ["qx_lower", "qx_upper"]], stats.binomtest(66, 232).proportion_ci(), rtol=1e-9)


def test_cohort_limits_after_the_last_death():
    cohort = by_age([0, 5, 10], deaths=[0, 10, 0], at_risk=[10, 10, 0], n=5)
    table = cohort.lt.table(radix=1, fraction=0.5).lt.standard_errors()
    near(table["lx_lower"], [1, 0.025**0.1, 0])
    near(table["lx_upper"], [1, 1, 1 - 0.025**0.1])
    near(table["ex_se"], [0, 0, np.nan])


@pytest.mark.parametrize("variance", ["auto", "chiang"])
def test_no_deaths_is_not_no_risk(variance):
    table = counts([0, 1, 5], [0, 0, 20], [100, 400, 1000]).lt.table().lt.standard_errors(variance=variance)
    near(table.loc[1, ["mx_lower", "mx_upper"]], [0, -np.log(0.025) / 400])
    near(table.loc[1, "qx_upper"], 1 - 0.025 ** (4 / 400))
    assert table.loc[5, "lx_lower"] < 100_000


@pytest.mark.filterwarnings("ignore:Life expectancy is longer")
def test_one_death():
    table = counts([85], [1], [1000]).lt.table().lt.standard_errors()
    near(table.loc[85, ["mx_lower", "mx_upper"]] * 1000, [0.025, 5.572], atol=5e-4)
    near(table.loc[85, ["ex_lower", "ex_upper"]], 1 / table.loc[85, ["mx_upper", "mx_lower"]])


def test_the_open_interval_adds_its_term(california):
    table = california.lt.table()
    without, with_it = (table.lt.standard_errors(open_interval=x).loc[0, "ex_se"] for x in (False, True))
    near(with_it**2 - without**2, (table.loc[85, "Tx"] / 1e5) ** 2 / 22483, rtol=1e-9)


def test_deaths_beside_rates_are_enough(california):
    table = california.lt.table().lt.standard_errors()
    near(table[["mx", "ax", "deaths"]].lt.table().lt.standard_errors()["ex_se"], table["ex_se"])


def test_what_cannot_be_known_is_nan_with_a_warning():
    with pytest.warns(LifeTableWarning, match="no deaths beside it at age 60"):
        table = by_age([60, 70], mx=[0.02, 0.1], deaths=[0, 25]).lt.table().lt.standard_errors()
    near(table["ex_se"], [np.nan, 2])
    with pytest.warns(LifeTableWarning, match="extrapolated"):
        table = by_age([60, 70], qx=[0.2, 1], deaths=[20, 25]).lt.table()
    with pytest.warns(LifeTableWarning, match="depend on a modelled rate"):
        assert table.lt.standard_errors()[["ex_se", "ex_upper"]].isna().all(axis=None)
    assert table.lt.standard_errors(open_interval=False)["ex_se"].notna().tolist() == [True, False]


def test_appends_in_place_and_replaces(california):
    table = california.lt.table()
    columns = table.columns.tolist()
    assert table.lt.standard_errors("ex") is table
    wide = table["ex_upper"].copy()
    table.lt.standard_errors(["ex"], level=0.5)
    assert table.columns.tolist() == [*columns, "ex_se", "ex_lower", "ex_upper"]
    assert (table["ex_upper"] < wide).all()


def test_a_slice_does_not_write_to_its_parent(us):
    table = us.lt.table().lt.standard_errors()
    before = table.copy()
    for part in (table.iloc[:19], table.loc["male"], table[table["deaths"] > 0]):
        part.lt.standard_errors(level=0.5)
    assert_frame_equal(table, before)


@pytest.mark.parametrize(
    ("select", "options", "message"),
    [
        (lambda t: t.drop(columns="deaths"), {}, "needs counts"),
        (lambda t: t[["deaths", "population"]], {}, r"Call \.lt\.table"),
        (lambda t: t.loc[:70], {}, "'ex' needs the ages from 75 up"),
        (lambda t: t.loc[65:], {}, "'lx' needs the younger ages"),
        (lambda t: t.drop(40), {}, "gap between 35 and 45"),
        (lambda t: t, {"columns": "Tx"}, "no standard error for 'Tx'"),
        (lambda t: t, {"level": 95}, "between 0 and 1"),
        (lambda t: t, {"variance": "x"}, "'chiang'"),
    ],
)
def test_a_refusal_leaves_the_frame_as_it_was(california, select, options, message):
    table = select(california.lt.table())
    before = table.copy()
    with pytest.raises(LifeTableError, match=message):
        table.lt.standard_errors(**options)
    assert_frame_equal(table, before)


def test_rows_that_are_not_needed_may_be_cut(california):
    table = california.lt.table()
    whole = table.copy().lt.standard_errors()
    near(table.loc[65:].lt.standard_errors("ex")["ex_se"], whole.loc[65:, "ex_se"])
    near(table.loc[:70].lt.standard_errors("lx")["lx_se"], whole.loc[:70, "lx_se"])
