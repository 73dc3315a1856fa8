"""What the commands share: above all, a failure ends in one message and an exit code."""

import argparse
import logging
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from experiments.configs import PUBLISHED_FOLDER
from experiments.errors import IN_A_CELL, UserError
from experiments.escaping import one_line
from experiments.notices import LOGGER, TERMINAL
from experiments.process import collect_garbage_seldom, print_any_text
from qgb import __version__


def command_parser(program: str, description: str, epilog: str | None = None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        program, description=description, epilog=epilog, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--version", action="version", version=f"qgb {__version__}")
    return parser


@contextmanager
def plain_failures(
    program: str, if_interrupted: str = "Finished work is saved; run the command again to go on."
) -> Iterator[None]:
    """Run a command's work. A user's mistake, Ctrl-C or SIGTERM ends it with one message and a code."""
    print_any_text()
    collect_garbage_seldom()
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    printer = _Printer()
    printer.name = TERMINAL
    LOGGER.addHandler(printer)
    LOGGER.setLevel(logging.INFO)
    try:
        yield
    except KeyboardInterrupt:
        print(f"\n{program}: interrupted. {if_interrupted}", file=sys.stderr)
        sys.exit(130)
    except (UserError, OSError) as error:
        if isinstance(error, OSError) and IN_A_CELL in str(getattr(error, "__notes__", "")):
            raise
        print(f"{program}: {error}", file=sys.stderr)
        sys.exit(2)
    finally:
        signal.signal(signal.SIGTERM, previous)
        LOGGER.removeHandler(printer)


class _Printer(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print(one_line(record.getMessage()), flush=True)


def own_folder(path: Path) -> Path:
    """Return the output folder of a make target, which must not lie in the published results."""
    if path.expanduser().resolve().is_relative_to(PUBLISHED_FOLDER.resolve()):
        raise UserError(f"{path} holds the published results. Name another folder with OUTPUT=DIR.")
    return path.expanduser()


def add_overwrite_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--overwrite", action="store_true", help="replace an output file that qgb did not write"
    )
