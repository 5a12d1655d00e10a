"""Time and memory for one target in wide, sparse and long tables, and at a hub. Also its report."""

import time
import tracemalloc
from collections.abc import Iterator
from functools import partial

import pandas as pd
from budget import PAPER_ROWS, Budget
from isolation import FINISHED, run_isolated
from methods import EMPTY, ISA
from problems import (
    SPARSE_DENSITY,
    Problem,
    hub_problem,
    paper_problem,
    sparse_problem,
    wide_problem,
)
from report import Report
from runner import Runner
from scipy import sparse
from tables import cell, cells, figure, fits_of, markdown, seconds, shd

from lingam_local import LocalISALiNG


def scale(runner: Runner) -> Report:
    sweeps, rows = [], []
    for name, problem in _cases(runner.budget):
        records = runner.sweep([(name, problem)], (ISA, EMPTY))
        # Tracing slows a fit, so it gets a run of its own.
        traced = run_isolated(partial(_peak_over_table, problem), runner.budget.timeout)
        peak = figure(traced.value) if traced.status == FINISHED else traced.status
        timed = run_isolated(partial(_seconds_for_report, problem), runner.budget.timeout)
        report = figure(timed.value) if timed.status == FINISHED else timed.status
        fit = *cells(records, (ISA, EMPTY), shd), cell(fits_of(records, ISA), seconds)
        rows.append([name, *fit, peak, report])
        sweeps.append(records)
    headings = "SHD", "SHD of no edges", "CPU seconds", "Added memory over the table's"
    sections = [
        f"{ISA.name} at one target. The wide tables hold independent DAGs, the target's among "
        f"them. In the sparse one, the others keep only their largest {SPARSE_DENSITY:.0%} of "
        "values. Added memory is the peak of what the fit allocates, by tracemalloc.",
        markdown(["", *headings, "CPU seconds for to_html"], rows),
    ]
    return Report("Scale", sections, pd.concat(sweeps))


def _cases(budget: Budget) -> Iterator[tuple[str, Problem]]:
    seed, wide = budget.first_seed, f"{PAPER_ROWS:,} x {budget.wide_columns:,}"
    yield wide, wide_problem(seed, budget, budget.wide_columns)
    yield f"{wide}, sparse", sparse_problem(seed, budget)
    long = paper_problem("degree 3", seed, budget, n_rows=budget.long_rows)
    yield f"{budget.long_rows:,} x {budget.n_variables}", long
    yield (
        f"{PAPER_ROWS:,} x {budget.hub_blanket + 1}, all in the blanket",
        hub_problem(seed, budget),
    )


def _seconds_for_report(problem: Problem) -> float:
    model = LocalISALiNG(target=problem.target).fit(problem.X)
    start = time.process_time()
    model.to_html(problem.X)
    return time.process_time() - start


def _peak_over_table(problem: Problem) -> float:
    X = problem.X
    arrays = (X.data, X.indices, X.indptr) if sparse.issparse(X) else (X,)
    tracemalloc.start()
    ISA.fit(problem)
    return tracemalloc.get_traced_memory()[1] / sum(array.nbytes for array in arrays)
