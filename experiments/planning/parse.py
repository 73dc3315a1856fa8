"""Bring a command line, as people type it, into the form that Hydra's grammar takes."""

import argparse
import re
from typing import NoReturn

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException

from experiments.errors import UserError, nearest
from experiments.escaping import as_typed
from experiments.planning.private_hydra import get_args_parser
from qgb import __version__

LISTED = ("model", "experiment", "dataset", "noise")
# Always text: Hydra would read the folder 1.10 as the number 1.1.
_PATH_KEYS = ("dataset.path", "dataset.test_path", "output_dir")
# Text or a position.
_NAME_KEYS = (
    "dataset.target",
    "dataset.group",
    "dataset.time",
    "dataset.name",
    "dataset.sheet",
    "dataset.member",
    "dataset.test_member",
)
_PLAIN_CHOICE = re.compile(r"""choice\(([^'"]*)\)""")
_FUNCTION = re.compile(r"(choice|range|interval|glob|sort|shuffle|tag|str)\(.*\)")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UserError(f"{message}. See qgb-run --help.")


def flag_parser() -> argparse.ArgumentParser:
    """Hydra's flags, but --config-dir may be repeated, and --list and --version are ours."""
    parser = _Parser("qgb-run", parents=[get_args_parser()], add_help=False, conflict_handler="resolve")
    parser.add_argument(
        "--config-dir", "-cd", action="append", default=[], help="A further folder of configs"
    )
    parser.add_argument(
        "--list", nargs="?", const="all", choices=[*LISTED, "all"], help="A line on each choice"
    )
    parser.add_argument("--version", action="version", version=f"qgb {__version__}")
    return parser


def read_arguments(arguments: list[str]) -> argparse.Namespace:
    parser = flag_parser()
    flags, unknown = parser.parse_known_intermixed_args(arguments)
    if unknown:
        likely = nearest(unknown[0].partition("=")[0], parser._option_string_actions)
        raise UserError(
            f"There is no flag {unknown[0]}. The nearest is {likely}; a setting is written KEY=VALUE."
        )
    if flags.experimental_rerun:
        raise UserError("--experimental-rerun is not supported. Run the command again: it resumes.")
    flags.overrides = [
        line if line.lstrip("+").startswith(_PATH_KEYS) else as_typed(line) for line in flags.overrides
    ]
    for flag in ("package", "resolve"):
        if getattr(flags, flag) and not (flags.cfg or flags.help):
            raise UserError(f"--{flag} goes with --cfg job.")
    if sum(map(bool, (flags.run, flags.multirun, flags.cfg, flags.info, flags.shell_completion))) > 1:
        raise UserError("Give only one of --run, --multirun, --cfg, --info and --shell-completion.")
    return flags


def with_quotes(argument: str, is_sweep: bool) -> str:
    """The grammar rejects accents, commas and brackets outside quotes, and people's names have them."""
    key, equals, value = argument.partition("=")
    if not equals or value.startswith(("'", '"')) or key.lstrip("+") not in (*_PATH_KEYS, *_NAME_KEYS):
        return argument
    is_path = key.lstrip("+") in _PATH_KEYS and argument != "dataset.test_path=null"
    if (listed := _PLAIN_CHOICE.fullmatch(value)) and (is_path or not _is_readable(argument, True)):
        return f"{key}={_quoted([choice.strip() for choice in listed[1].split(',')])}"
    if _FUNCTION.fullmatch(value) and _is_readable(argument, True):
        override = OverridesParser.create().parse_overrides([argument])[0]
        choices = list(override.sweep_iterator()) if override.is_choice_sweep() else []
        # Hydra's sweeper would drop the quotes.
        is_text = choices and all(isinstance(choice, str | QuotedString) for choice in choices)
        return (
            f"{key}={_quoted([getattr(each, 'text', str(each)) for each in choices])}"
            if is_text
            else argument
        )
    if not is_path and _is_readable(argument, is_sweep):
        return argument
    return f"{key}={_quoted(value.split(',') if is_sweep else [value])}"


def _quoted(choices: list[str]) -> str:
    return ",".join(QuotedString(choice, Quote.single).with_quotes() for choice in choices)


def _is_readable(argument: str, may_sweep: bool) -> bool:
    try:
        override = OverridesParser.create().parse_overrides([argument])[0]
    except HydraException:
        return False
    return may_sweep or not override.is_sweep_override()
