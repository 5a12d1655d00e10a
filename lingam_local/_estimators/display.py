"""A fit as text, as a picture and as other libraries' graphs."""

import html
from typing import TYPE_CHECKING, Any

import networkx as nx
from causallearn.graph.GeneralGraph import GeneralGraph

from lingam_local._estimators.fitted import Fitted
from lingam_local._export import digraph, dot, general_graph, plot
from lingam_local._result.summary import summarise

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A notebook shows a picture up to this many edges. Larger ones are slow and unreadable.
MOST_EDGES_SHOWN = 80


class Display(Fitted):
    def summary(self) -> str:
        """Return the edges, the equivalent models and the diagnostics in plain words."""
        return summarise(self._state.result, self._state.labels, self._state.diagnostics())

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

    def _get_fitted_attr_html(self, *_: Any, **__: Any) -> tuple[()]:
        # scikit-learn's table of attributes would build d x d matrices and warn of causal_order_.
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
