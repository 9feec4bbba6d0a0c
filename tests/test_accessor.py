"""`DataFrame.lt` is still pandas' "less than"."""

import importlib
import inspect
import pickle
import subprocess
import sys

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import lifetab
from tests.helpers import ROOT

FRAME = pd.DataFrame({"a": [1, 4], "b": [5, 2]})
BY_ROW = pd.Series([2, 3])


@pytest.mark.parametrize(
    "call",
    [
        lambda df: df.lt(3),
        lambda df: df.lt(other=3),
        lambda df: pd.DataFrame.lt(df, 3),
        lambda df: df.pipe(pd.DataFrame.lt, 3),
        lambda df: df.apply("lt", other=3),
        lambda df: df.lt(BY_ROW, axis=0),
        lambda df: df.lt(BY_ROW, 0),
        lambda df: df.apply("lt", axis=0, other=BY_ROW),
        lambda df: pickle.loads(pickle.dumps(df.lt))(3),
    ],
)
def test_comparison(call):
    assert_frame_equal(call(FRAME), pd.DataFrame({"a": [True, False], "b": [False, True]}))


def test_the_class_has_pandas_own_function_even_after_a_reload():
    importlib.reload(lifetab.register)
    importlib.reload(lifetab)
    assert inspect.isfunction(pd.DataFrame.lt)
    assert pd.DataFrame.lt.__module__.startswith("pandas")
    assert FRAME.lt(3).iloc[0].tolist() == [True, False]


def test_getting_the_accessor_checks_and_keeps_nothing():
    empty = pd.DataFrame()
    assert empty.lt is not empty.lt
    assert "lt" not in vars(empty)


def test_import_is_quiet_and_leaves_scipy_alone():
    code = "import sys, lifetab; sys.exit('scipy' in sys.modules)"
    done = subprocess.run([sys.executable, "-W", "error", "-c", code], capture_output=True, cwd=ROOT)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")
