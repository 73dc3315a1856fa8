"""dataset=openml, against a loopback server that answers as OpenML's API does."""

import hashlib
import json
import threading
import warnings
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace
from urllib.parse import urlsplit

import pyarrow.parquet as pq
import pytest
from runner_support import FIXTURES, run
from scipy import sparse
from sklearn.datasets import _openml
from sklearn.utils import Bunch

from experiments.data import download
from experiments.data.openml import OpenML
from experiments.errors import DataUnavailableError, UserError

ARFF = (FIXTURES / "files" / "arff_tabs.arff").read_bytes().replace(b"\t", b",")


def replies(address, target, arff):
    columns = {"width": "numeric", "depth": "numeric", "glaze": "nominal", "class": "nominal"}
    flags = {"is_ignore": "false", "is_row_identifier": "false", "number_of_missing_values": "0"}
    features = [
        {"index": str(at), "name": name, "data_type": kind, "is_target": str(name == target).lower(), **flags}
        for at, (name, kind) in enumerate(columns.items())
    ]
    description = {
        "id": "7",
        "name": "pots",
        "version": "1",
        "status": "active",
        "format": "ARFF",
        "file_id": "7",
    }
    description |= {"url": f"{address}/data/v1/download/7/pots.arff", "description": ""}
    description["md5_checksum"] = hashlib.md5(arff).hexdigest()
    documents = {
        "/api/v1/json/data/7": {"data_set_description": description},
        "/api/v1/json/data/features/7": {"data_features": {"feature": features}},
        "/api/v1/json/data/qualities/7": {"data_qualities": {"quality": []}},
    }
    return {path: json.dumps(each).encode() for path, each in documents.items()} | {
        "/data/v1/download/7/pots.arff": arff
    }


@pytest.fixture
def server(tmp_path, monkeypatch):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.asked.append(self.path)
            if server.stalls:
                return server.resumed.wait(10)
            body = replies(address, server.target, server.arff).get(self.path)
            self.send_response(server.status or (200 if body else 412))
            self.end_headers()
            self.wfile.write(body or b"")

        def log_message(self, *arguments):
            pass

    server = HTTPServer(("127.0.0.1", 0), Handler)
    server.asked, server.target, address = [], "glaze", f"http://127.0.0.1:{server.server_port}"
    server.arff, server.status = ARFF, None
    server.stalls, server.resumed, urlopen = False, threading.Event(), _openml.urlopen
    # Whatever host scikit-learn names, the request goes to this server and nowhere else.
    monkeypatch.setattr(
        _openml, "urlopen", lambda request: urlopen(address + urlsplit(request.full_url).path)
    )
    monkeypatch.setattr(_openml, "time", SimpleNamespace(sleep=lambda seconds: None))  # Between attempts.
    for name, value in {"QGB_DATA_DIR": str(tmp_path / "data"), "QGB_OFFLINE": "0", "no_proxy": "*"}.items():
        monkeypatch.setenv(name, value)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    yield server
    server.shutdown()
    server.server_close()


def test_it_is_fetched_once_with_its_own_target_and_then_serves_offline(server, tmp_path, monkeypatch):
    table = OpenML(7).load()
    assert list(table.features) == ["width", "depth", "class"] and set(table.labels) == {"red", "blue"}
    assert table.features.width[:2].tolist() == [2.77, 4.98]
    n_asked = len(server.asked)
    monkeypatch.setenv("QGB_OFFLINE", "1")
    call = run(tmp_path / "out", "dataset=openml", "dataset.id=7", "dataset.target=class", "model=lda")
    assert call.code == 0 and call.runs[["dataset", "accuracy"]].to_numpy().tolist() == [["openml_7", 1]] * 3
    with pytest.raises(DataUnavailableError, match="QGB_OFFLINE"):
        OpenML(8).load()
    assert len(server.asked) == n_asked


def test_an_unknown_id_and_a_table_with_no_target_are_explained(server):
    with pytest.raises(DataUnavailableError, match=r"dataset 8 .* not found.* Check dataset.id"):
        OpenML(8).load()
    server.target = None
    with pytest.raises(UserError, match="no one default target"):
        OpenML(7).load()
    assert set(OpenML(7, target="class").load().labels) == {"low", "high"}


def test_a_server_that_stalls_is_given_up_on_and_the_lock_freed(server, monkeypatch):
    monkeypatch.setattr(download, "TIMEOUT_SECONDS", 0.2)
    server.stalls = True
    with pytest.raises(DataUnavailableError, match="timed out"), warnings.catch_warnings(action="ignore"):
        OpenML(7).load()
    server.stalls = False
    server.resumed.set()
    monkeypatch.setattr(download, "TIMEOUT_SECONDS", 20)
    assert len(OpenML(7).load().labels)


def test_the_checksum_is_of_the_values_and_not_of_the_libraries_that_stored_them(server):
    before, path = OpenML(7).load().checksum, OpenML(7).as_file().path
    table = pq.read_table(path)
    pq.write_table(table.replace_schema_metadata(table.schema.metadata | {b"pandas_version": b"9"}), path)
    assert OpenML(7).load().checksum == before
    pq.write_table(table.slice(1), path)
    assert OpenML(7).load().checksum != before


def test_a_large_sparse_table_is_refused_before_it_is_made_dense(server, monkeypatch):
    def fetch(as_frame, **_):
        if as_frame:
            raise ValueError("Sparse ARFF datasets cannot be loaded with as_frame=True.")
        return Bunch(data=sparse.csr_matrix((20_000, 30_000)))

    monkeypatch.setattr("sklearn.datasets.fetch_openml", fetch)
    with pytest.raises(UserError, match="30,000 feature columns"):
        OpenML(7).load()


def test_a_busy_server_is_not_blamed_on_the_id(server):
    server.status = 503
    with (
        pytest.raises(DataUnavailableError, match=r"503.* Try again later") as caught,
        warnings.catch_warnings(action="ignore"),
    ):
        OpenML(7).load()
    assert "dataset.id" not in str(caught.value)


def test_categories_that_look_like_numbers_are_read(server):
    server.arff = ARFF.replace(b"red", b"0").replace(b"blue", b"1")
    assert set(map(str, OpenML(7).load().labels)) == {"0", "1"}
    assert set(OpenML(7, target="class").load().features.glaze) == {"0", "1"}
