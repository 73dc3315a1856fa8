"""Answer a flag that asks for text instead of a run."""

import argparse
import re

from experiments.configs import CONFIG_FOLDER
from experiments.errors import UserError
from experiments.planning import unused
from experiments.planning.catalogue import Catalogue
from experiments.planning.messages import opened
from experiments.planning.parse import LISTED, CommandLine, flag_parser, parse
from experiments.planning.sweeps import require_no_sweep
from experiments.planning.template import make_template, split_overrides
from qgb import __version__
from qgb._core.terminal import aligned


def show(arguments: list[str]) -> bool:
    """Print what --help, --list, --cfg and the like ask for, and say whether there was such a flag."""
    command = parse(arguments)
    flags = command.flags
    if not command.asks_for_text:
        return False
    with opened(flags) as catalogue:
        hydra, root = catalogue.hydra, catalogue.root
        if flags.version:
            print(f"qgb {__version__}")
        elif flags.list:
            groups = LISTED if flags.list == "all" else [flags.list]
            print("\n\n".join(_listing(group, catalogue) for group in groups))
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


def _listing(group: str, catalogue: Catalogue) -> str:
    """Return a line for each option, with the first line of the comment that opens its file."""
    lines = []
    for option in catalogue.options(group):
        paths = (folder / group / f"{option}.yaml" for folder in (*catalogue.folders, CONFIG_FOLDER))
        text = next((path.read_text("utf-8", "replace") for path in paths if path.is_file()), "")
        opening = re.match(r"(?:\s*#\s*@.*\n)?\s*#\s*([^@\s].*)", text)
        lines.append((option, opening[1] if opening else ""))
    return "\n".join([f"{group}=", *aligned(lines)])


def _for_hydra(command: CommandLine, catalogue: Catalogue) -> list[str]:
    """Return the overrides that Hydra can compose into one config."""
    lines = command.as_one_run
    if command.flags.help and any(catalogue.parse(line).is_sweep_override() for line in lines):
        return []
    require_no_sweep(lines, catalogue)
    whole = make_template(catalogue, *split_overrides(lines, catalogue))
    if whole.config.get("grids"):  # A setting may be meant for another model of the grids.
        lines = [line for line in lines if line in whole.lines]
    elif whole.unplaced:
        raise UserError(unused.no_such_setting(whole.unplaced[0], [whole]))
    return [*lines, *command.for_hydra]
