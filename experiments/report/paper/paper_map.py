"""Each table and figure of the paper, with ours and the command that makes it."""

from collections.abc import Sequence

from experiments.report.parts import Part, Plot, Study
from experiments.report.tables import Table

# The paper's item, our table or figure, and the experiment behind it.
_ITEMS = [
    ("Table 1, notation", None, None),
    ("Table 2, time complexity", "tables/complexity.md", "complexity"),
    ("Table 3, symbols", None, None),
    ("Table 4, datasets", "tables/datasets.md", "accuracy"),
    ("Table 5, accuracy and macro-F1", "tables/accuracy_noise_0.md", "accuracy"),
    ("Table 6, noise 0.2", "tables/accuracy_noise_0.2.md", "robustness"),
    ("Table 7, noise 0.4", "tables/accuracy_noise_0.4.md", "robustness"),
    ("Table 8, ablation: accuracy", "tables/ablation_accuracy.md", "ablation"),
    ("Table 9, ablation: macro-recall", "tables/ablation_macro_recall.md", "ablation"),
    ("Figure 1, the framework", "figures/framework.png", "layering"),
    ("Figure 2, the kernel's circuit", "figures/circuit_fidelity.png", "circuits"),
    ("Figure 3, a trapped search", "figures/search.png", "layering"),
    ("Figure 4, trade-off on 20newsgroups", "figures/pareto.png", "pareto"),
    ("Figure 5, trade-off on ionosphere", "figures/pareto.png", "pareto"),
    ("Figure 6, sensitivity", "figures/sensitivity.png", "sensitivity"),
]


def page(built: dict[Study, Sequence[Part]]) -> list[Part]:
    homes = {
        f"tables/{part.name}.md" if isinstance(part, Table) else f"figures/{part.name}.png": study
        for study, parts in built.items()
        for part in parts
        if isinstance(part, Table | Plot)
    }
    lines = [
        "| In the paper | Ours | On the page | Made by | Or alone by |",
        "| :-- | :-- | :-- | :-- | :-- |",
    ]
    for item, path, experiment in _ITEMS:
        entries = ["It holds no result.", "", "", ""]
        if path:
            study = homes.get(path)
            entries = (
                [f"[{path.split('/')[1]}]({path})", f"[{study.title}]({study.name}.md)", f"`{study.command}`"]
                if study
                else ["Not in this folder.", "", ""]
            )
            entries.append(f"`qgb-run experiment={experiment}`")
        lines.append(f"| {' | '.join([item, *entries])} |")
    n_results, n_here = sum(bool(path) for _, path, _ in _ITEMS), sum(path in homes for _, path, _ in _ITEMS)
    return [
        "# The paper's tables and figures, and ours",
        f"Of the paper's {n_results} tables and figures with a result or a drawing, {n_here} have a "
        "counterpart here. After a single experiment, `qgb-report` on its folder draws it.",
        "\n".join(lines),
    ]
