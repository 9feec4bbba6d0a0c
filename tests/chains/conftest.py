import numpy as np
import pytest

import lifetab
from tests.helpers import counts


@pytest.fixture
def men(us):
    return us.loc["male"].copy()


@pytest.fixture
def single_years():
    """Women of a rich country in single years, as a stable population with smooth rates."""
    age = np.arange(111)
    mx = 0.005 * (age == 0) + 1.2e-4 + 1 / (1 + np.exp(-0.108 * age) / 8e-6)
    people = 2e6 * np.exp(mx / 2 - np.cumsum(mx) - 0.005 * age)
    return counts(age, np.round(mx * people, 2), np.round(people, 2))


@pytest.fixture
def hmd(samples):
    """Reads the women of 2019 in the United States, in the grouping "1x1" or "5x1"."""

    def women(grouping):
        paths = (samples / "hmd" / f"USA.{kind}_{grouping}.txt" for kind in ("Deaths", "Exposures"))
        return lifetab.read(*paths).loc[2019, "female"].copy()

    return women
