"""Files that could be misread without a word, or exhaust the memory."""

import csv
import io
import zipfile
from datetime import date
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st
from reader_support import CLEAN, TEXT, pasted, refusal, warnings_of
from runner_support import FIXTURES

from experiments import escaping
from experiments.errors import UserError
from qgb.labelling.writers import OutputColumn, write_csv, write_parquet, write_xlsx
from qgb.tables import read_table
from qgb.tables.matching import read_like
from qgb.tables.options import Options
from qgb.tables.raw import Notes
from qgb.tables.schema import with_dates

FILES = FIXTURES / "files"


def read_after(training, path):
    """The block of `path` as a model of `training` gets it, and the warnings."""
    (block,) = read_like(path, training.schema, Options(), notes := Notes())
    return block, " ".join(notes.warnings)


def test_codes_too_long_for_a_float_stay_apart():
    path = FILES / "long_codes_collapse.csv"
    assert read_table(path).features.site.tolist() == pd.read_csv(path, dtype=str).site.tolist()
    assert read_table(FILES / "long_codes_with_point.csv").features.code.dtype == object


def test_leading_zeros_get_a_stop_whose_advice_keeps_them():
    path = FILES / "zip_codes_as_numbers.csv"
    message = refusal(read_table, path, "leading zeros")
    assert "09185" in set(read_table(path, **pasted(message, "text")).features.zip)
    assert 9185 in set(read_table(path, **pasted(message, "numbers")).features.zip)


def years_of(table, column):
    return with_dates(table.features, [column])[column].dt.year


def test_two_digit_years_are_never_far_in_the_future():
    table = read_table(FILES / "two_digit_birth_years.csv")
    assert years_of(table, "born")[0] == 1958 and "Two-digit years in 'born'" in " ".join(table.summary)


@pytest.mark.parametrize("offsets", [range(-98, -10), range(-3, 8)])
def test_two_digit_years_of_births_and_of_expiries_stay_together(read, tmp_path, offsets):
    years = [date.today().year + offset for offset in offsets] * 2
    table = read("when,kind\n" + "".join(f"25/12/{year % 100:02},{year % 2}\n" for year in years))
    assert years_of(table, "when").tolist() == years
    (tmp_path / "one").write_text(f"when\n25/12/{years[0] % 100:02}\n")
    assert years_of(read_after(table, tmp_path / "one")[0], "when")[0] == years[0]


def test_a_column_that_has_gone_blank_is_named():
    training = read_table(FILES / "blank_column_train.csv")
    said = read_after(training, FILES / "blank_column_new.csv")[1]
    assert "'region' is now blank" in said and "note" not in said
    assert read_after(training, FILES / "blank_column_train.csv")[1] == ""


def test_ones_and_zeros_match_true_and_false():
    block, said = read_after(read_table(FILES / "booleans_train.xlsx"), FILES / "booleans_new.csv")
    assert set(block.labels) == set(block.features.member) == {"True", "False"} and not said


@pytest.mark.parametrize(
    ("name", "target", "n_rows"),
    [
        ("qualtrics_three_headers.csv", "Q2", 150),
        ("surveymonkey_two_headers.csv", "Gender", 60),
        ("notes_sheet_first.xlsx", -1, 60),
        ("stata_table.dta", -1, 60),
    ],
)
def test_whatever_fits_also_predicts(name, target, n_rows):
    table = read_table(FILES / name, target=target)
    block = read_after(table, FILES / name)[0]
    assert len(table.labels) == n_rows and block.labels.tolist() == table.labels.tolist()
    pd.testing.assert_frame_equal(block.features, table.features)


def test_a_surveys_names_are_joined_under_a_title_too(read):
    text = (FILES / "surveymonkey_two_headers.csv").read_text("utf-8")
    table = read("Our survey\n" + text.replace("\n", ",\n"))
    assert table.schema.names[-3:] == ["Melons", "Do you cook?", "Gender"]


def test_a_footer_that_training_left_out_does_not_stop_prediction(read, tmp_path):
    (tmp_path / "again").write_text(content := TEXT + "Total,see above,,,\n", "utf-8")
    assert len(read_after(read(content), tmp_path / "again")[0].features) == len(CLEAN) + 1


def test_an_error_on_one_sheet_lists_the_others():
    with pytest.raises(
        UserError, match=r"names no column.*dataset\.sheet chooses among 0 'About', 1 'Training'"
    ):
        read_table(FILES / "notes_sheet_first.xlsx", target="absent")


@pytest.mark.parametrize(
    ("start", "name"),
    [
        (b"$FL2@(#) IBM SPSS", "SPSS"),
        (bytes(12) + bytes.fromhex("c2ea8160b31411cf"), "SAS"),
        (b"HEADER RECORD*******LIBRARY HEADER RECORD", "SAS"),
        (b"X\n\0\0\0\3", "R data"),
        (b"ARROW1\0\0", "Feather"),
        (b"SQLite format 3\0", "SQLite"),
    ],
)
def test_a_format_that_is_not_read_is_named(read, start, name):
    assert "damaged" not in refusal(read, start + bytes(200), name)


@pytest.mark.parametrize("version", [114, 118])
def test_stata_keeps_labels_dates_and_gaps(read, version):
    frame = CLEAN.assign(seen=pd.to_datetime(CLEAN.seen), kind=CLEAN.kind.astype("category"))
    frame.to_stata(stream := io.BytesIO(), write_index=False, version=version)
    pd.testing.assert_frame_equal(read(stream.getvalue()).features, read(TEXT).features)


def test_parquet_keeps_what_pandas_knew(read):
    frame = pd.DataFrame(
        {
            "grade": pd.Categorical([3, 1, 2, 1] * 10),
            "lag": pd.to_timedelta(range(40), "ms"),
            "kind": list("ab" * 20),
        },
        index=pd.Index(np.arange(40) ** 2, name="sample"),
    )
    features = read(frame.to_parquet()).features
    assert list(features) == ["grade", "lag"] and features.grade[0] == "3"
    assert features.lag.tolist() == pytest.approx(np.arange(40) / 86_400_000)


def test_a_small_parquet_file_of_repeated_text_is_refused_before_it_is_decoded(read):
    text = pa.DictionaryArray.from_arrays(np.zeros(200_000, np.int32), ["x" * 100_000])
    pq.write_table(
        pa.table({"text": text, "kind": np.arange(200_000) % 2}), stream := io.BytesIO(), store_schema=False
    )
    refusal(read, stream.getvalue(), "limit of 512 MiB")


def test_a_stray_cell_in_an_xlsx_file_is_named(read):
    with xlsxwriter.Workbook(stream := io.BytesIO(), {"constant_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, range(50))
        sheet.write(999_999, 89, "stray")
    refusal(read, stream.getvalue(), r"CL1000000 \(row 1,000,000, column 90\)")


def test_a_stray_cell_in_an_ods_file_is_named(read):
    filled = '<table:table-cell office:value-type="float" office:value="1"/>'
    rows = f"<table:table-row>{filled * 3}</table:table-row>" * 9
    rows += '<table:table-row table:number-rows-repeated="999990"><table:table-cell/></table:table-row>'
    rows += (
        f'<table:table-row><table:table-cell table:number-columns-repeated="89"/>{filled}</table:table-row>'
    )
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("content.xml", f"<table:table>{rows}</table:table>")
    refusal(read, stream.getvalue(), "CL1000000")


@given(st.text("a1;=+-@' \t\n,", max_size=8))
def test_no_text_is_a_formula_in_any_locale_and_runs_csv_gives_it_back(text):
    write_csv(
        [[OutputColumn("a", "a", pa.array(["x"])), OutputColumn("b", "b", pa.array([text]))]],
        stream := io.BytesIO(),
    )
    for delimiter in ",;":
        entries = [
            each
            for row in csv.reader(io.StringIO(stream.getvalue().decode()), delimiter=delimiter)
            for each in row
        ]
        assert not any(each.lstrip().startswith(("=", "@")) for each in entries)
    assert escaping.from_spreadsheet_text(escaping.spreadsheet_text(text)) == text


@pytest.mark.parametrize(
    ("stored", "text"),
    [("''tis", "'tis"), ("'=1", "=1"), ("''=1", "'=1"), ("'-5%", "-5%"), ("a; -b", "a; -b")],
)
def test_text_that_a_released_runs_csv_holds_reads_as_it_did(stored, text):
    assert escaping.from_spreadsheet_text(stored) == text


def grouped(separator):
    return lambda code: f"{code:,}".replace(",", separator)


LONG_CODES = {
    **{
        form: form.format for form in ["{}", "{}.0", "-{}", "+{}.00", "{},0", "'{}", "{:,}.00", "${}", "({})"]
    },
    **{f"grouped by {mark!r}": grouped(mark) for mark in ",. '\u2019\u00a0\u202f"},
    "Indian groups": lambda code: f"12,34,56,78,90,12,34,56,{code % 1000}",
    "full width": lambda code: "".join(chr(ord(digit) + 0xFEE0) for digit in str(code)),
}


def with_codes(spelling, n_codes):
    codes = [LONG_CODES[spelling](1234567890123456780 + at % n_codes) for at in range(30)]
    return pd.DataFrame({"x": np.arange(30) % 7 + 0.5, "code": codes, "label": list("ab" * 15)})


@pytest.mark.parametrize("spelling", LONG_CODES)
def test_long_codes_stay_apart_however_they_are_spelled(read, spelling):
    assert read(with_codes(spelling, 3)).features.code.nunique() == 3


@pytest.mark.parametrize("spelling", ["{}", "grouped by ','"])
def test_long_codes_that_never_recur_are_ids_and_can_be_kept_apart(read, spelling):
    frame = with_codes(spelling, 30)
    assert read(frame, **pasted("\n".join(read(frame).summary), "text")).features.code.nunique() == 30


@pytest.mark.parametrize("number", ["1,234,567,890,123.45", "0.12345678901234567", "1.234,567890123456789"])
def test_many_digits_with_a_fraction_are_a_number(read, number):
    table = read(with_codes("{}", 3).assign(code=[number, "2e20"] * 15))
    assert table.features.code.dtype == float and not warnings_of(table)


@pytest.mark.parametrize(
    ("write", "load"),
    [(write_parquet, pd.read_parquet), (write_xlsx, partial(pd.read_excel, engine="calamine"))],
)
def test_a_long_code_in_a_column_of_numbers_is_written_whole(write, load):
    code = "1,234,567,890,123,456,789"
    write(
        [[OutputColumn("a", "a", pa.array([code]), pa.array([1.2345678901234568e18]))]],
        stream := io.BytesIO(),
    )
    assert load(stream).a.tolist() == [code]


def workbook(path, sheets):
    with xlsxwriter.Workbook(path) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for at, row in enumerate(rows):
                sheet.write_row(at, 0, row)
    return path


def test_a_codebook_is_passed_over_or_else_the_user_is_asked(tmp_path):
    assert len(read_table(FILES / "codebook_sheet_first.xlsx").labels) == 200
    names = [f"v{at}" for at in range(40)]
    codebook = [["name", "kind"], *([name, "ab"[at % 2]] for at, name in enumerate(names))]
    wide = [names, *([at * 0.5] * 39 + [at % 2] for at in range(20))]
    assert len(read_table(workbook(tmp_path / "a.xlsx", {"One": codebook, "Two": wide})).labels) == 20
    long = [["x", "label"], *([at * 0.5, at % 2] for at in range(200))]
    with pytest.raises(UserError, match=r"may be a codebook.* 0 'One', 1 'Two'"):
        read_table(workbook(tmp_path / "b.xlsx", {"One": codebook, "Two": long}))
