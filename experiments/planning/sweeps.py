"""The points of a sweep: every combination of the values after -m."""

from experiments.configs import Config, flatten
from experiments.errors import UserError
from experiments.planning import unused
from experiments.planning.catalogue import Catalogue
from experiments.planning.parse import CommandLine, as_override
from experiments.planning.private_hydra import BasicSweeper
from experiments.planning.template import make_template, split_overrides

_LISTS = (
    "seeds",
    "metrics",
    "dataset.drop",
    "dataset.text",
    "dataset.numbers",
    "dataset.missing",
    "dataset.mirrors",
)
_PARAMS = "hydra.sweeper.params."


def sweep_points(command: CommandLine, catalogue: Catalogue) -> tuple[Config, list[list[str]]]:
    """Return the `hydra.sweeper.params` in force, and the overrides of each point. A single run has one."""
    section, flags = _hydra_section(command, catalogue), command.flags
    swept = {key.removeprefix(_PARAMS): value for key, value in section.items() if key.startswith(_PARAMS)}
    _refuse_lost_sweeps(command.as_a_sweep if flags.multirun else command.as_one_run, catalogue)
    if not flags.multirun and (flags.run or not str(section.get("hydra.mode")).endswith("MULTIRUN")):
        if swept:
            raise UserError("hydra.sweeper.params would have no effect. Add -m to sweep over them.")
        require_no_sweep(command.as_one_run, catalogue)
        return swept, [command.as_one_run]
    from_files = [as_override(f"{key}={value}", True) for key, value in swept.items()]
    _refuse_lost_sweeps(from_files, catalogue)
    overrides = [catalogue.parse(line) for line in (*from_files, *command.as_a_sweep)]
    [points] = BasicSweeper.split_arguments(overrides, None)
    if not points:
        raise UserError("The sweep is empty: one of its ranges or patterns has no value.")
    return swept, points


def with_models(points: list[list[str]], options: list[str]) -> list[list[str]]:
    """Return each point with each of these models, and as it is if it names a model of its own."""
    rests = dict.fromkeys(tuple(line for line in point if not line.startswith("model=")) for point in points)
    kept = [point for point in points if not options or tuple(point) not in rests]
    return kept + [[*rest, f"model={option}"] for rest in rests for option in options]


def _hydra_section(command: CommandLine, catalogue: Catalogue) -> Config:
    """Return Hydra's own settings, from the files and from the command line, by their dotted keys."""
    asked = {line.lstrip("+").partition("=")[0]: catalogue.parse(line) for line in command.for_hydra}
    for key, override in asked.items():
        if not key.startswith(_PARAMS.rstrip(".")):
            unused.refuse_hydra_setting(key, "a sweep" if override.is_sweep_override() else override.value())
    single = [line for line in command.as_a_sweep if not catalogue.parse(line).is_sweep_override()]
    in_files = make_template(catalogue, split_overrides(single, catalogue)[0]).config.get("hydra") or {}
    return flatten({"hydra": in_files} | {key: override.value() for key, override in asked.items()})


def _refuse_lost_sweeps(lines: list[str], catalogue: Catalogue) -> None:
    """Refuse values that would not be run: an interval's, and those of a key that is given again."""
    sweeps: dict[str, str] = {}
    for line in lines:
        override, key = catalogue.parse(line), line.lstrip("+~").partition("=")[0]
        if override.is_interval_sweep():
            raise UserError(
                f"{line} has no values to run. List them, as in {key}=range(0.1,0.9,0.2), or let a "
                "`tuning` in the model's file choose one."
            )
        if key in sweeps and sweeps[key] != line:
            raise UserError(f"{key} is given twice, so {sweeps[key]} would not run. Give its values once.")
        if override.is_sweep_override():
            sweeps[key] = line


def require_no_sweep(lines: list[str], catalogue: Catalogue) -> None:
    for line in lines:
        if catalogue.parse(line).is_sweep_override():
            key = line.lstrip("+").partition("=")[0]
            as_list = f", or write a list as {key}=[a,b]" if key.endswith(_LISTS) else ""
            raise UserError(f"{line} has several values. Add -m to sweep over them{as_list}.")
