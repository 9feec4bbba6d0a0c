"""Human Mortality Database files, on small look-alikes."""

import pytest
from pandas.testing import assert_frame_equal

from lifetab import LifeTableError, LifeTableWarning, read
from tests.helpers import FILES, near

DEATHS, EXPOSURES = FILES / "deaths.txt", FILES / "exposures.txt"


def edited(path, tmp_path, edit):
    copy = tmp_path / path.name
    copy.write_text(edit(path.read_text()))
    return copy


def test_deaths_and_exposures():
    frame = read(DEATHS, EXPOSURES)
    assert frame.index.names == ["year", "sex", "age"]
    assert frame.loc[(2001, "male", 1)].to_dict() == {"deaths": 4, "population": 4100}
    assert_frame_equal(read(EXPOSURES, DEATHS), frame, check_like=True)
    near(frame.lt.table().loc[(2000, "total", 110), "ex"], 6 / 4)


def test_years_in_one_file_only_are_reported(tmp_path):
    with pytest.warns(LifeTableWarning, match="year=2001"):
        frame = read(DEATHS, edited(EXPOSURES, tmp_path, lambda text: text[: text.index("  2001")]))
    assert frame.index.unique("year").tolist() == [2000]


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda text: text.replace("Ruritania", "Syldavia"), "Ruritania.*Syldavia"),
        (lambda text: text.replace("period", "cohort"), "period.*cohort"),
        (lambda text: text.replace("Exposure to risk", "Deaths"), "line 4.*other figures.*deaths.txt"),
        (lambda text: text.partition("\n")[2], "line 1.*title"),
        (lambda text: text[:-20], "line 13"),
        (lambda text: "\n".join(text.split("\n")[:-2]), "line 12.*cut off"),
        (lambda text: text.replace("4000.00", "4OOO.00"), "line 5.*'4OOO.00'"),
    ],
)
def test_files_that_do_not_belong_together_or_are_damaged(tmp_path, edit, message):
    with pytest.raises(LifeTableError, match=message):
        read(DEATHS, edited(EXPOSURES, tmp_path, edit))
