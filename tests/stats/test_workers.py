"""Progress, interruption, and the settings that threads share."""

import os
import signal
import subprocess
import sys
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import joblib
import pytest
from known_models import FAMILY, draw
from threadpoolctl import threadpool_info, threadpool_limits

from lingam_local import ICALiNG, LocalISALiNG
from lingam_local._stats.workers import Workers

X = draw(FAMILY, 300)


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.parametrize(
    ("job", "count"), [(lambda m: m.fit(X), "6/6"), (lambda m: m.bootstrap(X, 3), "3/3")]
)
def test_one_bar_with_the_time_left_on_standard_error(job, count, n_jobs, capsys):
    with joblib.parallel_config(backend="threading"):
        job(LocalISALiNG(verbose=1, n_jobs=n_jobs))
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    last = err.split("\r")[-1]
    assert count in last
    assert "<00:00" in last


@pytest.mark.parametrize("model", [LocalISALiNG(target=1, verbose=1), ICALiNG(verbose=1)], ids=repr)
def test_single_fit_shows_no_bar(model, capsys):
    model.fit(X)
    assert capsys.readouterr() == ("", "")


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_overlapping_threads_leave_the_process_as_it_was():
    # The first thread in is also the first out, which defeats saving and restoring in each.
    first_in, second_in, first_out = (threading.Event() for _ in range(3))

    def work(_, events):
        events[0].set()
        assert events[1].wait(60)

    with threadpool_limits(2, user_api="blas"), ThreadPoolExecutor(2) as pool:
        before = blas_threads(), list(warnings.filters)
        first = pool.submit(Workers().map, work, None, [(first_in, second_in)])
        assert first_in.wait(60)
        second = pool.submit(Workers().map, work, None, [(second_in, first_out)])
        first.result()
        first_out.set()
        second.result()
        assert (blas_threads(), warnings.filters) == before


def test_a_worker_need_not_import_lingam():
    imports = "import sys, lingam_local._pipeline, lingam_local._estimators.draws"
    subprocess.run(
        [sys.executable, "-c", f"{imports}; sys.exit('lingam' in sys.modules)"], check=True
    )


ENDLESS = """
import os, pathlib, signal, sys, time
from lingam_local._stats.workers import Workers

def work(folder, item):
    pathlib.Path(folder, str(os.getpid())).touch()
    time.sleep(600)

signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    Workers(n_jobs=2, verbose=1).map(work, sys.argv[1], range(8))
except KeyboardInterrupt:
    print("stopped", flush=True)
    sys.stdin.read()
"""


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_interrupt_stops_the_workers_while_the_program_goes_on(tmp_path):
    command = [sys.executable, "-c", ENDLESS, str(tmp_path)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as run:
        while len(workers := list(tmp_path.iterdir())) < 2:
            assert run.poll() is None
            time.sleep(0.05)
        run.send_signal(signal.SIGINT)
        assert run.stdout.readline() == "stopped\n"
        for worker in workers:
            with pytest.raises(ProcessLookupError):
                os.kill(int(worker.name), 0)
