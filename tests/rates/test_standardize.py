import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from pandas.testing import assert_frame_equal
from scipy import stats

import lifetab
from lifetab import LifeTableError, LifeTableWarning
from tests.helpers import LABELS, areas, by_age, counts, near, scaled, simulate, slow_ex
from tests.strategies import frames_with_causes, seeds

METHODS = ["gamma", "tiwari", "dobson", "chiang"]
TOWN = counts(
    [0, 15, 45, 65], [3, 8, 30, 70], [2000, 4000, 2500, 1000], deaths_a=[1, 2, 10, 30], fraction=0.5
)
NATION = counts([0, 15, 45, 65], [100, 300, 1500, 6000], [1e5, 2e5, 1.5e5, 1e5], deaths_a=[10, 60, 700, 2000])


def figures(frame, *standard, **options):
    return frame.copy().lt.standardize(*standard, **options).lt.summary().iloc[0]


def test_one_empty_group_among_many():
    frame = areas(A=counts([0, 65], [1, 2], [100, 100]), B=counts([0, 65], 0, 0))
    with pytest.warns(LifeTableWarning, match="area='B'") as caught:
        near(frame.lt.standardize({0: 1, 65: 1}, per=1).lt.summary()["asr"], [0.015, np.nan])
    assert len(caught) == 1


def test_weights_are_matched_by_value():
    frame = counts([65, 0], [50, 1], 1000)
    assert frame.lt.standardize({0: 0.8, 65: 0.2}, per=1) is frame
    near(frame[["weight", "asr"]], [[0.2, 0.0108], [0.8, 0.0108]])


@pytest.mark.parametrize("observed", [18, "total", {"x": 18}, pd.Series({"x": 18}).rename_axis("area")])
def test_only_total_deaths_known(observed):
    frame = areas(x=by_age([0, 65], population=[1000, 500], total=18))
    row = figures(frame, reference={0: 0.002, 65: 0.02}, observed=observed)
    near(row[["expected_deaths", "smr"]], [12, 1.5])
    near(row[["smr_lower", "smr_upper"]], stats.chi2.ppf([0.025, 0.975], [36, 38]) / 24, rtol=1e-9)
    assert "isr" not in row


@pytest.mark.parametrize("interval", METHODS[:3])
def test_one_death(interval):
    near(
        figures(counts([0], 1, 1000), {0: 1}, per=1000, interval=interval)[["asr_lower", "asr_upper"]],
        [0.025, 5.572],
        atol=5e-4,
    )


@pytest.mark.parametrize("interval", METHODS)
@pytest.mark.parametrize("deaths", [0, [0, 0, 0, 1]])
def test_few_deaths_have_a_positive_upper_limit_and_no_negative_one(interval, deaths):
    town = TOWN.assign(deaths=deaths, deaths_a=0).assign(n=[15, 30, 20, 20])
    row = figures(
        town, NATION, reference=NATION.assign(n=town["n"]), measures="all", interval=interval, ages=(0, 65)
    )
    assert (row.filter(regex="_upper$") > 0).all()
    assert (row.filter(regex="_lower$") == 0).all()
    assert row["asr"] == row["smr"] == 0


def test_each_interval_by_its_formula():
    deaths, w = TOWN["deaths"], NATION["population"] / 5.5e5 / TOWN["population"]
    y, v, total, z = w @ deaths, w**2 @ deaths, deaths.sum(), stats.norm.ppf(0.975)

    def gamma(mean, variance, p):
        return variance / (2 * mean) * stats.chi2.ppf(p, 2 * mean**2 / variance)

    byar = np.array(
        [
            total * (1 - 1 / (9 * total) - z / (3 * total**0.5)) ** 3,
            (total + 1) * (1 - 1 / (9 * total + 9) + z / (3 * (total + 1) ** 0.5)) ** 3,
        ]
    )
    expected = {
        "gamma": [gamma(y, v, 0.025), gamma(y + w.max(), v + w.max() ** 2, 0.975)],
        "tiwari": [gamma(y, v, 0.025), gamma(y + w.mean(), v + (w**2).mean(), 0.975)],
        "dobson": y + (v / total) ** 0.5 * (byar - total),
    }
    for interval, limits in expected.items():
        row = figures(TOWN, NATION, reference=NATION, per=1, interval=interval)
        near(row[["asr", "asr_se", "asr_lower", "asr_upper"]], [y, v**0.5, *limits], rtol=1e-9)
    near(row[["smr_lower", "smr_upper"]] * row["expected_deaths"], byar)


@pytest.mark.parametrize("suffix", ["", "_a"])
def test_chiangs_measures_by_his_table_of_weights(suffix):
    """Chapter 3, table 1 and equation 6.4."""
    p, ps, n = TOWN["population"], NATION["population"], np.array([15, 30, 20, 0])
    m, ms, rate = TOWN[f"deaths{suffix}"] / p, NATION[f"deaths{suffix}"] / ps, TOWN["deaths"] / p
    q = np.where(n > 0, n * rate / (1 + n * rate / 2), 1) * m / rate
    weights = {
        "cdr": p / p.sum(),
        "asr": ps / ps.sum(),
        "cmr": (p / p.sum() + ps / ps.sum()) / 2,
        "isr": (ms @ ps / ps.sum()) / (p @ ms) * p,
        "eadr": n / n.sum(),
        "rmi": p / p.sum() / ms,
        "mi": n / n.sum() / ms,
        "smr": p / (p @ ms),
    }
    row = figures(TOWN, NATION, reference=NATION, measures="all", per=1, interval="chiang")
    for name, w in weights.items():
        near(row[[name + suffix, f"{name}{suffix}_se"]], [w @ m, np.sqrt(w**2 @ (m * (1 - q) / p))])


def test_the_life_table_death_rate(california):
    table = california.lt.table().lt.standard_errors(variance="chiang", open_interval=False)
    e0 = slow_ex(table.index, table["mx"].tolist(), table["ax"].tolist())[0]
    row = figures(california, measures="ltdr", per=1, interval="chiang")
    near(row[["ltdr", "ltdr_se"]], [1 / e0, table.loc[0, "ex_se"] / e0**2])  # equation 8.2
    runs = (
        simulate(scaled(california, 500_000), 8000)
        .lt.standardize(measures="ltdr", ages=(15, 65))
        .lt.summary()
    )
    near(runs["ltdr_se"].mean(), runs["ltdr"].std(), rtol=0.03)


@pytest.mark.filterwarnings("ignore::lifetab.LifeTableWarning")
@given(frames_with_causes())
def test_a_population_standardized_to_itself(frame):
    for _, one in frame.groupby("area"):
        row = figures(one, one, reference=one, measures="cdr")
        near(row[["asr", "isr", "cdr"]], 1e5 * one["deaths"].sum() / one["population"].sum())
        near(row[["smr", "asr_a"]], [1, row["cdr_a"]])


@given(seeds)
def test_shuffling_either_side_changes_nothing(us, seed):
    def run(frame, other):
        return (
            frame.copy()
            .lt.standardize(other["population"], reference=other, measures="all", interval="chiang")
            .sort_index()
        )

    other = us * 2
    assert_frame_equal(
        run(us.sample(frac=1, random_state=seed), other.sample(frac=1, random_state=seed + 1)), run(us, other)
    )


@pytest.mark.parametrize("expected_deaths", [5, 20, 200])
def test_coverage(california, expected_deaths):
    truth = california[["deaths", "population"]] * (expected_deaths / california["deaths"].sum())
    runs = simulate(truth, 10_000).lt.standardize("who", reference=california).lt.summary()
    for name, value in {"asr": figures(truth, "who")["asr"], "smr": 1}.items():
        assert ((runs[f"{name}_lower"] <= value) & (value <= runs[f"{name}_upper"])).mean() >= 0.94


def test_both_sides_are_collapsed_to_the_groups_they_share(california):
    fives = california.lt.regroup(range(0, 90, 5))
    who = lifetab.standard("who")
    weights = np.append(who.loc[:80], who.loc[85:].sum())
    expected = 1e5 * weights @ (fives["deaths"] / fives["population"]) / who.sum()
    for frame in (california, california.set_axis(LABELS), lifetab.datasets.load("california_1970_complete")):
        near(figures(frame, "who")["asr"], expected)
        near(frame.copy().lt.standardize("who")["weight"].sum(), 1)


def test_a_range_of_ages(california):
    young, weights = california.loc[:70], lifetab.standard("esp2013").loc[:70]
    expected = 1e5 * weights @ (young["deaths"] / young["population"]) / weights.sum()
    closed = young.set_axis(LABELS[:16])
    for frame in (california.assign(deaths=california["deaths"].where(california.index < 80)), closed):
        near(figures(frame, "esp2013", ages=(0, 75))["asr"], expected)
    with pytest.raises(LifeTableError, match=r"stop at age 75.*ages=\(0, 75\)"):
        closed.lt.standardize("esp2013")
    with pytest.warns(LifeTableWarning, match=r"ages=\(25, None\)"):
        near(figures(california.loc[25:], "who")["asr"], figures(california, "who", ages=(25, None))["asr"])


def test_references_by_sex_pooled_and_finer(us):
    near(us.copy().lt.standardize(reference=us.iloc[::-1])[["smr", "smr_heart"]], 1)
    pooled = us.copy().lt.standardize(reference="pooled").lt.summary()
    near(pooled["expected_deaths"].sum(), us["deaths"].sum())
    near(pooled["smr"], us.copy().lt.standardize(reference=us.groupby("age").sum()).lt.summary()["smr"])
    near(us.lt.regroup([0, 15, 65]).lt.standardize(reference=us)["smr"], 1)
    mixed = areas(a=us.loc["male"], b=us.loc["female"].lt.regroup([0, 15, 65])).lt.standardize(
        reference="pooled"
    )
    near(mixed.lt.summary()["expected_deaths"].sum(), us["deaths"].sum())


def test_empty_old_ages_are_pooled_and_empty_young_ones_are_nan():
    frame = areas(
        old=counts([0, 80, 90], [5, 4, 0], [1000, 40, 0]), young=counts([0, 80, 90], [0, 4, 1], [0, 40, 5])
    )
    with pytest.warns(LifeTableWarning, match="pooled.*area='old'.*no population at age 0 in area='young'"):
        near(
            frame.lt.standardize({0: 7, 80: 2, 90: 1}, per=1).lt.summary()["asr"],
            [0.7 * 0.005 + 0.3 * 0.1, np.nan],
        )


def test_compare_gives_the_difference_and_the_ratio(california):
    truth = scaled(california, 5000)
    frame = areas(a=simulate(truth * [1.5, 1], 4000, seed=1), b=simulate(truth, 4000, seed=2)).lt.standardize(
        "who"
    )
    result = frame.lt.compare("area", "b", "asr").xs(0, level="age")
    for name, value in {"asr_ratio": 1.5, "asr_diff": figures(truth, "who")["asr"] / 2}.items():
        assert (
            0.945 <= ((result[f"{name}_lower"] <= value) & (value <= result[f"{name}_upper"])).mean() <= 0.975
        )


def test_nothing_goes_stale(us):
    table = us.lt.table().lt.standardize("who", reference=us)
    before = table["asr_upper"].copy()
    assert table.lt.standard_errors(level=0.5)["asr_upper"].equals(before)
    assert_frame_equal(table.lt.table(), us.lt.table())
    table.lt.standardize(reference=us.lt.table()[["mx"]])
    assert not {"isr", "isr_se", "smr_heart", "expected_deaths_heart"} & set(table.columns)
    assert "weight" not in table.lt.summary()


def test_coercing(california):
    frame = areas(
        a=california,
        b=california.assign(deaths=-1),
        c=california.set_axis(LABELS).drop("5-9").rename_axis("age"),
    )
    with pytest.warns(LifeTableWarning, match="negative.*gap"):
        frame.lt.standardize("who", errors="coerce")
    near(frame.groupby("area")["asr"].max(), [figures(california, "who")["asr"], np.nan, np.nan])


@pytest.mark.parametrize(
    ("standard", "options", "message"),
    [
        ("world", {}, "'who'"),
        ([1, 2, 3, 4], {}, "matched by value"),
        (pd.Series([1, 2, 3, 4]), {}, "In the standard.*rename_axis"),
        ({0: 1, 20: 1, 65: 1}, {}, "cross from 0 to 65: the data divide at 15, 45 and the standard at 20"),
        ({0: 1, 65: -1}, {}, "In the standard.*negative"),
        ("who", {"ages": (0, 75)}, "boundary at 75, and the data has none"),
        ("who", {"ages": 75}, "is a pair"),
        ("who", {"interval": "exact"}, "'tiwari'"),
        ("who", {"measures": "rmi"}, "needs a reference"),
        ("who", {"observed": 5}, "needs a reference"),
        (None, {}, "needs a standard"),
        (None, {"reference": {0: 0.1, 5: 0.1, 15: 0.1}}, "rates alone cannot be merged"),
        (None, {"reference": {15: 0.1}}, "boundary at 0, and the reference has none"),
    ],
)
def test_refusals_leave_the_frame_alone(standard, options, message):
    frame = TOWN.copy()
    with pytest.raises(LifeTableError, match=message):
        frame.lt.standardize(standard, **options)
    assert_frame_equal(frame, TOWN)


@pytest.mark.parametrize(
    ("name", "total"),
    [("who", 100.035), ("esp2013", 1e5), ("esp1976", 1e5), ("us2000", 1e6), ("us1940", 1e6), ("segi", 1e5)],
)
def test_bundled_standards(name, total):
    near(lifetab.standard(name).sum(), total)


def test_a_broken_cell_leaves_the_pool_but_its_population_does_not():
    frame = areas(a=counts([0, 75], [10, None], 1000), b=counts([0, 75], [30, 5], 1000))
    near(frame.lt.standardize(reference="pooled", ages=(0, 75)).groupby("area")["smr"].first(), [0.5, 1.5])
    for broken in ({"deaths_c": [None, 10]}, {"population": [0, 1000]}):
        sound = counts([0, 75], 50, 1000, deaths_c=10)
        with pytest.warns(LifeTableWarning, match="area='a'"):
            result = areas(a=sound.assign(**broken), b=sound).lt.standardize(
                reference="pooled", errors="coerce"
            )
        near(result.loc["b", ["smr", "smr_c"]], 1)


def test_a_second_call_owes_nothing_to_the_first(us):
    frame = us.copy().lt.standardize("who", measures="cmr")
    frame.lt.standardize(frame.loc["male"])
    near(frame.loc["male", "asr"], 1e5 * us.loc["male", "deaths"].sum() / us.loc["male", "population"].sum())
    assert "cmr" not in frame


def test_other_deaths_on_a_finished_table(us):
    options = {"deaths": "deaths_cancer", "measures": "ltdr", "interval": "chiang"}
    found, expected = (
        f.lt.standardize("who", **options)["ltdr"] for f in (us.lt.table(ax="midpoint"), us.copy())
    )
    near(found, expected, rtol=0.01)  # they differ only in ax


def test_the_mortality_index_uses_the_shared_groups(us):
    near(figures(us.loc["male"], reference=us.loc["male"].lt.regroup([0, 65]), measures="mi")["mi"], 1)
