"""Convert a model to a causal-learn graph, with its feedback loops intact.

``to_general_graph`` takes a ``GraphView`` and returns a ``CyclicGraph``, a subclass of
causal-learn's ``GeneralGraph`` that can hold two edges between one pair of nodes.
"""

import networkx as nx
import numpy as np
from causallearn.graph.Edge import Edge
from causallearn.graph.Endpoint import Endpoint
from causallearn.graph.GeneralGraph import GeneralGraph
from causallearn.graph.GraphNode import GraphNode
from causallearn.graph.Node import Node

from lingam_local._present.view import CONFOUNDED, UNCERTAIN, GraphView

# GeneralGraph.graph[i, j] is the mark at node i's end of the edge between i and j.
TAIL: int = Endpoint.TAIL.value
ARROW: int = Endpoint.ARROW.value
CIRCLE: int = Endpoint.CIRCLE.value
TWO_CYCLE: int = Endpoint.TAIL_AND_ARROW.value

# The marks at the first and the second node of a pair.
_Marks = tuple[int, int]
_FORWARD, _BACKWARD = (TAIL, ARROW), (ARROW, TAIL)
_BIDIRECTED, _UNORIENTED = (ARROW, ARROW), (CIRCLE, CIRCLE)
_VERDICT_MARKS: dict[str | None, _Marks] = {CONFOUNDED: _BIDIRECTED, UNCERTAIN: _UNORIENTED}

# How a pair with two edges is stored. The base class counts each of these marks as two edges,
# and takes TAIL_AND_ARROW for a parent. The code for --> with <-> is its own.
_TAIL_AND, _ARROW_AND, _STAR = TWO_CYCLE, Endpoint.ARROW_AND_ARROW.value, Endpoint.STAR.value
_TWO_EDGES: dict[_Marks, list[_Marks]] = {
    (TWO_CYCLE, TWO_CYCLE): [_FORWARD, _BACKWARD],
    (_TAIL_AND, _ARROW_AND): [_FORWARD, _BIDIRECTED],
    (_ARROW_AND, _TAIL_AND): [_BIDIRECTED, _BACKWARD],
    (_TAIL_AND, _STAR): [_FORWARD, _UNORIENTED],
    (_STAR, _TAIL_AND): [_UNORIENTED, _BACKWARD],
    (_ARROW_AND, _ARROW_AND): [_BIDIRECTED, _UNORIENTED],
}
_CODES = {frozenset(edges): code for code, edges in _TWO_EDGES.items()}


class CyclicGraph(GeneralGraph):
    """A ``GeneralGraph`` in which a pair can have any two of ``-->``, ``<--``, ``<->`` and ``o-o``.

    The base class keeps one arrow of a 2-cycle. Here the pair is stored with the mark
    ``TAIL_AND_ARROW`` at both ends, which the base class reads as ``a --- b`` and ``a <-> b``.
    Each query that would misread a pair with two edges is overridden. ``---`` never shares a
    pair, so the mark is never ambiguous.

    ``dpath``, behind the ancestor queries, is kept a full transitive closure of the ``-->`` edges.
    """

    def get_graph_edges(self) -> list[Edge]:
        pairs = [(self.nodes[i], self.nodes[j]) for i, j in np.argwhere(self.graph) if i < j]
        return [_edge(*pair, marks) for pair in pairs for marks in self._read(*pair)]

    def get_node_edges(self, node: Node) -> list[Edge]:
        return [_edge(node, other, marks) for other, marks in self._around(node)]

    def get_edge(self, node1: Node, node2: Node) -> Edge | None:
        """Return the edge between two nodes; of two, ``-->`` first and ``<--`` last."""
        return next((_edge(node1, node2, marks) for marks in self._read(node1, node2)), None)

    def get_directed_edge(self, node1: Node, node2: Node) -> Edge | None:
        return _edge(node1, node2, _FORWARD) if self.is_parent_of(node1, node2) else None

    def contains_edge(self, edge: Edge) -> bool:
        return _marks_of(edge) in self._read(edge.node1, edge.node2)

    def get_parents(self, node: Node) -> list[Node]:
        return [other for other, marks in self._around(node) if marks == _BACKWARD]

    def get_children(self, node: Node) -> list[Node]:
        return [other for other, marks in self._around(node) if marks == _FORWARD]

    def get_nodes_into(self, node: Node, endpoint: Endpoint) -> list[Node]:
        return [other for other, (near, _) in self._around(node) if near == endpoint.value]

    def get_nodes_out_of(self, node: Node, endpoint: Endpoint) -> list[Node]:
        return [other for other, (_, far) in self._around(node) if far == endpoint.value]

    def get_indegree(self, node: Node) -> int:
        return len(self.get_nodes_into(node, Endpoint.ARROW))

    def is_directed_from_to(self, node1: Node, node2: Node) -> bool:
        return bool(self.is_parent_of(node1, node2))

    def is_def_collider(self, node1: Node, node2: Node, node3: Node) -> bool:
        return {node1, node3} <= set(self.get_nodes_into(node2, Endpoint.ARROW))

    def exists_directed_cycle(self) -> bool:
        return not nx.is_directed_acyclic_graph(self._directed_part())

    def is_dconnected_to(self, node1: Node, node2: Node, z: list[Node]) -> bool:
        """Tell whether a path that is open given ``z`` joins two nodes of an acyclic graph.

        Raises ValueError if the answer may turn on the direction of an ``o-o`` edge.
        """
        self._require_acyclic()
        given = set(z) - {node1, node2}
        # Paths that are open however the o-o edges are read, and paths that some reading opens.
        certain, possible = self._directed_part(), self._directed_part()
        for edge in self.get_graph_edges():
            pair = edge.node1, edge.node2
            hidden_cause = [(pair, node) for node in pair]
            if _marks_of(edge) == _BIDIRECTED:
                certain.add_edges_from(hidden_cause)
                possible.add_edges_from(hidden_cause)
            elif _marks_of(edge) != _FORWARD:
                possible.add_edges_from([pair, pair[::-1], *hidden_cause])
                # Unless an end is given, an arrow either way opens all that a hidden cause opens.
                if given.isdisjoint(pair):
                    certain.add_edges_from(hidden_cause)
        is_connected = _is_d_connected(certain, node1, node2, given)
        if is_connected != _is_d_connected(possible, node1, node2, given):
            raise ValueError(
                f"Whether {node1} and {node2} are d-separated depends on uncertain (o-o) links."
            )
        return is_connected

    def get_sepset(self, node1: Node, node2: Node) -> list[Node] | None:
        self._require_dag()
        return super().get_sepset(node1, node2)

    def get_causal_ordering(self) -> list[Node]:
        """Order a DAG. ``dag2cpdag`` starts here, and would misread any other graph."""
        self._require_dag()
        return super().get_causal_ordering()

    def subgraph(self, nodes: list[Node]) -> "CyclicGraph":
        kept = [self.node_map[node] for node in nodes]
        subgraph = CyclicGraph(list(nodes))
        subgraph.graph = self.graph[np.ix_(kept, kept)]
        subgraph.reconstitute_dpath([])
        return subgraph

    def add_directed_edge(self, node1: Node, node2: Node) -> None:
        """Add ``node1 --> node2``. An opposite arrow stays; any other edge is replaced."""
        opposite = [_BACKWARD] if self.is_parent_of(node2, node1) else []
        self._write(node1, node2, [_FORWARD, *opposite])

    def add_edge(self, edge: Edge) -> bool:
        """Add an edge if it is new and its pair has room for it; tell if it did."""
        present, marks = self._read(edge.node1, edge.node2), _marks_of(edge)
        if marks in present or (present and frozenset([*present, marks]) not in _CODES):
            return False
        self._write(edge.node1, edge.node2, [*present, marks])
        return True

    def remove_edge(self, edge: Edge) -> None:
        kept = [marks for marks in self._read(edge.node1, edge.node2) if marks != _marks_of(edge)]
        self._write(edge.node1, edge.node2, kept)
        self.reconstitute_dpath([])

    def remove_connecting_edge(self, node1: Node, node2: Node) -> None:
        """Remove the edge that ``get_edge`` returns for these nodes."""
        if edge := self.get_edge(node1, node2):
            self.remove_edge(edge)

    def remove_connecting_edges(self, node1: Node, node2: Node) -> None:
        super().remove_connecting_edges(node1, node2)
        self.reconstitute_dpath([])

    def adjust_dpath(self, i: int, j: int) -> None:
        """Extend ``dpath[descendant, ancestor]`` by the paths through a new arrow from i to j."""
        self.dpath[j, i] = 1
        self.dpath[np.ix_(self.dpath[:, j] == 1, self.dpath[i] == 1)] = 1

    def reconstitute_dpath(self, edges: list[Edge]) -> None:
        """Rebuild ``dpath`` from the stored marks, which make ``edges`` redundant.

        The inherited constructor spends nearly all its time here, in a quadratic Python loop.
        """
        self.dpath = np.eye(self.num_vars, dtype=int)
        for cause, effect in self._directed_part().edges:
            self.adjust_dpath(self.node_map[cause], self.node_map[effect])

    def _read(self, node1: Node, node2: Node) -> list[_Marks]:
        """Return the marks of each edge between two nodes."""
        i, j = self.node_map[node1], self.node_map[node2]
        code = int(self.graph[i, j]), int(self.graph[j, i])
        return _TWO_EDGES.get(code, [code] if any(code) else [])

    def _write(self, node1: Node, node2: Node, edges: list[_Marks]) -> None:
        """Replace the edges between two nodes. To remove an arrow, also rebuild ``dpath``."""
        i, j = self.node_map[node1], self.node_map[node2]
        code = _CODES[frozenset(edges)] if len(edges) > 1 else next(iter(edges), (0, 0))
        self.graph[i, j], self.graph[j, i] = code
        if _FORWARD in edges:
            self.adjust_dpath(i, j)

    def _around(self, node: Node) -> list[tuple[Node, _Marks]]:
        """Return the other end of each edge at a node, and the marks with the node's own first."""
        others = [self.nodes[i] for i in np.flatnonzero(self.graph[self.node_map[node]])]
        return [(other, marks) for other in others for marks in self._read(node, other)]

    def _directed_part(self) -> nx.DiGraph:
        """Return all the nodes, and the ``-->`` edges between them."""
        return nx.DiGraph({node: self.get_children(node) for node in self.nodes})

    def _require_acyclic(self) -> None:
        if self.exists_directed_cycle():
            raise ValueError(
                "This query needs an acyclic graph, and this one has a directed cycle."
            )

    def _require_dag(self) -> None:
        self._require_acyclic()
        if any(_marks_of(edge) in (_BIDIRECTED, _UNORIENTED) for edge in self.get_graph_edges()):
            raise ValueError(
                "This query needs a graph without uncertain (o-o) or confounded (<->) links. "
                "to_general_graph(evidence=False) gives the model's edges alone."
            )


def to_general_graph(view: GraphView) -> CyclicGraph:
    """Return the view's links, without their weights, between nodes called ``view.names``.

    A supported link, or one without a verdict, is ``-->``; an uncertain one is ``o-o`` and a
    confounded one ``<->``. Two uncertain arrows on a pair make one ``o-o``. A pair holds two edges
    at most: of three, it keeps the supported ones, then the confounded one.
    """
    nodes = {column: GraphNode(name) for column, name in view.names.items()}
    graph = CyclicGraph(list(nodes.values()))
    for arrow in sorted(view.arrows, key=lambda a: (not a.is_directed, a.verdict == UNCERTAIN)):
        marks = _VERDICT_MARKS.get(arrow.verdict, _FORWARD)
        graph.add_edge(_edge(nodes[arrow.cause], nodes[arrow.effect], marks))
    return graph


def _is_d_connected(graph: nx.DiGraph, node1: Node, node2: Node, given: set[Node]) -> bool:
    """Look for a path that avoids ``given`` in the moral graph of the nodes' ancestors.

    This is the criterion of Lauritzen et al. (1990). Unlike ``networkx.is_d_separator`` it takes
    cycles, so one graph can hold both directions of an uncertain link.
    """
    nodes = {node1, node2, *given}
    ancestral = graph.subgraph(nodes.union(*(nx.ancestors(graph, node) for node in nodes)))
    return nx.has_path(nx.restricted_view(nx.moral_graph(ancestral), given, []), node1, node2)


def _edge(node1: Node, node2: Node, marks: _Marks) -> Edge:
    return Edge(node1, node2, *map(Endpoint, marks))


def _marks_of(edge: Edge) -> _Marks:
    # Edge stores every directed edge tail first, so this is never _BACKWARD.
    return edge.endpoint1.value, edge.endpoint2.value
