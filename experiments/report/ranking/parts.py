"""The comparison as parts of a page, opening with what it shows."""

import re
from dataclasses import replace

import pandas as pd

from experiments.escaping import markdown_text
from experiments.report.formats import counted, listing, p_value
from experiments.report.parts import Part, Plot, with_suffix
from experiments.report.ranking import plots, tables
from experiments.report.ranking.board import MARK, Board, Question, is_own, labelled
from experiments.report.statistics import (
    SIGNIFICANCE,
    against_each,
    critical_difference,
    datasets_for_wilcoxon,
    friedman,
)
from experiments.report.tables import Table

_MOST_METHODS_DRAWN = 30
_MOST_FOCUS = 4
_MOST_CONDITIONS_TOLD = 4
_MOST_NAMED = 5
_OF_LABELS, _OF_PROBABILITIES = ["accuracy", "macro_f1"], ["log_loss", "auc"]


def boards_of(frame: pd.DataFrame, question: Question) -> dict[str, Board]:
    boards = {
        name: Board.of(runs, question) for name, runs in labelled(frame).groupby("condition", sort=False)
    }
    return {str(name): board for name, board in boards.items() if len(board.scores)}


def build(frame: pd.DataFrame, question: Question, prefix: str = "comparison") -> list[Part]:
    """Empty unless there are two methods to compare."""
    frame = question.chosen(frame)
    every = boards_of(frame, question)
    if all(board.scores.shape[1] < 2 for board in every.values()):
        return []
    metrics = _OF_LABELS + _OF_PROBABILITIES * bool((frame.study == "unseen").any())
    others = [boards_of(frame, Question(metric)) for metric in metrics if metric != question.metric]
    by_metric = {
        name: [board, *(each[name] for each in others if name in each)] for name, board in every.items()
    }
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
    parts: list[Part | None] = [
        words if opens_with_words else curves,
        tables.overview(boards, f"{prefix}_ranks"),
    ]
    if pair_flips:
        title = f"{question.title} under both kinds of flips, on the datasets that have both"
        parts.append(tables.overview(pair_flips, f"{prefix}_pair_flips", title))
    parts.append(curves if opens_with_words else None)
    for number, (name, board) in enumerate(every.items()):
        slug = re.sub(r"[^a-z\d.]+", "_", name.lower()).replace(".", "")
        parts.append(f"### {markdown_text(name)}")
        parts.append(None if opens_with_words else " ".join(told[name]))
        if len(by_metric[name]) > 1:
            titled = {each.question.title: each for each in by_metric[name]}
            parts.append(tables.overview(titled, f"{prefix}_scores_{slug}", f"Each score ({name.lower()})"))
        if is_drawn and friedman(board.gains) is not None:
            parts.append(plots.diagram(board, f"{prefix}_diagram_{slug}", name, focus))
        parts.append(replace(tables.by_dataset(board, f"{prefix}_{slug}", name), folded=number > 0))
    parts += [
        "### Wins, ties and losses",
        *(
            tables.pairs(boards, each, f"{prefix}_pairs{f'_{at + 1}' * bool(at)}")
            for at, each in enumerate(focus)
        ),
    ]
    if len(first.ranks):
        parts += ["### Cost", tables.costs(first, f"{prefix}_cost", first_name)]
        parts.append(plots.against_cost(first, f"{prefix}_cost", first_name, focus) if is_drawn else None)
    is_marked = any(board.runs.is_marked.any() for board in every.values())
    shown = [_explained(part) if is_marked else part for part in parts if part is not None]
    return with_suffix(shown, question.suffix)


def _apart_from_pair_flips(boards: dict[str, Board]) -> tuple[dict[str, Board], dict[str, Board]]:
    """Flips between pairs run on fewer datasets, so they stand beside the uniform ones on those alone."""
    noises = {board.noise: name for name, board in boards.items()}
    ratios = [ratio for kind, ratio in noises if kind == "label_pair" and ("label_flip", ratio) in noises]
    twins = [noises[kind, ratio] for ratio in ratios for kind in ("label_flip", "label_pair")]
    beside = [name for name in (noises.get(("none", 0)), *twins) if name]
    shared = set.intersection(*(set(boards[name].scores.index) for name in beside)) if twins else set()
    if not shared:
        return boards, {}
    return (
        {name: board for name, board in boards.items() if name not in twins[1::2]},
        {name: boards[name].on(shared) for name in beside},
    )


def _by_other_metrics(boards: list[Board], focus: list[str]) -> list[str]:
    lines = []
    for board in (each for each in boards if len(each.ranks) > 1):
        places = board.ranks.rank(method="min")
        best = places.index[places == 1]
        rest = [f"{each} has place {places[each]:.0f}" for each in focus if places.get(each, 1) > 1]
        lines.append(
            f"By {board.question.in_prose}, {_names(best, '')} {'ranks' if len(best) == 1 else 'rank'} first "
            f"of {len(places)}{''.join(f'; {each}' for each in rest)}."
        )
    return lines


def _explained(part: Part) -> Part:
    return (
        replace(part, caption=f"{part.caption} {MARK} marks the method under test.")
        if isinstance(part, Table | Plot)
        else part
    )


def _told(board: Board, focus: list[str]) -> list[str]:
    """It leads with the user's own methods, if any is ranked."""
    own = [method for method in board.ranks.index if method.endswith(MARK)][:_MOST_FOCUS]
    rivals = [method for method in board.ranks.index if not method.endswith(MARK)]
    if not (own and rivals):
        lacking = [
            f"{each} is not ranked, for lack of some scores."
            for each in board.scores
            if each.endswith(MARK) and each not in board.ranks
        ]
        return [*lacking, _outcome(board), *_standings(board, focus)]
    places = board.ranks.rank(method="min")
    standings = [
        f"{method} {'shares' if (places == places[method]).sum() > 1 else 'takes'} place "
        f"{places[method]:.0f} of {len(places)}, with a mean "
        f"{board.question.in_prose} of {board.question.text(board.means[method])} on "
        f"{counted(len(board.gains), 'dataset')}."
        for method in own
    ]
    best_rival = f"The best rival by rank, {rivals[0]}, has {board.question.text(board.means[rivals[0]])}."
    return [" ".join([*standings, best_rival]), *_standings(board, focus), _outcome(board)]


def _focus(boards: dict[str, Board], question: Question) -> list[str]:
    """Never by score: testing the winner against the rest would flatter it."""
    runs = pd.concat(board.runs for board in boards.values())
    choices = [
        runs.model.isin(question.focus),
        is_own(runs),
        runs.model == "qgb",
    ]
    methods = next((runs.method[chosen] for chosen in choices if chosen.any()), runs.method[:1])
    return sorted(set(methods))[: None if question.focus else _MOST_FOCUS]


def _names(methods: pd.Index, otherwise: str) -> str:
    if len(methods) > _MOST_NAMED:
        return counted(len(methods), "method")
    # In a list, "SVM, tuned" would read as two methods.
    names = [f"“{name}”" if "," in name and len(methods) > 1 else name for name in methods]
    return listing(names) or otherwise


def _outcome(board: Board) -> str:
    ranks, (n_datasets, n_methods) = board.ranks, board.gains.shape
    unranked = board.scores.columns.difference(ranks.index)
    left_out = f" Not ranked, for lack of some scores: {_names(unranked, '')}." if len(unranked) else ""
    if n_methods < 2:
        return (
            "Fewer than two methods have a score on all of the "
            f"{counted(len(board.scores), 'dataset')}.{left_out}"
        )
    best, p = ranks.index[ranks == ranks.iloc[0]], friedman(board.gains)
    text = (
        f"{_names(best, '')} {'ranks' if len(best) == 1 else 'rank'} first of {n_methods} on "
        f"{counted(n_datasets, 'dataset')}"
    )
    text += (
        f", with a mean {board.question.in_prose} of {board.question.text(board.means[best[0]])}. "
        if len(best) == 1
        else ". "
    )
    if p is None:
        text += "That is too few datasets for Friedman's test to reach significance."
    elif p >= SIGNIFICANCE:
        text += f"Friedman's test finds no difference between the methods (p = {p_value(p)})."
    elif len(
        close := ranks.index[ranks <= ranks.iloc[0] + critical_difference(n_datasets, n_methods)][len(best) :]
    ):
        text += f"Nemenyi's test cannot tell that rank from those of {_names(close, '')}."
    return text.rstrip() + left_out


def _standings(board: Board, focus: list[str]) -> list[str]:
    n_datasets, n_methods = board.gains.shape
    if n_methods < 2 or n_datasets < datasets_for_wilcoxon(n_methods - 1):
        return []
    lines = []
    for method in (each for each in focus if each in board.ranks):
        outcomes = against_each(board.gains, method).outcome
        ahead, behind = (_names(outcomes.index[outcomes == sign], "none") for sign in (1, -1))
        lines.append(
            f"{method} has a mean of {board.question.text(board.means[method])}. By Wilcoxon's test it is "
            f"ahead of {ahead}, and behind {behind}."
        )
    return lines
