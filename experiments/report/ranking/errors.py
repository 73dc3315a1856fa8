"""Where a user's method errs: each class's recall, confusion matrices, and where it and a rival disagree."""

import shlex
from functools import cached_property, partial
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from experiments.escaping import file_name, markdown_text
from experiments.report.formats import amount, number, score
from experiments.report.parts import Part, Plot, Row, Table
from experiments.report.ranking.against import FIGURE_STUDIES
from experiments.report.ranking.board import Question, labelled, under_study
from experiments.report.runs import absent_unless
from experiments.report.style import label, panel_for_each
from experiments.store.migration import description_of
from experiments.store.predictions import file_of, read_predictions

_CASE = ["data", "condition"]
_SPLIT = [*_CASE, "split"]
_MOST_METHODS = 3  # Of the user's, and of each one's rivals.
_MOST_LISTED, _MOST_OPEN_LINES, _MOST_CLASSES_WRITTEN = 5, 40, 12
# A class is said to lose if it loses at least so many rows, and so much of its recall.
_FEWEST_ROWS_LOST, _LEAST_RECALL_LOST = 2, 0.02


class Errors:
    """The stored predictions of the user's methods and of their nearest rivals. `folders` may hold them."""

    def __init__(self, frame: pd.DataFrame, question: Question, folders: list[Path]) -> None:
        self._folders, self._question = folders, question
        self.rivals: dict[str, list[str]] = {}  # Each own method's, the nearest in mean score first.
        frame = frame[frame.ok & ~frame.study.isin(FIGURE_STUDIES)]
        if frame.empty or not under_study(frame).any():
            return
        self._runs = runs = labelled(frame)
        scores = question.sign * runs.pivot_table(question.metric, _SPLIT, "method", dropna=False)
        own = runs[under_study(runs)].drop_duplicates("method").set_index("method").model
        # Of a sweep, each model's best setting stands for it.
        best = own[
            scores.mean().reindex(own.index).sort_values(ascending=False, kind="stable").index
        ].drop_duplicates()
        for method in best.index[:_MOST_METHODS]:
            others = (
                scores.columns.difference(own.index)
                if len(own) < scores.shape[1]
                else best.index.drop(method)
            )
            gaps = scores[others].sub(scores[method], axis=0).mean().abs().dropna()
            self.rivals[method] = list(gaps.sort_values(kind="stable").index)

    def summary(self) -> list[Part]:
        """Return the front page's section: each gain that costs a class, and what is lacking."""
        if not self.rivals:
            return []
        if self._predictions.empty:
            return [
                "## Where it errs",
                "These runs have no stored predictions. Run them again to see each class.",
            ]
        costs = [line for pair in self._pairs(_MOST_METHODS) for line in self._costs(*pair)]
        listed = [f"- {markdown_text(line)}" for line in costs[: 2 * _MOST_LISTED]]
        if len(costs) > len(listed):
            listed.append(f"- There are {len(costs) - len(listed)} more such cases.")
        parts: list[Part] = ["## Where it errs"]
        if costs:
            parts += ["**A gain in accuracy costs a class.**", "\n".join(listed)]
        elif self._pairs(1):
            parts.append(
                "No gain in accuracy over a near rival costs a class more than a row or two points of recall."
            )
        parts.append("[The page on errors](errors.md) has each class's recall, and the confusion matrices.")
        nearest = dict.fromkeys(rivals[0] if rivals else "" for rivals in self.rivals.values())
        return parts + [
            part for rival in nearest if rival not in self._stored for part in self._remedy(rival)
        ]

    def page(self) -> list[Part]:
        absent_unless(self.rivals and len(self._predictions))
        parts: list[Part] = [
            "# Where it errs",
            "A row counts once for each split that tests it.",
            self._recall(),
        ]
        for place, pair in enumerate(self._pairs(1), 1):
            parts.append(
                self._disagreement(*pair, "errors_disagreement" + (f"_{place}" if place > 1 else ""))
            )
        shown = {*self.rivals, *(rival for _, rival in self._pairs(1))}
        names: set[str] = set()
        for data, rows in self._predictions[self._predictions.method.isin(shown)].groupby("data", sort=False):
            name = f"confusion_{file_name(str(data))[:60]}"
            names.add(name := f"{name}_{len(names)}" if name in names else name)
            rows = _on_shared_splits(rows[rows.condition == rows.condition.iloc[0]])
            caption = (
                f"Confusion matrices on {data} ({rows.condition.iloc[0].lower()}), summed over the splits. "
                "The shade is the share of the true class."
            )
            parts.append(Plot(name, caption, partial(_confusion, rows)))
        return parts

    @cached_property
    def _stored(self) -> set[str]:
        """The methods that have a file of predictions."""
        cells = zip(self._runs.method, self._runs.cell, strict=True)
        return {
            method for method, cell in cells if any(file_of(each, cell).exists() for each in self._folders)
        }

    def _pairs(self, most_rivals: int) -> list[tuple[str, str]]:
        stored = {
            method: [each for each in rivals if each in self._stored]
            for method, rivals in self.rivals.items()
        }
        return [(method, rival) for method, rivals in stored.items() for rival in rivals[:most_rivals]]

    @cached_property
    def _predictions(self) -> pd.DataFrame:
        """A line for each test row of each split of each method shown, with `is_right`."""
        frames = {}
        for method in dict.fromkeys([*self.rivals, *(rival for _, rival in self._pairs(_MOST_METHODS))]):
            for run in self._runs[self._runs.method == method].drop_duplicates(_SPLIT).to_dict("records"):
                found = (read_predictions(folder, run) for folder in self._folders)
                if (frame := next((each for each in found if each is not None), None)) is not None:
                    frames[method, *(run[key] for key in _SPLIT)] = frame.astype(
                        {"truth": str, "prediction": str}
                    )
        if not {key[0] for key in frames} & self.rivals.keys():
            return pd.DataFrame()
        rows = pd.concat(frames, names=["method", *_SPLIT, None]).reset_index(["method", *_SPLIT])
        return rows.assign(is_right=rows.truth == rows.prediction).reset_index(drop=True)

    def _side_by_side(self, method: str, rival: str) -> pd.DataFrame:
        mine, theirs = (self._predictions[self._predictions.method == each] for each in (method, rival))
        return mine.merge(theirs[[*_SPLIT, "row", "is_right"]].rename(columns={"is_right": "rival_is_right"}))

    def _costs(self, method: str, rival: str) -> list[str]:
        lines = []
        for (data, condition), rows in self._side_by_side(method, rival).groupby(_CASE, sort=False):
            gain = rows.is_right.mean() - rows.rival_is_right.mean()
            hits = rows.groupby("truth").agg(
                n=("row", "size"), own=("is_right", "sum"), rival=("rival_is_right", "sum")
            )
            lost = hits.rival - hits.own
            if gain > 0 and len(
                losing := hits[(lost >= _FEWEST_ROWS_LOST) & (lost >= _LEAST_RECALL_LOST * hits.n)]
            ):
                worst = losing.loc[(lost / hits.n)[losing.index].idxmax()]
                lines.append(
                    f"On {data} ({condition.lower()}), {method} gains {100 * gain:.1f} points over {rival}. "
                    f"But of the {worst.n:,} test rows of the class “{worst.name}” it finds {worst.own:,}, "
                    f"and {rival} {worst.rival:,}."
                )
        return lines

    def _recall(self) -> Table:
        rows: list[Row] = []
        methods = list(self._predictions.method.unique())
        for case, of_case in self._predictions.groupby(_CASE, sort=False):
            for name, of_class in _on_shared_splits(of_case).groupby("truth"):
                hits = of_class.groupby("method").is_right.agg(["mean", "sum", "size"]).reindex(methods)
                recalls = [
                    number(f"{score(share)} ({amount(count)})", share, {"hits": amount(count)})
                    for share, count in zip(hits["mean"], hits["sum"], strict=True)
                ]
                rows.append([*case, str(name), amount(hits["size"].max()), *recalls])
        caption = (
            "Each class's recall, with the number of its test rows that were found, summed over the splits."
        )
        header = ["Dataset", "Training rows", "Class", "Test rows", *methods]
        return Table(
            "errors_recall", caption, header, rows, text_columns=3, folded=len(rows) > _MOST_OPEN_LINES
        )

    def _disagreement(self, method: str, rival: str, name: str) -> Table:
        rows: list[Row] = []
        for names, of_class in self._side_by_side(method, rival).groupby([*_CASE, "truth"]):
            won, lost = (
                of_class[of_class.is_right.astype(int) - of_class.rival_is_right == lead] for lead in (1, -1)
            )
            word = "line" if "line" in lost and lost.line.notna().all() else "row"
            oftenest = (
                lost[word].astype(int).sort_values().value_counts(sort=False).nlargest(_MOST_LISTED).index
            )
            if len(won) or len(lost):
                listed = f"{word} {', '.join(map(str, oftenest))}" if len(lost) else ""
                rows.append([*names, amount(len(won)), amount(len(lost)), listed])
        caption = (
            f"The test rows that only one of {method} and {rival} gets right, summed over the splits. "
            "A row is a position in the table, from 0; a line is the file's own."
        )
        header = ["Dataset", "Training rows", "Class", f"Only {method}", f"Only {rival}", "Most often lost"]
        return Table(name, caption, header, rows, text_columns=3, folded=len(rows) > _MOST_OPEN_LINES)

    def _remedy(self, rival: str) -> list[Part]:
        """Say how to store a rival's predictions. With no rival, it is the paper's method."""
        runs = self._runs[self._runs.method == (rival or next(iter(self.rivals)))]
        model, folder = runs.model.iloc[0] if rival else "qgb", self._folders[0]
        opening = (
            f"This folder lacks the predictions of its nearest rival, {markdown_text(rival)}."
            if rival
            else "It has no rival here."
        )
        problems = [description_of(run).problem for run in runs.drop_duplicates(_CASE).to_dict("records")]
        choices = [choice for problem in problems for choice in (problem.dataset, problem.noise)]
        if any(each.changes or "place" in each.origin for each in choices) or (
            rival and (runs.variant != "").any()
        ):
            return [f"{opening} To add one's predictions, run your command again with `model={model}`."]
        is_near = not folder.is_absolute() and ".." not in folder.parts  # Another path might name the user.
        commands = []
        for (study, noise, _), some in runs.groupby(["study", "noise_kind", "dataset_variant"]):
            values = {
                "dataset": some.dataset,
                "model": [model],
                "noise": [noise],
                "noise.ratio": some.noise_ratio,
            }
            words = [f"{key}={','.join(map(str, sorted(set(each))))}" for key, each in values.items()]
            words += [f"seeds=[{','.join(map(str, sorted(set(some.seed))))}]", f"study={study}"]
            words += map(str, description_of(some.iloc[0].to_dict()).problem.preparation)
            commands.append(shlex.join(["qgb-run", "-m", *words, f"output_dir={folder if is_near else '.'}"]))
        where = "" if is_near else " in this report's folder"
        return [
            f"{opening} To see where they disagree, run this{where}, and then make the report again:",
            "\n".join(["```sh", *commands, "```"]),
        ]


def _on_shared_splits(rows: pd.DataFrame) -> pd.DataFrame:
    n_methods = rows.groupby("split").method.transform("nunique")
    return rows[n_methods == n_methods.max()]


def _confusion(rows: pd.DataFrame) -> Figure:
    from sklearn.metrics import ConfusionMatrixDisplay, confusion_matrix

    classes = sorted({*rows.truth, *rows.prediction})
    side = 2.4 + 0.25 * min(len(classes), 30)
    figure, panels = panel_for_each(rows.method.nunique(), width=side + 0.2, height=side - 0.4)
    for axes, (method, own) in zip(panels, rows.groupby("method", sort=False), strict=True):
        counts = confusion_matrix(own.truth, own.prediction, labels=classes)
        shares = counts / counts.sum(axis=1, keepdims=True).clip(1)
        is_few = len(classes) <= _MOST_CLASSES_WRITTEN
        names = [label(each, 14) for each in classes]
        display = ConfusionMatrixDisplay(shares, display_labels=names).plot(
            ax=axes,
            cmap="Blues",
            colorbar=False,
            include_values=is_few,
            xticks_rotation="horizontal" if sum(map(len, names)) < 24 else "vertical",
            im_kw={"vmin": 0, "vmax": 1},
        )
        for text, count in zip(display.text_.flat if is_few else (), counts.flat, strict=False):
            text.set_text(f"{count:,}")
        axes.set(title=label(str(method), 30), xlabel="Predicted class", ylabel="True class")
        axes.grid(False)
    return figure
