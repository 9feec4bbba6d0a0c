"""The Human Mortality Database's own life expectancies, from its own inputs."""

import warnings

import pytest

import lifetab
from tests.helpers import near

pytestmark = pytest.mark.filterwarnings("ignore:The top ages:lifetab.LifeTableWarning")

OFFICIAL = {
    ("USA", "1x1"): ["USA.fltper_1x1.txt", "USA.mltper_1x1.txt"],
    ("USA", "5x1"): ["USA.fltper_5x1.txt", "USA.mltper_5x1.txt"],
    ("AUS", "1x1"): ["AUS.bltper_1x1.txt"],
}


def official(samples, country, grid):
    return lifetab.read(*(samples / "hmd" / name for name in OFFICIAL[country, grid]))


def assert_e0(table, published, tolerance):
    e0 = published.xs(0, level="age")["ex"]
    assert len(e0) >= 4
    near(table.xs(0, level="age").loc[e0.index, "ex"], e0, atol=tolerance)


@pytest.mark.parametrize(("country", "grid"), OFFICIAL)
def test_from_deaths_and_exposures(samples, country, grid):
    files = (samples / "hmd" / f"{country}.{kind}_{grid}.txt" for kind in ("Deaths", "Exposures"))
    table = lifetab.read(*files).lt.table()
    assert table.index.names == ["year", "sex", "age"]
    assert set(table.index.unique("sex")) == {"female", "male", "total"}
    assert table.lt.standard_errors()[["ex", "ex_lower", "ex_upper"]].notna().all(axis=None)
    assert_e0(table, official(samples, country, grid), 0.025 if grid == "1x1" else 0.1)


@pytest.mark.parametrize(("country", "grid"), OFFICIAL)
def test_from_the_official_rates_alone(samples, country, grid):
    published = official(samples, country, grid)
    assert_e0(published[["mx"]].lt.table(), published, 0.01 if grid == "1x1" else 0.025)


@pytest.mark.parametrize(("country", "grid"), OFFICIAL)
@pytest.mark.parametrize("columns", [slice(None), ["qx", "lx", "Lx", "ex"]])
def test_rebuilding_keeps_the_published_figures(samples, country, grid, columns):
    published = official(samples, country, grid)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        table = published.loc[:, columns].lt.table()
    assert_e0(table, published, 0.01)
    near(table.xs(110, level="age")["ex"], published.xs(110, level="age")["ex"])


def test_raw_rates_with_missing_top_ages(samples):
    table = lifetab.read(samples / "hmd" / "AUS.Mx_1x1.txt").lt.table()
    assert_e0(table, official(samples, "AUS", "1x1"), 0.025)


def test_first_year_is_the_databases(samples):
    published = official(samples, "USA", "1x1")
    near(
        published[["mx"]].lt.table().xs(0, level="age")["ax"], published.xs(0, level="age")["ax"], atol=0.005
    )
