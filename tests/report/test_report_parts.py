"""The report's tables and statistics, on values worked out by hand."""

import csv
import io
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

from experiments import escaping
from experiments.report.latex import latex
from experiments.report.paper import own_column
from experiments.report.paper.printed import paper_scores
from experiments.report.paper.protocol import PAPER_NOISE, PAPER_RATIOS
from experiments.report.paper.studies.complexity import slope
from experiments.report.paper.studies.pareto import beaten_by
from experiments.report.parts import Entry, Table
from experiments.report.ranking.board import Question
from experiments.report.runs import Runs
from experiments.report.statistics import half_interval, holm, wilcoxon
from experiments.report.style import METHOD_ORDER, method_style

PUBLISHED = Path(__file__).parents[2] / "results"
AWKWARD = ["=1+2", r"\input{x} 50% & #1_$a^b$", "a|b *c* [d](e) <img>", "[x] ~ 数据", "two\nlines"]


def test_holm_steps_down_and_never_decreases():
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert list(holm([0.6, 0.9])) == [1, 1]


def test_wilcoxon_is_exact_for_a_clean_sweep_and_ignores_rounding():
    assert wilcoxon(np.arange(1, 9)) == pytest.approx(2 / 2**8)
    assert wilcoxon([1e-17] * 8) == 1


def test_interval_uses_students_t():
    assert half_interval([1, 2, 3]) == pytest.approx(4.3027 / 3**0.5, rel=1e-4)


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(1, 5)), min_size=1, max_size=8, unique=True))
def test_only_a_model_that_is_both_quicker_and_better_beats_another(pairs):
    points = pd.DataFrame(pairs, columns=["accuracy", "seconds"]).rename(index=str)
    found = beaten_by(points.assign(quickest=points.seconds, slowest=points.seconds), "0")
    assert set(found) == {str(at) for at, (a, s) in enumerate(pairs) if a > pairs[0][0] and s < pairs[0][1]}


def test_a_lead_inside_the_spread_of_the_times_is_a_tie():
    points = pd.DataFrame(
        {"accuracy": [0.8, 0.9], "quickest": [140, 130], "slowest": [150, 141]}, ["qgb", "b"]
    )
    assert beaten_by(points) == [] and beaten_by(points.assign(slowest=[150, 139])) == ["b"]


def test_slope_recovers_an_exponent_despite_fixed_costs_at_small_sizes():
    rows = np.array([10, 1000, 2000, 4000])
    frame = pd.DataFrame({"model": "qgb", "study": "rows", "n_train": rows, "fit_seconds": rows**2 + 1000})
    assert slope(frame, "qgb", "rows", "fit_seconds") == pytest.approx(2, abs=0.01)


def test_the_papers_numbers_are_packaged():
    assert paper_scores().loc[("20newsgroups", 0.0), "qgb"] == 0.919
    assert np.isnan(paper_scores().loc[("splice", 0.0), "qsvc"])
    assert paper_scores("macro_recall", ablation=True).loc[("ionosphere", 0.0), "hnsw"] == 0.774


def test_no_two_methods_share_a_colour_or_a_marker():
    for key in ("color", "marker", "label"):
        assert len({method_style(model)[key] for model in METHOD_ORDER}) == len(METHOD_ORDER)


@pytest.fixture
def awkward_table():
    rows = [[name, Entry("0.900 ± 0.010", bold=True, notes=(name,))] for name in AWKWARD]
    return Table("awkward", AWKWARD[1], ["Name", "Acc"], rows * 16, groups=["", AWKWARD[3]], summary_rows=1)


def test_names_stay_text_in_markdown(awkward_table):
    lines = [line for line in awkward_table.markdown().splitlines() if line.startswith("|")]
    assert len(lines) == 2 + len(awkward_table.rows)
    assert {len(re.findall(r"(?<!\\)\|", line)) for line in lines} == {3}
    assert r"| a\|b \*c\* \[d\](e) &lt;img> | **0.900 ± 0.010**<sup>3</sup> |" in lines


def test_names_stay_text_in_a_spreadsheet(awkward_table):
    rows = list(csv.reader(io.StringIO(awkward_table.csv())))
    assert rows[1] == ["'=1+2", "0.900 ± 0.010", "'=1+2"]
    assert [escaping.from_spreadsheet_text(row[0]) for row in rows[1:6]] == AWKWARD


def test_names_stay_text_in_latex(awkward_table):
    text = latex(awkward_table)
    assert r"{\textbackslash}input\{x\} 50\% \& \#1\_\$a{\textasciicircum}b\$ & \textbf{0.900}" in text
    assert "{[}x{]}" in text and "{*}c{*}" in text
    assert text.count(r"\toprule") == text.count(r"\bottomrule") == 2 and text.count("label{") == 1


def test_greek_and_accented_letters_are_set_as_such():
    assert escaping.latex_text("2σ żč ★") == r"2\ensuremath{\sigma} \.z\v{c} $\star$"
    assert "U+" not in escaping.latex_text(
        "".join(map(chr, [*range(0x391, 0x3A2), *range(0x3A3, 0x3CF), 0xB5]))
    )


def odd_tables():
    rng = np.random.default_rng(0)

    def text(longest):
        return "".join(rng.choice(list("MWmw il_=0σΩé±数%"), rng.integers(1, longest)))

    for number, (n_rows, n_names, n_scores) in enumerate(
        [(1, 1, 1), (90, 7, 9), (30, 1, 40), (4, 5, 0), (9, 2, 5)]
    ):
        rows = [
            [text(40) for _ in range(n_names)]
            + [
                Entry("0.900 ± 0.010", rng.random() < 0.3, (text(900),) * (rng.random() < 0.02))
                for _ in range(n_scores)
            ]
            for _ in range(n_rows)
        ]
        header = [text(60) for _ in range(n_names + n_scores)]
        groups = [str(at // 3) * 30 for at in range(len(header))] * (number % 2)
        yield Table(
            f"t{number}",
            text(400),
            header,
            rows,
            groups,
            n_names,
            slanted=number == 2,
            splits_by_heading=number > 2,
        )


def compiled(document, folder):
    """The size in points of each font that it uses. It fails if anything sticks out of the text's area."""
    run = subprocess.run(
        ["pdflatex", "-halt-on-error", f"-output-directory={folder}", document.name],
        cwd=document.parent, capture_output=True, input="", text=True, errors="replace",
    )  # fmt: skip
    assert run.returncode == 0, run.stdout[-800:]
    assert not re.findall(r"Overfull.*|Float too large.*", run.stdout)
    return {int(size) for size in re.findall(r"[a-z](\d+)\.pfb", run.stdout.replace("\n", ""))}


@pytest.fixture(scope="module")
def with_two_columns(published):
    """The paper's Tables 5 to 9, with two added methods."""
    runs = Runs(published.query("study == 'main'"))
    mine = runs.select(model=["glvq", "knn"], noise=PAPER_NOISE, noise_ratio=PAPER_RATIOS)
    tables = own_column.build(mine.assign(model="my_method_" + mine.model), runs, Question())
    assert len(tables) == 5
    return tables


def test_with_two_added_columns_no_panel_mixes_the_scores(with_two_columns):
    for table in with_two_columns[:3]:
        panels = latex(table).split(r"\toprule")[1:]
        scores = [re.findall(r"\\multicolumn\S*\{(Acc|Macro-F1)\}", panel) for panel in panels]
        assert scores in ([["Acc"], ["Macro-F1"]], [["Acc"], ["Acc"], ["Macro-F1"], ["Macro-F1"]])


needs_tex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs TeX")


@needs_tex
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("article", "onecolumn"),
        ("article", "a4paper,twocolumn"),
        ("IEEEtran", "conference"),
        ("llncs", "runningheads"),
        ("elsarticle", "review"),
    ],
)
def test_every_table_fits_upright_in_legible_type(awkward_table, with_two_columns, name, options, tmp_path):
    if subprocess.run(["kpsewhich", f"{name}.cls"], capture_output=True).returncode:
        pytest.skip(f"needs the class {name}")
    tables = [path.read_text("utf-8") for path in sorted(PUBLISHED.glob("tables/*.tex"))]
    body = "\\clearpage\n".join([*tables, *map(latex, [awkward_table, *odd_tables(), *with_two_columns])])
    preamble = rf"\documentclass[{options}]{{{name}}}\usepackage{{booktabs,graphicx}}\begin{{document}}"
    (tmp_path / "page.tex").write_text(f"{preamble}\n{body}\\end{{document}}", "utf-8")
    assert min(compiled(tmp_path / "page.tex", tmp_path)) >= 7
    assert not re.search(r"resizebox|scalebox|sideways|rotatebox\{90\}\{(?!\\shortstack)", body)


@needs_tex
def test_the_gathered_document_compiles(tmp_path):
    assert min(compiled(PUBLISHED / "paper.tex", tmp_path)) >= 7


def test_names_stay_text_in_a_figure():
    figure = Figure()
    figure.suptitle(r"$\nonsense$")
    with pytest.raises(ValueError, match="nonsense"):
        figure.savefig(io.BytesIO())
    figure.suptitle(escaping.figure_text(r"$\nonsense$"))
    figure.savefig(io.BytesIO())


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_every_character_compiles(tmp_path):
    spelt = (escaping.latex_text(chr(code)) for code in range(0x10000))
    lines = [rf"\shortstack{{a\\{text}b \textbf{{{text}}}}}\par" for text in spelt if "(U+" not in text]
    document = tmp_path / "all.tex"
    head = r"\documentclass{article}\usepackage{booktabs,graphicx}\tracinglostchars=3\begin{document}"
    document.write_text("\n".join([head, *dict.fromkeys(lines), r"\end{document}"]), "ascii")
    compiled(document, tmp_path)
