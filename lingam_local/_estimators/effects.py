"""What a fitted estimator computes when it is given the table again.

In goes the table; out come total effects, or the p-values of the noises' independence.
"""

from collections.abc import Hashable, Iterator, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from lingam_local._estimators.attributes import Fitted
from lingam_local._pipeline import measure_shifts, solve
from lingam_local._present.diagnostics import diagnose, warn_of
from lingam_local._rows.effects import total_effects
from lingam_local._screens.screen import measured_effects
from lingam_local._stats.arrays import Bools, Floats
from lingam_local._stats.independence import Method, pairwise_p_values
from lingam_local._stats.workers import Workers
from lingam_local._table.equations import holds_in, noises_of
from lingam_local._table.labels import naming_columns
from lingam_local._table.phrases import warn, worded
from lingam_local._table.table import MIN_ROWS, Table

NO_UNIT = (
    "No experiment clearly moved {} itself as intended, so its effects for each unit are unknown. "
    "What any perturbation of it did is in {perturbations}."
)


class Effects(Fitted):
    def estimate_total_effect(self, X: Any, from_index: Hashable, to_index: Hashable) -> float:
        """Return how much one column changes when another is raised by one unit from outside.

        This holds under feedback and for any destination. If the source has an experiment, the
        effect comes from that. Otherwise its equation is fitted for this call, unless it is known.

        Parameters
        ----------
        X : DataFrame, array-like or sparse matrix of shape (n_samples, n_features)
            The table that was fitted.
        from_index, to_index : label or int
            The source and the destination.
        """
        labels = self._state.labels
        destination = labels.position(to_index, "to_index")
        ((effects, _),) = self._effects(X, [labels.position(from_index, "from_index")])
        return float(effects[destination])

    def estimate_intervention_effects(self, X: Any, source: Hashable = None) -> pd.DataFrame:
        """Return the total effect of one column on every column.

        Parameters
        ----------
        X : DataFrame, array-like or sparse matrix of shape (n_samples, n_features)
            The table that was fitted.
        source : label or int, optional
            The column that is set from outside. By default, the target.

        Returns
        -------
        DataFrame of shape (n_features, 2)
            ``effect``, per unit of the source, and ``std_error``, indexed by column. Both are NaN
            for a covariate, the conditions, or a column with too few values.
        """
        labels, task = self._state.labels, self._state.task
        if source is None and not task.single:
            raise ValueError("This fit has no single target. Pass the column to set as source.")
        at = self._state.result.targets[0] if source is None else labels.position(source, "source")
        return next(self._effect_tables(X, [at]))

    def _effect_tables(self, X: Any, sources: Sequence[int]) -> Iterator[pd.DataFrame]:
        index = self._state.labels.index(range(len(self._state.labels)))
        for effects, errors in self._effects(X, sources):
            yield pd.DataFrame({"effect": effects, "std_error": errors}, index)

    def _effects(self, X: Any, sources: Sequence[int]) -> Iterator[tuple[Floats, Floats]]:
        """Yield each source's effects: from its experiment if it has one, or else the rows."""
        state = self._state
        columns = (table := self._prepared_again(X)).columns
        alpha = state.task.settings.alpha
        is_tested = any(p.q_value <= 1 for p in state.result.perturbations)
        screen = measure_shifts(columns, state.result, alpha) if is_tested else None
        for source in sources:
            name = state.labels.describe([source])
            if source in state.history.covariates:
                raise ValueError(
                    f"Column {name} is a covariate, the conditions or no gene, so it has no edges."
                )
            if source in state.constant or columns.scale[source] == 0:
                raise ValueError(f"Column {name} is constant, so the data shows no effects of it.")
            found = measured_effects(screen, source) if screen else None
            if found is None and not state.is_counted_screen:
                found = self._effects_in_rows(table, source)
            elif found is None or np.isnan(found[0][source]):
                warn(worded(NO_UNIT, name))
            yield found or (np.full(columns.n_columns, np.nan),) * 2

    def _effects_in_rows(self, table: Table, source: int) -> tuple[Floats, Floats]:
        state, name = self._state, self._state.labels.describe([source])
        result = state.result
        equation = result.chosen.by_effect.get(source)
        if equation is None or np.isnan(equation.feedback.values).any():
            with naming_columns(state.labels):
                result, _ = solve(table.columns, state.task.for_target(source), Workers())
            warn_of(diagnose(result.findings, state.labels))
            equation = result.chosen.by_effect[source]
        # The source's noise is the instrument, and a hidden cause of the source is part of it.
        pairs = [k.edge for k in result.links if k.reason == "hidden_cause" and source in k.edge]
        if others := sorted({v for pair in pairs for v in pair} - {source}):
            warn(
                f"{name} shares a hidden cause with {state.labels.describe(others)}. Its estimated "
                "effects on those columns, and on whatever they cause, include that association "
                "and are not to be trusted. Measure that cause and add it, or perturb this column."
            )
        copies = result.flagged()["near_copies"]
        if source in copies and (twins := sorted(copies.intersection(equation.causes))):
            warn(
                f"{name} cannot be told from {state.labels.describe(twins)}, which is held fixed "
                "as its cause, so its effects can be far off. Drop the derived column and refit."
            )
        return total_effects(state.columns_of(table), equation)

    def get_error_independence_p_values(self, X: Any) -> Floats:
        """Test the noises of the known equations against each other, by HSIC.

        Parameters
        ----------
        X : DataFrame, array-like or sparse matrix of shape (n_samples, n_features)
            The table that was fitted.

        Returns
        -------
        ndarray of shape (n_features, n_features)
            The p-values: NaN where an equation is unknown, and 0 on the rest of the diagonal.
        """
        state = self._state
        if state.is_counted_screen:
            raise ValueError(
                "A screen of counts is fitted to the means of its conditions, so its rows have no "
                "noises to test. Their independence is not assumed."
            )
        columns = state.columns_of(self._prepared_again(X))
        equations = state.result.chosen.equations
        noises = noises_of(equations, columns)
        observed = np.array([holds_in(columns, equation.variables) for equation in equations])
        known = [equation.effect for equation in equations]
        p_values = np.full((columns.n_columns, columns.n_columns), np.nan)
        settings = state.task.settings
        method: Method = "hsic" if settings.solver == "paper" else settings.independence
        p_values[np.ix_(known, known)] = _p_values(noises, observed, method)
        return p_values


def _p_values(noises: Floats, observed: Bools, method: Method) -> Floats:
    """Test each pair of noises on the rows that have both."""
    if (observed == observed[0]).all():
        return pairwise_p_values(noises[:, observed[0]], method)
    p_values = np.zeros((len(noises), len(noises)))
    for a, b in combinations(range(len(noises)), 2):
        pair = noises[[a, b]][:, observed[a] & observed[b]]
        enough = pair.shape[1] >= MIN_ROWS
        p_values[a, b] = pairwise_p_values(pair, method)[0, 1] if enough else np.nan
    return p_values + p_values.T
