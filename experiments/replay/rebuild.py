"""From a stored row back to its cell."""

import json
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from experiments.cells import Cell, Config, digest
from experiments.errors import UserError
from experiments.planning.jobs import import_from, in_running_order, plan, with_later_settings
from experiments.store.code import own_packages
from experiments.store.records import LABELS, Row, read_record
from experiments.store.revisions import former_defaults

PUBLISHED_EXPERIMENTS = ("reproduce", "multiverse", "beyond", "strong_noise", "field", "unseen")


def published_cells() -> list[Cell]:
    jobs = [job for name in PUBLISHED_EXPERIMENTS for job in plan([f"experiment={name}"])]
    return in_running_order([cell for job in jobs for cell in job.cells])


class Rebuilder:
    """`config_dirs` hold the user's own configs and code."""

    def __init__(self, folder: Path, config_dirs: list[str]) -> None:
        self._folder, self._flags = folder, [f"--config-dir={each}" for each in config_dirs]
        self._import_folders = import_from(self._flags)
        self._planned: dict[tuple[str, ...], list[Cell]] = {}

    def cell_of(self, row: Row) -> Cell:
        """From its record; or else from the published experiments; or else from what the row itself says."""
        if record := read_record(self._folder, row["cell"]):
            return self._from_record(record)
        files = {group: origin["file"] for group, origin in json.loads(row.get("origins") or "{}").items()}
        cell = self._published.get(row["cell"])
        # A user's file can give a row the labels of one of ours.
        if cell and all(cell.origins[group]["file"] == file for group, file in files.items()):
            return replace(
                cell, config=cell.config | {"dataset": cell.config["dataset"] | former_defaults(row)}
            )
        return self._from_labels(row, files)

    @cached_property
    def _published(self) -> dict[str, Cell]:
        return {cell.id: cell for cell in published_cells()}

    def _from_record(self, record: Config) -> Cell:
        labels = {name: record[name] for name in (*LABELS, "fold", "draw") if name in record}
        if digest(labels) != record["cell"]:
            raise UserError("Its record's labels do not give its id.")
        config = with_later_settings(record["config"])
        origins = record.get("origins", {})
        cell = Cell(config, labels, record["limits"], origins=origins, folders=self._import_folders)
        return replace(cell, own_packages=own_packages(config))

    def _from_labels(self, row: Row, files: dict[str, str]) -> Cell:
        names = {"dataset": row["dataset"], "model": row["model"], "noise": row["noise_kind"]}
        lines = [f"{group}={Path(files.get(group, name)).name}" for group, name in names.items()]
        lines += [f"{group}.name='{name}'" for group, name in names.items() if group != "noise"]
        lines += [f"noise.ratio={row['noise_ratio']}", f"seeds={row['seed']}", f"study='{row['study']}'"]
        lines += [
            f"draws={int(row.get('draw') or 0) + 1}",
            f"threads={row['threads']}",
            f"max_test_rows={row['n_test']}",
        ]
        lines += [f"metrics=[{','.join(row.get('metrics', '').split())}]"]
        former = former_defaults(row)
        lines += [f"++dataset.{key}={value}" for key, value in former.items()]
        lines += _overrides(row["variant"], "model") + _overrides(row["dataset_variant"], "dataset")
        try:
            if tuple(lines) not in self._planned:
                self._planned[tuple(lines)] = plan([*lines, *self._flags])[0].cells
            cells = self._planned[tuple(lines)]
            if former:  # Its label names the changes from the file as it was then.
                labels = {"dataset_variant": row["dataset_variant"]}
                cells = [replace(cell, labels=cell.labels | labels) for cell in cells]
            return {cell.id: cell for cell in cells}[row["cell"]]
        except (UserError, KeyError) as error:
            raise UserError(
                "It has no record, and no config gives its row. Is a --config-dir missing?"
            ) from error


def _overrides(variant: str, group: str) -> list[str]:
    """`planning.labels.describe_changes`, undone."""
    lines = []
    for change in filter(None, variant.split("; ")):
        key, equals, value = change.lstrip("~").partition("=")
        key = key if group == "dataset" and key.startswith(("prepare.", "noise.")) else f"{group}.{key}"
        lines.append(f"++{key}={'null' if value == 'None' else value}" if equals else f"~{key}")
    return lines
