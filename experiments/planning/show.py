"""Answer a flag that asks for text instead of a run."""

import argparse

from experiments.errors import UserError
from experiments.planning import unused
from experiments.planning.catalogue import Catalogue
from experiments.planning.draft import make_draft, split_overrides
from experiments.planning.messages import opened
from experiments.planning.parse import LISTED, CommandLine, flag_parser
from experiments.planning.sweeps import require_no_sweep


def show(command: CommandLine) -> bool:
    """Print what --help, --list, --cfg and the like ask for, and say whether there was such a flag."""
    flags = command.flags
    if not any((flags.list, flags.shell_completion, flags.hydra_help, flags.help, flags.cfg, flags.info)):
        return False
    with opened(flags) as catalogue:
        hydra, root = catalogue.hydra, catalogue.root
        if flags.list:
            print(catalogue.listing(LISTED if flags.list == "all" else [flags.list]))
        elif flags.shell_completion:
            hydra.shell_completion(root, flags.overrides)
        elif flags.hydra_help:
            hydra.hydra_help(root, flag_parser(), argparse.Namespace(overrides=[]))
        elif flags.help:
            with_lines = argparse.Namespace(**vars(flags) | {"overrides": _for_hydra(command, catalogue)})
            hydra.app_help(root, flag_parser(), with_lines)
        elif flags.cfg:
            hydra.show_cfg(root, _for_hydra(command, catalogue), flags.cfg, flags.package, flags.resolve)
        else:
            hydra.show_info(flags.info, root, _for_hydra(command, catalogue))
    return True


def _for_hydra(command: CommandLine, catalogue: Catalogue) -> list[str]:
    """Return the overrides that Hydra can compose into one config."""
    lines = command.as_one_run
    if command.flags.help and any(catalogue.parse(line).is_sweep_override() for line in lines):
        return []
    require_no_sweep(lines, catalogue)
    whole = make_draft(catalogue, *split_overrides(lines, catalogue))
    if whole.config.get("grids"):  # A setting may be meant for another model of the grids.
        lines = [line for line in lines if line in whole.lines]
    elif whole.unplaced:
        raise UserError(unused.no_such_setting(whole.unplaced[0], [whole]))
    return [*lines, *command.for_hydra]
