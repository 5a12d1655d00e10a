"""Reading a fit: the attributes and converters that all estimators share."""

import html
import warnings
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import networkx as nx
import numpy as np
import pandas as pd
from causallearn.graph.GeneralGraph import GeneralGraph
from pandas.api.types import is_integer
from sklearn.exceptions import NotFittedError

from lingam_local._estimators.task import Task
from lingam_local._export import digraph, dot, general_graph, plot
from lingam_local._export.view import Arrow, GraphView
from lingam_local._input.labels import Labels
from lingam_local._result.diagnostics import AssumptionWarning, Diagnostic, diagnose
from lingam_local._result.paths import unchecked_columns
from lingam_local._result.records import Finding, Result
from lingam_local._result.summary import summarise
from lingam_local._typing import Bools, Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Roles = list[Hashable] | dict[Hashable, list[Hashable]]

# A notebook shows a picture up to this many edges. Larger ones are slow and unreadable.
MOST_EDGES_SHOWN = 80


@dataclass(frozen=True)
class State:
    """All that ``fit`` learns. The table itself is not kept."""

    task: Task
    labels: Labels
    result: Result
    constant: tuple[int, ...]

    @property
    def whole(self) -> bool:
        return len(self.result.chosen.equations) + len(self.constant) == len(self.labels)

    def diagnostics(self) -> list[Diagnostic]:
        knowledge = self.task.knowledge
        unchecked = unchecked_columns(self.result, knowledge) if knowledge else ()
        notes = [
            Finding("constant_columns", self.constant),
            Finding("knowledge_unchecked", unchecked),
        ]
        return diagnose([*self.result.findings, *(n for n in notes if n.columns)], self.labels)

    def view(self, model: int = 0, local: bool = True) -> GraphView:
        result = self.result
        if not is_integer(model) or not 0 <= model < len(result.models):
            raise ValueError(
                f"model must be a position in adjacency_matrices_, from 0 to "
                f"{len(result.models) - 1}, got {model!r}."
            )
        columns = result.chosen.variables() if local else list(range(len(self.labels)))
        at = {column: position for position, column in enumerate(columns)}
        return GraphView(
            labels=tuple(self.labels.of(columns)),
            names=tuple(self.labels.names[column] for column in columns),
            arrows=tuple(
                Arrow(at[cause], at[effect], *estimate, (cause, effect) in result.settled)
                for (cause, effect), estimate in result.models[model].edges.items()
            ),
            targets=tuple(at[target] for target in self.task.targets or ()),
        )


class FittedGraph:
    """A mixin over ``_fitted``, which ``fit`` sets."""

    _fitted: State

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_fitted")

    @property
    def _state(self) -> State:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError(
                f"This {type(self).__name__} is not fitted yet. Call fit(X) first."
            )
        return self._fitted

    @property
    def n_features_in_(self) -> int:
        """The number of columns seen by ``fit``."""
        return len(self._state.labels)

    @property
    def feature_names_in_(self) -> np.ndarray:
        """The column names seen by ``fit``, if all were strings."""
        labels = self._state.labels.values
        if not all(isinstance(label, str) for label in labels):
            raise AttributeError("feature_names_in_ needs a DataFrame with string column names.")
        return np.array(labels, dtype=object)

    @property
    def adjacency_matrix_(self) -> Floats:
        """``B[effect, cause]`` of the chosen model, (d, d), zero outside the known equations."""
        return self._state.result.chosen.matrix(range(self.n_features_in_))

    @property
    def adjacency_matrices_(self) -> list[Floats]:
        """The matrix of every equivalent model, the chosen one first."""
        return [model.matrix(range(self.n_features_in_)) for model in self._state.result.models]

    @property
    def is_stables_(self) -> Bools:
        """Whether each equivalent model is stable, as far as the fitted columns show."""
        return np.array([model.stable for model in self._state.result.models])

    @property
    def known_equations_(self) -> Bools:
        """Which rows of ``adjacency_matrix_`` were estimated, (d,). Other zeros mean nothing."""
        return np.isin(np.arange(self.n_features_in_), list(self._state.result.chosen.by_effect))

    @property
    def edges_(self) -> pd.DataFrame:
        """The chosen model: ``cause``, ``effect``, ``weight``, ``std_error``, ``in_all_models``."""
        result = self._state.result
        edges = result.chosen.edges
        weights, errors = np.reshape(list(edges.values()), (-1, 2)).T
        settled = np.array([edge in result.settled for edge in edges], dtype=bool)
        table = self._state.labels.edge_table(edges)
        return table.assign(weight=weights, std_error=errors, in_all_models=settled)

    @property
    def parents_(self) -> Roles:
        """The target's direct causes. With several targets, a list for each by its label."""
        return self._by_target(self._state.result.chosen.parents)

    @property
    def children_(self) -> Roles:
        """The target's direct effects. With several targets, a list for each by its label."""
        return self._by_target(self._state.result.chosen.children)

    @property
    def spouses_(self) -> Roles:
        """The children's other parents, except the target's own parents and children."""
        return self._by_target(self._state.result.chosen.spouses)

    @property
    def markov_blanket_(self) -> Roles:
        """Parents, children and spouses; or the blanket as given or as the Lasso found it."""
        return self._by_target(self._state.result.markov_blanket)

    def _by_target(self, members: Callable[[int], list[int]]) -> Roles:
        labels, targets = self._state.labels, self._state.result.targets
        if self._state.task.single:
            return labels.of(members(targets[0]))
        return {labels.values[target]: labels.of(members(target)) for target in targets}

    @property
    def causal_order_(self) -> list[int]:
        """All column positions, causes before effects wherever a known edge outside a cycle says.

        Reading it warns unless the fit is a whole acyclic graph, the only kind that has an order.
        """
        graph = nx.DiGraph(list(self._state.result.chosen.edges))
        graph.add_nodes_from(range(self.n_features_in_))
        parts = nx.condensation(graph)
        flaws = {
            "has cycles": len(parts) < len(graph),
            "is only partly known": not self._state.whole,
        }
        if any(flaws.values()):
            warnings.warn(
                f"This graph {' and '.join(flaw for flaw in flaws if flaws[flaw])}, so it has no "
                "true causal order. Tools that rely on causal_order_, such as CausalEffect and "
                "VARLiNGAM's pruning, will be wrong; estimate_total_effect is not.",
                AssumptionWarning,
                stacklevel=2,
            )
        members = {part: sorted(columns) for part, columns in parts.nodes(data="members")}
        order = nx.lexicographical_topological_sort(parts, key=lambda part: members[part][0])
        return [column for part in order for column in members[part]]

    @property
    def diagnostics_(self) -> list[Diagnostic]:
        """What the checks found, each with ``code``, ``columns``, ``serious`` and ``message``."""
        return self._state.diagnostics()

    def summary(self) -> str:
        """Return the edges, the equivalent models and the diagnostics in plain words."""
        return summarise(self._state.result, self._state.labels, self.diagnostics_)

    def to_general_graph(self, model: int = 0, *, local: bool = False) -> GeneralGraph:
        """Return a causal-learn graph that keeps every edge, both arrows of a 2-cycle included.

        Parameters
        ----------
        model : int, default=0
            A position in ``adjacency_matrices_``.
        local : bool, default=False
            Whether to leave out the columns that are in no known equation. causal-learn's
            scores need all columns, at 16 d**2 bytes.
        """
        return general_graph.to_general_graph(self._state.view(model, local))

    def to_networkx(self, model: int = 0, *, local: bool = False) -> nx.DiGraph:
        """Return a graph of the column labels, with the columns of ``edges_`` on its edges.

        The arguments are those of ``to_general_graph``.
        """
        return digraph.to_networkx(self._state.view(model, local))

    def to_dot(self, model: int = 0, *, local: bool = False) -> str:
        """Return the graph as DOT text. The arguments are those of ``to_general_graph``."""
        return dot.to_dot(self._state.view(model, local))

    def plot(self, model: int = 0, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the graph with matplotlib. Edges that some equivalent model lacks are dashed.

        Parameters
        ----------
        model : int, default=0
            A position in ``adjacency_matrices_``.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure of the right size.
        """
        return plot.plot(self._state.view(model), ax)

    def __dir__(self) -> Iterable[str]:
        # scikit-learn's version reads every property, which would build d x d matrices and warn
        # about causal_order_ at each tab completion.
        return object.__dir__(self)

    def _get_fitted_attr_html(self, *_: Any, **__: Any) -> tuple[()]:
        # For the same reason, scikit-learn's picture of a Pipeline gets no table of attributes.
        return ()

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        return {"text/plain": repr(self), "text/html": self._repr_html_()}

    def _repr_html_(self) -> str:
        if not self.__sklearn_is_fitted__():
            return f"<pre>{html.escape(repr(self))}</pre>"
        view = self._state.view()
        small = max(len(view.arrows), len(view.names)) <= MOST_EDGES_SHOWN
        picture = plot.to_svg(view) if small else "<svg/>"
        return (
            f"<div>{picture[picture.index('<svg') :]}<pre>{html.escape(self.summary())}</pre></div>"
        )
