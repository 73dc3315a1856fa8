"""Ways to call qgb-run from a test, and to wait for what it does."""

import atexit
import contextlib
import functools
import io
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
import textwrap
import time
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import psutil
import sklearn
from omegaconf import OmegaConf

from experiments.commands.run import main
from experiments.configs import digest
from experiments.description import labels_of
from experiments.execution.worker import Measurer
from experiments.planning.jobs import plan
from experiments.records import load_runs
from experiments.report.document import Report, make_report

TESTS = Path(__file__).parent
FIXTURES = TESTS / "fixtures"
TRIAL_CONFIGS = ["--config-dir", str(FIXTURES / "trial_configs")]
PATIENCE_SECONDS = 300
# A test run in the background inherits an ignored SIGINT, which a terminal's command does not.
_FROM_A_TERMINAL = (
    "import signal; signal.signal(signal.SIGINT, signal.default_int_handler);"
    "import qgb_launcher; qgb_launcher.run()"
)
_load_yaml, _loaded = OmegaConf.load, {}


def _load_each_text_once(file):
    """Hydra parses the same files for each of our hundreds of commands. An edited file is parsed anew."""
    if not isinstance(file, io.TextIOBase):
        return _load_yaml(file)
    text = file.read()
    if text not in _loaded:
        file.seek(0)
        _loaded[text] = pickle.dumps(_load_yaml(file))
    return pickle.loads(_loaded[text])


OmegaConf.load = staticmethod(_load_each_text_once)


@functools.cache
def child_environment():
    """Lets other processes import trial_models, and the same checkout as this one."""
    environment = {"PYTHONPATH": os.pathsep.join([str(TESTS), str(TESTS.parent)])}
    if sys.dont_write_bytecode and not Path(sklearn.__cached__).exists():
        # Each would otherwise compile every library anew, which triples the cost of these tests.
        cache = tempfile.mkdtemp()
        atexit.register(shutil.rmtree, cache, ignore_errors=True)
        environment |= {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": cache}
    return environment


class InProcessExecutor:
    """The worker's own measuring, without the cost of a process, and so without limits."""

    def run(self, cells, deliver):
        known = {}
        measurer = Measurer(lambda phase, facts: known.update(facts))
        for cell in cells:
            known.clear()
            outcome = measurer.outcome(cell)
            deliver(cell, known | outcome)


class NoExecutor:
    """Ends the command once it has said what it would run."""

    def run(self, cells, deliver):
        sys.exit(0)


@dataclass
class Call:
    code: int
    out: str
    err: str
    folder: Path

    @property
    def runs(self):
        return load_runs(self.folder)


def command_line(folder, overrides):
    """Iris, the trial model and the in-process executor, unless `overrides` choose otherwise."""
    given = {override.split("=")[0] for override in overrides}
    defaults = {"dataset": "iris", "model": "trial", "executor": "in_process", "output_dir": folder}
    return [*TRIAL_CONFIGS, *(f"{k}={v}" for k, v in defaults.items() if k not in given), *overrides]


def run(folder, *overrides):
    out, err = io.StringIO(), io.StringIO()
    with (
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        mock.patch.dict(os.environ, child_environment()),
        mock.patch.object(sys, "path", list(sys.path)),
    ):
        try:
            main(command_line(folder, overrides))
        except SystemExit as stop:
            return Call(stop.code, out.getvalue(), err.getvalue(), folder)
    raise AssertionError("qgb-run returned without an exit code")


def write_report(folder):
    report = make_report(folder)
    report.write()
    return report.pages


def each_page(runs, question):
    return Report(runs, question).each_page()


def planned(*arguments):
    with mock.patch.object(sys, "path", list(sys.path)):
        return [cell for job in plan([*TRIAL_CONFIGS, *arguments]) for cell in job.cells]


def write_files(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(textwrap.dedent(text).lstrip("\n"), "utf-8")
    return folder


@contextlib.contextmanager
def started(folder, *overrides):
    """qgb-run in a process group of its own, as a shell would start it."""
    with subprocess.Popen(
        [sys.executable, "-c", _FROM_A_TERMINAL, *command_line(folder, overrides)],
        env=os.environ | child_environment(),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            yield process
        finally:
            process.kill()


class Gate:
    """Holds the trial model's fit at one seed, so that a test can act in mid-run."""

    def __init__(self, folder, seed):
        self.folder = folder
        folder.mkdir()
        self.overrides = [f"model.gate='{folder}'", f"model.gated_seed={seed}"]

    def wait_for(self, count=1):
        """The processes that have reached the gate."""
        wait_until(lambda: len(list(self.folder.glob("*.pid"))) >= count, f"{count} fits at the gate")
        return [psutil.Process(int(path.stem)) for path in self.folder.glob("*.pid")]

    def open(self):
        (self.folder / "open").touch()


def wait_until(condition, what):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)


def has_ended(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def scores(runs):
    return runs[["dataset", "seed", "status", "accuracy", "macro_f1", "predictions"]].to_dict("records")


def saved_records(folder):
    return {path.name: path.read_bytes() for path in (folder / "records").glob("*.json")}


def saved_text(folder):
    return (folder / "runs.csv").read_text() + b"".join(saved_records(folder).values()).decode()


def store(frame, folder):
    """Write made-up runs as an earlier release would have, with the ids that their labels give."""
    ids = [digest(labels_of(row)) for row in frame.to_dict("records")]
    numbers = frame[["seed", "fold", "draw", "threads"]].astype("Int64")
    frame.assign(**numbers, cell=ids, settings="", format_version=1).to_csv(folder / "runs.csv", index=False)
    return folder
