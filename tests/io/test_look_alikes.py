"""Titles, headings and rows that look like a unit, a sex, an age or a total, and are something else."""

import pytest

from lifetab import LifeTableError, LifeTableWarning, read
from tests.helpers import near

ROWS = "0;132\n1-4;240\n5+;900\n"
COUNTS = [132, 240, 900]


@pytest.mark.parametrize(
    ("title", "scale"),
    [
        ("within 10 miles of the plant", 1),
        ("of Miles City", 1),
        ("in cities of 1 million or more", 1),
        ("(total: 10.3 million)", 1),
        ("rounded to hundreds", 1),
        ("of Thousand Oaks", 1),
        ("by age in thousands", 1000),
        ("by age, 1000 persons", 1000),
        ("(thous.)", 1000),
        ("(10,000 persons)", 10_000),
        ("(tens of thousands)", 10_000),
        ("(in lakhs)", 100_000),
    ],
)
def test_a_word_for_a_scale_is_not_always_a_unit(saved, title, scale):
    path = saved(f"Population {title}\nage;value\n{ROWS}")
    near(read(path)["population"] / scale, COUNTS)
    near(read(path, scale=2)["population"] / 2, COUNTS)


@pytest.mark.parametrize("unit", ["per 100 thousand", "per 100k", "por 100 mil habitantes", "per 100 000"])
def test_rates_per_hundred_thousand(saved, unit):
    near(read(saved(f"Death rates {unit}\nage;value\n{ROWS}"), measure="mx")["mx"] * 1e5, COUNTS)


def test_a_unit_under_a_heading_of_two_columns(saved):
    content = "Age;Deaths;;Population;\n;Male;Female;Male;Female\n;number;;thousands;\n85+;1;2;3;4\n"
    near(read(saved(content))[["deaths", "population"]], [[2, 4000], [1, 3000]])


@pytest.mark.parametrize("numbers", ["1;2;3", "A;1;2", "0;1;2", "(1);(2);(3)"])
def test_three_numbered_columns(saved, numbers):
    content = f"Age;Deaths;Population\n{numbers}\n0-4;132;59909\n5+;240;250486\n"
    assert read(saved(content))["deaths"].to_dict() == {0: 132, 5: 240}


@pytest.mark.parametrize(
    ("letters", "sexes"),
    [("HM", ["male", "female"]), ("FN", ["male", "female"]), ("MK", ["male", "female"]), ("VM", ["V", "M"])],
)
def test_letters_for_the_sexes_are_read_in_pairs(saved, letters, sexes):
    first, second = letters
    for content in (f"age;{first};{second}\n85+;1;2\n", f"sex;age;n\n{first};85+;1\n{second};85+;2\n"):
        deaths = read(saved(content), measure="deaths")["deaths"]
        assert deaths.droplevel("age").to_dict() == dict(zip(sexes, (1, 2), strict=True))


@pytest.mark.parametrize("places", [["B", "D", "F"], ["Atolls", "Malé"], ["NOR", "POL", "SWE"]])
def test_places_that_look_like_a_sex(saved, places):
    rows = "".join(f"{age};{';'.join(str(age + i) for i in range(len(places)))}\n" for age in range(9))
    frame = read(saved(f"Deaths\nage;{';'.join(places)}\n{rows}"))
    assert frame.index.unique("group").tolist() == places


def test_a_chosen_column_beside_a_sex_is_no_total(saved):
    frame = read(saved("Deaths\nage;Male;Foreign\n85+;5;1\n"), values=["Male", "Foreign"])
    assert frame.index.unique("sex").tolist() == ["Foreign", "male"]


@pytest.mark.parametrize("label", ["% aged 90+", "Mortality rate under 1", "Share under 18 (%)", "Mean age"])
def test_a_row_of_shares_is_no_age_group(saved, label):
    content = f"age;deaths\n0-4;132\n5-84;240\n85+;900\n{label};17\n"
    assert read(saved(content))["deaths"].tolist() == COUNTS


@pytest.mark.parametrize(
    "content",
    [
        f"age;population\n{ROWS}Per cent\n0-14;21\n15+;79\n",
        "UNIT_MEASURE;AGE;POP\nPS;Y0;132\nPS;Y1T4;240\nPS;Y_GE5;900\nPT_POP;Y0;10\n",
    ],
)
def test_shares_are_no_population(saved, content):
    with pytest.warns(LifeTableWarning, match="not counts"):
        assert read(saved(content))["population"].tolist() == COUNTS


def test_a_heading_in_the_middle_of_its_columns(saved):
    content = "Deaths\nAge;;Males;;;Females;\n;2017;2018;2019;2017;2018;2019\n85+;1;2;3;4;5;6\n"
    assert read(saved(content))["deaths"].tolist() == [4, 1, 5, 2, 6, 3]


@pytest.mark.parametrize(
    "labels", [("Under 1\u00b2", "5 and over1)"), ("Under 1 year 1/", "5 years and over\\1")]
)
def test_footnote_marks_are_no_ages(saved, labels):
    frame = read(saved("age;deaths\n{};132\n1-4;240\n{};900\n".format(*labels)))
    assert frame["deaths"].to_dict() == {0: 132, 1: 240, 5: 900}


def test_months_are_no_years(saved):
    content = "age;deaths\nNeonatal;100\nPostneonatal;32\n12-59 months;240\n5+;900\n"
    assert read(saved(content))["deaths"].to_dict() == {0: 132, 1: 240, 5: 900}
    with pytest.raises(LifeTableError, match="'1-59 months' cannot be read"):
        read(saved("age;deaths\n1-59 months;240\n5-9;1\n10-59;1\n60+;900\n"))


def test_an_open_group_that_equals_the_others_by_chance(saved):
    rows = zip((0, 1, 5, 15, 45, 65, 85), (1, 0, 0, 1, 2, 6, 10), strict=True)
    assert read(saved("age;deaths\n" + "".join(f"{age};{n}\n" for age, n in rows)))["deaths"].sum() == 20


def test_the_population_of_the_whole_age_on_both_triangles(saved):
    content = "triangle;age;deaths;population\nL;0;5;900\nU;0;1;900\n"
    near(read(saved(content)), [[6, 900]])


@pytest.mark.parametrize(
    "rows",
    [
        "cause;age;deaths\nAll causes, ICD-10 A00-Y89;85+;90\nLung (C33-34);85+;88\n",
        "ICD;Cause;Age;Deaths\nA00-Y89;All causes;85+;90\nC34;Lung;85+;88\n",
    ],
)
def test_all_causes_with_their_codes(saved, rows):
    near(read(saved(rows), causes={"lung": "C33-C34"})[["deaths", "deaths_lung"]], [[90, 88]])


@pytest.mark.parametrize(
    ("rows", "causes", "message", "deaths"),
    [
        ("All causes;85+;90\nStroke (I60-I69);85+;9\n", {"it": "I00-I99"}, "only 10% of its deaths", 90),
        ("Heart;85+;9\nAcute;85+;4\nChronic;85+;5\n", {}, "'Heart' equals the sum", 9),
        ("Cancer;85+;9\nof which lung;85+;4\nHeart;85+;2\n", {}, "2 causes that are not part", 11),
    ],
)
def test_causes_that_may_not_be_all(saved, rows, causes, message, deaths):
    with pytest.warns(LifeTableWarning, match=message):
        assert read(saved("cause;age;deaths\n" + rows), causes=causes)["deaths"].tolist() == [deaths]


def test_a_label_written_once_over_a_single_row(saved):
    content = "Deaths\nArea;Sex;0-64;65+\nIsles;F;1;2\nNorth;F;3;4\n;M;5;6\nSouth;F;7;8\n;M;9;9\n"
    content += "West;F;7;8\n;M;9;9\n"
    assert read(saved(content))["deaths"].loc[("North", "male")].tolist() == [5, 6]


def test_sections_within_sections_and_continued_ones(saved):
    blocks = [
        f"{place}\nMales\n0;{n}\n(continued)\n1+;9\nFemales\n0;{n + 1}\n1+;9\n"
        for place, n in (("A", 1), ("B", 3))
    ]
    deaths = read(saved("age;deaths\n" + "".join(blocks)))["deaths"]
    assert deaths.tolist() == [2, 9, 1, 9, 4, 9, 3, 9]


def test_a_hidden_key_for_sorting_is_no_part_of_a_number(saved):
    cell = '<td><span style="display: none">000132</span>132'
    assert read(saved(f"<table><tr><th>age<th>deaths<tr><td>85+{cell}</table>"))["deaths"].tolist() == [132]


def test_a_negative_count(saved):
    with pytest.warns(LifeTableWarning, match="line 2: 'deaths' is negative"):
        read(saved("age;deaths\n85+;-99\n"))


@pytest.mark.parametrize("people", ["Ex", "Px"])
def test_deaths_and_exposure_in_symbols(saved, people):
    assert read(saved(f"age;Dx;{people}\n85;132;59909\n")).loc[85].to_dict() == {
        "deaths": 132,
        "population": 59909,
    }


def test_person_years_in_capitals_are_no_survivors(saved):
    assert read(saved("X;l ( X );L (X, N)\n85;100;500\n")).loc[85].to_dict() == {"lx": 100, "Lx": 500}


def test_lines_about_the_table_above_years_with_flags(saved):
    table = "Deaths;\nSex;;{};\nPlace;;Here;\nTIME;2018;;2019\nAGE (Labels);;;\n"
    table += "0-99;5;p;6\nOpen-ended age class;1;;2\n"
    frame = read(*(saved(table.format(sex), f"{sex}.csv") for sex in ("Males", "Total")))
    assert frame["deaths"].xs(100, level="age").to_dict() == {
        (year, sex): n for year, n in ((2018, 1), (2019, 2)) for sex in ("male", "total")
    }


def test_sexes_under_another_heading_find_their_partners(saved):
    deaths = saved("sex_id;sex_name;age;deaths\n1;Male;85+;1\n2;Female;85+;2\n", "deaths.csv")
    near(
        read(deaths, saved("sex;age;population\nF;85+;20\nM;85+;10\n"))[["deaths", "population"]],
        [[2, 20], [1, 10]],
    )


def test_a_total_alone_on_its_line_begins_a_section(saved):
    blocks = "".join(
        f"{sex};\n0;{n}\n1+;{n}\nTotal;{2 * n}\n" for sex, n in (("Men", 1), ("Women", 2), ("Total", 3))
    )
    assert read(saved("age;deaths\n" + blocks))["deaths"].tolist() == [2, 2, 1, 1, 3, 3]
