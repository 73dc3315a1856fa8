"""Model files, which hold data only. docs/model-files.md describes the format."""

from qgb.modelfile.archive import ModelFileError, load, save
from qgb.modelfile.contents import check_savable

__all__ = ["ModelFileError", "check_savable", "load", "save"]
