"""What the commands share: above all, a failure ends in one message and an exit code."""

import argparse
import os
import signal
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from experiments.configs import PUBLISHED_FOLDER
from experiments.errors import UserError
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
    try:
        yield
    except KeyboardInterrupt:
        print(f"\n{program}: interrupted. {if_interrupted}", file=sys.stderr)
        sys.exit(130)
    except (UserError, OSError) as error:
        print(f"{program}: {error}", file=sys.stderr)
        sys.exit(2)
    finally:
        signal.signal(signal.SIGTERM, previous)


def own_folder(path: Path) -> Path:
    """Return the output folder of a make target, which must not lie in the published results."""
    if path.expanduser().resolve().is_relative_to(PUBLISHED_FOLDER.resolve()):
        raise UserError(f"{path} holds the published results. Name another folder with OUTPUT=DIR.")
    return path.expanduser()


def add_overwrite_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--overwrite", action="store_true", help="replace an output file that qgb did not write"
    )


def checked_output(
    path: Path, others: Iterable[Path], is_ours: Callable[[Path], bool], overwrite: bool
) -> Path:
    """Return where to write `path`. Raise if it cannot be written, or would replace one of `others`.

    Without `overwrite`, it replaces only an empty file, or one that `is_ours` knows for an earlier output.
    """
    target = Path(os.path.realpath(path.expanduser()))
    for other in others:
        if target == other.resolve() or (target.exists() and other.exists() and target.samefile(other)):
            raise UserError(
                f"{path} would overwrite {other}, which this command also uses. Choose another name."
            )
    if target.exists() and not target.is_file():
        raise UserError(f"{path} is a folder or a device. Name a file to write.")
    if target.exists() and target.stat().st_size and not (overwrite or is_ours(target)):
        raise UserError(
            f"{path} exists, and is no earlier output of this command. Choose another name, or add "
            "--overwrite."
        )
    folder = next(parent for parent in target.parents if parent.exists())
    if not (folder.is_dir() and os.access(folder, os.W_OK | os.X_OK)):
        raise UserError(f"{path} cannot be written, since {folder} is not a folder that you may write in.")
    return target
