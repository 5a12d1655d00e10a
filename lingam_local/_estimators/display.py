"""Show a fitted estimator as text, as a picture or as another library's graph.

``Display`` gives the estimators their ``summary``, ``plot`` and ``to_*`` methods, and their output
in a notebook. ``view_of`` takes the fitted state and returns the ``GraphView`` that ``_export``
converts or draws.
"""

import html
from typing import TYPE_CHECKING, Any

import networkx as nx
from causallearn.graph.GeneralGraph import GeneralGraph
from pandas.api.types import is_integer

from lingam_local._core.records import Link
from lingam_local._estimators.fitted import Fitted, State
from lingam_local._export import digraph, dot, general_graph, plot
from lingam_local._export.view import Arrow, GraphView
from lingam_local._result.summary import summarise

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A notebook shows a picture up to this many edges. Larger ones are slow and unreadable.
MOST_EDGES_SHOWN = 80


class Display(Fitted):
    """The methods that show or export a fit."""

    def summary(self) -> str:
        """Return the supported arrows, the other links, and the diagnostics in plain words."""
        state = self._state
        pushed = {p.column for p in state.perturbations if p.declared and not p.failed}
        return summarise(state.result, state.labels, state.diagnostics(), state.usage(), pushed)

    def to_general_graph(
        self, model: int = 0, *, local: bool = False, evidence: bool = False
    ) -> GeneralGraph:
        """Return a causal-learn graph that keeps every edge, both arrows of a 2-cycle included.

        Parameters
        ----------
        model : int, default=0
            A position in ``adjacency_matrices_``.
        local : bool, default=False
            Whether to leave out the columns that are in no known equation. causal-learn's
            scores need all columns, at 16 d**2 bytes.
        evidence : bool, default=False
            Whether to give the links of ``evidence_``: supported as ``-->``, uncertain as ``o-o``
            and confounded as ``<->``.
        """
        return general_graph.to_general_graph(view_of(self._state, model, local, evidence))

    def to_networkx(
        self, model: int = 0, *, local: bool = False, evidence: bool = False
    ) -> nx.DiGraph:
        """Return a graph of the column labels, with the columns of ``edges_`` on its edges.

        The arguments are those of ``to_general_graph``. With ``evidence``, the edges are the rows
        of ``evidence_`` and also carry ``verdict``, ``reason`` and ``in_model``. A node whose
        ``known_equation`` is false may have causes that the graph lacks.
        """
        state = self._state
        graph = digraph.to_networkx(view_of(state, model, local, evidence))
        known = set(state.labels.of(state.result.models[model].by_effect))
        nx.set_node_attributes(graph, {node: node in known for node in graph}, "known_equation")
        return graph

    def to_dot(self, model: int = 0, *, local: bool = False, evidence: bool = False) -> str:
        """Return the graph as DOT text. The arguments are those of ``to_general_graph``."""
        return dot.to_dot(view_of(self._state, model, local, evidence))

    def plot(self, model: int = 0, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the links with their verdicts. Edges that some equivalent model lacks are dashed.

        Parameters
        ----------
        model : int, default=0
            A position in ``adjacency_matrices_``.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure of the right size.
        """
        return plot.plot(view_of(self._state, model), ax)

    def _get_fitted_attr_html(self, *_: Any, **__: Any) -> tuple[()]:
        # scikit-learn's table of attributes would build d x d matrices and warn of causal_order_.
        return ()

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        return {"text/plain": repr(self), "text/html": self._repr_html_()}

    def _repr_html_(self) -> str:
        if not self.__sklearn_is_fitted__():
            return f"<pre>{html.escape(repr(self))}</pre>"
        view = view_of(self._state)
        small = max(len(view.arrows), len(view.names)) <= MOST_EDGES_SHOWN
        picture = plot.to_svg(view) if small else "<svg/>"
        text = html.escape(self.summary())
        return f"<div>{picture[picture.index('<svg') :]}<pre>{text}</pre></div>"


def view_of(state: State, model: int = 0, local: bool = True, evidence: bool = True) -> GraphView:
    """Return one of the equivalent models, with the user's labels, for export.

    The arguments are those of ``Display.to_general_graph``. The defaults give what ``plot`` draws.
    """
    result, labels = state.result, state.labels
    if not is_integer(model) or not 0 <= model < len(result.models):
        raise ValueError(
            f"model must be a position in adjacency_matrices_, from 0 to "
            f"{len(result.models) - 1}, got {model!r}."
        )
    edges = result.models[model].edges
    links = result.links_of(result.models[model]) + (list(result.left_out) if evidence else [])
    shown = {*result.chosen.variables(), *(end for link in links for end in link.edge)}
    columns = sorted(shown) if local else list(range(len(labels)))
    at = {column: position for position, column in enumerate(columns)}

    def arrow(link: Link) -> Arrow:
        ends = at[link.cause], at[link.effect]
        plain = Arrow(*ends, link.weight, link.std_error, link.edge in result.settled)
        if not evidence:
            return plain
        return Arrow(*plain[:5], link.verdict, link.reason, link.edge in edges, link.strength)

    return GraphView(
        labels=tuple(labels.of(columns)),
        names=tuple(labels.names[column] for column in columns),
        arrows=tuple(map(arrow, links)),
        targets=tuple(at[target] for target in state.task.targets or ()),
    )
