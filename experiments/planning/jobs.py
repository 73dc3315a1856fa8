"""From a command line to jobs. Each step hands a plain value to the next, and none is visited twice."""

from collections.abc import Mapping
from typing import Any

from experiments.planning.check import check
from experiments.planning.compose import compose
from experiments.planning.estimators import model_configs
from experiments.planning.expand import Job, expand
from experiments.planning.parse import parse
from experiments.planning.reach import Reach


def plan(
    arguments: list[str], reach: Reach | None = None, models: Mapping[str, Any] | None = None
) -> list[Job]:
    """Return the jobs, with their cells in running order. `models` are estimators, by their names."""
    command = parse(arguments)
    composition = compose(command, reach, model_configs(models or {}))
    jobs = expand(composition)
    check(jobs)
    return jobs
