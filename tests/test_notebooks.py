import os
import re
import sys
from pathlib import Path

import nbformat
import pytest

from scripts.notebooks import FOLDER, executed

each_notebook = pytest.mark.parametrize("path", sorted(FOLDER.glob("*.ipynb")), ids=lambda path: path.name)


def shown(notebook):
    """Each output's text, and whether it is a figure."""
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    return [
        (output.get("text") or output["data"]["text/plain"], "image/png" in output.get("data", {}))
        for output in outputs
    ]


@each_notebook
def test_notebook_is_saved_small_with_its_figures_and_no_local_path(path):
    saved = shown(nbformat.read(path, as_version=4))
    assert any(is_figure for _, is_figure in saved) and path.stat().st_size < 400_000
    assert [text for text, _ in saved if re.search(r"(?<![\w.])/\w+/|[A-Z]:\\|Warning", text)] == []


@each_notebook
def test_notebook_runs_with_no_data_and_shows_what_was_saved(path, tmp_path, monkeypatch):
    monkeypatch.setenv("QGB_DATA_DIR", str(tmp_path))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    # The kernel may be started as plain `python`, which must be this one.
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    assert shown(executed(path)) == shown(nbformat.read(path, as_version=4)), "run make notebooks"
