"""The attributes that all fitted estimators share.

In goes the fitted state, which knows columns by position; out come tables and lists with labels.
"""

from collections.abc import Callable, Hashable, Iterable
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from causallearn.search.FCMBased.lingam.base import _BaseLiNGAM as CausalLearnLiNGAM
from scipy import sparse
from sklearn.exceptions import NotFittedError

from lingam_local._model.records import Link
from lingam_local._pipeline import prepare
from lingam_local._present.diagnostics import Diagnostic, diagnostics_of
from lingam_local._present.experiments import perturbation_table
from lingam_local._stats.arrays import Bools, Floats
from lingam_local._table.phrases import warn
from lingam_local._table.state import Call, State
from lingam_local._table.table import Table

Roles = list[Hashable] | dict[Hashable, list[Hashable]]


class Fitted:
    """The base of the mixins that read ``_fitted``, which ``fit`` sets."""

    _fitted: State
    _call: Call

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_fitted")

    def _prepared_again(self, X: Any) -> Table:
        """Check a table that is given again after the fit, and prepare it in the same way."""
        return prepare(X, self._state.history.recipe, like=self._state.labels)

    @property
    def _state(self) -> State:
        if not self.__sklearn_is_fitted__():
            name = type(self).__name__
            raise NotFittedError(f"This {name} is not fitted yet. Call fit(X) first.")
        return self._fitted


# causal-learn's copy of VARLiNGAM asks for its own copy of lingam's base class.
@CausalLearnLiNGAM.register
class Attributes(Fitted):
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
        """``B[effect, cause]`` of the chosen model, (d, d), zero outside the known equations.

        An edge that has no weight is zero too, because lingam reads NaN as a hidden cause.

        As in lingam, edits in place last until the next ``fit``, also through pickling, and tools
        that read this matrix see them. Nothing else follows them: ``edges_``, the roles,
        ``adjacency_matrices_``, total effects, p-values and exported graphs stay as fitted.
        """
        kept: Any = vars(self).get("_matrix")
        if kept is None:
            kept = self._state.result.chosen.matrix(range(self.n_features_in_))
        self._matrix = kept.toarray() if sparse.issparse(kept) else kept  # It is pickled sparse.
        return self._matrix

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
    def evidence_(self) -> pd.DataFrame:
        """Every edge, and then the links that the model leaves out, each with a verdict.

        The columns are ``cause``, ``effect``, ``weight``, ``std_error``, ``verdict`` and
        ``reason``. Only a "supported" row claims its direction; an "uncertain" one claims a link,
        and a "confounded" one a hidden common cause.
        """
        links = self._state.result.links
        table = self._state.labels.edge_table([link.edge for link in links])
        kinds = {"weight": float, "std_error": float, "verdict": str, "reason": str}
        return table.join(pd.DataFrame(links, columns=Link._fields)[list(kinds)].astype(kinds))

    @property
    def perturbations_(self) -> pd.DataFrame:
        """What each condition did to its declared targets, and the clear shifts around the targets.

        The columns are ``condition``, ``column``, ``declared``, ``shift``, ``direct``,
        ``std_error``, ``q_value`` and ``through``. ``shift`` is the change of the mean from the
        baseline, or for counts the natural logarithm of the fold change, and ``std_error`` is its
        error. ``direct`` is the part that the weights of the column's causes do not explain, or NaN
        if they are unknown. ``through`` lists the columns that carry the shift.
        """
        return perturbation_table(self._state)

    @property
    def set_aside_(self) -> pd.DataFrame:
        """What was left out, other than gaps: ``row``, ``column``, ``value`` and ``reason``.

        ``row`` is a position in X. Where a whole row was left out, ``column`` is ``None``.
        """
        return self._state.set_aside()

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
        state = self._state
        graph = nx.DiGraph(list(state.result.chosen.edges))
        graph.add_nodes_from(range(self.n_features_in_))
        parts = nx.condensation(graph)
        checks = {"has cycles": len(parts) < len(graph), "is only partly known": not state.whole}
        if flaws := [flaw for flaw, applies in checks.items() if applies]:
            warn(
                f"This graph {' and '.join(flaws)}, so it has no true causal order. Tools that "
                "rely on causal_order_, such as CausalEffect and VARLiNGAM's pruning, will be "
                "wrong; estimate_total_effect is not."
            )
        members = {part: sorted(columns) for part, columns in parts.nodes(data="members")}
        order = nx.lexicographical_topological_sort(parts, key=lambda part: members[part][0])
        return [column for part in order for column in members[part]]

    @property
    def diagnostics_(self) -> list[Diagnostic]:
        """What the checks found, each with ``code``, ``columns``, ``serious`` and ``message``."""
        return diagnostics_of(self._state)

    def __dir__(self) -> Iterable[str]:
        # scikit-learn's version reads every property, which would build d x d matrices and warn
        # about causal_order_ at each tab completion.
        return object.__dir__(self)
