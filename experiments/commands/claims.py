"""Judge the paper's claims on scores under your own assumptions, as `make claims` does."""

import sys
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from experiments.cells import Cell, grouped
from experiments.changes import spelled
from experiments.commands.added_models import only_cells, require_folder
from experiments.commands.run import run_and_tell
from experiments.commands.terminal import command_parser, own_folder, plain_failures
from experiments.configs import PAPERS_CLASSIFIER, PUBLISHED_FOLDER, our_file
from experiments.errors import UserError
from experiments.escaping import one_line
from experiments.planning.expand import Job
from experiments.planning.jobs import plan
from experiments.planning.reach import Reach
from experiments.protocol import departures
from experiments.records import PACKED_FILES, all_rows, as_frame
from experiments.replay.compare import changed_settings
from experiments.report.formats import counted, listing
from experiments.report.paper import one_reading
from experiments.report.paper.claims.universes import CHOICES, FRESH_SEEDS
from experiments.report.paper.protocol import PAPER_RATIOS, THRESHOLDS
from experiments.report.runs import PROTOCOL_SEEDS, REAL
from experiments.report.style import METRICS, method_name
from experiments.running import checked
from experiments.store.migration import description_of
from experiments.store.rows import Row

_GRIDS = our_file("experiment/claims")["grids"]
_PUBLISHED = PUBLISHED_FOLDER / PACKED_FILES["multiverse"]
_RIVALS = _GRIDS["rivals"]["model"]
_OWN_MODELS = ["qgb", "qgb_euclidean", *_RIVALS]
_OF_THE_METHOD = ("printed", "printed_noisy", "method", "method_noisy")


def judge(folder: Path, overrides: list[str], metric: str = "accuracy") -> tuple[one_reading.Findings, bool]:
    """Run what the published cells lack, and return the findings, and whether every cell has a result."""
    jobs, rival = _jobs(folder, overrides)
    cells = [cell for job in jobs for cell in job.cells]
    fresh_seeds = _seeds(cell for cell in cells if cell.labels["model"] in _RIVALS)
    printed_seeds = _seeds(cell for cell in cells if cell.labels.get("draw"))
    if len(printed_seeds) != len(PROTOCOL_SEEDS) or set(printed_seeds) <= set(FRESH_SEEDS):
        printed_seeds = []
        cells = [cell for cell in cells if cell.labels["seed"] in fresh_seeds and not cell.labels.get("draw")]
    if len(fresh_seeds) < 2:
        raise UserError("An interval needs two splits or more, as in seeds=[100,101,102,103,104].")
    places = _places(cells)

    rows = _published_rows(cells)
    print(f"{counted(len(rows), 'cell')} of {len(cells):,} are read from the published results.")
    lacking = only_cells(jobs, lambda cell: cell.id in places.index and cell.id not in rows)
    has_succeeded = run_and_tell(checked(lacking))
    if lacking:
        rows = {row["cell"]: row for row in all_rows(folder) if not row.get("outdated")} | rows
    frame = as_frame([rows[each] for each in places.index if each in rows]).set_index("cell")
    frame = frame[frame.status == "ok"].drop(columns=places.columns, errors="ignore").join(places)
    print(f"\n{_reading(cells, metric, rival, printed_seeds, fresh_seeds)}\n")
    return one_reading.judge(frame, printed_seeds, fresh_seeds, metric, rival), has_succeeded


def _seeds(cells: Iterable[Cell]) -> list[int]:
    return sorted({cell.labels["seed"] for cell in cells})


def _sets(overrides: list[str], *sections: str) -> list[str]:
    return [
        line for line in overrides if line.lstrip("+~").startswith(tuple(f"{each}." for each in sections))
    ]


def _jobs(folder: Path, overrides: list[str]) -> tuple[list[Job], str]:
    """Return the jobs of one reading, and the model that stands for "GLVQ" in it."""
    models, datasets = (
        [name for line in overrides if line.startswith(key) for name in line.removeprefix(key).split(",")]
        for key in ("model=", "dataset=")
    )
    if others := set(datasets) - set(REAL):
        raise UserError(f"The claims are on {listing(REAL)}, and not on {listing(sorted(others))}.")
    if set(CHOICES["rival"]) <= set(models):
        raise UserError("One model stands for the paper's GLVQ. Name glvq or knn15, and not both.")
    settings = [line for line in overrides if not line.startswith(("model=", "dataset="))]
    arguments = ["experiment=claims", f"output_dir={folder}", *settings]
    if stand_ins := [name for name in models if name not in _OWN_MODELS]:
        jobs = _with_stand_in(stand_ins, models, arguments, Reach(models, datasets))
    else:
        jobs = plan(arguments, Reach(models, datasets))
    require_folder(jobs, folder)

    rival = "glvq" if "glvq" in models else "knn15"
    idle = {*CHOICES["rival"], "hnsw"} - {rival, *models}  # Exact kNN stands for HNSW, unless that is named.
    shown = REAL if _sets(settings, "dataset", "prepare") else datasets or REAL
    return only_cells(
        jobs, lambda cell: cell.labels["model"] not in idle and cell.labels["dataset"] in shown
    ), rival


def _with_stand_in(stand_ins: list[str], models: list[str], arguments: list[str], reach: Reach) -> list[Job]:
    """Return the jobs of a model that takes the method's place, such as qgb_pca, and of the rivals."""
    of_models = _sets(arguments, "model")
    if len(set(models) - set(_RIVALS)) > 1 or (of_models and len(models) > 1):
        raise UserError(
            f"{stand_ins[0]} takes the method's place. Name no other method, and change no rival."
        )
    no_others = [f"~grids.{name}" for name in _GRIDS if name not in _OF_THE_METHOD]
    own = plan([*arguments, *no_others, f"model={stand_ins[0]}"], reach)
    if own[0].cells[0].config["model"]["_target_"] != PAPERS_CLASSIFIER:
        raise UserError(
            f"{stand_ins[0]} is no form of the paper's method, and none of its rivals: {listing(_RIVALS)}."
        )
    rivals_alone = [f"~grids.{name}" for name in _GRIDS if name != "rivals"]
    return own + plan([*(line for line in arguments if line not in of_models), *rivals_alone], reach)


def _places(cells: list[Cell]) -> pd.DataFrame:
    """Return, by each cell's id, the names under which the claims look for it."""
    lines = {}
    for model, own in grouped(cells, lambda cell: cell.labels["model"]).items():
        changes = [cell.description.method.model.changes for cell in own]
        shared = set.intersection(*({str(change) for change in each} for each in changes))
        for cell, each in zip(own, changes, strict=True):
            lines[cell.id] = {
                "model": model if model in _OWN_MODELS else "qgb",
                "variant": spelled(one for one in each if one.key in THRESHOLDS and str(one) not in shared),
                "data": cell.labels["dataset"],
                "noise": "noisy" if cell.labels["noise_ratio"] else "none",
                "noise_ratio": cell.labels["noise_ratio"],
                "repeat": str(cell.description.numbers),
                "n_neighbors": cell.config["model"].get("n_neighbors"),
            }
    places = pd.DataFrame.from_dict(lines, "index")
    if places.drop(columns="n_neighbors").duplicated().any():
        raise UserError("It judges one reading at a time. Give each setting one value.")
    if set(places.noise_ratio) != set(PAPER_RATIOS):
        raise UserError(
            "The paper states its noise ratios, and the claims are on those. Leave out noise.ratio."
        )
    if any(cell.labels.get("draw") for cell in cells if cell.labels["model"] in _RIVALS):
        raise UserError("The rules fix the number of draws. To shorten the run, use seeds=[100,101,102,103].")
    return places


def _published_rows(cells: list[Cell]) -> dict[str, Row]:
    """Return the published rows that are these very cells, and not just ones of the same names."""
    by_id = {cell.id: cell for cell in cells}
    return {
        row["cell"]: row
        for row in all_rows(_PUBLISHED)
        if (cell := by_id.get(row["cell"]))
        and row["status"] == "ok"
        and description_of(row) == cell.description
        and not changed_settings(row, cell.config)
    }


def _reading(cells: list[Cell], metric: str, rival: str, printed: list[int], fresh: list[int]) -> str:
    """Say what differs from our own reading, and whom each change reached."""
    reached: dict[str, set[str]] = {}
    kinds = grouped(cells, lambda cell: (cell.labels["model"], cell.labels["dataset"]))
    for (model, dataset), some in kinds.items():
        noisy = [cell for cell in some if cell.labels["noise_ratio"]] or some
        found = [
            departures(cell.description) for cell in {cell.labels["variant"]: cell for cell in noisy}.values()
        ]
        for change in (*found[0].problem, *found[0].method):
            is_shared = all(change in (*each.problem, *each.method) for each in found)
            if is_shared and change.key not in ("seeds", "draws", "model"):
                reached.setdefault(str(change), set()).add(model if change.path[0] == "model" else dataset)
    lines = [
        f"  {change}" + ("" if len(names) == len(REAL) else f", for {listing(sorted(names))}")
        for change, names in reached.items()
    ]
    lines += [
        f"  {model} in the method's place" for model in {model for model, _ in kinds} - set(_OWN_MODELS)
    ]
    if printed and printed != PROTOCOL_SEEDS:
        lines.append(f"  seeds {listing(printed)} in place of the paper's three")
    opening = "Your reading differs from ours in:" if lines else "No cell differs from our own reading."
    how = (
        f"The score is {METRICS[metric].lower().replace('f1', 'F1')}, and {method_name(rival)} stands for "
        f"the paper's “GLVQ”. Brackets give 95% intervals, over {len(fresh)} splits for an effect. A "
        "published verdict is over all our readings."
    )
    return "\n".join(map(one_line, [opening, *lines, how]))


def main(arguments: list[str] | None = None) -> None:
    parser = command_parser("python -m experiments.commands.claims", __doc__)
    parser.add_argument("folder", type=Path, help="the output_dir")
    parser.add_argument(
        "--score", choices=CHOICES["metric"], default="accuracy", help="what the claims are on"
    )
    options, overrides = parser.parse_known_args(arguments)
    with plain_failures("make claims"):
        findings, is_complete = judge(own_folder(options.folder), overrides, options.score)
        print(one_reading.text(findings))
    sys.exit(0 if is_complete else 1)


if __name__ == "__main__":
    main()
