"""Agencies' own files, against facts that were summed from them by other means."""

import csv
import warnings

import numpy as np
import pytest

from lifetab import LifeTableError, LifeTableWarning, read
from tests.helpers import near

ALL = slice(None)
WONDER = "cdc_wonder/race_sex_age10_year_1999-2020.txt"
GUATEMALA = "who/portal_deaths_by_age_group_gtm.csv"
PEOPLE = "who/portal_population_distribution_gtm.csv"
UN_TABLE = "un/WPP2024_Life_Table_Abridged_Medium.csv"
SPREAD = {"unknown": "spread"}

# file, arguments, keys, column, the sum over the selected rows
FACTS = [
    (WONDER, SPREAD, ("White", 2020, "female"), "deaths", 1_208_812),
    (WONDER, {}, ("White", 2020, "female"), "deaths", 1_208_812 - 16),
    (WONDER, {}, ("White", 2020, "female"), "population", 101_632_584),
    ("cdc_wonder/pancreatic_cancer_age10_year_2018-2023.txt", {}, ALL, "deaths", 283_199),
    ("cdc_wonder/us_sex_single_age_2015-2019.txt", {}, (2019, "male"), "deaths", 1_473_720),
    ("cdc_wonder/us_sex_single_age_2015-2019.txt", {}, (2015, "female", 0), "population", 1_942_904),
    ("destatis/12411-0005_population.csv", {}, 1990, "population", 79_753_227),
    ("destatis/12411-0005_population.csv", {}, (1970, 0), "population", 784_613),
    ("destatis/12613-0003_deaths.csv", {}, (2022, "male"), "deaths", 532_333),
    ("destatis/12613-0003_deaths.csv", SPREAD, (1956, "total"), "deaths", 812_111),
    ("ine/27150_mortality_rates.csv", {"per": 1000}, (2020, "male", 0), "mx", 0.002729722),
    ("ine/27150_mortality_rates.csv", {"per": 1000}, (2019, "female", 0), "ex", 86.219504),
    ("nchs/2022_Table03.xlsx", {}, (2022, "female", 100), "lx", 2242.48),
    ("scb/BE0101D9_deaths.csv", {}, ("00 Sweden", 2020, "male"), "deaths", 49_381),
    ("scb/BE0101A5_mean_population.csv", {}, ("00 Sweden", 2020, "female"), "population", 5_144_111.5),
    ("stats_nz/VSD349204_deaths.csv", {}, (2022, "female"), "deaths", 18_807),
    ("stats_nz/DPE403905_population.csv", {}, (2021, "male"), "population", 2_537_010),
    ("eurostat/estat_demo_mlexpec.tsv", {}, ("FR", 2019, "male", 0), "ex", 79.9),
    ("eurostat/estat_demo_mlexpec.tsv", {}, ("FR", 2014, "female", 85), "ex", 8.8),
    ("eurostat/demo_pjan_france_2020-2024.csv", {}, ("FR", 2024, "female"), "population", 35_271_283),
    ("eurostat/demo_pjan_france_2020-2024.csv", {}, ("FR", 2024, "female", 100), "population", 26_943),
    ("eurostat/estat_demo_pjangroup_filtered_en.csv", {}, ("IS", 2021), "population", 368_792),
    ("eurostat/estat_demo_pjangroup_filtered_en.csv", {}, ("IS", 2021, "total", 85), "population", 6_550),
    ("eurostat/demo_pjan_1_Data.csv", {}, ("Netherlands", 2016, "female"), "population", 8_561_985),
    (UN_TABLE, {}, ("World", 2019, "male", 0), "ax", 0.185641),
    (
        "un/WPP2024_PopulationBySingleAgeSex_Medium.csv",
        {},
        ("Japan", 2023, "total"),
        "population",
        124_370_947,
    ),
    ("un/un_uk_deaths.csv", {}, ("United Kingdom", 2021, "total"), "deaths", 652_724),
    ("un/un_uk_pop.csv", {}, ("United Kingdom", 2021, "female", 100), "population", 16_684),
    (
        "un/unpopulation_dataportal_20230817144903.csv",
        {},
        ("Sub-Saharan Africa", 2023),
        "population",
        1_196_275_774,
    ),
    ("who/Morticd10_part6", {}, (4170, 2022, "female"), "deaths", 17_251),
    ("who/Morticd10_part6", {}, (1400, 2021, "male", 75), "deaths", 155),
    ("who/Morticd10_part6", {"causes": {"covid": "U07"}}, (4170, 2021), "deaths_covid", 3_178),
    ("who/pop", {}, (4160, 2021, "male"), "population", 191_069),
    (GUATEMALA, SPREAD, ("GTM", 2022, "male"), "deaths", 52_362),
    (GUATEMALA, SPREAD, ("GTM", 2022, "male"), "deaths_injuries", 8_440),
    (GUATEMALA, {}, ("GTM", 2022, "female", 0), "deaths", 2_870),
    (PEOPLE, {}, ("GTM", 2022, "male"), "population", 9_161_317),
    ("who/gho_life_table_sweden_2019.csv", {}, (2019, "total", 85), "lx", 53_056.65626),
    ("who/gho_xmart.csv", {}, (2019, "total", 0), "qx", 0.04625475),
]


@pytest.fixture
def quietly(samples):
    def reading(*names, **arguments):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", LifeTableWarning)
            return read(*(samples / name for name in names), **arguments)

    return reading


@pytest.mark.parametrize(("name", "arguments", "keys", "column", "expected"), FACTS)
def test_facts(quietly, name, arguments, keys, column, expected):
    near(
        np.sum(quietly(name, **arguments)[column].loc[keys]),
        expected,
        rtol=1e-12,
        atol=0.005 * (column == "lx"),
    )


@pytest.mark.parametrize(
    "name",
    [
        "cdc_wonder/pancreatic_cancer_year_age_adjusted_2018-2023.txt",
        "cdc_wonder/race_sex_year_age_adjusted_1999-2020.txt",
        "cdc_wonder/state_year_provisional.csv",
        "eurostat/estat_demo_pjan_filtered.tsv",
        "ine/deaths_province.csv",
        "who/country_codes",
    ],
)
def test_files_without_ages(samples, name):
    with pytest.raises(LifeTableError, match="has no ages"):
        read(samples / name)


def test_rates_of_no_stated_unit(samples):
    with pytest.raises(LifeTableError, match="per=1000"):
        read(samples / "ine/27150_mortality_rates.csv")


def test_wonders_own_adjusted_rate(quietly):
    near(quietly(WONDER).lt.standardize("us2000").loc[("White", 2020, "female", 0), "asr"], 700.3, atol=0.05)


@pytest.mark.parametrize(
    ("names", "keys", "deaths", "population"),
    [
        (["who/Morticd10_part6", "who/pop"], (4170, 2021, "female", 85), 7_190, 48_988),
        (["who/pop", "who/Morticd10_part6"], (1400, 2021, "male", 75), 155, 1_245),
        ([GUATEMALA, PEOPLE], ("GTM", 2022, "male", 0), 3_385, 215_043),
        (["un/un_uk_deaths.csv", "un/un_uk_pop.csv"], ("United Kingdom", 2021, "male", 0), 1_389, 348_509),
        (
            ["stats_nz/VSD349204_deaths.csv", "stats_nz/DPE403905_population.csv"],
            (2021, "male", 95),
            735,
            2_310,
        ),
    ],
)
def test_pairs_go_straight_to_a_table(quietly, names, keys, deaths, population):
    table = quietly(*names).lt.table()
    assert table.loc[keys, ["deaths", "population"]].tolist() == [deaths, population]
    assert table.lt.summary()["ex"].between(60, 90).all()


def test_a_population_by_year_of_birth(samples):
    with pytest.warns(LifeTableWarning) as caught:
        read(samples / "scb/BE0101D9_deaths.csv", samples / "scb/BE0101A5_mean_population.csv")
    assert "year of birth" in str(caught[0].message)


@pytest.mark.parametrize(
    ("names", "keys", "e0"),
    [
        (["nchs/2022_Table02.xlsx", "nchs/2022_Table03.xlsx"], (2022, "male"), 74.8083),
        (["ons/nltuk198020213.xlsx"], ("2021-2023", "female"), 82.77),
        ([UN_TABLE], ("Nigeria", 2023, "total"), 54.4623),
        (["who/gho_xmart.csv"], (2000, "total"), 54.98949049),
    ],
)
def test_published_tables_are_rebuilt(samples, names, keys, e0):
    published = read(*(samples / name for name in names))
    rebuilt = published.lt.table().lt.summary()["ex"]
    near(rebuilt[keys], e0, atol=0.02)
    near(rebuilt, published["ex"].xs(0, level="age"), atol=0.02)


def test_the_condensed_lists_items_add_up_to_its_chapters(samples, quietly):
    chapters = {"1001": "A00-B99", "1026": "C00-D48", "1051": "E00-E90", "1064": "I00-I99", "1072": "J00-J99"}
    chapters |= {"1078": "K00-K93", "1084": "N00-N99", "1095": "V01-Y98", "1000": "A00-Z99"}
    found = quietly("who/Morticd10_part6", causes={f"item{item}": codes for item, codes in chapters.items()})
    rows = [line.split(",") for line in (samples / "who/Morticd10_part6").read_text().splitlines()]
    for item in chapters:
        assert found.loc[1400, f"deaths_item{item}"].sum() == sum(
            int(row[9]) for row in rows if row[4:6] == ["101", item]
        )
    near(found["deaths_item1000"], found["deaths"])


def facts(samples):
    with (samples / "facts.csv").open() as file:
        return list(csv.DictReader(file))


def test_every_fact_holds_with_its_hint(samples, quietly):
    assert len(facts(samples)) >= 20
    for fact in facts(samples):
        hints = dict(hint.split("=") for hint in fact["hint"].split(";") if hint)
        frame = quietly(
            fact["file"],
            **{name: text.split("|") if name == "sheet" else text for name, text in hints.items()},
        )
        populations = frame[fact["column"]].groupby(level=frame.index.names[:-1], dropna=False)
        found = populations.sum() if fact["how"] == "total" else populations.first()
        for value in map(float, fact["values"].split()):
            assert (found - value).abs().min() <= float(fact["tolerance"]), fact


def test_the_social_security_tables_are_rebuilt_without_their_commutation_columns(samples):
    table = read(samples / "ssa/PerLifeTables_F_Hist_TR2020.csv").lt.table()
    near(table.loc[(2017, "female", 0), "ex"], 80.96, atol=0.01)
