"""The arguments that state a layout, the refusals that suggest them, and the command's --explain."""

import re
import shlex

import pytest

from lifetab import LifeTableError, read
from tests.helpers import near
from tests.test_cli import run

TWO_TABLES = "Deaths\nage,2018,2019\n0-64,1,2\n65+,3,4\nDeaths\nage,2020,2021\n0-64,5,6\n65+,7,8\n"
WORDED = "Report\nStage,Died\nyoung,1\nadult,20\nold,300\n"


@pytest.mark.parametrize(
    ("content", "arguments", "deaths"),
    [
        (TWO_TABLES, {"last_line": 5}, [1, 3, 2, 4]),
        (TWO_TABLES, {"header_lines": 6}, [5, 7, 6, 8]),
        (
            "0-64,1\n65+,2\n",
            {"header_lines": [], "columns": {"column_1": "age", "column_2": "deaths"}},
            [1, 2],
        ),
        ("a,b,b\n0,9,1\n65,9,2\n", {"columns": {"column_1": "age", "column_3": "deaths"}}, [1, 2]),
        (WORDED, {"age_labels": {"young": "0-14", "adult": "15-64", "old": "65+"}}, [1, 20, 300]),
        (WORDED, {"age_labels": {"young": None, "adult": 15, "old": 65}}, [20, 300]),
        ("Deaths\nyear,young,old\n2020,1,2\n", {"age_labels": {"young": "0-64", "old": "65+"}}, [1, 2]),
        ("age,A,B\n0,1,3\n65,2,4\n", {"values": "B", "measure": "deaths"}, [3, 4]),
        (
            "k,0-64,65+,0-64,65+\nx,1,2,0.1,0.2\n",
            {"values": ["column_2", "column_3"], "measure": "deaths"},
            [1, 2],
        ),
        ("age#deaths\n0#1\n65#2\n", {"separator": "#"}, [1, 2]),
        ("what,age,n\nVifo,85+,1\nWatu,85+,9\n", {"columns": {"Vifo": "deaths", "Watu": "population"}}, [1]),
    ],
)
def test_a_stated_layout(saved, content, arguments, deaths):
    near(read(saved(content), **arguments)["deaths"], deaths)


def test_a_header_far_down(saved):
    content = "Notes\n" * 500 + "Deaths\nage,value\n0,1\n65,2\n"
    assert read(saved(content), header_lines=502)["deaths"].tolist() == [1, 2]


@pytest.mark.parametrize(
    "content",
    [
        "Title\nband,deaths\n60,5\n85,9\n",
        "0,5\n1-4,9\n5+,7\n",
        "Deaths\nk,0-64,65+,0-64,65+\nx,5,9,0.1,0.2\n",
        TWO_TABLES.replace("0-64,1", "0-64,5"),
    ],
)
def test_the_command_in_a_refusal_works(saved, capsys, content):
    path = saved(content)
    status, _, refusal = run(capsys, path, "--explain")
    assert status == 1
    remedy = re.search(r"--.*?(?=\.$|, and)", refusal.strip())[0]
    status, account, _ = run(capsys, path, "--explain", *shlex.split(remedy))
    assert status == 0
    assert re.search(r"\b5$", account, re.MULTILINE)


def test_a_refusal_shows_what_was_found(saved):
    with pytest.raises(LifeTableError, match=r"'Stage', 'Died', on line 2.*'young', 'adult'.*age_labels="):
        read(saved(WORDED))


@pytest.mark.parametrize(
    "arguments",
    [
        {"header_lines": 0},
        {"header_lines": 99},
        {"last_line": "x"},
        {"separator": ";;"},
        {"values": "absent"},
        {"age_labels": ["0"]},
        {"age_labels": {"young": "small"}},
    ],
)
def test_bad_arguments(saved, arguments):
    with pytest.raises(LifeTableError, match=f"{next(iter(arguments))}="):
        read(saved("age,deaths\n0,1\n65,2\n"), **arguments)


def test_explain(saved, capsys):
    ages = "".join(f"{age} hadi {age + 4};1,5;2\n" for age in range(0, 85, 5))
    path = saved(
        f"Population (thousands)\nUmri;Males;Females\n{ages}85 na zaidi;1,5;2\nJumla;27;36\nChanzo: ofisi\n"
    )
    status, account, _ = run(capsys, path, "--explain")
    assert status == 0
    for said in (
        "header is on line 2",
        "'Males', holds values, sex 'male'",
        "'85 na zaidi' as '85+'",
        "multiplied by 1,000",
        "'Jumla' is the total, by its sum",
        "Left out as notes: 1 lines from line 22",
    ):
        assert said in account
