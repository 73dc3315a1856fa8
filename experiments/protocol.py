"""Is this the paper's protocol? It is what our configs for the paper's tables compose.

The answer rests on the settings that ran, so a user's own qgb.yaml does not pass for ours.
"""

from functools import cache
from typing import Any, NamedTuple

from experiments.changes import NOT_CHANGES, Change, Changes, changes_between
from experiments.configs import Config, our_file
from experiments.description import Choice, Description, Problem, problem_changes

_TABLES = ("accuracy_real", "million", "robustness", "ablation")
_NOISE = "gaussian"
# Their names come from the user's table, and say nothing of its settings.
_NAMED_BY_THE_DATA = ("dataset/file", "dataset/openml")


class Departures(NamedTuple):
    """What sets a cell apart from the paper's protocol, by the keys of the command line."""

    problem: Changes
    method: Changes


def departures(description: Description) -> Departures:
    """Return how the cell's problem, and how its method, differ from the paper's. Both are empty if not."""
    problem, model, draw = description.problem, description.method.model, description.method.draw
    datasets, models, ratios = _levels()
    of_problem = [change.under("dataset") for change in shown_changes("dataset", problem.dataset)]
    of_problem += problem.preparation
    if problem.dataset.name not in datasets or problem.dataset.file in _NAMED_BY_THE_DATA:
        of_problem.append(Change(("dataset",), problem.dataset.name))
    if problem.noise_ratio:  # At 0, every noise is the same.
        of_problem += [change.under("noise") for change in shown_changes("noise", problem.noise)]
        if problem.noise.name != _NOISE:
            of_problem.append(Change(("noise",), problem.noise.name))
        if problem.noise_ratio not in ratios:
            of_problem.append(Change(("noise", "ratio"), problem.noise_ratio))
    if problem.seed not in our_file("config")["seeds"]:
        of_problem.append(Change(("seeds",), problem.seed))

    stand_in = _stand_in(problem.dataset.name, model.name)
    of_method = [change.under("model") for change in shown_changes("model", model, stand_in.get("model"))]
    if model.name not in models:
        of_method.append(Change(("model",), model.name))
    if draw:
        of_method.append(Change(("draws",), draw + 1))
    return Departures(tuple(of_problem), tuple(of_method))


def shown_changes(group: str, choice: Choice, option: str | None = None) -> Changes:
    """Return how the settings that ran differ from what the name stands for: our file of that name.

    `option` names another file to compare with. With no file of ours, they are the changes from the user's.
    """
    file = f"{group}/{option or choice.name}"
    if choice.file in _NAMED_BY_THE_DATA or (choice.file == file and choice.content is None):
        return choice.changes
    if not our_file(file):
        file = choice.file
    if not our_file(file):
        return choice.changes
    own = {change.path: change for change in choice.changes}  # These know whether they are shares.
    changes = changes_between(our_file(file), choice.settings)
    return tuple(own.get(change.path, change) for change in changes if change.key not in NOT_CHANGES[group])


def shown_for_problem(problem: Problem) -> Changes:
    """Return the changes that follow a dataset's name in a table."""
    of_dataset, of_noise = shown_changes("dataset", problem.dataset), shown_changes("noise", problem.noise)
    return problem_changes(of_dataset, problem.preparation, of_noise)


def shown_for_model(description: Description) -> Changes:
    """Return the changes that follow a model's name in a table."""
    model = description.method.model
    option = _stand_in(description.problem.dataset.name, model.name).get("model")
    return shown_changes("model", model, option if model.file == f"model/{option}" else None)


def usual_test_rows(dataset: str, model: Choice) -> int | None:
    """Return the protocol's cap on the test rows, which only kNN has, on a1 and a2."""
    stand_in = _stand_in(dataset, model.name)
    return stand_in.get("max_test_rows") if model.file == f"model/{stand_in.get('model')}" else None


def _stand_in(dataset: str, model: str) -> Config:
    """Return the grid in which another file runs under this model's name on this dataset, if there is one."""
    if dataset in our_file("config")["suites"]["million"]:
        for grid in our_file("experiment/million")["grids"].values():
            if grid.get("model.name") == model:
                return grid
    return {}


def noise_ratios() -> set[float]:
    return _levels()[2]


@cache
def _levels() -> tuple[set[Any], ...]:
    """Return the datasets, the models and the noise ratios of the paper's tables."""
    from omegaconf import OmegaConf

    grids: list[Config] = []
    for name in _TABLES:
        config = OmegaConf.create({"suites": our_file("config")["suites"]} | our_file(f"experiment/{name}"))
        resolved: Any = OmegaConf.to_container(config.grids, resolve=True)
        grids += [grid | {"model": grid.get("model.name", grid["model"])} for grid in resolved.values()]

    def values(key: str) -> set[Any]:
        axes = (grid[key] if isinstance(grid[key], list) else [grid[key]] for grid in grids if key in grid)
        return set().union(*axes)

    return values("dataset"), values("model"), values("noise.ratio")
