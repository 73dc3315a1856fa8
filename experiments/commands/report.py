"""The command qgb-report, which writes a folder's report."""

import re
from functools import cache
from pathlib import Path

from experiments.commands.terminal import add_overwrite_flag, checked_output, command_parser, plain_failures
from experiments.configs import PUBLISHED_FOLDER
from experiments.errors import UserError


def _other_runs(path: Path) -> Path:
    """Return where the other runs are. `results` means the published ones, unless the user has such runs."""
    path = path.expanduser()
    if path.is_file() or (path / "runs.csv").exists() or (path / "records").is_dir():
        return path
    if path != Path("results"):
        raise UserError(
            f"{path} holds no runs. Name a folder that does, or write `results` for the published ones."
        )
    return PUBLISHED_FOLDER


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
        type=lambda names: [name.strip() for name in names.split(",") if name.strip()],
        default=[],
        metavar="A,B",
        help="the rivals, by their models' names; your own methods are always in",
    )
    parser.add_argument(
        "--rank-by",
        "--metric",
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
    parser.add_argument("--html", type=Path, metavar="FILE", help="also write the whole report as one file")
    add_overwrite_flag(parser)
    options = parser.parse_args(arguments)
    with plain_failures("qgb-report"):
        # Imported here so that --help is answered at once.
        from experiments.report.document import write_report
        from experiments.report.paper import comparison
        from experiments.report.ranking.board import Question
        from experiments.report.runs import notes_on_former_defaults
        from experiments.report.webpage import is_report_page
        from experiments.store.records import load_runs

        folder = options.folder.expanduser()
        question = Question(
            options.rank_by, options.lower_is_better, options.focus, options.methods, options.ablation
        )
        html = options.html and checked_output(
            options.html, [folder / "runs.csv", folder / "README.md"], is_report_page, options.overwrite
        )
        if html and html.suffix.lower() not in (".html", ".htm"):
            raise UserError(f"--html {options.html}: give it a name that ends in .html.")
        against = options.against and _other_runs(options.against)
        front = write_report(folder, question, against, html)["README.md"]
        print(f"Report: {folder / 'README.md'}, with its tables/ and figures/.")
        if html:
            print(f"As one file: {options.html}")
        for line in re.findall(r"^Left out as outdated: .*", front, re.MULTILINE):
            print(line.replace("\\", ""))
        for title in re.findall(r"^## (What is absent|Cells with no score)$", front, re.MULTILINE):
            print(f'Its section "{title}" says what has no result.')
        runs_in = cache(load_runs)
        if other := options.against or options.compare:
            # The published runs all have today's defaults.
            for each in sorted({folder, _other_runs(other)} - {PUBLISHED_FOLDER}):
                for note in notes_on_former_defaults(runs_in(each)):
                    print(f"In {each}: {note}")
        if options.compare:
            runs, others = runs_in(folder), runs_in(_other_runs(options.compare))
            print(f"\n{comparison.with_paper(runs)}\n")
            print(comparison.with_other_run(runs, others, str(options.compare)))
