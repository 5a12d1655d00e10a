"""Accuracy where the model holds, on the simulations of Dai et al. (AISTATS 2024)."""

from dataclasses import replace

import pandas as pd
from budget import PAPER_ROWS
from methods import (
    ACYCLIC,
    ASTAR,
    BOTH_SOLVERS,
    CMB,
    DIRECT_LINGAM,
    EMPTY,
    GSBN,
    ICA_LING,
    ICA_LINGAM,
    INVERSE,
    ISA,
    PC,
)
from problems import CYCLES, NOISE, paper_problem
from report import Report
from runner import Runner
from scoring import INTERVAL_LEVEL
from tables import by_method, cell, fits_of, share, shd, shd_and_seconds

FEW_ROWS = 200
SETTINGS = {
    "Cycles, paper's noise": (CYCLES, "paper", PAPER_ROWS),
    "DAG, paper's noise": ("degree 3", "paper", PAPER_ROWS),
    "Cycles": (CYCLES, NOISE, PAPER_ROWS),
    "DAG": ("degree 3", NOISE, PAPER_ROWS),
    "Dense DAG": ("degree 5", NOISE, PAPER_ROWS),
    f"DAG, {FEW_ROWS} rows": ("degree 3", NOISE, FEW_ROWS),
}
METHODS = (ISA, ACYCLIC, INVERSE, ICA_LING, DIRECT_LINGAM, ICA_LINGAM, PC, GSBN, ASTAR, CMB, EMPTY)
# lingam's HSIC takes a quarter of the time that it does on the paper's number of rows.
SOLVER_ROWS = 1000


def accuracy(runner: Runner) -> Report:
    budget = runner.budget
    records = pd.concat(
        runner.sweep(
            ((name, paper_problem(graph, s, budget, n_rows=n, noise=noise)) for s in budget.seeds),
            METHODS,
        )
        for name, (graph, noise, n) in SETTINGS.items()
    )
    coverage = ", ".join(
        f"{cell(fits, _coverage)} ({name})"
        for name, fits in fits_of(records, ISA).groupby("setting", sort=False)
    )
    sections = [
        f"Mean local SHD on {budget.n_variables} variables. Unless stated, there are "
        f"{PAPER_ROWS:,} rows and the noise is Laplace.",
        by_method(records, shd),
        f"Edges of {ISA.name} whose {INTERVAL_LEVEL:.0%} interval covers the truth: {coverage}.",
    ]
    return Report("Clean accuracy", sections, records)


def solvers(runner: Runner) -> Report:
    budget = runner.budget
    cases = (
        (f"{name}, true blanket" if given else name, replace(problem, gives_blanket=given))
        for name, graph in (("Cycles", CYCLES), ("DAG", "degree 3"))
        for seed in budget.few_seeds
        for problem in [paper_problem(graph, seed, budget, n_rows=SOLVER_ROWS, noise="paper")]
        for given in (False, True)
    )
    records = runner.sweep(cases, (*BOTH_SOLVERS, EMPTY))
    sections = [
        f"Mean local SHD (median CPU seconds) on {budget.n_variables} variables and "
        f"{SOLVER_ROWS:,} rows with the paper's noise.",
        by_method(records, shd_and_seconds),
    ]
    return Report("The two solvers", sections, records)


def _coverage(fits: pd.DataFrame) -> str:
    return share(fits["covered"].sum(), fits["edges"].sum())
