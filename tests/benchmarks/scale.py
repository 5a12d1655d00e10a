"""Time and memory on wide, sparse and long tables, at a hub, and for the whole graph."""

import timeit
import tracemalloc
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from budget import PAPER_ROWS, Budget
from isolation import FINISHED, run_isolated
from methods import DIRECT_LINGAM, INVERSE, ISA, Method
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
from tables import cell, figure, markdown, shd_and_seconds

OURS = (ISA, INVERSE)
MEGABYTE = 1e6
# The unit of time is the best of this many passes over the table.
STD_REPEATS = 3


def scale(runner: Runner) -> Report:
    budget = runner.budget
    records = pd.concat(
        _measure(runner, setting, problem, methods) for setting, problem, methods in _cases(budget)
    )
    header = ["", "Method", "Fits", "Mean SHD (median seconds)", "Time in X.std(0)"]
    header += ["Peak MB", "Peak in X", "Times faster than DirectLiNGAM"]
    sections = [
        "The wide tables hold independent DAGs of degree 3, the target's among them. In the sparse "
        f"one, the other DAGs' columns keep only their largest {SPARSE_DENSITY:.0%} of values, and "
        "X counts the bytes stored. Peak memory is what the fit allocates beyond X, by tracemalloc "
        "in a second fit on the first seed. SHD is local, except for a whole graph.",
        markdown(header, _table_rows(records)),
        _growth_with_rows(records, budget),
    ]
    return Report("Scale", sections, records)


def _cases(budget: Budget) -> Iterator[tuple[str, Problem, Sequence[Method]]]:
    wide = f"{budget.wide_columns:,} columns, {PAPER_ROWS:,} rows"
    small = f"{budget.n_variables} variables"
    beside_direct, first = (*OURS, DIRECT_LINGAM), budget.seeds[0]
    for seed in budget.few_seeds:
        yield f"{wide}, dense", wide_problem(seed, budget), OURS
    yield f"{wide}, sparse", sparse_problem(first, budget), OURS
    for n_rows in budget.long_rows:
        yield _long(n_rows), paper_problem("degree 3", first, budget, n_rows=n_rows), OURS
    hub = f"hub with blanket {budget.hub_blanket}, {budget.hub_rows:,} rows"
    yield hub, hub_problem(first, budget), beside_direct
    for seed in budget.few_seeds:
        problem = paper_problem("degree 3", seed, budget)
        yield f"{small}, one target", problem, beside_direct
        yield f"{small}, whole graph", replace(problem, target=None), beside_direct


def _long(n_rows: int) -> str:
    return f"{n_rows:,} rows"


def _measure(
    runner: Runner, setting: str, problem: Problem, methods: Sequence[Method]
) -> pd.DataFrame:
    records, X = runner.sweep([(setting, problem)], methods), problem.X
    if sparse.issparse(X):
        records["table_bytes"] = X.data.nbytes + X.indices.nbytes + X.indptr.nbytes
    else:
        records["table_bytes"] = X.nbytes
        # Only on a wide table do the passes over X set the time.
        if X.shape[1] == runner.budget.wide_columns:
            passes = timeit.repeat(partial(X.std, 0), number=1, repeat=STD_REPEATS)
            records["std_seconds"] = min(passes)

    peaks = []
    for method, status in zip(methods, records["status"], strict=True):
        # Tracing slows a fit, so it gets a run of its own.
        is_traced = method in OURS and status == FINISHED and problem.seed == runner.budget.seeds[0]
        trace = partial(_peak_bytes, method, problem)
        peaks.append(run_isolated(trace, runner.budget.timeout).value if is_traced else None)
    return records.assign(peak_bytes=np.array(peaks, dtype=float))


def _peak_bytes(method: Method, problem: Problem) -> int:
    tracemalloc.start()
    method.fit(problem)
    return tracemalloc.get_traced_memory()[1]


def _table_rows(records: pd.DataFrame) -> Iterator[list[str]]:
    for setting, group in records.groupby("setting", sort=False):
        direct_seconds = group.loc[group["method"] == DIRECT_LINGAM.name, "seconds"]
        for name, fits in group.groupby("method", sort=False):
            measures = [
                _median(fits["seconds"] / fits["std_seconds"]),
                fits["peak_bytes"].max() / MEGABYTE,
                (fits["peak_bytes"] / fits["table_bytes"]).max(),
                _median(direct_seconds) / _median(fits["seconds"]),
            ]
            known = [str(setting), str(name), str(len(fits)), cell(fits, shd_and_seconds)]
            yield known + ["-" if np.isnan(value) else figure(value) for value in measures]


def _median(values: Iterable[float]) -> float:
    """NaN unless every fit finished, since a ratio has no room to say which did not."""
    return pd.Series(values, dtype=float).median(skipna=False)


def _growth_with_rows(records: pd.DataFrame, budget: Budget) -> str:
    few, many = (
        records[records["setting"] == _long(n_rows)].set_index("method")["seconds"]
        for n_rows in budget.long_rows
    )
    ratios = [
        f"{name} {'unknown' if np.isnan(ratio) else figure(ratio)}"
        for name, ratio in (many / few).items()
    ]
    short, long = map(_long, budget.long_rows)
    return f"Time at {long} over time at {short}: {', '.join(ratios)}."
