"""Each rule for `ax`, against its published formula worked out separately."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad

import lifetab
from lifetab import LifeTableError
from tests.helpers import ABRIDGED, RULES, by_age, counts, near


@pytest.mark.parametrize(
    ("rule", "qx"),
    [
        ("midpoint", lambda n, m: n * m / (1 + n * m / 2)),
        ("constant", lambda n, m: 1 - np.exp(-n * m)),
        ("greville", lambda n, m: m / (1 / n + m * (1 / 2 + n / 12 * (m - 0.095)))),
        ("reed-merrell", lambda n, m: 1 - np.exp(-n * m - 0.008 * n**3 * m**2)),
        ("wiesler", lambda n, m: 1 - (1 - m) ** n),
    ],
)
def test_closed_forms(california, rule, qx):
    table = california.lt.table(ax=rule).loc[1:80]
    near(table["qx"], qx(table["n"], table["deaths"] / table["population"]), rtol=1e-10)


def test_wiesler_in_single_years_takes_the_rate_for_the_probability():
    table = lifetab.datasets.load("california_1970_complete").lt.table(ax="wiesler").loc[1:84]
    near(table["qx"], table["mx"])


def test_keyfitz_reaches_his_fixed_point(california):
    table = california.lt.table(ax="keyfitz")
    n, lx, dx = 5, table["lx"], table["dx"]
    near(
        table["Lx"].loc[10:75],
        (n / 2 * (lx + lx.shift(-1)) + n / 24 * (dx.shift(-1) - dx.shift(1))).loc[10:75],
    )


def test_king_step_by_step(california):
    def pivot(column, age):
        before, here, after = california.loc[[age - 5, age, age + 5], column]
        return 0.2 * here - 0.008 * (before - 2 * here + after)

    rates = np.array([pivot("deaths", age) / pivot("population", age) for age in (55, 60, 65)])
    log_p = np.log(1 - rates / (1 + rates / 2))
    p = np.exp(np.polyval(np.polyfit([57, 62, 67], log_p, 2), range(60, 65)))
    dying = np.cumprod([1, *p[:-1]]) * (1 - p)
    near(california.lt.table(ax="king").loc[60, "ax"], dying @ (np.arange(5) + 0.5) / dying.sum(), rtol=1e-9)


def test_sirken_borrows_from_a_standard_table(california):
    near(california.lt.table(ax="sirken").loc[[1, 15, 80], "ax"], [4 * 0.39, 5 * 0.57, 5 * 0.48])
    standard = lifetab.datasets.load("california_1970_complete").lt.table()
    table = (california[["deaths", "population"]] * [2, 1]).lt.table(ax=standard)
    dying = standard["dx"].loc[10:14]
    near(table.loc[10, "ax"], np.average(np.arange(5) + 0.5, weights=dying), rtol=1e-9)


def test_a_standard_is_matched_by_key(us):
    standard = us.lt.table(ax="greville")
    near(us.lt.table(ax=standard.iloc[::-1])["ax"], standard["ax"], rtol=1e-8)
    with pytest.raises(LifeTableError, match="nothing for sex='female'"):
        us.lt.table(ax=standard.loc[["male"]])
    with pytest.raises(LifeTableError, match="varies by 'sex'"):
        us.loc["male"].lt.table(ax=standard)


@pytest.mark.parametrize(("width", "tolerance"), [(5, 0.005), (10, 0.03)])
def test_default_recovers_a_gompertz_population(width, tolerance):
    def alive(age):
        return np.exp(-5e-5 / 0.095 * (np.exp(0.095 * age) - np.exp(0.095 * 30)))

    ages = np.arange(30, 101, width)
    ends = [*ages[1:], 140]
    years = [quad(alive, start, end)[0] for start, end in zip(ages, ends, strict=True)]
    stationary = counts(ages, alive(ages) - alive(np.array(ends)), years)
    near(stationary.lt.table().loc[30, "ex"], sum(years), atol=tolerance)
    assert abs(stationary.lt.table(ax="midpoint").loc[30, "ex"] - sum(years)) > tolerance


@pytest.mark.parametrize("rule", [rule for rule in RULES if rule != "king"])
def test_rates_come_back_from_probabilities(california, rule):
    table = california.drop(columns="fraction").lt.table(ax=rule)
    for name in ("qx", "lx"):
        given = table[[name]].assign(ex=table["ex"].iloc[-1:])
        near(given.lt.table(ax=rule)[["mx", "ax", "ex"]], table[["mx", "ax", "ex"]], rtol=1e-9)


@pytest.mark.parametrize(
    ("a0", "sex", "m0", "expected"),
    [
        ("andreev-kingkade", "male", 0.01, 0.1293355),
        ("andreev-kingkade", "male", 0.05, 0.1913305),
        ("andreev-kingkade", "male", 0.1, 0.29915),
        ("andreev-kingkade", "female", 0.01, 0.1284773),
        ("andreev-kingkade", "female", 0.05, 0.2407145),
        ("andreev-kingkade", "female", 0.1, 0.31411),
        ("coale-demeny", "male", 0.05, 0.1792),
        ("coale-demeny", "male", 0.2, 0.33),
        ("coale-demeny", "female", 0.05, 0.193),
        ("coale-demeny", "female", 0.2, 0.35),
        ("keyfitz", None, 0.05, 0.155),
        (0, None, 0.05, 0),
    ],
)
def test_first_year(a0, sex, m0, expected):
    near(by_age([0, 1], mx=[m0, 0.02]).lt.table(a0=a0, sex=sex).loc[0, "ax"], expected)


def test_sex_comes_from_a_key_or_a_column():
    rates = by_age([0, 1, 5], mx=[0.05, 0.01, 0.02])
    both = pd.concat({"F": rates, "Men": rates}, names=["sex"])
    near(both.lt.table().xs(1, level="age")["ax"], [1.522 - 1.518 * 0.05, 1.651 - 2.816 * 0.05])
    near(both.rename_axis(["kon", "age"]).lt.table(sex="kon")["ax"], both.lt.table()["ax"])
    near(rates.assign(sex="male").lt.table()["ax"], both.lt.table().loc["Men", "ax"])


def test_a_first_interval_of_five_years():
    complete = lifetab.datasets.load("california_1970_complete").lt.table()
    stationary = counts(complete.index, complete["dx"], complete["Lx"])
    grouped = stationary.lt.regroup([0, *range(5, 86)])
    table, midpoint = grouped.lt.table(), grouped.lt.table(ax="midpoint")
    near(table.loc[0, "qx"], 1 - complete.loc[5, "lx"] / 1e5, rtol=1e-3)
    near(
        table.loc[0, "ex"],
        complete.loc[0, "ex"],
        atol=abs(midpoint.loc[0, "ex"] - complete.loc[0, "ex"]) / 10,
    )


def test_national_sets_follow_sex_and_leave_other_intervals_to_the_rule(us):
    table = us.lt.table(fraction="France 1969")
    assert table.equals(us.lt.table(fraction="france"))
    assert (table.loc["male", "ax"] != table.loc["female", "ax"]).any()
    both = us.loc["male"].lt.table(fraction="france")
    near((both["ax"] / both["n"]).loc[[0, 1, 80]], [0.16, 0.38, 0.49])  # chapter 5, table 6
    italy = us.lt.table(fraction="italy", ax="midpoint")  # its set ends at 70-74
    near(italy.xs(75, level="age")["ax"], [2.5, 2.5])


@pytest.mark.parametrize(
    "fraction",
    [
        [0.2, 0.4],
        [0.2, 0.4, np.nan],
        np.array([0.2, 0.4]),
        {1: 0.4, 0: 0.2},
        by_age(["1-4", "<1"], f=[0.4, 0.2])["f"],
        "f",
    ],
)
def test_fraction_by_age_overrides_a0(fraction):
    rates = by_age([5, 0, 1], mx=[0.02, 0.01, 0.001], f=[None, 0.2, 0.4])
    near(rates.lt.table(fraction=fraction, a0=0.1)["ax"], [0.2, 1.6, 50])


def test_what_outranks_what():
    rates = by_age([0, 1, 5, 10], mx=[0.01, 0.001, 0.001, 0.02], ax=[0.3, 1.0, None, None], fraction=0.25)
    near(rates.lt.table()["ax"], [0.3, 1, 1.25, 50])
    near(rates.lt.table(a0=0.1)["ax"], [0.1, 1, 1.25, 50])
    near(rates.lt.table(ax="midpoint", a0=0.1)["ax"], [0.1, 2, 2.5, 50])
    near(rates.lt.table(fraction=0.4, a0=0.1)["ax"], [0.4, 1.6, 2, 50])


def test_an_agencys_years_lived_imply_its_ax(california):
    published = california.lt.table()[["qx", "lx", "Lx", "ex"]]
    near(
        published.lt.table()["ax"].loc[:80],
        (california["fraction"] * np.diff([*ABRIDGED, 0])).loc[:80],
        rtol=1e-8,
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ax": "grevile"}, "'grevile' is not known.*'greville'"),
        ({"ax": 0.5}, "ax=0.5 is not known"),
        ({"a0": "cd"}, "'coale-demeny'.*or a number"),
        ({"a0": 33}, "from 0 to 1"),
        ({"sex": "x"}, "'female', 'male'"),
        ({"fraction": "atlantis"}, "'austria_1969'"),
        ({"fraction": [0.5] * 3}, "3 values.*19 ages"),
        ({"fraction": {3: 0.5}}, "age 3"),
        ({"fraction": 2.5}, "outside its interval"),
        ({"radix": 0}, "positive"),
        ({"errors": "ignore"}, "'coerce'"),
    ],
)
def test_bad_options(california, options, message):
    with pytest.raises(LifeTableError, match=message):
        california.lt.table(**options)


@pytest.mark.parametrize(("n", "ax"), [(10, "midpoint"), (1, "auto")])
def test_the_midpoint_holds_for_a_high_probability(n, ax):
    cohort = pd.DataFrame({"age": [90, 90 + n], "n": n, "at_risk": [100, 5], "deaths": [95, 5]})
    near(cohort.lt.table(ax=ax)["ex"].iloc[0], n * (0.95 * 0.5 + 0.05 * 1.5))
