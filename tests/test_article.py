"""The article says what the records give. test_report.py holds results/article/ to the records."""

import hashlib
import re
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PROSE = (ROOT / "docs/article/article.tex").read_text("utf-8")
NUMBERS = ROOT / "results/article/numbers.tex"
RESULTS = dict(re.findall(r"\\defineresult\{(.*?)\}\{(.*)\}", NUMBERS.read_text("utf-8")))
FRONT_PAGE = (ROOT / "results/README.md").read_text("utf-8")
needs_latex = pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("bibtex")), reason="needs pdflatex and bibtex"
)


def arguments_of(command):
    return re.findall(rf"\\{command}\{{([^{{}}]*)\}}\{{([^{{}}]*)\}}", PROSE)


def relied_on():
    """What the prose needs of the results, by their names."""
    sides = [(f"{name}: side", side) for side, name in arguments_of("effect") + arguments_of("size")]
    verdicts = [(f"Verdict on {topic}", words) for topic, words in arguments_of("verdict")]
    return [*sides, *verdicts, *arguments_of("relies")]


def test_the_records_still_say_what_the_prose_relies_on():
    assert [(name, value) for name, value in relied_on() if RESULTS.get(name) != value] == []
    assert set(re.findall(r"\\result\{(.*?)\}", PROSE)) - RESULTS.keys() == set()


def test_the_prose_is_held_to_every_verdict():
    verdicts = {name for name in RESULTS if name.startswith("Verdict on ")}
    assert len(verdicts) == int(RESULTS["Claims"]) and verdicts <= dict(relied_on()).keys()


def test_the_pdf_was_built_from_todays_sources():
    pdf = (ROOT / "results/article.pdf").read_bytes()
    sources = dict(entry.split("=") for entry in re.search(rb"/Sources \((.*?)\)", pdf)[1].decode().split())
    today = {path: hashlib.md5((ROOT / path).read_bytes()).hexdigest().upper() for path in sources}
    assert sources == today, "run make article"
    assert {ROOT / path for path in sources} >= {
        *ROOT.glob("docs/article/*"),
        *ROOT.glob("results/article/*"),
    }
    assert 6 <= len(re.findall(rb"/Type /Page\b", pdf)) <= 9


def test_the_article_and_the_front_page_give_the_same_figures():
    for model in ("qgb", "knn15", "glvq"):
        assert RESULTS[f"Fresh splits: {model}"].replace("\\", "") in FRONT_PAGE
    for reading in ("paper", "lda", "pca"):
        assert f"{float(RESULTS[f'Wide: 20newsgroups, 0, {reading}']):.1%}" in FRONT_PAGE


@pytest.fixture
def clone(tmp_path):
    """Just what `make article` reads."""
    for folder in ("docs/article", "results/article"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    (tmp_path / "results/figures").symlink_to(ROOT / "results/figures")
    shutil.copy(ROOT / "Makefile", tmp_path)
    return tmp_path


def make_article(folder, **options):
    command = [shutil.which("make"), "article"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, **options)


@needs_latex
def test_it_builds_with_nothing_undefined_or_overfull(clone):
    assert make_article(clone).returncode == 0 and (clone / "results/article.pdf").exists()
    log = (clone / "outputs/article/article.log").read_text("latin-1")
    assert not re.search("undefined|Overfull|Rerun to", log)


@needs_latex
def test_a_changed_verdict_stops_the_build(clone):
    changed = NUMBERS.read_text("utf-8").replace("Layering}{contradicted", "Layering}{reproduced")
    (clone / "results/article/numbers.tex").write_text(changed, "utf-8")
    call = make_article(clone)
    assert call.returncode and "Verdict on Layering" in call.stdout
    assert not (clone / "results/article.pdf").exists()


def test_without_latex_the_target_says_what_to_install(clone):
    call = make_article(clone, env={"PATH": str(clone)})
    assert call.returncode and "Install TeX Live" in call.stdout
