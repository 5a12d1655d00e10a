"""The bootstrap, with a result that is right on cycles and holds only edges.

In go a prepared table and a task; out comes lingam's ``BootstrapResult``, in a subclass.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from contextlib import nullcontext
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from joblib import parallel_config
from lingam import BootstrapResult
from sklearn.utils import check_random_state

from lingam_local._estimators.draws import Draw, draw_rows, fit_resample, strata_of
from lingam_local._estimators.storage import Stored
from lingam_local._model.records import Edge
from lingam_local._model.task import Task
from lingam_local._stats.arrays import Floats, Ints
from lingam_local._stats.streams import is_stored
from lingam_local._stats.workers import Workers
from lingam_local._table.labels import naming_columns
from lingam_local._table.phrases import counted, warn
from lingam_local._table.scalars import check_count, check_fraction, check_non_negative
from lingam_local._table.table import Table

# A notebook shows the two ends of a longer edge table.
MOST_ROWS_SHOWN = 60


class LocalBootstrapResult(Stored, BootstrapResult):
    """lingam's ``BootstrapResult``, with cycles allowed and matrices built only when read.

    Columns are positions, as in lingam, except in ``get_edge_table``.
    """

    def __init__(self, draws: list[Draw], table: Table) -> None:
        self._weights, self._totals, self._seeds, _ = map(list, zip(*draws, strict=True))
        # The rows of X that were resampled, and the label of each if they have conditions.
        self._rows, self._strata = table.columns.rows, strata_of(table.columns)
        self._labels = table.labels

    @property
    def adjacency_matrices_(self) -> Floats:
        """The chosen model of each resample, of shape (n_sampling, d, d)."""
        return self._matrices(self._weights)

    @property
    def total_effects_(self) -> Floats:
        """Total effects, ``[resample, to, from]``, of each source whose equation is known."""
        return self._matrices(self._totals)

    @property
    def resampled_indices_(self) -> list[Ints]:
        """The rows of each resample, as positions in X."""
        return [self._rows[draw_rows(seed, len(self._rows), self._strata)] for seed in self._seeds]

    def get_edge_table(self, confidence: float = 0.95) -> pd.DataFrame:
        """Return each edge's frequency, weight and interval, the most frequent edge first.

        The columns are ``cause``, ``effect``, ``frequency``, ``weight`` (the median among the
        resamples that have the edge), ``lower`` and ``upper``. That is their percentile interval,
        widened by counting the other resamples as 0. It reaches 0 if the edge is often absent.
        The last three ignore the resamples in which it has no weight, and are NaN if none has one.
        """
        tail = (1 - check_fraction("confidence", confidence)) / 2
        weights = dict(_collected(self._weights))
        rows = [(self._share(w), _median(w), *self._interval(w, tail)) for w in weights.values()]
        figures = pd.DataFrame(rows, columns=["frequency", "weight", "lower", "upper"], dtype=float)
        return self._labels.edge_table(weights).join(figures)

    def get_causal_direction_counts(
        self,
        n_directions: int | None = None,
        min_causal_effect: float | None = None,
        split_by_causal_effect_sign: bool = False,
    ) -> dict[str, list[int]]:
        """Return the edges by how often they occur: ``from``, ``to``, ``count`` and ``sign``."""
        graphs = self._signed(min_causal_effect, split_by_causal_effect_sign)
        counts = Counter(edge for graph in graphs for edge in graph)
        top = counts.most_common(_limit("n_directions", n_directions))
        listing = _listing([edge for edge, _ in top], split_by_causal_effect_sign)
        return listing | {"count": [count for _, count in top]}

    def get_directed_acyclic_graph_counts(
        self,
        n_dags: int | None = None,
        min_causal_effect: float | None = None,
        split_by_causal_effect_sign: bool = False,
    ) -> dict[str, list[Any]]:
        """Return the graphs, cyclic or not, by how often they occur: ``dag`` and ``count``."""
        graphs = self._signed(min_causal_effect, split_by_causal_effect_sign)
        top = Counter(graphs).most_common(_limit("n_dags", n_dags))
        return {
            "dag": [_listing(graph, split_by_causal_effect_sign) for graph, _ in top],
            "count": [count for _, count in top],
        }

    def get_probabilities(self, min_causal_effect: float | None = None) -> Floats:
        """Return the share of resamples with each edge, ``[to, from]``."""
        collected = _collected(_above(self._weights, min_causal_effect))
        return self._matrices([{edge: self._share(weights) for edge, weights in collected}])[0]

    def get_total_causal_effects(
        self, min_causal_effect: float | None = None
    ) -> dict[str, list[Any]]:
        """Return ``from``, ``to``, the median nonzero total ``effect`` and its ``probability``."""
        nonzero = dict(_collected(self._totals))
        collected = _collected(_above(self._totals, min_causal_effect))
        return {
            "from": [cause for (cause, _), _ in collected],
            "to": [effect for (_, effect), _ in collected],
            "effect": [float(np.median(nonzero[pair])) for pair, _ in collected],
            "probability": [self._share(effects) for _, effects in collected],
        }

    def get_paths(
        self, from_index: Hashable, to_index: Hashable, min_causal_effect: float | None = None
    ) -> dict[str, list[Any]]:
        """Return each simple ``path`` of known edges, its median ``effect`` and ``probability``.

        A path's effect is the product of its weights. Under feedback these do not add up to
        the total effect, which also goes round the loops.
        """
        source = self._labels.position(from_index, "from_index")
        destination = self._labels.position(to_index, "to_index")
        graphs = _above(self._weights, min_causal_effect)
        collected = _collected(_path_effects(edges, source, destination) for edges in graphs)
        return {
            "path": [list(path) for path, _ in collected],
            "effect": [_median(effects) for _, effects in collected],
            "probability": [self._share(effects) for _, effects in collected],
        }

    def _repr_html_(self) -> str:
        table = self.get_edge_table().to_html(index=False, max_rows=MOST_ROWS_SHOWN)
        resamples = counted(len(self._seeds), "resample")
        return f"<div><p>Edges in {resamples}, with 95% intervals</p>{table}</div>"

    def _interval(self, weights: list[float], tail: float) -> tuple[float, float]:
        # Resamples have a weak edge when they overstate it, so the others count too, as zeros.
        # Those only widen the interval: a rare edge is uncertain, not surely absent.
        if not (known := [weight for weight in weights if not np.isnan(weight)]):
            return np.nan, np.nan
        with_zeros = np.pad(known, (0, len(self._seeds) - len(weights)))
        ends = np.array([np.quantile(found, [tail, 1 - tail]) for found in (known, with_zeros)])
        return ends.min(), ends.max()

    def _signed(self, least: float | None, by_sign: bool) -> list[tuple[tuple[int, ...], ...]]:
        return [
            tuple(
                (*edge, ((weight > 0) - (weight < 0)) * by_sign) for edge, weight in edges.items()
            )
            for edges in _above(self._weights, least)
        ]

    def _share(self, occurrences: list[float]) -> float:
        return len(occurrences) / len(self._seeds)

    def _matrices(self, graphs: list[dict[Edge, float]]) -> Floats:
        matrices = np.zeros((len(graphs), len(self._labels), len(self._labels)))
        for matrix, graph in zip(matrices, graphs, strict=True):
            for (cause, effect), value in graph.items():
                matrix[effect, cause] = value
        return np.nan_to_num(matrices, copy=False)


def _limit(name: str, value: int | None) -> int | None:
    return None if value is None else check_count(name, value)


def _above(graphs: list[dict[Edge, float]], least: float | None) -> list[dict[Edge, float]]:
    least = 0.0 if least is None else check_non_negative("min_causal_effect", least)
    # An edge without a weight is there, but cannot be shown to reach any size.
    return [{e: w for e, w in each.items() if abs(w) > least or not least} for each in graphs]


def _median(values: list[float]) -> float:
    known = [value for value in values if not np.isnan(value)]
    return float(np.median(known)) if known else np.nan


def _collected(graphs: Iterable[dict[Any, float]]) -> list[tuple[Any, list[float]]]:
    """Gather each key's values, the most frequent key first."""
    values = defaultdict(list)
    for graph in graphs:
        for key, value in graph.items():
            values[key].append(value)
    return sorted(values.items(), key=lambda item: (-len(item[1]), item[0]))


def _listing(edges: Sequence[tuple[int, ...]], by_sign: bool) -> dict[str, list[int]]:
    keys = ["from", "to", "sign"] if by_sign else ["from", "to"]
    return {key: [edge[at] for edge in edges] for at, key in enumerate(keys)}


def _path_effects(edges: dict[Edge, float], source: int, destination: int) -> dict[Any, float]:
    graph = nx.DiGraph(list(edges))
    graph.add_nodes_from((source, destination))
    leading_there = graph.subgraph(nx.ancestors(graph, destination) | {source, destination})
    return {
        tuple(path): float(np.prod([edges[step] for step in nx.utils.pairwise(path)]))
        for path in nx.all_simple_paths(leading_there, source, destination)
    }


def run_bootstrap(table: Table, task: Task, workers: Workers, seeds: list[int]) -> BootstrapResult:
    """Fit one resample for each seed, and warn if some had to be drawn again."""
    # An open file or a cluster's client cannot be handed to another process.
    sharing = parallel_config("threading") if is_stored(table.columns.matrix) else nullcontext()
    with naming_columns(table.labels), sharing:
        draws = workers.map(fit_resample, table.columns, seeds, task, unit="resample")
    if refusals := [refusal for draw in draws for refusal in draw.refusals]:
        columns = sorted({column for refusal in refusals for column in refusal.args[1:]})
        warn(
            f"{counted(len(refusals), 'resample')} could not be fitted and had to be drawn again, "
            f"because too few rows tell {table.labels.describe(columns)} from a constant or from "
            "other columns. The frequencies of their edges are too confident. Add rows in which "
            "they vary, or leave them out."
        )
    return LocalBootstrapResult(draws, table)


def draw_seeds(random_state: Any, count: int) -> list[int]:
    """Return a seed for each resample."""
    if isinstance(random_state, np.random.Generator):
        return random_state.integers(2**31, size=count).tolist()
    return check_random_state(random_state).randint(2**31 - 1, size=count).tolist()
