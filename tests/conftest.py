import os
import sys
from pathlib import Path

import pytest
from hypothesis import settings

from experiments.configs import PUBLISHED_FOLDER
from experiments.process import collect_garbage_seldom
from experiments.records import load_runs, place_of_runs

os.environ["QGB_OFFLINE"] = "1"
collect_garbage_seldom()

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def published():
    return load_runs(Path(__file__).parents[1] / "results")


@pytest.fixture(scope="session")
def runs(published):
    from experiments.report.runs import Runs

    return Runs(published)


@pytest.fixture(scope="session")
def published_report(published):
    from experiments.report.document import Report
    from experiments.report.runs import Runs

    return Report(Runs(published), folder=PUBLISHED_FOLDER)


@pytest.fixture
def published_read_once(published, monkeypatch):
    """Spares `--against results` the seconds that reading them again would take."""
    monkeypatch.setattr(
        "experiments.report.ranking.against.load_runs",
        lambda source: published if place_of_runs(source) == PUBLISHED_FOLDER else load_runs(source),
    )


@pytest.fixture(autouse=True)
def forget_own_modules(monkeypatch):
    """Tests import a user's modules from their own folders, under names that other tests use too."""
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield
    for name in ("lab_models", "margin_vote", "my_balls"):
        sys.modules.pop(name, None)


def pytest_runtest_setup(item):
    if item.get_closest_marker("real_data") and not os.environ.get("QGB_DATA_DIR"):
        pytest.skip("set QGB_DATA_DIR to a folder that holds the datasets")
