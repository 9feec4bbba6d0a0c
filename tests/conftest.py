import os
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

import lifetab

os.environ["MPLBACKEND"] = "agg"

settings.register_profile(
    "quick",
    derandomize=True,
    max_examples=40,
    deadline=None,
    database=None,
    phases=[Phase.explicit, Phase.generate],
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture
def samples():
    """The folder of agencies' own files, which may not be redistributed."""
    if not os.environ.get("LIFETAB_SAMPLES"):
        pytest.skip("LIFETAB_SAMPLES names no folder of agency files")
    return Path(os.environ["LIFETAB_SAMPLES"])


@pytest.fixture
def california():
    return lifetab.datasets.load("california_1970")


@pytest.fixture
def us():
    return lifetab.datasets.load("us_1969_71")


@pytest.fixture
def jensen(us):
    """Jensen's own construction, with every cause eliminated."""
    table = us.lt.table(ax="midpoint", a0=0.5, separation={"male": 0.0987467, "female": 0.1045883})
    return table.lt.competing_risks(without=["cancer", "heart", "motor_vehicle"]).lt.eliminate()


@pytest.fixture(autouse=True)
def _no_figures_left():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture
def series(samples):
    """The folder of long series, beside the samples."""
    if not (samples.parent / "series").is_dir():
        pytest.skip("There is no folder 'series' beside LIFETAB_SAMPLES")
    return samples.parent / "series"


@pytest.fixture
def sweden():
    """Sweden's counts before the pandemic."""
    return lifetab.datasets.load("sweden").query("year < 2020")
