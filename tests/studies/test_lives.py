import numpy as np
import pytest

from lifetab import LifeTableError, two_lives
from tests.helpers import areas, by_age, near, scaled, simulate


def constant(rate):
    return by_age([0, 50], mx=rate).lt.table(ax="constant")


@pytest.mark.filterwarnings("ignore:Life expectancy is longer")
def test_constant_hazards():
    a, b, c = np.exp(-0.01 * 20), np.exp(-0.03 * 20), np.exp(-0.002 * 20)
    row = two_lives(constant(0.01), constant(0.03), (25.5, 40), 20, child=constant(0.002)).iloc[0]
    near(row, [a * b, a * (1 - b), (1 - a) * b, (1 - a) * (1 - b), (1 - a) * (1 - b) * c, 1 - a * b])
    later = two_lives(constant(0.01), constant(0.03), (25.5, 40), 20, after=10).iloc[0]
    near(later, row.drop("orphaned") * np.exp(-0.04 * 10))


def test_chiangs_marriage():
    """Chapter 1, section 2.19: a husband of 25 and a wife of 20, with the survivors that he quotes."""
    survivors = by_age([20, 25, 45, 50], lx=[96966, 96216, 92126, 89672], ex=[None, None, None, 27.0])
    table = survivors.astype(float).lt.table()
    row = two_lives(table, table, (25, 20), 25).iloc[0]
    assert list(row.index) == ["both", "only_first", "only_second", "neither", "dissolved"]
    near(row, [0.88547, 0.04652, 0.06462, 0.00339, 0.11453], atol=1e-5)  # he multiplies rounded factors


@pytest.mark.parametrize("same_table", [False, True])
def test_the_limits_of_a_marriages_end_hold(us, same_table):
    expected = [scaled(us.loc[sex], 100_000) for sex in ("male" if same_table else "female", "male")]
    truth = two_lives(*(one.lt.table() for one in expected), (35, 40), 25, after=5)["dissolved"].item()
    drawn = [simulate(one, 2000, 1 if same_table else seed).lt.table() for seed, one in enumerate(expected)]
    runs = two_lives(*drawn, (35, 40), 25, after=5)
    near(runs["dissolved_se"].mean(), runs["dissolved"].std(), rtol=0.05)
    near(((runs["dissolved_lower"] < truth) & (truth < runs["dissolved_upper"])).mean(), 0.95, atol=0.015)


def test_populations_are_matched_on_their_keys(us):
    table = areas(a=us, b=us.assign(deaths=us["deaths"] * 2)).lt.table()
    women, men = (
        table.xs("female", level="sex", drop_level=False),
        table.xs("male", level="sex", drop_level=False),
    )
    result = two_lives(women, men.iloc[::-1], (30, 30), 35)
    assert result.index.tolist() == ["a", "b"]
    near(result["both"], table.lt.survival(30, 65)["survival"].groupby("area").prod())
    with pytest.raises(LifeTableError, match="nothing for area='b'"):
        two_lives(women, men.loc[["a"]], (30, 30), 35)


@pytest.mark.slow
@pytest.mark.parametrize("same_table", [False, True])
def test_errors_match_the_spread(us, same_table):
    women, men = (
        simulate(scaled(us.loc[sex], 200_000), 4000, seed).lt.table()
        for seed, sex in enumerate(["female", "male"])
    )
    runs = two_lives(men if same_table else women, men, (35, 40), 30, child=men, without="cancer")
    for name in ("both", "only_first", "only_second", "neither", "orphaned"):
        near(runs[f"{name}_se"].mean(), runs[name].std(), rtol=0.04)
