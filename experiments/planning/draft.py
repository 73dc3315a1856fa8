"""The one way to a config: the chosen files, the experiment, a grid's point, the command line.

Interpolations are resolved last.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from hydra.core.hydra_config import HydraConfig
from omegaconf import OmegaConf

from experiments.configs import GROUPS, Config, merged
from experiments.planning.catalogue import Catalogue
from experiments.planning.settings import Setting, classes_first


@dataclass(frozen=True)
class Draft:
    """A config before its interpolations are resolved, and which settings found a place in it."""

    config: Config
    choices: Sequence[str]  # These two come from the command line.
    typed: Sequence[Setting]
    options: dict[str, Any]  # The chosen dataset, model and noise.
    applied: list[Setting]
    unplaced: list[Setting]
    job_number: int = 0  # Its place in the sweep, for ${hydra:job.num}.
    stands_in: int | None = None  # Its grid's number, if the command line's choice replaces the grid's own.

    @property
    def lines(self) -> list[str]:
        """The command line that gives Hydra this config, but for a grid's settings."""
        options = [f"{group}='{option}'" for group, option in self.options.items() if isinstance(option, str)]
        typed = dict.fromkeys(setting.line for setting in self.applied if setting.line)
        return [*self.choices, *options, *typed]


def split_overrides(lines: list[str], catalogue: Catalogue) -> tuple[list[str], list[Setting]]:
    """Return the overrides that choose files, and the others."""
    choices = [line for line in lines if catalogue.chooses_a_file(catalogue.parse(line))]
    return choices, [Setting.typed(catalogue.parse(line)) for line in lines if line not in choices]


def make_draft(
    catalogue: Catalogue,
    choices: Sequence[str],
    typed: Sequence[Setting] = (),
    options: Mapping[str, str] = {},
    in_grid: Iterable[Setting] = (),
) -> Draft:
    """`choices` and `typed` come from the command line; `options` and `in_grid` from a grid's point."""
    layers = catalogue.compose(choices, options)
    config: Config = {}
    from_experiment = []
    for layer in layers.files:
        # What an experiment says of "the model" is for each model that takes it.
        offered = [
            group for group in GROUPS if not layer.group and group in layer.content and group in config
        ]
        from_experiment += [Setting((group,), layer.content[group]) for group in offered]
        config = merged(config, {key: layer.content[key] for key in layer.content if key not in offered})
    applied, unplaced = [], []
    for setting in (*classes_first(from_experiment), *classes_first(in_grid), *classes_first(typed)):
        if (changed := setting.applied_to(config)) is None:
            unplaced.append(setting)
        else:
            config = changed
            applied.append(setting)
    chosen = {group: layers.choices.get(group) for group in GROUPS}
    return Draft(config, choices, typed, chosen, applied, unplaced)


class Resolver:
    """Resolves the drafts of one command, in all of which ${now:...} is the same moment."""

    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue, self._remembered = catalogue, OmegaConf.create()

    def __call__(self, draft: Draft, keys: Iterable[str]) -> Config:
        wanted = {key: draft.config[key] for key in keys if key in draft.config}
        if "${" not in str(wanted) and "'???'" not in str(wanted):
            return wanted
        self._set_hydra_section(draft)
        config = OmegaConf.create(draft.config)
        OmegaConf.copy_cache(self._remembered, config)
        resolved = {key: _plain(config[key]) for key in wanted}
        OmegaConf.copy_cache(config, self._remembered)
        return resolved

    def _set_hydra_section(self, draft: Draft) -> None:
        if "${hydra:" in str(draft.config):
            composed = self._catalogue.compose_by_hydra(draft.lines)
            composed.hydra.job.num = composed.hydra.job.id = draft.job_number
            HydraConfig.instance().set_config(composed)


def _plain(value: Any) -> Any:
    is_container = OmegaConf.is_config(value)
    return OmegaConf.to_container(value, resolve=True, throw_on_missing=True) if is_container else value
