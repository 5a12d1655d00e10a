"""Fitting, and everything that needs the table again afterwards."""

import warnings
from abc import abstractmethod
from collections.abc import Hashable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from lingam.base import _BaseLiNGAM
from sklearn.base import BaseEstimator
from sklearn.utils import Tags, check_random_state

from lingam_local._core.effects import total_effects
from lingam_local._core.independence import Method, pairwise_p_values
from lingam_local._core.settings import Algorithm, Settings
from lingam_local._estimators.bootstrap import LocalBootstrapResult
from lingam_local._estimators.fitted import FittedGraph, State
from lingam_local._estimators.resampling import fit_resample
from lingam_local._estimators.storage import Stored
from lingam_local._estimators.task import Task, naming_columns
from lingam_local._estimators.workers import Workers
from lingam_local._input import options
from lingam_local._input.knowledge import check_knowledge
from lingam_local._input.labels import Labels
from lingam_local._input.table import Table, check_same_columns, check_table
from lingam_local._result.diagnostics import AssumptionWarning, diagnose
from lingam_local._result.records import Result
from lingam_local._typing import Floats

Self = TypeVar("Self", bound="BaseLiNG")

INDEPENDENCE_TESTS: tuple[Method, ...] = ("auto", "hsic")


class BaseLiNG(Stored, FittedGraph, _BaseLiNGAM, BaseEstimator):
    """lingam's interface, with each inherited method replaced by one that allows for cycles."""

    prior_knowledge: Any
    alpha: float
    threshold: float
    independence: str
    random_state: Any
    n_jobs: int | None
    verbose: int

    @abstractmethod
    def _task(self, table: Table) -> Task:
        """Check the arguments against the table."""

    def _task_for_all(self, table: Table, algorithm: Algorithm, local: bool) -> Task:
        settings = Settings(
            algorithm=algorithm,
            local=local,
            blanket="auto",
            alpha=options.check_fraction("alpha", self.alpha),
            threshold=options.check_non_negative("threshold", self.threshold),
            independence=options.check_choice(
                "independence", self.independence, INDEPENDENCE_TESTS
            ),
        )
        options.check_seed(self.random_state)
        if not len(table.columns.varying):
            raise ValueError("Every column of X is constant, so there is nothing to explain.")
        knowledge = check_knowledge(self.prior_knowledge, table, settings.acyclic)
        return Task(None, False, settings, knowledge)

    def _workers(self) -> Workers:
        verbose = options.check_non_negative("verbose", self.verbose)
        return Workers(options.check_n_jobs(self.n_jobs), int(verbose))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def fit(self: Self, X: Any, y: None = None) -> Self:
        """Estimate the model. One ``AssumptionWarning`` lists any serious diagnostics.

        Parameters
        ----------
        X : DataFrame, array-like or sparse matrix of shape (n_samples, n_features)
            Finite numbers. It is neither changed nor kept.
        y : None
            Ignored, as in scikit-learn's unsupervised estimators.
        """
        # A failed fit must not leave the last one's answers behind.
        self.__dict__.pop("_fitted", None)
        table = check_table(X)
        task = self._task(table)
        with naming_columns(table.labels):
            result = task.run(table.columns, self._workers())
        constant = tuple(np.flatnonzero(table.columns.scale == 0).tolist())
        self._fitted = State(task, table.labels, result, constant)
        _warn_of(result, table.labels, stacklevel=3)
        return self

    def bootstrap(self, X: Any, n_sampling: int) -> LocalBootstrapResult:
        """Fit resamples of the rows, in parallel. The estimator itself is left as it was.

        Parameters
        ----------
        X : DataFrame, array-like or sparse matrix of shape (n_samples, n_features)
            The table to resample.
        n_sampling : int
            The number of resamples.

        Returns
        -------
        lingam.BootstrapResult
            With one more method, ``get_edge_table``.
        """
        table = check_table(X)
        task = self._task(table)
        seeds = _seeds(self.random_state, options.check_count("n_sampling", n_sampling))
        with naming_columns(table.labels):
            resamples = self._workers().map(fit_resample, table.columns, seeds, task)
        return LocalBootstrapResult(resamples, seeds, table.columns.n_rows, table.labels)

    def estimate_total_effect(self, X: Any, from_index: Hashable, to_index: Hashable) -> float:
        """Return how much one column changes when another is raised by one unit from outside.

        This holds under feedback and for any destination. If the source's equation is not
        known yet, it is fitted for this call.

        Parameters
        ----------
        X : DataFrame, array-like or sparse matrix of shape (n_samples, n_features)
            The table that was fitted.
        from_index, to_index : label or int
            The source and the destination.
        """
        labels = self._state.labels
        destination = labels.position(to_index, "to_index")
        return float(self._effects(X, labels.position(from_index, "from_index"))[0][destination])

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
            ``effect``, per unit of the source, and ``std_error``, indexed by column.
        """
        labels, task = self._state.labels, self._state.task
        if source is None and not task.single:
            raise ValueError("This fit has no single target. Pass the column to set as source.")
        at = self._state.result.targets[0] if source is None else labels.position(source, "source")
        effects, errors = self._effects(X, at)
        return pd.DataFrame(
            {"effect": effects, "std_error": errors}, index=labels.index(range(len(labels)))
        )

    def _effects(self, X: Any, source: int) -> tuple[Floats, Floats]:
        state = self._state
        columns = check_same_columns(X, state.labels)
        if source in state.constant or columns.scale[source] == 0:
            name = state.labels.describe([source])
            raise ValueError(f"Column {name} is constant, so the data shows no effects of it.")
        equation = state.result.chosen.by_effect.get(source)
        if equation is None or np.isnan(equation.feedback.values).any():
            with naming_columns(state.labels):
                result = state.task.for_target(source).run(columns, Workers())
            _warn_of(result, state.labels, stacklevel=4)
            equation = result.chosen.by_effect[source]
        return total_effects(columns, source, equation.causes, *equation.feedback)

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
        columns = check_same_columns(X, state.labels)
        equations = state.result.chosen.equations
        noises = np.array([equation.noise(columns) for equation in equations])
        known = [equation.effect for equation in equations]
        p_values = np.full((columns.n_columns, columns.n_columns), np.nan)
        p_values[np.ix_(known, known)] = pairwise_p_values(noises, state.task.settings.independence)
        return p_values


class BaseLocalLiNG(BaseLiNG):
    """An estimator with targets."""

    target: Any
    markov_blanket: Any

    def _local_task(self, table: Table, algorithm: Algorithm) -> Task:
        task = self._task_for_all(table, algorithm, local=True)
        targets = None if self.target is None else options.check_targets(self.target, table)
        blanket = options.check_blanket(self.markov_blanket, targets or (), table.labels)
        single = options.is_one_column(self.target, table.labels)
        return Task(targets, single, replace(task.settings, blanket=blanket), task.knowledge)

    @property
    def results_(self: Self) -> dict[Hashable, Self]:
        """Each target's own fit, before any merging, as a fitted estimator under its label."""
        state, results = self._state, {}
        for target, part in state.result.by_target.items():
            label = state.labels.values[target]
            results[label] = type(self)(**self.get_params() | {"target": label})
            task = replace(state.task, targets=part.targets, single=True)
            results[label]._fitted = replace(state, task=task, result=part)
        return results

    @property
    def disagreements_(self) -> pd.DataFrame:
        """The edges that the targets' own fits disagree on.

        The columns are ``cause``, ``effect``, the targets it was ``found_by`` and ``denied_by``,
        and whether the merged graph ``kept`` it.
        """
        labels, result = self._state.labels, self._state.result
        edges = [dispute.edge for dispute in result.disputes]
        return labels.edge_table(edges).assign(
            found_by=pd.Series([labels.of(d.backers) for d in result.disputes], dtype=object),
            denied_by=pd.Series([labels.of(d.opponents) for d in result.disputes], dtype=object),
            kept=np.array([edge in result.chosen.edges for edge in edges], dtype=bool),
        )


def _warn_of(result: Result, labels: Labels, stacklevel: int) -> None:
    if serious := [d.message for d in diagnose(result.findings, labels) if d.serious]:
        warnings.warn("\n".join(serious), AssumptionWarning, stacklevel=stacklevel)


def _seeds(random_state: Any, count: int) -> list[int]:
    if isinstance(random_state, np.random.Generator):
        return random_state.integers(2**31, size=count).tolist()
    return check_random_state(random_state).randint(2**31 - 1, size=count).tolist()
