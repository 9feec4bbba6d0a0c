import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from scipy import stats

from lifetab import LifeTableError, LifeTableWarning, infant_rates, prepare
from tests.helpers import areas, by_age, counts, near, printed
from tests.strategies import frames_with_causes


@pytest.mark.parametrize("label", ["Not Stated", "age unknown", None, 999])
def test_unknown_ages_follow_each_causes_own_ages(label):
    frame = counts([0, 65, label], [10, 30, 8], [100, 100, None], deaths_road=[6, 0, 3])
    spread = prepare.spread_unknown(areas(a=frame, b=frame.iloc[:2]))
    near(spread["deaths_road"], [9, 0, 6, 0])
    near(spread["deaths"], [9 + 4 * (1 + 5 / 34), 30 * (1 + 5 / 34), 10, 30])
    near(spread["population"], 100)


@given(frames_with_causes())
def test_spreading_keeps_totals_and_exhaustive_causes(frame):
    extra = frame.groupby("area").first().assign(age=np.nan).set_index("age", append=True)
    both = pd.concat([frame, extra])
    spread = prepare.spread_unknown(both)
    near(spread.groupby("area").sum(), both.groupby("area").sum())
    near(spread.filter(like="deaths_").sum(axis=1), spread["deaths"])


def test_overlapping_causes_follow_all_deaths():
    frame = by_age([0, 65, "unknown"], deaths=[10, 30, 4], deaths_a=[10, 0, 4], deaths_b=[5, 0, 0])
    near(prepare.spread_unknown(frame), [[11, 11, 5], [33, 3, 0]])


@pytest.mark.parametrize(
    ("ages", "message"), [([0, "Total"], "'Total' cannot be read"), ([0, None], "nothing to go by")]
)
def test_what_cannot_be_spread(ages, message):
    with pytest.raises(LifeTableError, match=message):
        prepare.spread_unknown(by_age(ages, deaths=[0, 4]))


def test_a0_by_key_feeds_the_table(us):
    deaths = pd.DataFrame(
        {"sex": ["male", "male", "female"], "age": ["<1 day", "2 months", "7-13 days"], "deaths": [3, 1, 2]}
    )
    expected = [10 / 365, (3 * 0.4 + 73) / 4 / 365]  # from the mean ages in Chiang (1978), chapter 5, table 4
    near(us.lt.table(a0=prepare.a0(deaths, by="sex")).xs(0, level="age")["ax"], expected, atol=0.002)
    with pytest.raises(LifeTableError, match="'2 years' is not an infant's"):
        prepare.a0(deaths.assign(age="2 years"))


def test_deaths_spread_evenly_separate_in_half():
    cells = pd.MultiIndex.from_product(
        [[f"{age} months" for age in range(12)], range(1, 13)], names=["age", "month"]
    )
    near(prepare.separation_factor(pd.DataFrame({"deaths": 5}, index=cells)), 0.5)


def test_a_stationary_population_stays_where_it_is():
    ages = np.arange(0, 90, 5)
    people = np.where(ages < 85, 5000.0, 8000.0)
    census = by_age(ages, population=people, previous_population=people)
    near(prepare.midyear_population(census, births=250, previous_births=250).loc[:80], 5000)
    with pytest.raises(LifeTableError, match="whole groups 7 years before"):
        prepare.midyear_population(census, births=250, previous_births=250, years_apart=7)


BIRTHS = pd.DataFrame(
    {
        "births": [2000],
        "fetal_deaths": 30,
        "late_fetal_deaths": 12,
        "early_neonatal_deaths": 14,
        "neonatal_deaths": 20,
        "infant_deaths": 30,
        "maternal_deaths": 0,
    }
)


def test_infant_rates_have_chiangs_denominators():
    row = infant_rates(BIRTHS, per=1).iloc[0]
    fractions = {
        "late_fetal": (12, 2012),
        "fetal": (30, 2030),
        "perinatal": (26, 2012),
        "extended_perinatal": (50, 2030),
        "neonatal": (20, 2000),
        "postneonatal": (10, 1980),
        "infant": (30, 2000),
    }
    for name, (deaths, at_risk) in fractions.items():
        limits = stats.binomtest(deaths, at_risk).proportion_ci()
        near(
            row[[f"{name}_rate{part}" for part in ("", "_lower", "_upper")]],
            [deaths / at_risk, *limits],
            rtol=1e-8,
        )
    near(row[["fetal_ratio", "maternal_rate", "maternal_rate_upper"]], [0.015, 0, -np.log(0.025) / 2000])


def test_infant_rates_refuse_impossible_counts():
    with pytest.raises(LifeTableError, match="'neonatal_deaths' exceeds 'infant_deaths'"):
        infant_rates(BIRTHS.assign(infant_deaths=5))
    with pytest.raises(LifeTableError, match="needs 'births'"):
        infant_rates(BIRTHS.drop(columns="births"))
    with pytest.warns(LifeTableWarning, match="no births"):
        assert infant_rates(BIRTHS * 0).isna().all(axis=None)


@pytest.mark.parametrize("ages", [[0, 1, 7, 28], ["<1 day", "1-6 days", "7-27 days", "28-364 days"]])
def test_a0_from_the_usual_wide_groups(ages):
    near(
        prepare.a0(by_age(ages, deaths=[32_910, 17_911, 5458, 18_388])), 0.0904, atol=0.01
    )  # United States 1970


def test_a0_from_chiangs_own_labels():
    deaths = printed("chiang-tables/us-1970-infant-deaths").rename(columns={"age_group": "age"})
    near(prepare.a0(deaths), 0.0904, atol=0.002)
    with pytest.raises(LifeTableError, match="overlaps"):
        prepare.a0(by_age(["<1 day", "<7 days", "<28 days"], deaths=1))


def test_spreading_needs_to_know_the_populations():
    with pytest.raises(LifeTableError, match="by="):
        prepare.spread_unknown(by_age([0, None, 0, None], deaths=1, sex=list("mmff")))
