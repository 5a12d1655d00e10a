"""The experiments of Dai et al. (AISTATS 2024), with every method side by side."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import pandas as pd
import plots
from budget import PAPER_ROWS, Budget
from methods import ALL_METHODS, ASTAR_GIVEN, BOTH_SOLVERS, GSBN_GIVEN, TRUE
from problems import CYCLES, Problem, paper_problem, target_with_blanket
from report import Report
from runner import Runner
from tables import by_method, for_each_blanket, shd_and_seconds, weight_error

# Rising sizes, each from graphs dense enough to have such a blanket.
BLANKET_SIZES = {"degree 3": (5, 10, 14), "degree 5": (17, 20), "degree 7": (28,)}
# lingam's HSIC takes a quarter of the time that it does on the paper's number of rows.
SOLVER_ROWS = 1000
SACHS_TARGETS = ("pip2", "pip3", "akt")

SHD_TITLE = "Mean local SHD (median seconds)"
READING = (
    "ICALiNG, DirectLiNGAM and ICALiNGAM fit all columns and are read at the target. They and CMB "
    "take no blanket, so their figures do not depend on it. The estimated blanket of GSBN and "
    "Local A* is the Lasso's, and their undirected edges are averaged over both directions."
)


def accuracy(runner: Runner) -> Report:
    budget = runner.budget
    records = pd.concat(
        runner.sweep(((graph, paper_problem(graph, s, budget)) for s in budget.seeds), ALL_METHODS)
        for graph in (CYCLES, "degree 3", "degree 5")
    )
    sizes = records.groupby("setting", sort=False)["blanket_size"].mean()
    setup = (
        f"{budget.n_variables} variables and {PAPER_ROWS:,} rows with the paper's noise. Mean size "
        f"of the true blanket: {', '.join(f'{n:.1f} ({graph})' for graph, n in sizes.items())}."
    )
    sections = [setup, READING, for_each_blanket(records, SHD_TITLE, shd_and_seconds)]
    return Report("Cycles and DAGs", sections, records, plots.shd_by_method(records))


def solvers(runner: Runner) -> Report:
    budget = runner.budget
    cases = (
        (graph, paper_problem(graph, seed, budget, n_rows=SOLVER_ROWS))
        for graph in (CYCLES, "degree 3")
        for seed in budget.seeds
    )
    records = runner.sweep(cases, BOTH_SOLVERS)
    sections = [
        f"{budget.n_variables} variables and {SOLVER_ROWS:,} rows with the paper's noise. Rows "
        'marked "paper" have `solver="paper"` and `alpha=0.05`, and the others the defaults.',
        for_each_blanket(records, SHD_TITLE, shd_and_seconds),
    ]
    return Report("The two solvers", sections, records)


def rows(runner: Runner) -> Report:
    budget = runner.budget
    cases = (
        (f"{n_rows:,} rows", paper_problem("degree 3", seed, budget, n_rows=n_rows))
        for n_rows in budget.row_counts
        for seed in budget.seeds
    )
    # On true blankets these two mostly run into their time limit.
    methods = [method for method in ALL_METHODS if method not in (GSBN_GIVEN, ASTAR_GIVEN)]
    records = runner.sweep(cases, methods)
    weighted = records[records["method"].isin([m.name for m in methods if m.weighted])]
    sections = [
        f"DAGs of degree 3 on {budget.n_variables} variables. To save time, GSBN and Local A* get "
        "only the estimated blanket.",
        READING,
        for_each_blanket(records, SHD_TITLE, shd_and_seconds),
        for_each_blanket(weighted, "Mean Euclidean error of the weights", weight_error),
    ]
    return Report("Few rows and many", sections, records, plots.errors_against_rows(records))


def blanket_size(runner: Runner) -> Report:
    records = runner.sweep(_rising_blankets(runner.budget), ALL_METHODS)
    sections = [
        f"DAGs on {runner.budget.n_variables} variables and {PAPER_ROWS:,} rows. Each target is "
        "the variable whose true blanket is nearest to the stated size.",
        READING,
        for_each_blanket(records, SHD_TITLE, shd_and_seconds),
    ]
    return Report("Time and blanket size", sections, records, plots.time_against_blanket(records))


def sachs(runner: Runner, problems: Mapping[str, Problem]) -> Report:
    methods = [method for method in ALL_METHODS if method.blanket != TRUE]
    # The consensus graph has no weights to be right about.
    records = runner.sweep(problems.items(), methods).drop(columns=["weight_error", "covered"])
    shown = [records[records["setting"].str.lower() == name] for name in SACHS_TARGETS]
    shown.append(records.assign(setting=f"mean of all {len(problems)}"))
    sections = [
        f"The {records['rows'].max()} cells of Sachs et al. (Science 2005), untransformed, against "
        "the given graph. Every blanket is estimated.",
        READING,
        f"### Local SHD (seconds)\n\n{by_method(pd.concat(shown), shd_and_seconds)}",
    ]
    return Report("Protein signalling", sections, records)


def _rising_blankets(budget: Budget) -> Iterator[tuple[str, Problem]]:
    for graph, sizes in BLANKET_SIZES.items():
        problems = [paper_problem(graph, seed, budget) for seed in budget.few_seeds]
        for size in map(budget.scaled, sizes):
            for problem in problems:
                target = target_with_blanket(problem.B, size)
                yield f"{graph}, blanket {size}", replace(problem, target=target)
