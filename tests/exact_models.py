"""Known models and what theory says of them, computed without the package and without samples.

A model is its matrix ``B[effect, cause]``, and the target is always variable 0.
"""

from dataclasses import dataclass
from functools import cache
from itertools import permutations

import networkx as nx
import numpy as np
from scipy.sparse.csgraph import connected_components

N_VARIABLES = 8
ROUNDING = 1e-9


def chop(matrix):
    return np.where(abs(matrix) > ROUNDING, matrix, 0.0)


def radius(adjacency):
    return abs(np.linalg.eigvals(adjacency)).max()


def mixing_of(adjacency):
    return chop(np.linalg.inv(np.eye(len(adjacency)) - adjacency))


def from_edges(edges):
    """Return the model with the weights ``{(cause, effect): weight}``."""
    adjacency = np.zeros((np.max(list(edges)) + 1,) * 2)
    for (cause, effect), weight in edges.items():
        adjacency[effect, cause] = weight
    return adjacency


def cycles_of(adjacency):
    return list(nx.simple_cycles(nx.DiGraph(adjacency.T != 0)))


def _weighted(rng, edges, largest):
    weights = rng.uniform(0.4, largest, edges.shape) * rng.choice([-1, 1], edges.shape)
    order = rng.permutation(len(edges))
    return (edges * weights)[np.ix_(order, order)]


def random_dag(rng, size=N_VARIABLES):
    edges = np.tril(rng.random((size, size)) < 3 / size, -1)
    return _weighted(rng, edges, 1.5)


def random_disjoint_cycles(rng, lengths=(1, 2, 3, 4, 5), size=N_VARIABLES):
    """Join rings by edges that only run forwards. Weights below 1 make the model stable."""
    ring = np.repeat(np.arange(size), rng.choice(lengths, size))[:size]
    edges = (ring[:, None] > ring) & (rng.random((size, size)) < 2 / size)
    for label in np.flatnonzero(np.bincount(ring) > 1):
        members = np.flatnonzero(ring == label)
        edges[np.roll(members, 1), members] = True
    return _weighted(rng, edges, 0.95)


def random_two_cycles(rng):
    return random_disjoint_cycles(rng, lengths=(1, 2, 2))


def random_intersecting_cycles(rng, size=N_VARIABLES):
    while True:
        edges = (rng.random((size, size)) < 1.9 / size) & ~np.eye(size, dtype=bool)
        visits = [variable for cycle in cycles_of(edges) for variable in cycle]
        if len(visits) > len(set(visits)):
            return _weighted(rng, edges, 1.5)


def equations_of(adjacency):
    """Return the target and its children."""
    return np.union1d([0], np.flatnonzero(adjacency[:, 0]))


def members_of(adjacency):
    """Return the target and its Markov blanket."""
    equations = equations_of(adjacency)
    return np.union1d(equations, np.flatnonzero(adjacency[equations].any(axis=0)))


def local_part(adjacency):
    """Keep only the edges into the target and its children."""
    return adjacency * np.isin(np.arange(len(adjacency)), equations_of(adjacency))[:, None]


@cache
def _all_orders(size):
    return np.array(list(permutations(range(size))))


def equivalence_class(adjacency):
    """Return every equivalent model of the whole graph, by trying all row permutations."""
    identity, orders = np.eye(len(adjacency)), _all_orders(len(adjacency))
    demixing = identity - adjacency
    for column in range(len(adjacency)):
        orders = orders[demixing[orders[:, column], column] != 0]
    return [identity - rows / rows.diagonal()[:, None] for rows in demixing[orders]]


def local_class(adjacency):
    """Return the distinct local parts of the equivalence class: the right side of Theorem 3."""
    parts = map(local_part, equivalence_class(adjacency))
    return list({_sort_key(part): part for part in parts}.values())


def _sort_key(model):
    return tuple(model.round(6).ravel())


def assert_same_models(found, expected):
    """Compare edges exactly and weights up to rounding, in any order but counting repeats."""
    assert len(found) == len(expected)
    for pair in zip(sorted(found, key=_sort_key), sorted(expected, key=_sort_key), strict=True):
        np.testing.assert_allclose(*pair, rtol=1e-7, atol=0)


@dataclass(frozen=True)
class ExactISA:
    """An ISA solution on the ``members`` of a model. ``labels`` gives each row's subspace."""

    size: int
    members: np.ndarray
    demixing: np.ndarray
    labels: np.ndarray

    @classmethod
    def of(cls, adjacency, members=None):
        """Theorem 2's solution. Rows lie in one subspace when shared noises connect them."""
        members = members_of(adjacency) if members is None else np.asarray(members)
        mixing = mixing_of(adjacency)[members]
        demixing = chop(np.linalg.inv(mixing[:, members]))
        noises = chop(demixing @ mixing) != 0
        return cls(len(adjacency), members, demixing, connected_components(noises @ noises.T)[1])

    def reordered(self, rows):
        return ExactISA(self.size, self.members, self.demixing[rows], self.labels[rows])

    def scrambled(self, rng):
        """Apply all that Theorem 1 leaves open: a block scaling and a row permutation."""
        demixing = self.demixing.copy()
        for rows in self.subspaces(np.arange(len(demixing))):
            rotation = np.linalg.qr(rng.normal(size=(len(rows), len(rows))))[0]
            scales = rng.uniform(0.3, 3, len(rows)) * rng.choice([-1, 1], len(rows))
            demixing[rows] = (rotation * scales) @ demixing[rows]
        scaled = ExactISA(self.size, self.members, demixing, self.labels)
        return scaled.reordered(rng.permutation(len(demixing)))

    @property
    def identified(self):
        return np.flatnonzero(self.demixing[:, 0])

    @property
    def others(self):
        return np.flatnonzero(self.demixing[:, 0] == 0)

    def subspaces(self, rows):
        return [rows[self.labels[rows] == label] for label in np.unique(self.labels[rows])]

    def model(self, variables):
        """Return the local model in which the identified rows are these members' equations."""
        local = np.zeros_like(self.demixing)
        for row, variable in zip(self.demixing[self.identified], variables, strict=True):
            local[variable] = -row / row[variable]
        np.fill_diagonal(local, 0)
        return self.embedded(local)

    def embedded(self, local):
        adjacency = np.zeros((self.size, self.size))
        adjacency[np.ix_(self.members, self.members)] = local
        return adjacency
