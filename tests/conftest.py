import os
from pathlib import Path

import pytest
from hypothesis import settings

from experiments.process import collect_garbage_seldom
from experiments.store.records import load_runs

os.environ["QGB_OFFLINE"] = "1"
collect_garbage_seldom()

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def published():
    return load_runs(Path(__file__).parents[1] / "results")


def pytest_runtest_setup(item):
    if item.get_closest_marker("real_data") and not os.environ.get("QGB_DATA_DIR"):
        pytest.skip("set QGB_DATA_DIR to a folder that holds the datasets")
