"""The corrections made to our datasets' config files, and which stored rows are from before one.

A row's labels name only the settings that differ from its file. So once a file changes, the same labels
mean other settings, and the row's `origins` must say which revision of the file it ran with.
"""

from experiments.configs import Config

# For each file: what each correction replaced, the oldest first.
_REPLACED: dict[str, list[Config]] = {"dataset/german_credit": [{"categorical": "ordinal"}]}
# Settings that our models' files gained later, each with the value that does what the model did before.
ADDED_SETTINGS: Config = {"projection": None, "granulation": None, "metric": "euclidean"}


def revision_of(file: str) -> int:
    """Return how often one of our config files has been corrected."""
    return len(_REPLACED.get(file, []))


def former_defaults(origin: Config) -> Config:
    """Return what a dataset's file said at the revision in its `origin`, where that has since changed."""
    defaults: Config = {}
    for replaced in reversed(_REPLACED.get(origin["file"], [])[origin.get("revision", 0) :]):
        defaults |= replaced
    return defaults
