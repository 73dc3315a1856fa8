"""Step 2: from a command line and the config files to one resolved config for each point.

A point is one combination of a sweep's values and of an experiment's grid.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from experiments.configs import GROUPS, Config
from experiments.errors import UserError
from experiments.planning import unused
from experiments.planning.catalogue import Catalogue
from experiments.planning.grids import grid_points
from experiments.planning.messages import opened
from experiments.planning.origins import ConfigFile, file_of
from experiments.planning.parse import CommandLine
from experiments.planning.reach import Reach
from experiments.planning.rules import CELL_RULES, JOB_RULES, check_values, top_keys
from experiments.planning.sweeps import sweep_points, with_models
from experiments.planning.template import ConfigTemplate, make_template, split_overrides


@dataclass(frozen=True)
class Point:
    """One combination of values, with its interpolations resolved."""

    job: Config  # Its output folder and executor.
    config: Config  # The settings of its cells.
    files: dict[str, ConfigFile]  # Of its dataset, model and noise.
    job_number: int  # These two are as in a `ConfigTemplate`.
    stands_in: int | None


@dataclass(frozen=True)
class Composition:
    """All the points of a command."""

    points: list[Point]
    notes: list[str]  # On the models that a setting does not reach.
    code_folders: tuple[str, ...]


def compose(command: CommandLine, reach: Reach | None, models: dict[str, Config]) -> Composition:
    """Return the command's points. `models` are further options of `model=`, each of which is run too."""
    if command.asks_for_text:
        raise UserError("A flag such as --help or --cfg runs nothing. Give it to qgb-run.")
    with opened(command.flags) as catalogue:
        from_files, sweep = sweep_points(command, catalogue)
        catalogue.given_models, sweep = models, with_models(sweep, list(models))
        wholes = [_whole(lines, number, from_files, catalogue) for number, lines in enumerate(sweep)]
        in_grids = [list(grid_points(whole, reach)) for whole in wholes]
        # As in an experiment, a setting need only reach some of a sweep's models.
        every = [template for templates in in_grids for template in templates]
        unused.refuse_unplaced(every)
        points: list[Point] = []
        for whole, templates in zip(wholes, in_grids, strict=True):
            points += _resolved(whole, templates)
    notes = unused.left_out(every) if len(sweep) > 1 or reach else []
    return Composition(points, notes, catalogue.code_folders)


def _whole(lines: list[str], number: int, swept: Config, catalogue: Catalogue) -> ConfigTemplate:
    """Return the template of one point of a sweep, with no grid."""
    choices, typed = split_overrides(lines, catalogue)
    layers = catalogue.compose(choices)
    unused.check_hydra_section(layers, swept)
    for group in GROUPS:
        if not isinstance(layers.choices.get(group), str) or f"{group}=[" in " ".join(choices):
            raise UserError(f"{group} takes one name. To sweep, write -m {group}=a,b.")
    return replace(make_template(catalogue, choices, typed), job_number=number)


def _resolved(whole: ConfigTemplate, templates: list[ConfigTemplate]) -> Iterator[Point]:
    unused.refuse_unread(whole, templates)
    job = whole.resolve(top_keys(JOB_RULES))
    check_values(job, JOB_RULES)
    for template in templates:
        config = template.resolve(top_keys(CELL_RULES))
        check_values(config, CELL_RULES)
        options, folder = template.options, job["output_dir"]
        files = {group: file_of(group, options[group], whole.catalogue, folder) for group in GROUPS}
        yield Point(job, config, files, template.job_number, template.stands_in)
