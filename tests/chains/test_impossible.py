"""A table that cannot be, or that has a hole, does not go through."""

import numpy as np
import pandas as pd
import pytest

import lifetab
from lifetab import LifeTableWarning
from lifetab.cli import main
from tests.helpers import areas, by_age, counts, near

LONGER = "longer than in any human population"
AFTER_A_TABLE = {
    "table": lambda table: table.lt.table(errors="coerce")["ex"],
    "close": lambda table: table.lt.close()["ex"],
    "expand": lambda table: table.lt.expand()["ex"],
    "regroup": lambda table: table.lt.regroup([0, 15, 65])["ex"],
    "errors": lambda table: table.lt.standard_errors()["ex_upper"],
    "eliminate": lambda table: table.lt.eliminate("cancer")["ex_without_cancer"],
    "risks": lambda table: table.lt.competing_risks("cancer")["risk_cancer"],
    "survival": lambda table: table.lt.survival(30, 60)["survival"],
    "expectancy": lambda table: table.lt.expectancy(65)["ex"],
    "inequality": lambda table: table.lt.inequality()["gini"],
    "healthy": lambda table: table.lt.healthy_life(0.1)["hex"],
    "lost": lambda table: table.lt.years_lost(75)["total_yll"].xs(0, level="age"),
    "structure": lambda table: table.lt.structure()["median_age"],
}


@pytest.mark.filterwarnings("ignore::lifetab.LifeTableWarning")
@pytest.mark.parametrize("method", AFTER_A_TABLE)
@pytest.mark.parametrize("flaw", [0, -1])
def test_a_hole_stays_missing_and_spoils_no_other(men, method, flaw):
    broken = men.copy()
    broken.loc[10] = flaw
    found = AFTER_A_TABLE[method](areas(a=men, b=broken).lt.table(errors="coerce"))
    assert np.isnan(found["b"]).all()
    near(found["a"], AFTER_A_TABLE[method](areas(a=men).lt.table())["a"])


@pytest.fixture
def missing_and_gapped(men):
    men.loc[10] = 0
    with pytest.warns(LifeTableWarning, match="no population"):
        return areas(a=men).lt.table().query("age != 45")


@pytest.mark.filterwarnings("ignore::lifetab.LifeTableWarning")
@pytest.mark.parametrize("method", ["survival", "expectancy", "inequality", "healthy", "lost", "structure"])
def test_answers_keep_their_columns_when_no_population_has_sound_ages(missing_and_gapped, method):
    assert np.isnan(AFTER_A_TABLE[method](missing_and_gapped)["a"]).all()


@pytest.mark.parametrize("method", ["close", "expand"])
def test_a_model_names_the_fault_when_no_population_has_sound_ages(missing_and_gapped, method):
    with pytest.raises(lifetab.LifeTableError, match="gap between 40 and 50"):
        AFTER_A_TABLE[method](missing_and_gapped)


def test_closing_counts_with_a_hole(men):
    men.loc[10] = 0
    with pytest.warns(LifeTableWarning, match="NaN because an age has no population"):
        assert men.lt.close()[["ex", "ex_lower"]].isna().all(axis=None)


@pytest.mark.parametrize("reached", [30, 70])
def test_a_cohort_that_has_not_finished(single_years, reached):
    rates = single_years.lt.table()[["mx", "qx"]]
    rates.loc[reached:] = np.nan
    single_years.loc[reached:] = 0
    for frame in (rates[["mx"]], rates[["qx"]], single_years):
        with pytest.warns(
            LifeTableWarning, match=f"NaN because there is no population or rate at age {reached}"
        ):
            assert frame.lt.table()["ex"].isna().all()


def test_a_cohorts_file_with_dots_for_the_ages_to_come(tmp_path):
    rows = (f"1990 {age}{'+' * (age == 110)}" + (" 0.00095" if age < 30 else " .") * 3 for age in range(111))
    title = "Sweden, Death rates (cohort 1x1), \tLast modified: 1 Jan 2020;  Methods Protocol: v6 (2017)"
    (tmp_path / "cMx_1x1.txt").write_text("\n".join([title, "", "Year Age Female Male Total", *rows, ""]))
    with pytest.warns(LifeTableWarning, match="NaN"):
        assert lifetab.read(tmp_path / "cMx_1x1.txt").lt.table()["ex"].isna().all()


@pytest.mark.parametrize(
    "make",
    [
        lambda men: men.lt.table(deaths="deaths_cancer"),
        lambda men: men.assign(population=9 * men["population"]).lt.table(years=3),
        lambda men: counts(range(65, 90, 5), [5, 5, 5, 5, 5.1], 100).lt.close(),
        lambda men: (
            men[["deaths_heart", "population"]]
            .set_axis(["deaths", "population"], axis=1)
            .div([3, 1])
            .lt.smooth(men)
        ),
        lambda men: by_age([0, 365, 3650], mx=[5e-5, 1e-6, 3e-5]).lt.table(ax="constant"),
    ],
)
def test_a_life_expectancy_that_nobody_has(men, make):
    with pytest.warns(LifeTableWarning, match=f"{LONGER}.*all causes.*cut off.*cohort.*years="):
        make(men)


def test_other_lives_are_exempt():
    near(by_age(range(5), mx=0.001).lt.table(ax="constant", a0="constant")["ex"], 1000)
    tortoises = by_age([0, 100, 200], n=100, at_risk=[10, 9, 5], deaths=[1, 4, 5]).lt.table(ax="midpoint")
    near(tortoises.loc[0, "ex"], 190)
    assert (
        lifetab.follow_up(pd.DataFrame({"time": [150, 290.5], "died": True}), width=100).loc[0, "ex"] == 200
    )


def test_the_command_gives_one_causes_rates_and_warns_of_its_life_expectancy(samples, capsys):
    path = samples / "cdc_wonder" / "pancreatic_cancer_age10_year_2018-2023.txt"
    assert main([str(path), "--standard", "us2000", "--summary"]) == 0
    printed, warned = capsys.readouterr()
    assert LONGER in warned
    assert " 17.3 " in printed.splitlines()[-1]  # the agency's own rate for 2023
