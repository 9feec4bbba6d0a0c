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
    near(row, [a * b, a * (1 - b), (1 - a) * b, (1 - a) * (1 - b), (1 - a) * (1 - b) * c])
    later = two_lives(constant(0.01), constant(0.03), (25.5, 40), 20, after=10).iloc[0]
    near(later, row.iloc[:4] * np.exp(-0.04 * 10))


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
