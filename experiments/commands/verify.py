"""qgb-verify. Imports come late, so that --help is answered at once."""

import sys
from pathlib import Path

from experiments.commands.terminal import command_parser, plain_failures

_EPILOG = """examples:
  qgb-verify results
  qgb-verify results dataset=ionosphere model=qgb,knn --all
  qgb-verify outputs/mine --config-dir mine

It exits with 0 if no cell differs, 1 if one does, and 2 if it could check none.
docs/verifying.md is the manual."""


def main(arguments: list[str] | None = None) -> None:
    parser = command_parser(
        "qgb-verify",
        "Run stored cells again, and compare their data, split, predictions and scores. It writes nothing.",
        _EPILOG,
    )
    parser.add_argument("folder", type=Path, help="results, or an output_dir of qgb-run")
    parser.add_argument("filters", nargs="*", metavar="KEY=NAME", help="only this dataset, model or study")
    size = parser.add_mutually_exclusive_group()
    size.add_argument("--all", action="store_true", help="replay every matching cell, not a sample")
    size.add_argument(
        "--seconds",
        type=float,
        default=200,
        help="the sample's rough time on one core (default: %(default)s)",
    )
    parser.add_argument(
        "--config-dir",
        action="append",
        default=[],
        metavar="DIR",
        help="a folder of your own configs and code",
    )
    flags = parser.parse_intermixed_args(arguments)
    with plain_failures("qgb-verify", "The cells that differed so far are named above."):
        from experiments.replay.verify import verify

        seconds = None if flags.all else flags.seconds
        sys.exit(0 if verify(flags.folder.expanduser(), flags.filters, seconds, flags.config_dir) else 1)
