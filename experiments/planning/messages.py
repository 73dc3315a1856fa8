"""Hydra's and OmegaConf's errors, in our words."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import yaml
from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from experiments.errors import UserError, nearest
from experiments.planning import unused
from experiments.planning.catalogue import Catalogue


@contextmanager
def opened(flags: argparse.Namespace) -> Iterator[Catalogue]:
    """Open the config files that the flags name. An error in reading them becomes a UserError."""
    catalogue = None
    try:
        catalogue = Catalogue.open(flags)
        yield catalogue
    except RecursionError as error:
        raise UserError(
            "A config file includes itself. A file of yours hides ours of the same name, so it cannot list "
            "that name in its `defaults`. Rename the file."
        ) from error
    except (HydraException, OmegaConfBaseException, ValueError, yaml.YAMLError) as error:
        raise UserError(_explain(error, catalogue)) from error


def _explain(error: Exception, catalogue: Catalogue | None) -> str:
    if isinstance(error, MissingMandatoryValue):
        return f"{error.full_key} needs a value. Add {error.full_key}=... to the command."
    if isinstance(error, MissingConfigException) and error.missing_cfg_file and catalogue:
        group, _, option = error.missing_cfg_file.rpartition("/")
        if group.startswith("hydra/"):
            unused.refuse_hydra_setting(group, option)
        if group.startswith("dataset") and Path(option).suffix:
            return f"There is no dataset named '{option}'. {unused.FILE_HINT}"
        options = catalogue.options(group)
        advice = f" The nearest is {nearest(option, options)}. Choose from: {', '.join(options)}."
        return f"There is no {group or 'config'} named '{option}'.{advice if options else ''}"
    detail = " ".join(str(error).split("See https")[0].split())
    if isinstance(error, OverrideParseException):
        return (
            f"Cannot read the override {error.override}: {detail}. Write KEY=VALUE, and put text "
            f"with accents or brackets in quotes, as in \"dataset.drop=['âge']\"."
        )
    return f"Cannot read the settings: {detail}"
