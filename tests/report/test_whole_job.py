"""The chain from records to a report, and the command's, with each figure worked out again."""

import csv
import datetime
from collections import Counter
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lifetab
from lifetab.cli import main
from tests.helpers import near, slow_ex

AGES = np.array([0, 1, *range(5, 95, 5)])
N = np.diff(AGES)
UNDER_75 = np.array([1000, 4000, *[5500] * 3, 6000, 6000, 6500, *[7000] * 4, 6500, 6000, 5500, 5000]) / 91_000
THIRDS = {"Ash": 1, "Birch": 1, "Cedar": 2, "Elm": 2, "Oak": 3, "Yew": 3}
SEXES = {"female": "F", "male": "M", "persons": "FM"}
Z = stats.norm.ppf(0.975)


def write_files(folder):
    """Six districts over four years, whose mortality falls from the most deprived third to the least."""
    rng = np.random.RandomState(1)
    keys = {"area": list(THIRDS), "sex": ["F", "M"], "year": range(2020, 2024), "age": AGES}
    people = pd.MultiIndex.from_product(keys.values(), names=list(keys)).to_frame(index=False)
    width = people["age"].map({0: 1, 1: 4}).fillna(5)
    people["population"] = width * (rng.randint(380, 420, len(people)) - 3 * people["age"])
    risk = np.exp(
        0.09 * people["age"] - 9.5 - 0.15 * people["area"].map(THIRDS) + 0.3 * (people["sex"] == "M")
    )
    dead = people.loc[people.index.repeat(rng.poisson(risk * people["population"]))]
    died = pd.to_datetime(dead["year"].astype(str)) + pd.to_timedelta(rng.randint(0, 365, len(dead)), "D")
    days_lived = (365.25 * dead["age"] + rng.randint(2, 363 * width[dead.index])).round()
    cause = rng.choice(["C349", "c50.9", "I21.9", "J44", "F03X", "X59"], len(dead))
    records = dead[["area", "sex"]].assign(
        born=died - pd.to_timedelta(days_lived, "D"), died=died, cause=cause
    )
    records.to_csv(folder / "deaths.csv", index=False)
    people.to_csv(folder / "population.csv", index=False)


def tallied(folder):
    """The counts in the two files, found without pandas."""
    tally = {name: Counter() for name in ("deaths", "cancer", "people")}
    with open(folder / "deaths.csv") as deaths, open(folder / "population.csv") as people:
        for row in csv.DictReader(deaths):
            born, died = (datetime.date.fromisoformat(row[name]) for name in ("born", "died"))
            age = died.year - born.year - ((died.month, died.day) < (born.month, born.day))
            cell = row["area"], row["sex"], died.year, max(AGES[age >= AGES])
            tally["deaths"][cell] += 1
            tally["cancer"][cell] += row["cause"][0] in "Cc"
        for row in csv.DictReader(people):
            cell = row["area"], row["sex"], int(row["year"]), int(row["age"])
            tally["people"][cell] += float(row["population"])
    return tally


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    """The chain's results, and the tally to check them by."""
    folder = tmp_path_factory.mktemp("job")
    write_files(folder)
    records, population = pd.read_csv(folder / "deaths.csv"), lifetab.read(folder / "population.csv")
    single = lifetab.count_deaths(records, population, born="born", date="died", causes={"cancer": "C00-C97"})
    counts = single.lt.pool("sex", label="persons").lt.pool("year", window=3)
    table = counts.lt.table().lt.standardize("esp2013", ages=(0, 75)).lt.standard_errors()
    by_third = counts.lt.pool("area", groups=THIRDS).lt.table()
    return {
        "single": single,
        "table": table,
        "report": table.lt.report(["ex", "asr_cancer"], age=[0, 65]),
        "gap": by_third.lt.slope_index("area", age=[0, 65]).lt.report(),
        "tally": tallied(folder),
    }


def summed(job, name, areas, sex, year):
    cells = list(product(areas, SEXES[sex], (year - 1, year, year + 1)))
    return np.array([sum(job["tally"][name][*cell, age] for cell in cells) for age in AGES], dtype=float)


def life_expectancy(deaths, people, sex):
    """At 0 and 65, by the rules in the manual, and the standard errors of Poisson deaths."""

    def at(deaths):
        mx = deaths / people
        slope = mx[:-1] - 0.095 * (AGES[:-1] >= 30) + 1e-7
        ax = 1 / slope - N / np.expm1(N * slope)
        young = {
            "M": [0.14929 - 1.99545 * mx[0], 1.651 - 2.816 * mx[0]],
            "F": [0.14903 - 2.05527 * mx[0], 1.522 - 1.518 * mx[0]],
        }
        ax[:2] = np.mean([young[letter] for letter in SEXES[sex]], axis=0)
        return np.array(slow_ex(AGES, mx, ax))[np.isin(AGES, [0, 65])]

    gradient = np.array([(at(deaths + 1e-3 * step) - at(deaths)) / 1e-3 for step in np.eye(len(AGES))])
    return at(deaths), np.sqrt(deaths @ gradient**2)


def figures(text):
    return [
        float(part.replace(",", ""))
        for part in text.replace("(", "").replace(")", "").split()
        if part != "to"
    ]


def row(report, **keys):
    return report.loc[tuple(keys[name] for name in report.index.names)]


def test_every_figure_of_the_report(job):
    assert len(job["report"]) == 6 * 3 * 2 * 2
    for area, sex, year in product(THIRDS, SEXES, (2021, 2022)):
        deaths, cancer, people = (summed(job, name, [area], sex, year) for name in job["tally"])
        keys = {"area": area, "sex": sex, "year": f"{year - 1}–{year + 1}"}
        for age, ex, se in zip((0, 65), *life_expectancy(deaths, people, sex), strict=True):
            exact = row(job["table"], **keys | {"year": year}, age=age)
            near(exact["ex"], ex, rtol=1e-6)
            near(exact["ex_se"], se, rtol=0.02)
            limits = exact[["ex_lower", "ex_upper"]].astype(float)
            near(limits, [ex - Z * se, ex + Z * se], atol=0.25 * se)  # they are skewed
            near(figures(row(job["report"], **keys, age=str(age)).iloc[0]), [ex, *limits], atol=0.05001)
        weight, cancer = 1e5 * UNDER_75 / people[:16], cancer[:16]
        rate, variance, most = weight @ cancer, weight**2 @ cancer, weight.max()
        lower, upper = (  # Fay and Feuer (1997)
            stats.gamma.ppf(p, mean**2 / spread, scale=spread / mean)
            for p, mean, spread in ((0.025, rate, variance), (0.975, rate + most, variance + most**2))
        )
        near(figures(row(job["report"], **keys, age="0").iloc[1]), [rate, lower, upper], atol=0.05001)


def test_every_figure_of_the_gap(job):
    thirds = [[area for area, own in THIRDS.items() if own == third] for third in (1, 2, 3)]
    draws = np.random.default_rng(1).standard_normal((3, 100_000))
    for sex, year, (i, age) in product(SEXES, (2021, 2022), enumerate((0, 65))):
        deaths, people = (
            [summed(job, name, own, sex, year) for own in thirds] for name in ("deaths", "people")
        )
        ex, se = np.array([life_expectancy(*own, sex) for own in zip(deaths, people, strict=True)])[:, :, i].T
        size = np.array(people)[:, age <= AGES].sum(axis=1)
        rank = (size.cumsum() - size / 2) / size.sum()
        slope, start = np.polyfit(
            rank, np.column_stack([ex, ex[:, None] + se[:, None] * draws]), 1, w=np.sqrt(size)
        )
        texts = row(job["gap"], sex=sex, year=f"{year - 1}–{year + 1}", age=str(age))
        for text, index, digit in zip(texts, (slope, 1 + slope / start), (0.1, 0.01), strict=True):
            expected = [index[0], *np.quantile(index, [0.025, 0.975])]
            near(figures(text), expected, atol=digit / 2 + 0.06 * index.std())  # rounding, and the draws


def test_the_command_makes_the_same_report(job, tmp_path, capsys):
    single = job["single"]
    single.to_csv(tmp_path / "counts.csv")
    common = [str(tmp_path / "counts.csv"), "--standard", "esp2013", "--ages", "0", "75"]
    flags = ["--total", "sex=persons", "--window", "3", "--at", "0", "65", "--report"]
    assert main([*common, *flags, "-o", str(tmp_path / "report.csv")]) == 0
    written = pd.read_csv(tmp_path / "report.csv", dtype=str).set_index(job["report"].index.names).fillna("")
    assert (
        written.loc[job["report"].index, job["report"].columns].values.tolist()
        == job["report"].values.tolist()
    )

    assert main([*common, "--pool", "area", "year", "sex", "--rates-only", "--report", "--digits", "3"]) == 0
    printed, by_age = capsys.readouterr().out, single.groupby("age").sum()[:16]
    assert f"{1e5 * UNDER_75 @ (by_age['deaths'] / by_age['population']):.3f} (" in printed
    assert "Standard population: esp2013" in printed
    assert "Life expectancy" not in printed

    assert main([*common, "--window", "2", "--summary"]) == 0
    assert "first_year" in capsys.readouterr().out
    assert main([*common, "--rates-only", "--report", "--suppress", "1000"]) == 0
    assert "withheld |" in capsys.readouterr().out
    assert main([*common, "--suppress", "5"]) == 1
    assert "Add --report" in capsys.readouterr().err
