"""qgb-report."""

import argparse
from pathlib import Path

from experiments.commands.terminal import plain_failures
from experiments.process import collect_garbage_seldom


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        "qgb-report",
        description="Write README.md, tables/ and figures/ into a folder of runs. It needs no dataset.",
        epilog="Example: qgb-report outputs/reproduce --compare results",
    )
    parser.add_argument("folder", type=Path, help="an output_dir of qgb-run, or any folder with its runs.csv")
    parser.add_argument(
        "--compare", type=Path, metavar="OTHER", help="also compare with the paper and with OTHER"
    )
    options = parser.parse_args(arguments)
    collect_garbage_seldom()
    with plain_failures("qgb-report"):
        # Imported here so that --help is answered at once.
        from experiments.report import comparison
        from experiments.report.document import write_report
        from experiments.store.records import load_runs

        folder = options.folder.expanduser()
        titles = write_report(folder)
        print(f"Report: {folder / 'README.md'}, with its tables/ and figures/.")
        if "What is absent" in titles:
            print('Its section "What is absent" lists the cells and sections that have no result.')
        if options.compare:
            runs = load_runs(folder)
            print(f"\n{comparison.with_paper(runs)}\n")
            print(
                comparison.with_other_run(runs, load_runs(options.compare.expanduser()), str(options.compare))
            )
