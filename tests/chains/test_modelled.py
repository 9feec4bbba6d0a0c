"""A modelled row counts at its rate, and one population takes no detail from another."""

import numpy as np
import pandas as pd
import pytest

from lifetab import LifeTableWarning
from tests.helpers import areas, counts, near

AGES, STANDARD = [0, 45, 65], {0: 0.002, 45: 0.01, 65: 0.06}
EQUAL = dict.fromkeys(AGES, 1)


def test_a_smoothed_table_is_standardized_at_its_own_rates():
    table = counts(AGES, [0, 9, 2], [500, 300, 100]).lt.smooth(STANDARD)
    table.lt.standardize(EQUAL, reference=STANDARD, measures="cdr")
    near(table["asr"], 1e5 * table["mx"].mean())
    near(table["asr"], 2465, atol=1)
    near(table["smr"], (table["mx"] @ table["population"]) / (500 * 0.002 + 300 * 0.01 + 100 * 0.06))
    assert table.eval("asr_lower < asr < asr_upper").all()
    table.lt.summary()


def test_a_modelled_rate_where_nobody_lives():
    table = counts(AGES, [1, 0, 6], [500, 0, 100]).lt.smooth(STANDARD).lt.standardize(EQUAL)
    near(table["asr"], 1e5 * table["mx"].mean())
    assert table["asr_upper"].max() < 3 * table["asr"].max()


def test_a_closed_table_is_standardized_at_its_own_rates(men):
    table = men.lt.close()
    near(table.lt.standardize(dict.fromkeys(table.index, 1))["asr"], 1e5 * table["mx"].mean())


def test_a_modelled_reference():
    village = counts(AGES, [0, 9, 2], [500, 300, 100])
    table = village.lt.smooth(STANDARD)
    near(village.lt.standardize(reference=table)["expected_deaths"], table["mx"] @ table["population"])


def test_a_row_without_deaths_takes_its_neighbours_shares():
    table = counts(AGES, [0, 9, 6], [500, 300, 100], deaths_x=[0, 3, 2]).lt.smooth(STANDARD)
    table.lt.eliminate().lt.competing_risks().lt.standardize(EQUAL)
    near(table["mx_without_x"], 2 / 3 * table["mx"])  # a third of the deaths at every age
    near(table[["risk_x", "asr_x"]], np.column_stack([[1 / 3] * 3, table["asr"] / 3]))
    assert table.loc[0, "gain_x"] > 0


def test_a_borrowed_share_is_removed_only_as_far_as_its_own_age_says():
    frame = counts(AGES, [3, 0, 6], [500, 300, 100], deaths_x=[1, 0, 3], avoidable=[1, 0.5, 0])
    table = frame.lt.smooth(STANDARD).lt.eliminate(share="avoidable")
    near(table["mx_without_avoidable_x"] / table["mx"], [2 / 3, 1 - 0.5 / 3, 1])


def test_the_causes_parts_of_a_gap_add_up(us):
    table = (us / 40_000).round().lt.smooth()
    parts = table.lt.decompose("sex", "male")
    near(parts.drop(columns="contribution").sum(axis=1, skipna=False), parts["contribution"], atol=1e-12)
    near(parts["contribution"].sum(), table.loc[("female", 0), "ex"] - table.loc[("male", 0), "ex"])


@pytest.mark.parametrize("method", [lambda t: t.lt.eliminate(), lambda t: t.lt.decompose("area", "a")])
def test_no_deaths_at_all_give_no_shares(method):
    frames = {
        name: counts(AGES, deaths, [50, 30, 2], deaths_x=0) for name, deaths in (("a", [0, 1, 1]), ("b", 0))
    }
    table = areas(**frames).lt.smooth(STANDARD)
    with pytest.warns(LifeTableWarning, match="no deaths to share out"):
        method(table)


def test_a_coarse_population_leaves_the_others_smoothed_as_before(men):
    towns = {f"town {i}": men / 3000 for i in range(12)}
    alone = areas(**towns).lt.smooth()
    joined = areas(**towns, coarse=(men / 3000).lt.regroup([0, 15, 65])).lt.smooth()
    near(joined.loc[("town 0", 65), "ex"], 12.90, atol=0.02)
    near(joined.drop("coarse")["ex"], alone["ex"], rtol=2e-3)


def test_a_coarse_population_leaves_the_pooled_rates_their_detail(men):
    tilt = np.exp(0.02 * men.index.to_numpy())[:, None]
    frame = areas(old=men * tilt, young=men / tilt, tiny=(men / 1e5).lt.regroup([0, 15, 65]))
    near(frame.lt.standardize(reference="pooled").lt.summary().loc[["old", "young"], "smr"], 1, rtol=1e-4)


def test_a_coarse_population_still_counts_in_the_pool(men):
    fine, coarse = (
        men[["deaths", "population"]] / 100,
        men[["deaths", "population"]].lt.regroup([0, 15, 65]) * [2, 1],
    )
    summary = areas(fine=fine, coarse=coarse).lt.standardize(reference="pooled").lt.summary()
    pooled = 2.01 / 1.01  # times the rates of `men`, at every age
    near(summary["smr"], pd.Series({"coarse": 2 / pooled, "fine": 1 / pooled}))
