"""Reports as text and as files, and summaries at several ages."""

import html
import re

import openpyxl
import pandas as pd
import pytest

import lifetab
from lifetab import LifeTableError
from tests.helpers import areas, counts, near, saved, scaled, simulate

AWKWARD = ["=1+1", "<b>a|b</b>", "*x* [y](z)"]


@pytest.fixture
def us():
    return lifetab.datasets.load("us_1969_71")


def notes(frame, tmp_path, *columns, **options):
    frame.lt.report(list(columns), path=tmp_path / "report.html", **options)
    page = (tmp_path / "report.html").read_text("utf-8")
    return {name: html.unescape(note) for name, note in re.findall("<dt>(.*)</dt><dd>(.*)</dd>", page)}


def test_a_figure_and_its_limits_in_its_own_digits():
    frame = pd.DataFrame({"ex": [78.44], "ex_lower": [77.91], "ex_upper": [78.88]})
    assert frame.lt.report().to_dict("list") == {"Life expectancy (years)": ["78.4 (77.9 to 78.9)"]}
    assert frame.lt.report(digits=0).iloc[0, 0] == "78 (78 to 79)"


def test_age_groups_are_labels_and_exact_ages_are_not(us):
    table = us.loc["male"].lt.table()
    labels = table.lt.report().index.tolist()
    assert [*labels[:3], labels[-1]] == ["0", "1–4", "5–9", "85+"]
    assert table.lt.report("ex", age=[5, 85]).index.tolist() == ["5", "85+"]
    assert table.loc[[0, 65]].lt.report("qx").index.tolist() == ["0", "65–69"]


def test_a_summary_at_several_ages_is_the_summaries_at_each(us):
    table = us.lt.table().lt.eliminate("cancer").lt.standardize("who").lt.standard_errors()
    both = table.lt.summary([0, 65])
    for age in (0, 65):
        pd.testing.assert_frame_equal(both.xs(age, level="age"), table.lt.summary(age).drop(columns="age"))
    near(both.loc[("male", 65), "deaths"], us.loc["male"].loc[65:, "deaths"].sum())
    for summary in (both, saved(both, "%.6g")):
        near(summary.lt.summary(65)["deaths"], table.lt.summary(65)["deaths"], rtol=1e-5)
        with pytest.raises(LifeTableError):
            summary.lt.table()
    columns = ["deaths", "ex", "gain_cancer"]
    pd.testing.assert_frame_equal(both.lt.report(columns), table.lt.report(columns, age=[0, 65]))


def test_the_notes_say_how_the_figures_were_made(us, tmp_path):
    table = us.drop(columns="fraction", errors="ignore").lt.table(ax="greville", a0="coale-demeny")
    table = table.lt.standardize("us2000", ages=(25, 65), per=1000, level=0.9).lt.standard_errors(level=0.9)
    assert notes(table, tmp_path, "ex", "asr", age=0) == {
        "Standard population": "us2000",
        "Ages of the standardized rates": "25–64",
        "Rates": "per 1,000 person-years",
        "Years lived by those who die": "ax='greville'; a0='coale-demeny'",
        "Open age group": "85+",
        "Limits": "90% confidence intervals",
        "Made with": f"lifetab {lifetab.__version__}",
    }
    assert "not recorded" in notes(table.lt.summary(), tmp_path, "asr")["Standard population"]


def test_only_figures_that_rest_on_few_deaths_are_withheld():
    few = counts([0, 65, 75], [4, 5, 30], 1000, deaths_cancer=[1, 2, 20])
    rates = areas(few=few, many=few * 4).lt.standardize("esp2013", ages=(0, 75))
    assert "withheld" not in rates.lt.report().to_string()
    withheld = rates.lt.report(["asr", "asr_cancer"], suppress=10) == "withheld"
    assert withheld.to_numpy().tolist() == [[True, True], [False, False]]
    assert (rates.lt.report(["asr", "asr_cancer"], suppress=9).loc["few"] == "withheld").tolist() == [
        False,
        True,
    ]
    assert rates.lt.report("deaths", suppress=5).loc["few"].iloc[:, 0].tolist() == ["withheld", "5", "30"]


def test_users_text_stays_text(us, tmp_path):
    table = pd.concat(dict.fromkeys(AWKWARD, us.loc["male"]), names=["area"]).lt.table()
    for kind in ("md", "html", "xlsx"):
        text = table.lt.report("ex", age=0, path=tmp_path / f"report.{kind}")
    names = text.index.get_level_values("area").tolist()
    assert sorted(names) == sorted(AWKWARD)
    book = openpyxl.load_workbook(tmp_path / "report.xlsx")
    assert book.sheetnames == ["Report", "Notes"]
    assert [(cell.value, cell.data_type) for cell in book["Report"]["A"][1:]] == [
        (name, "s") for name in names
    ]
    page, markdown = ((tmp_path / f"report.{kind}").read_text("utf-8") for kind in ("html", "md"))
    assert "<b>" not in page
    assert "&lt;b&gt;a|b&lt;/b&gt;" in page
    assert r"\<b\>a\|b\</b\>" in markdown
    assert r"\*x\* \[y\](z)" in markdown


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": "asr"}, "no numbers in 'asr'"),
        ({"age": 63}, "ages 63"),
        ({"digits": -1}, "digits="),
        ({"suppress": 0}, "suppress"),
        ({"path": "report.docx"}, r"\.html"),
    ],
)
def test_bad_arguments_write_nothing(us, options, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(LifeTableError, match=message):
        us.lt.table().lt.report(**{"path": "report.md"} | options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("level", [0.9, 0.95, 0.99])
def test_the_level_is_right_when_deaths_are_few(us, level, tmp_path):
    few = simulate(scaled(us.loc["male", ["deaths", "population"]], 30_000), 5)
    rates = few.lt.standardize("esp2013", reference="pooled", ages=(1, 15), level=level)
    for frame in (rates, rates.lt.summary()):
        assert notes(frame, tmp_path)["Limits"] == f"{100 * level:g}% confidence intervals"


def test_each_standardization_has_its_own_ages_and_unit(us):
    rates = us.lt.standardize("esp2013").lt.standardize(reference="pooled", ages=(0, 75), per=1000)
    assert rates.lt.report(["asr", "isr"]).columns.tolist() == [
        "Age-standardized death rate (per 100,000)",
        "Indirectly standardized death rate, under 75 (per 1,000)",
    ]


def test_the_rules_are_found_whatever_the_sex_or_source(us, tmp_path):
    men, title = us.loc["male", ["deaths", "population"]], "Years lived by those who die"
    assert (
        notes(men.lt.table(a0="coale-demeny", sex="male"), tmp_path)[title] == "ax='auto'; a0='coale-demeny'"
    )
    assert notes(men.lt.table(ax="chiang"), tmp_path)[title].startswith("ax='chiang'")


def test_sums_from_several_ages_are_never_taken_for_age_groups(us):
    table, deaths = us.lt.table().lt.standard_errors(), us["deaths"].groupby("sex").sum()
    others = [us.lt.summary([0, 65]), us.copy().lt.standardize("who").lt.summary([0, 65])]
    for summary in (*others, *(saved(own, None) for own in others)):
        near(summary.lt.summary()["deaths"], deaths)
        with pytest.raises(LifeTableError, match="summary"):
            summary.lt.table()
    near(table.lt.summary([0, 65])[["deaths", "population", "ex"]].lt.summary()["deaths"], deaths)
    assert others[0].loc["male"].lt.report("deaths").index.tolist() == ["0", "65"]
    compared = table.lt.summary([0, 65]).lt.compare("sex", "male")
    near(compared, table.lt.compare("sex", "male").loc[compared.index])
    assert table.lt.report(["deaths", "mx"], age=65).columns[0] == "Deaths from this age"


def test_years_lost_rest_on_the_deaths_below_their_age(us):
    lost = scaled(us.loc["male"], 10_000).round().lt.table().lt.years_lost(15)
    young = lost.loc[:10, "deaths"].sum()
    for limit, is_withheld in ((young, False), (young + 1, True)):
        assert (lost.lt.report("yll", age=0, suppress=limit).iloc[0, 0] == "withheld") == is_withheld
    assert lost.lt.summary().lt.report("yll", suppress=young + 1).iloc[0, 0] == "withheld"


def test_answers_keep_their_windows(us):
    years = pd.concat(dict.fromkeys([2020, 2021, 2022], us), names=["year"])
    table = years.lt.pool("year", window=3).lt.table()
    for answer in (
        table.lt.survival(25, 65),
        table.lt.compare("sex", "male"),
        table.lt.decompose("sex", "male"),
    ):
        assert answer.lt.report().index.unique("year").tolist() == ["2020–2022"]


def test_a_radix_of_one_keeps_its_digits(us):
    assert us.loc["female"].lt.table(radix=1).lt.report("lx").iloc[:2, 0].tolist() == ["1.00000", "0.98229"]
