import os

import pytest
from hypothesis import settings

from experiments.process import collect_garbage_seldom

os.environ["QGB_OFFLINE"] = "1"
collect_garbage_seldom()

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("quick")


def pytest_runtest_setup(item):
    if item.get_closest_marker("real_data") and not os.environ.get("QGB_DATA_DIR"):
        pytest.skip("set QGB_DATA_DIR to a folder that holds the datasets")
