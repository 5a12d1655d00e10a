"""A model as a causal-learn graph, with its feedback loops intact."""

import networkx as nx
import numpy as np
from causallearn.graph.Edge import Edge
from causallearn.graph.Endpoint import Endpoint
from causallearn.graph.GeneralGraph import GeneralGraph
from causallearn.graph.GraphNode import GraphNode
from causallearn.graph.Node import Node

from lingam_local._export.view import GraphView
from lingam_local._typing import Bools

# GeneralGraph.graph[i, j] is the mark at node i's end of the edge between i and j.
TAIL: int = Endpoint.TAIL.value
ARROW: int = Endpoint.ARROW.value
TWO_CYCLE: int = Endpoint.TAIL_AND_ARROW.value


class CyclicGraph(GeneralGraph):
    """A ``GeneralGraph`` that can hold both ``a --> b`` and ``b --> a``.

    The base class keeps one arrow of such a pair. Here the pair is stored with the mark
    ``TAIL_AND_ARROW`` at both ends, which the base class already counts as two edges but reads
    as ``a --- b`` and ``a <-> b``. Each query that would read it so is overridden. No other
    pair of nodes can have two edges, so the mark is never ambiguous.

    ``dpath``, behind the ancestor queries, is kept a full transitive closure.
    """

    def get_graph_edges(self) -> list[Edge]:
        return [
            edge
            for i, j in np.argwhere(self.graph)
            if i < j
            for edge in self._edges_between(self.nodes[i], self.nodes[j])
        ]

    def get_node_edges(self, node: Node) -> list[Edge]:
        return [
            edge
            for other in self._nodes_where(self.graph[self.node_map[node]] != 0)
            for edge in self._edges_between(node, other)
        ]

    def get_edge(self, node1: Node, node2: Node) -> Edge | None:
        """Return the edge between two nodes; of a 2-cycle, the arrow ``node1 --> node2``."""
        return self.get_directed_edge(node1, node2) or super().get_edge(node1, node2)

    def get_directed_edge(self, node1: Node, node2: Node) -> Edge | None:
        return _arrow(node1, node2) if self.is_parent_of(node1, node2) else None

    def contains_edge(self, edge: Edge) -> bool:
        if self._is_two_cycle(edge.node1, edge.node2):
            return _is_directed(edge)
        return super().contains_edge(edge)

    def get_parents(self, node: Node) -> list[Node]:
        i = self.node_map[node]
        near, far = self.graph[i], self.graph[:, i]
        return self._nodes_where((near == ARROW) & (far == TAIL) | (near == TWO_CYCLE))

    def get_children(self, node: Node) -> list[Node]:
        i = self.node_map[node]
        near, far = self.graph[i], self.graph[:, i]
        return self._nodes_where((near == TAIL) & (far == ARROW) | (near == TWO_CYCLE))

    def get_nodes_into(self, node: Node, endpoint: Endpoint) -> list[Node]:
        edges = self.get_node_edges(node)
        return [e.get_distal_node(node) for e in edges if e.get_proximal_endpoint(node) == endpoint]

    def get_nodes_out_of(self, node: Node, endpoint: Endpoint) -> list[Node]:
        edges = self.get_node_edges(node)
        return [e.get_distal_node(node) for e in edges if e.get_distal_endpoint(node) == endpoint]

    def get_indegree(self, node: Node) -> int:
        return len(self.get_nodes_into(node, Endpoint.ARROW))

    def is_directed_from_to(self, node1: Node, node2: Node) -> bool:
        return bool(self.is_parent_of(node1, node2))

    def is_def_collider(self, node1: Node, node2: Node, node3: Node) -> bool:
        return {node1, node3} <= set(self.get_nodes_into(node2, Endpoint.ARROW))

    def exists_directed_cycle(self) -> bool:
        return not nx.is_directed_acyclic_graph(self._directed_part())

    def is_dconnected_to(self, node1: Node, node2: Node, z: list[Node]) -> bool:
        """Tell whether a path that is open given ``z`` joins two nodes of an acyclic graph."""
        self._require_acyclic()
        # The inherited search forgets where it has been, and can circle even in a DAG.
        visited = set()
        frontier = [(node1, False)]
        while frontier:
            state = node, entered_by_arrowhead = frontier.pop()
            if node == node2:
                return True
            if state in visited:
                continue
            visited.add(state)
            for edge in self.get_node_edges(node):
                near, far = edge.get_proximal_endpoint(node), edge.get_distal_endpoint(node)
                is_collider = entered_by_arrowhead and near == Endpoint.ARROW
                if node == node1 or is_collider == (node in z):
                    frontier.append((edge.get_distal_node(node), far == Endpoint.ARROW))
        return False

    def get_sepset(self, node1: Node, node2: Node) -> list[Node] | None:
        self._require_acyclic()
        return super().get_sepset(node1, node2)

    def subgraph(self, nodes: list[Node]) -> "CyclicGraph":
        kept = [self.node_map[node] for node in nodes]
        subgraph = CyclicGraph(list(nodes))
        subgraph.graph = self.graph[np.ix_(kept, kept)]
        subgraph.reconstitute_dpath([])
        return subgraph

    def add_directed_edge(self, node1: Node, node2: Node) -> None:
        """Add ``node1 --> node2``. An opposite arrow stays; any other edge is replaced."""
        i, j = self.node_map[node1], self.node_map[node2]
        marks = (TWO_CYCLE, TWO_CYCLE) if self.is_parent_of(node2, node1) else (TAIL, ARROW)
        self.graph[i, j], self.graph[j, i] = marks
        self.adjust_dpath(i, j)

    def add_edge(self, edge: Edge) -> bool:
        """Add an edge if its nodes are not adjacent or it completes a 2-cycle; tell if it did."""
        node1, node2 = edge.node1, edge.node2
        if self.contains_edge(edge):
            return False
        if not self.is_adjacent_to(node1, node2):
            super().add_edge(edge)
        elif _is_directed(edge) and self.is_parent_of(node2, node1):
            self.add_directed_edge(node1, node2)
        return self.contains_edge(edge)

    def remove_edge(self, edge: Edge) -> None:
        if not self._is_two_cycle(edge.node1, edge.node2):
            super().remove_edge(edge)
        elif _is_directed(edge):
            self.remove_connecting_edges(edge.node1, edge.node2)
            self.add_directed_edge(edge.node2, edge.node1)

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
        arrows = self._directed_part()
        for node in arrows:
            self.dpath[node, list(nx.ancestors(arrows, node))] = 1

    def _is_two_cycle(self, node1: Node, node2: Node) -> bool:
        return self.graph[self.node_map[node1], self.node_map[node2]] == TWO_CYCLE

    def _edges_between(self, node1: Node, node2: Node) -> list[Edge]:
        if self._is_two_cycle(node1, node2):
            return [_arrow(node1, node2), _arrow(node2, node1)]
        return [super().get_edge(node1, node2)]

    def _nodes_where(self, mask: Bools) -> list[Node]:
        return [self.nodes[i] for i in np.flatnonzero(mask)]

    def _directed_part(self) -> nx.DiGraph:
        """Return the directed edges between node positions, without the nodes that have none."""
        arrows = nx.DiGraph()
        arrows.add_edges_from(
            (self.node_map[edge.node1], self.node_map[edge.node2])
            for edge in self.get_graph_edges()
            if _is_directed(edge)
        )
        return arrows

    def _require_acyclic(self) -> None:
        if self.exists_directed_cycle():
            raise ValueError(
                "d-separation queries need an acyclic graph, and this one has a directed cycle."
            )


def to_general_graph(view: GraphView) -> CyclicGraph:
    """Return the view's edges, without their weights, between nodes called ``view.names``."""
    nodes = [GraphNode(name) for name in view.names]
    graph = CyclicGraph(nodes)
    for arrow in view.arrows:
        graph.add_directed_edge(nodes[arrow.cause], nodes[arrow.effect])
    return graph


def _arrow(cause: Node, effect: Node) -> Edge:
    return Edge(cause, effect, Endpoint.TAIL, Endpoint.ARROW)


def _is_directed(edge: Edge) -> bool:
    # Edge stores every directed edge tail first.
    return edge.endpoint1 == Endpoint.TAIL and edge.endpoint2 == Endpoint.ARROW
