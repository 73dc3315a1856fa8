"""Whom a setting reaches when it is a reader's assumption about the paper, as in `make claims`.

In `qgb-run`, a setting reaches every model that has it. Here that would change the rivals with the method.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from experiments.configs import PAPERS_CLASSIFIER, Config, our_file
from experiments.planning.settings import Setting


@dataclass(frozen=True)
class Reach:
    """The models and datasets that are named. If none is: the method and its ablations, on every dataset."""

    models: Collection[str] = ()
    datasets: Collection[str] = ()

    def includes(self, setting: Setting, options: Mapping[str, str], config: Config) -> bool:
        section = setting.path[0]
        if section == "model":
            return self._includes_model(setting, options["model"], config["model"])
        if section in ("dataset", "prepare"):
            return not self.datasets or options["dataset"] in self.datasets
        if section == "noise":  # The clean cells stay clean.
            return setting.key == "noise.ratio" or bool(config["noise"].get("ratio"))
        return True

    def _includes_model(self, setting: Setting, option: str, model: Config) -> bool:
        if self.models:
            return option in self.models
        ours, name = our_file(f"model/{option}"), setting.path[-1]
        # An ablation keeps the setting that makes it one.
        is_its_own = len(setting.path) == 2 and ours.get(name) != our_file("model/qgb").get(name)
        return model.get("_target_") == PAPERS_CLASSIFIER and not is_its_own
