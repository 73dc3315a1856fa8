"""Which file each name came from, so that two different things never share a row."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from experiments.cells import Cell
from experiments.configs import FROM_PYTHON, LABEL, Config, digest, our_file
from experiments.description import Description
from experiments.errors import UserError
from experiments.planning.catalogue import Catalogue
from experiments.records import read_record
from experiments.store.migration import description_of, groups_from_other_files, revision_of
from experiments.store.rows import Row

_SETTING_LABELS = ("study", "dataset", "dataset_variant", "model", "variant", "noise_kind", "noise_ratio")
Claims = dict[tuple[str, ...], dict[str, Config]]  # For each name that is claimed, the origins that claim it.


class ConfigFile(NamedTuple):
    content: Config
    origin: Config  # What tells this file from every other.
    label: str | None = None  # Kept out of the content, so that a new one changes no cell.


def file_of(group: str, option: str, catalogue: Catalogue, output_dir: str) -> ConfigFile:
    """Identify a config file. Ours go by name. A user's goes by its place, or if moved, by its content."""
    file, content = f"{group}/{option.removesuffix('.yaml')}", catalogue.option(group, option)
    if group == "model":
        label, content = content.get(LABEL), {key: value for key, value in content.items() if key != LABEL}
        return _identified(file, content, catalogue, output_dir)._replace(label=label)
    return _identified(file, content, catalogue, output_dir)


def _identified(file: str, content: Config, catalogue: Catalogue, output_dir: str) -> ConfigFile:
    if file.removeprefix("model/") in catalogue.given_models:
        file = f"{FROM_PYTHON}{content['name']}"
        return ConfigFile(content, {"file": file, "place": digest(file)[:8], "content": digest(content)[:8]})
    ours: Config = {"file": file, "revision": revision_of(file)} if revision_of(file) else {"file": file}
    if not catalogue.folders:
        return ConfigFile(content, ours)
    holders = [folder.resolve() for folder in catalogue.folders if (folder / f"{file}.yaml").exists()]
    folder = (holders or catalogue.folders)[0]
    # Seen from the output folder, so that moving a whole project changes nothing.
    place = digest(os.path.relpath(folder / file, Path(output_dir).expanduser().resolve()))[:8]
    if content == our_file(file):
        return ConfigFile(content, ours | {"copy_at": place} if holders else ours)
    theirs = {"file": f"{folder.name}/{file}", "place": place, "content": digest(content)[:8]}
    return ConfigFile(content, theirs)


def refuse_shared_names(cells: list[Cell]) -> None:
    for key, origins in _all_claims(cells).items():
        for origin in origins.values():
            _require_same(key, origin, origins, "")


def refuse_taken_names(cells: list[Cell], rows: list[Row], folder: Path) -> None:
    """Refuse a name under which the folder's `rows` hold the results of another file."""
    claims, where = _all_claims(cells), f", whose results are in {folder}"
    by_setting = {_setting(cell.labels): cell for cell in cells}
    # A row that this call could not replace claims only its names, so one such row stands for all its like.
    names = ("origins", "study", "dataset", "model", "noise_kind")
    kinds = {(*map(row.get, names), _setting(row) in by_setting and _setting(row)): row for row in rows}
    for row in kinds.values():
        if row.get("origins"):
            for key, origin in _claims(description_of(row), row):
                _require_same(key, origin, claims.get(key, {}), where)
        elif cell := by_setting.get(_setting(row)):
            for group in groups_from_other_files(row, read_record(folder, row["cell"]), cell):
                choice = cell.description.choices[group]
                raise _name_taken(group, choice.name, choice.origin, f"another file{where}")


def _setting(labels: Config) -> tuple[str, ...]:
    return tuple(str(labels[name]) for name in _SETTING_LABELS)


def _all_claims(cells: list[Cell]) -> Claims:
    claims: Claims = {}
    for cell in cells:
        for key, origin in _claims(cell.description, cell.labels):
            claims.setdefault(key, {})[str(origin)] = origin
    return claims


def _claims(description: Description, labels: Config) -> Iterator[tuple[tuple[str, ...], Config]]:
    """Yield each name that the cell claims, with the origin that claims it.

    A file claims its own name in all of a study. A name given by a setting claims only its rows.
    """
    setting = _setting(labels)
    for group, choice in description.choices.items():
        yield (group, choice.name, *setting), choice.origin
        if not choice.origin.get("renamed"):
            yield (group, choice.name, description.study), choice.origin


def _require_same(key: tuple[str, ...], origin: Config, others: dict[str, Config], where: str) -> None:
    for other in others.values():
        if not _marks(origin) & _marks(other):
            raise _name_taken(key[0], key[1], other, f"{_describe(origin)}{where}")


def _marks(origin: Config) -> set[str]:
    """Return what identifies a file. Two origins are one file if they share any of these."""
    keys = ("place", "content") if "place" in origin else ("file", "copy_at")
    return {origin[key] for key in keys if key in origin}


def _describe(origin: Config) -> str:
    if origin["file"].startswith(FROM_PYTHON):
        return "the argument `models`"
    return f"{origin['file']}.yaml" if "place" in origin else f"qgb's own {origin['file']}.yaml"


def _name_taken(group: str, name: str, origin: Config, other: str) -> UserError:
    return UserError(
        f"The {group} of {_describe(origin)} is named '{name}', and so is that of {other}. They would share "
        f"rows. Change one name, or use another output_dir or study."
    )
