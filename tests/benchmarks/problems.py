"""Tables with a known model behind them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from budget import PAPER_ROWS, Budget
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from lingam_local import simulate
from lingam_local._stats.arrays import Floats, Ints

CYCLES = "cycles"
DEGREES = {"degree 3": 3, "degree 5": 5}
# The paper's targets have blankets of about these sizes.
TARGET_BLANKETS = {"degree 3": 14, "degree 5": 20}
# The paper's noise is so far from Gaussian that it flatters every method that relies on that.
NOISE = "laplace"
# About as full as a single-cell count table.
SPARSE_DENSITY = 0.05
# Stands for the perturbed column in a row that has none.
CONTROL = -1


@dataclass(frozen=True)
class Problem:
    seed: int | None
    X: Any
    B: Floats
    """The true model of the first columns. Any further columns are independent of these."""
    target: int | list[int] | None
    """None asks for the whole graph."""
    gives_blanket: bool = False
    """Whether our estimators are told the true blanket."""
    perturbed: Ints | int = CONTROL
    """The column that an experiment acts on, in each row or in all."""

    @property
    def blanket(self) -> list[int]:
        assert isinstance(self.target, int)
        return simulate.markov_blanket(self.B, self.target)


def paper_problem(
    graph: str, seed: int, budget: Budget, *, n_rows: int = PAPER_ROWS, noise: str = NOISE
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
    return Problem(seed, X, B, target)


def target_with_blanket(B: Floats, size: int) -> int:
    """Return the variable whose blanket is nearest to this size."""
    return min(range(len(B)), key=lambda v: abs(len(simulate.markov_blanket(B, v)) - size))


def wide_problem(seed: int, budget: Budget, n_columns: int) -> Problem:
    """The degree-3 problem, beside as many other such models as fill the columns."""
    problem = paper_problem("degree 3", seed, budget)
    X = np.hstack([problem.X, *_other_models(seed, budget, n_columns)])
    return replace(problem, X=X)


def sparse_problem(seed: int, budget: Budget) -> Problem:
    """The wide problem with the other models' columns zero but for their largest values.

    The target's own model keeps all its values, since zeroing any would make it nonlinear.
    """
    problem = paper_problem("degree 3", seed, budget)
    others = [
        sparse.csr_array(block * (block > np.quantile(block, 1 - SPARSE_DENSITY, axis=0)))
        for block in _other_models(seed, budget, budget.wide_columns)
    ]
    X = sparse.hstack([sparse.csr_array(problem.X), *others], format="csr")
    return replace(problem, X=X)


def hub_problem(seed: int, budget: Budget) -> Problem:
    """A target and nothing but its blanket: a third each of parents, children and spouses."""
    rng = np.random.default_rng(seed)
    size = budget.hub_blanket + 1
    parents, children, spouses = np.split(np.arange(1, size), 3)
    is_edge = np.zeros((size, size), dtype=bool)
    is_edge[0, parents] = is_edge[children, 0] = is_edge[children, spouses] = True
    complete = simulate.random_dag(size, degree=size, random_state=rng)
    B = (complete + complete.T) * is_edge
    return Problem(seed, simulate.sample(B, PAPER_ROWS, noise=NOISE, random_state=rng), B, 0)


def _other_models(seed: int, budget: Budget, n_columns: int) -> Iterator[Floats]:
    for number in range(1, n_columns // budget.n_variables):
        rng = np.random.default_rng([seed, number])
        B = simulate.random_dag(budget.n_variables, random_state=rng)
        yield simulate.sample(B, PAPER_ROWS, noise=NOISE, random_state=rng)
