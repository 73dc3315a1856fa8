"""One of the paper's tables or figures with settings of the user's: what differs, and marking it so."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from experiments.changes import Change, spelled
from experiments.description import Description
from experiments.errors import UserError
from experiments.protocol import departures
from experiments.report.described import described
from experiments.report.parts import Plot, Table
from experiments.report.runs import Runs
from experiments.report.settings import without_changes
from experiments.report.style import label

Variation = dict[str, list[Change]]  # For each cell's id, how it departs from the usual cell in its place.
# These choose the lines and columns, so no footnote could stand for a change to them.
_PLACES = ("dataset", "model", "noise.ratio")
_REPEATS = ("seeds", "draws")


def variation_of(asked: Sequence[Description], usual: Sequence[Description]) -> Variation:
    """Return what sets the `asked` cells apart from an experiment's `usual` ones.

    It refuses cells that have no place in the paper's layout, and a sweep, whose cells would share one.
    """
    known = {str(change) for each in usual for change in _departures(each)}
    shared, usually_shared, found = _shared_departures(asked), _shared_departures(usual), {}
    for each in asked:
        group = _group(each)
        set_for_all = shared[group] - usually_shared.get(group, set())
        usual_here = known - set_for_all
        found[each.id] = [change for change in _departures(each) if str(change) not in usual_here]
        for change in found[each.id]:
            if change.key in _PLACES or not (change.key in _REPEATS or str(change) in set_for_all):
                raise UserError(
                    f"The paper's layout has no place for {change}. Run it with qgb-run, and then qgb-report."
                )
    return found


def _departures(description: Description) -> list[Change]:
    problem, method = departures(description)
    return [*problem, *method]


def _group(description: Description) -> tuple[object, ...]:
    problem = description.problem
    return description.study, problem.dataset.name, description.method.model.name, problem.noise_ratio


def _shared_departures(descriptions: Sequence[Description]) -> dict[tuple[object, ...], set[str]]:
    """Return, for each model on each dataset at each ratio, the departures that all its cells have."""
    shared: dict[tuple[object, ...], set[str]] = {}
    for each in descriptions:
        own = set(map(str, _departures(each)))
        shared[_group(each)] = shared.get(_group(each), own) & own
    return shared


def in_the_papers_places(frame: pd.DataFrame, variation: Variation) -> Runs:
    """Return the asked runs as if they were the usual ones, each with a footnote on what differs."""
    frame, pieces = Runs(described(frame[frame.cell.isin(variation)])).frame, []
    for text, runs in frame.groupby([spelled(_settings(variation[cell])) for cell in frame.cell]):
        keys = [change.key for change in _settings(variation[runs.cell.iloc[0]])]
        model_keys = [key.removeprefix("model.") for key in keys if key.startswith("model.")]
        data_keys = [key.removeprefix("dataset.") for key in keys if not key.startswith("model.")]
        runs = without_changes(runs, model_keys, data_keys)
        runs["departures"] = [each - {*keys, *_REPEATS} for each in runs.departures]
        pieces.append(runs.assign(note=(f"With {text}. " + runs.note).str.strip()) if text else runs)
    return Runs(pd.concat(pieces).assign(noise_kind="gaussian"), all_seeds=True)


def _settings(changes: list[Change]) -> list[Change]:
    return [change for change in changes if change.key not in _REPEATS]


def marked(part: Table | Plot, variation: Variation) -> Table | Plot:
    """Say in the caption what differs, and give it a name of its own, so that it replaces no file."""
    changes = [change for each in variation.values() for change in each]
    words = list(dict.fromkeys(map(str, _settings(changes))))
    if seeds := sorted({change.value for change in changes if change.key == "seeds"}):
        words.append(f"seed{'s' if len(seeds) > 1 else ''} {', '.join(map(str, seeds))}")
    if draws := [change.value for change in changes if change.key == "draws"]:
        words.append(f"draws={max(draws)}")
    warning = f"Not the paper's protocol: {'; '.join(words)}."
    if isinstance(part, Plot):
        part = replace(part, draw=partial(_with_title, part.draw, warning))
    caption = part.caption
    if any(change.path[0] == "noise" for change in changes):
        caption = caption.replace("our assumed Gaussian noise", "that noise")
    return replace(part, name=f"{part.name}_changed", caption=f"{warning} {caption}")


def _with_title(draw: Callable[[], Figure], title: str) -> Figure:
    figure = draw()
    figure.suptitle(label(title, 90), weight="bold")
    return figure
