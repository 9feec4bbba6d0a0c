"""What editors and type checkers see of `.lt`."""

import subprocess
import sys

import jedi
import pandas as pd
import pytest

import lifetab
from tests.helpers import ROOT

PROGRAM = """\
import pandas as pd
import lifetab

def premature(counts: lifetab.Frame) -> pd.DataFrame:
    return counts.lt.standardize("who", ages=(0, 75)).lt.summary()

plain = pd.read_csv("counts.csv")
table = lifetab.typed(plain).lt.table().lt.eliminate("cancer").lt.standard_errors()
reveal_type(table.round(2).lt.summary().lt)
reveal_type(lifetab.read("counts.csv").lt.fit("gompertz"))
reveal_type(lifetab.datasets.load("us_1969_71").lt.close().lt.compare("sex", "male").lt)
reveal_type(table["ex"].to_frame())
premature(lifetab.typed(table.xs("male")))
table.loc["male"].lt.summary()
lifetab.expected_survival(plain, table, 5).lt.tidy()
lifetab.map_populations(None, lambda part: part.lt.table(), by="sex")
table.lt(0)
table.lt.tabel()
table.lt.survival("twenty", 65)
plain.lt.table()
"""


def test_typing_changes_nothing_at_run_time(california):
    assert lifetab.typed(california) is california
    assert lifetab.Frame is pd.DataFrame is type(california.lt.table())
    with pytest.raises(lifetab.LifeTableError, match="not a Series"):
        lifetab.typed(california["deaths"])


@pytest.mark.slow
def test_mypy_follows_a_chain_and_finds_mistakes_in_it(tmp_path):
    (tmp_path / "analysis.py").write_text(PROGRAM)
    (tmp_path / "mypy.ini").write_text(f"[mypy]\nmypy_path = {ROOT}\nfollow_imports = silent\n")
    command = [sys.executable, "-m", "mypy", "--no-error-summary", "analysis.py"]
    lines = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout.splitlines()
    revealed = [line.rpartition(".")[2].rstrip('"') for line in lines if "Revealed type" in line]
    assert revealed == ["LifeTableAccessor", "Fit", "LifeTableAccessor", "DataFrame"]
    rejected = [PROGRAM.splitlines()[int(line.split(":")[1]) - 1] for line in lines if ": error:" in line]
    assert rejected == PROGRAM.splitlines()[-3:]


@pytest.mark.slow
def test_an_editor_completes_after_a_chain():
    text = "import lifetab\nlifetab.typed(frame).lt.table().lt.eliminate().lt.s"
    script = jedi.Script(text, project=jedi.Project(ROOT), environment=jedi.InterpreterEnvironment())
    assert {"standard_errors", "summary", "survival"} <= {found.name for found in script.complete()}
