"""Whether standard errors, the absence of edges and warnings can be taken at their word."""

import pandas as pd
from methods import INVERSE, ISA
from problems import CYCLES, UNRELATED_COLUMNS, paper_problem, unrelated_problem
from report import Report
from runner import Runner
from scoring import INTERVAL_LEVEL
from tables import by_method

# Fits without edges are quick, and a rare false edge needs many of them to show.
UNRELATED_TABLES_PER_SEED = 5


def trust(runner: Runner) -> Report:
    budget, methods = runner.budget, (ISA, INVERSE)

    def sweep(graph: str, noise: str) -> pd.DataFrame:
        problems = (paper_problem(graph, seed, budget, noise=noise) for seed in budget.seeds)
        return runner.sweep(((f"{graph}, {noise} noise", p) for p in problems), methods)

    mixed = pd.concat([sweep(CYCLES, "mixed"), sweep("degree 3", "mixed")])
    gaussian = sweep("degree 3", "gaussian")
    first, stop = (UNRELATED_TABLES_PER_SEED * s for s in (budget.seeds.start, budget.seeds.stop))
    setting = f"{UNRELATED_COLUMNS} unrelated columns"
    unrelated = runner.sweep(((setting, unrelated_problem(s)) for s in range(first, stop)), methods)

    sections = [
        f"### Edges whose {INTERVAL_LEVEL:.0%} interval covers the true weight",
        "Every reported edge counts; a false one has a true weight of 0. Cycles break the "
        "assumptions of InverseDirectLiNGAM.",
        by_method(mixed, lambda fits: _share(fits["covered"].sum(), fits["edges"].sum())),
        "### Fits that report any edge where there is none",
        by_method(unrelated, lambda fits: _share((fits["edges"] > 0).sum(), len(fits))),
        "### Fits that warn",
        "All should under Gaussian noise, and InverseDirectLiNGAM on cycles; otherwise none.",
        by_method(
            pd.concat([mixed, gaussian]), lambda fits: _share(fits["warned"].sum(), len(fits))
        ),
    ]
    return Report("Trust", sections, pd.concat([mixed, gaussian, unrelated]))


def _share(count: float, total: float) -> str:
    return f"{count / total:.0%} ({count:.0f} of {total:.0f})" if total else "none to count"
