"""A small, seeded run of the coverage study. The margins allow for its 2,000 runs: 1.5 points."""

import pytest

from tests.benchmarks.coverage import coverage

MAIN = ["ex at 0", "ex at 65", "lx at 65", "gain_heart at 0", "risk_heart at 0"]


@pytest.mark.slow
@pytest.mark.parametrize("factor", [0.5, 2])
def test_every_interval_holds_from_5000_people(factor):
    found = coverage(5_000, factor, 2_000)
    found = found.drop(
        ["moments: skewness", "moments: kurtosis", "age_at(ex=10)"]
    )  # the manual says that these need more
    assert found["coverage"].min() > 93 - 1.5, found["coverage"].idxmin()
    assert found.loc[MAIN, "coverage"].max() < 96.5 + 1.5
    assert found.loc[MAIN, "undefined"].max() < 0.1


@pytest.mark.slow
@pytest.mark.parametrize("factor", [0.5, 2])
def test_life_expectancy_of_1000_people(factor):
    found = coverage(1_000, factor, 4_000, everything=False).loc["ex at 0"]
    assert 93 < found["coverage"] < 97.5
    assert found["undefined"] < 1
