"""Show a fitted estimator as text, as a picture, as a report or as another library's graph.

``Display`` gives the estimators their ``summary``, ``plot*`` and ``to_*`` methods, and their output
in a notebook.
"""

import html
from functools import partial
from typing import Any

import networkx as nx
import pandas as pd
from causallearn.graph.GeneralGraph import GeneralGraph
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lingam_local._estimators.attributes import Fitted
from lingam_local._model.records import Link
from lingam_local._pipeline import measure_shifts
from lingam_local._present import plot
from lingam_local._present.account import NO_LINKS, Account
from lingam_local._present.general_graph import to_general_graph
from lingam_local._present.page import page_of
from lingam_local._present.panels import plot_panels
from lingam_local._present.points import Data, rows_behind, shifts_behind
from lingam_local._present.summary import summarise
from lingam_local._present.view import to_dot, to_networkx, view_of
from lingam_local._table.scalars import check_count
from lingam_local._table.state import Source
from lingam_local._table.table import Table

# A notebook shows a picture up to this many edges. Larger ones are slow and unreadable.
MOST_EDGES_SHOWN = 80


class Display(Fitted):
    """The methods that show or export a fit."""

    def summary(self) -> str:
        """Return the supported arrows, the other links, and the diagnostics in plain words."""
        return summarise(Account(self._state))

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
        return to_general_graph(view_of(self._state, model, local, evidence))

    def to_networkx(
        self, model: int = 0, *, local: bool = False, evidence: bool = False
    ) -> nx.DiGraph:
        """Return a graph of the column labels, with the columns of ``edges_`` on its edges.

        The arguments are those of ``to_general_graph``. With ``evidence``, the edges are the rows
        of ``evidence_`` and also carry ``verdict``, ``reason`` and ``in_model``. A node whose
        ``known_equation`` is false may have causes that the graph lacks.
        """
        state = self._state
        graph = to_networkx(view_of(state, model, local, evidence), state.labels)
        known = set(state.labels.of(state.result.models[model].by_effect))
        nx.set_node_attributes(graph, {node: node in known for node in graph}, "known_equation")
        return graph

    def to_dot(self, model: int = 0, *, local: bool = False, evidence: bool = False) -> str:
        """Return the graph as DOT text. The arguments are those of ``to_general_graph``."""
        return to_dot(view_of(self._state, model, local, evidence))

    def plot(self, model: int = 0, *, ax: Axes | None = None) -> Axes:
        """Draw the links with their verdicts. Edges that some equivalent model lacks are dashed.

        Parameters
        ----------
        model : int, default=0
            A position in ``adjacency_matrices_``.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure of the right size.
        """
        return plot.plot(view_of(self._state, model), ax)

    def plot_checks(self, X: Any, *, max_links: int = 20) -> Figure:
        """Draw the data behind each link of ``evidence_``, the strongest first.

        A panel shows the effect against the cause, with the effect's other causes and any feedback
        taken out of both. Where the model holds, the smooth curve follows the fitted line. Rows
        that perturb the effect are not shown. For a screen of counts, each point is a condition.

        Parameters
        ----------
        X : DataFrame, AnnData, dict of columns, array-like or sparse matrix
            The table that was fitted, or other rows with the same columns.
        max_links : int, default=20
            The most panels to draw. The targets' own links are kept before any others, and the
            figure says how many are left out.
        """
        account = Account(self._state, typeset=True)
        links, remark = account.selection(check_count("max_links", max_links))
        data = self._data_behind(self._prepared_again(X), links)
        return plot_panels(account, links, data, remark if links else NO_LINKS)

    def to_html(self, X: Any) -> str:
        """Return the whole result as a web page that needs no network and no script.

        Save it as UTF-8. It shows values from the table, in its plots and among the outliers.

        Parameters
        ----------
        X : DataFrame, AnnData, dict of columns, array-like or sparse matrix
            The table that was fitted.
        """
        names: Any = getattr(X, "obs_names", getattr(X, "index", None))
        named = Source(where=lambda row: f"row {names[row]}")
        return self._page(X, named if isinstance(names, pd.Index) else Source())

    def _page(self, X: Any, source: Source) -> str:
        self._state.check_same_table((table := self._prepared_again(X)).columns)
        data_behind = partial(self._data_behind, table)
        return page_of(self._state, table.history.n_rows, data_behind, self._call, source)

    def _data_behind(self, table: Table, links: list[Link]) -> Data:
        state = self._state
        if not state.is_counted_screen:
            return rows_behind(links, state, table)
        screen = measure_shifts(table.columns, state.result, state.task.settings.alpha)
        figures = screen.shifts.shift, screen.shifts.seen, screen.conditions.declared
        return (shifts_behind(link, state.result.chosen, *figures) for link in links)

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
        picture = plot.to_svg(view) if small else ""
        return f"<div>{picture}<pre>{html.escape(self.summary())}</pre></div>"
