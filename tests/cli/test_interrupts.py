"""Ctrl-C ends the command at any stage, without a traceback or a half-written file."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
from installed_command import main

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals")

# A test runner may have been started with the signal ignored, which its children would inherit.
COMMAND = """
import runpy, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
{}
runpy.run_module("lingam_local", run_name="__main__")
"""
SWALLOWING = """
def swallow(event, arguments):
    if event == {!r} and str(arguments[0]) == {!r}:
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            pass
sys.addaudithook(swallow)
"""


@pytest.fixture(autouse=True)
def folder_with_table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    X = np.random.default_rng(0).laplace(size=(200, 1000)).round(3)
    X[:, 1] += X[:, 0]
    pd.DataFrame(X).add_prefix("g").to_csv("genes.csv", index=False)


def start(*flags, before=""):
    command = [sys.executable, "-c", COMMAND.format(before), "genes.csv", *flags]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return psutil.Popen(command, start_new_session=True, text=True, **pipes)


def test_workers_that_are_still_starting_end_quietly():
    run, workers = start("--jobs", "2", "--csv", "edges.csv"), []
    while len(workers) < 2:
        assert run.poll() is None
        time.sleep(0.01)
        workers = [child for child in run.children() if "LokyProcess" in " ".join(child.cmdline())]
    # A terminal signals the whole group.
    os.killpg(run.pid, signal.SIGINT)
    assert (*run.communicate(), run.returncode) == ("", "", 130)
    assert not any(worker.is_running() for worker in workers)
    assert not Path("edges.csv").exists()


@pytest.mark.parametrize("moment", [("import", "numpy"), ("open", "genes.csv")], ids=" ".join)
def test_a_library_cannot_swallow_it(moment):
    run = start("--target", "g0", before=SWALLOWING.format(*moment))
    assert (*run.communicate(), run.returncode) == ("", "", 130)


@pytest.mark.parametrize(
    ("flag", "name"), [("--csv", "e.csv"), ("--dot", "e.dot"), ("--plot", "e.PNG")]
)
def test_a_file_that_was_begun_is_finished(monkeypatch, flag, name):
    arguments, write = ["genes.csv", "--target", "g0", flag], Path.write_bytes
    assert main([*arguments, f"whole-{name}"]) == 0

    def write_half(path, content):
        monkeypatch.setattr(Path, "write_bytes", write)
        write(path, content[: len(content) // 2])
        raise KeyboardInterrupt

    monkeypatch.setattr(Path, "write_bytes", write_half)
    assert main([*arguments, name]) == 130
    assert Path(name).read_bytes() == Path(f"whole-{name}").read_bytes()
