"""Tables saved by earlier releases open whole. Never regenerate these files; add new ones.

Those in `format-1` were written by commit 6446af5, from the bundled counts of the United States.
"""

import numpy as np
import pandas as pd
import pytest

from lifetab import read
from tests.helpers import FILES, near

SAVED = FILES / "format-1"
each_format = pytest.mark.parametrize("ending", ["csv", "parquet", "xlsx"])


@pytest.mark.parametrize(
    "path", sorted([*FILES.glob("table-*"), *SAVED.iterdir()]), ids=lambda path: path.name
)
def test_a_saved_table_opens_whole(path):
    saved = pd.read_csv(path.with_suffix(".csv"), index_col=["sex", "age"])
    table = read(path)
    assert (table.index.tolist(), list(table)) == (saved.index.tolist(), list(saved))
    near(table.drop(columns="basis"), saved.drop(columns="basis"))
    assert table["basis"].tolist() == saved["basis"].tolist()


@pytest.mark.parametrize("path", sorted([*FILES.glob("table-*"), *SAVED.glob("everything.*")]), ids=str)
def test_its_errors_come_out_as_they_were_saved(path):
    saved = read(path)
    errors = [name for name in saved if name.endswith("_se")]
    near(saved.copy().lt.standard_errors()[errors], saved[errors], rtol=1e-6, atol=1e-12)


@each_format
def test_its_summary_has_the_deaths_behind_its_ratio(us, ending):
    summary = read(SAVED / f"everything.{ending}").lt.summary()
    assert summary.loc["male", "observed_deaths"] == us.loc["male"].loc[:70, "deaths"].sum()


@each_format
@pytest.mark.parametrize("name", ["abridged", "closed", "separated"])
def test_it_is_no_edit_and_keeps_its_figures(name, ending):
    saved = read(SAVED / f"{name}.{ending}")
    near(saved.lt.table()[["mx", "qx", "ex"]], saved[["mx", "qx", "ex"]], rtol=1e-9)
    assert np.isfinite(saved.lt.eliminate()["gain_cancer"]).all()
