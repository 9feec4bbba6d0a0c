"""A slice, a gap or a sum does not change what an age group means, or lifetab says that it has."""

import numpy as np
import pandas as pd
import pytest

import lifetab
from lifetab import LifeTableError, LifeTableWarning
from tests.helpers import LABELS, areas, by_age, counts, near

ON_COUNTS = {
    "table": lambda frame, whole: frame.lt.table(),
    "open_age": lambda frame, whole: frame.lt.table(open_age=60),
    "regroup": lambda frame, whole: frame.lt.regroup([0, 15, 65]),
    "direct": lambda frame, whole: frame.lt.standardize("esp2013"),
    "indirect": lambda frame, whole: frame.lt.standardize(reference=whole),
    "ltdr": lambda frame, whole: frame.lt.standardize(measures="ltdr"),
    "fit": lambda frame, whole: frame.lt.fit("siler"),
    "relate": lambda frame, whole: frame.lt.relate(whole),
    "close": lambda frame, whole: frame.lt.close(),
    "smooth": lambda frame, whole: frame.lt.smooth(whole),
    "as the reference": lambda frame, whole: whole.lt.standardize(reference=frame),
    "as the standard": lambda frame, whole: whole.lt.standardize(frame["population"]),
    "as the standard to relate": lambda frame, whole: whole.lt.relate(frame),
    "as the standard to smooth": lambda frame, whole: whole.lt.smooth(frame),
}


def under_75(frame):
    """The rate under 75, weighted by hand. The standard's group 0-4 is the first two."""
    fives = frame.loc[:74].groupby(lambda age: age // 5 * 5).sum()
    weights = lifetab.standard("esp2013").loc[:70]
    weights = weights.groupby(lambda age: age // 5 * 5).sum()
    return 1e5 * (weights * fives["deaths"] / fives["population"]).sum() / weights.sum()


@pytest.mark.parametrize("method", ON_COUNTS)
def test_every_method_says_that_the_older_ages_seem_cut_off(men, method):
    with pytest.warns(LifeTableWarning, match="looks closed"):
        ON_COUNTS[method](men.query("age < 75").copy(), men)


@pytest.mark.parametrize("method", list(ON_COUNTS)[:10])
@pytest.mark.parametrize("lost", [1, 5, 40, 80])
def test_every_method_says_that_a_row_seems_lost(men, method, lost):
    with pytest.warns(LifeTableWarning, match="missing"):
        ON_COUNTS[method](men.drop(lost), men)


@pytest.mark.parametrize("end", [20, 50, 75, 85, 90])
def test_a_slice_of_single_years(single_years, end):
    with pytest.warns(LifeTableWarning, match=f"looks closed.*at age {end - 1}"):
        single_years.query("age < @end").lt.table()


def test_a_slice_of_rates(single_years):
    with pytest.warns(LifeTableWarning, match="looks closed"):
        single_years.lt.table().loc[:78, ["mx"]].lt.table()


def test_slices_of_national_files(hmd):
    with pytest.warns(LifeTableWarning, match="looks closed"):
        hmd("1x1").query("age < 75").lt.table()
    with pytest.warns(LifeTableWarning, match=r"looks closed.*ages=\(0, 75\)"):
        hmd("5x1").query("age < 75").lt.standardize("esp2013")
    near(hmd("5x1").query("age < 75").lt.standardize("esp2013", ages=(0, 75))["asr"], 347, atol=0.5)


@pytest.mark.parametrize("last", [30, 60, 70, 75, 80])
def test_a_true_open_group_draws_no_warning(men, last):
    opened = men.lt.regroup([age for age in men.index if age <= last])
    opened.lt.standardize("esp2013")
    opened.assign(deaths=opened["deaths_cancer"])[["deaths", "population"]].lt.standardize("esp2013")


def test_the_remedies_work(men):
    young = men.query("age < 75")
    standard = lifetab.standard("esp2013")
    near(men.copy().lt.standardize(standard, ages=(0, 75))["asr"], under_75(men), rtol=2e-3)
    for frame, options in [
        (young, {"standard": standard, "ages": (0, 75)}),
        (young, {"standard": standard.loc[:70]}),  # both end there, so no harm is done
    ]:
        near(
            frame.copy().lt.standardize(**options)["asr"],
            men.lt.standardize(standard, ages=(0, 75)).loc[0, "asr"],
        )
    for declared in (young.set_axis([*LABELS[:15], "70+"]), young.assign(n=[*np.diff(young.index), np.inf])):
        assert declared.lt.regroup([0, 70])["deaths"].iloc[-1] == young.loc[70, "deaths"]


def test_methods_that_do_not_use_the_last_group_are_quiet(men):
    young = men.query("age < 75")
    young.copy().lt.standardize("esp2013", ages=(0, 65))
    young.lt.fit("gompertz", ages=(30, 70))
    areas(a=young, b=young).lt.standardize(reference="pooled", measures="cdr").lt.summary()


def test_a_file_of_deaths_that_leaves_out_an_age_without_any(tmp_path):
    deaths, people = tmp_path / "deaths.csv", tmp_path / "people.csv"
    deaths.write_text("age,deaths\n0,4\n40,6\n60,30\n")
    people.write_text("age,population\n0,1000\n20,7000\n40,1000\n60,1000\n")
    with pytest.warns(LifeTableWarning, match="no row between the ages 0 and 40"):
        lifetab.read(deaths, people)
    deaths.write_text("age,deaths\n0,4\n20,0\n40,6\n60,30\n")
    near(lifetab.read(deaths, people).lt.standardize(dict.fromkeys([0, 20, 40, 60], 1))["asr"], 1000)


def test_a_file_in_wider_groups_throughout_is_joined_quietly(tmp_path, men, single_years):
    single_years.lt.regroup(men.index)[["deaths"]].to_csv(tmp_path / "deaths.csv")
    single_years[["population"]].to_csv(tmp_path / "people.csv")
    assert lifetab.read(tmp_path / "deaths.csv", tmp_path / "people.csv").index.equals(men.index)


def test_summed_widths_are_put_right(tmp_path, california):
    years = pd.concat(
        {year: california.set_axis(LABELS) for year in (2019, 2020, 2021)}, names=["year", "age"]
    )
    years.to_csv(tmp_path / "years.csv")
    summed = lifetab.read(tmp_path / "years.csv").groupby("age").sum()
    assert summed.loc[5, "n"] == 15
    near(summed.lt.table()[["n", "ax", "ex"]], california.lt.table()[["n", "ax", "ex"]])
    near(summed.lt.standardize("who")["asr"], california.lt.standardize("who")["asr"])
    assert summed.lt.regroup([0, 15, 65])["n"].tolist() == [15, 50, np.inf]


def test_a_sum_of_tables_is_built_from_its_counts_alone(us):
    summed = us.lt.table().lt.eliminate().lt.standardize("who").groupby("age").sum(numeric_only=True)
    pd.testing.assert_frame_equal(summed.lt.table(), us.groupby("age").sum().lt.table())
    assert "ex" not in summed.lt.summary()


def test_other_widths_that_do_not_fit_stay_errors(us):
    table = us.lt.table()
    with pytest.raises(LifeTableError, match="overlaps"):
        table[["n", "mx"]].groupby("age").sum().lt.table()
    with pytest.raises(LifeTableError, match="overlaps"):
        table[["n", "deaths", "population"]].drop(("male", 40)).groupby("age").sum().lt.table()


@pytest.mark.parametrize("factor", [0.001, 0.5, 1.2])
def test_fractions_that_were_scaled_with_the_counts(california, factor):
    with pytest.warns(LifeTableWarning, match="scaled or summed"):
        (california * factor).lt.table()


@pytest.mark.parametrize("model", ["close", "expand"])
def test_a_model_gives_no_error_for_survivors_whose_younger_ages_are_gone(men, model):
    with pytest.warns(LifeTableWarning, match="limits of 'lx' are NaN"):
        made = getattr(men.lt.table().loc[60:].lt, model)()
    assert made[["lx_se", "lx_lower", "lx_upper"]].isna().all(axis=None)
    assert getattr(men.lt.table().loc[60:].lt.table().lt, model)().loc[60, "lx_se"] == 0  # the remedy


def test_a_standard_that_was_cut_off_gives_no_years_lost(men):
    with pytest.raises(LifeTableError, match="standard ends at age 75"):
        men.lt.table().lt.years_lost(men.lt.table().loc[:70])


def test_infants_are_read_in_their_own_age_groups():
    coarse = pd.DataFrame({"age": [0, 28], "deaths": [68, 32], "month": 1})
    fine = pd.DataFrame({"age": [0, 1, 7, 28], "deaths": [40, 15, 13, 32], "month": 1})
    both = pd.concat([coarse.assign(area="a"), fine.assign(area="b")])
    near(lifetab.prepare.a0(both, by="area")["a"], 0.1230, atol=5e-5)
    for step in (lifetab.prepare.a0, lifetab.prepare.separation_factor):
        near(step(both, by="area"), [step(coarse), step(fine)])


def test_a_summary_is_not_taken_for_a_table(us):
    summary = us.lt.table().lt.summary(65)
    for method in (
        summary.lt.table,
        lambda: summary.lt.standard_errors("mx"),
        lambda: summary.lt.standardize("who"),
    ):
        with pytest.raises(LifeTableError, match="summary"):
            method()
    row = counts([60, 65], [10, 50], [1000, 900]).lt.table().iloc[:1].reset_index()
    assert row.lt.tidy("deaths")["measure"].tolist() == ["deaths"]


@pytest.mark.parametrize(
    ("cut", "end"), [("deaths", 75), ("deaths", 85), ("population", 75), ("population", 85)]
)
def test_one_of_two_files_ends_early(tmp_path, us, cut, end):
    for name in ("deaths", "population"):
        us.query(f"age < {end if name == cut else 999}")[[name]].to_csv(tmp_path / f"{name}.csv")
    with pytest.warns(LifeTableWarning, match=f"{cut}.csv ends at age {end - 5}.*looks closed"):
        lifetab.read(tmp_path / "deaths.csv", tmp_path / "population.csv")


@pytest.mark.parametrize("opened", ["deaths", "population"])
@pytest.mark.parametrize("last", [65, 75, 80])
def test_one_of_two_files_has_an_earlier_open_group(tmp_path, us, opened, last):
    early = us.lt.regroup([age for age in us.index.unique("age") if age <= last])
    for name in ("deaths", "population"):
        (early if name == opened else us)[[name]].to_csv(tmp_path / f"{name}.csv")
    joined = lifetab.read(tmp_path / "deaths.csv", tmp_path / "population.csv")
    near(joined, early[["deaths", "population"]])


def test_a_reference_or_a_standard_is_checked_like_the_data(us, men):
    women, standard = us.loc["female"], lifetab.standard("esp2013")
    for options in ({"reference": women.drop(75)}, {"standard": standard.drop(75)}):
        with pytest.warns(LifeTableWarning, match="In the .*row seems to be missing"):
            men.copy().lt.standardize(**options)
    with pytest.warns(LifeTableWarning, match="exceed 1 per person-year"):
        men.copy().lt.standardize(reference=1000 * women["deaths"] / women["population"])
    for cut, whole in (
        ({"standard": standard.loc[:70]}, {"standard": standard}),
        ({"reference": women.loc[:70]}, {"reference": women}),
    ):
        assert (
            men.copy()
            .lt.standardize(ages=(0, 75), **cut)
            .equals(men.copy().lt.standardize(ages=(0, 75), **whole))
        )


def test_infant_deaths_that_were_cut_off():
    newborn = pd.DataFrame({"age": ["<1 day", "1-6 days", "7-27 days"], "deaths": [400, 200, 100]})
    with pytest.warns(LifeTableWarning, match="end before the first birthday"):
        lifetab.prepare.a0(newborn)
    half = pd.DataFrame({"age": 0, "month": range(1, 7), "deaths": 100})
    with pytest.warns(LifeTableWarning, match="end before December"):
        lifetab.prepare.separation_factor(half)


def test_a_summed_ax_without_widths(single_years):
    table = areas(a=single_years, b=single_years).lt.table()
    with pytest.warns(LifeTableWarning, match="scaled or summed"):
        table[["deaths", "population", "ax"]].loc[:, :90, :].groupby("age").sum().lt.table(open_age=90)


@pytest.mark.parametrize(
    ("columns", "last", "open_age"),
    [(None, 60, 60), (None, 80, 60), (["n", "deaths", "population"], 80, 75), (["n", "mx"], 60, 50)],
)
def test_an_open_age_does_not_hide_a_slice(california, columns, last, open_age):
    table = california.lt.table().loc[:last]
    with pytest.warns(LifeTableWarning, match=f"The ages end at {last + 5}, but open_age="):
        (table[columns] if columns else table).lt.table(open_age=open_age)


def test_an_open_age_is_quiet_where_all_have_died():
    cohort = by_age(["60-69", "70-79", "80-89"], at_risk=[10, 6, 2], deaths=[4, 4, 2])
    near(cohort.lt.table(open_age=70, ax="midpoint")["ex"], [13, 25 / 3])
