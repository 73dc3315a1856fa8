from pathlib import Path

import pytest

from experiments.store.records import load_runs


@pytest.fixture(scope="session")
def published():
    return load_runs(Path(__file__).parents[2] / "results")
