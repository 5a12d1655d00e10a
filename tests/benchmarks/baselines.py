"""The local methods that Dai et al. (AISTATS 2024, Appendix E) compare with, and their score.

Graphs are d x d matrices of 0 and 1, ``M[effect, cause]``; an undirected edge sets both entries.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from itertools import combinations
from unittest.mock import patch

import numpy as np
from causallearn.search.ScoreBased.ExactSearch import bic_exact_search
from causallearn.utils.cit import CIT

from lingam_local._stats.arrays import Floats, Ints

# The level of the paper's Fisher-z tests.
ALPHA = 0.05
# Each of these imports the independence test by name, so each needs its own replacement.
CMB_MODULES_THAT_TEST = (
    "pyCausalFS.CBD.MBs.HITON.HITON_MB",
    "pyCausalFS.CBD.MBs.HITON.HITON_PC",
    "pyCausalFS.LSL.MBs.CMB.CausalSearch",
)


def gsbn(X: Floats, target: int, blanket: Iterable[int]) -> Ints:
    """Grow-Shrink on one blanket: the target's edges, directed where they meet a spouse's.

    Time is exponential in the size of the blanket.
    """
    columns = [target, *blanket]
    members = range(1, len(columns))
    p_value = CIT(X[:, columns], "fisherz")

    def always_depends(member: int, given: tuple[int, ...] = ()) -> bool:
        others = [i for i in members if i != member and i not in given]
        return all(p_value(0, member, subset + given) <= ALPHA for subset in _subsets(others))

    neighbours = [i for i in members if always_depends(i)]
    # The paper lets Z range over the blanket, but a neighbour passes this test by definition,
    # and a v-structure needs its two parents to be non-adjacent.
    v_structures = [
        (child, spouse)
        for child in neighbours
        for spouse in members
        if spouse not in neighbours and always_depends(spouse, given=(child,))
    ]
    return _local_graph(X.shape[1], columns, neighbours, v_structures)


def local_astar(X: Floats, target: int, blanket: Iterable[int]) -> Ints:
    """Exact BIC search on one blanket: the target's edges, directed where they meet a spouse's.

    Time is exponential in the size of the blanket.
    """
    columns = [target, *blanket]
    # causal-learn's BIC fits no intercept.
    causes, _ = bic_exact_search(X[:, columns] - X[:, columns].mean(axis=0), search_method="astar")
    members = range(1, len(columns))
    neighbours = [i for i in members if causes[0, i] or causes[i, 0]]
    v_structures = [
        (child, spouse)
        for child in neighbours
        for spouse in members
        if causes[0, child] and causes[spouse, child] and spouse not in neighbours
    ]
    return _local_graph(X.shape[1], columns, neighbours, v_structures)


def cmb(X: Floats, target: int) -> Ints:
    """Causal Markov Blanket (Gao and Ji, 2015) from pyCausalFS: the target's own edges.

    The Fisher-z test of pyCausalFS 0.23 returns ``norm.cdf(z)`` as its p-value, so it takes every
    positive correlation for independence. The search runs on causal-learn's test instead.
    The search itself is unchanged, though it can undo a parent's arrow when it meets a child.
    """
    # Imported here so that the other baselines work without this GPL-licensed package.
    from pyCausalFS.LSL.MBs.CMB.CMB import CMB  # type: ignore[import-untyped]

    p_value = CIT(X, "fisherz")

    def test(_data: Floats, i: int, j: int, given: list[int], _discrete: bool) -> tuple[float, ...]:
        # Candidates are ranked by the second value, and p-values of strong ones all round to 0.
        return p_value(i, j, given), abs(p_value.correlation_matrix[i, j])

    with ExitStack() as stack:
        for module in CMB_MODULES_THAT_TEST:
            stack.enter_context(patch(f"{module}.cond_indep_test", test))
        parents, children, _, undirected, _ = CMB(X, target, ALPHA, is_discrete=False)

    graph = np.zeros((X.shape[1], X.shape[1]), dtype=int)
    graph[target, parents + undirected] = 1
    graph[children + undirected, target] = 1
    return graph


def mean_shd_over_orientations(M: Ints, truth_local: Floats | Ints) -> float:
    """Return the structural Hamming distance, averaged over all ways to direct `M`'s edges.

    A pair of variables counts 1 if its arrows differ from the truth's. So an undirected edge
    counts 1/2 where the truth has one arrow, and 1 where it has none or a two-cycle.
    """
    found, true = M != 0, truth_local != 0
    differs = (found != true) | (found != true).T
    cost = np.where(found & found.T, np.where(true ^ true.T, 0.5, 1.0), differs)
    return float(np.triu(cost, k=1).sum())


def _subsets(items: Sequence[int]) -> Iterator[tuple[int, ...]]:
    """Yield the smallest subsets first: they separate most pairs, which ends the search."""
    for size in range(len(items) + 1):
        yield from combinations(items, size)


def _local_graph(
    n_features: int,
    columns: Sequence[int],
    neighbours: Iterable[int],
    v_structures: Iterable[tuple[int, int]],
) -> Ints:
    """Build the graph from positions in `columns`, whose first entry is the target."""
    graph = np.zeros((n_features, n_features), dtype=int)
    target = columns[0]
    for i in neighbours:
        graph[target, columns[i]] = graph[columns[i], target] = 1
    for child, spouse in v_structures:
        graph[target, columns[child]] = 0
        graph[columns[child], columns[spouse]] = 1
    return graph
