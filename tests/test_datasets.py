import pytest

from lifetab import LifeTableError, datasets


def test_us_counts_are_three_times_jensens_yearly_figures(us):
    assert us.loc[("male", 0)].tolist() == [3 * count for count in (41742, 82, 253, 184, 1788436)]


def test_each_load_is_fresh():
    first = datasets.load("california_1970")
    first["deaths"] = 0
    assert datasets.load("california_1970")["deaths"].sum() == 166_329


def test_an_unknown_name_lists_the_known():
    with pytest.raises(LifeTableError, match="'us_1969_71'"):
        datasets.load("usa")
