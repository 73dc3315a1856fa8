"""From a command line to jobs: the cells for each output folder and executor."""

import argparse
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import yaml
from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from experiments.cells import GROUPS, Cell, Config, canonical, flatten
from experiments.errors import UserError, nearest
from experiments.planning import unused
from experiments.planning.arguments import LISTED, flag_parser, read_arguments, with_quotes
from experiments.planning.catalogue import Catalogue
from experiments.planning.draft import Draft, Resolver, make_draft
from experiments.planning.grids import drafts_of
from experiments.planning.labels import cells_of
from experiments.planning.origins import origin_of, refuse_shared_names
from experiments.planning.private_hydra import BasicSweeper
from experiments.planning.rules import CELL_RULES, JOB_RULES, check_values, top_keys
from experiments.planning.settings import Setting, merged
from experiments.store.code import forget_code

_LISTS = ("seeds", "metrics", "dataset.drop", "dataset.text", "dataset.mirrors")
Drafts = list[tuple[int | None, Draft]]


@dataclass(frozen=True)
class Job:
    config: Config
    cells: list[Cell]
    catalogue: Catalogue
    notes: Sequence[str] = ()

    @property
    def folder(self) -> Path:
        return Path(self.config["output_dir"]).expanduser()


def plan(arguments: list[str]) -> list[Job]:
    """The jobs, with their cells in running order. There are none for --help, --cfg and the like."""
    flags = read_arguments(arguments)
    catalogue = _open_catalogue(flags)
    with _plain_errors(catalogue):
        if _show(flags, catalogue):
            return []
        swept, points = _sweep(flags, catalogue)
        resolve, drafted, jobs = Resolver(catalogue), [], []
        for resolve.job_number, lines in enumerate(points):
            drafted.append(_drafted(lines, swept, catalogue, resolve))
        # As in an experiment, a setting need only reach some of a sweep's models.
        every = [draft for _, drafts in drafted for _, draft in drafts]
        unused.refuse_unplaced(every)
        notes = unused.left_out(every) if len(points) > 1 else []
        for resolve.job_number, (whole, drafts) in enumerate(drafted):
            jobs.append(_job(whole, drafts, catalogue, resolve))
    return _merged(jobs, notes)


def import_from(config_dir_flags: list[str]) -> tuple[str, ...]:
    """Make the code beside the user's configs importable, and return its folders."""
    return _import_folders(_open_catalogue(read_arguments(config_dir_flags)))


def _open_catalogue(flags: argparse.Namespace) -> Catalogue:
    with _plain_errors(None):
        catalogue = Catalogue.from_flags(flags)
    # A module beside the configs can be imported, after everything that is installed.
    sys.path += [folder for folder in _import_folders(catalogue) if folder not in sys.path]
    forget_code()
    return catalogue


def _import_folders(catalogue: Catalogue) -> tuple[str, ...]:
    folders = (folder / part for folder in catalogue.folders for part in ("", *GROUPS, "executor"))
    return tuple(str(folder) for folder in folders if folder.is_dir())


def _split(lines: list[str], catalogue: Catalogue) -> tuple[list[str], list[Setting]]:
    """The overrides that choose files, and the others."""
    choices = [line for line in lines if catalogue.chooses_a_file(catalogue.parse(line))]
    return choices, [Setting.typed(catalogue.parse(line)) for line in lines if line not in choices]


def _show(flags: argparse.Namespace, catalogue: Catalogue) -> bool:
    """Answer a flag that asks for text instead of a run."""
    hydra, root = catalogue.hydra, catalogue.root
    if flags.list:
        print(catalogue.listing(LISTED if flags.list == "all" else [flags.list]))
    elif flags.shell_completion:
        hydra.shell_completion(root, flags.overrides)
    elif flags.hydra_help:
        hydra.hydra_help(root, flag_parser(), argparse.Namespace(overrides=[]))
    elif flags.help or flags.cfg or flags.info:
        lines = [with_quotes(line, False) for line in flags.overrides]
        lines = (
            [] if any(catalogue.parse(line).is_sweep_override() for line in lines) and flags.help else lines
        )
        _require_no_sweep(lines, catalogue)
        choices, typed = _split(lines, catalogue)
        whole = make_draft(catalogue, choices, typed)
        if whole.config.get("grids"):  # A setting may be meant for another model of the grids.
            lines = [line for line in lines if line in whole.lines or line.lstrip("+~").startswith("hydra")]
        elif mistakes := [setting for setting in whole.unplaced if setting.path[0] != "hydra"]:
            raise UserError(unused.no_such_setting(mistakes[0], [whole]))
        if flags.help:
            hydra.app_help(root, flag_parser(), argparse.Namespace(**vars(flags) | {"overrides": lines}))
        elif flags.cfg:
            hydra.show_cfg(root, lines, flags.cfg, flags.package, flags.resolve)
        else:
            hydra.show_info(flags.info, root, lines)
    else:
        return False
    return True


def _sweep(flags: argparse.Namespace, catalogue: Catalogue) -> tuple[Config, list[list[str]]]:
    """The `hydra.sweeper.params` in force, and the overrides of each point."""
    for_hydra = [line for line in flags.overrides if line.lstrip("+~").startswith(("hydra.", "hydra/"))]
    lines = [line for line in flags.overrides if line not in for_hydra]
    asked = {line.lstrip("+").partition("=")[0]: catalogue.parse(line) for line in for_hydra}
    for key, override in asked.items():
        if not key.startswith("hydra.sweeper.params"):
            unused.refuse_hydra_setting(key, "a sweep" if override.is_sweep_override() else override.value())
    plain = [
        line
        for line in (with_quotes(line, True) for line in lines)
        if not catalogue.parse(line).is_sweep_override()
    ]
    section = make_draft(catalogue, _split(plain, catalogue)[0]).config.get("hydra") or {}
    section = flatten({"hydra": section} | {key: override.value() for key, override in asked.items()})
    is_sweep = flags.multirun or (not flags.run and str(section.get("hydra.mode")).endswith("MULTIRUN"))
    prefix = "hydra.sweeper.params."
    swept = {key.removeprefix(prefix): value for key, value in section.items() if key.startswith(prefix)}
    lines = [
        with_quotes(line, is_sweep) for line in (*(f"{key}={value}" for key, value in swept.items()), *lines)
    ]
    if not is_sweep:
        if swept:
            raise UserError("hydra.sweeper.params would have no effect. Add -m to sweep over them.")
        _require_no_sweep(lines, catalogue)
        return swept, [lines]
    [points] = BasicSweeper.split_arguments([catalogue.parse(line) for line in lines], None)
    if not points:
        raise UserError("The sweep is empty: one of its ranges or patterns has no value.")
    return swept, points


def _require_no_sweep(lines: list[str], catalogue: Catalogue) -> None:
    for line in lines:
        if catalogue.parse(line).is_sweep_override():
            key = line.lstrip("+").partition("=")[0]
            as_list = f", or write a list as {key}=[a,b]" if key.endswith(_LISTS) else ""
            raise UserError(f"{line} has several values. Add -m to sweep over them{as_list}.")


def _drafted(
    lines: list[str], swept: Config, catalogue: Catalogue, resolve: Resolver
) -> tuple[Draft, Drafts]:
    """Of one point of a sweep: the draft of its command line, and those of its grids."""
    choices, typed = _split(lines, catalogue)
    composition = catalogue.compose(choices)
    unused.check_hydra_section(composition, swept)
    for group in GROUPS:
        if not isinstance(composition.choices.get(group), str) or f"{group}=[" in " ".join(choices):
            raise UserError(f"{group} takes one name. To sweep, write -m {group}=a,b.")
    whole = make_draft(catalogue, choices, typed)
    return whole, list(drafts_of(whole, typed, catalogue, resolve))


def _job(whole: Draft, drafts: Drafts, catalogue: Catalogue, resolve: Resolver) -> Job:
    unused.refuse_unread(whole, [draft for _, draft in drafts], catalogue)
    config = resolve(whole, top_keys(JOB_RULES))
    check_values(config, JOB_RULES)
    job = Job(config, [], catalogue)
    known: dict[tuple[str, str], tuple[Config, Config]] = {}
    first_grids: dict[str, int | None] = {}
    for grid, draft in drafts:
        # With a stand-in, grids that were apart may ask for the same row. The first then has it.
        cells = _cells(draft, job, resolve, known)
        job.cells.extend(cell for cell in cells if first_grids.setdefault(cell.id, grid) == grid)
    return job


def _cells(
    draft: Draft, job: Job, resolve: Resolver, known: dict[tuple[str, str], tuple[Config, Config]]
) -> Iterator[Cell]:
    catalogue, config = job.catalogue, resolve(draft, top_keys(CELL_RULES))
    config = with_later_settings(config)
    check_values(config, CELL_RULES)
    defaults, origins = {}, {}
    for group in GROUPS:
        option = draft.options[group]
        if (group, option) not in known:
            content = catalogue.option(group, option)
            known[group, option] = content, origin_of(group, option, content, catalogue, job.folder)
        defaults[group], origins[group] = known[group, option]
    return cells_of(config, defaults, origins, _import_folders(catalogue))


def with_later_settings(config: Config) -> Config:
    """An older record lacks these, and so does a user's copy of an earlier config.yaml."""
    return merged({"draws": 1, "metrics": [], "prepare": {"folds": None, "group_copies": False}}, config)


def _merged(jobs: list[Job], notes: list[str]) -> list[Job]:
    groups: dict[str, list[Job]] = {}
    for job in jobs:
        groups.setdefault(canonical(job.config), []).append(job)
    by_folder: dict[Path, list[Cell]] = {}
    for job in jobs:
        by_folder.setdefault(job.folder.resolve(), []).extend(job.cells)
    for cells in by_folder.values():
        refuse_shared_names(cells)
        _refuse_collisions(cells)
    return [
        Job(
            group[0].config,
            in_running_order([cell for job in group for cell in job.cells]),
            group[0].catalogue,
            notes,
        )
        for group in groups.values()
    ]


def _refuse_collisions(cells: list[Cell]) -> None:
    """Of two cells that share a row of runs.csv, one would be dropped unseen."""
    earlier: dict[str, Cell] = {}
    for cell in cells:
        first = earlier.setdefault(cell.id, cell)
        if (first.config, first.limits) != (cell.config, cell.limits):
            one, other = (flatten(each.config | {"limits": each.limits}) for each in (first, cell))
            keys = sorted(key for key in one | other if one.get(key) != other.get(key))
            raise UserError(
                f"Two cells differ only in {', '.join(keys)}, so they would share a row "
                "of runs.csv. Give each its own study=NAME or output_dir."
            )


def in_running_order(cells: list[Cell]) -> list[Cell]:
    """Each cell once, by stage. Within it, cells that can share a worker and a split come together."""
    unique = list({cell.id: cell for cell in cells}.values())
    datasets = dict.fromkeys((cell.labels["dataset"], cell.labels["dataset_variant"]) for cell in unique)
    position = {dataset: index for index, dataset in enumerate(datasets)}
    return sorted(
        unique,
        key=lambda cell: (
            cell.stage,
            cell.needs_quiet_machine,
            cell.own_packages,
            position[cell.labels["dataset"], cell.labels["dataset_variant"]],
            cell.labels["seed"],
            cell.labels.get("fold", 0),
        ),
    )


@contextmanager
def _plain_errors(catalogue: Catalogue | None) -> Iterator[None]:
    try:
        yield
    except RecursionError as error:
        raise UserError(
            "A config file includes itself. A file of yours hides ours of the same name, so it cannot list "
            "that name in its `defaults`. Rename the file."
        ) from error
    except (HydraException, OmegaConfBaseException, ValueError, yaml.YAMLError) as error:
        raise UserError(_explain(error, catalogue)) from error


def _explain(error: Exception, catalogue: Catalogue | None) -> str:
    if isinstance(error, MissingMandatoryValue):
        return f"{error.full_key} needs a value. Add {error.full_key}=... to the command."
    if isinstance(error, MissingConfigException) and error.missing_cfg_file and catalogue:
        group, _, option = error.missing_cfg_file.rpartition("/")
        if group.startswith("hydra/"):
            unused.refuse_hydra_setting(group, option)
        if group.startswith("dataset") and Path(option).suffix:
            return f"There is no dataset named '{option}'. {unused.FILE_HINT}"
        options = catalogue.options(group)
        advice = f" The nearest is {nearest(option, options)}. Choose from: {', '.join(options)}."
        return f"There is no {group or 'config'} named '{option}'.{advice if options else ''}"
    detail = " ".join(str(error).split("See https")[0].split())
    if isinstance(error, OverrideParseException):
        return (
            f"Cannot read the override {error.override}: {detail}. Write KEY=VALUE, and put text "
            f"with accents or brackets in quotes, as in \"dataset.drop=['âge']\"."
        )
    return f"Cannot read the settings: {detail}"
