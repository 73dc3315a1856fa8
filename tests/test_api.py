"""The public names: docs/api.md lists them, their docstrings describe them, and the examples there run."""

import doctest
import inspect
import pkgutil
import re
import tomllib
from importlib import import_module, metadata
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from sklearn.base import BaseEstimator

import qgb

ROOT = Path(__file__).parents[1]
LISTED = re.findall(r"`((?:qgb|baselines|experiments)\.[\w.]+)`", (ROOT / "docs/api.md").read_text("utf-8"))
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path.read_text("utf-8")
    for package in ("qgb", "baselines")
    for path in sorted((ROOT / package).rglob("*.py"))
}


def test_the_page_lists_every_public_name():
    listed = [pkgutil.resolve_name(name) for name in LISTED]
    for module in (name for name, text in MODULES.items() if "__all__" in text and "._" not in name):
        for name in import_module(module).__all__:
            assert getattr(import_module(module), name) in listed, f"{module}.{name}"


def test_classes_methods_and_parameters_are_described():
    for name in LISTED:
        found = pkgutil.resolve_name(name)
        assert not callable(found) or found.__doc__, name
        if inspect.isclass(found) and issubclass(found, BaseEstimator):
            assert ">>>" in found.__doc__, name
            for parameter in inspect.signature(found).parameters:
                assert re.search(rf"^ *(\w+, )*{parameter}(, \w+)* : ", found.__doc__, re.MULTILINE), (
                    name,
                    parameter,
                )
            for method, _ in inspect.getmembers(found, inspect.isfunction):
                assert method[0] == "_" or inspect.getdoc(getattr(found, method)), (name, method)


@pytest.mark.parametrize("module", [name for name, text in MODULES.items() if ">>>" in text])
def test_docstring_examples_run(module):
    results = doctest.testmod(import_module(module), globs={})
    plt.close("all")
    assert results.attempted and not results.failed


@pytest.mark.parametrize(
    "command", tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["scripts"]
)
def test_each_command_gives_our_version(command, capsys):
    with pytest.raises(SystemExit) as stop:
        import_module(f"experiments.commands.{command.removeprefix('qgb-')}").main(["--version"])
    assert (stop.value.code, capsys.readouterr().out) == (0, f"qgb {metadata.version('qgb')}\n")
    assert f"version: {qgb.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
