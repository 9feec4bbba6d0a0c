import pytest
from pandas.testing import assert_frame_equal

from lifetab import LifeTableError, LifeTableWarning
from lifetab.frame import populations, threads
from tests.helpers import scaled, simulate


def test_threads_change_neither_results_nor_warnings(us, monkeypatch):
    counts = simulate(scaled(us.loc["male"], 2_000), 400)
    monkeypatch.setattr(populations, "BLOCK_CELLS", 200)
    monkeypatch.setattr(threads, "WORTHWHILE", 1)
    results = []
    for number in "14":
        monkeypatch.setenv("LIFETAB_THREADS", number)
        with pytest.warns(LifeTableWarning) as caught:
            table = counts.lt.table().lt.eliminate("cancer").lt.standard_errors()
        results.append((table, [str(warning.message) for warning in caught]))
    assert_frame_equal(results[0][0], results[1][0], check_exact=True)
    assert results[0][1] == results[1][1]
    monkeypatch.setenv("LIFETAB_THREADS", "many")
    with pytest.raises(LifeTableError, match="LIFETAB_THREADS"):
        counts.lt.table()
