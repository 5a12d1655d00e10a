"""Time where the model holds, where it fails, and for many targets."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import pandas as pd
from budget import PAPER_ROWS, Budget
from flaws import batches, clean, flawed_problem, hidden_factors
from methods import DIRECT_LINGAM, INVERSE, ISA, PC, Method
from problems import Problem, wide_problem
from report import Report
from runner import Runner
from tables import cells, markdown, seconds

OURS, GLOBAL = (ISA, INVERSE), (DIRECT_LINGAM, PC)
MANY_FACTORS = 20
# The global methods would use the whole of any limit on the wider tables.
GLOBAL_SHARE_OF_TIMEOUT = 0.25


def speed(runner: Runner) -> Report:
    limit = GLOBAL_SHARE_OF_TIMEOUT * runner.budget.timeout
    sweeps = []
    for name, problems, others in _cases(runner.budget):
        cases = [(name, problem) for problem in problems]
        sweeps += [runner.sweep(cases, OURS), runner.sweep(cases[:1], others, limit)]
    records, methods = pd.concat(sweeps), (*OURS, *GLOBAL)
    rows = [
        [str(name), *cells(group, methods, seconds)]
        for name, group in records.groupby("setting", sort=False)
    ]
    sections = [
        f"Median CPU seconds on {PAPER_ROWS:,} rows. DirectLiNGAM and PC always fit every column, "
        "and get only the first seed.",
        markdown(["", *(method.name for method in methods)], rows),
    ]
    return Report("Speed", sections, records)


def _cases(budget: Budget) -> Iterator[tuple[str, list[Problem], Sequence[Method]]]:
    width, seed = budget.n_variables, budget.first_seed
    sound = [flawed_problem(clean, s, budget) for s in budget.few_seeds]
    yield f"One target of {width}", sound, GLOBAL
    yield f"All {width}", [replace(problem, target=None) for problem in sound], GLOBAL
    for name, flaw in (
        ("three hidden factors", hidden_factors(3)),
        ("unlabelled batches", batches),
    ):
        problems = [flawed_problem(flaw, s, budget) for s in budget.few_seeds]
        yield f"One of {width}, {name}", problems, GLOBAL
    wider = replace(budget, n_variables=4 * width)
    tangled = flawed_problem(hidden_factors(MANY_FACTORS), seed, wider)
    yield f"One of {wider.n_variables}, {MANY_FACTORS} hidden factors", [tangled], GLOBAL
    for n_columns, others in zip(budget.target_columns, (GLOBAL, ()), strict=True):
        many = replace(wide_problem(seed, budget, n_columns), target=list(range(budget.n_targets)))
        yield f"{budget.n_targets} targets of {n_columns:,}", [many], others
