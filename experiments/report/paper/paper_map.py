"""Each table and figure of the paper, with ours and the runs that it needs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeGuard

from experiments.changes import Change
from experiments.description import Description
from experiments.protocol import departures
from experiments.report.latex import prose
from experiments.report.paper.printed import CITATION
from experiments.report.paper.protocol import ABLATED, PAPER_MODELS
from experiments.report.paper.studies import (
    ablation,
    accuracy,
    circuits,
    complexity,
    pareto,
    pictures,
    searches,
    sensitivity,
)
from experiments.report.parts import Attachment, OfTheFolder, Part, Plot, Study, Table
from experiments.report.runs import Runs

Labels = Mapping[str, Sequence[object]]  # For each label of a cell, the values that it may have.


def has_labels(labels: Mapping[str, object], wanted: Labels) -> bool:
    return all(labels[label] in values for label, values in wanted.items())


@dataclass(frozen=True)
class Item:
    """One of the paper's tables or figures, with what builds ours and the cells that it needs."""

    kind: str
    number: int
    title: str
    name: str  # Of our table or figure.
    build: Callable[[Runs], Sequence[Part]]
    experiment: str | None = None
    only: Labels = field(default_factory=dict)  # The experiment's cells with these labels suffice.
    varies: tuple[Change, ...] | None = None  # And of those, the ones with no other change to the model.

    @property
    def target(self) -> str:
        return f"{self.kind}{self.number}"

    @property
    def label(self) -> str:
        return f"{self.kind.capitalize()} {self.number}"

    def needs(self, description: Description, asked_for: list[Change]) -> bool:
        """Say whether it shows a cell of its experiment. `asked_for` are the user's changes to that cell."""
        changes = (each for each in departures(description).method if each not in asked_for)
        is_varied = self.varies is None or all(each in self.varies for each in changes)
        return is_varied and has_labels(description.labels, self.only)

    def is_part(self, part: Part) -> TypeGuard[Table | Plot]:
        return isinstance(part, Table if self.kind == "table" else Plot) and part.name == self.name  # type: ignore[union-attr]


_COMPARED, _ABLATED = {"model": PAPER_MODELS}, {"model": ABLATED}
_NOISY: dict[float, Labels] = {ratio: {**_COMPARED, "noise_ratio": [ratio]} for ratio in (0.2, 0.4)}
_SIZES = {"study": ["rows", "columns"]}
_NEWSGROUPS, _IONOSPHERE = {"dataset": ["20newsgroups"]}, {"dataset": ["ionosphere"]}
_THRESHOLDS = (
    *(Change(("model", "purity_threshold"), value) for value in (0.5, 0.6, 0.7, 0.9, 1.0)),
    *(Change(("model", "similarity_threshold"), value) for value in (0.4, 0.5, 0.6)),
)
# In the order in which the paper prints them.
ITEMS = [
    Item("figure", 1, "the framework", "framework", pictures.build, "layering", {"study": ["picture"]}),
    Item("figure", 2, "the kernel's circuit", "circuit_fidelity", lambda _: circuits.drawings()),
    Item("figure", 3, "a trapped search", "search", searches.build, "layering", {"study": ["greedy"]}),
    Item("table", 2, "time complexity", "complexity", complexity.build, "complexity", _SIZES),
    Item("table", 4, "datasets", "datasets", accuracy.datasets, "accuracy", {"model": ["qgb"]}),
    Item("table", 5, "accuracy and macro-F1", "accuracy_noise_0", accuracy.build, "accuracy", _COMPARED),
    Item("figure", 4, "trade-off on 20newsgroups", "pareto", pareto.build, "pareto", _NEWSGROUPS),
    Item("figure", 5, "trade-off on ionosphere", "pareto", pareto.build, "pareto", _IONOSPHERE),
    Item("table", 6, "noise 0.2", "accuracy_noise_0.2", accuracy.build, "robustness", _NOISY[0.2]),
    Item("table", 7, "noise 0.4", "accuracy_noise_0.4", accuracy.build, "robustness", _NOISY[0.4]),
    Item("figure", 6, "sensitivity", "sensitivity", sensitivity.build, "sensitivity", varies=_THRESHOLDS),
    Item("table", 8, "ablation: accuracy", "ablation_accuracy", ablation.build, "ablation", _ABLATED),
    Item("table", 9, "ablation: macro-recall", "ablation_macro_recall", ablation.build, "ablation", _ABLATED),
]


def page(built: dict[Study, Sequence[Part]]) -> list[Part]:
    found = {
        item.target: (study, part)
        for item in ITEMS
        for study, parts in built.items()
        for part in filter(item.is_part, parts)
    }
    lines = ["| In the paper | Ours | On the page | Made by |", "| :-- | :-- | :-- | :-- |"]
    for item in sorted(ITEMS, key=lambda item: (item.kind != "table", item.number)):
        entries = ["Not in this folder.", ""]
        if item.target in found:
            study, file = found[item.target][0], item.name + (".md" if item.kind == "table" else ".png")
            entries = [f"[Our {item.kind}]({item.kind}s/{file})", f"[{study.title}]({study.name}.md)"]
        name = f"{item.label}, {item.title}"
        lines.append(f"| {' | '.join([name, *entries, f'`make {item.target}`'])} |")
    return [
        "# The paper's tables and figures, and ours",
        f"Of the paper's {len(ITEMS)} tables and figures with a result or a drawing, {len(found)} have a "
        "counterpart here. Its Tables 1 and 3 only explain its symbols.",
        "\n".join(lines),
        "Each command runs just the cells that its output folder lacks, and says where the files are. "
        "`make tables` rebuilds them all from the published records, and runs nothing.",
        OfTheFolder(
            "This LaTeX document gathers them in the paper's order. Compile it with `pdflatex`, in this "
            "folder:"
        ),
        Attachment(
            "paper.tex",
            _gathered({target: part for target, (_, part) in found.items()}),
            is_of_the_folder=True,
        ),
    ]


def _gathered(parts: dict[str, Part]) -> str:
    lines = [
        r"\documentclass[a4paper]{article}",
        r"\usepackage[margin=2cm]{geometry}",
        r"\usepackage{booktabs,graphicx}",
        r"\begin{document}",
        r"\section*{QGB-WkNN: our versions of the paper's tables and figures}",
        prose(f"Each bears its number in the paper ({CITATION}). The results are those of our reproduction."),
    ]
    for name in dict.fromkeys(item.name for item in ITEMS if item.target in parts):
        items = [item for item in ITEMS if item.name == name]
        part, kind = parts[items[0].target], items[0].kind
        numbers = " and ".join(str(item.number) for item in items)
        lines += ["", rf"\renewcommand{{\the{kind}}}{{{numbers}}}"]
        if isinstance(part, Plot):
            lines += [
                r"\begin{figure}[htbp]",
                rf"\centering\includegraphics[width=\textwidth,height=0.36\textheight,keepaspectratio]{{figures/{name}.pdf}}",
                rf"\caption{{{prose(part.caption)}}}",
                r"\end{figure}",
            ]
        else:
            lines.append(rf"\input{{tables/{name}.tex}}")
        if items[-1].target in ("table4", "figure6"):
            lines.append(r"\clearpage")
    return "\n".join([*lines, r"\end{document}"]) + "\n"
