import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import lifetab

settings.register_profile(
    "quick",
    derandomize=True,
    max_examples=40,
    deadline=None,
    database=None,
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
