"""From a command line to jobs. Each step hands a plain value to the next, and none is visited twice."""

from experiments.planning.check import check
from experiments.planning.compose import compose
from experiments.planning.expand import Job, expand
from experiments.planning.parse import parse
from experiments.planning.reach import Reach
from experiments.planning.show import show


def plan(arguments: list[str], reach: Reach | None = None) -> list[Job]:
    """Return the jobs, with their cells in running order. There are none for --help, --cfg and the like."""
    command = parse(arguments)
    if show(command):
        return []
    composition = compose(command, reach)
    jobs = expand(composition)
    check(jobs)
    return jobs
