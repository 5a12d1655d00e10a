"""Prior knowledge as masks, each indexed ``[effect, cause]``.

``Knowledge`` holds it for a whole table, sparsely. In go a few columns; out come their ``Rules``.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse

from lingam_local._core.stats.graphs import reachability
from lingam_local._typing import Bools, Floats


def digraph(edges: Any) -> nx.DiGraph:
    """Return the graph of a dense or sparse ``[effect, cause]`` matrix, without lone nodes."""
    effects, causes = edges.nonzero()
    return nx.DiGraph(zip(causes.tolist(), effects.tolist(), strict=True))


@dataclass(frozen=True)
class Rules:
    """What is known about a few variables.

    ``forbidden`` and ``required`` speak of edges. ``no_path`` is part of ``forbidden``, and
    ``required`` is part of ``path``.
    """

    forbidden: Bools
    required: Bools
    no_path: Bools
    path: Bools

    @classmethod
    def none(cls, n_variables: int) -> "Rules":
        nothing = np.zeros((n_variables, n_variables), bool)
        return cls(nothing, nothing, nothing, nothing)

    @property
    def given(self) -> Bools:
        """The edges whose direction is known, should the two be linked."""
        return self.path | self.forbidden.T

    def obeyed_by(self, adjacency: Floats, decided: Bools) -> bool:
        """Whether nothing forbidden is there, nor a required edge absent where that is decided."""
        edges = adjacency != 0
        paths = reachability(edges | self.path) & self.no_path
        return not (paths | (edges & self.forbidden) | (self.required & decided & ~edges)).any()

    def put_in_order(self, order: list[int]) -> list[int]:
        """Change an order as little as it takes to follow the known paths outside cycles."""
        if not self.path.any():
            return order
        graph = digraph(self.path & ~self.path.T)
        graph.add_nodes_from(order)
        return list(nx.lexicographical_topological_sort(graph, key=order.index))


@dataclass(frozen=True)
class Knowledge:
    """What is known about all columns, held without any dense d x d array.

    Edges are forbidden in rectangles: rule ``r`` forbids every edge from a column in
    ``forbidden_causes[r]`` to one in ``forbidden_effects[r]``. ``path`` is transitive.
    """

    forbidden_causes: sparse.csc_array
    forbidden_effects: sparse.csc_array
    required: sparse.csr_array
    no_path: sparse.csr_array
    path: sparse.csr_array

    def among(self, columns: Sequence[int]) -> Rules:
        required, no_path, path = (
            mask[columns][:, columns].toarray() for mask in (self.required, self.no_path, self.path)
        )
        forbidden = self.forbidden_effects[:, columns].T @ self.forbidden_causes[:, columns]
        distinct = ~np.eye(len(columns), dtype=bool)
        no_path = no_path & distinct
        return Rules((forbidden.toarray() | no_path) & distinct, required, no_path, path & distinct)

    def required_members(self, target: int, equations: Sequence[int]) -> list[int]:
        """Return the columns that required edges put in the blanket, given its equations."""
        children = self.required[:, [target]].nonzero()[0].tolist()
        parents = self.required[[target, *equations, *children]].nonzero()[1].tolist()
        return sorted({*children, *parents} - {target})

    def requiring(self, edges: Sequence[tuple[int, int]]) -> "Knowledge":
        """Add ``(cause, effect)`` pairs to the required edges."""
        causes, effects = zip(*edges, strict=True)
        added = sparse.csr_array(([True] * len(edges), (effects, causes)), shape=self.path.shape)
        return replace(self, required=self.required + added)

    def forbids(self, cause: int, effect: int) -> bool:
        return bool(self.forbidden_into(effect)[cause])

    def forbidden_into(self, effect: int) -> Bools:
        """Return which columns may not be direct causes of one."""
        by_rules = self.forbidden_effects[:, [effect]].T @ self.forbidden_causes
        return (by_rules + self.no_path[[effect]]).toarray()[0]

    def forbidding(self, causes: Collection[int], effects: Collection[int]) -> "Knowledge":
        """Forbid every edge from some columns to some others."""

        def with_rule(rules: sparse.csc_array, columns: Collection[int]) -> sparse.csc_array:
            rule = np.isin(np.arange(rules.shape[1]), list(columns))
            return sparse.csc_array(sparse.vstack([rules, sparse.csc_array(rule[None])]))

        sides = with_rule(self.forbidden_causes, causes), with_rule(self.forbidden_effects, effects)
        return Knowledge(*sides, self.required, self.no_path, self.path)


def rules_among(knowledge: Knowledge | None, columns: Sequence[int]) -> Rules:
    return Rules.none(len(columns)) if knowledge is None else knowledge.among(columns)
