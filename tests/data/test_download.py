"""Downloads, against a server on loopback."""

import errno
import hashlib
import io
import os
import subprocess
import sys
import tarfile
import threading
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from types import SimpleNamespace

import pytest
from runner_support import run, saved_text, wait_until

from experiments.configs import build, our_file
from experiments.data import download, newsgroups
from experiments.data.download import fetch
from experiments.data.sources import Delimited
from experiments.errors import DataUnavailableError
from qgb._core.atomic import atomic_write

TABLE = "".join(f"{row % 2 + row / 1e5:.30f},{row % 7},{row % 2}\n" for row in range(6000)).encode()
CHECKSUM = hashlib.sha256(TABLE).hexdigest()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.requests += 1
        if server.refusals:
            return self.send_error(server.refusals.pop(0))
        if server.fault == "not found" or "gone" in self.path:
            return self.send_error(404)
        body = server.body[::-1] if server.fault == "other bytes" else server.body
        self.send_response(200)
        if server.fault != "no length":
            self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[: len(body) // 2])
        if server.fault in ("pause", "stall"):
            server.resume.wait()
        if server.fault not in ("cut", "stall"):
            self.wfile.write(body[len(body) // 2 :])

    def log_message(self, *arguments):
        """Silent, so that stderr holds only what the download prints."""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("QGB_DATA_DIR", str(tmp_path / "data"))
    return tmp_path / "data"


@pytest.fixture
def pauses(monkeypatch):
    """The waits between attempts, which take no time here."""
    waits = []
    monkeypatch.setattr("pooch.core.time", SimpleNamespace(sleep=waits.append))
    return waits


@pytest.fixture
def server(folder, pauses, monkeypatch):
    monkeypatch.setenv("QGB_OFFLINE", "0")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.body, server.fault, server.requests, server.resume = TABLE, None, 0, threading.Event()
        server.refusals = []
        server.url = f"http://127.0.0.1:{server.server_port}/table.csv"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.resume.set()
        server.shutdown()


def files_in(folder):
    return sorted(path.name for path in folder.iterdir() if path.suffix != ".lock")


def refuse_writes(monkeypatch, folder, code):
    """File modes do not bind root, so the refusal is made here."""

    def guarded(function, writes):
        def call(path, *arguments, **options):
            if writes(*arguments) and Path(path).parent == folder:
                raise OSError(code, os.strerror(code), str(path))
            return function(path, *arguments, **options)

        return call

    monkeypatch.setattr(os, "open", guarded(os.open, lambda flags, *_: flags & os.O_CREAT))
    monkeypatch.setattr(Path, "open", guarded(Path.open, lambda mode="r", *_: "w" in mode))


def test_a_file_is_downloaded_once_and_others_may_read_it(server, folder):
    for _ in range(2):
        assert fetch(server.url, CHECKSUM).read_bytes() == TABLE
    assert server.requests == 1
    assert files_in(folder) == ["table.csv"]
    (folder / "usual").touch()
    assert (folder / "table.csv").stat().st_mode == (folder / "usual").stat().st_mode


def test_a_download_prints_nothing_and_only_then_is_pooch_imported(server):
    server.refusals = [503]
    code = f"""if True:
        import sys
        from experiments.data.download import fetch
        assert "pooch" not in sys.modules
        fetch({server.url!r}, {CHECKSUM!r})
    """
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, cwd=Path(__file__).parents[2])
    assert (done.returncode, done.stdout, done.stderr, server.requests) == (0, b"", b"", 2)


def test_a_download_under_way_is_invisible_and_shared(server, folder, monkeypatch):
    server.fault = "pause"
    monkeypatch.setattr(download, "TIMEOUT_SECONDS", 300)
    locks, make_lock = [], download.FileLock
    monkeypatch.setattr(download, "FileLock", lambda path: locks.append(path) or make_lock(path))
    with ThreadPoolExecutor(2) as pool:
        try:
            fetches = [pool.submit(fetch, server.url, CHECKSUM) for _ in range(2)]
            wait_until(lambda: server.requests, "the request")
            wait_until(lambda: len(locks) == 2, "both to find the file missing")
            assert not (folder / "table.csv").exists()
        finally:
            server.resume.set()
    assert [each.result().read_bytes() for each in fetches] == [TABLE, TABLE]
    assert server.requests == 1


def test_a_server_need_not_state_the_length(server):
    server.fault = "no length"
    assert fetch(server.url, CHECKSUM).read_bytes() == TABLE


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("not found", "404"),
        ("other bytes", "does not match"),
        ("cut", "IncompleteRead"),
        ("stall", "timed out"),
    ],
)
def test_a_failed_download_leaves_nothing_and_says_what_to_do(server, folder, monkeypatch, fault, cause):
    server.fault = fault
    if fault == "stall":
        monkeypatch.setattr(download, "TIMEOUT_SECONDS", 0.1)
    with pytest.raises(DataUnavailableError, match=cause) as failure:
        fetch(server.url, CHECKSUM)
    assert f"Download {server.url} and put it in {folder} " in str(failure.value)
    assert files_in(folder) == []


def test_a_passing_fault_is_waited_out(server, pauses):
    server.refusals = [429, 503]
    assert fetch(server.url, CHECKSUM).read_bytes() == TABLE
    assert pauses == [1, 2]


def test_patience_ends(server):
    server.refusals = [502] * 9
    with pytest.raises(DataUnavailableError, match="502"):
        fetch(server.url, CHECKSUM)
    assert server.requests == 3


def test_a_cut_download_is_tried_again(server, monkeypatch):
    server.fault = "cut"
    monkeypatch.setattr("pooch.core.time.sleep", lambda seconds: setattr(server, "fault", None))
    assert fetch(server.url, CHECKSUM).read_bytes() == TABLE and server.requests == 2


def test_a_mirror_is_asked_next_and_each_fault_is_named(server, folder):
    gone = server.url.replace("table", "gone/table")
    with pytest.raises(DataUnavailableError, match=f"{gone}: .*404.*; {gone}2: .*404"):
        fetch(gone, CHECKSUM, [f"{gone}2"])
    assert fetch(gone, CHECKSUM, [f"{server.url}.copy"]) == folder / "table.csv"


def test_mirrors_do_not_change_which_row_a_dataset_fills(server, tmp_path):
    gone = server.url.replace("table", "gone/table")
    dataset = ["dataset=ionosphere", f"dataset.url={gone}", f"dataset.sha256='{CHECKSUM}'", "seeds=1"]
    assert run(tmp_path / "out", *dataset, f"+dataset.mirrors=['{server.url}']").code == 0
    assert "1 already finished" in run(tmp_path / "out", *dataset).out


@pytest.mark.parametrize("content", [b"", TABLE[:100], TABLE[::-1]], ids=["empty", "truncated", "corrupt"])
def test_a_damaged_file_is_downloaded_again(server, folder, content):
    folder.mkdir()
    (folder / "table.csv").write_bytes(content)
    assert fetch(server.url, CHECKSUM).read_bytes() == TABLE


def test_what_a_killed_download_left_is_cleared_but_not_another_files(server, folder):
    with pytest.raises(FileNotFoundError), atomic_write(folder / "table.csv"):  # noqa: SIM117
        with atomic_write(folder / "other.csv"):
            fetch(server.url, CHECKSUM)
    assert files_in(folder) == ["other.csv", "table.csv"]


@pytest.mark.parametrize(("content", "state"), [(None, "is missing"), (b"1,2", "is corrupt")])
def test_offline_names_the_url_and_the_folder_and_asks_nobody(server, folder, monkeypatch, content, state):
    monkeypatch.setenv("QGB_OFFLINE", "1")
    if content:
        folder.mkdir()
        (folder / "table.csv").write_bytes(content)
    with pytest.raises(DataUnavailableError, match=f"table.csv {state}.*QGB_OFFLINE") as failure:
        fetch(server.url, CHECKSUM)
    assert server.url in str(failure.value) and str(folder) in str(failure.value)
    assert server.requests == 0


def test_a_read_only_folder_serves_what_it_holds_and_explains_the_rest(server, folder, monkeypatch):
    folder.mkdir()
    (folder / "table.csv").write_bytes(TABLE)
    refuse_writes(monkeypatch, folder, errno.EROFS)
    assert fetch(server.url, CHECKSUM) == folder / "table.csv"
    with pytest.raises(DataUnavailableError, match=r"cannot be written \(Read-only.*QGB_DATA_DIR"):
        fetch(server.url.replace("table", "other"), CHECKSUM)
    assert server.requests == 0


def test_a_full_disk_keeps_the_earlier_file(server, folder, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    folder.mkdir()
    (folder / "table.csv").write_bytes(b"earlier")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(DataUnavailableError, match="No space left"):
        fetch(server.url, CHECKSUM)
    assert files_in(folder) == ["table.csv"] and (folder / "table.csv").read_bytes() == b"earlier"


def test_a_run_tries_a_failing_download_once_and_the_next_run_asks_again(server, folder, tmp_path):
    dataset = ["dataset=ionosphere", f"dataset.url={server.url}", f"dataset.sha256='{CHECKSUM}'"]
    server.fault = "not found"
    call = run(tmp_path / "out", *dataset)
    assert (call.code, list(call.runs.status), server.requests) == (1, ["no data"] * 3, 3)
    assert str(folder) in call.out and str(folder) not in saved_text(call.folder)

    server.fault = None
    call = run(tmp_path / "out", *dataset)
    assert (call.code, list(call.runs.data_checksum), server.requests) == (0, [CHECKSUM] * 3, 4)


@pytest.fixture
def posts(server):
    """Four posts, packed as the real archive is."""
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w:gz") as archive:
        for part in ("train", "test"):
            for group in ("rec.autos", "sci.med"):
                text = f"From: a\n\n{group} {part}".encode()
                member = tarfile.TarInfo(f"20news-bydate-{part}/{group}/1")
                member.size = len(text)
                archive.addfile(member, io.BytesIO(text))
    server.body = packed.getvalue()
    return newsgroups.Newsgroups(
        url=server.url,
        sha256=hashlib.sha256(server.body).hexdigest(),
        posts_sha256="be902ad838ff9ad002db7a5ef799967045c4f0b8b0d728c5aee7d5845575a655",
        categories=["sci.med"],
        remove=["headers"],
        tfidf={},
    )


def test_newsgroups_are_unpacked_once_and_a_corrupt_cache_is_remade(posts, server, folder):
    assert sorted(posts.load().features) == ["sci.med test", "sci.med train"]
    cache = folder / "20news-bydate_py3.pkz"
    cache.write_bytes(cache.read_bytes()[:50])
    assert len(posts.load().labels) == 2
    (folder / "20news-bydate.tar.gz").unlink()
    assert len(posts.load().labels) == 2
    assert server.requests == 1


def test_newsgroups_load_from_an_archive_in_a_read_only_folder(posts, server, folder, monkeypatch):
    folder.mkdir()
    (folder / "20news-bydate.tar.gz").write_bytes(server.body)
    refuse_writes(monkeypatch, folder, errno.EACCES)
    assert len(posts.load().labels) == 2
    assert files_in(folder) == ["20news-bydate.tar.gz"]


def test_newsgroups_are_unpacked_where_tarfile_has_no_filter(posts, monkeypatch):
    def as_on_debian_12(self, path=".", members=None, *, numeric_owner=False):
        raise AssertionError("without a filter, an archive could write anywhere")

    monkeypatch.setattr("tarfile.TarFile.extractall", as_on_debian_12)
    assert sorted(posts.load().features) == ["sci.med test", "sci.med train"]


@pytest.mark.parametrize("name", ["20newsgroups", "splice"])
def test_these_have_a_mirror_on_another_host(name):
    source = build(our_file(f"dataset/{name}"))
    assert len({url.split("/")[2] for url in (source.url, *source.mirrors)}) == 2


def test_newsgroups_refuse_other_posts(posts):
    posts.posts_sha256 = "0" * 64
    with pytest.raises(DataUnavailableError, match="does not hold the posts"):
        posts.load()


def test_newsgroups_offline_name_the_archive(posts, server, monkeypatch):
    monkeypatch.setenv("QGB_OFFLINE", "1")
    with pytest.raises(DataUnavailableError, match=rf"{server.url} .* as 20news-bydate\.tar\.gz"):
        posts.load()


def test_a_downloaded_table_is_cut_and_typed_by_the_files_positions(folder):
    folder.mkdir()
    text = b"id,class,shop,price\n1,a,7,1.5\n2,rare,7,2\n3,b,9, \n"
    (folder / "t.csv").write_bytes(text)
    settings = {"label": 1, "drop": [0], "text": [2], "blank_is_missing": [3], "drop_classes": ["rare"]}
    table = Delimited("file:///t.csv", hashlib.sha256(text).hexdigest(), header=True, **settings).load()
    assert table.features.fillna(-1).to_dict("list") == {"shop": ["7", "9"], "price": [1.5, -1]}
    assert list(table.labels) == ["a", "b"] and table.coded == ["shop"]
