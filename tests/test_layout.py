"""Where the code lies, and the direction of its imports. CONTRIBUTING.md describes both."""

import ast
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

from experiments.store.code import hashed_files

ROOT = Path(__file__).parents[1]
STAGES = {"projection", "scatter", "angles", "fidelity", "balls", "graph", "search", "vote", "classifier"}
STAGES |= {"hooks", "similarity"}
CLASSIFIERS = {"the paper's method", "qgb.adaptive", "qgb.ensemble"}
SHARED = {
    f"experiments.{name}"
    for name in (
        "cells",
        "changes",
        "configs",
        "description",
        "protocol",
        "errors",
        "escaping",
        "files",
        "in_memory",
        "notices",
        "process",
        "values",
    )
}
# What each part may import, beside itself and qgb._core. Those of `experiments` may also import SHARED.
MAY_IMPORT = {
    "qgb._core": set(),
    "qgb._loops": set(),
    "the paper's method": {"qgb._loops", "qgb.circuits"},
    "qgb.variants": set(),  # They stand on the hooks alone.
    "qgb.circuits": set(),
    "qgb._training": set(),
    "qgb.adaptive": {"qgb._training"},
    "qgb.ensemble": {"qgb._training"},
    "qgb.displays": {"qgb.ensemble"},
    "qgb.modelfile": {*CLASSIFIERS, "qgb._training", "qgb.circuits", "qgb.variants"},
    "qgb.tables": set(),
    "qgb.labelling": {"qgb.tables"},
    "qgb": {*CLASSIFIERS, "qgb.modelfile"},
    "baselines": set(),
    "experiments": set(),
    **{name: set() for name in SHARED},
    "experiments.data": {"qgb.tables"},
    "experiments.store": {"experiments.data", "qgb"},
    "experiments.planning": {"experiments.store", "qgb"},
    "experiments.execution": {"experiments.data", "experiments.store"},
    "experiments.replay": {"experiments.planning", "experiments.execution", "experiments.store"},
    # The report reaches no model. It takes qgb's version, and the circuits' drawings.
    "experiments.report": {"experiments.store", "qgb"},
    "experiments.report.paper": {"experiments.report", "experiments.store", "qgb.circuits"},
    "the report's pages": {"experiments.report", "experiments.report.paper", "experiments.store"},
    "experiments.running": {
        *(f"experiments.{name}" for name in ("data", "store", "planning", "execution", "replay", "report"))
    },
    "experiments.commands": {
        *("experiments", "experiments.running"),
        *(f"experiments.{name}" for name in ("data", "store", "planning", "execution", "replay", "report")),
        *("experiments.report.paper", "the report's pages"),
        *("qgb", "qgb.labelling", "qgb.modelfile", "qgb.tables"),
    },
}
# Configs and records name these, so they lie at the top. Each belongs to one of the parts.
WITH_PUBLIC_NAMES = {
    "experiments.noise": "data",
    "experiments.records": "store",
    **{f"experiments.{name}": "execution" for name in ("probes", "executors", "dask_executor")},
}
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for package in ("qgb", "baselines", "experiments")
    for path in (ROOT / package).rglob("*.py")
}


def part_of(module):
    if module in WITH_PUBLIC_NAMES:
        return f"experiments.{WITH_PUBLIC_NAMES[module]}"
    if module.removeprefix("qgb.") in STAGES:
        return "the paper's method"
    if module in ("experiments.report.contents", "experiments.report.document"):
        return "the report's pages"
    if module.startswith("experiments.report.paper"):
        return "experiments.report.paper"
    return "baselines" if module.startswith("baselines") else ".".join(module.split(".")[:2])


@cache
def imports_of(module):
    """The modules of ours that it imports anywhere, late or only for types."""
    found = set()
    for node in ast.walk(ast.parse(MODULES[module].read_bytes())):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            found |= {name if name in MODULES else node.module for name in names}
    ours = {name for name in found if name.split(".")[0] in MODULES}
    assert ours <= MODULES.keys(), f"{module} imports by an old name"
    return ours


@pytest.mark.parametrize(
    ("target", "module", "others"),
    [
        ("qgb.QGBWkNNClassifier", "qgb.classifier", ("qgb.ensemble", "qgb.adaptive", "baselines")),
        ("qgb.EnsembleQGBClassifier", "qgb.ensemble.classifier", ("qgb.classifier", "qgb.adaptive")),
        ("baselines.GLVQClassifier", "baselines.glvq", ("baselines.qsvc", "qgb.classifier")),
    ],
)
def test_the_hash_for_resuming_covers_what_a_cell_imports_and_no_more(target, module, others):
    reached, waiting = set(), ["experiments.execution.worker", "experiments.probes", module]
    while waiting:
        reached.add(name := waiting.pop())
        if MODULES[name].stem != "__init__":
            waiting += imports_of(name) - reached
    files = hashed_files([target], has_reader=True)
    hashed = {name for name, path in MODULES.items() if path.resolve() in files}
    assert "experiments.noise" in reached and reached <= hashed
    assert not [name for name in hashed if name.startswith((*others, "qgb.displays", "experiments.report"))]


def test_every_part_has_a_rule():
    assert {part_of(module) for module in MODULES} == MAY_IMPORT.keys()


def test_the_top_of_the_library_is_the_papers_method_alone():
    assert {path.stem for path in (ROOT / "qgb").glob("*.py")} == {"__init__", "variants", *STAGES}


@pytest.mark.parametrize("part", sorted(MAY_IMPORT))
def test_imports_run_one_way(part):
    imported = {part_of(name) for module in MODULES if part_of(module) == part for name in imports_of(module)}
    allowed = {part, *MAY_IMPORT[part], *(() if part == "baselines" else ["qgb._core"])}
    assert imported <= allowed | (SHARED if part.startswith(("experiments", "the report")) else set())


def test_there_is_no_circle_of_modules_or_of_parts():
    for graph in ({module: imports_of(module) for module in MODULES}, MAY_IMPORT):
        assert set(TopologicalSorter(graph).static_order()) == graph.keys()
