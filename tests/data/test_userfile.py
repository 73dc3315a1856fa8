"""The reader: every way of saving a table gives what the clean file gives, or a remedy that works."""

import gzip
from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reader_support import (
    CLEAN,
    DAYS,
    HEADER,
    LINES,
    N_ROWS,
    TEXT,
    assert_same,
    csv_of,
    pasted,
    refusal,
    warnings_of,
)
from sklearn.datasets import dump_svmlight_file

from experiments.data.prepare import Preparation
from experiments.data.sources import Table, UserFile
from experiments.errors import UserError
from qgb.tables import limits, read_table


def with_cells(column, cells, frame=CLEAN):
    changed = frame.astype({column: object})
    for row, value in cells.items():
        changed.loc[row, column] = value
    return changed


def dated(pattern):
    return CLEAN.assign(seen=[day.strftime(pattern) for day in DAYS])


def test_the_clean_file_is_read_exactly(clean):
    days = [float((day - date(1970, 1, 1)).days) for day in DAYS]
    expected = CLEAN.drop(columns="kind").assign(seen=days).astype({"count": float, "city": object})
    pd.testing.assert_frame_equal(clean.features, expected, check_exact=True)
    assert clean.labels.tolist() == CLEAN.kind.tolist()


def test_the_summary_says_what_was_understood(clean):
    assert clean.summary == [
        "Format: csv",
        "Encoding: utf-8",
        "Delimiter: comma",
        "Header: line 1",
        "Rows: 40",
        "Target: 'kind' (position 4)",
        "Classes (4): 'café' 10, 'juice' 10, 'none' 10, 'tea' 10",
        "Number columns (2): 'length', 'count'",
        "Text columns (1): 'city'",
        "Date columns (1): 'seen'",
        "Missing cells: 2 ('length' 2)",
    ]


ENCODINGS = ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
MARKS = ["NA", "N/A", "nan", "NULL", "None", "?", "-", ".", "#N/A", "#DIV/0!", "inf"]
DATE_PATTERNS = ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d-%b-%Y", "%B %d, %Y", "%Y-%m-%dT02:00:00+02:00"]
SAVED = {
    **{encoding: TEXT.encode(encoding) for encoding in ENCODINGS},
    **{f"missing as {mark}": csv_of(na_rep=mark) for mark in MARKS},
    **{f"dates as {pattern}": dated(pattern) for pattern in DATE_PATTERNS},
    "gzip": gzip.compress(TEXT.encode()),
    "tabs": csv_of(sep="\t"),
    "pipes": csv_of(sep="|"),
    "spaces": csv_of(sep=" ", na_rep="NA"),
    "semicolons": csv_of(sep=";"),
    "semicolons and decimal commas": csv_of(sep=";", decimal=","),
    "quoted decimal commas": csv_of(decimal=","),
    "Excel's delimiter line": "sep=;\n" + csv_of(sep=";"),
    "grouped thousands": CLEAN.assign(count=CLEAN["count"].map("{:,}".format)),
    "CRLF": TEXT.replace("\n", "\r\n"),
    "CR": TEXT.replace("\n", "\r"),
    "no last line end": TEXT.rstrip(),
    "title": "Survey of 2023\n\n" + TEXT,
    "padded title": "Survey,,,,\nExported by,Ann,,,\n,,,,\n" + TEXT,
    "title with many commas": "Cafés, bars, inns, pubs, clubs, halls, 2023\n" + TEXT,
    "a rule under the names": HEADER + "-,-,---,-,-\n" + "".join(LINES),
    "a Markdown fence": f"```csv\n{TEXT}```\n",
    "comment": "# a, b\n" + TEXT,
    "blank rows": "\n" + TEXT.replace("tea\n", "tea\n\n,,,,\n  \n"),
    "stray spaces": csv_of(sep=";").replace(";", " ; ").replace("\n", " \n "),
    "no-break space": TEXT.replace("São Paulo", "São\u00a0Paulo", 1),
    "trailing delimiters": TEXT.replace("\n", ",\n"),
    "blank column": csv_of(sep=";").replace(";", ";;"),
    "repeated header": TEXT.replace(LINES[20], HEADER + LINES[20]),
    "pandas index": csv_of(index=True),
    "shuffled index": csv_of(CLEAN.set_axis(CLEAN["count"].to_numpy()), index=True),
    "index saved twice": csv_of(CLEAN.reset_index(names="Unnamed: 0"), index=True),
    "R row names": csv_of(index=True, index_label=False),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_as_people_save_it_equals_the_clean_one(read, clean, form):
    assert_same(read(SAVED[form]), clean)


@pytest.mark.parametrize("index", [False, True])
def test_a_file_with_no_header_equals_the_clean_one(read, clean, index):
    assert_same(read(csv_of(header=False, index=index)), clean, names=False)


def test_a_title_above_a_table_of_text(read):
    words = CLEAN[["city", "kind"]].assign(size=["S", "L"] * 20)
    assert_same(read("Survey,2023\n" + csv_of(words)), read(words))


def test_a_title_as_wide_as_the_table_is_settled_as_suggested(read, clean):
    saved = "Cafés, bars, inns, pubs, clubs\n" + TEXT
    table = read(saved)
    assert_same(table, clean, names=False)
    assert_same(read(saved, **pasted(warnings_of(table), "skip_rows")), clean)


def test_another_script_in_a_windows_code_page(read):
    text = TEXT.replace("Zürich", "Москва").replace("São Paulo", "Новосибирск").replace("café", "кофе")
    assert_same(read(text.encode("cp1251")), read(text))


def test_a_file_in_two_encodings_gets_a_warning(read):
    assert "is not UTF-8" in warnings_of(read(TEXT.encode() + LINES[0].encode("cp1252")))


def test_a_wrongly_guessed_code_page_is_settled_as_suggested(read):
    text = TEXT.replace("São Paulo", "Plzeň")
    saved = text.encode("cp1250")
    assert_same(read(saved, **pasted(warnings_of(read(saved)), "encoding")), read(text))


@pytest.mark.parametrize("index", [False, True])
def test_xlsx_and_parquet_equal_the_clean_file(path, read, clean, index):
    frame = CLEAN.set_axis(CLEAN["count"].to_numpy())
    assert_same(read(frame.to_parquet(index=index)), clean)
    with path.open("wb") as stream:
        frame.to_excel(stream, index=index, startrow=2, startcol=1, engine="openpyxl")
    assert_same(read_table(path), clean)


def test_the_first_sheet_with_a_table_is_read_and_the_next_suggested(path, read, clean):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    for title, frame in {"all": CLEAN, "half": CLEAN[:20]}.items():
        sheet = book.create_sheet(title)
        for row in [frame.columns, *frame.itertuples(index=False)]:
            sheet.append([None if pd.isna(cell) else cell for cell in row])
    book.save(path)
    table = read_table(path)
    assert_same(table, clean)
    assert_same(read_table(path, sheet="all"), clean)
    assert_same(read_table(path, **pasted(warnings_of(table), "sheet")), read(CLEAN[:20]))


def test_arff_equals_the_clean_file(read, clean):
    head = """% A comment
@RELATION survey
@attribute length real
@attribute 'count' integer
@attribute city {'Zürich','São Paulo','Oslo, N'}
@attribute seen date "yyyy-MM-dd"
@attribute kind {café,juice,none,tea}
@data
"""
    rows = csv_of(header=False, na_rep="?").replace("São Paulo", "'São Paulo'")
    assert_same(read(head + rows), clean)


@pytest.mark.parametrize("zero_based", [False, True])
def test_libsvm_equals_the_clean_file(path, read, zero_based):
    numbers = CLEAN[["length", "count"]].fillna(0).assign(kind=[1, -1] * 20)
    dump_svmlight_file(numbers[["length", "count"]], numbers.kind, str(path), zero_based=zero_based)
    assert_same(read_table(path), read(numbers), names=False)


@pytest.mark.parametrize("target", ["kind", "KIND", 0, -5, "0"])
def test_the_target_is_a_name_or_a_position(read, clean, target):
    assert_same(read(CLEAN[["kind", *CLEAN.columns[:-1]]], target=target), clean)


@pytest.mark.parametrize("drop", [["count", "city"], [1, 2], [1, "city"]])
def test_drop_equals_a_file_without_the_columns(read, drop):
    assert_same(read(TEXT, drop=drop), read(CLEAN.drop(columns=["count", "city"])))


def test_positions_count_a_blank_column(read):
    gapped = csv_of(CLEAN.assign(count=""), header=False)
    assert_same(read(gapped, drop=[2]), read(CLEAN.drop(columns=["count", "city"])), names=False)


def test_a_users_own_missing_mark(read, clean):
    assert_same(read(csv_of(na_rep="-999.0"), missing=[-999]), clean)


def test_rows_with_no_label_are_left_out_and_reported(read):
    table = read(with_cells("kind", {0: "", 5: "?"}))
    assert_same(table, read(CLEAN.drop([0, 5])))
    assert "2 rows with no label ('', '?'): lines 2, 7" in warnings_of(table)


def test_a_class_of_one_row_is_left_out_and_a_small_one_reported(read):
    frame = with_cells("kind", {4: "once", 6: "twice", 7: "twice"})
    table = read(frame)
    assert_same(table, read(frame.drop(4)))
    assert "too small to split: 'once' (line 6)" in warnings_of(table)
    assert "absent from the test rows: 'twice'" in warnings_of(table)


@pytest.mark.parametrize("spelling", ["Tea", "TEA", "tea.", "\uff54\uff45\uff41"])
def test_another_spelling_of_a_label_is_the_same_class(read, clean, spelling):
    frame = with_cells("kind", {3: spelling, 7: spelling})
    assert_same(read(frame), clean)
    assert read(frame, merge_case=False).labels.tolist() == frame.kind.tolist()


@pytest.mark.parametrize(
    "pair", [("a", "A"), ("Co", "CO"), ("type a", "type A"), ("AAbb", "aaBB"), ("AAA", "Aaa")]
)
def test_labels_whose_case_may_matter_are_asked_about(read, pair):
    frame = CLEAN.assign(kind=[*pair, "other", "other"] * 10)
    message = refusal(read, frame, "may be one class")
    assert [len(set(read(frame, **pasted(message, "merge_case", which)).labels)) for which in (0, 1)] == [
        2,
        3,
    ]


@pytest.mark.parametrize("pair", [("1.1", "1.10"), ("01", "1"), ("1", "1,000")])
def test_labels_that_may_be_codes_are_asked_about(read, pair):
    frame = CLEAN.assign(kind=[*pair, "7", "7"] * 10)
    message = refusal(read, frame, "may be different codes")
    assert len(set(read(frame, **pasted(message, "merge_case")).labels)) == 2
    assert read(frame, **pasted(message, "text")).labels.tolist() == frame.kind.tolist()


def test_categories_are_joined_unless_their_case_may_matter(read, clean):
    assert_same(read(TEXT.replace("Zürich", "ZÜRICH", 1)), clean)
    table = read(CLEAN.assign(city=["a", "A"] * 20))
    assert table.features.city.nunique() == 2 and "differ only in case" in warnings_of(table)


@pytest.mark.parametrize("mark", ["NA", "n/a", "None", "null", "unknown", "-"])
def test_a_label_that_may_mean_no_label_is_asked_about(read, mark):
    frame = CLEAN.replace({"kind": {"none": mark}})
    message = refusal(read, frame, "If that means no label")
    assert_same(read(frame, **pasted(message, "missing")), read(frame[frame.kind != mark]))
    assert read(frame, **pasted(message, "text")).labels.tolist() == frame.kind.tolist()


@pytest.mark.parametrize("mark", [-999, -99, 9999, 999.9, -9999.0])
def test_a_run_of_nines_far_from_the_other_values_is_asked_about(read, clean, mark):
    saved = csv_of(na_rep=str(mark))
    message = refusal(read, saved, "far from its other values")
    assert_same(read(saved, **pasted(message, "missing")), clean)
    assert read(saved, **pasted(message, "numbers")).features.length[3] == mark


@pytest.mark.parametrize("number", [-1, 0, 999, 99])
def test_other_numbers_are_numbers(read, number):
    assert read(with_cells("count", {1: number, 2: number})).features["count"][1] == number


def test_words_among_measurements_are_asked_about_however_many_they_are(read):
    words = dict(zip(range(12, N_ROWS), ["pending", "<0.1"] * N_ROWS, strict=False))
    frame = with_cells("count", words)
    message = refusal(read, frame, "holds numbers, but also")
    assert read(frame, **pasted(message, "missing")).features["count"].count() == 12
    refusal(read, CLEAN.assign(count=[f"{row}.5 kg" for row in range(N_ROWS)]), "with a unit")
    tickets = [f"PC {row // 2}" if row < 24 else str(row) for row in range(N_ROWS)]
    assert read(CLEAN.assign(count=tickets)).features["count"].tolist() == tickets


def test_the_only_column_named_as_classes_is_the_target_if_the_last_cannot_be(read):
    frame = CLEAN.rename(columns={"kind": "Class"})
    assert read(frame.iloc[:, ::-1]).labels.tolist() == CLEAN.kind.tolist()


def test_stata_labels_make_categories_of_codes_but_not_of_amounts(path):
    frame = pd.DataFrame({"income": CLEAN["count"], "answer": [1, 2, 3, 4] * 10, "kind": CLEAN.kind})
    labels = {"income": {0: "no income"}, "answer": {1: "agree", 2: "agree", 3: "differ"}}
    frame.to_stata(path, write_index=False, version=118, value_labels=labels)
    features = read_table(path).features
    assert features.income.tolist() == CLEAN["count"].tolist()
    assert features.answer.tolist() == ["agree", "agree", "differ", "4"] * 10


def test_na_among_numeric_labels_is_a_gap_unless_declared_a_class(read):
    frame = CLEAN.assign(kind=["1", "2", "NA", "2"] * 10)
    table = read(frame)
    assert_same(table, read(frame[frame.kind != "NA"]))
    assert read(frame, **pasted(warnings_of(table), "text")).labels.tolist() == frame.kind.tolist()


def test_spellings_of_one_number_are_one_class(read):
    table = read(CLEAN.assign(kind=["1", "1.0", "+2", "2"] * 10))
    assert_same(table, read(CLEAN.assign(kind=[1, 1, 2, 2] * 10)))
    assert "'1' = '1.0'" in "".join(table.summary)


def test_an_id_of_text_is_left_out_and_can_be_kept(read, clean):
    frame = pd.concat([pd.Series([f"P{row}" for row in range(N_ROWS)], name="owner's tag"), CLEAN], axis=1)
    table = read(frame)
    assert_same(table, clean)
    assert "owner's tag" in read(frame, **pasted("\n".join(table.summary), "text")).features


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("Patient ID", np.arange(N_ROWS) // 2 * 7),
        ("Account no.", CLEAN["count"]),
        ("anything", np.random.default_rng(0).permutation(N_ROWS) + 1),
        ("tag", [f"{count:05}" for count in CLEAN["count"]]),
    ],
)
def test_an_id_of_numbers_is_left_out_and_can_be_kept(read, clean, name, values):
    frame = pd.concat([pd.Series(values, name=name), CLEAN], axis=1)
    table = read(frame)
    assert_same(table, clean)
    assert name in read(frame, **pasted("\n".join(table.summary), "numbers")).features


def test_a_rising_column_is_asked_about_only_if_it_predicts_the_class(read):
    rising = np.cumsum(np.arange(N_ROWS) % 3 + 1)
    assert "weight" in read(CLEAN.assign(weight=rising), target="kind").features
    frame = CLEAN.sort_values("kind").assign(weight=rising)
    message = refusal(read, frame, "may only number the rows", target="kind")
    assert "weight" in read(frame, target="kind", **pasted(message, "numbers")).features
    assert "weight" not in read(frame, target="kind", **pasted(message, "drop")).features


@pytest.mark.parametrize(
    ("last", "cause"),
    [
        (np.linspace(0, 1, N_ROWS), "looks continuous"),
        (np.arange(N_ROWS) * 130, "looks continuous"),
        ([f"P{row}" for row in range(N_ROWS)], "like an ID"),
        ("checked", "needs two classes"),
    ],
)
def test_an_unfit_target_is_refused_and_a_fit_one_suggested(read, clean, last, cause):
    frame = CLEAN.assign(last=last)
    message = refusal(read, frame, cause)
    assert "dataset.text" not in message
    assert_same(read(frame, drop=["last"], **pasted(message, "target")), clean)


def test_recurring_fractions_can_be_declared_classes(read):
    frame = CLEAN.assign(kind=[f"{row // 2}.5" for row in range(N_ROWS)])
    message = refusal(read, frame, "looks continuous")
    assert read(frame, **pasted(message, "text")).labels.tolist() == frame.kind.tolist()


@pytest.mark.parametrize("stray", ["lost", "n/k", "<0.1", 'it\'s "gone"', "a\\", "$HOME, `x`", "übrig"])
def test_a_stray_word_among_numbers_is_settled_as_suggested(read, clean, stray):
    saved = csv_of(na_rep=stray)
    message = refusal(read, saved, r"'length' holds numbers, but also .* \(lines 5, 11\)")
    assert_same(read(saved, **pasted(message, "missing")), clean)
    assert read(saved, **pasted(message, "text")).features.length[3] == stray


FIRST_DAYS = CLEAN.assign(seen=[date(2023, row % 12 + 1, 1) for row in range(N_ROWS)])
SLASHED = FIRST_DAYS.assign(seen=[f"{day:%d/%m/%Y}" for day in FIRST_DAYS.seen])
WHOLE = CLEAN.drop(columns="length")
GROUPED = WHOLE.assign(count=WHOLE["count"].map("{:,}".format))
CODES = pd.DataFrame([[row % 2, (row + 1) % 3, 2 - row % 2] for row in range(N_ROWS)], columns=list("abc"))
NO_COUNT = CLEAN.drop(columns="count")

# The saved file, the options given, the cause, the option suggested and which of its values, the clean file.
SETTLED = {
    "day or month": (SLASHED, {}, "'01/02/2023' .line 3. is ambiguous", "date_order", 0, FIRST_DAYS),
    "wrong date order": (dated("%d/%m/%Y"), {"date_order": "mdy"}, "no date", "date_order", 0, CLEAN),
    "thousands": (GROUPED, {}, "decimals or thousands", "decimal", 0, WHOLE),
    "German thousands": (
        csv_of(GROUPED.assign(count=GROUPED["count"].str.replace(",", ".")), sep=";"),
        {}, "decimals or thousands", "decimal", 1, WHOLE,
    ),
    "names that are data": (csv_of(CODES, header=False), {"target": 2}, "names or data", "header", 1, CODES),
    "numbers as names": (csv_of(CODES, header=["5", "9", "y"]), {}, "names or data", "header", 0, CODES),
    "colons": (csv_of(WHOLE.drop(columns="city"), sep=":"), {}, "one column", "delimiter", 0,
               WHOLE.drop(columns="city")),
    "wrong delimiter": (TEXT, {"delimiter": "tab"}, "one column", "delimiter", 0, CLEAN),
    "wrong encoding": (TEXT.encode("cp1252"), {"encoding": "utf-8"}, "Line 2", "encoding", 0, CLEAN),
    "UTF-16 as 8 bits": (TEXT.encode("utf-16"), {"encoding": "cp1252"}, "NUL", "encoding", 0, CLEAN),
    "not ARFF": (TEXT, {"format": "arff"}, "no @data", "format", 0, CLEAN),
    "not LIBSVM": (TEXT, {"format": "libsvm"}, "not sound LIBSVM", "format", 0, CLEAN),
    "not JSON": (TEXT.replace("length", "<!>"), {}, "JSON", "format", 0, CLEAN),
    "short header": ("a,b,c\n" + "".join(LINES), {}, "3 names", "skip_rows", 0, CLEAN),
    "mixed marks": (with_cells("count", {1: "1.5", 2: "2,5"}), {}, "mixes decimal", "drop", 0, NO_COUNT),
    "huge number": (with_cells("count", {1: "1e300"}), {}, "exceeds 1e.100 on line 3", "drop", 0, NO_COUNT),
}  # fmt: skip


@pytest.mark.parametrize("case", SETTLED)
def test_a_refusal_names_the_cause_and_an_override_that_settles_it(read, case):
    saved, options, cause, option, which, frame = SETTLED[case]
    message = refusal(read, saved, cause, **options)
    assert_same(read(saved, **options | pasted(message, option, which)), read(frame), names=False)


def test_the_decimal_option_settles_only_what_is_in_doubt(read):
    frame = CLEAN.assign(count=GROUPED["count"], city=["0,5", "1,5"] * 20)
    message = refusal(read, frame, "decimals or thousands")
    table = read(frame, **pasted(message, "decimal"))
    assert_same(table, read(CLEAN.assign(city=[0.5, 1.5] * 20)))
    assert "'city' has '0,5' (line 2)" in warnings_of(table)


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("", {}, "is empty"),
        (HEADER, {}, "too few rows"),
        (TEXT.replace(LINES[5], LINES[5].rstrip() + ",extra\n"), {}, "usual 5 cells on line 7"),
        (TEXT + '1,2,"open,2023-01-01,tea\n' + LINES[0], {}, "Line 42 opens a quote"),
        (TEXT.replace("tea", "t\0a"), {}, "Line 5 holds a NUL"),
        (b"\xd0\xcf\x11\xe0", {}, "not a sound xlsx, xls or ods workbook, or it has a password"),
        (b"PK\x03\x04 cut short", {}, "not a sound xlsx"),
        (CLEAN.to_parquet()[:200], {}, "not sound Parquet"),
        (gzip.compress(TEXT.encode())[:100], {}, "Cannot read"),
        (TEXT, {"target": "knd"}, "Did you mean 'kind'"),
        (TEXT, {"target": 5}, "position from 0 to 4"),
        (TEXT, {"drop": ["kind"]}, "both the target and in dataset.drop"),
        (TEXT, {"drop": [0, 1, 2, 3]}, "No feature column"),
        (TEXT, {"decimal": "x"}, "Choose from: point"),
        (TEXT, {"heder": True}, "Did you mean 'header'"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_bad_input_is_refused_with_its_cause(read, content, options, cause):
    with pytest.raises(UserError, match=cause):
        read(content, **options)


def test_too_many_columns_after_one_hot(read):
    rows = range(2 * limits.MAX_COLUMNS + 2)
    tags = [f"t{row // 2}" for row in rows]
    frame = pd.DataFrame(
        {"a": tags, "b": tags, "x": [row % 7 for row in rows], "y": [0, 1] * (len(rows) // 2)}
    )
    message = refusal(read, frame, "the limit is 10,000")
    assert_same(read(frame, **pasted(message, "drop")), read(frame[["x", "y"]]))


def test_too_many_classes(read):
    frame = pd.DataFrame({"x": 0.5, "y": [f"c{row // 2}" for row in range(2 * limits.MAX_CLASSES + 2)]})
    with pytest.raises(UserError, match="1,001 classes, and the limit is 1,000"):
        read(frame)


@pytest.mark.parametrize(
    ("content", "cause"),
    [("1 2000000000:1\n2 1:1\n", "the limit is 10,000"), ("1 9000:1\n2 1:1\n" * 8000, "GiB of memory")],
    ids=["columns", "memory"],
)
def test_a_sparse_file_is_refused_before_it_is_made_dense(read, content, cause):
    with pytest.raises(UserError, match=cause):
        read(content)


def test_a_file_past_the_size_limit_or_absent_is_refused_by_name(tmp_path):
    with (tmp_path / "large.csv").open("wb") as stream:
        stream.truncate(limits.MAX_FILE_BYTES + 1)
    for name, cause in {
        "large.csv": "limit of 512 MiB",
        "absent.csv": "No such file",
        "": "not a file",
    }.items():
        with pytest.raises(UserError, match=f"{name}: .*{cause}"):
            UserFile(str(tmp_path / name)).content_key()


def test_too_few_rows_to_split_is_settled_as_suggested(read):
    table = read(CLEAN[:8])
    rows = Table(table.features, table.labels, "")
    with pytest.raises(UserError, match="8 rows of 4 classes") as caught:
        Preparation().split(rows, 0)
    split = Preparation(test_size=float(str(caught.value).split("prepare.test_size=")[1])).split(rows, 0)
    assert sorted(split.y_train) == sorted(split.y_test) == [0, 1, 2, 3]


def test_nothing_is_fitted_on_test_rows(read):
    def split(frame):
        table = read(frame)
        return Preparation(standardise=False).split(Table(table.features, table.labels, ""), 0)

    frame = CLEAN.assign(city=None)
    frame.loc[0, "city"] = "Oslo"
    before = split(frame)
    is_test = frame["count"].isin(before.X_test[:, 1])
    frame.loc[is_test, ["length", "city"]] = [1e6, "Atlantis"]
    after = split(frame)
    np.testing.assert_array_equal(after.X_train, before.X_train)
    assert (after.X_test[:, 0] == 1e6).all()
    assert not after.X_test[:, 3:].any()


WORDS = st.text("abzéß ,;|\"'\n", max_size=6).map(lambda middle: "w" + " ".join(middle.split()) + "x")
NUMBERS = st.floats(-1e12, 1e12) | st.integers(-(10**6), 10**6).map(float) | st.just(np.nan)


@given(
    rows=st.lists(st.tuples(NUMBERS, NUMBERS, WORDS), min_size=5, max_size=9),
    classes=st.lists(WORDS, min_size=2, max_size=2, unique_by=str.casefold),
    dialect=st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", "."), ("\t", ",")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    line_end=st.sampled_from(["\n", "\r\n"]),
    mark=st.sampled_from(["", "NA", "?"]),
    index=st.booleans(),
)
def test_a_saved_table_comes_back(read, rows, classes, dialect, encoding, line_end, mark, index):
    frame = pd.DataFrame([(0.5, 0.5, "w"), *rows] * 2, columns=["a", "b", "word"]).astype({"word": object})
    labels = [name for name in classes for _ in range(len(frame) // 2)]
    options = {"sep": dialect[0], "decimal": dialect[1], "lineterminator": line_end, "na_rep": mark}
    table = read(csv_of(frame.assign(kind=labels), index=index, **options).encode(encoding))
    pd.testing.assert_frame_equal(table.features, frame, check_exact=True)
    assert table.labels.tolist() == labels
