"""All our imports of Hydra's private modules. pyproject.toml bounds its version for their sake.

Its public calls compose one config in a tenth of a second, and an experiment has thousands.
"""

from typing import Any

from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.config_repository import CachingConfigRepository
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra._internal.defaults_list import create_defaults_list
from hydra._internal.hydra import Hydra
from hydra._internal.utils import create_config_search_path, get_args_parser

__all__ = [
    "BasicSweeper",
    "CachingConfigRepository",
    "ConfigLoaderImpl",
    "Hydra",
    "create_config_search_path",
    "create_defaults_list",
    "get_args_parser",
    "load_one_file",
]


def load_one_file(loader: ConfigLoaderImpl, entry: Any, repository: CachingConfigRepository) -> Any:
    """Return the config of one entry of a defaults list, in its package."""
    return loader._load_single_config(entry, repository).config
