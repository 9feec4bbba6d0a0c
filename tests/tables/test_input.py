"""The forms that a frame may take, and the form of the table."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from lifetab import LifeTableError
from tests.helpers import LABELS, areas, counts, near

SMALL = counts([60, 70], [2, 1], [100, 10])


def test_columns_and_index(us):
    table = us.assign(note="x").lt.table()
    assert table.index.names == ["sex", "age"]
    assert table.index.is_monotonic_increasing
    assert table.columns.tolist() == [
        *["n", "deaths", "population", "mx", "ax", "qx", "px", "lx", "dx", "Lx", "Tx", "ex", "basis"],
        *["deaths_cancer", "deaths_heart", "deaths_motor_vehicle", "note"],
    ]
    assert type(table) is pd.DataFrame
    assert isinstance(table["basis"].dtype, pd.CategoricalDtype)
    assert table["deaths_heart"].equals(us["deaths_heart"].sort_index())


@pytest.mark.parametrize(
    "dtype", ["int32", "float32", "Int64", "Float64", "int64[pyarrow]", "double[pyarrow]", object]
)
def test_dtypes(dtype):
    assert_frame_equal(SMALL.reset_index().astype(dtype).lt.table(), SMALL.lt.table())


def test_other_column_names(california):
    renamed = california.reset_index().rename(columns={"age": "agegrp", "deaths": "D", "population": "P"})
    assert_frame_equal(renamed.lt.table(age="agegrp", deaths="D", population="P"), california.lt.table())
    assert renamed.columns.tolist() == ["agegrp", "D", "P", "fraction"]


def test_one_sex_of_a_wide_frame():
    wide = SMALL.rename(columns={"deaths": "deaths_female"}).assign(deaths_male=[4, 2])
    near(wide.lt.table(deaths="deaths_female")["ex"], SMALL.lt.table()["ex"])


def test_years_makes_person_years_once():
    table = SMALL.assign(deaths=[6, 3]).lt.table(years=3)
    near(table["population"], [300, 30])
    near(table["ex"], SMALL.lt.table()["ex"])
    with pytest.raises(LifeTableError, match="already in person-years"):
        table.lt.table(years=3)


def test_an_unnamed_index_is_age_only_if_it_cannot_be_row_numbers(california):
    expected = california.lt.table()
    assert_frame_equal(california.rename_axis(None).lt.table(), expected)
    assert_frame_equal(california.set_axis(LABELS).lt.table(), expected)
    for index in (range(19), range(0, 95, 5)):
        with pytest.raises(LifeTableError, match=r"age=.*rename_axis\('age'\)"):
            california.set_axis(index).lt.table()


@pytest.mark.parametrize("errors", ["raise", "coerce"])
def test_repeated_ages_suggest_by(us, errors):
    flat = pd.concat({1970: us, 1971: us}, names=["year"]).reset_index().assign(country="US")
    with pytest.raises(LifeTableError, match=r"by=\['year', 'sex'\]"):
        flat.lt.table(errors=errors)
    with pytest.raises(LifeTableError, match=r"by=\['sex', 'year'\]"):
        flat.lt.table(by="sex", errors=errors)


@pytest.mark.parametrize(
    "keys", [["b", None], [2.5, np.nan], pd.Categorical(["b", None]), pd.to_datetime(["2020", None])]
)
def test_a_missing_key_is_a_key(keys):
    flat = pd.concat([SMALL, SMALL * [2, 1]]).reset_index().assign(area=pd.Series(keys).repeat(2).array)
    for table in (flat.iloc[::-1].lt.table(by="area"), flat.set_index(["area", "age"]).lt.table()):
        near(table.lt.standard_errors().lt.summary()["deaths"], [3, 6])
        assert table.index.get_level_values("area").isna().tolist() == [False, False, True, True]


def test_keys_keep_their_order_and_may_be_mixed():
    flat = areas(low=SMALL, high=SMALL).reset_index()
    flat["area"] = pd.Categorical(flat["area"], ["low", "high", "unused"], ordered=True)
    assert flat.lt.table(by="area").index.unique("area").tolist() == ["low", "high"]
    assert len(flat.assign(area=[1, 1, "x", "x"]).lt.table(by="area").lt.summary()) == 2


def test_labels_that_were_filtered_out_do_not_matter():
    frame = areas(a=counts(["60-69", "70+", "Total"], [2, 1, 3], [100, 10, 110]))
    with pytest.raises(LifeTableError, match="'Total' in area='a' cannot be read"):
        frame.lt.table()
    near(frame.iloc[:2].lt.table()["ex"], SMALL.lt.table()["ex"])


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (SMALL.iloc[:0], {}, "no rows"),
        (SMALL, {"by": "region"}, "by= names 'region'"),
        (SMALL, {"by": "age"}, "names the age"),
        (SMALL, {"deaths": "D"}, "deaths= names 'D'"),
        (SMALL, {"deaths": "population"}, "different columns"),
        (SMALL.reset_index().rename_axis("row"), {}, "Every row is a population of its own"),
        (SMALL.assign(age=[1, 2]), {}, "both an index level and a different column"),
        (SMALL.set_axis(["deaths", "deaths"], axis=1), {}, "used twice"),
        (SMALL.set_axis(pd.Index([60, None], name="age")), {}, "cannot be read"),
        (SMALL.set_axis(pd.Index([-1, 70], name="age")), {}, "-1 cannot be read"),
        (SMALL.assign(n=[100, 10]), {}, "rename it"),
        (pd.concat({"x": SMALL}, axis=1), {}, "several levels"),
    ],
)
def test_unusable_frames(frame, options, message):
    with pytest.raises(LifeTableError, match=message):
        frame.lt.table(**options)
