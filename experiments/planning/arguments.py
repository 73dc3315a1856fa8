"""Bring a command line, as people type it, into the form that Hydra's grammar takes."""

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException

# Always text: Hydra would read the folder 1.10 as the number 1.1.
_PATH_KEYS = ("dataset.path", "output_dir")
# Text or a position.
_NAME_KEYS = ("dataset.target", "dataset.name", "dataset.sheet")


def for_hydra(arguments: list[str]) -> list[str]:
    is_sweep = "-m" in arguments or "--multirun" in arguments
    # Hydra refuses an option that stands between two overrides.
    ordered = sorted(arguments, key=lambda argument: "=" in argument and not argument.startswith("-"))
    return [_with_quotes(argument, is_sweep) for argument in ordered]


def _with_quotes(argument: str, is_sweep: bool) -> str:
    """The grammar rejects accents, commas and brackets outside quotes, and people's names have them."""
    key, equals, value = argument.partition("=")
    if not equals or value.startswith(("'", '"')):
        return argument
    if key not in _PATH_KEYS and (key not in _NAME_KEYS or _is_readable(argument, is_sweep)):
        return argument
    choices = value.split(",") if is_sweep else [value]
    return f"{key}={','.join(QuotedString(choice, Quote.single).with_quotes() for choice in choices)}"


def _is_readable(argument: str, is_sweep: bool) -> bool:
    try:
        override = OverridesParser.create().parse_overrides([argument])[0]
    except HydraException:
        return False
    return is_sweep or not override.is_sweep_override()
