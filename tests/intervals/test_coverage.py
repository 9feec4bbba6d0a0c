"""A small, seeded run of the coverage study. The margins allow for its 2,000 runs: 1.5 points."""

import numpy as np
import pytest

import lifetab
from tests.benchmarks.coverage import POPULATIONS, coverage, expected, figures
from tests.helpers import counts, near, scaled, simulate

MAIN = ["ex at 0", "ex at 65", "lx at 65", "gain_heart at 0", "risk_heart at 0"]


@pytest.mark.slow
@pytest.mark.parametrize("kind", POPULATIONS)
def test_every_interval_holds_from_5000_people(kind):
    found = coverage(5_000, kind, 2_000)
    assert found["coverage"].min() > 93 - 1.5, found["coverage"].idxmin()
    # The young population's open group expects one death, on whose cause the gain turns. Its limits are
    # conservative there, as those of any such count are, so the next test checks their width instead.
    close = [name for name in MAIN if (kind, name) != ("young", "gain_heart at 0")]
    assert found.loc[close, "coverage"].max() < 96.5 + 1.5
    assert found.loc[MAIN, "undefined"].max() < 0.1


@pytest.mark.filterwarnings("ignore::lifetab.LifeTableWarning")
def test_the_conservative_limits_of_a_gain_are_no_wider_than_its_own_scatter():
    value, lower, upper = figures(simulate(expected(5_000, "young"), 2_000), None, False)["gain_heart at 0"].T
    assert np.median(upper - lower) < np.ptp(np.percentile(value, [2.5, 97.5]))


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["low", "high"])
def test_life_expectancy_of_1000_people(kind):
    found = coverage(1_000, kind, 4_000, everything=False).loc["ex at 0"]
    assert 93 < found["coverage"] < 97.5
    assert found["undefined"] < 1


def test_an_age_inside_the_pool_may_have_any_rate_that_its_own_counts_allow():
    with pytest.warns(lifetab.LifeTableWarning, match="pooled"):
        table = counts([0, 50, 65, 85], [2, 1, 0, 0], [800, 150, 30, 2]).lt.table().lt.standard_errors()
    near(table.loc[65:, "ex_lower"], np.array([32, 2]) / -np.log(0.025))


def test_the_age_with_years_left_has_the_limits_of_life_expectancy(california):
    table = scaled(california, 20_000).lt.table().lt.standard_errors()
    found = table.lt.age_at(ex=15).iloc[0]
    for limit in ("lower", "upper"):
        near(np.interp(found[f"age_{limit}"], table.index, table[f"ex_{limit}"]), 15)
    with pytest.warns(lifetab.LifeTableWarning, match="does not reach"):
        beyond = table.lt.age_at(ex=table.loc[85, "ex"] - 0.1).iloc[0]
    assert np.isnan(beyond["age"])
    near(np.interp(beyond["age_lower"], table.index, table["ex_lower"]), table.loc[85, "ex"] - 0.1)
    assert beyond["age_upper"] == np.inf


def test_ages_without_deaths_widen_the_limits_but_not_the_error():
    table = counts([0, 40, 60], [0, 4, 50], [400, 500, 500]).lt.table(ax="midpoint")
    found = table.lt.survival(0, 60).iloc[0]
    later = table.lt.survival(40, 60).iloc[0]
    near(found[["survival", "survival_se"]], later[["survival", "survival_se"]])
    assert found["survival_lower"] < later["survival_lower"] - 0.05


@pytest.mark.slow
def test_life_expectancy_at_65_of_1000_young_people():
    assert coverage(1_000, "young", 4_000, everything=False).loc["ex at 65", "coverage"] > 93
