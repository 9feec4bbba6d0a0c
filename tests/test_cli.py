import re
import shlex
import subprocess
import sys

import openpyxl
import pandas as pd
import pytest

from lifetab import read
from lifetab.cli import main
from tests.helpers import FILES, ROOT, near

CALIFORNIA = ROOT / "data" / "examples" / "california_1970.csv"
AREAS = "area,age,deaths,population\n=1+1,60,2,100\n=1+1,70,1,10\n007,60,4,100\n007,70,2,10\n"


def run(capsys, *arguments):
    status = main([str(argument) for argument in arguments])
    return status, *capsys.readouterr()


@pytest.fixture
def areas_file(tmp_path):
    (tmp_path / "areas.csv").write_text(AREAS)
    return tmp_path / "areas.csv"


def test_prints_a_table_with_intervals():
    done = subprocess.run(
        [sys.executable, "-m", "lifetab", CALIFORNIA], capture_output=True, text=True, cwd=ROOT
    )
    header, *rows = (line.split() for line in done.stdout.splitlines())
    assert (done.returncode, done.stderr, len(rows)) == (0, "", 19)
    first = dict(zip(header, rows[0], strict=True))
    assert float(first["ex_lower"]) < float(first["ex"]) == 71.95 < float(first["ex_upper"])


def test_a_pair_of_files(capsys):
    status, out, _ = run(capsys, FILES / "deaths.txt", FILES / "exposures.txt", "--summary")
    assert (status, len(out.splitlines())) == (0, 1 + 2 * 3)


def test_a_real_pair_of_files(capsys, samples):
    files = [samples / "hmd" / f"USA.{kind}_1x1.txt" for kind in ("Deaths", "Exposures")]
    status, out, _ = run(capsys, *files, "--summary")
    row = next(line.split() for line in out.splitlines() if line.split()[:2] == ["2019", "female"])
    assert status == 0
    near(float(row[-3]), 81.72, atol=0.025)


@pytest.mark.parametrize("name", ["out.csv", "out.parquet", "out.xlsx"])
def test_what_is_written_reads_back(capsys, areas_file, name):
    output = areas_file.with_name(name)
    assert run(capsys, areas_file, "--by", "area", "-o", output) == (0, "", "")
    expected = read(areas_file, by="area").lt.table().lt.standard_errors()
    pd.testing.assert_frame_equal(read(output), expected, check_exact=True, check_dtype=False)


def test_text_stays_text_in_a_spreadsheet(capsys, areas_file):
    run(capsys, areas_file, "--by", "area", "--summary", "-o", areas_file.with_name("out.csv"))
    assert "\n'=1+1," in areas_file.with_name("out.csv").read_text()


def test_rates_alone_print_without_intervals(capsys, tmp_path):
    (tmp_path / "rates.csv").write_text("age,mx\n85,0.2\n")
    status, out, err = run(capsys, tmp_path / "rates.csv")
    assert (status, "5.00" in out, "no intervals" in err) == (0, True, True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["areas.csv", "--columns", "deaths=D", "population=P"], "--measure 'deaths'.*--columns D=deaths"),
        (["areas.csv", "--by", "region"], "'region'"),
        (["missing.csv", "-o", "out.csv"], "No such file"),
        (["areas.csv", "--by", "area", "-o", "out.txt"], "'.csv'"),
        (["areas.csv", "--by", "area", "-o", "areas.csv"], "is an input"),
        (["areas.csv", "--by", "area", "-o", "nowhere/out.csv"], "cannot be written"),
    ],
)
def test_bad_input_is_one_line_and_no_file(capsys, monkeypatch, areas_file, arguments, message):
    monkeypatch.chdir(areas_file.parent)
    status, out, err = run(capsys, *arguments)
    assert (status, out, err.count("\n")) == (1, "", 1)
    assert re.search(message, err)
    assert list(areas_file.parent.iterdir()) == [areas_file]
    assert areas_file.read_text() == AREAS


def test_a_failed_write_leaves_the_old_file(capsys, monkeypatch, tmp_path):
    def full_disk(self, path, **options):
        path.write_bytes(b"half")
        raise OSError(28, "No space left on device")

    output = tmp_path / "out.parquet"
    output.write_text("before")
    monkeypatch.setattr(pd.DataFrame, "to_parquet", full_disk)
    assert run(capsys, CALIFORNIA, "-o", output)[0] == 1
    assert (list(tmp_path.iterdir()), output.read_text()) == ([output], "before")


def test_eliminate(capsys):
    status, out, _ = run(capsys, CALIFORNIA.with_name("us_1969_71.csv"), "--summary", "--eliminate", "cancer")
    header, _, males = (line.split() for line in out.splitlines())
    assert (status, header[-3:]) == (0, ["gain_cancer", "gain_cancer_lower", "gain_cancer_upper"])
    near(float(males[-3]), 2.31, atol=0.02)  # Jensen (1977), table 5.9, by another rule for ax


def test_standard(capsys):
    status, out, _ = run(capsys, CALIFORNIA, "--summary", "--standard", "who")
    header, row = (line.split() for line in out.splitlines())
    assert (status, header[-3:]) == (0, ["asr", "asr_lower", "asr_upper"])
    near(float(row[-3]), read(CALIFORNIA).lt.standardize("who")["asr"].iloc[0], atol=0.05)


@pytest.mark.parametrize("name", ["out.csv", "out.parquet", "out.xlsx"])
@pytest.mark.parametrize("summary", [[], ["--summary"]])
def test_every_column_reads_back(capsys, tmp_path, us, name, summary):
    options = ["--eliminate", "cancer", "--standard", "who", *summary, "-o", tmp_path / name]
    assert run(capsys, CALIFORNIA.with_name("us_1969_71.csv"), *options) == (0, "", "")
    expected = us.lt.table().lt.eliminate("cancer").lt.standardize("who").lt.standard_errors()
    back = read(tmp_path / name)
    if summary:
        expected, back = expected.lt.summary().reset_index(), back.reset_index()
    pd.testing.assert_frame_equal(back, expected, check_exact=True, check_dtype=False, check_like=True)


def test_text_stays_text_in_a_workbook(capsys, areas_file):
    run(capsys, areas_file, "--summary", "-o", areas_file.with_name("out.xlsx"))
    cells = openpyxl.load_workbook(areas_file.with_name("out.xlsx")).active["A"]
    assert [(cell.value, cell.data_type) for cell in cells[1:]] == [("007", "s"), ("=1+1", "s")]


@pytest.mark.parametrize("more", [[], ["--summary"]])
def test_plot(capsys, areas_file, more):
    assert run(capsys, areas_file, "--plot", areas_file.with_name("ex.png"), *more)[0] == 0
    assert areas_file.with_name("ex.png").read_bytes().startswith(b"\x89PNG")


def test_a_figure_that_cannot_be_written_leaves_no_table(capsys, areas_file):
    options = ["-o", areas_file.with_name("out.csv"), "--plot", areas_file.parent / "nowhere" / "ex.png"]
    assert run(capsys, areas_file, *options)[0] == 1
    assert list(areas_file.parent.iterdir()) == [areas_file]


@pytest.mark.parametrize(("option", "text"), [("--version", "lifetab 0."), ("--help", "examples:")])
def test_help_and_version(capsys, option, text):
    with pytest.raises(SystemExit, match="0"):
        main([option])
    assert text in capsys.readouterr().out


def saved(frame, folder):
    frame.to_csv(folder / "saved.csv")
    return folder / "saved.csv"


def printed(out):
    header, row = (line.split() for line in out.splitlines())
    return dict(zip(header, map(float, row), strict=True))


@pytest.mark.parametrize("kept", ["all ages", "young counts", "young table"])
def test_a_rate_under_an_age(capsys, tmp_path, california, kept):
    counts = california[["deaths", "population"]]
    frame = {"all ages": counts, "young counts": counts.loc[:60], "young table": counts.lt.table().loc[:60]}
    options = ["--summary", "--standard", "esp2013", "--ages", 0, 65]
    status, out, err = run(capsys, saved(frame[kept], tmp_path), *options)
    weights = [1000, 4000, 5500, 5500, 5500, 6000, 6000, 6500, 7000, 7000, 7000, 7000, 6500, 6000]
    rates = (counts["deaths"] / counts["population"]).loc[:60]
    assert status == 0
    near(printed(out)["asr"], 100_000 * (rates * weights).sum() / sum(weights), atol=0.05)
    assert ("ex" in printed(out), "no life table" in err) == (kept == "all ages", kept != "all ages")


def test_regroup_adds_up_counts(capsys, tmp_path, california):
    assert run(capsys, CALIFORNIA, "--regroup", 0, 1, 5, 25, 45, 65, 85, "-o", tmp_path / "out.csv")[0] == 0
    assert read(tmp_path / "out.csv").loc[25, "deaths"] == california.loc[25:40, "deaths"].sum()


@pytest.mark.parametrize(
    ("spoil", "options", "named", "remedy"),
    [
        (lambda counts: counts.loc[25:], ["--standard", "who"], "--ages 25 inf", None),
        (lambda counts: counts.lt.table().loc[:60], ["--standard", "who"], "--ages 0 65", None),
        (lambda counts: counts.assign(deaths=counts["deaths"].drop(40)), [], "--errors 'coerce'", None),
        (lambda counts: counts.replace({"deaths": {counts.loc[85, "deaths"]: 0}}), [], "--open-age", [80]),
    ],
)
def test_a_remedy_is_a_flag_that_works(capsys, tmp_path, california, spoil, options, named, remedy):
    file = saved(spoil(california[["deaths", "population"]]), tmp_path)
    err = run(capsys, file, *options)[2]
    assert named in err
    assert not re.search(r"\w=|\w\(\)", err)
    status, _, err = run(capsys, file, *options, *shlex.split(named), *(remedy or []))
    assert (status, named in err) == (0, False)
