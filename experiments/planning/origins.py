"""Which file each name came from, so that two different things never share a row."""

import json
import os
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from experiments.cells import GROUPS, Cell, Config, digest, flatten, settings_of
from experiments.errors import UserError
from experiments.planning.catalogue import Catalogue
from experiments.store.code import is_unchanged
from experiments.store.records import all_rows, read_record
from experiments.store.revisions import revision_of

_NAME_COLUMNS = {"dataset": "dataset", "model": "model", "noise": "noise_kind"}
_SETTING_COLUMNS = ("dataset", "dataset_variant", "model", "variant", "noise_kind", "noise_ratio")


def origin_of(group: str, option: str, content: Config, catalogue: Catalogue, output: Path) -> Config:
    """Our files are known by name. A user's is known by its place, or if it was moved, by its content."""
    file = f"{group}/{option.removesuffix('.yaml')}"
    ours: Config = {"file": file, "revision": revision_of(file)} if revision_of(file) else {"file": file}
    if catalogue.ours is catalogue:
        return ours
    holders = [folder.resolve() for folder in catalogue.folders if (folder / f"{file}.yaml").exists()]
    folder = (holders or catalogue.folders)[0]
    # Seen from the output folder, so that moving a whole project changes nothing.
    place = digest(os.path.relpath(folder / file, output.resolve()))[:8]
    if content == _our_file(group, option, catalogue):
        return ours | ({"copy_at": place} if holders else {})
    return {"file": f"{folder.name}/{file}", "place": place, "content": digest(content)[:8]}


def _our_file(group: str, option: str, catalogue: Catalogue) -> Config | None:
    ours = catalogue.ours
    return ours.option(group, option) if option in ours.options(group) else None


def refuse_shared_names(cells: list[Cell]) -> None:
    for key, origins in _all_claims(cells).items():
        for origin in origins.values():
            _require_same(key, origin, origins, "")


def refuse_taken_names(cells: list[Cell], folder: Path, catalogue: Catalogue) -> None:
    """Refuse a name under which the folder holds the results of another file."""
    claims = _all_claims(cells)
    by_setting = {_setting(cell.labels): cell for cell in cells}
    for row in all_rows(folder):
        if row.get("origins", "").startswith("{"):
            for key, origin in _claims(row, json.loads(row["origins"])):
                _require_same(key, origin, claims.get(key, {}), f", whose results are in {folder}")
        elif cell := by_setting.get(_setting(row)):
            _check_row_with_no_origin(row, cell, folder, catalogue)


def _setting(labels: Config) -> tuple[str, ...]:
    return tuple(str(labels[column]) for column in ("study", *_SETTING_COLUMNS))


def _all_claims(cells: list[Cell]) -> dict[tuple[str, ...], dict[str, Config]]:
    claims: dict[tuple[str, ...], dict[str, Config]] = {}
    for cell in cells:
        for key, origin in _claims(cell.labels, cell.origins):
            claims.setdefault(key, {})[str(origin)] = origin
    return claims


def _claims(labels: Config, origins: Config) -> Iterator[tuple[tuple[str, ...], Config]]:
    """A file claims its own name in all of a study. A name given by a setting claims only its rows."""
    for group, origin in origins.items():
        name = (group, str(labels[_NAME_COLUMNS[group]]))
        yield (*name, *_setting(labels)), origin
        if not origin.get("renamed"):
            yield (*name, str(labels["study"])), origin


def _require_same(key: tuple[str, ...], origin: Config, others: dict[str, Config], where: str) -> None:
    for other in others.values():
        if not _marks(origin) & _marks(other):
            raise _name_taken(key[0], key[1], other, f"{_describe(origin)}{where}")


def _marks(origin: Config) -> set[str]:
    """Two origins are one file if they share any."""
    keys = ("place", "content") if "place" in origin else ("file", "copy_at")
    return {origin[key] for key in keys if key in origin}


def outdated_rows(cells: list[Cell], folder: Path) -> list[str]:
    """A warning for each model of the user's whose other rows come from before an edit."""
    asked_for = {cell.id for cell in cells}
    models = {
        cell.labels["model"]: cell for cell in cells if cell.own_packages or "place" in cell.origins["model"]
    }
    outdated: Counter[str] = Counter()
    for row in all_rows(folder) if models else ():
        cell = models.get(row["model"])
        if cell and row["cell"] not in asked_for and (record := read_record(folder, row["cell"])):
            before, now = record.get("origins", cell.origins)["model"], cell.origins["model"]
            is_edited = before["file"] == now["file"] and before.get("content") != now.get("content")
            outdated[row["model"]] += is_edited or not is_unchanged(
                record.get("own_code", {}), record["config"]
            )
    return [
        f"{count} other row(s) of {model} in {folder} are from before an edit. Run them again too."
        for model, count in (+outdated).items()
    ]


def _check_row_with_no_origin(row: Config, cell: Cell, folder: Path, catalogue: Catalogue) -> None:
    """An older row does not say which file made it, so its record is compared with our file of that name."""
    record = read_record(folder, row["cell"])
    for group in GROUPS:
        name, origin = row[_NAME_COLUMNS[group]], cell.origins[group]
        stored = _comparable(record["config"][group]) if record else None
        if stored == _comparable(cell.config[group]):
            continue
        if "place" not in origin:
            is_other = stored is not None
        else:
            ours = _comparable(_our_file(group, name, catalogue) or {})
            changes = f"{row['variant']}; {row['dataset_variant']}; ratio=".replace("noise.", "")
            kept = {key: value for key, value in ours.items() if f"{key}=" not in changes}
            is_other = bool(ours) and (stored is None or kept.items() <= stored.items())
        if is_other:
            raise _name_taken(group, name, origin, f"another file, whose results are in {folder}")


def _comparable(config: Config) -> Config:
    """As a record holds it."""
    return json.loads(
        json.dumps({key: value for key, value in flatten(settings_of(config)).items() if key != "mirrors"})
    )


def _describe(origin: Config) -> str:
    return f"{origin['file']}.yaml" if "place" in origin else f"qgb's own {origin['file']}.yaml"


def _name_taken(group: str, name: str, origin: Config, other: str) -> UserError:
    return UserError(
        f"The {group} of {_describe(origin)} is named '{name}', and so is that of {other}. They would share "
        f"rows. Change `name:` in one file, or use another output_dir or study."
    )
