"""What a partly known graph can say about prior knowledge of paths and edges."""

import networkx as nx
import numpy as np
from scipy import sparse

from lingam_local._core.rules import Knowledge
from lingam_local._result.records import Edge, Result


class _Reach:
    """Paths in the chosen model, and whether unknown equations could add any."""

    def __init__(self, result: Result) -> None:
        self.graph = nx.DiGraph(list(result.chosen.edges))
        self.graph.add_nodes_from(result.chosen.by_effect)
        self._ancestors = {v: nx.ancestors(self.graph, v) for v in self.graph}
        known, targets = result.chosen.by_effect.keys(), set(result.targets)
        self._all_ancestors_known = {v for v in known if self._ancestors[v] <= known}
        self._all_descendants_known = {
            v for v in targets if nx.descendants(self.graph, v) <= targets
        }

    def has_path(self, cause: int, effect: int) -> bool:
        return cause in self._ancestors.get(effect, ())

    def decides(self, cause: int, effect: int) -> bool:
        return (
            self.has_path(cause, effect)
            or effect in self._all_ancestors_known
            or cause in self._all_descendants_known
        )


def _pairs(mask: sparse.csr_array, columns: list[int]) -> list[Edge]:
    """Return the pairs of a mask with at least one end among the columns."""
    effects, causes = mask.nonzero()
    near = np.isin(effects, columns) | np.isin(causes, columns)
    return list(zip(causes[near].tolist(), effects[near].tolist(), strict=True))


def absent_paths(result: Result, knowledge: Knowledge) -> list[Edge]:
    """Return the fewest new edges that supply the required paths which the result rules out."""
    reach = _Reach(result)
    absent = [
        pair
        for pair in _pairs(knowledge.path, list(reach.graph))
        if reach.decides(*pair) and not reach.has_path(*pair)
    ]
    implied = knowledge.path @ knowledge.path
    added = []
    for cause, effect in sorted(absent, key=lambda pair: bool(implied[pair[1], pair[0]])):
        reach.graph.add_nodes_from((cause, effect))
        if not knowledge.required[effect, cause] and not nx.has_path(reach.graph, cause, effect):
            reach.graph.add_edge(cause, effect)
            added.append((cause, effect))
    return added


def unchecked_columns(result: Result, knowledge: Knowledge) -> tuple[int, ...]:
    """Return the columns in statements that touch the result but that it cannot decide."""
    reach = _Reach(result)
    statements = _pairs(knowledge.path + knowledge.no_path, list(reach.graph))
    return tuple(sorted({v for pair in statements if not reach.decides(*pair) for v in pair}))
