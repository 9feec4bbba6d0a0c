"""Tables saved by earlier releases open whole. Never regenerate these files; add new ones."""

import pandas as pd
import pytest

from lifetab import read
from tests.helpers import FILES, near


@pytest.mark.parametrize("path", sorted(FILES.glob("table-*")), ids=lambda path: path.name)
def test_a_saved_table_opens_and_works(path):
    saved = pd.read_csv(path.with_suffix(".csv"), index_col=["sex", "age"])
    table = read(path)
    assert (table.index.tolist(), list(table)) == (saved.index.tolist(), list(saved))
    near(table.drop(columns="basis"), saved.drop(columns="basis"))
    near(table.lt.standard_errors()["gain_cancer_se"], saved["gain_cancer_se"], rtol=1e-9)
