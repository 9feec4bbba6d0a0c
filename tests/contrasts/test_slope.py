"""The slope index, against PHEindicatormethods, weighted least squares and simulation."""

import numpy as np
import pandas as pd
import pytest

import lifetab
from lifetab import LifeTableError, LifeTableWarning
from tests.helpers import ROOT, near, scaled, simulate

DECILES = pd.read_csv(ROOT / "data" / "peers" / "sii_input.csv")
PEER = pd.read_csv(ROOT / "data" / "peers" / "sii_output.csv", index_col="case")


@pytest.mark.parametrize(
    ("case", "column", "log", "suffix"),
    [("ex_rii", "ex", False, "cl"), ("rate_rii", "rate", False, "cl"), ("rate_log_rii", "rate", True, "")],
)
def test_agrees_with_the_r_package(case, column, log, suffix):
    found, peer = DECILES.lt.slope_index("decile", column, log=log).iloc[0], PEER.loc[case]
    for index in ("sii", "rii"):
        near(found[index], peer[index], rtol=1e-10)
        limits = peer[[f"{index}_lower95_0{suffix}", f"{index}_upper95_0{suffix}"]].to_numpy(float)
        # Its limits are simulated, from skewed errors for a rate.
        near(found[[f"{index}_lower", f"{index}_upper"]], limits, atol=0.02 * np.ptp(limits))


def groups(people, runs=None):
    """Five groups of unequal size, whose mortality falls by a tenth from each to the next."""
    standard, parts = lifetab.datasets.load("us_1969_71").loc["male", ["deaths", "population"]], {}
    for fifth, share in enumerate([0.6, 1.4, 1.0, 1.2, 0.8], 1):
        expected = scaled(standard, people * share) * [1.3 * 0.9**fifth, 1]
        parts[fifth] = simulate(expected, runs, seed=fifth) if runs else expected
    return pd.concat(parts, names=["fifth"])


def test_is_weighted_least_squares_on_the_people_of_that_age_and_over():
    table = groups(1e5).lt.table()
    found = table.lt.slope_index("fifth", age=[0, 65])
    for age in (0, 65):
        people = table.query("age >= @age").groupby("fifth")["population"].sum()
        rank = (people.cumsum() - people / 2) / people.sum()
        slope, start = np.polyfit(rank, table.xs(age, level="age")["ex"], 1, w=np.sqrt(people))
        near(found.loc[age, ["sii", "rii"]], [slope, (start + slope) / start], rtol=1e-9)
        near(
            table.lt.standard_errors().lt.summary(age).lt.slope_index("fifth").iloc[0], [age, *found.loc[age]]
        )
    assert found.lt.report().index.tolist() == ["0", "65"]


@pytest.mark.parametrize("people", [5_000, 50_000])
@pytest.mark.parametrize(("column", "log"), [("ex", False), ("asr", False), ("asr", True)])
@pytest.mark.filterwarnings("ignore::lifetab.LifeTableWarning")
def test_coverage(people, column, log):
    def indices(counts):
        made = counts.lt.table() if column == "ex" else counts.lt.standardize("esp2013")
        return made.lt.slope_index("fifth", column, log=log)

    truth, found = indices(groups(people)).iloc[0], indices(groups(people, 4000))
    for index in ("sii", "rii"):
        holds = (found[f"{index}_lower"] <= truth[index]) & (truth[index] <= found[f"{index}_upper"])
        assert 0.935 < holds.mean() < 0.97


def test_a_total_is_left_out_and_labels_need_an_order():
    names = dict(enumerate(["poorest", "poor", "middle", "rich", "richest"], 1))
    expected = groups(1e5).lt.table().lt.slope_index("fifth")
    for label in ("total", "Land"):
        table = groups(1e5).rename(names, level="fifth").lt.pool("fifth", label=label).lt.table()
        near(table.lt.slope_index("fifth", order=list(names.values())), expected)
    near(table.lt.slope_index("fifth", order=list(names.values())[::-1])["sii"], -expected["sii"])
    with pytest.raises(LifeTableError, match="no order of their own"):
        table.drop("Land").lt.slope_index("fifth")
    with pytest.raises(LifeTableError, match="differ in 'middle'"):
        table.lt.slope_index("fifth", order=["poorest", "poor", "rich", "richest"])


def test_a_missing_group_gives_no_index():
    years = pd.concat({2020: DECILES, 2021: DECILES[1:]}, names=["year"]).droplevel(1)
    with pytest.warns(LifeTableWarning, match="absent.*year=2021"):
        assert years.lt.slope_index("decile")["sii"].isna().tolist() == [False, True]


def test_an_estimate_needs_its_errors():
    with pytest.raises(LifeTableError, match="no standard errors"):
        DECILES.drop(columns="ex_se").lt.slope_index("decile")


def test_a_total_with_a_number_for_its_label():
    expected = groups(1e5).lt.table().lt.slope_index("fifth")
    table = groups(1e5).lt.pool("fifth", label=0).lt.table()
    with pytest.warns(LifeTableWarning, match="fifth=0 equals the sum"):
        near(table.lt.slope_index("fifth"), expected)
    near(table.lt.slope_index("fifth", order=[1, 2, 3, 4, 5]), expected)


def test_an_age_that_does_not_suit_the_figure():
    table = groups(1e5).lt.table().lt.standardize("who").lt.years_lost(75)
    with pytest.raises(LifeTableError, match="no figure at one age"):
        table.lt.slope_index("fifth", "asr", age=65)
    with pytest.raises(LifeTableError, match="one age group's, or the sum"):
        table.lt.slope_index("fifth", "yll")


@pytest.mark.parametrize("column", ["ex", "asr"])
def test_the_groups_are_never_weighted_by_their_infants(column):
    fifths = lifetab.datasets.load("districts").lt.pool("year").lt.pool("area", groups="deprivation")
    table = fifths.lt.table().lt.standardize("who").lt.standard_errors()
    for first_rows in (table.query("age == 0"), table.xs(0, level="age")):
        with pytest.raises(LifeTableError, match=r"weighted by their people.*summary"):
            first_rows.lt.slope_index("deprivation", column)
    near(*(frame.lt.slope_index("deprivation", column)["sii"] for frame in (table, table.lt.summary())))
