"""Run the chosen sections, print their tables and save them."""

import argparse
import shlex
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from threadpoolctl import threadpool_limits

from experiments.errors import DataUnavailableError
from experiments.process import usable_cores
from experiments.store.provenance import library_versions, machine
from scripts.bench import ensemble, files, growth, reports, speed
from scripts.bench.workload import Workload

SECTIONS: dict[str, Callable[[Workload], str]] = {
    "paper": speed.paper,
    "newsgroups": speed.newsgroups,
    "peers": speed.against_peers,
    "catboost": ensemble.against_catboost,
    "ensemble": ensemble.own_costs,
    "files": files.against_pandas,
    "start": files.first_result,
    "sweep": files.sweep,
    "folder": reports.large_folder,
    "report": reports.published,
    "report-rows": reports.growth,
    "one-row": speed.one_row,
    "rows": growth.many_rows,
    "balls": growth.many_balls,
    "crossover": growth.scan_against_graph,
}
_LIBRARIES = ("python", "numpy", "scipy", "scikit-learn", "numba", "faiss-cpu", "hnswlib")
_MIN_SCALE = 0.001


def main(arguments: Sequence[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    options = _parse(arguments)
    options.output.parent.mkdir(parents=True, exist_ok=True)
    workload = Workload(options.scale, options.threads, scratch=options.output.parent)
    parts = [_heading(workload, arguments)]
    print(parts[0], flush=True)
    with threadpool_limits(options.threads):  # It reaches faiss too, which the sections have imported.
        for name in options.sections or SECTIONS:
            try:
                parts.append(SECTIONS[name](workload))
            except (DataUnavailableError, ImportError) as error:
                parts.append(f"## {name}: not measured\n\n{error}\n")
            print(parts[-1], flush=True)
            options.output.write_text("\n".join(parts), encoding="utf-8")
    print(f"Written to {options.output}")


def _parse(arguments: Sequence[str]) -> argparse.Namespace:
    cores = usable_cores()
    parser = argparse.ArgumentParser("python -m scripts.bench", description="Time the classifiers.")
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)} (default: all)")
    parser.add_argument("--scale", type=float, default=1.0, help="share of the full sizes (default: 1)")
    parser.add_argument("--threads", type=int, default=min(2, cores), help="for all (default: %(default)s)")
    parser.add_argument("--output", type=Path, default=Path("outputs/bench.md"), help="default: %(default)s")
    options = parser.parse_args(arguments)
    if unknown := [name for name in options.sections if name not in SECTIONS]:
        parser.error(f"no section {unknown[0]!r}; choose from {', '.join(SECTIONS)}")
    if not _MIN_SCALE <= options.scale <= 1:
        parser.error(f"--scale must be from {_MIN_SCALE} to 1")
    if not 1 <= options.threads <= cores:
        parser.error(f"--threads must be from 1 to {cores}")
    return options


def _heading(workload: Workload, arguments: Sequence[str]) -> str:
    versions = [f"{name} {number}" for name, number in library_versions().items() if name in _LIBRARIES]
    trial = f"- **A trial at scale {workload.scale:g}.** The targets are set for scale 1.\n"
    return (
        "# Benchmark\n\n"
        f"- Command: `{shlex.join(['python', '-m', 'scripts.bench', *arguments])}`\n"
        f"- Hardware: {machine()}\n"
        f"- Threads: {workload.threads}, the limit for ours and the peers alike\n"
        f"- Versions: {', '.join(versions)}\n"
        "- Times are wall-clock, with input checks, after a warm-up that takes the imports and compilation. "
        "Short ones are medians of repeats.\n" + (trial if workload.scale < 1 else "")
    )
