"""The comparison as parts of a page, opening with what it shows."""

import re
from dataclasses import replace

import pandas as pd

from experiments.escaping import markdown_text
from experiments.report import statistics
from experiments.report.formats import counted, listing, p_value
from experiments.report.parts import Part, Plot, Table, with_suffix
from experiments.report.ranking import plots, tables
from experiments.report.ranking.board import Board, Question, is_own, labelled
from experiments.report.style import MARK

_MOST_METHODS_DRAWN = 30
_MOST_FOCUS = 4
_MOST_CONDITIONS_TOLD = 4
_MOST_NAMED = 5
_LONGEST_SLUG = 60
_OF_LABELS, _OF_PROBABILITIES = ["accuracy", "macro_f1"], ["log_loss", "auc"]


def boards_of(frame: pd.DataFrame, question: Question) -> dict[str, Board]:
    """Return a board for each condition of noise that has a score."""
    by_noise = (frame if "condition" in frame else labelled(frame)).groupby("condition", sort=False)
    boards = {str(name): Board.of(runs, question) for name, runs in by_noise}
    return {name: board for name, board in boards.items() if len(board.scores)}


def build(frame: pd.DataFrame, question: Question, prefix: str = "comparison") -> list[Part]:
    """Return the comparison of these runs. It is empty unless there are two methods to compare."""
    frame = labelled(question.chosen(frame))
    every = boards_of(frame, question)
    if all(board.scores.shape[1] < 2 for board in every.values()):
        return []
    metrics = _OF_LABELS + _OF_PROBABILITIES if "unseen" in set(frame.study) else _OF_LABELS
    others = [boards_of(frame, Question(metric)) for metric in metrics if metric != question.metric]
    by_metric = {name: [each[name] for each in (every, *others) if name in each] for name in every}
    boards, pair_flips = _apart_from_pair_flips(every)
    focus, (first_name, first) = _focus(every, question), next(iter(boards.items()))
    is_drawn = len(tables.methods_by_rank(every)) <= _MOST_METHODS_DRAWN
    told = {
        name: list(map(markdown_text, [*_told(board, focus), *_by_other_metrics(rest, focus)]))
        for name, (board, *rest) in by_metric.items()
    }
    curves = plots.against_noise(every, f"{prefix}_noise", focus) if is_drawn else None
    # Many levels of noise are taken in at a glance. What each shows then stands in its own section.
    opens_with_words = len(every) <= _MOST_CONDITIONS_TOLD
    words = "\n".join(f"- **{markdown_text(name)}.** " + "\n  - ".join(lines) for name, lines in told.items())
    parts: list[Part | None] = [words if opens_with_words else curves]
    parts.append(tables.overview(boards, f"{prefix}_ranks"))
    if pair_flips:
        title = f"{question.title} under both kinds of flips, on the datasets that have both"
        parts.append(tables.overview(pair_flips, f"{prefix}_pair_flips", title))
    parts.append(curves if opens_with_words else None)
    slugs: set[str] = set()
    for number, (name, board) in enumerate(every.items()):
        slug = re.sub(r"[^a-z\d.]+", "_", name.lower()).replace(".", "").strip("_")[:_LONGEST_SLUG]
        slug += f"_{number}" if slug in slugs else ""
        slugs.add(slug)
        parts.append(f"### {markdown_text(name)}")
        parts.append(None if opens_with_words else " ".join(told[name]))
        alike: dict[frozenset[str], dict[str, Board]] = {}  # A table's ranks are all over the same methods.
        for each in by_metric[name] if by_metric[name][1:] else ():
            alike.setdefault(frozenset(each.gains), {})[each.question.title] = each
        for place, titled in enumerate(alike.values(), 1):
            file = f"{prefix}_scores_{slug}" + (f"_{place}" if place > 1 else "")
            parts.append(tables.overview(titled, file, f"{listing(titled)} ({name.lower()})"))
        if is_drawn and statistics.friedman(board.gains) is not None:
            parts.append(plots.diagram(board, f"{prefix}_diagram_{slug}", name, focus))
        parts.append(replace(tables.by_dataset(board, f"{prefix}_{slug}", name), folded=number > 0))
    parts.append("### Wins, ties and losses")
    for number, method in enumerate(focus, 1):
        parts.append(tables.pairs(boards, method, f"{prefix}_pairs{f'_{number}' if number > 1 else ''}"))
    if len(first.ranks):
        parts += ["### Cost", tables.costs(first, f"{prefix}_cost", first_name)]
        parts.append(plots.against_cost(first, f"{prefix}_cost", first_name, focus) if is_drawn else None)
    is_marked = any(board.runs.is_marked.any() for board in every.values())
    shown = [_explained(part, is_marked, question.source) for part in parts if part is not None]
    return with_suffix(shown, question.suffix)


def _apart_from_pair_flips(boards: dict[str, Board]) -> tuple[dict[str, Board], dict[str, Board]]:
    """Return the boards without pair flips, and those with them on the fewer datasets that have them."""
    noises = {board.noise: name for name, board in boards.items() if not board.version}
    ratios = [ratio for kind, ratio in noises if kind == "label_pair" and ("label_flip", ratio) in noises]
    twins = [noises[kind, ratio] for ratio in ratios for kind in ("label_flip", "label_pair")]
    beside = [name for name in (noises.get(("none", 0)), *twins) if name]
    shared = set.intersection(*(set(boards[name].scores.index) for name in beside)) if twins else set()
    if not shared:
        return boards, {}
    others = {name: board for name, board in boards.items() if name not in twins[1::2]}
    return others, {name: boards[name].on(shared) for name in beside}


def _by_other_metrics(boards: list[Board], focus: list[str]) -> list[str]:
    lines = []
    for board in (each for each in boards if len(each.ranks) > 1):
        places = board.ranks.rank(method="min")
        rest = [f"{each} has place {places[each]:.0f}" for each in focus if places.get(each, 1) > 1]
        lines.append(f"By {board.question.in_prose}, {'; '.join([_first(board), *rest])}.")
    return lines


def _explained(part: Part, is_marked: bool, source: str) -> Part:
    if isinstance(part, Table | Plot) and is_marked:
        return replace(part, caption=f"{part.caption} {MARK} marks the method under test. {source}".strip())
    return part


def _told(board: Board, focus: list[str]) -> list[str]:
    """Return sentences on what a board shows. They lead with the user's own methods, if any is ranked."""
    own = [method for method in board.ranks.index if method.endswith(MARK)][:_MOST_FOCUS]
    rivals = [method for method in board.ranks.index if not method.endswith(MARK)]
    if not (own and rivals):
        unranked = (each for each in board.scores if each.endswith(MARK) and each not in board.ranks)
        lacking = [f"{each} is not ranked, for lack of some scores." for each in unranked]
        return [*lacking, _outcome(board), *_standings(board, focus)]
    places, datasets = board.ranks.rank(method="min"), counted(len(board.gains), "dataset")
    standings = [
        f"{method} {'shares' if (places == places[method]).sum() > 1 else 'takes'} place "
        f"{places[method]:.0f} of {len(places)}, {_with_mean(board, method)} on {datasets}."
        for method in own
    ]
    best_rival = f"The best rival by rank, {rivals[0]}, has {board.question.text(board.means[rivals[0]])}."
    return [" ".join([*standings, best_rival]), *_standings(board, focus), _outcome(board)]


def _focus(boards: dict[str, Board], question: Question) -> list[str]:
    """Return the methods to test against the rest. Choosing them by score would flatter the winner."""
    runs = pd.concat(board.runs for board in boards.values())
    choices = [runs.model.isin(question.focus), is_own(runs), runs.model == "qgb"]
    methods = next((runs.method[chosen] for chosen in choices if chosen.any()), runs.method[:1])
    return sorted(set(methods)) if question.focus else sorted(set(methods))[:_MOST_FOCUS]


def _names(methods: pd.Index) -> str:
    if len(methods) > _MOST_NAMED:
        return counted(len(methods), "method")
    # In a list, "SVM, tuned" would read as two methods.
    names = [f"“{name}”" if "," in name and len(methods) > 1 else name for name in methods]
    return listing(names) or "none"


def _best(board: Board) -> pd.Index:
    return board.ranks.index[board.ranks == board.ranks.iloc[0]]


def _first(board: Board) -> str:
    best = _best(board)
    return f"{_names(best)} {'ranks' if len(best) == 1 else 'rank'} first of {len(board.ranks)}"


def _with_mean(board: Board, method: str) -> str:
    return f"with a mean {board.question.in_prose} of {board.question.text(board.means[method])}"


def _outcome(board: Board) -> str:
    """Say which method ranks first, and whether the tests can tell it from the others."""
    ranks, datasets = board.ranks, counted(len(board.scores), "dataset")
    unranked = board.scores.columns.difference(ranks.index)
    left_out = f" Not ranked, for lack of some scores: {_names(unranked)}." if len(unranked) else ""
    if len(ranks) < 2:
        return f"Fewer than two methods have a score on all of the {datasets}.{left_out}"
    best, p = _best(board), statistics.friedman(board.gains)
    text = f"{_first(board)} on {datasets}"
    text += f", {_with_mean(board, best[0])}." if len(best) == 1 else "."
    if p is None:
        text += " That is too few datasets for Friedman's test to reach significance."
    elif p >= statistics.SIGNIFICANCE:
        text += f" Friedman's test finds no difference between the methods (p = {p_value(p)})."
    else:
        reach = ranks.iloc[0] + statistics.critical_difference(*board.gains.shape)
        if len(close := ranks.index[ranks <= reach][len(best) :]):
            text += f" Nemenyi's test cannot tell that rank from those of {_names(close)}."
    return text + left_out


def _standings(board: Board, focus: list[str]) -> list[str]:
    n_datasets, n_methods = board.gains.shape
    if n_methods < 2 or n_datasets < statistics.datasets_for_wilcoxon(n_methods - 1):
        return []
    lines = []
    for method in (each for each in focus if each in board.ranks):
        outcomes = statistics.against_each(board.gains, method).outcome
        ahead, behind = (_names(outcomes.index[outcomes == sign]) for sign in (1, -1))
        lines.append(
            f"{method} has a mean of {board.question.text(board.means[method])}. By Wilcoxon's test it is "
            f"ahead of {ahead}, and behind {behind}."
        )
    return lines
