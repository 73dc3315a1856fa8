"""qgb-fit: learn from a table and save a model. Imports come late, so that --help is answered at once."""

import argparse
import sys
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from experiments.cells import Cell
from experiments.commands.terminal import add_overwrite_flag, command_parser, plain_failures
from experiments.configs import RAW_TABLE, build, tuning_of
from experiments.errors import UserError
from experiments.escaping import as_typed, one_line
from experiments.files import checked_output, shortest_names, write_text

_EXAMPLES = """examples:
  qgb-fit plants.csv -o plants.qgb
  qgb-fit plants.csv -o plants.qgb dataset.target=species 'dataset.drop=[id]' --report plants.html
  qgb-fit plants.csv -o plants.qgb model=qgb model.n_neighbors=3
  qgb-predict plants.qgb new.csv -o labelled.csv

docs/labelling.md is the manual."""
_SETTINGS = ("dataset.", "model.", "model=", "prepare.", "seeds=", "threads=")


def main(arguments: list[str] | None = None) -> None:
    parser = command_parser(
        "qgb-fit",
        "Fit a classifier to a table, say how good it is, and save it for qgb-predict.",
        _EXAMPLES,
    )
    parser.add_argument(
        "table", type=Path, help="CSV, Excel, ods, Parquet, ARFF, KEEL, LIBSVM, MATLAB or Stata"
    )
    parser.add_argument(
        "overrides",
        nargs="*",
        metavar="KEY=VALUE",
        help="dataset.*, model, model.*, prepare.*, seeds or threads",
    )
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="MODEL", help="the model file to write"
    )
    parser.add_argument("--report", type=Path, metavar="FILE.html", help="also write the findings as a page")
    parser.add_argument(
        "--config-dir", action="append", default=[], metavar="DIR", help="a folder of your own configs"
    )
    parser.add_argument(
        "--training-rows",
        action="store_true",
        help="keep training rows, labels and names in the model file, for explain()",
    )
    add_overwrite_flag(parser)
    flags = parser.parse_intermixed_args(arguments)
    with plain_failures("qgb-fit", "No file is left half written."):
        _fit(flags, _planned(flags))


def _planned(flags: argparse.Namespace) -> Cell:
    """Return the checked cell that qgb-run would make of this table and these settings."""
    from hydra.core.override_parser.types import Quote, QuotedString

    from experiments.planning import preflight
    from experiments.planning.jobs import plan

    keys = [line.lstrip("+~").partition("=")[0] for line in flags.overrides]
    for line in flags.overrides:
        if not line.lstrip("+~").startswith(_SETTINGS) or line.startswith("dataset.path="):
            raise UserError(
                f"{line} is not a setting of qgb-fit. It takes one table, then dataset.KEY=VALUE, "
                "model=NAME, model.KEY=VALUE, prepare.KEY=VALUE, seeds=N and threads=N."
            )
    path = QuotedString(str(flags.table), Quote.single).with_quotes().replace("${", r"\${")
    defaults = {"dataset": "file", "dataset.path": path, "model": "ensemble", "seeds": 42}
    lines = [f"{key}={value}" for key, value in defaults.items() if key not in keys]
    try:
        (job,) = plan([*lines, *flags.overrides, *(f"--config-dir={each}" for each in flags.config_dir)])
    except UserError as error:
        raise UserError(str(error).replace("Add -m to sweep over them", "Give one")) from None
    if len({cell.labels["seed"] for cell in job.cells}) > 1:
        raise UserError("qgb-fit makes one model, so it takes one seed, as in seeds=7")
    if job.cells[0].config["prepare"]["folds"]:
        raise UserError(
            "qgb-fit holds out one share, prepare.test_size. For folds, use qgb-run dataset=file."
        )
    if job.cells[0].config["prepare"]["standardise"] == "all":
        raise UserError("A model file scales numeric columns alone. prepare.standardise=all is for qgb-run.")
    if job.cells[0].config["prepare"]["positive_class"] is not None:
        raise UserError("prepare.positive_class would have no effect, since qgb-fit scores every class.")
    preflight.check_settings(job.cells)
    return job.cells[0]


def _model(cell: Cell) -> Any:
    from experiments.planning import preflight
    from qgb.modelfile import check_savable

    try:
        model = preflight.built("model", cell.config["model"])
        check_savable(model)
    except TypeError as error:
        name = cell.labels["model"]
        raise UserError(f"model={name}: {error} Choose model=ensemble, qgb or adaptive.") from None
    if model.random_state is None:
        model.set_params(random_state=cell.config["seed"])
    return model.set_params(verbose=True) if "verbose" in model.get_params() else model


def _fit(flags: argparse.Namespace, cell: Cell) -> None:
    from sklearn.base import clone
    from threadpoolctl import threadpool_limits

    import qgb
    from experiments.data.prepare import Preparation
    from experiments.data.sources import Table
    from experiments.execution.tuning import Tuning
    from qgb._core.errors import QGBWarning
    from qgb.labelling.findings import investigate
    from qgb.labelling.labeller import Coding, Labeller
    from qgb.labelling.page import is_findings_page, page
    from qgb.modelfile.archive import is_model_file

    config, name = cell.config, cell.labels["model"]
    model, source = _model(cell), build(config["dataset"])
    output = checked_output(flags.output, source.paths, is_model_file, flags.overwrite)
    report = flags.report and checked_output(
        flags.report, [*source.paths, output], is_findings_page, flags.overwrite
    )
    preparation, is_raw = Preparation(**config["prepare"]), config["model"].get(RAW_TABLE, False)
    threads = config["threads"] if any(line.startswith("threads=") for line in flags.overrides) else None
    if threads and model.get_params().get("n_jobs") == -1:
        model.set_params(n_jobs=threads)
    source.one_hot = not is_raw
    source.content_key()  # Refuses a test file that is the training file.
    summary, (training, *test_file) = source.review(preparation.group_copies), source.tables
    tables = [training]
    if test_file:
        unseen = source.load().unseen_test_rows(preparation.group_copies) - len(training.labels)
        tables.append(
            replace(
                test_file[0], features=test_file[0].features.iloc[unseen], labels=test_file[0].labels[unseen]
            )
        )
    print("\n".join(map(one_line, summary)), flush=True)

    table = Table(training.features, training.labels, "", groups=training.groups, times=training.times)
    dependence = preparation.dependence(table)
    hold_out = partial(preparation.hold_out, seed=config["seed"], dependence=dependence)

    def fit(news: str, rows: Any) -> Labeller:
        print(news, file=sys.stderr, flush=True)
        features, rows_dependence = training.features.iloc[rows], dependence.take(rows)
        coding = None if is_raw else Coding.fit(features, preparation.transformer(table))
        estimator, tuning = clone(model), tuning_of(config["model"])
        labeller = Labeller(estimator, training.schema, coding)
        X, y = labeller.inputs(features, training.schema.coded), table.labels[rows]
        if not tuning:
            rows_dependence.fit(estimator, X, y)
            return labeller
        best, found = Tuning(**tuning).search(estimator, X, y, config["seed"], rows_dependence)
        print(one_line(f"Chosen: {found['chosen']}"), file=sys.stderr)
        return replace(labeller, model=best)

    try:
        with (
            warnings.catch_warnings(record=True, action="always", category=QGBWarning) as caught,
            threadpool_limits(threads),
        ):
            findings = investigate(tables, fit, hold_out, dependence.groups, config["seed"])
    except (ValueError, MemoryError) as error:
        sys.exit(f"qgb-fit: model={name} failed, and nothing was saved: {str(error) or 'out of memory'}")
    doubts = [str(each.message) for each in caught]
    doubts += findings.on_rare_classes()
    said = list(dict.fromkeys(one_line(f"Warning: {doubt}") for doubt in doubts))
    print("\n".join(["", *findings.lines(), *said, ""]))
    output.parent.mkdir(parents=True, exist_ok=True)
    labeller = (
        findings.labeller if flags.training_rows else findings.labeller.without_names(len(table.labels))
    )
    qgb.save(labeller.model, output, labeller.metadata, training_rows=flags.training_rows)
    print(f"Model: {flags.output}. Label new rows with: qgb-predict {flags.output} NEW.csv -o LABELLED.csv")
    if report:
        title = as_typed(f"Predicting {training.schema.target} in {source.path.name}")
        facts = summary
        for path, name_shown in shortest_names(list(map(str, source.paths))).items():
            facts = [line.replace(f": {path}", f": {name_shown}") for line in facts]
        write_text(report, page(title, [f"Model: {name}", *facts, *said], findings))
        print(f"Report: {flags.report}")
