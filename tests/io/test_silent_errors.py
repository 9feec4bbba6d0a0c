"""Files that could pass for something else: another unit, another column of ages, causes within causes."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from lifetab import LifeTableError, LifeTableWarning, read
from tests.helpers import near

ROWS = "0,2\n1+,3\n"


@pytest.mark.parametrize(
    ("content", "scale"),
    [
        ("Population in millions\nage,value\n" + ROWS, 1e6),
        ("Population (hundreds)\nage,value\n" + ROWS, 100),
        ("Population ('000)\nage,value\n" + ROWS, 1000),
        ("Bevölkerung (1000)\nAlter,Anzahl\n" + ROWS, 1000),
        ("Population to the nearest thousand\nage,value\n" + ROWS, 1),
        ("age,Population (millions)\n" + ROWS, 1e6),
        ("age,unit,population\n0,thousands,2\n1+,thousands,3\n", 1000),
    ],
)
def test_counts_are_brought_to_people(saved, content, scale):
    near(read(saved(content))["population"], [2 * scale, 3 * scale])


@pytest.mark.parametrize(
    "content",
    ["Deaths per million\nage,value\n" + ROWS, "Deaths\nunit,age,value\nper million,0,2\nper million,1+,3\n"],
)
def test_deaths_per_million_are_rates(saved, content):
    near(read(saved(content))["mx"] * 1e6, [2, 3])


@pytest.mark.parametrize(
    "content",
    [
        "age,population\n" + ROWS + "Figures are in thousands\n",
        "age,deaths,population,unit\n0,1,2,thousands\n1+,1,3,thousands\n",
    ],
)
def test_a_unit_that_may_be_about_anything_is_reported(saved, content):
    with pytest.warns(LifeTableWarning, match="thousands"):
        near(read(saved(content))["population"], [2, 3])


def test_a_section_of_rates_is_not_deaths(saved):
    with pytest.warns(LifeTableWarning, match="'Rate per 1000' are left out"):
        frame = read(saved(f"Deaths\nage,value\nNumber\n{ROWS}Rate per 1000\n0,1.5\n1+,9.5\n"))
    assert frame["deaths"].to_dict() == {0: 2, 1: 3}


@pytest.mark.parametrize("header", ["age_id,age_name", "age,age_label"])
def test_codes_for_age_groups_are_not_ages(saved, header):
    assert read(saved(f"{header},deaths\n1,0,1\n2,1-4,2\n3,5+,3\n")).index.tolist() == [0, 1, 5]


def test_single_ages_outrank_their_groups(saved):
    content = "age,age_group,deaths\n0,0-1,1\n1,0-1,2\n2,2+,3\n"
    assert read(saved(content)).index.tolist() == [0, 1, 2]


def test_the_year_of_publication_is_not_that_of_the_deaths(saved):
    assert read(saved("Deaths (published 2024)\nage,value\n" + ROWS)).index.names == ["age"]


@pytest.mark.parametrize(
    "content",
    [
        f"age,deaths\n2019\n{ROWS}2020\n0,4\n1+,5\n",
        "year,age,deaths\n2019,,\n,0,2\n,1+,3\n2020,,\n,0,4\n,1+,5\n",
    ],
)
def test_a_section_for_each_year(saved, content):
    assert read(saved(content))["deaths"].to_dict() == {
        (2019, 0): 2,
        (2019, 1): 3,
        (2020, 0): 4,
        (2020, 1): 5,
    }


def test_sections_that_begin_with_their_total(saved):
    frame = read(saved(f"Deaths\nage,value\nTotal,14\n0,6\n1+,8\nMales,5\n{ROWS}Females,9\n0,4\n1+,5\n"))
    assert frame["deaths"].groupby("sex").sum().to_dict() == {"female": 9, "male": 5, "total": 14}


@pytest.mark.parametrize("age", ["age", ""])
def test_a_second_table_of_other_years(saved, age):
    rows = "0,1,2\n1-4,1,2\n5+,1,2\n"
    with pytest.raises(LifeTableError, match="line 8: a second table"):
        read(saved(f"Deaths\nNorth\n{age},2018,2019\n{rows}South\n{age},2020,2021\n{rows}"))


def test_a_provisional_year_is_a_year(saved):
    frame = read(saved("Deaths\nage,2019,2020 provisional\n0,1,2\n1+,3,4\n"))
    assert frame.index.unique("year").tolist() == [2019, 2020]


@pytest.mark.parametrize(
    ("content", "unread"),
    [("age,Male,Female,Other\n0,1,2,3\n1+,1,2,3\n", "Other"), ("age,A,B,C\n0,1,n.p.,3\n1+,1,n.p.,3\n", "A")],
)
def test_columns_of_numbers_that_are_not_read_are_reported(saved, content, unread):
    with pytest.warns(LifeTableWarning, match=f"not those under '{unread}'"):
        read(saved(content), measure="deaths")


def test_a_last_row_that_is_mostly_empty_is_kept(saved):
    with pytest.warns(LifeTableWarning, match="missing"):
        frame = read(saved("Deaths\nregion,0,1-4,5-9,10+\nA,1,2,3,4\nB,1,,,\nExported,2024,,,\n"))
    assert frame["deaths"].groupby("region").sum().to_dict() == {"A": 10, "B": 1}


def test_a_sheet_of_numbers_is_not_passed_over_in_silence(tmp_path):
    book = openpyxl.Workbook()
    for name, heading in (("North", "age"), ("South", "grp")):
        sheet = book.create_sheet(name)
        for row in ([heading, "deaths"], [0, 7], [1, 8], [2, 9]):
            sheet.append(row)
    book.save(tmp_path / "book.xlsx")
    with pytest.warns(LifeTableWarning, match="'South'.*left out"):
        read(tmp_path / "book.xlsx")


def test_one_sex_beside_a_file_with_none(saved):
    with pytest.warns(LifeTableWarning, match="for 'female' only"):
        read(saved("sex,age,deaths\nF,0,1\nF,1+,2\n"), saved("age,population\n" + ROWS, "people.csv"))


def wonder(heading, causes):
    header = f"Notes\tTen-Year Age Groups\tTen-Year Age Groups Code\t{heading}\t{heading} Code\tDeaths\n"
    return header + "".join(f"\t85+ years\t85+\t{label}\t{code}\t{n}\n" for label, code, n in causes)


NESTED = wonder(
    "ICD-10 113 Cause List",
    [
        ("#Diseases of heart (I00-I09,I11,I13,I20-I51)", "GR113-054", 30),
        ("Ischemic heart diseases (I20-I25)", "GR113-058", 20),
        ("#Malignant neoplasms (C00-C97)", "GR113-019", 15),
    ],
)


@pytest.mark.parametrize(
    ("cause", "deaths"),
    [
        ("C00-C97", 15),
        ("I00-I99", 30),
        ("I20-I25", 20),
        (["GR113-054", "GR113-058"], 30),
        ("Ischemic heart diseases (I20-I25)", 20),
    ],
)
def test_a_cause_within_another_is_counted_once(saved, cause, deaths):
    with pytest.warns(LifeTableWarning, match="2 causes that are not part of another"):
        frame = read(saved(NESTED), causes={"it": cause})
    near(frame[["deaths", "deaths_it"]], [[45, deaths]])


def test_a_range_that_the_causes_do_not_settle(saved):
    content = "cause,age,deaths\nTotal,85+,90\nI20-I25,85+,20\n"
    with pytest.raises(LifeTableError, match="do not add up"):
        read(saved(content + "I_OTH,85+,9\n"), causes={"it": "I00-I99"})
    with pytest.warns(LifeTableWarning, match="no cause in 'J00-J98'"):
        read(saved(content), causes={"it": "J00-J98"})


def test_wonder_causes_of_one_name_stay_apart(saved):
    causes = [("All causes", "", 50), ("Other", "C34.9", 20), ("Other", "C50.9", 20)]
    frame = read(saved(wonder("Cause of death", causes)))
    near(frame[["deaths_Other (C34.9)", "deaths_Other (C50.9)"]], [[20, 20]])


def test_wonder_multiple_causes(saved):
    with pytest.warns(LifeTableWarning, match="more than once"):
        read(saved(wonder("Multiple Cause of death", [("All causes", "", 50), ("Lung", "C34.9", 20)])))


def test_hmd_change_of_territory(saved):
    rows = "".join(f"{year} 0+ {n} {n} {2 * n}\n" for year, n in (("1958", 1), ("1959-", 2), ("1959+", 3)))
    with pytest.warns(LifeTableWarning, match="territory changed at 1959"):
        frame = read(saved("Ruritania, Population size (abridged)\n\nYear Age Female Male Total\n" + rows))
    assert frame["population"].xs("male", level="sex").to_dict() == {(1958, 0): 1, (1959, 0): 3}


@pytest.mark.parametrize(
    "content",
    [
        "LocID;Location;Time;AgeGrp;PopTotal\n1;A;2020;0+;1,25\n",
        "freq,unit,sex,age,geo\\TIME_PERIOD;2020\nA,THS,T,Y_GE0,FR;1,25 p\n",
        "DATAFLOW;unit;age;geo;TIME_PERIOD;OBS_VALUE\nDEMO_PJAN;THS;Y_GE0;FR;2020;1,25\n",
        "Year;Sex;Age group code;Age group;Population\n2020;All;x;[0+];1250,0\n",
    ],
)
def test_agency_files_saved_with_decimal_commas(saved, content):
    near(read(saved(content, "demo_pjan.csv"))["population"], [1250])


@pytest.mark.parametrize(
    ("given", "arguments", "name", "expected"),
    [
        ({"population": ["2", "3"]}, {}, "population", [2, 3]),
        ({"Population (thousands)": [2, 3]}, {}, "population", [2000, 3000]),
        ({"value": [2, 3]}, {"measure": "deaths"}, "deaths", [2, 3]),
        ({"Death rate": [2.0, 3.0]}, {"per": 1000}, "mx", [0.002, 0.003]),
    ],
)
def test_parquet_is_understood_as_text_is(tmp_path, given, arguments, name, expected):
    pd.DataFrame({"age": [0, 1], **given}).to_parquet(tmp_path / "data.parquet")
    near(read(tmp_path / "data.parquet", **arguments)[name], expected)


@pytest.mark.parametrize(("key", "labels"), [("period", ["early", "late"]), ("year", [2019, np.nan])])
def test_a_saved_table_keeps_its_keys(saved, key, labels):
    counts = pd.DataFrame({key: np.repeat(labels, 2), "age": [60, 80] * 2, "deaths": 20, "population": 900})
    table = counts.set_index([key, "age"]).lt.table()
    keys = read(saved(table.to_csv())).index.to_frame(index=False)
    assert_frame_equal(keys, table.index.to_frame(index=False), check_dtype=False)


def test_files_about_different_places(saved):
    deaths = saved("age,deaths,region\n85+,1,North\n", "d.csv")
    with pytest.warns(LifeTableWarning, match="'North'.*'South'"):
        read(deaths, saved("age,population,region\n85+,9,South\n", "p.csv"))


def test_one_unit_holds_for_all_the_columns_of_a_rate(saved):
    content = "Rates per 1000\n,qx,,\nyear,0-9,10-79,80+\n2020,0.5,300,1000\n"
    near(read(saved(content))["qx"], [0.0005, 0.3, 1])
