"""The config files. Hydra decides which apply and in what order; each is read once."""

import argparse
import itertools
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from pathlib import Path
from typing import Any, Self

from hydra import version
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.config_store import ConfigStore
from hydra.core.default_element import ResultDefault
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from experiments.configs import CONFIG_FOLDER, GROUPS, Config, merged
from experiments.errors import UserError
from experiments.planning.private_hydra import (
    CachingConfigRepository,
    ConfigLoaderImpl,
    Hydra,
    create_config_search_path,
    create_defaults_list,
    load_one_file,
)
from experiments.store.code import forget_code


@dataclass(frozen=True)
class Layer:
    """One file's settings, unresolved. `group` is the one of `GROUPS` whose option brought it in."""

    group: str | None
    content: Config


@dataclass(frozen=True)
class Layers:
    """The files that apply, in their order, and the option chosen in each group."""

    files: list[Layer]
    choices: dict[str, Any]


class Catalogue:
    """The config files of one command: those in the user's `folders` first, then ours, then `further`."""

    def __init__(
        self,
        folders: Sequence[Path] = (),
        root: str = "config",
        main: Path = CONFIG_FOLDER,
        further: Sequence[str] = (),
    ) -> None:
        version.setbase("1.3")
        search_path = create_config_search_path(str(main))
        for folder in folders:
            search_path.prepend("command-line", f"file://{folder}", SearchPathQuery(provider="main"))
        for entry in further:
            search_path.prepend("hydra.searchpath", entry, SearchPathQuery(provider="schema"))
        self.root, self.loader = root, ConfigLoaderImpl(search_path)
        self.loader.ensure_main_config_source_available()
        self.hydra = Hydra("qgb-run", self.loader)
        self.folders = [
            Path(source.path).absolute()
            for source in self.loader.get_sources()
            if source.scheme() == "file" and Path(source.path).resolve() != CONFIG_FOLDER.resolve()
        ]
        self.given_models: dict[str, Config] = {}  # Options of `model=` that are in no file.
        self.resolver_cache = OmegaConf.create()  # So that ${now:...} is one moment in all of the command.
        self._repository = CachingConfigRepository(self.loader.repository)
        self._parser = OverridesParser.create(self.loader)
        self._parsed: dict[str, Override] = {}
        self._contents: dict[tuple[str | None, str | None], Config] = {}
        self._listings: dict[tuple[str | None, tuple[str, ...]], Layers] = {}

    @classmethod
    def open(cls, flags: argparse.Namespace) -> Self:
        """Open the folders that the flags name, and make the code beside the user's configs importable."""
        folders = [Path(folder).expanduser().absolute() for folder in reversed(flags.config_dir)]
        for folder in folders:
            if not folder.is_dir():
                raise UserError(f"--config-dir {folder} is not a folder.")
        root = (flags.config_name or "config").removesuffix(".yaml")
        if root == "config" and any(map(_has_unrelated_root, folders)):
            root = "qgb_root"
            ConfigStore.instance().store(root, OmegaConf.load(CONFIG_FOLDER / "config.yaml"))
        main = CONFIG_FOLDER.parent / flags.config_path if flags.config_path else CONFIG_FOLDER
        catalogue = cls(folders, root, main)
        given = [line for line in flags.overrides if line.startswith("hydra.searchpath=")]
        in_root = catalogue._repository.load_config(root)
        further: Any = in_root and OmegaConf.select(in_root.config, "hydra.searchpath")
        if given:
            further = catalogue.parse(given[-1]).value()
        if further:
            catalogue = cls(folders, root, main, list(further))
        # Last, so that what is installed comes first.
        sys.path += [folder for folder in catalogue.code_folders if folder not in sys.path]
        forget_code()
        return catalogue

    @property
    def code_folders(self) -> tuple[str, ...]:
        folders = (folder / part for folder in self.folders for part in ("", *GROUPS, "executor"))
        return tuple(str(folder) for folder in folders if folder.is_dir())

    def parse(self, line: str) -> Override:
        if line not in self._parsed:
            [self._parsed[line]] = self._parser.parse_overrides([line])
        return self._parsed[line]

    def chooses_a_file(self, override: Override) -> bool:
        is_mapping = not override.is_sweep_override() and isinstance(override.value(), dict)
        return not is_mapping and self._repository.group_exists(override.key_or_group)

    def options(self, group: str) -> list[str]:
        return self._repository.get_group_options(group)

    def compose(self, choices: Sequence[str], options: Mapping[str, str] = {}) -> Layers:
        """Return the files that apply, given the overrides that choose files, such as model=knn.

        `options` replace the chosen dataset, model or noise, as a grid does. Hydra would take a
        thirtieth of a second to list the files again, so the new option's files are spliced in.
        """
        given = {f"model={option}": option for option in self.given_models}
        for line in given.keys() & choices:
            options = {"model": given[line], **options}
        whole = self._listed(self.root, tuple(line for line in choices if line not in given))
        others = {group: option for group, option in options.items() if option != whole.choices[group]}
        layers: list[Layer] = []
        for group, run in itertools.groupby(whole.files, lambda layer: layer.group):
            layers += self._option_layers(group, others[group]) if group in others else run
        return Layers(layers, whole.choices | others)

    def option(self, group: str, option: str) -> Config:
        """Return the settings of a dataset, model or noise, as its file has them."""
        config: Config = reduce(merged, (layer.content for layer in self._option_layers(group, option)), {})
        return config.get(group, {})

    def _option_layers(self, group: str, option: str) -> list[Layer]:
        if group == "model" and option in self.given_models:
            return [Layer(group, {group: self.given_models[option]})]
        return self._listed(None, (f"+{group}='{option}'",)).files

    def _listed(self, root: str | None, choices: tuple[str, ...]) -> Layers:
        if (root, choices) not in self._listings:
            overrides = [self.parse(line) for line in choices]
            listing = create_defaults_list(self._repository, root, overrides, root is not None, False)
            chosen = listing.overrides.known_choices
            parents = {entry.config_path: entry.parent for entry in listing.defaults}
            groups = {f"{group}/{chosen.get(group)}": group for group in GROUPS}

            def group_of(path: str | None) -> str | None:
                return path and (groups.get(path) or group_of(parents.get(path)))

            layers = [
                Layer(group_of(entry.config_path), self._content(entry))
                for entry in listing.defaults
                if not str(entry.config_path).startswith("hydra/")
            ]
            self._listings[root, choices] = Layers(layers, chosen)
        return self._listings[root, choices]

    def compose_by_hydra(self, lines: Sequence[str]) -> DictConfig:
        """Return Hydra's own answer, with its `hydra` section. It takes a tenth of a second."""
        return self.loader.load_configuration(self.root, list(lines), RunMode.RUN)

    def _content(self, entry: ResultDefault) -> Config:
        key = entry.config_path, entry.package
        if key not in self._contents:
            loaded = load_one_file(self.loader, entry, self._repository)
            self._contents[key] = _without_defaults_list(OmegaConf.to_container(loaded), entry.package or "")
        return self._contents[key]


def _without_defaults_list(content: Any, package: str) -> Config:
    node = content
    for key in filter(None, package.split(".")):
        node = node[key]
    if not isinstance(node, dict):
        raise UserError(f"A config file for {package or 'the root'} must hold KEY: VALUE lines, not a list.")
    node.pop("defaults", None)
    return content


def _has_unrelated_root(folder: Path) -> bool:
    """Say whether it holds a config.yaml that is no copy of ours, and so belongs to another program."""
    path = folder / "config.yaml"
    return path.is_file() and not all(key in path.read_bytes() for key in (b"output_dir:", b"grids:"))
