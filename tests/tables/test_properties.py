"""What must hold for any counts, in any form."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from lifetab.frame import populations
from tests.helpers import near, simulate, slow_ex
from tests.strategies import frames, rules, seeds

pytestmark = pytest.mark.filterwarnings("ignore::lifetab.LifeTableWarning")


def analysed(frame, by=None, **options):
    return frame.lt.table(by=by, **options).lt.standard_errors()


@given(frames(), rules, seeds)
def test_row_order_makes_no_difference(frame, rule, seed):
    assert_frame_equal(analysed(frame.sample(frac=1, random_state=seed), ax=rule), analysed(frame, ax=rule))


@given(frames(), st.sampled_from(["{0}-{1}", "{0} to {1} years", "Y{0}-{1}", "{0}\u2013{2}", "[{0}, {2})"]))
def test_labels_give_the_same_table_as_numbers(frame, form):
    flat = frame.reset_index()
    ends = flat.groupby("area")["age"].shift(-1)
    flat["age"] = [
        f"{age}+" if np.isnan(end) else form.format(age, int(end) - 1, int(end))
        for age, end in zip(flat["age"], ends, strict=True)
    ]
    assert_frame_equal(analysed(flat, by="area"), analysed(frame))


@given(frames())
def test_columns_give_the_same_table_as_index_levels(frame):
    expected = analysed(frame)
    assert_frame_equal(analysed(frame.reset_index(), by="area"), expected)
    assert_frame_equal(analysed(frame.reset_index("age")), expected)
    assert_frame_equal(analysed(frame.swaplevel()), expected)


@given(frames(), rules)
def test_one_population_at_a_time(frame, rule):
    together = analysed(frame, ax=rule)
    for area in frame.index.unique("area"):
        assert_frame_equal(analysed(frame.loc[area], ax=rule), together.loc[area], rtol=1e-10)


@given(frames(), rules, st.sampled_from([1, 270, 100_000]))
def test_identities(frame, rule, radix):
    table = frame.lt.table(ax=rule, radix=radix)
    near(table.groupby("area")["dx"].sum(), radix)
    near(table["dx"], table["mx"] * table["Lx"], rtol=1e-9)
    for _, one in table.groupby("area"):
        near(one["Tx"], one["Lx"][::-1].cumsum()[::-1])
        near(
            one["ex"],
            slow_ex(one.index.get_level_values("age"), one["mx"].tolist(), one["ax"].tolist()),
            rtol=1e-9,
        )


@given(frames(), st.sampled_from(["auto", "chiang"]))
def test_limits_surround_the_estimate_inside_its_range(frame, variance):
    table = frame.lt.table().lt.standard_errors(variance=variance)
    for name, most in {"mx": np.inf, "qx": 1, "lx": 100_000, "ex": np.inf}.items():
        lower, value, upper = (table[name + part] for part in ("_lower", "", "_upper"))
        assert ((lower >= 0) & (lower <= value) & (value <= upper) & (upper <= most) & (upper > 0)).all()
        assert np.isfinite(upper).all()


@given(frames(), rules)
def test_input_is_never_changed_or_shared(frame, rule):
    frame = frame.astype(float).assign(note=1.0).sort_index()
    before = frame.copy(deep=True)
    for result in (frame.lt.table(ax=rule, years=3), frame.lt.table(), frame.lt.summary()):
        result.iloc[:, [result.columns.get_loc(name) for name in before.columns]] = -1.0
    assert_frame_equal(frame, before)


@given(frames(), rules)
def test_rebuilding_a_table_changes_nothing(frame, rule):
    table = frame.lt.table(ax=rule)
    assert_frame_equal(table.copy().lt.standard_errors().lt.table(), table)


@given(frames(), seeds)
def test_a_saved_or_shuffled_table_works_the_same(frame, seed):
    table = frame.lt.table()
    expected = table.copy().lt.standard_errors()
    shuffled = table.sample(frac=1, random_state=seed)
    assert_frame_equal(shuffled.copy().lt.standard_errors(), expected.loc[shuffled.index])
    assert_frame_equal(pd.read_parquet(io.BytesIO(table.to_parquet())).lt.standard_errors(), expected)
    from_csv = pd.read_csv(io.StringIO(table.to_csv()))
    near(from_csv.lt.standard_errors(by="area")["ex_se"], expected["ex_se"], rtol=1e-9)


def test_block_size_makes_no_difference(california, monkeypatch):
    frame = simulate(california / 1000, 50).drop([(7, 85), (30, 85)])
    expected = analysed(frame)
    monkeypatch.setattr(populations, "BLOCK_CELLS", 60)
    assert_frame_equal(analysed(frame), expected)
