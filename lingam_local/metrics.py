"""Distances between an estimated graph and the true one.

A matrix is always a directed graph, ``B[effect, cause]``: nonzero entries on both sides of the
diagonal are a 2-cycle. Undirected edges, as PC and GES return them, exist only in a causal-learn
``GeneralGraph``, which the two structural distances take as it is.

The definitions are those of Appendix E.3 of Dai et al., "Local Causal Discovery with Linear
non-Gaussian Cyclic Models" (AISTATS 2024).
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from causallearn.graph.GeneralGraph import GeneralGraph
from numpy.typing import ArrayLike

from lingam_local._present.general_graph import ARROW, TAIL, TWO_CYCLE, CyclicGraph
from lingam_local._stats.arrays import Bools, Floats, Ints
from lingam_local.simulate import _check_model, _check_target, local_structure

__all__ = ["from_general_graph", "local_pdag_shd", "local_shd", "weight_error"]

_Graph: TypeAlias = ArrayLike | GeneralGraph


class _Edges(NamedTuple):
    """``directed[effect, cause]``, and the symmetric ``undirected``. No pair is in both."""

    directed: Bools
    undirected: Bools


def local_shd(estimate: _Graph, truth: _Graph, target: int | None = None) -> float:
    """Count the pairs of variables whose directed edges differ.

    A missing, extra or reversed edge counts once, and so does a 2-cycle that lacks one arrow or
    both. Weights are ignored.

    Parameters
    ----------
    estimate : array-like of shape (n_variables, n_variables) or GeneralGraph
        ``B[effect, cause]``, or a graph whose nodes are in the order of the truth's. If it has
        undirected edges, the count is averaged over all ways to direct them, whether or not
        those close a cycle.
    truth : array-like of shape (n_variables, n_variables) or GeneralGraph
        The true graph, without undirected edges.
    target : int or None, default=None
        Position of the target. Each graph is first cut to its own edges into the target and
        into the target's children. ``None`` compares the whole graphs.

    Returns
    -------
    shd : float
        The structural Hamming distance: a whole number unless it is an average.

    Examples
    --------
    >>> loop = [[0, 0.5], [0.8, 0]]
    >>> one_way = [[0, 0], [0.8, 0]]
    >>> local_shd(one_way, loop, target=0)
    1.0
    """
    estimated, true = _read_both(estimate, truth)
    if true.undirected.any():
        raise ValueError("truth has undirected edges. Use local_pdag_shd, or a directed truth.")

    # Averaging over directions is tossing a fair coin for each undirected edge. That gives each
    # pair's chance of being right in closed form, with no 2^k graphs to enumerate.
    chance: Floats = estimated.directed + estimated.undirected / 2
    is_true = true.directed
    if target is not None:
        is_true = local_structure(is_true, target) != 0
        chance = _chance_of_being_local(chance, target)
    is_right = np.where(is_true, chance, 1 - chance)
    # A pair's two arrows are independent, but those of an undirected edge exclude each other.
    covariance = -chance * chance.T * estimated.undirected
    agreement = is_right * is_right.T + np.where(is_true == is_true.T, covariance, -covariance)
    return float(np.triu(1 - agreement, k=1).sum())


def local_pdag_shd(estimate: _Graph, truth: _Graph, target: int) -> float:
    """Count the pairs of variables that differ in the target's partially directed graph.

    This is the fair distance for methods that rest on conditional independence alone. Each graph
    is reduced to the edges at the target, undirected, and to the v-structures
    ``target -> child <- spouse`` whose spouse is not adjacent to the target, directed.

    Parameters
    ----------
    estimate, truth : array-like of shape (n_variables, n_variables) or GeneralGraph
        ``B[effect, cause]``, or a graph, which may have undirected edges. Both list the variables
        in the same order. The distance is meant for acyclic graphs; a 2-cycle counts as one
        adjacency, and either of its arrows can be part of a v-structure.
    target : int
        Position of the target.

    Returns
    -------
    shd : float
        The structural Hamming distance between the reduced graphs, a whole number.

    Examples
    --------
    Reversing an edge costs nothing unless that makes or breaks a v-structure.

    >>> local_pdag_shd([[0, 1], [0, 0]], [[0, 0], [1, 0]], target=0)
    0.0
    """
    estimated, true = _read_both(estimate, truth)
    _check_target(target, len(true.directed))
    differs = _local_pdag(estimated, target) != _local_pdag(true, target)
    return float(np.triu(differs | differs.T).sum())


def weight_error(estimate: ArrayLike, truth: ArrayLike, target: int | None = None) -> float:
    """Measure the Euclidean distance between estimated and true weights.

    Parameters
    ----------
    estimate, truth : array-like of shape (n_variables, n_variables)
        ``B[effect, cause]``. An absent edge has weight zero.
    target : int or None, default=None
        Position of the target. Each matrix is first cut to its own edges into the target and
        into the target's children. ``None`` compares the whole matrices.

    Returns
    -------
    error : float
        The root of the summed squared differences.

    Examples
    --------
    >>> weight_error([[0, 0.3], [0.4, 0]], [[0, 0], [0.8, 0]])
    0.5
    """
    estimate, truth = _check_model("estimate", estimate), _check_model("truth", truth)
    _check_same_size(len(estimate), len(truth))
    if target is not None:
        estimate, truth = local_structure(estimate, target), local_structure(truth, target)
    return float(np.linalg.norm(estimate - truth))


def from_general_graph(
    graph: GeneralGraph, *, names: Sequence[str] | None = None, undirected: str = "raise"
) -> Ints:
    """Turn a causal-learn graph into a matrix of its directed edges.

    Parameters
    ----------
    graph : GeneralGraph
        Such as ``pc(X).G``, ``ges(X)["G"]`` or a fitted model's ``to_general_graph()``.
        Bidirected edges and circle marks raise an error: a directed graph cannot express them.
    names : sequence of str or None, default=None
        The node name for each row and column of the result. It includes every node of the graph;
        further names get no edges. By default, the graph's nodes in their order.
    undirected : {"raise", "drop"}, default="raise"
        What to do with undirected edges, which a matrix could not tell from 2-cycles. To score
        them, give the graph itself to :func:`local_shd` or :func:`local_pdag_shd`.

    Returns
    -------
    B : ndarray of int, of shape (n_variables, n_variables)
        ``B[effect, cause]`` is 1 for an edge and 0 otherwise.

    Examples
    --------
    >>> from causallearn.graph.GeneralGraph import GeneralGraph
    >>> from causallearn.graph.GraphNode import GraphNode
    >>> rain, mud = GraphNode("rain"), GraphNode("mud")
    >>> graph = GeneralGraph([rain, mud])
    >>> graph.add_directed_edge(rain, mud)
    >>> from_general_graph(graph).tolist()
    [[0, 0], [1, 0]]
    """
    if undirected not in ("raise", "drop"):
        raise ValueError(f"undirected must be 'raise' or 'drop'; got {undirected!r}.")
    if not isinstance(graph, GeneralGraph):
        raise ValueError(
            "graph must be a causal-learn GeneralGraph, such as pc(X).G or ges(X)['G']; "
            f"got a {type(graph).__name__}."
        )
    edges = _read_general_graph(graph)
    if undirected == "raise" and edges.undirected.any():
        raise ValueError(
            f"The edge between {_first_pair(graph, edges.undirected)} is undirected, and in a "
            "matrix it would read as a 2-cycle. Give the graph itself to local_shd or "
            "local_pdag_shd, or pass undirected='drop'."
        )
    if names is None:
        return edges.directed.astype(int)

    position = {name: index for index, name in enumerate(names)}
    if len(position) < len(names):
        raise ValueError("names must not repeat.")
    if missing := [name for name in graph.get_node_names() if name not in position]:
        raise ValueError(f"names lacks these nodes of the graph: {missing}.")
    rows = [position[name] for name in graph.get_node_names()]
    B = np.zeros((len(names), len(names)), dtype=int)
    B[np.ix_(rows, rows)] = edges.directed
    return B


def _chance_of_being_local(chance: Floats, target: int) -> Floats:
    """An arrow survives the cut if it exists and points at the target or one of its children."""
    row_is_kept = chance[:, target].copy()
    row_is_kept[target] = 1
    local = chance * row_is_kept[:, None]
    local[:, target] = chance[:, target]  # For these arrows the two conditions are one event.
    return local


def _local_pdag(edges: _Edges, target: int) -> Bools:
    """Reduce a graph to ``pdag[effect, cause]``, in which a symmetric pair is undirected."""
    is_child = edges.directed[:, target]
    is_adjacent = is_child | edges.directed[target] | edges.undirected[target]
    is_distant = ~is_adjacent
    is_distant[target] = False

    pdag = edges.directed & np.outer(is_child, is_distant)
    is_collider = pdag.any(axis=1)
    pdag[:, target] = is_adjacent
    pdag[target] = is_adjacent & ~is_collider
    return pdag


def _read_both(estimate: _Graph, truth: _Graph) -> tuple[_Edges, _Edges]:
    estimated, true = _read("estimate", estimate), _read("truth", truth)
    _check_same_size(len(estimated.directed), len(true.directed))
    if isinstance(estimate, GeneralGraph) and isinstance(truth, GeneralGraph):
        names, true_names = estimate.get_node_names(), truth.get_node_names()
        if names != true_names and set(names) == set(true_names):
            raise ValueError(
                "estimate and truth list the same nodes in different orders. Reorder the truth "
                "with from_general_graph(truth, names=estimate.get_node_names())."
            )
    return estimated, true


def _read(name: str, graph: _Graph) -> _Edges:
    if isinstance(graph, GeneralGraph):
        return _read_general_graph(graph)
    B = _check_model(name, graph)
    directed = B != 0
    # GeneralGraph.graph marks both ends of each edge, so it would be scored as all 2-cycles.
    has_marks = np.asarray(graph).dtype.kind == "i" and (B == TAIL).any()
    if has_marks and (directed == directed.T).all():
        raise ValueError(
            f"{name} looks like causal-learn's matrix of endpoint marks. Pass the GeneralGraph "
            "itself or, if these really are weights, pass them as floats."
        )
    return _Edges(directed, np.zeros_like(directed))


def _read_general_graph(graph: GeneralGraph) -> _Edges:
    marks = graph.graph
    directed = (marks == ARROW) & (marks.T == TAIL)
    undirected = (marks == TAIL) & (marks.T == TAIL)
    # In any other GeneralGraph this mark stands for an undirected plus a bidirected edge.
    if isinstance(graph, CyclicGraph):
        directed |= marks == TWO_CYCLE
    unreadable = (marks != 0) & ~(directed | directed.T | undirected)
    if unreadable.any():
        raise ValueError(
            f"The edge between {_first_pair(graph, unreadable)} is bidirected or has a circle "
            "mark. Only directed and undirected edges can be converted or scored."
        )
    return _Edges(directed, undirected)


def _first_pair(graph: GeneralGraph, pairs: Bools) -> str:
    return " and ".join(repr(graph.nodes[index].get_name()) for index in np.argwhere(pairs)[0])


def _check_same_size(n_estimated: int, n_true: int) -> None:
    if n_estimated != n_true:
        raise ValueError(f"estimate has {n_estimated} variables, but truth has {n_true}.")
