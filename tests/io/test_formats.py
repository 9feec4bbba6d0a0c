"""One small table in each of the offices' standard formats, in other code pages, and as a DataFrame."""

import io
import json
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from lifetab import LifeTableError, LifeTableWarning, read
from lifetab.io.formats import delimited
from tests.helpers import near
from tests.io.test_layouts import DEATHS, LAYOUTS, workbook, zipped

ROWS = [["Deaths"], ["Age", "Women", "Men"], ["0", 1, 4], ["1-4", 2, 5], ["5+", 3, 6]]
AGES = ["0", "1-4", "5+"]

PC_AXIS = """CHARSET="ANSI";
AXIS-VERSION="2010";
LANGUAGE="en";
TITLE="Deaths by sex; "
"and by age";
TITLE[fi]="Väestö";
STUB="sex";
HEADING="age";
VALUES("sex")="Women","Men";
VALUES[fi]("sex")="Miehet","Naiset";
VALUES("age")="0",
"1-4","5+";
{}DATA=
{};
"""


def json_stat(version=2, values=(1, 4, 2, 5, 3, 6)):
    dimension = {
        "a": {
            "label": "age",
            "category": {"index": {"z": 2, "x": 0, "y": 1}, "label": dict(zip("xyz", AGES, strict=True))},
        },
        "s": {"label": "sex", "category": {"index": ["F", "M"]}},
    }
    shape = {"id": ["a", "s"], "size": [3, 2]}
    dataset = {"label": "Deaths", "value": values, "dimension": dimension}
    return json.dumps(
        dataset | shape if version == 2 else {"set": dataset | {"dimension": dimension | shape}}
    )


def spreadsheet_ml(rows):
    def cell(j, value):
        kind = "String" if isinstance(value, str) else "Number"
        return f'<Cell ss:Index="{2 * j + 1}" ss:MergeAcross="1"><Data ss:Type="{kind}">{value}</Data></Cell>'

    body = "".join(f"<Row>{''.join(cell(*pair) for pair in enumerate(row))}</Row>" for row in rows)
    space = "urn:schemas-microsoft-com:office:spreadsheet"
    sheet = f'<Worksheet ss:Name="a"><Table>{body}</Table></Worksheet>'
    return f'<?xml version="1.0"?><Workbook xmlns="{space}" xmlns:ss="{space}">{sheet}</Workbook>'


def open_document(rows, repeats=1):
    def cell(value):
        number = "" if isinstance(value, str) else f' o:value-type="float" o:value="{value}"'
        return f"<t:table-cell{number}><x:p>{value}</x:p></t:table-cell>"

    blank = '<t:table-cell t:number-columns-repeated="16000"/>'
    body = "".join(
        f'<t:table-row t:number-rows-repeated="{repeats}">{"".join(map(cell, row))}{blank}</t:table-row>'
        for row in rows
    )
    body += f'<t:table-row t:number-rows-repeated="1000000">{blank}</t:table-row>'
    sheet = f'<t:table t:name="a">{body}</t:table>'
    content = f'<o:document-content xmlns:o="o" xmlns:t="t" xmlns:x="x">{sheet}</o:document-content>'
    return zipped({"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "content.xml": content})


def rewritten(data, change):
    """A workbook with each of its parts changed."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return zipped({name: change(archive.read(name).decode()) for name in archive.namelist()})


def strict(text):
    for old, new in (("spreadsheetml/2006", "spreadsheetml"), ("officeDocument/2006", "officeDocument")):
        text = text.replace(f"schemas.openxmlformats.org/{old}", f"purl.oclc.org/ooxml/{new}")
    return text


def sdmx(header, row):
    cells = [
        (sex, age, DEATHS[name, start])
        for sex, name in (("F", "female"), ("M", "male"))
        for age, start in (("Y0", 0), ("Y1T4", 1), ("Y_GE5", 5))
    ]
    words = {"F": "Female", "M": "Male", "Y0": "Under 1", "Y1T4": "1 to 4 years", "Y_GE5": "5 years or over"}
    return (
        header + "\n" + "".join(row.format(s, words[s], a, words[a], n, n / 1000) + "\n" for s, a, n in cells)
    )


FORMATS = {
    "PC-Axis": PC_AXIS.format("", "1 2 3\n4 5 6").encode("cp1252"),
    "PC-Axis with keys": PC_AXIS.format('KEYS("sex")=VALUES;\n', '"Men",4 5 6\n"Women",1 2 3'),
    "JSON-stat 2": json_stat(),
    "JSON-stat 1": json_stat(1, {str(i): n for i, n in reversed(list(enumerate((1, 4, 2, 5, 3, 6))))}),
    "SpreadsheetML": spreadsheet_ml(ROWS),
    "OpenDocument": open_document(ROWS),
    "Strict Open XML": rewritten(workbook({"a": ROWS}), strict),
    "web page": "<html><h1>Deaths</h1><table><tr><th rowspan=2>Age<th colspan=2>Number<tr><th>Women<th>Men"
    + "".join(f"<tr><td>{age}<sup>1</sup><td>{women}<td>{men}" for age, women, men in ROWS[2:])
    + "</table>",
    "SDMX codes": sdmx("SEX,AGE,OBS_VALUE,UNIT_MULT,MEASURE", "{0},{2},{5},3,DEATHS"),
    "SDMX both": sdmx(
        "SEX: Sex,AGE: Age,OBS_VALUE,UNIT_MULT: Multiplier,M: Measure",
        "{0}: {1},{2}: {3},{5},3: Thousands,4: Deaths",
    ),
    "SDMX pairs": sdmx("SEX,Sex,AGE,Age,OBS_VALUE,STRUCTURE_NAME", "{0},{1},{2},{3},{4},Deaths by age"),
}


@pytest.mark.parametrize("name", FORMATS)
def test_formats(saved, name):
    frame = read(saved(FORMATS[name]))
    assert frame["deaths"].to_dict() == DEATHS
    assert frame["n"].tolist() == [1, 4, np.inf] * 2


def test_pc_axis_signs(saved):
    with pytest.warns(LifeTableWarning, match="missing"):
        frame = read(saved(PC_AXIS.format("", '"-" ".." 3 4 5 6')))
    near(frame["deaths"], [0, np.nan, 3, 4, 5, 6])


def xtbml(kind="Annuitant Mortality", select=""):
    values = '<Y t="60">0.01</Y><Y t="61">0.5</Y><Y t="62">1</Y>'
    table = f'<Table><MetaData><AxisDef id="Age"/></MetaData><Values><Axis>{values}</Axis></Values></Table>'
    about = f"<ContentType>{kind}</ContentType><TableName>1980 Basic Table, Male</TableName>"
    return f"<XTbML><ContentClassification>{about}</ContentClassification>{select}{table}</XTbML>"


SOA_CSV = (
    'Table Name:,"1980 Basic Table, Male"\nContent Type:,CSO / CET\n\nTable # ,1\nScaling Factor:,0\n'
    '"Row, Column (if applicable)->id:",Age\n\nRow\\Column,1\n60,0.01\n61,0.5\n62,1\n'
)


def test_the_society_of_actuaries_tables(saved):
    expected = {("male", 60): 0.01, ("male", 61): 0.5, ("male", 62): 1}
    assert read(saved(xtbml()))["qx"].to_dict() == read(saved(SOA_CSV))["qx"].to_dict() == expected
    values = '<Values><Axis t="60"><Axis><Y t="2001">0.2</Y></Axis></Axis></Values>'
    select = f'<Table><MetaData><AxisDef id="Age"/><AxisDef id="Duration"/></MetaData>{values}</Table>'
    by_year = xtbml(select=select.replace("Duration", "Year")).partition("</Table>")[0] + "</Table></XTbML>"
    assert read(saved(by_year))["qx"].to_dict() == {(2001, "male", 60): 0.2}
    with pytest.warns(LifeTableWarning, match="select rates"):
        assert read(saved(xtbml(select=select)))["qx"].to_dict() == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PC_AXIS.format("", "1 2 3 4 5"), "5 figures.*call for 6"),
        (json_stat()[:-9], "cut-off JSON"),
        ('{"rows": []}', "not JSON-stat"),
        (spreadsheet_ml(ROWS)[:-20], "XML is damaged"),
        (xtbml("Projection Scale"), "not probabilities of dying"),
        ('<!DOCTYPE XTbML [<!ENTITY a "Mortality">]>' + xtbml("&a;"), "entities are not read"),
    ],
)
def test_bad_files(saved, content, message):
    with pytest.raises(LifeTableError, match=f"data.csv.*{message}"):
        read(saved(content))


def test_a_code_keeps_the_zeros_that_its_format_shows(tmp_path):
    book = openpyxl.Workbook()
    for row in (["area", "age", "deaths"], [7, "85+", 1]):
        book.active.append(row)
    book.active["A2"].number_format = "000"
    book.save(tmp_path / "book.xlsx")
    assert read(tmp_path / "book.xlsx").index.tolist() == [("007", 85)]


@pytest.mark.parametrize(
    ("page", "header", "place"),
    [
        ("cp1251", "Область;Возраст;Умершие", "Тверь"),
        ("cp1250", "Kraj;Věk;Zemřelí", "Plzeňský"),
        ("cp1253", "Νομός;Ηλικία;Θάνατοι", "Κρήτη"),
        ("cp932", "地域;年齢;死亡数", "北海道"),
        ("cp949", "지역;연령;사망자수", "서울"),
        ("gb18030", "地区;年龄;死亡人口", "北京"),
        ("cp1252", "Região;Idade;Óbitos", "São Paulo"),
    ],
)
def test_code_pages_are_known_by_their_words(saved, page, header, place):
    assert read(saved(f"{header}\n{place};85+;3\n".encode(page)))["deaths"].to_dict() == {(place, 85): 3}


def test_code_pages_are_known_by_their_letters(saved, monkeypatch):
    places = ["Московская область", "Краснодарский край", "Республика Татарстан", "Свердловская область"]
    path = saved(("area,age,deaths\n" + "".join(f"{place},85+,3\n" for place in places)).encode("cp1251"))
    with pytest.warns(LifeTableWarning, match="taken to be cp1251"):
        assert read(path).index.unique("area").tolist() == sorted(places)
    monkeypatch.setitem(sys.modules, "charset_normalizer", None)
    with pytest.raises(LifeTableError, match=r"encoding=.*\[encodings\]"):
        read(path)


@pytest.mark.parametrize(
    "name", sorted(LAYOUTS.keys() - {"spaces", "tildes", "French", "German", "Spanish", "Swedish"})
)
def test_a_frame_of_cells_is_read_like_its_file(saved, name):
    cells = pd.Series(LAYOUTS[name].splitlines()).str.split(",", expand=True)
    assert_frame_equal(read(cells), read(saved(LAYOUTS[name])))


def test_frames_in_pandas_own_shapes(saved):
    long = pd.Series(DEATHS, name="deaths").rename_axis(["sex", "age"])
    wide = long.unstack("sex")
    shapes = [long.reset_index(), long.to_frame().unstack("sex"), wide.add_prefix("deaths_").reset_index()]
    for frame in shapes:
        before = frame.copy()
        assert read(frame)["deaths"].to_dict() == DEATHS
        assert_frame_equal(frame, before)
    people = saved("age,Population F,Population M\n0,10,10\n1,40,40\n5,90,90\n")
    near(read(wide, people, measure=["deaths", None]).loc["male"], [[4, 10], [5, 40], [6, 90]])


def test_a_frames_categories_keep_their_order():
    order = pd.CategoricalDtype(["low", "high"], ordered=True)
    frame = pd.DataFrame({"income": pd.Series(["high", "low"], dtype=order), "age": 85, "deaths": [1, 2]})
    assert read(frame)["deaths"].tolist() == [2, 1]


ODD_LINES = {
    "none": "",
    "a blank line": "\n",
    "a section": "More areas\n",
    "a break in a cell": '"Two\nlines",85+,1\n',
    "a space before a quote": 'Spaced, "85+",1\n',
}


@pytest.mark.parametrize("odd", ODD_LINES)
@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_arrow_reads_blocks_as_python_does(saved, monkeypatch, odd, end):
    rows = [f'"Area, {i}",{age}, {i + n}\n' for i in range(150) for n, age in enumerate(("0-84", "85+"))]
    rows[77] += ODD_LINES[odd]
    rows[201] = '"Area, 100",85+,..\n'
    path = saved(
        ("Some areas\narea,age,deaths\n" + "".join(rows) + '"A note\nin two lines"\n').replace("\n", end)
    )
    with pytest.warns(LifeTableWarning, match="missing") as slow:
        expected = read(path)
    monkeypatch.setattr(delimited, "_END", 64)
    monkeypatch.setattr(delimited, "_BLOCK", 300)
    with pytest.warns(LifeTableWarning, match="missing") as fast:
        assert_frame_equal(read(path), expected)
    assert str(fast[0].message) == str(slow[0].message)
    assert expected.loc["Area, 149", "deaths"].tolist() == [149, 150]
