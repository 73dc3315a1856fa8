"""qgb-fit and qgb-predict."""

import io
import os
import re
from contextlib import redirect_stderr, redirect_stdout
from datetime import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from reader_support import csv_of
from runner_support import FIXTURES, run
from scipy.io import savemat

import qgb
from experiments.commands import fit, predict
from experiments.data.prepare import Preparation
from experiments.data.sources import Table
from qgb.labelling.labeller import Coding
from qgb.tables import decoding, read_table

RNG, N_ROWS, WRONG_ROW = np.random.default_rng(0), 240, 17
PLANTS = pd.DataFrame(
    {
        "code": [f"{row:04}x" for row in range(N_ROWS)],
        "höhe": np.where(np.arange(N_ROWS) % 2, 6, 1) + RNG.integers(0, 2000, N_ROWS) / 1000,
        "site": RNG.choice(["Plzeň", "north, far", "7", "=1+1"], N_ROWS),
        "sown": pd.date_range("2023-02-01", periods=N_ROWS).strftime("%d/%m/%Y"),
        "rain": np.where(RNG.random(N_ROWS) < 0.1, np.nan, RNG.integers(-5, 50, N_ROWS)),
        "kind": np.where(
            (np.arange(N_ROWS) % 2 == 1) ^ (np.arange(N_ROWS) == WRONG_ROW), "<b>tall</b>", "@low"
        ),
    }
)
ANSWERS = ["prediction", "probability_<b>tall</b>", "probability_@low", "novelty"]


@pytest.fixture
def call(capsys):
    def call(command, *arguments):
        try:
            command.main([str(each) for each in arguments])
            code = 0
        except SystemExit as stop:
            code = stop.code
        return code, *capsys.readouterr()

    return call


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plants")
    PLANTS.to_csv(folder / "train.csv", index=False, sep=";", decimal=",")
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        fit.main([str(folder / "train.csv"), "-o", str(folder / "m.qgb"), "--report", str(folder / "r.html")])
    (folder / "out").write_text(out.getvalue(), "utf-8")
    (folder / "err").write_text(err.getvalue(), "utf-8")
    predict.main([str(folder / "m.qgb"), str(folder / "train.csv"), "-o", str(folder / "all.csv")])
    return folder


@pytest.fixture
def label(call, fitted, tmp_path):
    def label(content, *arguments):
        (tmp_path / "new").write_bytes(content.encode() if isinstance(content, str) else content)
        return call(predict, fitted / "m.qgb", tmp_path / "new", *arguments)

    return label


def as_text(source):
    return pd.read_csv(source, dtype=str, keep_default_na=False)


def test_fit_tells_what_it_found_and_scores_as_qgb_run_does(fitted, tmp_path):
    out, err = (fitted / "out").read_text("utf-8"), (fitted / "err").read_text("utf-8")
    assert "Target: 'kind'" in out and "Training" in err
    accuracy = run(
        tmp_path, "dataset=file", f"dataset.path={fitted / 'train.csv'}", "model=ensemble", "seeds=42"
    ).runs.accuracy[0]
    assert re.search(rf"Accuracy +{accuracy:.3f} .* 0\.500\n", out) and re.search(
        r"@low +\S+ +\d+ of 24\n", out
    )
    assert re.search(r"matter most:\n +höhe", out) and re.search(
        rf"0 to 1\n +line {WRONG_ROW + 2}, code {WRONG_ROW:04}x +@low +<b>tall", out
    )


def test_the_page_stands_alone_and_keeps_text_as_text(fitted):
    page = (fitted / "r.html").read_text("utf-8")
    assert "&lt;b&gt;tall" in page and "<svg" in page and f"line {WRONG_ROW + 2}" in page
    assert not re.search("<b>|<script|src=|href=|http", page) and str(fitted) not in page


def test_every_row_and_column_is_kept_and_no_formula(fitted):
    labelled, given = as_text(fitted / "all.csv"), as_text(io.StringIO(csv_of(PLANTS, decimal=",")))
    assert list(labelled) == [*PLANTS, *ANSWERS]
    pd.testing.assert_frame_equal(labelled[list(PLANTS)], given.replace({"=1+1": "'=1+1", "@low": "'@low"}))
    assert np.flatnonzero(labelled.prediction != labelled.kind).tolist() == [WRONG_ROW]


def in_memory(write, **options):
    write(stream := io.BytesIO(), index=False, **options)
    return stream.getvalue()


DATED = PLANTS.assign(sown=pd.to_datetime(PLANTS.sown, dayfirst=True))
SAVED = {
    "commas": csv_of,
    "as in training": lambda rows: csv_of(rows, sep=";", decimal=","),
    "tabs, UTF-16": lambda rows: csv_of(rows, sep="\t").encode("utf-16"),
    "a Windows code page": lambda rows: csv_of(rows).encode("cp1250"),
    "another order, no labels": lambda rows: csv_of(
        rows[["rain", "sown", "site", "höhe"]].rename(columns=str.upper)
    ),
    "a fence and a rule": lambda rows: "```\n" + csv_of(rows).replace("\n", "\n-,-,-,-,-,-\n", 1) + "```",
    "a title and an index": lambda rows: "Spring\n\n" + csv_of(rows, index=True),
    "our own output": lambda rows: csv_of(rows.replace("=1+1", "'=1+1").assign(prediction="x")),
    "xlsx": lambda rows: in_memory(
        DATED.loc[rows.index].replace({"7": 7, "=1+1": "'=1+1"}).to_excel, engine="openpyxl"
    ),
    "parquet": lambda rows: in_memory(DATED.loc[rows.index].to_parquet),
}


@pytest.mark.parametrize("form", SAVED)
def test_rows_get_the_same_answers_however_they_are_saved(label, fitted, form):
    expected = as_text(fitted / "all.csv")
    for rows in (
        PLANTS,
        PLANTS[PLANTS.site == "Plzeň"][:1],
        PLANTS[PLANTS.site == "7"][:1],
        PLANTS[PLANTS.rain.isna()][:1],
    ):
        code, out, err = label(SAVED[form](rows))
        assert code == 0 and "new category" not in err
        assert (
            as_text(io.StringIO(out)).iloc[:, -4:].to_numpy().tolist()
            == expected.loc[rows.index, ANSWERS].to_numpy().tolist()
        )


def test_blocks_change_nothing(label, monkeypatch):
    rows = pd.concat([PLANTS] * 3).replace("7", "new\nsite")
    whole = label(csv_of(rows))
    monkeypatch.setattr(decoding, "BLOCK_CHARACTERS", 9000)
    monkeypatch.setattr("qgb.tables.formats._SAMPLE_CHARACTERS", 10)
    assert label(csv_of(rows)) == whole
    assert (
        f"'site' has a new category, not seen in training, in {3 * (PLANTS.site == '7').sum()} rows"
        in whole[2]
    )
    assert "Scores on the 720 rows with a label" in whole[2]


def test_a_blank_row_stays_and_gets_no_prediction(label):
    code, out, err = label("höhe,site,sown,rain\n1.5,7,,\n,,,\n7,,,\n")
    assert code == 0 and as_text(io.StringIO(out)).prediction.tolist() == ["'@low", "", "<b>tall</b>"]
    assert "No prediction for 1 row" in err


def test_xlsx_and_parquet_hold_numbers_as_numbers_and_text_as_text(label, fitted, tmp_path):
    rows = PLANTS.assign(code=["007", "<r>x</r>", "1234567890123456789", "a\x07b"] * 60)
    for name in ("o.xlsx", "o.parquet"):
        assert label(csv_of(rows, sep=";", decimal=","), "-o", tmp_path / name)[0] == 0
    assert not any(
        cell.data_type == "f" for row in openpyxl.load_workbook(tmp_path / "o.xlsx").active for cell in row
    )
    for labelled in (
        pd.read_excel(tmp_path / "o.xlsx", dtype={"code": str, "site": str}, engine="calamine"),
        pd.read_parquet(tmp_path / "o.parquet"),
    ):
        pd.testing.assert_frame_equal(labelled[list(PLANTS)], DATED.assign(code=rows.code), check_dtype=False)
        np.testing.assert_allclose(
            labelled[ANSWERS[1:]], pd.read_csv(fitted / "all.csv")[ANSWERS[1:]], atol=1e-6
        )


@pytest.mark.parametrize(
    ("content", "arguments", "cause"),
    [
        (
            csv_of(PLANTS.rename(columns={"rain": "rainn"})),
            [],
            "lacks 1 column.*'rain'. Did you mean 'rainn'",
        ),
        (csv_of(PLANTS) + "z,lost,7,,1,@low\n", [], r"'höhe' held numbers.*'lost' \(line 242\)"),
        ("höhe,site,sown,rain\n1,7,02/13/2023,1\n", [], "dataset.date_order=mdy"),
        ("höhe,site,sown,rain\n1,7,45000,1\n", [], "'sown' held dates"),
        (csv_of(PLANTS, header=False), [], "dataset.header=false"),
        (csv_of(PLANTS[:0]), [], "no rows"),
        (csv_of(PLANTS), ["dataset.drop=[site]"], "no effect"),
        (csv_of(PLANTS), ["-o", "out.txt"], "must end in"),
    ],
    ids=range(8),
)
def test_a_refusal_names_the_cause_and_writes_nothing(label, tmp_path, content, arguments, cause):
    (tmp_path / "out.csv").write_text("earlier")
    for output in ([], ["-o", tmp_path / "out.csv", "--overwrite"]):
        code, out, err = label(content, *output, *arguments)
        assert (code, out) == (2, "") and re.search(cause, err) and err.count("\n") == 1
    assert (tmp_path / "out.csv").read_text() == "earlier" and len(list(tmp_path.iterdir())) == 2


def test_no_input_is_overwritten(call, fitted, tmp_path):
    train, before = fitted / "train.csv", (fitted / "train.csv").read_bytes()
    (tmp_path / "soft.csv").symlink_to(train)
    os.link(train, tmp_path / "hard.csv")
    for output in (train, tmp_path / "soft.csv", tmp_path / "hard.csv"):
        for line in (
            [predict, fitted / "m.qgb", train, "-o"],
            [fit, train, "-o"],
            [fit, train, "-o", tmp_path / "m", "--report"],
        ):
            code, _, err = call(*line, output)
            assert code == 2 and "would overwrite" in err
    assert train.read_bytes() == before


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "Say dataset.target=class"),
        (["model=knn"], "cannot keep a KNeighborsClassifier"),
        (["model.n_member=2"], "nearest is model.n_members"),
        (["noise.ratio=0.2"], "not a setting of qgb-fit"),
        (["seeds=[1,2]"], "one seed"),
    ],
)
def test_fit_refuses_before_any_work(call, tmp_path, arguments, cause):
    code, out, err = call(fit, FIXTURES / "files" / "class_first_named.csv", "-o", tmp_path / "m", *arguments)
    assert (code, out) == (2, "") and cause in err and not list(tmp_path.iterdir())


@pytest.mark.parametrize("model", ["qgb", "adaptive"])
def test_a_model_of_numbers_gets_its_columns_prepared(call, fitted, tmp_path, model):
    assert (
        call(fit, fitted / "train.csv", f"model={model}", "-o", tmp_path / "m")[1].count("most:\n  höhe") == 1
    )
    code, out, _ = call(predict, tmp_path / "m", fitted / "train.csv")
    labelled = as_text(io.StringIO(out))
    assert code == 0 and (labelled.prediction == labelled.kind).mean() > 0.95


@pytest.mark.parametrize("preparation", [Preparation(), Preparation(standardise=False, impute="mean")])
def test_the_coding_that_is_kept_equals_scikit_learns(fitted, preparation):
    features = read_table(fitted / "train.csv").features.replace({"7": np.nan})
    known, new = features[:100], features[100:].replace("Plzeň", "Brno")
    expected = preparation.transformer(Table(known, None, "")).fit(known).transform(new)
    np.testing.assert_allclose(
        Coding.fit(known, preparation.transformer(Table(known, None, "")))(new), expected
    )


def test_a_model_that_a_program_saved_labels_a_file(call, tmp_path):
    rows = DATED.drop(columns=["code", "kind"]).assign(
        wet=PLANTS.rain > 20, age=pd.to_timedelta(np.arange(N_ROWS) % 5 * 7, "h")
    )
    model = qgb.EnsembleQGBClassifier(1, random_state=0).fit(rows, np.arange(N_ROWS) % 2)
    qgb.save(model, tmp_path / "m")
    rows.to_csv(tmp_path / "new.csv", index=False)
    labelled = pd.read_csv(io.StringIO(call(predict, tmp_path / "m", tmp_path / "new.csv")[1]))
    np.testing.assert_allclose(
        labelled[["probability_0", "probability_1"]], model.predict_proba(rows), atol=1e-6
    )
    assert "not a qgb model file" in call(predict, tmp_path / "new.csv", tmp_path / "new.csv")[2]


def test_with_no_header_columns_are_matched_by_position(call, tmp_path):
    path = FIXTURES / "files" / "class_first_no_header.csv"
    assert call(fit, path, "dataset.target=0", "-o", tmp_path / "m")[0] == 0
    for row, expected in {"5.1,5.2,3\n": "1", "1.1,7.2,\n": "0", "1,1.1,7.2,2\n": "0"}.items():
        (tmp_path / "new").write_text(row)
        assert as_text(
            io.StringIO(call(predict, tmp_path / "m", tmp_path / "new")[1])
        ).prediction.tolist() == [expected]


def test_a_model_file_of_format_1_still_labels_its_rows(call, fitted):
    code, out, _ = call(predict, FIXTURES / "model_files" / "plants.qgb", fitted / "train.csv")
    labelled = as_text(io.StringIO(out))
    assert code == 0 and np.flatnonzero(labelled.prediction != labelled.kind).tolist() == [WRONG_ROW]


@pytest.mark.real_data
@pytest.mark.parametrize(
    "name", ["breast-cancer-wisconsin.data", "heart_scale", "hypothyroid.arff", "winequality-red.csv"]
)
def test_each_public_file_is_learnt_and_labelled(call, tmp_path, name):
    path = Path(os.environ["QGB_DATA_DIR"]).parent / "user-files" / name
    if not path.exists():
        pytest.skip(f"{path} is absent")
    code, out, _ = call(fit, path, "-o", tmp_path / "m", "model.n_members=1")
    ours, majority = map(float, re.search(r"Accuracy +(\S+) .* (\S+)\n", out).groups())
    assert code == 0 and ours > majority + 0.03
    assert len(as_text(io.StringIO(call(predict, tmp_path / "m", path)[1]))) == len(read_table(path).labels)


def test_a_workbooks_cells_keep_their_values_and_types(label, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["author", "me"])
    book.active.append(["date", "today"])
    sheet, given = (
        book.create_sheet("data"),
        [1.234, "7", None, "2,5", "123", True, datetime(2024, 1, 2, 3), 1e-7],
    )
    for row in ([], [None, "höhe", "site", "sown", "rain", *"abcd"], [None, *given]):
        sheet.append(row)
    book.save(stream := io.BytesIO())
    assert label(stream.getvalue(), "-o", tmp_path / "o.xlsx")[0] == 0
    assert [cell.value for cell in openpyxl.load_workbook(tmp_path / "o.xlsx").active[2]][:9] == [
        *given,
        "@low",
    ]
    assert label(stream.getvalue())[1].splitlines()[1].startswith('1.234,7,,"2,5",123,True')


def test_split_decimals_are_never_taken_for_row_names(call, label, tmp_path):
    assert "more than the usual 4 cells" in label("höhe,site,sown,rain\n1,5,7,,1\n2,5,7,,1\n")[2]
    PLANTS[["höhe", "kind"]].to_csv(tmp_path / "t.csv", index=False, sep=";", decimal=",")
    assert call(fit, tmp_path / "t.csv", "model=qgb", "-o", tmp_path / "m")[0] == 0
    for text in ("höhe\n1,9\n7,1\n", "höhe\n1.234\n7.125\n", "höhe\n190%\n710%\n"):
        (tmp_path / "new").write_text(text, "utf-8")
        assert call(predict, tmp_path / "m", tmp_path / "new", "-o", tmp_path / "o.parquet")[0] == 0
        labelled = pd.read_parquet(tmp_path / "o.parquet")
        assert labelled.prediction.tolist() == ["@low", "<b>tall</b>"] and labelled["höhe"][1] in (7.1, 7.125)


def test_a_matrix_of_rows_as_columns_is_read_so_again(call, tmp_path):
    savemat(tmp_path / "t.mat", {"X": [PLANTS["höhe"], np.arange(N_ROWS) % 7], "y": np.arange(N_ROWS) % 2})
    savemat(tmp_path / "new.mat", {"X": [[1, 7], [2, 3]]})
    assert call(fit, tmp_path / "t.mat", "model=qgb", "-o", tmp_path / "m")[0] == 0
    assert as_text(
        io.StringIO(call(predict, tmp_path / "m", tmp_path / "new.mat")[1])
    ).prediction.tolist() == ["0", "1"]


def test_a_tuned_model_is_tuned_before_it_is_saved(call, fitted, tmp_path):
    grid = "model.tuning.grid.n_neighbors=[7]"
    assert call(fit, fitted / "train.csv", "model=qgb_tuned", grid, "-o", tmp_path / "m")[0] == 0
    assert qgb.load(tmp_path / "m").n_neighbors == 7
