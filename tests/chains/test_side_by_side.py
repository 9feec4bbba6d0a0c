"""What is set side by side is alike, and shares no deaths unless the errors allow for it."""

import numpy as np
import pandas as pd
import pytest

import lifetab
from lifetab import LifeTableWarning
from tests.helpers import areas, counts, near, simulate


def with_total(us, runs, men=0.5, label="total"):
    """Draws of women, men and their sum."""
    parts = {
        "female": simulate(us.loc["female"] * (1 - men) / 50, runs, seed=1),
        "male": simulate(us.loc["male"] * men / 50, runs, seed=2),
    }
    return pd.concat({**parts, label: sum(parts.values())}, names=["sex"])


def errors_match_the_spread(result, name, keys):
    grouped = result.groupby(keys)
    near(grouped[f"{name}_se"].mean(), grouped[name].std(), rtol=0.08)


def test_the_observed_deaths_stand_beside_the_expected(us):
    summary = us.lt.standardize("esp2013", reference="pooled", ages=(0, 75)).lt.summary().loc["female"]
    near(
        summary[["deaths", "observed_deaths", "expected_deaths"]], [2_533_035, 1_330_794, 1_892_295], atol=0.5
    )
    assert summary["observed_deaths_cancer"] == us.loc["female"].loc[:70, "deaths_cancer"].sum()


def test_a_summary_adds_up_whatever_is_counted(men):
    summary = men.lt.table().lt.eliminate("cancer").lt.eliminate("heart", share=0.5).lt.summary()
    near(
        summary[["removed_cancer", "removed_50pct_heart", "share_50pct_heart"]],
        [[540_114, men["deaths_heart"].sum() / 2, 0.5]],
    )
    study = pd.DataFrame({"age": [0, 1], "at_risk": [100, 70], "deaths": [20, 60], "withdrawn": [10, 10]})
    table = lifetab.follow_up(study, method="actuarial")
    for result in (table.lt.summary(), table.lt.regroup([0])):
        assert result[["entered", "deaths", "withdrawn"]].to_numpy().tolist() == [[100, 80, 20]]


@pytest.mark.parametrize("symmetric", [False, True])
def test_a_summarized_decomposition_keeps_its_limits(us, symmetric):
    table = with_total(us, 1500).drop("total").lt.table()
    parts = table.lt.decompose("sex", "male", level=0.95, symmetric=symmetric)
    gap = table.lt.compare("sex", "male").xs(0, level="age")
    near(parts.lt.summary()[["contribution", "contribution_se"]], gap[["ex_diff", "ex_diff_se"]], rtol=1e-3)
    for age in (0, 65):
        for name in ("contribution", "contribution_heart", "contribution_remainder"):
            errors_match_the_spread(parts.lt.summary(age), name, "sex")


def test_the_sum_of_a_slice_of_a_decomposition_has_no_limits(us):
    young = us.lt.table().lt.decompose("sex", "male", level=0.95).query("age < 65")
    with pytest.warns(LifeTableWarning, match="limits of the summed 'contribution' are NaN"):
        summary = young.lt.summary()
    near(summary[["contribution", "contribution_se"]], [[young["contribution"].sum(), np.nan]])


@pytest.mark.parametrize(
    "other", [{"standard": "esp2013"}, {"standard": "segi"}, {"ages": (0, 75)}, {"per": 1000}]
)
@pytest.mark.parametrize("digits", [4, 17])
def test_rates_under_different_standards_are_not_compared(men, other, digits):
    both = areas(
        a=men.copy().lt.standardize("who"), b=men.copy().lt.standardize(**{"standard": "who"} | other)
    )
    with pytest.warns(LifeTableWarning, match="differ in their standard"):
        assert both.round(digits).lt.compare("area", "a", "asr")["asr_p"].isna().all()


@pytest.mark.parametrize("digits", [3, 17])
def test_rates_under_one_standard_are_compared_whatever_their_age_groups(men, single_years, digits):
    frames = {
        "abridged": men[["deaths", "population"]],
        "single": single_years,
        "wide": single_years.lt.regroup([0, 15, 65, 85]),
    }
    both = areas(**frames).lt.standardize("who").round(digits)
    assert both.lt.compare("area", "abridged", "asr")["asr_p"].notna().all()


@pytest.mark.parametrize("name", ["ex", "mx", "qx", "lx"])
def test_one_of_two_equal_halves_against_their_total(men, name):
    table = pd.concat({"female": men, "male": men, "total": 2 * men}, names=["sex"]).lt.table(sex="total")
    apart = table.drop("total").lt.compare("sex", "male", name).loc["female"]
    # The total is their mean, so a half's gap to it is half of that to the other.
    near(
        table.lt.compare("sex", "total", name).loc["male", f"{name}_diff_se"],
        apart[f"{name}_diff_se"] / 2,
        rtol=1e-6,
    )
    near(
        table.lt.compare("sex", "male", name).loc["total", f"{name}_diff_se"],
        apart[f"{name}_diff_se"] / 2,
        rtol=1e-6,
    )


@pytest.mark.slow
@pytest.mark.parametrize(("men", "label"), [(0.5, "total"), (0.9, "country")])
def test_errors_against_a_total_match_the_spread(us, men, label):
    frame = with_total(us, 1200, men, label)
    table = frame.lt.table().lt.standardize("who", reference=us.loc["male"])
    names = ["ex", "lx", "mx", "asr", "asr_cancer", "smr"]
    for reference in (label, "male"):
        found = table.lt.compare("sex", reference, names).xs(60, level="age")
        for name in [*(f"{name}_diff" for name in names), "mx_ratio", "asr_ratio"]:
            errors_match_the_spread(found, name, "sex")
    parts = table.lt.decompose("sex", label, level=0.95)
    errors_match_the_spread(parts.xs(60, level="age"), "contribution_heart", "sex")
    errors_match_the_spread(parts.lt.summary(), "contribution", "sex")
    errors_match_the_spread(table.lt.structure("sex", label), "retirement_age", "sex")


def test_a_rate_against_its_total_has_the_binomial_limits():
    from scipy.stats import binomtest

    frame = areas(
        part=counts([85], [3], [100]), rest=counts([85], [20], [150]), all=counts([85], [23], [250])
    )
    found = frame.lt.table().lt.compare("area", "all", "mx").loc["part"].iloc[0]
    near(
        found[["mx_ratio_lower", "mx_ratio_upper"]],
        np.array(binomtest(3, 23).proportion_ci()) / 0.4,
        rtol=1e-6,
    )
    near(found["mx_p"], 2 * binomtest(3, 23, 0.4, alternative="less").pvalue, rtol=1e-6)


def test_an_error_that_cannot_allow_for_a_total_says_so(us):
    with pytest.warns(LifeTableWarning, match="'gain_cancer' are too large"):
        with_total(us, 1).lt.table().lt.eliminate().lt.compare("sex", "total", "gain_cancer")


def test_a_group_called_t_is_no_total(men):
    found = areas(t=2 * men, c=men).lt.table().lt.compare("area", "c")
    near(found["ex_diff_se"], men.lt.table().lt.standard_errors()["ex_se"] * 1.5**0.5)


@pytest.mark.parametrize(
    "ask",
    [
        lambda table: table.lt.survival(0, 65, without="cancer"),
        lambda table: table.lt.expectancy(0, without="cancer"),
        lambda table: table.lt.age_at(survival=0.5, without="cancer"),
        lambda table: table.lt.moments(without="cancer"),
        lambda table: table.lt.structure(without="cancer"),
        lambda table: table.lt.structure("sex", "male", without="cancer"),
        lambda table: table.lt.age_distribution(without="cancer"),
        lambda table: lifetab.two_lives(table, table, (30, 30), 10, without="cancer"),
        lambda table: lifetab.expected_survival(
            pd.DataFrame({"sex": ["male"], "age": 50}), table, 5, without="cancer"
        ),
    ],
)
def test_an_answer_says_what_was_left_out(us, ask):
    long = ask(us.lt.table()).lt.tidy()
    assert set(long["cause"]) == {"cancer"}
    assert long["measure"].str.endswith("_without").all()


def test_figures_without_ages_are_not_drawn_by_age(us):
    summary = us.lt.table().lt.decompose("sex", "male").lt.summary()
    assert summary.lt.plot().get_xlabel().startswith("Contribution")
    rates = us.lt.standardize("who")
    assert rates.lt.plot("asr").get_ylabel() == "Sex"
    for frame in (rates, rates.lt.summary()):
        with pytest.raises(lifetab.LifeTableError, match="kind='ranked'"):
            frame.lt.plot("asr", kind="line")


@pytest.mark.parametrize(
    ("name", "first", "second"),
    [
        ("cdr", {"measures": "cdr"}, {"per": 1000}),
        ("isr", {"reference": "pooled"}, {"per": 1000}),
        ("smr", {"reference": "pooled"}, {"ages": (0, 65)}),
    ],
)
def test_other_rates_that_were_made_differently(men, name, first, second):
    both = areas(a=men.copy().lt.standardize(**first), b=men.copy().lt.standardize(**first | second))
    with pytest.warns(LifeTableWarning, match="differ in their standard, ages or per="):
        assert both.lt.compare("area", "a", name)[f"{name}_p"].isna().all()


def test_rates_adjusted_in_unlike_groups(men):
    both = areas(a=men, b=men.lt.regroup([0, 15, 45, 65])).lt.standardize("esp2013")
    with pytest.warns(LifeTableWarning, match="not adjusted alike"):
        both.lt.compare("area", "a", "asr")


def test_a_part_against_its_total_at_pooled_ages():
    ages, people = [70, 80, 90, 100, 105, 110], np.array([9000, 4000, 500, 20, 4, 1])
    men, women = (
        counts(ages, [400, 450, 150, 9, 0, 0], people),
        counts(ages, [300, 380, 120, 4, 3, 0], people),
    )
    for other in (women, women.assign(deaths=[300, 380, 120, 4, 0, 0])):
        with pytest.warns(LifeTableWarning, match="pooled"):
            table = areas(men=men, total=men + other).lt.table()
        found = table.lt.compare("area", "total", "mx").loc["men"]
        assert found["mx_ratio"].between(found["mx_ratio_lower"], found["mx_ratio_upper"]).all()
    # In the second, 9 of the 13 pooled deaths are shared: the gap is half that between men and women.
    near(found.loc[100:, "mx_diff_se"], [np.sqrt(9 + 4) / 25 / 2] * 3, rtol=1e-9)
