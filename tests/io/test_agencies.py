"""The agencies' formats, on small look-alikes."""

import numpy as np
import pytest

from lifetab import LifeTableError, LifeTableWarning, read
from tests.helpers import near

WONDER = """"Notes","County","County Code","Ten-Year Age Groups",\
"Ten-Year Age Groups Code",Deaths,Population,Crude Rate
,"A County, AL","01001","75-84 years","75-84",Suppressed,200,Suppressed
,"A County, AL","01001","85+ years","85+",12,100,Unreliable
,"A County, AL","01001","Not Stated","NS",0,Not Applicable,Not Applicable
"Total","A County, AL","01001",,,19,300,Unreliable
"---"
"Caveats:"
"1. Counts under "10" are suppressed."
"""


@pytest.mark.parametrize("content", [WONDER, WONDER.replace(",", "\t").replace("\t AL", ", AL")])
def test_wonder(saved, content):
    with pytest.warns(LifeTableWarning, match="line 2: 'deaths' is suppressed"):
        frame = read(saved(content)).loc["A County, AL"]
    near(frame[["deaths", "population"]], [[np.nan, 200], [12, 100]])
    assert frame["county_code"].tolist() == ["01001", "01001"]


def test_wonder_by_cause(saved):
    content = """Notes,Five-Year Age Groups,Five-Year Age Groups Code,\
Cause of death,Cause of death Code,Deaths,Population
,85+ years,85+,Lung,C34.9,20,900
,85+ years,85+,Breast,C50.9,10,900
,85+ years,85+,Stroke,I64,40,900
Total,85+ years,85+,,,75,900
Total,,,,,75,900
"""
    frame = read(saved(content), causes={"cancer": "C00-C97"})
    assert frame.loc[85].to_dict() == {"n": np.inf, "deaths": 75, "deaths_cancer": 30, "population": 900}


def who(prefix, rows):
    """Rows of a raw file, from their first cells and their counts by column number."""
    heading = "Country,Admin1,SubDiv,Year," + ("List,Cause,Sex,Frmat" if prefix == "Deaths" else "Sex,Frmat")
    lines = [",".join([heading, *(f"{prefix}{i}" for i in range(1, 27))])]
    for first, counts in rows:
        counts = {1: sum(counts.values()), **counts}
        lines.append(",".join([first, *(str(counts.get(i, "")) for i in range(1, 27))]))
    return "\n".join(lines) + "\n"


COARSE = [2, 3, 7, 9, 11, 13, 15, 17, 19]  # format 08: 0, 1-4, 5-14, ..., 65+
DEATHS = [
    (f"1,,,2020,{cause},2,08", dict.fromkeys(COARSE, count))
    for cause, count in [("103,AAA", 10), ("103,C34", 3), ("103,C50", 2), ("103,I21", 5)]
] + [
    (f"2,,,2020,{cause},2,08", dict.fromkeys(COARSE, count))
    for cause, count in [("101,1000", 9), ("101,1026", 7), ("101,1034", 4), ("101,1046", 2), ("101,1047", 1)]
]
PEOPLE = [(f"{country},,,2020,2,00", dict.fromkeys(range(2, 26), 100)) for country in (1, 2)]


def test_who_files_of_different_age_formats(saved):
    frame = read(saved(who("Deaths", DEATHS)), saved(who("Pop", PEOPLE), "pop"), causes={"cancer": "C00-C97"})
    assert frame.index.names == ["country", "year", "sex", "age"]
    first = frame.loc[(1, 2020, "female")]
    assert first["population"].to_dict() == {0: 100, 1: 400, **dict.fromkeys(range(5, 65, 10), 200), 65: 700}
    near(frame[["deaths", "deaths_cancer"]], [[10, 5]] * 9 + [[9, 6]] * 9)


def test_a_range_that_splits_a_category_is_missing_not_zero(saved):
    with pytest.warns(LifeTableWarning, match=r"does not set 'C34\.1' apart"):
        assert read(saved(who("Deaths", DEATHS)), causes={"lobe": "C34.1"})["deaths_lobe"].isna().all()
    with pytest.raises(LifeTableError, match=r"'cancer'.*ICD-10"):
        read(saved(who("Deaths", DEATHS)), causes={"cancer": "cancer"})


def test_who_portal(saved):
    lines = ["Country Code: XYZ", "Indicator Code,Indicator Name,Year,Sex,Age group code,Age Group,Number"]
    for i, code in enumerate(["CG0010", "CG0590", "CG1480", "CG1610"], 1):
        lines += [
            f"{code},Name {i},2020,Male,x,{age},{i * n}.00000000,"
            for age, n in [("[All]", 3), ("[0-84]", 1), ("[85+]", 2)]
        ]
    frame = read(saved("\n".join(lines))).loc[("XYZ", 2020, "male")]
    near(frame[["deaths", "deaths_injuries"]], [[10, 3], [20, 6]])


BULK = """freq,unit,sex,age,geo\\TIME_PERIOD\t2019 \t2020
A,NR,F,TOTAL,XX\t{} \t{} p
A,NR,F,Y1,XX\t{} \t{} p
A,NR,F,Y2,XX\t: \t{} p
A,NR,F,Y_LT1,XX\t{} \t{} p
A,NR,F,Y_OPEN,XX\t{} \t{} p
"""


def test_eurostats_open_class_follows_each_years_ages(saved):
    deaths = saved(BULK.format(6, 10, 2, 2, 3, 1, 1, 3, 4), "estat_demo_magec.tsv")
    people = saved(BULK.format(60, 100, 20, 20, 30, 10, 10, 30, 40), "estat_demo_pjan.tsv")
    with pytest.warns(LifeTableWarning, match="on one day"):
        frame = read(deaths, people).loc["XX"]
    assert frame["deaths"].loc[(2019, "female")].to_dict() == {0: 1, 1: 2, 2: 3}
    assert frame["population"].loc[(2020, "female")].to_dict() == {0: 10, 1: 20, 2: 30, 3: 40}


def test_eurostat_renamed(saved):
    path = saved(BULK.format(6, 10, 2, 2, 3, 1, 1, 3, 4), "download.tsv")
    with pytest.raises(LifeTableError, match="measure="):
        read(path)
    assert read(path, measure="deaths")["deaths"].sum() == 16


def test_eurostats_life_table(saved):
    start = "ESTAT:DEMO_MLIFETABLE(1.0),A"
    content = f"""DATAFLOW,freq,indic_de,sex,age,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG
{start},DEATHRATE,T,Y84,XX,2020,0.1,
{start},DEATHRATE,T,Y_GE85,XX,2020,0.2,
{start},LIFEXP,T,Y84,XX,2020,5.5,
{start},LIFEXP,T,Y_GE85,XX,2020,5,
"""
    near(read(saved(content))[["mx", "ex"]], [[0.1, 5.5], [0.2, 5]])


def test_un_bulk_counts_are_in_thousands(saved):
    content = (
        "LocID,Location,Variant,Time,AgeGrp,DeathMale,DeathFemale\n4,Here,Medium,2020,100+,1.001,0.007\n"
    )
    assert read(saved(content))["deaths"].to_dict() == {
        ("Here", 2020, "female", 100): 7,
        ("Here", 2020, "male", 100): 1001,
    }


def test_un_portal_variants_stay_apart(saved):
    rows = [
        f"47|Population by 1-year age groups and sex|Here|{name}|2030|Male|100+|{n}"
        for name, n in [("Low", 5), ("High", 7)]
    ]
    content = "\n".join(
        ["sep =|", "IndicatorId|Indicator|Location|Variant|TimeLabel|Sex|AgeLabel|Value", *rows]
    )
    assert read(saved(content))["population"].loc["Here"].droplevel([1, 2, 3]).to_dict() == {
        "High": 7,
        "Low": 5,
    }
