"""Step 2: from a command line and the config files to one resolved config for each point.

A point is one combination of a sweep's values and of an experiment's grid.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from experiments.configs import GROUPS, Config
from experiments.errors import UserError
from experiments.planning import unused
from experiments.planning.catalogue import Catalogue
from experiments.planning.draft import Draft, Resolver, make_draft, split_overrides
from experiments.planning.grids import grid_points
from experiments.planning.messages import plain_errors
from experiments.planning.origins import origin_of
from experiments.planning.parse import CommandLine
from experiments.planning.rules import CELL_RULES, JOB_RULES, check_values, top_keys, with_later_settings
from experiments.planning.sweeps import sweep_points


@dataclass(frozen=True)
class ConfigFile:
    content: Config
    origin: Config


@dataclass(frozen=True)
class Point:
    job: Config  # Its output folder and executor.
    config: Config  # The settings of its cells.
    files: dict[str, ConfigFile]  # Of its dataset, model and noise.
    # If a choice of the command line stands in for the grids' own: the numbers of its sweep point and grid.
    stands_in: tuple[int, int] | None


@dataclass(frozen=True)
class Composition:
    points: list[Point]
    notes: list[str]  # On the models that a setting does not reach.
    code_folders: tuple[str, ...]


@dataclass(frozen=True)
class _Drafts:
    """Of one point of a sweep."""

    whole: Draft  # The command line alone.
    in_grids: list[Draft]
    stand_ins: list[int | None]


def compose(command: CommandLine) -> Composition:
    with plain_errors():
        catalogue = Catalogue.open(command.flags)
    with plain_errors(catalogue):
        resolve = Resolver(catalogue)
        from_files, sweep = sweep_points(command, catalogue)
        drafted = [_draft(lines, at, from_files, catalogue, resolve) for at, lines in enumerate(sweep)]
        # As in an experiment, a setting need only reach some of a sweep's models.
        every = [draft for drafts in drafted for draft in drafts.in_grids]
        unused.refuse_unplaced(every)
        points = [point for drafts in drafted for point in _resolved(drafts, catalogue, resolve)]
    return Composition(points, unused.left_out(every) if len(sweep) > 1 else [], catalogue.code_folders)


def _draft(lines: list[str], number: int, swept: Config, catalogue: Catalogue, resolve: Resolver) -> _Drafts:
    choices, typed = split_overrides(lines, catalogue)
    layers = catalogue.compose(choices)
    unused.check_hydra_section(layers, swept)
    for group in GROUPS:
        if not isinstance(layers.choices.get(group), str) or f"{group}=[" in " ".join(choices):
            raise UserError(f"{group} takes one name. To sweep, write -m {group}=a,b.")
    whole = make_draft(catalogue, choices, typed, job_number=number)
    drafts = _Drafts(whole, [], [])
    for point in grid_points(whole, typed, resolve):
        draft = make_draft(catalogue, choices, typed, point.options, point.settings, number)
        unused.check_grid(point.settings, draft)
        drafts.in_grids.append(draft)
        drafts.stand_ins.append(point.stands_in)
    return drafts


def _resolved(drafts: _Drafts, catalogue: Catalogue, resolve: Resolver) -> Iterator[Point]:
    unused.refuse_unread(drafts.whole, drafts.in_grids, catalogue)
    job = resolve(drafts.whole, top_keys(JOB_RULES))
    check_values(job, JOB_RULES)
    folder = Path(job["output_dir"]).expanduser()
    for draft, grid in zip(drafts.in_grids, drafts.stand_ins, strict=True):
        config = with_later_settings(resolve(draft, top_keys(CELL_RULES)))
        check_values(config, CELL_RULES)
        files = {}
        for group, option in draft.options.items():
            content = catalogue.option(group, option)
            files[group] = ConfigFile(content, origin_of(group, option, content, catalogue.folders, folder))
        yield Point(job, config, files, None if grid is None else (draft.job_number, grid))
