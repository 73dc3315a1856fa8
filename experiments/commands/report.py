"""The command qgb-report, which writes a folder's report."""

import argparse
import re
from pathlib import Path

from experiments.commands.terminal import add_overwrite_flag, command_parser, plain_failures


def main(arguments: list[str] | None = None) -> None:
    parser = command_parser(
        "qgb-report",
        "Write README.md, tables/ and figures/ into a folder of runs. It needs no dataset.",
        "Example: qgb-report outputs/mine --against results",
    )
    parser.add_argument("folder", type=Path, help="an output_dir of qgb-run, or any folder with its runs.csv")
    parser.add_argument(
        "--against",
        type=Path,
        metavar="OTHER",
        help="rank these runs among those of a folder or a runs.csv; `results` names the published ones",
    )
    parser.add_argument(
        "--methods",
        default="",
        metavar="A,B",
        help="the rivals, by their models' names; your own methods are always in",
    )
    parser.add_argument(
        "--rank-by",
        default="accuracy",
        metavar="METRIC",
        help="any score in runs.csv; by default accuracy",
    )
    parser.add_argument(
        "--lower-is-better", action="store_true", help="for a metric of your own that is a loss"
    )
    parser.add_argument(
        "--focus",
        action="append",
        default=[],
        metavar="MODEL",
        help="test this model against each other; by default yours",
    )
    parser.add_argument(
        "--compare",
        type=Path,
        metavar="OTHER",
        help="print how the same cells differ in OTHER, and from the paper",
    )
    parser.add_argument(
        "--ablation", metavar="MODEL", help="tabulate the folder's other methods as ablations of this one"
    )
    parser.add_argument("--style", metavar="FILE_OR_NAME", help="a matplotlib style, for the figures")
    parser.add_argument("--html", type=Path, metavar="FILE", help="also write the whole report as one file")
    add_overwrite_flag(parser)
    with plain_failures("qgb-report"):
        _report(parser.parse_args(arguments))


def _report(flags: argparse.Namespace) -> None:
    # Imported here so that --help is answered at once.
    from experiments import load_runs, make_report
    from experiments.report.document import html_target
    from experiments.report.runs import notes_on_former_defaults

    options = {
        name: each for name, each in vars(flags).items() if name not in ("compare", "html", "overwrite")
    }
    if flags.html:
        html_target(flags.html, flags.overwrite)
    report = make_report(**options)
    report.write()
    print(f"Report: {report.folder / 'README.md'}, with its tables/ and figures/.")
    if flags.html:
        report.write_html(flags.html, flags.overwrite)
        print(f"As one file: {flags.html}")
    front = (report.folder / "README.md").read_text("utf-8")
    for line in re.findall(r"^Left out as outdated: .*", front, re.MULTILINE):
        print(line.replace("\\", ""))
    for title in re.findall(r"^## (What is absent|Cells with no score)$", front, re.MULTILINE):
        print(f'Its section "{title}" says what has no result.')
    if other := flags.against or flags.compare:
        # The published runs all have today's defaults.
        for each in sorted({flags.folder, other} - {Path("results")}):
            for note in notes_on_former_defaults(load_runs(each)):
                print(f"In {each}: {note}")
    if flags.compare:
        from experiments.report.paper import comparison

        print(f"\n{comparison.with_paper(report.runs.rows)}\n")
        print(comparison.with_other_run(report.runs.rows, load_runs(flags.compare), str(flags.compare)))
