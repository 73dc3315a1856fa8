"""The one way to a config: the chosen files, the experiment, a grid's point, the command line.

Interpolations are resolved last.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from hydra.core.hydra_config import HydraConfig
from omegaconf import OmegaConf

from experiments.configs import GROUPS, Config, merged
from experiments.planning.catalogue import Catalogue
from experiments.planning.reach import Reach
from experiments.planning.settings import Setting, classes_first


@dataclass(frozen=True)
class ConfigTemplate:
    """A config before its interpolations are resolved, and which settings found a place in it."""

    catalogue: Catalogue
    config: Config
    choices: Sequence[str]  # These two come from the command line.
    typed: Sequence[Setting]
    options: dict[str, Any]  # The chosen dataset, model and noise.
    applied: list[Setting]
    unplaced: list[Setting]
    spared: list[Setting]  # These have a place, but are out of reach.
    job_number: int = 0  # Its place in the sweep, for ${hydra:job.num}.
    stands_in: int | None = None  # Its grid's number, if the command line's choice replaces the grid's own.

    @property
    def lines(self) -> list[str]:
        """The command line that gives Hydra this config, but for a grid's settings."""
        options = [f"{group}='{option}'" for group, option in self.options.items() if isinstance(option, str)]
        typed = dict.fromkeys(setting.line for setting in self.applied if setting.line)
        return [*self.choices, *options, *typed]

    def resolve(self, keys: Iterable[str]) -> Config:
        """Return these top-level settings, with their interpolations filled in."""
        wanted = {key: self.config[key] for key in keys if key in self.config}
        if "${" not in str(wanted) and "'???'" not in str(wanted):
            return wanted
        if "${hydra:" in str(self.config):
            composed = self.catalogue.compose_by_hydra(self.lines)
            composed.hydra.job.num = composed.hydra.job.id = self.job_number
            HydraConfig.instance().set_config(composed)
        config = OmegaConf.create(self.config)
        OmegaConf.copy_cache(self.catalogue.resolver_cache, config)
        resolved = {key: _plain(config[key]) for key in wanted}
        OmegaConf.copy_cache(config, self.catalogue.resolver_cache)
        return resolved


def split_overrides(lines: list[str], catalogue: Catalogue) -> tuple[list[str], list[Setting]]:
    """Return the overrides that choose files, and the others."""
    choices = [line for line in lines if catalogue.chooses_a_file(catalogue.parse(line))]
    return choices, [Setting.typed(catalogue.parse(line)) for line in lines if line not in choices]


def make_template(
    catalogue: Catalogue,
    choices: Sequence[str],
    typed: Sequence[Setting] = (),
    options: Mapping[str, str] = {},
    in_grid: Iterable[Setting] = (),
    reach: Reach | None = None,
) -> ConfigTemplate:
    """Merge the chosen files, and apply each setting that finds a place.

    `choices` and `typed` come from the command line; `options` and `in_grid` from a grid's point.
    """
    layers = catalogue.compose(choices, options)
    config: Config = {}
    from_experiment = []
    for layer in layers.files:
        # What an experiment says of "the model" is for each model that takes it.
        offered = [] if layer.group else [key for key in GROUPS if key in layer.content and key in config]
        from_experiment += [Setting((group,), layer.content[group]) for group in offered]
        config = merged(config, {key: layer.content[key] for key in layer.content if key not in offered})
    chosen: dict[str, Any] = {group: layers.choices.get(group) for group in GROUPS}
    applied, unplaced, spared = [], [], []
    for setting in (*classes_first(from_experiment), *classes_first(in_grid), *classes_first(typed)):
        # An estimator has no file to list its arguments.
        is_unlisted = setting.path[0] == "model" and chosen["model"] in catalogue.given_models
        changed = (replace(setting, may_add=True) if is_unlisted else setting).applied_to(config)
        if reach and setting.line and not reach.includes(setting, chosen, config):
            spared += [setting] if changed else []
        elif changed is None:
            unplaced.append(setting)
        else:
            config = changed
            applied.append(setting)
    return ConfigTemplate(catalogue, config, choices, typed, chosen, applied, unplaced, spared)


def _plain(value: Any) -> Any:
    is_container = OmegaConf.is_config(value)
    return OmegaConf.to_container(value, resolve=True, throw_on_missing=True) if is_container else value
