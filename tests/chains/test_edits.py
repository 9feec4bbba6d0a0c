"""A table's columns were rounded, edited or spliced, and no longer agree to the last digit."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import lifetab
from lifetab import LifeTableWarning
from tests.helpers import AS_PRINTED, RULES, areas, by_age, near, saved

METHODS = {
    "errors": lambda table: table.lt.standard_errors()["ex_se"],
    "eliminate": lambda table: table.lt.eliminate("cancer")["gain_cancer"],
    "risks": lambda table: table.lt.competing_risks("cancer")["risk_cancer"],
    "covariances": lambda table: 1e9 * table.lt.covariances()["cancer"],
    "survival": lambda table: table.lt.survival(5, 30)["survival"],
    "age_at": lambda table: table.lt.age_at(survival=0.9)["age"],
    "expectancy": lambda table: table.lt.expectancy(0, 65)["ex"],
    "moments": lambda table: table.lt.moments()["sd"],
    "structure": lambda table: table.lt.structure()["median_age"],
    "inequality": lambda table: table.lt.inequality()["gini"],
    "healthy": lambda table: table.lt.healthy_life(0.1)["hex"],
    "lost": lambda table: table.lt.years_lost()["yll"],
    "regroup": lambda table: table.lt.regroup([0, 15, 65])["mx"],
    "close": lambda table: table.lt.close()["ex"],
    "expand": lambda table: table.lt.expand()["mx"],
    "compare": lambda table: table.lt.compare("sex", "male", "mx")["mx_ratio"],
    "decompose": lambda table: table.lt.decompose("sex", "male")["contribution_cancer"],
    "standardize": lambda table: table.lt.standardize("who", measures="ltdr")["ltdr"],
    "fit": lambda table: table.lt.fit("gompertz", (30, None), method="log-rates").params["b"],
    "two_lives": lambda table: lifetab.two_lives(table, table, (5, 10), 20)["neither"],
    "expected": lambda table: lifetab.expected_survival(pd.DataFrame({"sex": ["male"], "age": 5}), table, 20)[
        "survival"
    ],
}
SHOWING = {
    "summary": lambda table: table.lt.summary(),
    "tidy": lambda table: table.lt.tidy(),
    "plot": lambda table: table.lt.plot(),
}


def with_cell(table, name, factor):
    table.loc[("male", 40), name] *= factor
    return table


EDITS = {
    "deaths": lambda table: table.assign(deaths=2 * table["deaths"]),
    "one count": lambda table: with_cell(table, "deaths", 1.001),
    "population": lambda table: with_cell(table, "population", 1.01),
    **{
        name: lambda table, name=name: with_cell(table, name, 1.01) for name in ("mx", "ax", "qx", "lx", "ex")
    },
    "splice": lambda table: table.mask(
        table.index.to_frame()["age"] >= 50,
        table.rename({"male": "female", "female": "male"}).sort_index(),
        axis=0,
    ),
}


@pytest.mark.parametrize("method", METHODS)
def test_a_table_saved_to_three_decimals_gives_what_the_whole_one_does(us, method):
    table = us.lt.table()
    near(METHODS[method](saved(table, "%.3f")), METHODS[method](table), rtol=1e-6)


@pytest.mark.parametrize(
    "rounded",
    [
        lambda t: saved(t, "%.3f"),
        lambda t: saved(t, "%.4g"),
        lambda t: t.round(AS_PRINTED),
        lambda t: t.round(1),
    ],
)
@pytest.mark.parametrize(
    "make",
    [
        lambda c: c.lt.table(),
        lambda c: c.lt.table(ax="midpoint", a0=0.5, separation=0.1),
        lambda c: c.lt.close(),
        lambda c: c.lt.table().lt.regroup([0, *range(5, 90, 5)]),
    ],
)
def test_a_small_gain_survives_rounding(single_years, make, rounded):
    table = make(single_years.assign(deaths_rare=single_years["deaths"] / 100))
    near(
        rounded(table).lt.eliminate().loc[0, "gain_rare"], table.lt.eliminate().loc[0, "gain_rare"], rtol=0.01
    )


def test_a_small_gain_in_a_national_file(hmd):
    table = hmd("1x1").eval("deaths_rare = deaths / 100").lt.table()
    near(saved(table, "%.3f").lt.eliminate().loc[0, "gain_rare"], 0.112, atol=5e-4)


def test_rounded_rates_come_back_from_the_survivors(single_years):
    table = single_years.lt.table()[["mx"]].lt.table()
    near(saved(table, "%.3f").lt.table()["ex"], table["ex"], atol=1e-3)
    near(
        saved(table, "%.3f").lt.survival(1, 20)["survival"],
        table.loc[20, "lx"] / table.loc[1, "lx"],
        rtol=1e-7,
    )


def test_a_rounded_error_is_worked_out_again_or_refused(us):
    table = us.lt.table().lt.standard_errors().lt.standardize("who", per=1)
    rounded = table.round(dict.fromkeys(table.filter(like="ex"), 1))
    near(rounded.lt.compare("sex", "male")["ex_z"], table.lt.compare("sex", "male")["ex_z"], rtol=1e-6)
    with pytest.warns(LifeTableWarning, match="'asr_se' was rounded to zero"):
        assert table.round(3).lt.compare("sex", "male", "asr")["asr_p"].isna().all()


@pytest.mark.parametrize("method", [*METHODS, *SHOWING])
def test_every_method_says_that_the_counts_were_edited(us, method):
    with pytest.warns(
        LifeTableWarning, match=r"rate does not fit the counts at age 0 in sex='female'.*table\(\)"
    ):
        (METHODS | SHOWING)[method](EDITS["deaths"](us.lt.table()))


@pytest.mark.parametrize("edit", EDITS)
def test_every_edit_is_seen_and_the_remedy_works(us, edit):
    edited = EDITS[edit](us.lt.table())
    with pytest.warns(LifeTableWarning, match="edited, or joined from two"):
        edited.copy().lt.eliminate("cancer")
    kept = ["ax"] if edit == "ax" else []  # a value of one's own, which no rule explains
    afresh = edited[[*us.columns, *kept]].lt.table()
    near(edited.lt.table().lt.eliminate()["ex"], afresh["ex"], rtol=1e-9)


def test_doubled_deaths(men):
    table = men.lt.table()
    table["deaths"] *= 2
    near(table.lt.table().lt.eliminate("cancer").loc[0, "ex_without_cancer"], 57.9, atol=0.05)


@pytest.mark.parametrize("rule", [rule for rule in RULES if rule != "king"])
def test_ax_follows_edited_counts_under_its_own_rule(men, rule):
    doubled = men.assign(deaths=2 * men["deaths"])
    edited = men.lt.table(ax=rule, sex="male").assign(deaths=doubled["deaths"])
    near(edited.lt.table()["ex"], doubled.lt.table(ax=rule, sex="male")["ex"], rtol=1e-8)


@pytest.mark.parametrize("dropped", [["deaths", "population"], ["population"]])
@pytest.mark.parametrize("ages", [slice(None), [85]])
def test_an_edited_rate_is_kept_once_the_counts_are_dropped(men, dropped, ages):
    table = men.lt.table()
    table.loc[ages, "mx"] *= 0.9
    near(table.drop(columns=dropped).lt.table()["ex"], table[["mx"]].lt.table()["ex"], rtol=1e-9)


def test_an_edit_of_a_small_population_and_of_a_cohort():
    village = by_age([60, 70, 80], deaths=[3, 5, 7], population=[170, 110, 53]).lt.table()
    village.loc[70, "population"] = 119
    cohort = by_age([0, 1, 2], n=1, deaths=[50, 25, 25], at_risk=[100, 50, 25]).lt.table(ax="midpoint")
    cohort.loc[1, "deaths"] = 20
    for table in (village, cohort):
        with pytest.warns(LifeTableWarning, match="does not fit the counts"):
            table.lt.standard_errors("ex")


def test_an_edited_table_as_a_standard(us, men):
    with pytest.warns(LifeTableWarning, match="In the standard: The rate does not fit"):
        men.lt.table().lt.years_lost(men.lt.table().assign(population=1e6))


@pytest.mark.parametrize(
    ("make", "edit", "message"),
    [
        (lambda t: t.lt.eliminate(), {"deaths_cancer": 2}, "'removed_cancer' does not fit"),
        (lambda t: t.lt.competing_risks(), {"deaths_cancer": 2}, "'mx_cancer' does not fit"),
        (lambda t: t.lt.standard_errors(), {"deaths": 4, "population": 4}, "'ex_se' does not fit"),
        (
            lambda t: t[["deaths", "population"]].copy().lt.standardize("who"),
            {"deaths": 10},
            "other ages or counts",
        ),
        (
            lambda t: t[["deaths", "population"]].copy().lt.standardize("who", per=365),
            {"deaths": 1.1},
            "other ages",
        ),
    ],
)
def test_results_that_an_edit_has_outdated(us, make, edit, message):
    result = make(us.lt.table())
    result.lt.summary()
    with pytest.warns(LifeTableWarning, match=message):
        result.assign(**{name: factor * result[name] for name, factor in edit.items()}).lt.summary()


@pytest.mark.parametrize(
    "change", [lambda f: f.query("age < 75"), lambda f: f.groupby("age").sum(), lambda f: f / 3]
)
def test_standardized_counts_that_were_sliced_summed_or_scaled(us, change):
    with pytest.warns(LifeTableWarning, match="other ages or counts"):
        change(us.lt.standardize("who")).lt.summary()


def test_a_table_abridged_to_wide_groups(men):
    wide = men.lt.table().lt.regroup([0, 15, 65])
    assert set(wide["basis"]) == {"given"}
    for rebuilt in (wide.lt.table(), wide.lt.table(open_age=65)):
        near(rebuilt[["mx", "lx", "ex"]], wide[["mx", "lx", "ex"]])
    near(
        wide.drop(columns=["basis", "ax", "Lx"]).lt.table()["ex"],
        men.lt.regroup([0, 15, 65]).lt.table()["ex"],
    )
    for table in (wide, men.lt.table(open_age=65)):
        with pytest.warns(LifeTableWarning, match="gain without 'heart' is rough.*at age 65"):
            table.lt.eliminate("heart")
    with pytest.warns(LifeTableWarning, match="is rough"):
        wide.lt.expectancy(0, without="heart")


@pytest.mark.parametrize(("start", "end"), [(15, 65), (25, 45), (25, 65), (15, 45), (0, 65)])
def test_ax_in_a_wide_group_that_spans_youth_and_adulthood(men, start, end):
    ages = sorted({0, start, end, 85})
    true = men.lt.table().lt.regroup(ages).loc[start, "ax"]  # 36.6 for 15-64
    near(men.lt.regroup(ages).lt.table().loc[start, "ax"], true, atol=0.03 * (end - start))


@pytest.mark.parametrize("counted", [True, False])
def test_building_again_keeps_a_separation_factor(us, counted):
    source = us if counted else us.lt.table()[["mx"]]
    table = source.lt.table(ax="midpoint", a0=0.5, separation=0.1)
    assert_frame_equal(table.lt.table(), table)
    assert_frame_equal(areas(a=table, b=source.lt.table()).lt.table().loc["a"], table)


def test_an_agencys_smoothed_rates_are_no_edit(men):
    rates = men.lt.smooth(men.lt.fit("siler").predict())[["mx"]]
    table = rates.lt.table().join(men)
    near(table.lt.eliminate().lt.standard_errors().lt.table()["mx"], rates["mx"])
    assert np.isfinite(table["gain_cancer_se"]).all()


@pytest.mark.parametrize(
    ("make", "edit", "message"),
    [
        (lambda c: c.lt.standardize("who"), {"deaths_cancer": 2}, "other ages or counts"),
        (lambda c: c.lt.table().lt.years_lost(75), {"deaths_cancer": 2}, "'yll_cancer' does not fit"),
        (lambda c: c.lt.table().lt.years_lost(), {"deaths": 3, "population": 3}, "'yll_se' does not fit"),
        (lambda c: c.lt.close(), {"deaths": 3, "population": 3}, "'mx_se' does not fit"),
    ],
)
def test_more_results_that_an_edit_has_outdated(us, make, edit, message):
    result = make(us)
    with pytest.warns(LifeTableWarning, match=message):
        result.assign(**{name: factor * result[name] for name, factor in edit.items()}).lt.summary()


@pytest.mark.parametrize("digits", range(1, 7))
@pytest.mark.parametrize("standard", ["who", "us2000", "esp2013"])
def test_rounded_standardized_rates_are_not_outdated(us, single_years, standard, digits):
    for frame in (us, areas(male=single_years, female=single_years * [0.7, 1]).rename_axis(["sex", "age"])):
        rounded = frame.lt.standardize(standard).round(digits)
        rounded.lt.summary()
        assert rounded.lt.compare("sex", "male", "asr")["asr_ratio"].notna().all()


@pytest.mark.parametrize(
    "rounded",
    [
        lambda table: table.round(3).round(2),
        lambda table: table.astype(dict.fromkeys(["lx", "dx", "Lx", "Tx"], int)),
        lambda table: table.astype(dict.fromkeys(table.select_dtypes(float), "float32")),
        lambda table: saved(table, "%.6g"),
    ],
)
def test_other_ways_to_lose_digits(men, rounded):
    table = men.lt.table()
    near(rounded(table).lt.standard_errors()["qx_se"], table.copy().lt.standard_errors()["qx_se"], rtol=1e-4)
    rounded(men.lt.close()).lt.summary()


def test_ax_follows_an_edit_of_a_rounded_table(men):
    edited = men.lt.table().round(4).assign(deaths=2 * men["deaths"])
    near(edited.lt.table()["ex"], men.assign(deaths=2 * men["deaths"]).lt.table()["ex"], rtol=1e-6)


def test_a_table_rounded_past_recovery(men):
    with pytest.warns(LifeTableWarning, match="rounded too coarsely"):
        men.lt.table()[["n", "mx"]].lt.table(radix=1).round(2).lt.expectancy(0)


def test_an_edit_of_only_the_open_rate_of_a_table_from_rates(men):
    table = men.lt.table()[["n", "mx"]].lt.table()
    table.loc[85, "mx"] = 0.15
    with pytest.warns(LifeTableWarning, match="not one over its 'mx'"):
        table.lt.table()
    near(table.drop(columns=["ex", "ax", "Lx"]).lt.table().loc[85, "ex"], 1 / 0.15)


def test_the_last_life_expectancy_of_a_slice_does_not_outlive_an_edit(men):
    young = men.lt.table().loc[:70]
    with pytest.warns(LifeTableWarning, match="ex are NaN"):
        assert young.assign(deaths=2 * young["deaths"]).lt.table()["ex"].isna().all()


def test_joined_tables_of_which_one_lacks_a_column(men):
    whole = men.lt.table().lt.eliminate("cancer").lt.standard_errors()
    both = areas(a=whole, b=men.lt.table().drop(columns="basis"))
    near(both.lt.compare("area", "a")["ex_diff_se"], 2**0.5 * whole["ex_se"])
    assert both.lt.standard_errors().loc["b", "gain_cancer_upper"].isna().all()
    near(both.lt.eliminate("cancer").loc["b", "gain_cancer"], whole["gain_cancer"])


def test_a_small_table_that_the_first_release_abridged(men):
    counts = (men / 3000).round()
    counts.loc[85, counts.columns.str.startswith("deaths")] = 0
    with pytest.warns(LifeTableWarning, match="pooled"):
        table = counts.lt.table().lt.regroup([0, 15, 45, 65, 75, 85])
    as_it_wrote = table.assign(basis=table["basis"].astype(str).replace("given", "observed"))
    near(as_it_wrote.lt.summary()["ex"], table.loc[0, "ex"])


@pytest.mark.parametrize("width", [2, 10])
def test_a_round_ax_that_is_exact_is_not_taken_for_a_rounded_one(single_years, width):
    frame = single_years.lt.regroup([0, 1, *range(width, 81, width)])
    table = frame.lt.table(ax="midpoint", a0=0.1)
    table["deaths"] *= 1.2
    expected = frame.assign(deaths=1.2 * frame["deaths"]).lt.table(ax="midpoint", a0=0.1)
    near(table.lt.table()["ex"], expected["ex"], rtol=1e-9)
