"""One small table, laid out in the many ways that offices and people lay tables out."""

import datetime
import gzip
import io
import zipfile

import numpy as np
import openpyxl
import pytest
import xlwt

from lifetab import LifeTableError, LifeTableWarning, read
from tests.helpers import near

DEATHS = {
    ("female", 0): 1,
    ("female", 1): 2,
    ("female", 5): 3,
    ("male", 0): 4,
    ("male", 1): 5,
    ("male", 5): 6,
}
WIDE = "Deaths\nAge,Women,Men\n0,1,4\n1-4,2,5\n5+,3,6\n"
LAYOUTS = {
    "sexes across": WIDE,
    "totals and notes": "Deaths by age\nExported,2024-05-01\n\n,Female,Male,Total\nAll ages,6,15,21\n"
    "<1,1,4,5\n\n1-4,2,5,7\n5+*,3,6,9\n\n1,A note\nSource: the office\n",
    "ages across": "Number of deaths\nSex,Total,0,1-4,5+\nF,6,1,2,3\nM,15,4,5,6\n",
    "two lines": "Age,Deaths,,Rate,\n,Female,Male,Female,Male\n0,1,4,9,9\n1-4,2,5,9,9\n5+,3,6,9,9\n",
    "in the names": "age,deaths_f,deaths_m\n0,1,4\n1,2,5\n5,3,6\n",
    "units": "sex,age,deaths\n,years,persons\nf,0,1\nf,1,2\nf,5,3\nm,0,4\nm,1,5\nm,5,6\nTotal,12,21\n",
    "side by side": "Females,,,Males,\nage,deaths,,age,deaths\n0,1,,0,4\n1,2,,1,5\n5,3,,5,6\n",
    "sections": "age,deaths\nFemales,\n0,1\n1-4,2\n5+,3\nMales,\nage,deaths\n0,4\n1-4,5\n5+,6\n",
    "sparse labels": "sex,age,deaths\nFemale,0,1\n,1-4,2\n,5+,3\nMale,0,4\n,1-4,5\n,5+,6\n",
    "stacked": "what,age,F,M\nDeaths,0,1,4\nDeaths,1,2,5\nDeaths,5,3,6\n"
    "Population,0,9,9\nPopulation,1,9,9\nPopulation,5,9,9\n",
    "broad groups": WIDE + "0-4,3,9\n1+,5,11\n",
    "row numbers": ",sex,age,deaths\n0,f,0,1\n1,f,1,2\n2,f,5,3\n3,m,0,4\n4,m,1,5\n5,m,5,6\n",
    "spaces": "age  deaths_f  deaths_m\n0  1  4\n1-4  2  5\n5+  3  6\n",
    "tildes": WIDE.replace(",", "~"),
    "ages over sexes": "Deaths\nAge,0,,1-4,,5+,\n,F,M,F,M,F,M\n,1,4,2,5,3,6\n",
    "indented": "Deaths\n,,,Number\nAll,,,\n,Women,,\n,,0,1\n,,1-4,2\n,,5+,3\n"
    ",Men,,\n,,0,4\n,,1-4,5\n,,5+,6\n",
    "titles in two cells": "Part 1,Females\nage,deaths\n0,1\n1-4,2\n5+,3\n"
    "Part 2,Males\nage,deaths\n0,4\n1-4,5\n5+,6\n",
    "panels": "Deaths\nAge,F,M,Age,F,M\n0,1,4,5+,3,6\n1-4,2,5,,,\n",
    "French": "Décès\nÂge;Femmes;Hommes\nMoins d'un an;1;4\nDe 1 à 4 ans;2;5\n5 ans et plus;3;6\n",
    "German": "Gestorbene\n;weiblich;maennlich\nunter 1 Jahr;1;4\n1 bis unter 5 Jahre;2;5\n"
    "5 Jahre und älter;3;6\nInsgesamt;6;15\n",
    "Spanish": "Sexo;Edad;Defunciones\nM;Menos de 1 año;1\nM;De 1 a 4 años;2\nM;5 y más años;3\n"
    "H;Menos de 1 año;4\nH;De 1 a 4 años;5\nH;5 y más años;6\n",
    "Swedish": "Döda\nålder\tkvinnor\tmän\n0 år\t1\t4\n1-4 år\t2\t5\n5+ år\t3\t6\n",
}


@pytest.mark.parametrize("name", LAYOUTS)
@pytest.mark.parametrize(
    "save", [str.encode, lambda text: text.upper().encode("latin-1"), lambda text: text.encode("utf-16-le")]
)
def test_layouts(saved, name, save):
    deaths = read(saved(save(LAYOUTS[name])))["deaths"].to_dict()
    assert deaths == DEATHS | (
        {("total", 0): 5, ("total", 1): 7, ("total", 5): 9} if "totals" in name else {}
    )


def workbook(sheets, kind="xlsx"):
    data = io.BytesIO()
    book = openpyxl.Workbook(write_only=True) if kind == "xlsx" else xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name) if kind == "xlsx" else book.add_sheet(name)
        for i, row in enumerate(rows):
            if kind == "xlsx":
                sheet.append(row)
            for j, value in enumerate(row if kind == "xls" else ()):
                sheet.write(i, j, value)
    book.save(data)
    return data.getvalue()


def zipped(files):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


@pytest.mark.parametrize("kind", ["xlsx", "xls"])
def test_a_sheet_per_period(saved, kind):
    sheets = {"Notes": [["About these data"], [1, "Provisional"]]}
    sheets |= {
        year: [["Population (thousands)"], ["Area", "Age", "Number"], ["01", "85+", n]]
        for year, n in [("2019", 1.234), ("2020", 2)]
    }
    path = saved(workbook(sheets, kind))
    assert read(path)["population"].to_dict() == {("01", 2019, 85): 1234, ("01", 2020, 85): 2000}
    assert len(read(path, sheet="2020")) == 1


def test_a_sheet_per_measure(saved):
    sheets = {name: [["Age", 2020], ["85+", n]] for name, n in [("Deaths", 2), ("Population", 10)]}
    near(read(saved(workbook(sheets))).lt.table()["ex"], [5])


@pytest.mark.parametrize(
    "content", [gzip.compress(WIDE.encode()), zipped({"README.txt": "See the site.", "d.csv": WIDE})]
)
def test_archives(saved, content):
    assert read(saved(content))["deaths"].to_dict() == DEATHS


@pytest.mark.parametrize(
    "dates",
    [
        ["04-Jan", "09-May", "Oct-14"],
        ["01. Apr", "05. Sep", "Okt 14"],
        ["1/4/2024", "5/9/2024", "10/1/2014"],
        [45295, 45421, 41913],
        [datetime.date(2024, 4, 1), datetime.date(2024, 9, 5), datetime.date(2014, 10, 1)],
    ],
)
def test_age_groups_that_became_dates(saved, dates):
    path = saved(workbook({"a": [["age", "deaths"], *([age, 1] for age in [0, *dates, "15-19", "20+"])]}))
    with pytest.warns(LifeTableWarning, match="line 3.*read as 1-4, 5-9, 10-14"):
        assert read(path)["n"].to_dict() == {0: 1, 1: 4, 5: 5, 10: 5, 15: 5, 20: np.inf}


@pytest.mark.parametrize(
    ("content", "arguments", "expected"),
    [
        ("age,value\n85,5\n", {"measure": "deaths"}, {"deaths": 5}),
        (
            "age,D,P\n85,5,9\n",
            {"columns": {"D": "deaths", "P": "population"}},
            {"deaths": 5, "population": 9},
        ),
        ("band,deaths\n85,5\n", {"columns": {"band": "age"}}, {"deaths": 5}),
        ("age,death rate\n85,150\n", {"per": 1000}, {"mx": 0.15}),
        ("age,mx\n85,150\n", {"per": 1000}, {"mx": 0.15}),
        ("area,age,deaths\nШилд,85,5\n".encode("cp1251"), {"encoding": "cp1251"}, {"deaths": 5}),
        (gzip.compress(b"age,deaths\n85,5\n" + b"\n" * 900), {"max_bytes": 1000}, {"deaths": 5}),
    ],
)
def test_the_error_names_the_argument_that_settles_it(saved, content, arguments, expected):
    with pytest.raises(LifeTableError, match=f"data.csv.*{next(iter(arguments))}="):
        read(saved(content), max_bytes=500)
    assert read(saved(content), **arguments).iloc[0].to_dict() == expected


@pytest.mark.parametrize(
    "content",
    [
        "age,Deaths per 1000 population\n85,150\n",
        '"Death rates, per 100,000"\nage,value\n85,15000\n',
        "Sterberate je 1 000\nAlter;2020\n85;150,0\n",
    ],
)
def test_a_stated_unit(saved, content):
    assert read(saved(content))["mx"].tolist() == [0.15]


def test_unknown_ages(saved):
    path = saved("age,deaths\n0-64,10\n65+,30\nNot stated,4\nTotal,44\n")
    with pytest.warns(LifeTableWarning, match="line 4: 4 deaths of unknown age"):
        assert read(path)["deaths"].tolist() == [10, 30]
    assert read(path, unknown="spread")["deaths"].tolist() == [11, 33]


@pytest.mark.parametrize(
    ("content", "message", "deaths"),
    [
        ("0-64,1\n65+,2\n65+,2\n", "line 4.*counted once", [1, 2]),
        ("0-64,..\n65+,2\n", "line 2.*suppressed", [np.nan, 2]),
        ("0-64,<5\n65+,2\n", "line 2.*suppressed", [np.nan, 2]),
        ("0-64,-\n65+,2\n", "line 2.*read as zero", [0, 2]),
        ("0-64,-\n65+,2\n- not available\n", "suppressed", [np.nan, 2]),
        ("0-64,1\n65+,2\nTotal,9\n", "line 4.*add up to 3", [1, 2]),
        ("0,7\n0-64,9\n65+,2\n", "line 2.*inside a wider", [9, 2]),
    ],
)
def test_nothing_is_settled_silently(saved, content, message, deaths):
    with pytest.warns(LifeTableWarning, match=message):
        near(read(saved("age,deaths\n" + content))["deaths"], deaths)


def test_rows_by_cause(saved):
    content = "cause,age,deaths,population\nAll causes,85+,9,50\nheart,85+,4,50\n"
    assert read(saved(content)).loc[85].tolist() == [np.inf, 9, 4, 50]
    with pytest.warns(LifeTableWarning, match="sum of its 2 causes"):
        assert read(saved(content.replace("All causes", "cancer")))["deaths"].tolist() == [13]


def test_keys_are_found_and_flags_are_not_keys(saved):
    frame = read(saved("age,deaths,flag,area\n0-64,1,p,01\n65+,2,e,01\n0-64,3,e,02\n65+,4,p,02\n"))
    assert frame["deaths"].to_dict() == {("01", 0): 1, ("01", 65): 2, ("02", 0): 3, ("02", 65): 4}


def test_common_age_groups_differ_by_population(saved):
    deaths = saved("area,age,deaths\na,0,1\na,1-4,2\na,5+,3\nb,0-4,4\nb,5-9,5\nb,10+,6\nc,0+,1\n", "d.csv")
    people = "area,age,population\n" + "".join(
        f"{area},{age},10\n" for area in "ab" for age in [*range(5), "5+"]
    )
    with pytest.warns(LifeTableWarning, match="no partner.*1 in .*area='c'"):
        frame = read(deaths, saved(people, "p.csv"))
    near(frame, [[1, 1, 10], [4, 2, 40], [np.inf, 3, 10], [5, 4, 50], [np.inf, 11, 10]])


def test_a_missing_age_is_not_added_up_as_zero(saved):
    people = saved("age,population\n0,10\n1,10\n2-2,10\n4,10\n5+,10\n", "p.csv")
    near(read(saved("age,deaths\n0-4,1\n5+,2\n"), people)["population"], [np.nan, 10])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(WIDE.encode())[:-9], "cut-off"),
        (workbook({"a": [["age", "deaths"], [85, 1]]})[:-90], "cut-off"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "damaged"),
        ("<!DOCTYPE html><p>Sign in</p>", "web page"),
        ('age,deaths\n0,"1\n1,2\n', "line 2.*quotation"),
        ("sex,age,deaths\nf,0,1\nf,1,2\nf,5,3\nm,0,4\nm,1,5", "line 6.*cut off"),
        ("age,deaths\n0,1,234\n1,2\n", "line 2: 3 cells"),
        ("age,deaths\nnewborn,1\n1-4,2\n5+,2\n", "line 2.*'newborn'"),
        ("age,deaths\n0,1\n1-4,2\noldest,2\n", "line 4.*'oldest'"),
        ("age,deaths\n0-14,1\n10-19,2\n20+,2\n", "overlaps"),
        ("age,deaths\n85,1\n85,2\n", "line 3.*other figures.*line 2.*by="),
        ("age,deaths\n0,1\n04-Jan,2\n15+,2\n", "line 3.*is a date"),
        ("age,deaths\n80,602\n85,14.550\n", "line 3.*decimal="),
    ],
)
def test_bad_files(saved, content, message):
    with pytest.raises(LifeTableError, match=f"data.csv.*{message}"):
        read(saved(content))


def test_a_line_that_numbers_the_columns(saved):
    content = "Deaths\nAge,2018,2019,2020\n1,2,3,4\n0-64,100,200,300\n65+,400,500,600\n"
    assert read(saved(content))["deaths"].tolist() == [100, 400, 200, 500, 300, 600]


def test_files_are_told_apart_by_a_year_in_a_lower_title(saved):
    paths = [
        saved(f"Deaths\nPeriod: {year}\nage,value\n85+,{year % 7}\n", f"{year}.csv") for year in (2019, 2020)
    ]
    assert read(*paths)["deaths"].to_dict() == {(2019, 85): 3, (2020, 85): 4}
