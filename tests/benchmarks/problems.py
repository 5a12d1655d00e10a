"""Tables with a known model behind them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from budget import PAPER_ROWS, Budget
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from lingam_local import simulate
from lingam_local._files.reading import read_table
from lingam_local._typing import Floats

CYCLES = "cycles"
DEGREES = {"degree 3": 3, "degree 5": 5, "degree 7": 7}
# The paper's targets have blankets of about 14 and 20 at degrees 3 and 5; 28 continues the series.
TARGET_BLANKETS = {"degree 3": 14, "degree 5": 20, "degree 7": 28}
# About as full as a single-cell count table.
SPARSE_DENSITY = 0.05
# Enough columns that a test without a correction for their number would find edges.
UNRELATED_COLUMNS = 200


@dataclass(frozen=True)
class Problem:
    name: str
    """With the seed, this identifies the table."""
    seed: int | None
    X: Any
    B: Floats
    """The true model of the first columns. Any further columns are independent of these."""
    target: int | None
    """None asks for the whole graph."""

    @property
    def blanket(self) -> list[int]:
        return [] if self.target is None else simulate.markov_blanket(self.B, self.target)


def paper_problem(
    graph: str, seed: int, budget: Budget, *, n_rows: int = PAPER_ROWS, noise: str = "paper"
) -> Problem:
    """The paper's Section 5: a target on a cycle, or one with a large blanket in a DAG."""
    rng = np.random.default_rng(seed)
    if graph == CYCLES:
        B = simulate.random_disjoint_cycles(budget.n_variables, random_state=rng)
        _, part = connected_components(B != 0, connection="strong")
        target = int(rng.choice(np.flatnonzero(np.bincount(part)[part] > 1)))
    else:
        B = simulate.random_dag(budget.n_variables, degree=DEGREES[graph], random_state=rng)
        target = target_with_blanket(B, budget.scaled(TARGET_BLANKETS[graph]))
    X = simulate.sample(B, n_rows, noise=noise, random_state=rng)
    return Problem(f"{graph}, {noise} noise, {n_rows} x {len(B)}", seed, X, B, target)


def target_with_blanket(B: Floats, size: int) -> int:
    """Return the variable whose blanket is nearest to this size."""
    return min(range(len(B)), key=lambda v: abs(len(simulate.markov_blanket(B, v)) - size))


def wide_problem(seed: int, budget: Budget) -> Problem:
    """The degree-3 problem, beside as many other such models as fill the columns."""
    problem = paper_problem("degree 3", seed, budget)
    X = np.hstack([problem.X, *_other_models(seed, budget)])
    return replace(problem, name=f"wide {problem.name}", X=X)


def sparse_problem(seed: int, budget: Budget) -> Problem:
    """The wide problem with the other models' columns zero but for their largest values.

    The target's own model keeps all its values, since zeroing any would make it nonlinear.
    """
    problem = paper_problem("degree 3", seed, budget)
    others = [
        sparse.csr_array(block * (block > np.quantile(block, 1 - SPARSE_DENSITY, axis=0)))
        for block in _other_models(seed, budget)
    ]
    X = sparse.hstack([sparse.csr_array(problem.X), *others], format="csr")
    return replace(problem, name=f"sparse {problem.name}", X=X)


def hub_problem(seed: int, budget: Budget) -> Problem:
    """A target and nothing but its blanket: a third each of parents, children and spouses."""
    rng = np.random.default_rng(seed)
    size = budget.hub_blanket + 1
    parents, children, spouses = np.split(np.arange(1, size), 3)
    is_edge = np.zeros((size, size), dtype=bool)
    is_edge[0, parents] = is_edge[children, 0] = is_edge[children, spouses] = True
    complete = simulate.random_dag(size, degree=size, random_state=rng)
    B = (complete + complete.T) * is_edge
    return Problem("hub", seed, simulate.sample(B, budget.hub_rows, random_state=rng), B, 0)


def unrelated_problem(seed: int) -> Problem:
    B = np.zeros((UNRELATED_COLUMNS, UNRELATED_COLUMNS))
    X = simulate.sample(B, PAPER_ROWS, noise="mixed", random_state=seed)
    return Problem("unrelated", seed, X, B, 0)


def read_problems(table: Path, edge_list: Path) -> dict[str, Problem]:
    """Return a problem for each column of a real table. Its true edges have weight 1."""
    frame, edges = read_table(table).frame, pd.read_csv(edge_list, dtype=str)
    if not {"cause", "effect"} <= set(edges):
        raise ValueError(f"{edge_list} needs the columns cause and effect.")
    if unknown := {*edges["cause"], *edges["effect"]} - set(frame):
        raise ValueError(f"{table} lacks {', '.join(sorted(map(str, unknown)))}.")
    B = np.zeros((frame.shape[1], frame.shape[1]))
    B[frame.columns.get_indexer(edges["effect"]), frame.columns.get_indexer(edges["cause"])] = 1
    X = frame.to_numpy()
    return {name: Problem("real", None, X, B, at) for at, name in enumerate(frame.columns)}


def _other_models(seed: int, budget: Budget) -> Iterator[Floats]:
    for number in range(1, budget.wide_columns // budget.n_variables):
        rng = np.random.default_rng([seed, number])
        B = simulate.random_dag(budget.n_variables, random_state=rng)
        yield simulate.sample(B, PAPER_ROWS, random_state=rng)
