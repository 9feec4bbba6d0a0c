"""Jensen (1977), chapters 2, 3, 5 and 7."""

import pytest

from tests.helpers import CAUSES, near, near_printed, printed


def book(name, index=("sex", "age")):
    return printed(f"jensen/{name}.expected", index_col=list(index))


def test_main_table_and_competing_risks(jensen):
    expected = book("us_1969_71")
    tolerances = {"mx": 7e-7, "qx": 7e-7, "lx": 7, "dx": 5, "Lx": 30, "Tx": 310, "ex": 0.0034}
    near_printed(jensen, expected, **{name: tolerances[name[:2]] for name in expected})
    males = jensen.loc["male", 0][["ex", *(f"ex_without_{cause}" for cause in CAUSES)]]
    assert males.astype(float).round(2).tolist() == [66.95, 69.26, 73.30, 67.88]


@pytest.mark.parametrize("cause", CAUSES)
def test_eliminated_tables(jensen, cause):
    table = jensen.filter(regex=f"^.x_without_{cause}").rename(columns=lambda name: name[:2])
    table = table.assign(dx=table["lx"] * table["qx"], Tx=table["lx"] * table["ex"])
    table["Lx"] = table["Tx"] - table["Tx"].groupby("sex").shift(-1, fill_value=0)
    near_printed(table, book(f"us_1969_71_without_{cause}"), qx=7e-7, lx=7, dx=5, Lx=51, Tx=340, ex=0.0034)


def test_changes(jensen):
    found, tolerances = jensen[[]].copy(), {}

    def add(name, values, tolerance):
        found[name], tolerances[name] = values, tolerance

    for cause in CAUSES:
        drop = jensen["qx"] - jensen[f"qx_without_{cause}"]
        add(f"share_{cause}", jensen[f"qx_{cause}"] / jensen["qx"], 6e-7)
        add(f"qx_drop_without_{cause}", drop, 6e-7)
        add(f"qx_drop_pct_without_{cause}", 100 * drop / jensen["qx"], 0.004)
        add(f"ex_gain_without_{cause}", jensen[f"gain_{cause}"], 0.0016)
        for other in set(CAUSES) - {cause}:
            rise = jensen[f"qx_{other}_without_{cause}"] - jensen[f"qx_{other}"]
            add(f"qx_{other}_rise_without_{cause}", rise, 6e-7)
            add(f"crude_rise_pct_without_{cause}", 100 * rise / jensen[f"qx_{other}"], 0.004)
    near_printed(found, book("changes"), **tolerances)


@pytest.mark.parametrize("cause", CAUSES)
def test_crossons_components(jensen, cause):
    expected = book("crosson", ["cause", "sex", "age"]).loc[cause]
    table = jensen.lt.eliminate(cause, components=[25, 45, 65, 85])
    names = {
        "gain": "gain",
        "over_y": "crosson_over",
        "under_y": "crosson_under",
        "interaction": "crosson_interaction",
    }
    found = table[[]].assign(
        age_y=table[f"crosson_age_{cause}"], **{k: table[f"{v}_{cause}"] for k, v in names.items()}
    )
    for name in ("over_y", "under_y", "interaction"):
        found[f"{name}_pct"] = 100 * found[name] / found["gain"]
    near_printed(found, expected, **{name: 0.06 if name.endswith("pct") else 0.001 for name in expected})
    near(found[["over_y", "under_y", "interaction"]].sum(axis=1), found["gain"], rtol=1e-9)
