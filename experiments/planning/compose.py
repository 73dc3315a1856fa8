"""Step 2: from a command line and the config files to one resolved config for each point.

A point is one combination of a sweep's values and of an experiment's grid.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from experiments.configs import GROUPS, Config
from experiments.errors import UserError
from experiments.planning import unused
from experiments.planning.catalogue import Catalogue
from experiments.planning.draft import Draft, Resolver, make_draft, split_overrides
from experiments.planning.grids import grid_points
from experiments.planning.messages import opened
from experiments.planning.origins import ConfigFile, file_of
from experiments.planning.parse import CommandLine
from experiments.planning.rules import CELL_RULES, JOB_RULES, check_values, top_keys, with_later_settings
from experiments.planning.sweeps import sweep_points


@dataclass(frozen=True)
class Point:
    job: Config  # Its output folder and executor.
    config: Config  # The settings of its cells.
    files: dict[str, ConfigFile]  # Of its dataset, model and noise.
    job_number: int  # These two are as in a `Draft`.
    stands_in: int | None


@dataclass(frozen=True)
class Composition:
    points: list[Point]
    notes: list[str]  # On the models that a setting does not reach.
    code_folders: tuple[str, ...]


def compose(command: CommandLine) -> Composition:
    with opened(command.flags) as catalogue:
        resolve = Resolver(catalogue)
        from_files, sweep = sweep_points(command, catalogue)
        wholes = [_whole(lines, number, from_files, catalogue) for number, lines in enumerate(sweep)]
        in_grids = [list(_in_grids(whole, catalogue, resolve)) for whole in wholes]
        # As in an experiment, a setting need only reach some of a sweep's models.
        every = [draft for drafts in in_grids for draft in drafts]
        unused.refuse_unplaced(every)
        points = [
            point
            for each in zip(wholes, in_grids, strict=True)
            for point in _resolved(*each, catalogue, resolve)
        ]
    return Composition(points, unused.left_out(every) if len(sweep) > 1 else [], catalogue.code_folders)


def _whole(lines: list[str], number: int, swept: Config, catalogue: Catalogue) -> Draft:
    """Return the draft of one point of a sweep, with no grid."""
    choices, typed = split_overrides(lines, catalogue)
    layers = catalogue.compose(choices)
    unused.check_hydra_section(layers, swept)
    for group in GROUPS:
        if not isinstance(layers.choices.get(group), str) or f"{group}=[" in " ".join(choices):
            raise UserError(f"{group} takes one name. To sweep, write -m {group}=a,b.")
    return replace(make_draft(catalogue, choices, typed), job_number=number)


def _in_grids(whole: Draft, catalogue: Catalogue, resolve: Resolver) -> Iterator[Draft]:
    for options, settings, stands_in in grid_points(whole, resolve):
        draft = make_draft(catalogue, whole.choices, whole.typed, options, settings)
        unused.check_grid(settings, draft)
        yield replace(draft, job_number=whole.job_number, stands_in=stands_in)


def _resolved(whole: Draft, drafts: list[Draft], catalogue: Catalogue, resolve: Resolver) -> Iterator[Point]:
    unused.refuse_unread(whole, drafts, catalogue)
    job = resolve(whole, top_keys(JOB_RULES))
    check_values(job, JOB_RULES)
    for draft in drafts:
        config = with_later_settings(resolve(draft, top_keys(CELL_RULES)))
        check_values(config, CELL_RULES)
        files = {
            group: file_of(group, option, catalogue, job["output_dir"])
            for group, option in draft.options.items()
        }
        yield Point(job, config, files, draft.job_number, draft.stands_in)
