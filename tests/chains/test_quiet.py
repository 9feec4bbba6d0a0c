"""Sound input goes through every chain without a word, also when rounded as agencies print it."""

import warnings

import numpy as np
import pytest

import lifetab
from tests.helpers import ABRIDGED, AS_PRINTED

TABLES = {
    "default": lambda counts: counts.lt.table(),
    "midpoint": lambda counts: counts.lt.table(ax="midpoint", a0=0.1),
    "separated": lambda counts: counts.lt.table(ax="midpoint", a0=0.5, separation=0.1),
    "abridged": lambda counts: counts.lt.table().lt.regroup([0, *ABRIDGED[2:]]),
    "closed": lambda counts: counts.lt.close(),
    "expanded": lambda counts: counts.lt.table().lt.expand(),
    "smoothed": lambda counts: counts.lt.smooth(counts.lt.table()),
}
each_table = pytest.mark.parametrize("table", TABLES)
each_rounding = pytest.mark.parametrize(
    "digits", [{}, AS_PRINTED | {"deaths": 0, "population": 0}, 4], ids=["whole", "printed", "four decimals"]
)


def go_through(table):
    """Every kind of method, with warnings as errors. A model's rates have no errors from counts."""
    counted = "deaths" in table and "model" not in set(table["basis"])
    table.lt.inequality()
    table.drop(columns="deaths", errors="ignore").lt.survival(20, 65)
    if "deaths_cancer" in table:
        table.lt.eliminate().lt.competing_risks()
    if "population" in table:
        table.lt.standardize("esp2013", reference="pooled")
    if counted:
        table.lt.standard_errors("ex")
    if "sex" in table.index.names and "male" in table.index.unique("sex"):
        table.lt.decompose("sex", "male", level=0.95 if counted else None).lt.summary()
        if counted:
            table.lt.compare("sex", "male", ["ex", "mx"]).lt.tidy()
    for result in (table, table.round(2), table.lt.table()):
        assert np.isfinite(result.lt.summary()["ex"]).all()


@each_rounding
@each_table
@pytest.mark.parametrize("name", sorted({*lifetab.datasets.names()} - {"districts"}))
def test_bundled_data(name, table, digits):
    """The districts are left out, since the smallest are thin enough to deserve their warnings."""
    go_through(TABLES[table](lifetab.datasets.load(name)).round(digits))


@pytest.mark.slow
@each_rounding
@each_table
@pytest.mark.parametrize(
    "files",
    [
        ["hmd/USA.Deaths_1x1.txt", "hmd/USA.Exposures_1x1.txt"],
        ["hmd/USA.Deaths_5x1.txt", "hmd/USA.Exposures_5x1.txt"],
        ["un/un_uk_deaths.csv", "un/un_uk_pop.csv"],
        ["stats_nz/VSD349204_deaths.csv", "stats_nz/DPE403905_population.csv"],
        ["who/portal_deaths_by_age_group_gtm.csv", "who/portal_population_distribution_gtm.csv"],
    ],
    ids=lambda files: files[0],
)
def test_national_counts(samples, files, table, digits):
    with warnings.catch_warnings(action="ignore"):  # the reader's, about unknown ages and the like
        counts = lifetab.read(*(samples / name for name in files))
    # The files' thin top ages are pooled with a warning, which is right.
    counts = counts.lt.regroup([age for age in counts.index.unique("age") if age <= 100])
    go_through(TABLES[table](counts).round(digits))


@each_rounding
@pytest.mark.parametrize(
    "name",
    [
        "hmd/USA.fltper_1x1.txt",
        "hmd/USA.mltper_5x1.txt",
        "nchs/2022_Table02.xlsx",
        "un/WPP2024_Life_Table_Abridged_Medium.csv",
        "who/gho_xmart.csv",
    ],
)
def test_national_tables(samples, name, digits):
    table = lifetab.read(samples / name).lt.table().round(digits)
    go_through(table.droplevel("sex") if len(table.index.unique("sex")) == 1 else table)
