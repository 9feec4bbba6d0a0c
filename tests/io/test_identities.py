"""A life table's columns, confirmed or found by their identities. The table is worked out here by hand."""

import numpy as np
import pandas as pd
import pytest

from lifetab import LifeTableWarning, read
from tests.helpers import near


def printed_table(level=1.0):
    age = np.arange(101)
    qx = np.minimum(level * (3e-4 + 3e-5 * np.exp(0.095 * age)) + 0.005 * (age == 0), 0.9)
    lx = 1e5 * np.cumprod(np.append(1, 1 - qx[:-1]))
    lived = lx * (1 - qx / 2)
    ahead = lived[::-1].cumsum()[::-1]
    discounted = lx / 1.023**age
    insurance = (discounted * qx / 1.023)[::-1].cumsum()[::-1]
    columns = {"q(x)": qx.round(6), "l(x)": lx.round(), "d(x)": (lx * qx).round(), "L(x)": lived.round()}
    columns |= {"T(x)": ahead.round(), "e(x)": (ahead / lx).round(2), "D(x)": discounted.round()}
    columns |= {"M(x)": insurance.round(), "A(x)": (insurance / discounted).round(4)}
    columns["a(x)"] = (discounted[::-1].cumsum()[::-1] / discounted).round(4)
    return pd.DataFrame(columns, index=pd.Index(age, name="x"))


@pytest.mark.parametrize(
    "others", [["D(x)"], ["M(x)"], ["A(x)"], ["a(x)"], ["d(x)", "D(x)", "M(x)", "A(x)", "a(x)"]]
)
@pytest.mark.parametrize("ages", [3, 101])
def test_commutation_columns_keep_their_headings(saved, others, ages):
    given = printed_table()[["q(x)", "l(x)", *others]].head(ages)
    frame = read(saved(given.to_csv())).drop(columns="n")
    assert frame.columns.tolist() == ["qx", "lx", *("dx" if name == "d(x)" else name for name in others)]
    near(frame, given)


def test_a_column_with_a_measures_own_name_is_renamed(saved):
    given = printed_table()[["q(x)", "l(x)", "a(x)"]].set_axis(["qx", "lx", "ax"], axis=1)
    with pytest.warns(LifeTableWarning, match="does not fit.*'ax_input'"):
        near(read(saved(given.to_csv()))["ax_input"], given["ax"])


def test_the_identities_give_the_unit(saved):
    given = printed_table()[["q(x)", "l(x)"]]
    near(read(saved((given * [1000, 1]).round(3).to_csv()))["qx"], given["q(x)"], atol=1e-12)


def test_deaths_beside_a_radix_were_not_observed(saved):
    given = printed_table()[["l(x)", "d(x)"]].set_axis(["Survivors", "Deaths"], axis=1)
    assert read(saved(given.to_csv())).columns.tolist() == ["lx", "dx"]


def test_tables_in_unknown_words(saved):
    names = {
        "l(x)": "Hai",
        "q(x)": "Uwezekano",
        "d(x)": "Vifo",
        "L(x)": "Miaka",
        "T(x)": "Jumla",
        "e(x)": "Matarajio",
    }
    tables = {sex: printed_table(level)[list(names)] for sex, level in (("Wanaume", 1.1), ("Wanawake", 1))}
    wide = pd.concat(
        {
            sex: (table * [1, 1000, 1, 1, 1, 1]).round(3).rename(columns=names)
            for sex, table in tables.items()
        },
        axis=1,
    )
    frame = read(saved(wide.rename_axis(None).to_csv()))
    for sex, table in tables.items():
        near(frame.loc[sex, ["lx", "qx", "dx", "Lx", "Tx", "ex"]], table, atol=1e-12)


def test_a_line_of_units_under_the_symbols(saved):
    rows = printed_table()[["l(x)", "q(x)", "e(x)"]]
    frame = read(saved(",lx,qx,ex\nAge,no.,rate,years\n" + rows.to_csv(header=False)))
    near(frame[["lx", "qx", "ex"]], rows)


def test_survivors_in_capitals(saved):
    given = printed_table()[["l(x)", "q(x)"]].set_axis(["Lx", "Qx"], axis=1)
    assert read(saved(given.to_csv())).columns.tolist() == ["n", "lx", "qx"]


@pytest.mark.parametrize("measure", ["qx", "mx"])
def test_the_survivors_show_what_a_death_rate_is(saved, measure):
    table = printed_table()
    rate = table["q(x)"] if measure == "qx" else (table["q(x)"] / (1 - table["q(x)"] / 2)).round(6)
    near(
        read(saved(pd.DataFrame({"Survivors": table["l(x)"], "Mortality rate": rate}).to_csv()))[measure],
        rate,
    )
