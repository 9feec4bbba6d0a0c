"""Competing risks and elimination: identities, closed forms, names and thin data."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from lifetab import LifeTableError, LifeTableWarning
from tests.helpers import RULES, by_age, counts, near
from tests.strategies import frames_with_causes

quiet = pytest.mark.filterwarnings("ignore::lifetab.LifeTableWarning")
SMALL = counts([60, 70, 80], [20, 50, 40], [1000, 1000, 200], deaths_a=[5, 10, 10], deaths_b=[10, 20, 10])


@quiet
@given(frames_with_causes(), st.sampled_from(RULES))
def test_exhaustive_causes_add_up_and_are_ordered(frame, rule):
    table = frame.lt.table(ax=rule).lt.competing_risks(without="b")
    for name in ("mx", "qx", "dx"):
        near(table[[f"{name}_{cause}" for cause in "abc"]].sum(axis=1), table[name], atol=1e-300)
    near(table[[f"risk_{cause}" for cause in "abc"]].sum(axis=1), 1)
    near(np.prod([table[f"lx_only_{cause}"] / 1e5 for cause in "abc"], axis=0), table["lx"] / 1e5, rtol=1e-8)
    assert (table["qx_a"] <= table["qx_a_without_b"] + 1e-15).all()
    assert (table["qx_a_without_b"] <= table["qx_only_a"] + 1e-15).all()


@quiet
@given(frames_with_causes(), st.sampled_from(RULES))
def test_removing_nothing_changes_nothing_and_more_never_shortens_life(frame, rule):
    table = frame.lt.table(ax=rule)
    for share in (0, 0.3, 0.9):
        table.lt.eliminate("a", share=share)
    table.lt.eliminate({"ab": ["a", "b"]}).lt.eliminate("a")
    for name in ("mx", "qx", "lx", "ex"):
        near(table[f"{name}_without_0pct_a"], table[name], rtol=0)
    steps = table[["ex", "ex_without_30pct_a", "ex_without_90pct_a"]]
    assert not (np.diff(steps) < -1e-9).any()
    left = table["deaths_c"].groupby("area").transform("last") > 0  # otherwise the top ages are pooled
    assert (table["ex_without_ab"] >= table["ex_without_a"] - 1e-9)[left].all()
    assert not (table["ex_without_a"] < table["ex_without_90pct_a"] - 1e-9).any()
    assert not np.isinf(table["ex_without_a"]).any()


@quiet
@given(frames_with_causes(), st.sampled_from(["auto", "chiang"]))
def test_every_column_has_limits_around_it(frame, variance):
    table = frame.lt.table().lt.competing_risks(without={"bc": ["b", "c"]}).lt.eliminate("a", components=True)
    before = set(table.lt.eliminate("b", share=0.5).columns)
    table.lt.standard_errors(variance=variance)
    for name in before - {*frame.columns, "n", "ax", "px", "dx", "Lx", "Tx", "basis"}:
        if not name.startswith(("removed", "share", "crosson_age")):
            known = table[table[name].notna()]
            lower, value, upper = (known[name + part] for part in ("_lower", "", "_upper"))
            slack = 1e-9 * (1 + value)
            assert ((lower >= 0) & (lower <= value + slack) & (value <= upper + slack)).all(), name
            assert (upper > 0).all(), name
            assert not name.startswith(("qx", "risk")) or (upper <= 1).all(), name


def test_constant_hazards_give_the_closed_forms():
    a, b, c, n = 0.01, 0.03, 0.02, 10
    frame = counts([0, 10, 20], (a + b + c) * 1e3, 1e3, deaths_a=a * 1e3, deaths_b=b * 1e3, deaths_c=c * 1e3)
    row = frame.lt.table(ax="constant").lt.competing_risks(without="b").lt.eliminate("b").loc[10]
    near(row["qx_a"], a / (a + b + c) * (1 - np.exp(-n * (a + b + c))))
    near(row["qx_a_without_b"], a / (a + c) * (1 - np.exp(-n * (a + c))))
    near(row[["qx_only_a", "lx_only_a"]], [1 - np.exp(-n * a), 1e5 * np.exp(-n * a)])
    near(row[["risk_a", "mx_without_b", "qx_without_b"]], [a / (a + b + c), a + c, 1 - np.exp(-n * (a + c))])


def test_a_cohort():
    cohort = by_age(
        [0, 1, 2, 3], at_risk=[100, 80, 30, 0], deaths=[20, 50, 30, 0], deaths_a=[5, 10, 15, 0], n=1
    )
    table = cohort.lt.table(radix=100, fraction=0.5).lt.competing_risks().lt.eliminate().lt.standard_errors()
    near(table["dx_a"], cohort["deaths_a"])
    near(table["risk_a"], [0.3, 25 / 80, 0.5, np.nan])
    near(table.loc[0, "risk_a_se"], (0.3 * 0.7 / 100) ** 0.5)
    near(table.loc[1, ["qx_a_se", "dx_a_se"]], [(1 / 8 * 7 / 8 / 80) ** 0.5, (100 * 0.1 * 0.9) ** 0.5])
    assert table.loc[0, "gain_a_lower"] > 0


def test_joint_and_partial_elimination_equal_that_of_the_same_deaths():
    frame = SMALL.assign(part=[1, 0.5, 0])
    table = frame.lt.table().lt.eliminate({"both": ["a", "b"]}).lt.eliminate("a", share="part")
    alone = SMALL.assign(deaths_a=[15, 30, 20], deaths_b=[5, 5, 0]).lt.table().lt.eliminate()
    near(table[["ex_without_both", "ex_without_part_a"]], alone[["ex_without_a", "ex_without_b"]])
    near(table[["removed_part_a", "share_part_a"]], [[5, 1], [5, 0.5], [0, 0]])
    assert "share_both" not in table


def test_order_and_saving_make_no_difference(us):
    def saved(table):
        return pd.read_parquet(io.BytesIO(table.to_parquet()))

    joint = {"both": ["cancer", "heart"]}
    first = (
        us.lt.table().lt.competing_risks(without=joint).lt.eliminate(joint).lt.eliminate("heart", share=0.5)
    )
    second = saved(saved(us.lt.table().lt.eliminate("heart", share=0.5)).lt.eliminate(joint))
    second = saved(second.lt.competing_risks(without=joint))
    assert_frame_equal(first.lt.standard_errors(), second.lt.standard_errors(), check_like=True)


def test_a_hundred_causes_do_not_fragment_the_frame(california):
    causes = pd.DataFrame({f"deaths_C{i:02}": california["deaths"] / 100 for i in range(100)})
    table = california.join(causes).lt.table().lt.competing_risks().lt.eliminate().lt.standard_errors()
    table["mine"] = 1  # would warn
    assert table.lt.eliminate("C07") is table
    assert ("gain_C07_se" in table, "gain_C08_se" in table) == (False, True)
    near(table.lt.summary().filter(regex=r"^risk_C\d+$"), 0.01)


def test_nothing_goes_stale():
    table = (
        SMALL.assign(deaths_c=1, gain_own=7).lt.table().lt.eliminate({"some": ["a", "b"]}, components=True)
    )
    table.lt.competing_risks(without={"some": ["a", "b"]}).lt.standard_errors()
    assert_frame_equal(table.lt.table(), SMALL.assign(deaths_c=1, gain_own=7).lt.table())
    table.lt.eliminate({"some": ["a", "c"]})
    assert sorted(table.filter(like="some")) == sorted(
        SMALL.assign(deaths_c=1).lt.table().lt.eliminate({"some": ["a", "c"]}).filter(like="some")
    )


def test_pooled_rows_share_their_causes():
    frame = counts([80, 85, 90], [9, 6, 0], [90, 40, 3], deaths_a=[3, 2, 0])
    with pytest.warns(LifeTableWarning, match="pooled"):
        table = frame.lt.table()
    merged = frame.lt.table(open_age=85)
    for one in (table, merged):
        one.lt.competing_risks().lt.eliminate().lt.standard_errors()
    names = [
        name + part for name in ("risk_a", "ex_without_a", "gain_a", "mx_a") for part in ("", "_se", "_upper")
    ]
    near(table.loc[:85, names], merged[names], rtol=1e-6)
    near(table.loc[85:, "ex_without_a"], 43 / 4)


def test_a_cause_that_takes_the_whole_open_interval():
    table = counts(
        [80, 85, 90], [9, 10, 4], [90, 40, 3], deaths_a=[3, 4, 4], deaths_every=[9, 10, 4]
    ).lt.table()
    with pytest.warns(LifeTableWarning, match="Without 'a'.*pooled, starting at age 85"):
        table.lt.eliminate("a").lt.standard_errors()
    near(table.loc[85:, ["ex_without_a", "ex_without_a_se"]], [[43 / 6, 43 / 6**1.5]] * 2)
    with pytest.warns(LifeTableWarning, match="nobody dies"):
        assert table.lt.eliminate("every")["ex_without_every"].isna().all()


def test_overlapping_causes():
    table = SMALL.assign(deaths_a2=SMALL["deaths_a"], deaths_big=SMALL["deaths"] - 1).lt.table()
    table.lt.competing_risks().lt.eliminate("big")  # nothing is combined
    with pytest.warns(LifeTableWarning, match="frame's causes overlap"):
        table.lt.eliminate({"both": ["a", "b"]})
    for combine in (
        lambda: table.lt.eliminate({"x": ["a", "big"]}),
        lambda: table.lt.competing_risks("a", without="big"),
    ):
        with pytest.raises(LifeTableError, match=r"'a', 'big' overlap.*at age 60"):
            combine()


def test_names_with_spaces_underscores_and_codes():
    names = ["lung cancer", "motor_vehicle", "C00-C97", "I21.9", "z"]
    frame = counts(
        [60, 70], [20, 50], 1000, **{f"deaths_{name}": [2, 3] for name in names}, deaths_total=[20, 50]
    )
    table = frame.lt.table().lt.competing_risks(without="I21.9").lt.eliminate().lt.standard_errors()
    assert [name.removeprefix("gain_") for name in table.filter(regex="^gain_.*_se$")] == [
        f"{name}_se" for name in names
    ]
    assert "qx_lung cancer_without_I21.9_upper" in table


@pytest.mark.parametrize("name", ["total", "lower", "resp_upper", "only_x", "a_without_b"])
def test_ambiguous_names_are_refused(name):
    table = SMALL.assign(**{f"deaths_{name}": 1}).lt.table()
    for call in (lambda: table.lt.eliminate(name), lambda: table.lt.eliminate({name: ["a"]})):
        with pytest.raises(LifeTableError, match="cannot name a cause"):
            call()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda t: t.lt.eliminate(["a", "flu"]), "'flu' is not known.*'a', 'b'"),
        (lambda t: t.lt.eliminate({"a": ["a", "b"]}), "collides with the column 'deaths_a'"),
        (lambda t: t.lt.eliminate({"x": ["a", "b"]}), "collides with the column 'share_x'"),
        (lambda t: t.lt.eliminate(share=50), "from 0 to 1"),
        (lambda t: t.lt.eliminate(share="share_x"), r"'share_x' is not a number from 0 to 1 \(2\) at age 60"),
        (lambda t: t.lt.eliminate(components=65), "age 65, at which no interval starts"),
        (lambda t: t.lt.competing_risks("a", without="a"), "leaves none"),
        (lambda t: t.assign(deaths_b=[1, None, 1]).lt.eliminate(), "'deaths_b' is missing at age 70"),
        (lambda t: t.loc[:70].lt.eliminate(), "needs the ages from 80 up"),
        (lambda t: t.loc[70:].lt.competing_risks(), "needs the younger ages"),
        (lambda t: t.drop(columns=["deaths_a", "deaths_b"]).lt.eliminate(), "no causes"),
    ],
)
def test_refusals_leave_the_frame_alone(call, message):
    table = SMALL.assign(share_x=2).lt.table()
    before = table.copy()
    with pytest.raises(LifeTableError, match=message):
        call(table)
    assert_frame_equal(table, before)


LONG = pd.DataFrame(
    {
        "area": "x",
        "age": ["70+", "60-69", "60-69"],
        "cause": ["C34", "C34", "road deaths"],
        "deaths": [4, 1, 2],
        "population": [50, 90, 90],
    }
)


def test_widen_causes():
    wide = LONG.assign(code=[1, 1, 2]).lt.widen_causes("cause", by="area")
    assert wide.index.tolist() == [("x", "60-69"), ("x", "70+")]
    assert wide.to_dict("list") == {
        "deaths": [3, 4],
        "deaths_C34": [1, 4],
        "deaths_road deaths": [2, 0],
        "population": [90, 50],
    }
    assert_frame_equal(
        LONG.set_index(["cause", "area", "age"]).lt.widen_causes("cause").lt.table(), wide.lt.table()
    )


def test_widen_causes_with_a_total_or_a_suppressed_count():
    rows = LONG.assign(cause=["All causes", "C34", "All causes"])
    assert rows.lt.widen_causes("cause", total="All causes")["deaths"].tolist() == [2, 4]
    near(LONG.assign(deaths=[4, None, 2]).lt.widen_causes("cause")["deaths"], [np.nan, 4])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"cause": ["C34", "C34", "All causes"]}, "total='All causes'"),
        ({"cause": "C34"}, "several rows.*by="),
        ({"cause": ["C34", None, "x"]}, "cause is missing"),
        ({"cause": [1, "1", 2]}, "collide"),
        ({"population": [50, 90, 80]}, "'population' differs"),
        ({"deaths": [4, -1, 2]}, "'deaths' is -1"),
    ],
)
def test_rows_that_cannot_be_widened(changes, message):
    with pytest.raises(LifeTableError, match=message):
        LONG.assign(**changes).lt.widen_causes("cause")


@quiet
def test_thin_gains_stay_in_order_and_within_reason():
    table = counts([75, 80, 85], [5, 6, 5], [100, 60, 30], deaths_a=[1, 1, 5]).lt.table()
    table.lt.eliminate(share=0.5).lt.eliminate(share=0.99).lt.eliminate().lt.standard_errors()
    assert table.loc[
        85, ["ex", "ex_without_50pct_a", "ex_without_99pct_a", "ex_without_a"]
    ].is_monotonic_increasing
    small = counts([80, 85], [4, 1], [19, 9], deaths_a=1).lt.table().lt.eliminate().lt.standard_errors()
    assert (small["gain_a_upper"] < small["ex_without_a_upper"]).all()
