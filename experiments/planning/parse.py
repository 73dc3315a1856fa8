"""Step 1: from a command line, as people type it, to flags and to overrides in Hydra's grammar."""

import argparse
import math
import re
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NoReturn

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException

from experiments.errors import UserError, nearest
from experiments.escaping import as_typed
from experiments.planning.private_hydra import get_args_parser

LISTED = ("model", "experiment", "dataset", "noise")
_TEXT_FLAGS = ("version", "list", "shell_completion", "hydra_help", "help", "cfg", "info")
# Always text: Hydra would read the folder 1.10 as the number 1.1.
_PATH_KEYS = ("dataset.path", "dataset.test_path", "output_dir")
# Text or a position.
_NAME_KEYS = (
    "dataset.target",
    "dataset.group",
    "dataset.time",
    "dataset.name",
    "model.label",
    "dataset.sheet",
    "dataset.member",
    "dataset.test_member",
)
_PLAIN_CHOICE = re.compile(r"""choice\(([^'"]*)\)""")
_FUNCTION = re.compile(r"(choice|range|interval|glob|sort|shuffle|tag|str)\(.*\)")
_QUOTED_OR_RANGE = re.compile(r"""'[^']*'|"[^"]*"|(?<![\w.])(range\([^()]*\))""")


@dataclass(frozen=True)
class CommandLine:
    """The flags and the overrides of one call."""

    flags: argparse.Namespace
    for_hydra: list[str]  # The overrides of Hydra's own settings.
    # The others, read in both ways: a comma in a path is a sweep's only under -m, which a file may imply.
    as_one_run: list[str]
    as_a_sweep: list[str]

    @property
    def asks_for_text(self) -> bool:
        return any(getattr(self.flags, name) for name in _TEXT_FLAGS)


def parse(arguments: list[str]) -> CommandLine:
    flags = _read_flags(arguments)
    for_hydra = [line for line in flags.overrides if line.lstrip("+~").startswith(("hydra.", "hydra/"))]
    lines = [line for line in flags.overrides if line not in for_hydra]
    as_one_run, as_a_sweep = ([as_override(line, is_sweep) for line in lines] for is_sweep in (False, True))
    return CommandLine(flags, for_hydra, as_one_run, as_a_sweep)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UserError(f"{message}. See qgb-run --help.")


def flag_parser() -> argparse.ArgumentParser:
    """Return a parser of Hydra's flags, and of our --list and --version. --config-dir may be repeated."""
    parser = _Parser("qgb-run", parents=[get_args_parser()], add_help=False, conflict_handler="resolve")
    parser.add_argument(
        "--config-dir", "-cd", action="append", default=[], help="A further folder of configs"
    )
    parser.add_argument(
        "--list", nargs="?", const="all", choices=[*LISTED, "all"], help="A line on each choice"
    )
    parser.add_argument("--version", action="store_true", help="Print the version of qgb")
    return parser


def _read_flags(arguments: list[str]) -> argparse.Namespace:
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


def as_override(argument: str, is_sweep: bool) -> str:
    """Return KEY=VALUE in a form in which Hydra reads it as it was meant."""
    key, equals, value = _with_quotes(argument, is_sweep).partition("=")
    return key + equals + _QUOTED_OR_RANGE.sub(_spelled_out, value)


def _spelled_out(match: re.Match[str]) -> str:
    """List a range's values. Hydra's own may include the end, and shift when they are sorted backwards."""
    override = _parsed(f"key={match[1]}") if match[1] else None
    if override is None:
        return match[0]
    bounds = override.value().start, override.value().stop, override.value().step
    start, stop, step = (Decimal(str(bound)) for bound in bounds)
    if not (step and all(map(math.isfinite, bounds)) and (stop - start) / step > 0):
        raise UserError(f"The sweep is empty: {match[1]} has no value, or no end.")
    number = int if all(type(bound) is int for bound in bounds) else float
    values = (number(start + count * step) for count in range(math.ceil((stop - start) / step)))
    return f"choice({','.join(map(repr, values))})"


def _with_quotes(argument: str, is_sweep: bool) -> str:
    """Quote a path or a name. The grammar rejects accents, commas and brackets outside quotes."""
    key, equals, value = argument.partition("=")
    if not equals or value.startswith(("'", '"')) or key.lstrip("+") not in (*_PATH_KEYS, *_NAME_KEYS):
        return argument
    is_path = key.lstrip("+") in _PATH_KEYS and argument != "dataset.test_path=null"
    override, listed = _parsed(argument), _PLAIN_CHOICE.fullmatch(value)
    if listed and (is_path or override is None):
        return f"{key}={quoted([choice.strip() for choice in listed[1].split(',')])}"
    if override and _FUNCTION.fullmatch(value):
        choices = list(override.sweep_iterator()) if override.is_choice_sweep() else []
        if choices and all(isinstance(choice, str | QuotedString) for choice in choices):
            # Hydra's sweeper would drop the quotes.
            return f"{key}={quoted([getattr(each, 'text', str(each)) for each in choices])}"
        return argument
    if override and not is_path and (is_sweep or not override.is_sweep_override()):
        return argument
    return f"{key}={quoted(value.split(',') if is_sweep else [value])}"


def quoted(choices: list[str]) -> str:
    return ",".join(QuotedString(choice, Quote.single).with_quotes() for choice in choices)


def _parsed(argument: str) -> Any:
    """Return Hydra's reading of an override, or None if its grammar rejects it."""
    try:
        return OverridesParser.create().parse_overrides([argument])[0]
    except HydraException:
        return None
