"""Made-up files of any size in the agencies' layouts, each with the least pandas that makes its tables."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from tests.helpers import LABELS

STARTS = np.array([0, 1, *range(5, 90, 5)])


class Layout(NamedTuple):
    write: Callable  # given a folder and a number of bytes
    by_hand: Callable  # given the files, by name


def counts(populations, starts=STARTS):
    """Deaths and people by population and age, under Gompertz's law."""
    chance = np.random.default_rng(0)
    people = chance.integers(5_000, 100_000, (populations, len(starts)))
    rates = np.minimum(3e-4 + 4e-5 * np.exp(0.098 * starts), 0.8)
    return chance.poisson(people * rates) + 1, people


def grid(**keys):
    """A row for each combination of the keys, the last varying fastest."""
    return pd.MultiIndex.from_product(keys.values(), names=list(keys)).to_frame(index=False)


def write_plain(folder, size):
    deaths, people = counts(int(size / 19 / 24.3))
    rows = grid(area=[f"E{i:07}" for i in range(len(deaths))], age=LABELS)
    rows.assign(deaths=deaths.ravel(), population=people.ravel()).to_csv(folder / "counts.csv", index=False)


def write_titled(folder, size):
    """A title, a footer, semicolons, decimal commas and Windows line ends."""
    deaths, people = counts(int(size / 19 / 27.3))
    rows = grid(area=[f"E{i:07}" for i in range(len(deaths))], age=LABELS)
    rows = rows.assign(deaths=deaths.ravel(), population=people.ravel() + 0.5)
    with (folder / "counts.csv").open("w", newline="\r\n") as file:
        file.write("Deaths and mean population by area and age\n\n")
        rows.to_csv(file, index=False, sep=";", decimal=",", lineterminator="\n")
        file.write("\nSource: the office\n")


def titled_by_hand(path):
    rows = pd.read_csv(path, sep=";", decimal=",", skiprows=2).iloc[:-1]
    return rows.lt.table(by="area")


def write_hmd(folder, size):
    """No country has so many years; they only make the files long."""
    years = range(1, int(size / 2 / 111 / 72) + 1)
    rows = grid(year=years, age=[*map(str, range(110)), "110+"])
    for title, values in zip(
        ("Deaths", "Exposure to risk"), counts(2 * len(years), np.arange(111)), strict=True
    ):
        female, male = values.reshape(2, -1) + 0.25
        with (folder / f"{title}.txt").open("w") as file:
            file.write(
                f"Ruritania, {title} (period 1x1)\n\n  Year          Age     Female      Male     Total\n"
            )
            for row in zip(rows["year"], rows["age"], female, male, female + male, strict=True):
                file.write("{:6}{:>13}{:20.2f}{:16.2f}{:16.2f}\n".format(*row))


def hmd_by_hand(deaths, exposures):
    deaths, exposures = (
        pd.read_csv(path, sep=r"\s+", skiprows=2, dtype={"Age": str}).melt(["Year", "Age"], var_name="sex")
        for path in (deaths, exposures)
    )
    rows = deaths.rename(columns={"value": "deaths", "Age": "age"}).assign(population=exposures["value"])
    return rows.lt.table(by=["Year", "sex"])


def write_wonder(folder, size):
    ages = ["< 1 year", *(f"{label} years" for label in LABELS[1:])]
    rows = grid(
        county=range(int(size / 20 / 2 / 19 / 92)), year=range(2001, 2021), sex=["Female", "Male"], age=ages
    )
    deaths, people = (values.ravel() for values in counts(len(rows) // 19))
    with (folder / "export.txt").open("w") as file:
        keys = "".join(
            f'"{key}"\t"{key} Code"\t' for key in ("County", "Year", "Gender", "Five-Year Age Groups")
        )
        file.write(f'"Notes"\t{keys}Deaths\tPopulation\tCrude Rate\n')
        for (county, year, sex, age), died, alive in zip(rows.to_numpy(), deaths, people, strict=True):
            file.write(
                f'\t"County {county}, AL"\t"{county:05}"\t"{year}"\t"{year}"\t"{sex}"\t"{sex[0]}"\t"{age}"\t'
                f'"{age[:-6]}"\t{died}\t{alive}\t{1e5 * died / alive:.1f}\n'
            )
        file.write('"---"\n"Dataset: Underlying Cause of Death"\n')


def wonder_by_hand(path):
    rows = pd.read_csv(path, sep="\t").iloc[:-2]
    names = {"Five-Year Age Groups": "age", "Gender": "sex", "Deaths": "deaths", "Population": "population"}
    return rows.rename(columns=names).lt.table(by=["County", "Year", "sex"])


WHO_KEYS = ["Country", "Year", "Sex"]
WHO_STARTS = np.array([0, 1, 2, 3, 4, *range(5, 100, 5)])


def write_who(folder, size):
    """Each population has a row for all causes, and one for each of 1,000."""
    keys = grid(
        Country=range(1000, 1000 + max(int(size / 10 / 2 / 1001 / 96), 1)), Year=range(2011, 2021), Sex=[1, 2]
    )
    people = counts(len(keys), WHO_STARTS)[1]
    by_cause = np.random.default_rng(0).poisson(
        0.02 + people[:, None] * 4e-8 * np.exp(0.098 * WHO_STARTS), (len(keys), 1000, 24)
    )
    deaths = np.concatenate([by_cause, by_cause.sum(axis=1, keepdims=True)], axis=1).reshape(-1, 24)
    causes = [*(f"{'CI'[i % 2]}{i:03}" for i in range(1000)), "AAA"]
    by_row = keys.loc[keys.index.repeat(1001)].assign(List="104", Cause=causes * len(keys))
    for name, prefix, rows, values in (("Morticd10", "Deaths", by_row, deaths), ("pop", "Pop", keys, people)):
        rows = rows.reset_index(drop=True).assign(Admin1="", SubDiv="", Frmat="00")
        order = ["Country", "Admin1", "SubDiv", "Year", "List", "Cause", "Sex", "Frmat"]
        values = np.column_stack([values.sum(axis=1), values, np.zeros((len(rows), 5), dtype=int)])
        headings = [*(f"{prefix}{i}" for i in range(1, 27)), *(f"IM_{prefix}{i}" for i in range(1, 5))]
        rows.filter(order).join(pd.DataFrame(values, columns=headings)).to_csv(folder / name, index=False)


def who_by_hand(deaths, people):
    deaths, people = pd.read_csv(deaths).query("Cause == 'AAA'"), pd.read_csv(people)
    sides = {}
    for name, prefix, rows in (("deaths", "Deaths", deaths), ("population", "Pop", people)):
        ages = {f"{prefix}{i}": age for i, age in enumerate(WHO_STARTS, 2)}
        rows = rows.assign(Sex=rows["Sex"].map({1: "male", 2: "female"})).set_index(WHO_KEYS)
        sides[name] = rows[list(ages)].rename(columns=ages).rename_axis(columns="age").stack()
    return pd.DataFrame(sides).lt.table()


def write_eurostat(folder, size):
    """The bulk files of deaths and of population, with flags."""
    ages = ["Y_LT1", *(f"Y{age}" for age in range(1, 100)), "Y_OPEN"]
    years = range(1990, 2024)
    rows = grid(sex=["F", "M"], age=ages, geo=[f"R{i:04}" for i in range(int(size / 2 / 101 / 34 / 12.5))])
    packed = "A,NR," + rows["sex"] + "," + rows["age"] + "," + rows["geo"]
    for name, values in zip(("magec", "pjan"), counts(len(rows) // 101 * 34, np.arange(101)), strict=True):
        values = values.reshape(2, -1, 34, 101).transpose(0, 3, 1, 2).reshape(len(rows), 34)
        with (folder / f"estat_demo_{name}.tsv").open("w") as file:
            file.write("freq,unit,sex,age,geo\\TIME_PERIOD\t" + " \t".join(map(str, years)) + " \n")
            for keys, row in zip(packed, values.tolist(), strict=True):
                file.write(keys + "\t" + " \t".join(map(str, row)) + " p\n")


def eurostat_by_hand(deaths, people):
    sides = {}
    for name, path in (("deaths", deaths), ("population", people)):
        wide = pd.read_csv(path, sep="\t", index_col=0, na_values=": ")
        for year in wide.select_dtypes(exclude="number"):
            wide[year] = wide[year].str.rstrip(" bep").astype(float)
        keys = wide.index.str.split(",", expand=True).droplevel([0, 1]).set_names(["sex", "age", "geo"])
        sides[name] = wide.set_axis(keys).rename(index={"Y_OPEN": "100+"}).rename_axis(columns="year").stack()
    return pd.DataFrame(sides).lt.table()


def write_un(folder, size):
    """The bulk files of deaths and of population, in thousands."""
    ages = [*map(str, range(100)), "100+"]
    rows = grid(LocID=range(int(size / 2 / 74 / 101 / 100)), Time=range(1950, 2024), AgeGrp=ages)
    about = {
        "SortOrder": rows["LocID"],
        "LocID": rows["LocID"],
        "Notes": "",
        "ISO3_code": "ABC",
        "LocTypeID": 4,
    }
    about |= {
        "LocTypeName": "Country/Area",
        "ParentID": 906,
        "Location": "Country " + rows["LocID"].astype(str),
    }
    about |= {"VarID": 2, "Variant": "Medium", "Time": rows["Time"], "MidPeriod": rows["Time"] + 0.5}
    about |= {"AgeGrp": rows["AgeGrp"], "AgeGrpStart": rows.index % 101, "AgeGrpSpan": 1}
    for prefix, values in zip(("Death", "Pop"), counts(len(rows) // 101 * 2, np.arange(101)), strict=True):
        male, female = values.reshape(2, -1)
        sexes = {"Male": male, "Female": female, "Total": male + female}
        frame = pd.DataFrame(about | {prefix + sex: own / 1000 for sex, own in sexes.items()})
        frame.to_csv(folder / f"WPP_{prefix}.csv", index=False)


def un_by_hand(deaths, people):
    sides = []
    for prefix, path in (("Death", deaths), ("Pop", people)):
        sexes = {prefix + sex: sex for sex in ("Male", "Female", "Total")}
        rows = pd.read_csv(path, dtype={"AgeGrp": str}).rename(columns=sexes | {"AgeGrp": "age"})
        sides.append(rows.melt(["Location", "Time", "age"], list(sexes.values()), var_name="sex"))
    rows = sides[0].assign(deaths=1000 * sides[0]["value"], population=1000 * sides[1]["value"])
    return rows.drop(columns="value").lt.table(by=["Location", "Time", "sex"])


LAYOUTS = {
    "plain": Layout(write_plain, lambda path: pd.read_csv(path).lt.table(by="area")),
    "titled": Layout(write_titled, titled_by_hand),
    "HMD": Layout(write_hmd, hmd_by_hand),
    "WONDER": Layout(write_wonder, wonder_by_hand),
    "WHO": Layout(write_who, who_by_hand),
    "Eurostat": Layout(write_eurostat, eurostat_by_hand),
    "UN": Layout(write_un, un_by_hand),
}
