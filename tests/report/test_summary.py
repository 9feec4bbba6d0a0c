import pytest
from pandas.testing import assert_frame_equal

from lifetab import LifeTableError
from tests.helpers import areas, near


def test_summary(us):
    table = us.assign(country="US", varying=range(38)).lt.table().lt.standard_errors()
    summary = table.sample(frac=1, random_state=0).lt.summary(65)
    assert summary.index.tolist() == ["female", "male"]
    assert "varying" not in summary
    assert summary.loc["male", ["age", "country"]].tolist() == [65, "US"]
    near(summary[["qx", "ex", "ex_lower"]], table.xs(65, level="age")[["qx", "ex", "ex_lower"]])
    near(summary.loc["male", us.columns], us.loc["male"].loc[65:].sum())
    assert_frame_equal(table.reset_index().lt.summary(65, by="sex"), summary)
    with pytest.raises(LifeTableError, match="No interval starts at age 63"):
        table.lt.summary(63)


def test_summary_is_at_each_populations_first_age(california):
    assert california.lt.table().lt.summary()["deaths"].tolist() == [166_329]
    assert areas(a=california, b=california.loc[65:]).lt.table().lt.summary()["age"].tolist() == [0, 65]
