"""Jensen (1977), chapters 5 and 6; Chiang (1978), chapters 1, 5, 6 and 9."""

import re

import numpy as np
import pytest
from scipy import stats

import lifetab
from tests.helpers import CAUSES, near, near_printed, printed

JENSEN = printed("jensen/scalars").dropna(subset="value")
CHIANG = printed("chiang-tables/scalars", index_col="name")["value"]
CERVICAL = printed("chiang-causes/scalars", index_col="name")["value"]


def dx_statistic(name):
    """Jensen describes the 19 values of dx, not the age at death."""
    functions = {
        "mean": np.mean,
        "median": np.median,
        "sd": lambda dx: np.std(dx, ddof=1),
        "beta1": lambda dx: stats.skew(dx) ** 2,
        "beta2": lambda dx: stats.kurtosis(dx, fisher=False),
    }
    return lambda t, w: (
        column(t, "lx", w)
        .mul(column(t, "qx", w))
        .groupby("sex")
        .agg(lambda dx: functions[name](dx.to_numpy()))
    )


def column(table, name, without):
    return table[f"{name}_without_{without}" if without else name]


def structure(name):
    return lambda t, w: t.lt.structure(without=w)[name]


def e0(t, w):
    return t.lt.expectancy(0, without=w)["ex"]


def median(t, w):
    return t.lt.age_at(survival=0.5, without=w)["age"]


def gains(t, w, name):
    Tx = column(t, "lx", w) * column(t, "ex", w) - t["Tx"]
    return Tx if name == "Tx" else column(t, name, w) - t[name]


ANSWERS = {
    r"survival_(\d+)_to_(\d+)": (
        lambda t, w, a, b: t.lt.survival(int(a), int(b), without=w)["survival"],
        7e-5,
    ),
    r"joint_survival_(\d+)_to_(\d+)": (
        lambda t, w, a, b: {
            "both": lifetab.two_lives(
                t.loc["male"], t.loc["female"], [int(a)] * 2, int(b) - int(a), without=w
            )["both"].item()
        },
        8e-5,
    ),
    "e0": (e0, 0.0034),
    "e0_female_minus_male": (lambda t, w: {"both": -e0(t, w).diff().iloc[1]}, 0.0008),
    "probable_lifetime": (median, 0.002),
    "probable_lifetime_minus_e0": (lambda t, w: median(t, w) - e0(t, w), 0.002),
    r"percent_surviving_to_(\d+)": (
        lambda t, w, a: 100 * t.lt.survival(0, int(a), without=w)["survival"],
        0.007,
    ),
    "age_at_ex_10": (lambda t, w: t.lt.age_at(ex=10, without=w)["age"], 0.0005),
    **{
        f"dx_{name}": (dx_statistic(name), tolerance)
        for name, tolerance in {
            "mean": 0.003,
            "median": 0.6,
            "sd": 1.3,
            "beta1": 0.0006,
            "beta2": 0.0006,
        }.items()
    },
    **{name: (structure(name), 2e-5) for name in ("share_under_15", "share_15_to_64", "share_65_plus")},
    "median_age": (structure("median_age"), 0.0011),
    "index_of_aging": (structure("aging_index"), 0.012),
    "dissimilarity": (structure("dissimilarity"), 0.0008),
    "ks_d_plus": (structure("ks_plus"), 1e-5),
    "equivalent_retirement_age": (structure("retirement_age"), 0.005),
    r"corr_gain_(\w\w)_gain_(\w\w)": (
        lambda t, w, a, b: gains(t, w, a).groupby("sex").corr(gains(t, w, b)),
        0.0003,
    ),
}


def parsed(pattern):
    matches = JENSEN["name"].map(lambda name: re.fullmatch(f"{pattern}(?:_without_(\\w+))?", name))
    return [(match.groups(), row) for match, row in zip(matches, JENSEN.itertuples(), strict=True) if match]


@pytest.mark.filterwarnings("ignore:'age' is NaN")  # women without heart disease have ten years left at 85
@pytest.mark.parametrize("pattern", ANSWERS)
def test_jensens_scalars(jensen, pattern):
    answer, tolerance = ANSWERS[pattern]
    assert parsed(pattern)
    for (*arguments, without), row in parsed(pattern):
        found = answer(jensen, without, *arguments)
        near(found[row.sex] if row.sex in found else found.mean(), row.value, atol=tolerance)


def test_none_of_jensens_scalars_is_left_out():
    checked = {row.Index for pattern in ANSWERS for _, row in parsed(pattern)}
    assert JENSEN.drop(list(checked))["name"].str.startswith("separation_factor").all()


@pytest.mark.parametrize("without", [None, *CAUSES])
def test_stationary_populations(jensen, without):
    found, expected = (
        jensen.lt.age_distribution(without=without),
        printed("jensen/stationary.expected", index_col=["sex", "age"]),
    )
    tolerances = {"percent": 0.007, "cumulative": 2e-5, **({"index": 0.033} if without else {})}
    expected = expected[[]].assign(**{name: column(expected, name, without) for name in tolerances})
    found = found.rename(columns={"share_index": "index"})
    near_printed(found.assign(percent=100 * found["share"]), expected, **tolerances)


def test_survival_in_california(california):
    table = california.lt.table()
    for start, end in ((25, 50), (20, 45)):  # from lx rounded to whole numbers
        near(
            table.lt.survival(start, end)["survival"],
            CHIANG[f"ch1_california_survival_{start}_to_{end}"],
            atol=2e-5,
        )
    later = (
        table.loc[20:].lt.table().lt.standard_errors("lx", variance="chiang").loc[40, ["lx", "lx_se"]] / 1e5
    )
    near(later["lx"], CHIANG["california_1970_survival_20_to_40"], atol=1e-5)
    near(later["lx_se"], CHIANG["california_1970_survival_20_to_40_se"], rtol=2.3e-4)


def test_drosophila_as_printed():
    flies = printed("chiang-tables/drosophila-cohort", index_col=["sex", "age"])
    assert flies.lt.table().lt.summary()["ex"].round(1).to_dict() == {"female": 37.5, "male": 43.2}


def cervical(name):
    book = printed(f"chiang-causes/{name}", index_col="age")
    study = book[[]].assign(
        at_risk=book["alive_at_start"],
        withdrawn=book["withdrawn_alive"],
        due_deaths=book["deaths_before_withdrawal"],
    )
    for cause in ("", "_cervix", "_other"):
        if f"deaths_observed{cause}" in book:
            study[f"deaths{cause}"] = (
                book[f"deaths_observed{cause}"] + book[f"deaths_before_withdrawal{cause}"]
            )
    return study


def test_cervical_cancer_follow_up():
    table = lifetab.follow_up(cervical("cervical-cancer-followup"), tail=11)
    expected = printed("chiang-causes/cervical-cancer-followup.expected", index_col="age")
    expected.loc[1, ["qx_se", "survival_se"]] = None  # misprints
    found = table.lt.standard_errors().assign(survival=table["lx"] / 1e5, survival_se=table["lx_se"] / 1e5)
    near_printed(
        found,
        expected,
        qx=6e-6,
        qx_se=5e-6,
        survival=1.1e-5,
        survival_se=7e-6,
        lx=1.1,
        dx=1,
        Lx=1,
        Tx=27,
        ex=0.005,
        ex_se=0.0052,
    )
    near(table.loc[2, "at_risk"], CERVICAL["cervical_effective_at_risk_2"], atol=0.01)
    near(
        lifetab.follow_up(cervical("cervical-cancer-followup"), method="actuarial").loc[0, "qx"],
        0.24166,
        atol=5e-6,
    )


def test_cervical_cancer_competing_risks():
    table = (
        lifetab.follow_up(cervical("cervical-cancer-competing-risks"))
        .lt.competing_risks()
        .lt.eliminate("cervix")
    )
    expected = printed("chiang-causes/cervical-cancer-competing-risks.expected", index_col="age")
    near_printed(
        table, expected, px=6e-6, qx_cervix=9e-6, qx_other=5e-6, qx_only_cervix=6e-6, qx_without_cervix=6e-6
    )
    assert table.lt.standard_errors()[["qx_cervix_se", "qx_only_cervix_upper"]].notna().all(axis=None)
