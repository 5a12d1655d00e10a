"""Every column's neighbourhood in a table as wide as a transcriptome, on two cores."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from threading import Event

import numpy as np
import pandas as pd
import psutil
from budget import PAPER_ROWS
from isolation import FINISHED, silenced
from report import Report
from runner import Runner
from tables import figure, markdown

from lingam_local import LocalISALiNG
from lingam_local._stats.arrays import Floats

CORES = 2
DEGREE = 3
# Short beside a pass over the table, and long beside the cost of reading the memory in use.
SAMPLING_SECONDS = 0.1


def transcriptome(runner: Runner) -> Report:
    """Unlike the other experiments, this one is timed by the clock and has no time limit."""
    seed, n_columns = runner.budget.first_seed, runner.budget.wide_columns
    X, true = gene_network(n_columns, seed)
    model = LocalISALiNG(n_jobs=CORES, verbose=1)
    with silenced():
        seconds, added = seconds_and_added_bytes(partial(model.fit, X))
    found = set(zip(model.edges_["cause"], model.edges_["effect"], strict=True))
    record = {
        "seed": seed,
        "status": FINISHED,
        "Minutes": seconds / 60,
        "Table, MB": X.nbytes / 1e6,
        "Added memory over the table's": added / X.nbytes,
        "True edges": len(true),
        "Missed": len(true - found),
        "False": len(found - true),
    }
    shown = list(record)[2:]
    sections = [
        f"All {n_columns:,} columns of one DAG of degree {DEGREE}, with {PAPER_ROWS:,} rows, "
        f"Laplace noise and `n_jobs={CORES}`. Added memory is the peak of the process and its "
        "workers, their libraries included, less what was in use with the table before the fit.",
        markdown(shown, [[figure(record[name]) for name in shown]]),
    ]
    return Report("A whole transcriptome", sections, pd.DataFrame([record]))


def gene_network(n_columns: int, seed: int) -> tuple[Floats, set[tuple[int, int]]]:
    """Return a table and its (cause, effect) pairs, without forming a square matrix."""
    rng = np.random.default_rng(seed)
    X = rng.laplace(size=(PAPER_ROWS, n_columns))
    order, edges = rng.permutation(n_columns), set()
    for n_earlier, effect in enumerate(order):
        n_causes = rng.binomial(n_earlier, min(1, DEGREE / n_columns))
        causes = rng.choice(order[:n_earlier], n_causes, replace=False)
        X[:, effect] += X[:, causes] @ (
            rng.choice([-1, 1], n_causes) * rng.uniform(0.5, 0.9, n_causes)
        )
        edges |= {(int(cause), int(effect)) for cause in causes}
    return X, edges


def seconds_and_added_bytes(work: Callable[[], object]) -> tuple[float, int]:
    done, before = Event(), _bytes_in_use()

    def watch() -> int:
        peak = before
        while not done.wait(SAMPLING_SECONDS):
            peak = max(peak, _bytes_in_use())
        return peak

    with ThreadPoolExecutor(1) as pool:
        peak, start = pool.submit(watch), time.perf_counter()
        try:
            work()
        finally:
            done.set()
        return time.perf_counter() - start, peak.result() - before


def _bytes_in_use() -> int:
    """Linux's proportional set size counts a page once, however many workers share it."""
    total, parent = 0, psutil.Process()
    for process in [parent, *parent.children(recursive=True)]:
        with suppress(psutil.NoSuchProcess):
            total += process.memory_full_info().pss
    return total
