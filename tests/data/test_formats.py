"""The formats that the field keeps its data in, and the choice of the target."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile
from functools import cache

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st
from reader_support import CLEAN, TEXT, assert_same, csv_of, pasted, refusal, warnings_of
from runner_support import FIXTURES
from scipy import sparse
from scipy.io import savemat
from sklearn.datasets import load_breast_cancer, load_digits, load_wine

from experiments.errors import UserError
from qgb.tables import decoding, limits, read_table

FILES = FIXTURES / "files"
POTS = pd.read_csv(FILES / "class_first_named.csv")


@pytest.mark.parametrize(
    ("name", "n_features", "n_missing"),
    [
        ("keel_outputs_first.dat", 3, 0),
        ("keel_null.dat", 3, 1),
        ("arff_trailing_comma.arff", 3, 0),
        ("arff_tabs.arff", 3, 0),
        ("arff_row_comment.arff", 3, 0),
        ("level5.csv.bz2", 3, 0),
        ("one_csv.zip", 3, 0),
        ("one_matrix.mat", 2, 0),
    ],
)
def test_the_pots_come_whole_from_each_file(name, n_features, n_missing):
    table = read_table(FILES / name)
    assert table.features.shape == (24, n_features) and table.features.isna().sum().sum() == n_missing
    assert table.features.iloc[:, 1].tolist() == POTS.depth.tolist()
    assert pd.factorize(table.labels)[0].tolist() == pd.factorize(POTS["class"])[0].tolist()
    assert not warnings_of(table)


@pytest.mark.parametrize(
    ("name", "offer"), [("class_first_named.csv", "class"), ("class_first_no_header.csv", 0)]
)
def test_a_likelier_target_is_offered_until_one_is_named(name, offer):
    message = refusal(read_table, FILES / name, "is likelier")
    assert pasted(message, "target") == {"target": offer}
    assert np.unique(read_table(FILES / name, target=offer).labels, return_counts=True)[1].tolist() == [
        12,
        12,
    ]
    last = read_table(FILES / name, **pasted(message, "target", 1)).schema
    assert last.target == last.names[-1]


@pytest.mark.parametrize("load", [load_wine, load_breast_cancer, load_digits])
@pytest.mark.parametrize("header", [True, False])
def test_classes_are_told_from_a_category_at_the_other_end(read, load, header):
    X, y = load(return_X_y=True)
    rng = np.random.default_rng(0)
    frame = (
        pd.DataFrame(X)
        .add_prefix("v")
        .assign(a=y, b=rng.integers(0, 10, len(y)))
        .sample(frac=1, random_state=0)
    )
    middle = list(frame.columns[:-2])
    refusal(read, csv_of(frame[["a", *middle, "b"]], header=header), "is likelier", header=header)
    table = read(csv_of(frame[["b", *middle, "a"]], header=header), header=header)
    assert list(table.labels) == list(frame.a.astype(str))


ORANGE = {
    "three rows": "class\twidth\tnote\tdepth\tglaze\nlow high\tc\tstring\tcontinuous\td\nclass\t\tmeta\t\t\n",
    "prefixes": "cD#class\tC#width\tmS#note\tdepth\tD#glaze\n",
}


@pytest.mark.parametrize("form", ORANGE)
def test_oranges_header_declares_the_target(read, form):
    rows = POTS.assign(note="seen")[["class", "width", "note", "depth", "glaze"]]
    assert_same(read(ORANGE[form] + csv_of(rows, sep="\t", header=False)), read(POTS, target="class"))


ARFF_HEAD = """@relation 'my pots' % and pans
@attribute\t"the width"\tREAL[0.0,9.5] % in cm
@attribute depth integer [0, 9]
@attribute glaze{red,'dark, blue',
    'it\\'s 5%'}
@attribute made date 'dd.MM.yyyy HH:mm'
@attribute class {low high}
@data % rows follow
"""
FIRST = "1.5,2,'dark, blue','01.02.2024 12:00',low"
ARFF_ROWS = {
    "commas": FIRST + "|0,?,red,?,high|3,0,'it\\'s 5%',?,low|2,1,red,?,high",
    "spaces": """1.5 2 'dark, blue' "01.02.2024 12:00" low|0  ?\tred ? high|3 0 "it's 5%" ? low|"""
    "2 ,1, red ? high",
    "weights and comments": FIRST + ",{2}|0,?,red,?,high {0.5} % it's odd|% none|"
    "3,0,'it\\'s 5%',?,low%x|2,1,red,<null>,high,",
    "sparse": "{0 1.5,1 2,2 'dark, blue',3 '01.02.2024 12:00'}, {3}|{1 ?, 4 high}|"
    """{0 3, 2 "it's 5%"}|2,1,red,?,high""",
}


@pytest.mark.parametrize("form", ARFF_ROWS)
def test_arff_as_weka_reads_it(read, form):
    table = read(ARFF_HEAD + ARFF_ROWS[form].replace("|", "\n"))
    expected = {
        "the width": [1.5, 0, 3, 2],
        "depth": [2, np.nan, 0, 1],
        "glaze": pd.Series(["dark, blue", "red", "it's 5%", "red"], dtype=object),
        "made": [19754.5, np.nan, np.nan, np.nan],
    }
    pd.testing.assert_frame_equal(table.features, pd.DataFrame(expected))
    assert table.labels.tolist() == ["low", "high", "low", "high"]


def test_keel_leaves_out_what_is_no_input_and_takes_spaces_in_values(read):
    head = (
        "@relation r\n@attribute a real\n@attribute kind {one two, three}\n@attribute b "
        "real\n@attribute c real\n"
    )
    table = read(head + "@input a, c\n@output kind\n@data\n" + "1, one two, 5, 2\n2, three, 6, 3\n" * 2)
    assert list(table.features) == ["a", "c"] and table.labels.tolist() == ["one two", "three"] * 2


def test_a_relational_attribute_is_one_column(read):
    head = (
        "@relation r\n@attribute bag relational\n@attribute x real\n@attribute z real\n@end "
        "bag\n@attribute y {a,b}\n"
    )
    table = read(head + "@data\n" + '"1,2\\n3,4",a\n"5,6",b\n' * 2)
    assert list(table.features) == ["bag"] and "table of its own" in warnings_of(table)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("1,2,red,?", "line 9 has 4 values for 5"),
        ("1,2,green,?,low", "line 9 has 'green'"),
        ("{9 1}", "line 9 has the index"),
    ],
)
def test_a_bad_arff_row_is_named(read, row, cause):
    refusal(read, ARFF_HEAD + row, cause)


X, Y = POTS[["width", "depth"]].to_numpy(), (POTS["class"] == "high").to_numpy() + 1


def mat(variables, **options):
    savemat(stream := io.BytesIO(), variables, **options)
    return stream.getvalue()


MATLAB = {
    "one matrix": mat({"data": np.column_stack([X, Y])}),
    "version 4": mat({"data": np.column_stack([X, Y])}, format="4"),
    "compressed": mat({"X": X, "Y": Y[:, None], "k": 2}, do_compression=True),
    "a row of labels": mat({"fea": X.astype("f4"), "gnd": Y.astype("u1")}),
    "rows as columns": mat({"X": X.T, "y": Y}),
    "sparse": mat({"X": sparse.csc_matrix(X), "y": Y}),
    "a struct": mat({"set": {"X": X, "y": Y}}),
    "one-hot labels": mat({"X": X, "T": np.eye(2)[Y - 1]}),
    "text labels, and names": mat(
        {"X": X, "y": Y.astype(str).astype(object), "names": np.array(["w", "d"], object)}
    ),
}


@pytest.mark.parametrize("form", MATLAB)
def test_matlab_files(read, form):
    table = read(MATLAB[form])
    assert (
        table.features.to_numpy().tolist() == X.tolist() and table.labels.tolist() == Y.astype(str).tolist()
    )


def test_several_variables_are_settled_as_suggested(read):
    saved = mat({"A": X, "B": X[:10], "y": Y, "z": Y[::-1]})
    matrix = pasted(refusal(read, saved, r"A \(24×2\), B \(10×2\)"), "variable")
    both = pasted(refusal(read, saved, "Any of y, z", **matrix), "variable")
    assert read(saved, **both).labels.tolist() == Y.astype(str).tolist()
    assert read(saved, **matrix, target="z").labels.tolist() == Y[::-1].astype(str).tolist()


def zipped(files):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return stream.getvalue()


def tarred(data, name="./folder/t.csv"):
    with tarfile.open(fileobj=(stream := io.BytesIO()), mode="w:gz") as archive:
        member = tarfile.TarInfo(name)
        member.size = len(data)
        archive.addfile(member, io.BytesIO(data))
    return stream.getvalue()


PACKERS = {
    "bzip2": lambda data: bz2.compress(data, 1),
    "xz": lzma.compress,
    "zstd": lambda data: pa.compress(data, "zstd", asbytes=True),
    "tar.gz": tarred,
    "zip from a Mac": lambda data: zipped(
        {"d/t.csv": data, "__MACOSX/d/._t.csv": "x", "d/README.txt": "x", "d/.DS_Store": "x"}
    ),
    "zip of an absolute path": lambda data: zipped({"/d/t.csv": data}),
    "gzip in zip": lambda data: zipped({"t.csv.gz": gzip.compress(data)}),
}


@pytest.mark.parametrize("packer", PACKERS)
def test_a_packed_table_is_read_and_held_to_the_limit_once_unpacked(read, clean, monkeypatch, packer):
    assert_same(read(PACKERS[packer](TEXT.encode())), clean)
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 2**16)
    refusal(read, PACKERS[packer](TEXT.encode() * 100), "more than the limit")


def test_workbooks_and_matlab_files_are_held_to_the_limit_once_unpacked(read, monkeypatch):
    pd.DataFrame(np.zeros((500, 10))).to_excel(book := io.BytesIO(), engine="openpyxl")
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 2**16)
    for saved in (book.getvalue(), mat({"X": np.zeros((5000, 10))}, do_compression=True)):
        assert len(saved) < 2**16
        refusal(read, saved, "more than the limit")


def test_a_far_cell_is_refused_before_the_sheet_is_laid_out(read):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(stream := io.BytesIO())
    refusal(read, stream.getvalue(), "far from the table")


def test_an_archive_of_several_tables_is_settled_as_suggested(read, clean):
    saved = zipped({"my train.csv": TEXT, "test.csv": "x"})
    assert_same(read(saved, **pasted(refusal(read, saved, "several files"), "member")), clean)


@pytest.mark.parametrize("name", ["t[1]*.zip", "a::b.zip", "memory::t.zip"])
def test_a_path_is_no_pattern_or_chain(tmp_path, clean, name):
    (tmp_path / "t1.zip").write_bytes(zipped({"t.csv": "x"}))
    (tmp_path / name).write_bytes(zipped({name: TEXT, "t1.zip": "x"}))
    assert_same(read_table(tmp_path / name, member=name), clean)


@pytest.mark.parametrize("packer", PACKERS)
def test_a_packed_table_that_is_cut_short_is_refused(read, packer):
    refusal(read, PACKERS[packer](TEXT.encode())[:-40], "Cannot read the file")


def test_a_tar_of_absolute_paths_is_refused(read):
    refusal(read, tarred(TEXT.encode(), "/folder/t.csv"), "Unpack it first")


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_the_first_accent_may_come_late(read, encoding):
    text = "x,y\n" + "1.5,tea\n2.5,juice\n" * 20_000 + "3.5,Zürich\n" * 2
    assert read(text.encode(encoding)).labels[-1] == "Zürich"


def test_xls_and_ods_equal_the_clean_file(read, clean):
    CLEAN.to_excel(stream := io.BytesIO(), index=False, engine="odf")
    assert_same(read(stream.getvalue()), clean)
    book, day = xlwt.Workbook(), xlwt.easyxf(num_format_str="yyyy-mm-dd")
    sheet = book.add_sheet("data")
    for number, row in enumerate([CLEAN.columns, *CLEAN.itertuples(index=False)]):
        for at, cell in enumerate(row):
            sheet.write(
                number, at, None if pd.isna(cell) else cell, day if at == 3 else xlwt.Style.default_style
            )
    book.save(stream := io.BytesIO())
    assert_same(read(stream.getvalue()), clean)


WORDS = [
    ("gbk", "长度,重量,标签,好,坏"),
    ("gbk", "年龄,收入,类别,1,2"),
    ("gbk", "密度,含糖率,好瓜,yes,no"),
    ("big5", "長度,重量,標籤,好,壞"),
    ("big5", "年齡,收入,類別,是,否"),
    ("cp949", "길이,무게,등급,좋음,나쁨"),
    ("cp932", "長さ,重さ,ラベル,良い,悪い"),
    ("cp1251", "длина,вес,класс,да,нет"),
    ("cp1252", "größe,temp °C,ação,sí,não"),
]


@pytest.mark.parametrize(("encoding", "words"), WORDS)
def test_a_few_words_tell_the_code_page(read, encoding, words):
    *names, first, second = words.split(",")
    table = read(csv_of(pd.DataFrame(X).assign(y=[first, second] * 12), header=names).encode(encoding))
    assert [*table.features, table.schema.target, *table.labels[:2]] == words.split(",")


def test_the_gbk_file_and_a_column_that_it_lacks():
    table = read_table(FILES / "gbk_header.csv")
    assert (table.schema.target, set(table.labels)) == ("标签", {"好", "坏"})
    with pytest.raises(UserError, match=r"'长度', '重量', '标签'.*guessed as gb18030"):
        read_table(FILES / "gbk_header.csv", target="类别")


def test_full_width_digits_and_commas(read):
    frame = CLEAN.drop(columns="city").assign(kind=[1, 2] * 20)
    wide = {ord(each): ord(each) + 0xFEE0 for each in "0123456789.-"}
    assert_same(read(csv_of(frame).translate(wide)), read(frame))
    assert_same(read(csv_of(frame).replace(",", "\uff0c")), read(frame))


@pytest.fixture(scope="module")
def saved_and_read_whole(read):
    @cache
    def saved_and_read_whole(line_end, encoding):
        frame = pd.concat([CLEAN] * 4).replace("Zürich", 'Zü"\nri,\n\nch')
        saved = ("A title\n" + csv_of(frame) + "\n").replace("\n", line_end).encode(encoding)
        return saved, read(saved)

    return saved_and_read_whole


@given(
    st.integers(8, 400), st.sampled_from(["\n", "\r\n", "\r"]), st.sampled_from(["utf-8", "utf-16", "cp1252"])
)
def test_the_size_of_a_block_changes_nothing(read, saved_and_read_whole, block_bytes, line_end, encoding):
    saved, whole = saved_and_read_whole(line_end, encoding)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(decoding, "BLOCK_CHARACTERS", block_bytes)
        patch.setattr("qgb.tables.formats._SAMPLE_CHARACTERS", 10)
        cut = read(saved, encoding=encoding)
    assert_same(cut, whole)
    assert cut.row_numbers.tolist() == whole.row_numbers.tolist() and whole.row_numbers[:2].tolist() == [3, 7]
