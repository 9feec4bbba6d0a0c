"""Thin data warns once; broken data raises, or becomes NaN on request."""

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from scipy.integrate import quad

from lifetab import LifeTableError, LifeTableWarning
from tests.helpers import areas, by_age, counts, near

SOUND = counts([60, 70, 80], [2, 5, 10], [100, 100, 50])
ESTIMATES = ["mx", "ax", "qx", "px", "lx", "dx", "Lx", "Tx", "ex", "basis"]


def warned(frame, match, **options):
    with pytest.warns(LifeTableWarning, match=match) as caught:
        table = frame.lt.table(**options)
    assert [warning.filename for warning in caught] == [__file__]
    return table


@pytest.mark.parametrize(
    ("deaths", "population", "start"),
    [
        ([9, 8, 4, 0, 2], [90, 40, 10, 0, 3], 90),
        ([9, 8, 4, 1, 0], [90, 40, 10, 0, 0], 85),
        ([9, 8, 0, 0, 0], [90, 40, 10, 2, 1], 80),
        ([9, 0, 0, 0, 0], [90, 0, 0, 0, 0], 75),
        ([9, 8, 4, 2, 1], [90, 40, 10, 3, 0], 90),
    ],
)
def test_pooled_rows_equal_one_open_interval(deaths, population, start):
    frame = counts([75, 80, 85, 90, 95], deaths, population)
    table = warned(frame, f"pooled.*at age {start}").lt.standard_errors()
    merged = frame.lt.table(open_age=start).lt.standard_errors()
    assert table["deaths"].tolist() == deaths
    assert ((table["basis"] == "pooled") == (table.index >= start)).all()
    near(table.loc[start:, "mx"], frame.loc[start:, "deaths"].sum() / frame.loc[start:, "population"].sum())
    for name in ("mx", "lx", "ex"):
        names = [name + part for part in ("", "_se", "_lower", "_upper")]
        near(table.loc[:start, names], merged[names])


@pytest.mark.parametrize("top", [[0, 0], [np.nan, np.nan], [0, np.nan]])
def test_trailing_missing_or_zero_rates(top):
    table = warned(by_age([80, 85, 90, 95], mx=[0.1, 0.2, *top]), "pooled.*age 85")
    near(table.loc[85:, "ex"], 5)


def test_holes_and_deathless_populations_get_nan_and_one_warning():
    hole, deathless = counts([60, 70, 80], [2, 0, 10], [100, 0, 50]), SOUND.assign(deaths=0)
    frame = areas(a=SOUND, b=hole, c=hole, d=deathless, e=SOUND * 0)
    table = warned(
        frame, r"at age 70 in area='b' \(2 of 5 populations\).*no deaths at all in area='d' \(2 of 5"
    )
    assert table.loc["b":, ESTIMATES].isna().all(axis=None)
    assert_frame_equal(table.loc["a"], SOUND.lt.table())
    assert table.lt.standard_errors().loc["b":].filter(regex="_(se|lower|upper)").isna().all(axis=None)


def test_a_missing_rate_at_a_younger_age_is_a_hole():
    assert (
        warned(by_age([60, 70, 80], mx=[0.02, None, 0.2]), "no population or rate at age 70")["ex"]
        .isna()
        .all()
    )


BROKEN = [
    (SOUND.assign(deaths=[2, -5, 10]), r"'deaths' is negative \(-5\) at age 70"),
    (SOUND.assign(deaths=[2, None, 10]), "'deaths' is missing at age 70"),
    (SOUND.assign(population=[100, np.inf, 50]), "'population' is infinite at age 70"),
    (SOUND.assign(population=[100, 100, None]), "'population' is missing at age 80"),
    (SOUND.assign(population=[100, 0, 50]), "deaths but no population at age 70"),
    (
        counts(["60-69", "75-79", "80+"], [2, 5, 10], [100, 100, 50]),
        "gap between '60-69' and '75-79' at age 60",
    ),
    (counts(["60-74", "70-79", "80+"], [2, 5, 10], [100, 100, 50]), "'60-74' overlaps '70-79' at age 60"),
    (counts(["60-69", "70+", "80+"], [2, 5, 10], [100, 100, 50]), r"'70\+' overlaps '80\+' at age 70"),
    (counts([60, 70, 70], [2, 5, 10], [100, 100, 50]), "repeated at age 70"),
    (counts([60, 70, 999], [2, 5, 10], [100, 100, 50]), "code for 'unknown' at age 999"),
    (SOUND.assign(n=[10, 5, None]), "gap between 70 and 80 at age 70"),
    (SOUND.assign(ax=[5, 12, None]), r"outside its interval \(12\) at age 70"),
    (SOUND.assign(deaths_cancer=[1, 6, 1]), "'deaths_cancer' exceeds 'deaths' at age 70"),
]


@pytest.mark.parametrize(("broken", "message"), BROKEN)
def test_broken_data_names_population_age_and_cause(broken, message):
    with pytest.raises(LifeTableError, match=f"{message} in area='b'.*errors='coerce'"):
        areas(a=SOUND, b=broken).lt.table()


@pytest.mark.parametrize(("broken", "message"), BROKEN)
def test_coercing_spares_the_other_populations(broken, message):
    table = warned(areas(a=SOUND, b=broken), message, errors="coerce")
    assert table.loc["b", ESTIMATES].isna().all(axis=None)
    summary = table.lt.standard_errors().lt.summary()
    near(summary["ex_se"], [SOUND.lt.table().lt.standard_errors().loc[60, "ex_se"], np.nan])


@pytest.mark.parametrize("errors", ["raise", "coerce"])
def test_a_negative_count_is_not_hidden_by_merging(errors):
    frame = areas(a=SOUND, b=SOUND.assign(deaths=[2, -5, 10]))
    if errors == "raise":
        with pytest.raises(LifeTableError, match="negative"):
            frame.lt.table(open_age=70)
    else:
        assert warned(frame, "negative", open_age=70, errors=errors).loc["b", "ex"].isna().all()


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"qx": [180, 1000]}, "exceeds 1.*per 1,000"),
        ({"mx": [-0.1, 0.1]}, "negative"),
        ({"lx": [100, 120]}, "increase"),
        ({"deaths": [5, 1], "at_risk": [4, 1]}, "More die than are at risk"),
        (
            {"deaths": [5, "Suppressed"], "population": [40, 10]},
            r"other than a number \('Suppressed'\) at age 70",
        ),
        ({"deaths": [True, False], "population": [40, 10]}, "other than a number"),
        ({"deaths": [5, 1]}, "needs 'deaths' with 'population'"),
    ],
)
def test_impossible_values(columns, message):
    with pytest.raises(LifeTableError, match=message):
        by_age([60, 70], **columns).lt.table()


def test_rates_per_thousand_or_swapped_columns_are_noticed(california):
    warned((california["deaths"] / california["population"] * 1000).to_frame("mx"), "per 1,000")
    warned(california, "swapped", deaths="population", population="deaths")


def test_a_missing_row_among_bare_starts_is_noticed(california):
    warned(california.drop(40), "row seems to be missing.*age 35")
    warned(areas(Ely=california.loc[1:], ely=california.loc[:0]), "far earlier.*age 0 in area='ely'")


@pytest.mark.parametrize("frame", [SOUND.assign(n=10), SOUND.set_axis(["60-69", "70-79", "80-89"])])
def test_a_closed_last_interval(frame):
    table = warned(frame, "closed.*open_age=80", ax="midpoint")
    near(table.iloc[-1][["n", "qx"]], [10, 1 - np.exp(-2)])
    assert table[["qx", "lx", "dx", "Lx"]].notna().all(axis=None)
    assert table[["Tx", "ex"]].isna().all(axis=None)
    assert table.lt.standard_errors()["lx_se"].notna().all()
    near(frame.lt.table(open_age=80)["ex"], SOUND.lt.table()["ex"])


def test_a_closed_table_keeps_its_last_ex():
    table = by_age(["60-69", "70-79"], qx=[2 / 11, 0.5], ex=[None, 10]).lt.table(ax="midpoint")
    near(table["ex"], [190 / 11, 10])
    near(table["qx"], [2 / 11, 0.5])


def test_a_cohort_that_dies_out_before_the_last_row():
    table = by_age([0, 5, 10, 15], lx=[10, 4, 0, 0]).lt.table(fraction=0.5, radix=10)
    near(table["ex"], [4.5, 2.5, np.nan, np.nan])
    near(table[["lx", "dx", "Lx", "Tx"]].loc[10:], 0)


def test_an_open_interval_without_a_rate_is_extrapolated():
    def alive(age):
        return np.exp(-4e-5 / 0.1 * np.exp(0.1 * age))

    ages = np.arange(60, 91)
    table = warned(by_age(ages, lx=alive(ages)), "extrapolated at age 90")
    near(table.loc[90, "ex"], quad(alive, 90, 140)[0] / alive(90), rtol=0.01)
    assert table["basis"].tolist() == ["given"] * 30 + ["model"]
