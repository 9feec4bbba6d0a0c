import shutil

import pytest
from pandas.testing import assert_frame_equal

from lifetab import LifeTableError, count_deaths, datasets
from tests.benchmarks.series import countries


def test_us_counts_are_three_times_jensens_yearly_figures(us):
    assert us.loc[("male", 0)].tolist() == [3 * count for count in (41742, 82, 253, 184, 1788436)]


def test_each_load_is_fresh():
    first = datasets.load("california_1970")
    first["deaths"] = 0
    assert datasets.load("california_1970")["deaths"].sum() == 166_329


def test_an_unknown_name_lists_the_known():
    with pytest.raises(LifeTableError, match="'us_1969_71'"):
        datasets.load("usa")


@pytest.mark.parametrize("name", datasets.names())
def test_every_set_gives_tables_without_a_warning(name):
    assert datasets.load(name).lt.table().lt.summary()["ex"].between(60, 95).all()


def test_the_records_are_the_deaths_from_which_they_were_made():
    counts = datasets.load("districts").loc[["Ash", "Elm", "Yew"]].drop(columns="deprivation")
    causes = {"cancer": "C00-C97", "heart": "I00-I52"}
    found = count_deaths(
        datasets.death_records(), counts[["population"]], born="born", date="died", causes=causes
    )
    assert_frame_equal(found[counts.columns], counts, check_dtype=False)


def test_the_benchmarks_read_the_databases_own_files_as_their_parquet_copies(samples, series, tmp_path):
    for name in ("AUS.Deaths_1x1.txt", "AUS.Exposures_1x1.txt"):
        shutil.copy(samples / "hmd" / name, tmp_path)
    found = countries(tmp_path)
    assert found.index.unique("age").tolist() == list(range(101))
    copied = countries(series).loc[found.index]
    # The two are different releases, whose populations were revised a little.
    assert_frame_equal(found.groupby("year").sum(), copied.groupby("year").sum(), rtol=0.005)
