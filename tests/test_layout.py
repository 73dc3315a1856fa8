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
    # The report reaches no model. From the circuits it takes drawings.
    "experiments.report": {"experiments.store"},
    "experiments.report.paper": {"experiments.report", "experiments.store", "qgb.circuits"},
    "the report's pages": {"experiments.report", "experiments.report.paper", "experiments.store"},
    "experiments.commands": {
        *(f"experiments.{name}" for name in ("data", "store", "planning", "execution", "replay", "report")),
        *("experiments.report.paper", "the report's pages"),
        *("qgb", "qgb.labelling", "qgb.modelfile", "qgb.tables"),
    },
}
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for package in ("qgb", "baselines", "experiments")
    for path in (ROOT / package).rglob("*.py")
}


def part_of(module):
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


def test_the_hash_for_resuming_covers_all_that_a_worker_imports():
    reached, waiting = (
        set(),
        [
            "experiments.execution.worker",
            "experiments.execution.local",
            "experiments.execution.probes",
            "experiments.data.noise",
        ],
    )
    while waiting:
        reached.add(module := waiting.pop())
        waiting += imports_of(module) - reached - {"qgb"}
    hashed = {path for name in ("experiments", "qgb._core", "qgb.tables") for path in hashed_files(name)}
    assert "experiments.cells" in reached and {MODULES[module].resolve() for module in reached} <= hashed
    assert not any("report" in path.parts[-3:] for path in hashed)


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
