"""What we use of our libraries beyond their public interfaces."""

import ast
import re
import subprocess
import sys
import tomllib
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]
SOURCES = [path for package in ("qgb", "baselines", "experiments") for path in (ROOT / package).rglob("*.py")]
# For each library: the one file that may use its private names, and how such a use looks.
PRIVATE = {
    "scikit-learn": ("qgb/_core/private_sklearn.py", r"sklearn[\w.]*\._|\._validate_params|\._run_search"),
    "pandas": ("qgb/tables/typed_formats.py", r"\._lbllist"),
    "numba": ("qgb/_core/jit.py", r"numba\.core|_nrt|\._cache\b"),
    "hydra-core": ("experiments/planning/private_hydra.py", r"hydra\._|loader\._"),
    "distributed": ("experiments/dask_executor.py", r"worker\.state"),
    "pennylane": ("qgb/circuits/pennylane/devices.py", r"\b_statevector|opened\._rng"),
    "qiskit-aer": ("qgb/circuits/qiskit_backends.py", r'"_backend"'),
}


@pytest.mark.parametrize("library", PRIVATE)
def test_private_names_are_used_in_one_file_under_a_bound_that_these_tests_run_within(library):
    file, pattern = PRIVATE[library]
    assert [path for path in SOURCES if re.search(pattern, path.read_text("utf-8"))] == [ROOT / file]
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    lines = [
        *project["dependencies"],
        *(line for extra in project["optional-dependencies"].values() for line in extra),
    ]
    [bounds] = [
        each.specifier for each in map(Requirement, lines) if each.name == library and not each.marker
    ]
    assert metadata.version(library) in bounds and "<" in {bound.operator for bound in bounds}


def test_no_other_private_name_is_imported():
    for path in set(SOURCES) - {ROOT / file for file, _ in PRIVATE.values()}:
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ImportFrom) and not node.module.startswith(("qgb", "baselines")):
                names = {*node.module.split("."), *(alias.name for alias in node.names)}
                # scikit-learn documents _safe_indexing as public.
                assert {name for name in names if name[0] == "_"} <= {"__future__", "_safe_indexing"}, path


def test_the_classifiers_do_without_scikit_learns_check_of_weights():
    code = """if True:
        import sklearn.datasets, sklearn.decomposition, sklearn.model_selection, sklearn.utils.validation
        del sklearn.utils.validation._check_sample_weight
        from qgb import *
        print(len(EnsembleQGBClassifier(1).fit([[0], [1], [8], [9]], [0, 0, 1, 1], [1, 2, 1, 2]).classes_))
    """
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True) == "2\n"
