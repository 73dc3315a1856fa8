"""Refuse a setting that would have no effect, and name the nearest one that would."""

import itertools
import re
from collections.abc import Iterable, Iterator

from experiments.configs import GROUPS, Config, flatten, our_file
from experiments.errors import UserError, nearest
from experiments.planning.catalogue import Catalogue, Layers
from experiments.planning.rules import JOB_RULES, top_keys
from experiments.planning.settings import Setting, arguments_of, classes_first, nodes_of, takes
from experiments.planning.template import ConfigTemplate

FILE_HINT = "For a file of your own, write dataset=file dataset.path=FILE."
_CHOICES = (*GROUPS, "executor", "experiment")
_OUR_KEYS = {*our_file("config"), *GROUPS, "executor"} - {"suites"}
# What other tools call our settings.
_OTHER_WORDS = {
    "cv": "prepare.folds",
    "repeats": "draws",
    "scoring": "metrics",
    "random_state": "seeds",
    "n_jobs": "threads",
    "timeout": "limits.seconds",
}
_RUNS_ITS_OWN_CELLS = "qgb-run runs the cells itself: use executor=local, or executor=dask for a cluster."
_HYDRA_REMEDIES = {
    "hydra.run": "Results go to output_dir=DIR.",
    "hydra.sweep.": "Results go to output_dir=DIR.",
    "hydra.output": "Results go to output_dir=DIR.",
    "hydra.launcher": _RUNS_ITS_OWN_CELLS,
    "hydra.sweeper": "A sweep is -m KEY=A,B or an experiment's grid. A sweeper such as Optuna's would choose "
    "on test rows. To search inside the training rows, set model.tuning.trials and model.tuning.space.",
    "hydra.job.env": "Set the variable in the shell, or use threads=N.",
}
# What is true of every run, so that asking for it is no mistake.
_HYDRA_AS_IT_IS: dict[str, list[object]] = {
    "hydra.job.chdir": [False],
    "hydra.verbose": [False],
    **{key: [None] for key in ("hydra.output_subdir", "hydra/callbacks")},
    **{f"hydra/{group}": ["basic"] for group in ("launcher", "sweeper")},
    **{f"hydra/{group}": ["default"] for group in ("output", "env")},
    **{f"hydra/{group}_logging": ["default", "none", "disabled"] for group in ("job", "hydra")},
}
_HYDRA_IN_USE = ("hydra.mode", "hydra.searchpath", "hydra.help", "hydra.hydra_help", "hydra.job.config.")


def refuse_hydra_setting(key: str, value: object) -> None:
    """Refuse one of Hydra's settings that has no effect, since Hydra launches nothing and writes nothing."""
    dotted = key.replace("/", ".")
    if dotted.startswith(_HYDRA_IN_USE) or value in _HYDRA_AS_IT_IS.get(key, []):
        return
    remedies = (remedy for start, remedy in _HYDRA_REMEDIES.items() if f"{dotted}.".startswith(start))
    raise UserError(f"{key} would have no effect. {next(remedies, 'See qgb-run --help for the settings.')}")


def check_hydra_section(layers: Layers, swept: Config) -> None:
    """Refuse Hydra's idle settings in the files. `swept` are the `hydra.sweeper.params` in force."""
    settings = {key: value for key, value in layers.choices.items() if key.startswith("hydra/")}
    for layer in layers.files:
        settings |= flatten({"hydra": layer.content.get("hydra") or {}})
    for key, value in settings.items():
        if key.removeprefix("hydra.sweeper.params.") not in swept:
            refuse_hydra_setting(key, value)


def check_grid(settings: list[Setting], template: ConfigTemplate) -> None:
    """Refuse a grid's setting that found no place in the template, or that no grid may vary."""
    for setting in settings:
        if setting in template.unplaced:
            where, advice = " / ".join(template.options.values()), _advice(setting.key, [template])
            raise UserError(f"The experiment sets {setting.key}, which {where} lacks. {advice}")
        if setting.path[0] in top_keys(JOB_RULES):
            raise UserError(f"{setting.key} is the same for all of an experiment, so a grid cannot set it.")


def refuse_unplaced(templates: list[ConfigTemplate]) -> None:
    """Refuse a setting that reaches no cell."""
    reached = {(setting.path, setting.line) for template in templates for setting in template.applied}
    for template in templates:
        for setting in (*template.unplaced, *template.spared, *classes_first(template.typed)):
            if (setting.path, setting.line) not in reached:
                raise UserError(_why_unplaced(setting, templates))


def _why_unplaced(setting: Setting, templates: list[ConfigTemplate]) -> str:
    names = dict.fromkeys(each.options["model"] for each in templates if setting in each.spared)
    if names and setting.path[0] == "model":
        return f"{setting.key} does not reach {', '.join(names)}. To change one, name it in model=."
    if names or any(setting in each.unplaced for each in templates):
        return no_such_setting(setting, templates)
    # With no noisy cell, or on other datasets than those named, a setting is never tried.
    return f"{setting.key} would have no effect on these cells."


def left_out(templates: list[ConfigTemplate]) -> list[str]:
    """Return a line for each model, dataset or noise that a setting of the command line does not reach."""
    lines = []
    for template in templates:
        for setting in (each for each in template.unplaced if each.line and each.path[0] in GROUPS):
            name, node = template.options[setting.path[0]], template.config[setting.path[0]]
            if len(setting.path) == 2 and setting.path[1] in (arguments_of(node) or ()):
                lines.append(
                    f"{name} runs without {setting.key}, which its file does not list. +{setting.key} would "
                    "reach it."
                )
            else:
                lines.append(f"{name} has no {setting.key}, so it runs without it.")
        lines += [
            f"{setting.key} changes no rival, unless model= names it."
            for setting in template.spared
            if setting.path[0] == "model"
        ]
    return list(dict.fromkeys(lines))


def refuse_unread(whole: ConfigTemplate, templates: list[ConfigTemplate]) -> None:
    """Refuse a key of the user's own that no interpolation reads."""
    own = {
        setting.key: bool(setting.line)
        for template in templates
        for setting in template.applied
        if setting.path[0] not in _OUR_KEYS
    }
    for key in {key for template in templates for key in template.config} - _OUR_KEYS - {"suites"}:
        if not any(f"{other}.".startswith(f"{key}.") for other in own):
            own[str(key)] = False
    for key, is_typed in own.items():
        texts = [str(template.config) for template in (whole, *templates)]
        # A file's key may be there for a model that this command leaves out.
        if not _is_read(key, texts) and (is_typed or not _is_read(key, _files(whole.catalogue))):
            if key == "experiment":
                raise UserError("An experiment's file must start with the line: # @package _global_")
            if key.startswith("suites."):
                raise UserError(f"Nothing reads the setting '{key}'. Only an experiment's grids read suites.")
            raise UserError(f"Nothing reads the setting '{key}'. {_advice(key, templates)}")


def check_arguments(group: str, config: Config) -> None:
    """Refuse a key of a config file that its class does not take."""
    for prefix, node in nodes_of(config, f"{group}."):
        for key in node:
            if not takes(node, key):
                likely = nearest(str(key), arguments_of(node) or [])
                advice = f" The nearest is {prefix}{likely}." if likely else ""
                raise UserError(f"{node['_target_']} has no setting '{prefix}{key}'.{advice}")


def _files(catalogue: Catalogue) -> Iterator[str]:
    patterns = ("*.yaml", *(f"{group}/**/*.yaml" for group in _CHOICES))
    for folder, pattern in itertools.product(catalogue.folders, patterns):
        yield from (path.read_text("utf-8", "replace") for path in folder.glob(pattern))


def _is_read(key: str, texts: Iterable[str]) -> bool:
    """Say whether an interpolation names the key or one above or below it, or it holds a YAML anchor."""
    for text in texts:
        names = re.findall(r"\$\{(?:oc\.(?:select|deprecated|dict\.\w+):)?[\s'\"\\.]*([\w.-]+)", text)
        if any(f"{key}.".startswith(f"{name.rstrip('.')}.") or name.startswith(f"{key}.") for name in names):
            return True
        if re.search(rf"^{re.escape(key)}:(.*\n[ \t-])*.*&\w", text, re.MULTILINE):
            return True
    return False


def no_such_setting(setting: Setting, templates: list[ConfigTemplate]) -> str:
    key = setting.key
    if key in ("dataset.path", "dataset.target", "dataset.drop", "dataset.group", "dataset.time"):
        return f"Only dataset=file has the setting '{key}'. {FILE_HINT}"
    if setting.deletes and setting.value is not None:
        return f"{setting.line} takes nothing away: no {key} has that value."
    group = key.split(".")[0]
    owners = sorted({str(template.options[group]) for template in templates if group in GROUPS})
    where = f" in {', '.join(owners)}" if owners else ""
    return f"There is no setting '{key}'{where}. {_advice(key, templates)}"


def _advice(key: str, templates: list[ConfigTemplate]) -> str:
    """Return a sentence that names the nearest real setting."""
    listed, unlisted = set(_CHOICES), set()
    sections = {str(section): section for template in templates for section in _sections(template)}
    for section in sections.values():
        for prefix, node in nodes_of(section):
            listed |= {f"{prefix}{name}" for name in node if name != "_target_"}
            unlisted |= {f"{prefix}{name}" for name in arguments_of(node) or []}
    likely = nearest(_OTHER_WORDS.get(key, key), listed | unlisted)
    if likely in listed:
        return f"The nearest is {likely}; --cfg job lists them all."
    return f"The nearest is +{likely}, which takes a plus because the file does not list it."


def _sections(template: ConfigTemplate) -> Iterator[Config]:
    for key in _OUR_KEYS & template.config.keys() - {"hydra"}:
        yield {key: {} if key == "grids" else template.config[key]}
