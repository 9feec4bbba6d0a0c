"""Small files that were refused or misread, with their right answers."""

import numpy as np
import pandas as pd
import pytest

from lifetab import LifeTableError, LifeTableWarning, read
from tests.helpers import FILES, near
from tests.io.test_agencies import COARSE, DEATHS, who
from tests.io.test_layouts import workbook


def eurostat(cells, dataset="DEMO_PJAN", key="geo"):
    """SDMX-CSV from ages and their values, or from pairs of another key and an age."""
    lines = [f"DATAFLOW,freq,unit,sex,{key},age,{'geo' if key != 'geo' else 'other'},TIME_PERIOD,OBS_VALUE"]
    for where, value in cells.items():
        first, age = where if isinstance(where, tuple) else ("XX", where)
        lines.append(f"ESTAT:{dataset}(1.0),A,NR,T,{first},{age},XX,2020,{value}")
    return "\n".join(lines) + "\n"


def test_who_population_without_a_row_for_all_causes(saved):
    stray = ("1,,,2020,103,C34,9,08", dict.fromkeys(COARSE, 1))
    with pytest.warns(LifeTableWarning, match="line 11.*no row for all causes.*1 of 3"):
        frame = read(saved(who("Deaths", [*DEATHS, stray])))
    assert frame["deaths"].groupby(["country", "sex"]).sum().to_dict() == {
        (1, "female"): 90,
        (2, "female"): 81,
    }


def test_eurostats_open_class_after_a_filter(saved):
    ages = {"Y_LT1": 10} | {f"Y{age}": 10 for age in range(1, 85)} | {"Y_OPEN": 3}
    with pytest.warns(LifeTableWarning, match=r"open-ended class is read as 85\+"):
        read(saved(eurostat(ages)))
    with pytest.warns(
        LifeTableWarning, match="open-ended class"
    ):  # too few are missing for the check on totals
        read(saved(eurostat(ages | {"TOTAL": 855})))
    assert read(saved(eurostat(ages | {"TOTAL": 853})))["population"].iloc[-1] == 3


def test_a_broad_group_is_checked_against_its_parts(saved):
    ages = {"Y80-84": 50, "Y_GE85": 100, "Y85-89": 0, "Y90-94": 0, "Y_GE95": 0}
    with pytest.warns(LifeTableWarning, match="add up to 0. It is kept"):
        near(read(saved(eurostat(ages)))[["n", "population"]], [[5, 50], [np.inf, 100]])
    with pytest.warns(LifeTableWarning, match="has 100 for population, but its finer groups add up to 60"):
        read(saved(eurostat(ages | {"Y85-89": 60})))


@pytest.mark.parametrize(
    ("ages", "expected"),
    [
        ({"Y_LT1": 80, "Y_LT5": 100, "Y_GE5": 7}, [[1, 80], [4, 20], [np.inf, 7]]),
        ({"Y75-79": 9, "Y_GE80": 100, "Y_GE85": 60}, [[5, 9], [5, 40], [np.inf, 60]]),
    ],
)
def test_a_group_is_what_remains_of_a_wider_one(saved, ages, expected):
    near(read(saved(eurostat(ages, "DEMO_MAGEC")))[["n", "deaths"]], expected)


CAUSES = {"C": 250, "C33_C34": 50, "I": 300, "I20-I25": 100, "I_OTH": 200}


@pytest.mark.parametrize(
    ("cause", "deaths"),
    [("C00-C97", 250), ("C33-C34", 50), ("I00-I99", 300), ("I20-I25", 100), (["C", "I_OTH"], 450)],
)
def test_eurostats_causes_nest(saved, cause, deaths):
    content = eurostat({(code, "Y_GE85"): n for code, n in CAUSES.items()}, "HLTH_CD_ARO", "icd10")
    with pytest.warns(LifeTableWarning, match="2 causes that are not part of another"):
        near(read(saved(content), causes={"it": cause})[["deaths", "deaths_it"]], [[550, deaths]])


def test_ihmes_causes_by_name_or_number(saved):
    content = (
        "measure_name,location_name,age_name,cause_id,cause_name,metric_name,year,val,upper\n"
        + "".join(
            f"Deaths,Here,85+ years,{cause},Number,2019,{n},{n + 1}\n"
            for cause, n in (("294,All causes", 90), ("494,Stroke", 20), ("689,Road injuries", 3))
        )
    )
    frame = read(saved(content), causes={"stroke": "Stroke", "both": [494, 689]})
    near(frame[["deaths", "deaths_stroke", "deaths_both"]], [[90, 20, 23]])
    with pytest.raises(LifeTableError, match=r"no ICD-10 codes.*Stroke"):
        read(saved(content), causes={"stroke": "I60-I69"})


def test_a_cause_that_is_the_sum_of_the_others(saved):
    content = "cause,age,deaths\n0,0-64,9\n1,0-64,4\n2,0-64,5\n0,65+,90\n1,65+,70\n2,65+,20\n"
    assert read(saved(content)).drop(columns="n").to_dict("list") == {
        "deaths": [9, 90],
        "deaths_1": [4, 70],
        "deaths_2": [5, 20],
    }


def wonder(rows, heading="Age Group"):
    lines = [f"Notes\t{heading}\t{heading} Code\tDeaths\tPopulation"]
    lines += [f"{'' if age else 'Total'}\t{age}\t{age[:3]}\t{died}\t{people}" for age, died, people in rows]
    return "\n".join(lines) + "\n"


def test_wonders_total_is_checked(saved):
    with pytest.warns(LifeTableWarning, match="total of deaths is 999.*add up to 165"):
        read(saved(wonder([("75-84 years", 65, 900), ("85+ years", 100, 500), ("", 999, 1400)])))


def test_wonders_infant_groups_share_the_births(saved):
    infants = [
        ("< 1 day", 40, 5000),
        ("1-6 days", 10, 5000),
        ("7-27 days", 12, 5000),
        ("28-364 days", 30, 5000),
    ]
    frame = read(saved(wonder([*infants, ("1-4 years", 15, 20000)])))
    near(frame, [[1, 92, 5000], [4, 15, 20000]])


@pytest.mark.parametrize("other", ["La\u00a0Réunion", "La Re\u0301union", "La  Réunion"])
@pytest.mark.parametrize("kind", ["csv", "xlsx", "frame"])
def test_one_key_in_two_spellings(saved, other, kind):
    rows = [["area", "age", "deaths"], ["La Réunion", "0-64", 1], [other, "65+", 2]]
    text = "".join(",".join(map(str, row)) + "\n" for row in rows)
    given = (
        pd.DataFrame(rows[1:], columns=rows[0])
        if kind == "frame"
        else saved(text if kind == "csv" else workbook({"a": rows}))
    )
    assert read(given)["deaths"].to_dict() == {("La Réunion", 0): 1, ("La Réunion", 65): 2}


TRIANGLES = [(0, 2020, 12), (0, 2019, 3), (1, 2019, 2), (1, 2018, 1)]


@pytest.mark.parametrize(
    "content",
    [
        "year,age,born,deaths\n" + "".join(f"2020,{age},{born},{n}\n" for age, born, n in TRIANGLES),
        "Triangle,age,deaths\n"
        + "".join(f"{'LU'[2020 - age - born]},{age},{n}\n" for age, born, n in TRIANGLES),
    ],
)
def test_lexis_triangles_are_added_up(saved, content):
    assert read(saved(content))["deaths"].tolist() == [15, 3]


def test_the_databases_lexis_file(saved):
    rows = "".join(
        f"2020 {age} {born} {n} {2 * n} {3 * n}\n" for age, born, n in [*TRIANGLES, ("2+", ".", 9)]
    )
    frame = read(saved("Ruritania, Deaths (Lexis triangle)\n\nYear Age Cohort Female Male Total\n" + rows))
    assert frame["deaths"].loc[2020].unstack().to_numpy().tolist() == [[15, 3, 9], [30, 6, 18], [45, 9, 27]]


def test_weekly_deaths_beside_their_rates(saved):
    ages = "0-14,15-64,65-74,75-84,85+,Total"
    content = (
        f"CountryCode,Year,Week,Sex,{ages},{ages},Split,SplitSex\nXX,2020,1,b,1,2,3,4,5,15{',0.1' * 6},0,0\n"
    )
    assert read(saved(content))["deaths"].loc[("XX", 1, 2020, "total")].tolist() == [1, 2, 3, 4, 5]


def test_exposures_stacked_with_populations_on_a_day(saved):
    text = (FILES / "exposures.txt").read_text()
    later = text.replace("Exposure to risk", "Population size").replace("  200", "  201")
    with pytest.warns(LifeTableWarning, match="later.txt counts people on one day.*stacked"):
        read(FILES / "exposures.txt", saved(later, "later.txt"))


SOUND = "".join(f"{area},{age},{n}\n" for area in "ab" for age, n in (("0-14", 1), ("15-64", 2), ("65+", 3)))


@pytest.mark.parametrize(
    ("flawed", "message"),
    [
        ("c,0-14,1\nc,10-19,2\nc,65+,3\n", "overlaps"),
        ("c,0-14,1\nc,I5-G4,2\nc,65+,3\nc,?,3\n", "cannot be read"),
        ("c,0-14,1\nc,15-64,2\nc,15-64,4\nc,65+,3\n", "other figures"),
    ],
)
def test_one_populations_flaw_does_not_stop_the_rest(saved, flawed, message):
    with pytest.warns(LifeTableWarning, match=f"{message}.*1 of 3 populations are left out"):
        frame = read(saved("area,age,deaths\n" + SOUND + flawed))
    assert frame["deaths"].groupby("area").sum().to_dict() == {"a": 6, "b": 6}


def test_one_population_whose_groups_do_not_match_the_other_files(saved):
    deaths = saved("area,age,deaths\n" + SOUND + "c,0-14,1\nc,15+,5\n", "deaths.csv")
    people = saved("area,age,population\n" + SOUND + "c,10-19,1\nc,20-29,5\n", "people.csv")
    with pytest.warns(LifeTableWarning, match="cannot be matched.*1 of 3"):
        assert read(deaths, people).index.unique("area").tolist() == ["a", "b"]


def test_one_cell_that_is_no_number(saved):
    rows = [f"{area},{age},5" for area in "abc" for age in range(10)]
    rows[4] = "a,4,five"
    with pytest.warns(LifeTableWarning) as caught:
        frame = read(saved("area,age,deaths\n" + "\n".join(rows) + "\n"))
    assert "line 6: 'five'" in str(caught[0].message)
    assert frame["deaths"].isna().tolist() == [i == 4 for i in range(30)]
