import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lifetab.frame.ages import Ages
from tests.helpers import near

INF = np.inf


@pytest.mark.parametrize(
    ("labels", "starts", "widths"),
    [
        (["<1", "1-4", "5 to 9 years", "10+"], [0, 1, 5, 10], [1, 4, 5, INF]),
        (["Y_LT1", "Y1-4", "Y5", "Y_GE6"], [0, 1, 5, 6], [1, 4, 1, INF]),
        (["< 1 year", "01-04", "5\u00a0years and over"], [0, 1, 5], [1, 4, INF]),
        (["Infant", "Aged 1 to 4", "5 or more"], [0, 1, 5], [1, 4, INF]),
        (["under 5", "5\u20139", "\u226510"], [0, 5, 10], [5, 5, INF]),
        (["0\u20131", "1\u20132", "2\u20133"], [0, 1, 2], [1, 1, 1]),
        (["0-1", "2-3", "4-5"], [0, 2, 4], [2, 2, 2]),
        (["0-1", "1-4"], [0, 1], [1, 4]),
        (["0-1", "1-5"], [0, 1], [1, 4]),
        (["65-70", "70-75"], [65, 70], [5, 5]),
        (["70-74"], [70], [5]),
        (["71-75"], [71], [5]),
        ([0, 0.5, "1.0"], [0, 0.5, 1], [0.5, 0.5, INF]),
        (pd.IntervalIndex.from_breaks([0, 1, 5, INF], closed="left"), [0, 1, 5], [1, 4, INF]),
        (pd.IntervalIndex.from_breaks([0, 1, 5, 10]), [0, 1, 5], [1, 4, 5]),
        (pd.IntervalIndex.from_tuples([(0, 0), (1, 4), (5, 9)], closed="both"), [0, 1, 5], [1, 4, 5]),
        (pd.cut([3], [-1, 0, 4, 9, INF]).categories, [0, 1, 5, 10], [1, 4, 5, INF]),
        (pd.cut([3], [0, 4, 9], include_lowest=True).categories, [0, 5], [5, 5]),
        (pd.cut([3], [0, 5, 10], include_lowest=True).categories.astype(str), [0, 5], [5, 5]),
    ],
)
def test_labels(labels, starts, widths):
    ages = Ages.parse(labels)
    n, fault = ages.widths()
    assert fault is None
    near(ages.start, starts)
    near(n, widths)


@pytest.mark.parametrize(
    "label", ["Total", "unknown", "", ">84", "9-5", "3 months", "4-Jan", None, True, -1, INF]
)
def test_what_is_no_age(label):
    assert np.isnan(Ages.parse([label]).start[0])


@pytest.mark.parametrize(
    ("labels", "word"),
    [
        (["0-1", "1-2", "2-3", "4-5", "5-6"], "gap"),
        (["0-4", "5-9", "10-14", "14-19", "20+"], "overlaps"),
        (["<1", "5-9"], "gap"),
        (["<5", "1-4"], "overlaps"),
    ],
)
def test_one_convention_holds_throughout(labels, word):
    assert word in Ages.parse(labels).widths()[1].cause


@given(st.lists(st.text("0123456789-+<.,[]() toyearsinf_") | st.text() | st.floats(), min_size=1, max_size=5))
def test_any_label_is_an_age_or_unreadable(labels):
    ages = Ages.parse(labels)
    assert not (ages.start < 0).any()
    assert not (ages.upper <= ages.start).any()
