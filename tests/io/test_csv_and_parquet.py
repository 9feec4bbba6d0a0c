import pytest
from pandas.testing import assert_frame_equal

from lifetab import LifeTableError, LifeTableWarning, read
from tests.helpers import near

CLEAN = (
    "sex,age,deaths,population\nfemale,60-69,2.5,1200\nfemale,70+,10,100\nmale,60-69,3,1100\nmale,70+,12,90\n"
)


@pytest.mark.parametrize(
    "variant",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
        CLEAN.replace("1200", '"1,200"'),
        CLEAN.replace(",", ", "),
        CLEAN.replace("\n", ",\n") + ",,,,\n\n",
        CLEAN.upper(),
        CLEAN.replace("-", "\u2013").encode("cp1252"),
    ],
)
def test_a_file_as_people_save_it(saved, variant):
    frame = read(saved(variant))
    near(frame[["deaths", "population"]], [[2.5, 1200], [10, 100], [3, 1100], [12, 90]])
    assert frame.index.tolist() == [("female", 60), ("female", 70), ("male", 60), ("male", 70)]


def test_a_closed_last_label_stays_closed(saved):
    with pytest.warns(LifeTableWarning, match="closed"):
        read(saved(CLEAN.replace("70+", "70-79"))).lt.table()


def test_a_gap_stays_a_gap(saved):
    with pytest.raises(LifeTableError, match="gap"):
        read(saved(CLEAN.replace("60-69", "60-64"))).lt.table()


def test_codes_stay_text(saved):
    frame = read(saved("area,country,age,mx\n01,NA,85,0.2\n1,NA,85,0.25\n"), by="area")
    assert frame.index.unique("area").tolist() == ["01", "1"]
    assert frame.index.unique("country").tolist() == ["NA"]


def test_lx_and_lx_are_told_apart_by_case(saved):
    assert read(saved("Age,lx,Lx,EX\n85,100,500,5\n")).loc[85].to_dict() == {"lx": 100, "Lx": 500, "ex": 5}


def test_an_unclear_mark_needs_an_argument(saved):
    path = saved("age;deaths;population\n85;120;1.234\n")
    with pytest.raises(LifeTableError, match=r"'1\.234'.*decimal="):
        read(path)
    assert [read(path, decimal=mark).loc[85, "population"] for mark in ",."] == [1234, 1.234]


def test_two_files_are_joined_by_value(saved):
    deaths = saved("age,deaths\n60-69,2\n70+,1\n", "deaths.csv")
    people = saved("age,population\n70 and over,10\n60 to 69,100\n", "people.csv")
    near(read(deaths, people)[["deaths", "population"]], [[2, 100], [1, 10]])


def test_parquet_keeps_a_table_whole(us, tmp_path):
    table = us.lt.table().lt.standard_errors().rename_axis(["group", "age"])
    table.to_parquet(tmp_path / "table.parquet")
    assert_frame_equal(read(tmp_path / "table.parquet"), table)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (b"\x89PNG\0\0\0", "not a text"),
        (b"PAR1\x15\x04", "damaged"),
        ("age,deaths,population\n", "no rows"),
        ("year,deaths\n2020,5\n", "no ages"),
        (CLEAN.replace("12,90", "12"), "line 5"),
        (CLEAN.replace("12,90", "twelve,90"), "line 5.*'twelve'"),
        ("age,deaths,Deaths\n85,1,2\n", "two columns"),
    ],
)
def test_bad_files(saved, content, message):
    with pytest.raises(LifeTableError, match=f"data.csv.*{message}"):
        read(saved(content))
