"""qgb-predict: label a table's rows. Imports come late, so that --help is answered at once."""

import argparse
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from experiments.commands.terminal import add_overwrite_flag, command_parser, plain_failures
from experiments.errors import UserError
from experiments.escaping import as_typed, one_line
from experiments.files import checked_output
from qgb._core.atomic import atomic_write

_SETTLED_BY_FIT = ("drop", "text", "group", "time", "independent", "path", "test_path", "test_member")


def main(arguments: list[str] | None = None) -> None:
    parser = command_parser(
        "qgb-predict",
        "Add a prediction, its probabilities and the novelty to every row of a table.",
        "Example: qgb-predict plants.qgb new.csv -o labelled.xlsx\ndocs/labelling.md is the manual.",
    )
    parser.add_argument("model", type=Path, help="a file from qgb-fit or qgb.save")
    parser.add_argument("table", type=Path, help="the rows to label, in any format that qgb-fit reads")
    parser.add_argument(
        "overrides",
        nargs="*",
        metavar="dataset.KEY=VALUE",
        help="how this file was saved, if that is in doubt",
    )
    parser.add_argument(
        "-o", "--output", type=Path, help="a .csv, .xlsx or .parquet file; by default, CSV to standard output"
    )
    add_overwrite_flag(parser)
    flags = parser.parse_intermixed_args(arguments)
    with plain_failures("qgb-predict", "Nothing was written."):
        _predict(flags)


def _predict(flags: argparse.Namespace) -> None:
    import qgb
    from qgb.labelling.labeller import Labeller
    from qgb.labelling.predictions import Predictions
    from qgb.labelling.writers import WRITERS, is_labelled_table

    model_path, table, options = flags.model.expanduser(), flags.table.expanduser(), _options(flags.overrides)
    output = None
    if flags.output not in (None, Path("-")):
        output = checked_output(flags.output, [model_path, table], is_labelled_table, flags.overwrite)
    ending = flags.output.suffix.lower() if output else ".csv"
    if ending not in WRITERS:
        raise UserError(
            f"The output's name must end in one of {', '.join(WRITERS)}, and {flags.output} does not."
        )
    try:
        predictions = Predictions(Labeller.of(qgb.load(model_path)))
    except (qgb.ModelFileError, ImportError) as error:
        raise UserError(str(error)) from None
    except OSError as error:
        raise UserError(f"Cannot open the model file {model_path}: {error.strerror}.") from None
    with atomic_write(output) if output else _standard_output([model_path, table]) as stream:
        WRITERS[ending](predictions.blocks(table, options), stream)
    lines = [f"File: {table}", *predictions.lines()]
    if output:
        lines.append(f"Labelled rows: {flags.output}")
    print("\n".join(map(one_line, lines)), file=sys.stdout if output else sys.stderr)


def _options(overrides: list[str]) -> Any:
    from hydra.core.override_parser.overrides_parser import OverridesParser
    from hydra.errors import HydraException

    from experiments.planning.parse import as_override
    from qgb.tables.options import parse_options

    given = {}
    for line in overrides:
        key = line.partition("=")[0].removeprefix("dataset.")
        if not line.startswith("dataset.") or "=" not in line:
            raise UserError(
                f"{line} is not a setting of qgb-predict. It takes one table, then dataset.KEY=VALUE."
            )
        if key in _SETTLED_BY_FIT:
            raise UserError(f"dataset.{key} would have no effect: the model keeps what qgb-fit was told.")
        try:
            (override,) = OverridesParser.create().parse_overrides([as_override(as_typed(line), False)])
        except HydraException:
            override = None
        if override is None or override.is_sweep_override():
            raise UserError(
                f"Cannot read the override {line}. Put text with accents, commas or brackets in quotes."
            )
        given[key] = override.value()
    return parse_options(given)


@contextmanager
def _standard_output(inputs: list[Path]) -> Iterator[BinaryIO]:
    """Yield a stream that is printed only at the end, so that a late fault leaves no half of a table."""
    stdout = Path("/dev/stdout")
    if stdout.exists() and any(each.is_file() and each.samefile(stdout) for each in inputs):
        raise UserError("Standard output leads to an input of this command. Choose another name.")
    with tempfile.TemporaryFile() as stream:
        yield stream
        stream.seek(0)
        try:
            shutil.copyfileobj(stream, sys.stdout.buffer)
            sys.stdout.flush()
        except BrokenPipeError:  # As with `| head`. Python would complain again as it closes the stream.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
