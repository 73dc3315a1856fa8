"""commands → planning → execution (on data) → store → report."""

from qgb._core import old_names

old_names.keep_importable(__name__)
