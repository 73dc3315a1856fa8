"""Keep a machine's paths out of records, which get published."""

import re
import sys
from pathlib import Path

from experiments.data.download import data_folder

# The folders of an absolute path. What stands before it tells it from a URL or a fraction.
_FOLDERS = re.compile(r"""(?<![^\s"'(\[=])(?:[A-Za-z]:)?[/\\](?:[^\s"'/\\]+[/\\])+""")


def without_paths(text: str) -> str:
    """Cut the folders from each path. A source file keeps its path within its package."""
    names = {str(root): "..." for root in (*sys.path, Path(__file__).parents[2], Path.home())}
    names[str(data_folder().absolute())] = "$QGB_DATA_DIR"
    for root in sorted(names, key=len, reverse=True):
        if Path(root).is_absolute() and Path(root).name:
            text = re.sub(rf"(?<![\w.:/]){re.escape(root)}(?![\w-])", names[root], text)
    return _FOLDERS.sub(".../", text)
