"""The direction of imports."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SHARED = {"cells", "errors", "escaping", "files", "process", "values"}
# What each part may import, beside itself and, within `experiments`, the shared modules.
MAY_IMPORT = {
    "qgb": set(),
    "baselines": set(),
    "commands": {"planning", "execution", "store", "report", "data", "labelling", "qgb", "qgb.modelfile"},
    "labelling": {"data"},
    "planning": {"store"},
    "execution": {"data", "store"},
    "store": {"data"},
    "data": set(),
    "report": {"store", "qgb.circuits.drawings"},
    **{name: set() for name in sorted(SHARED)},
}


def part_of(module):
    first, _, rest = module.partition(".")
    return rest.split(".")[0] if first == "experiments" else module


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            is_package = node.module == "experiments"
            yield from (f"{node.module}.{alias.name}" if is_package else node.module for alias in node.names)


def test_every_part_of_experiments_has_a_rule():
    parts = {path.stem for path in (ROOT / "experiments").iterdir() if not path.name.startswith("_")}
    assert parts - {"aliases"} == MAY_IMPORT.keys() - {"qgb", "baselines"}


@pytest.mark.parametrize("part", MAY_IMPORT)
def test_imports_run_one_way(part):
    is_library = part in ("qgb", "baselines")
    place = ROOT / part if is_library else ROOT / "experiments" / part
    imported = {
        name for path in [*place.rglob("*.py")] or [place.with_suffix(".py")] for name in imports_of(path)
    }
    assert imported and not any(name.startswith("unittest") for name in imported)
    ours = {part_of(name) for name in imported if name.split(".")[0] in ("qgb", "baselines", "experiments")}
    others = {name for name in ours if name.split(".")[0] != part}
    assert others <= MAY_IMPORT[part] | (set() if is_library else SHARED)
