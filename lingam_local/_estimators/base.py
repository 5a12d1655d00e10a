"""What the three estimators share: checking the arguments, ``fit`` and ``bootstrap``.

In go the user's table and arguments. They become a prepared table and a ``Task``, and out comes the
``State`` from which the mixins read every attribute.
"""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, TypeVar, get_args

import numpy as np
import pandas as pd
from lingam.base import _BaseLiNGAM
from sklearn.base import BaseEstimator
from sklearn.utils import Tags

from lingam_local._core.data.preparation.report import Report
from lingam_local._core.equivalence.split import with_parts
from lingam_local._core.settings import Algorithm, Settings
from lingam_local._core.solvers import SOLVERS
from lingam_local._core.stats.independence import Method
from lingam_local._estimators.arguments import SharedArguments, TargetArguments
from lingam_local._estimators.attributes import Attributes
from lingam_local._estimators.bootstrap import LocalBootstrapResult, draw_seeds, run_bootstrap
from lingam_local._estimators.display import Display
from lingam_local._estimators.effects import Effects
from lingam_local._estimators.fitted import State, prepared_table
from lingam_local._estimators.storage import Stored
from lingam_local._estimators.task import Task
from lingam_local._estimators.workers import Workers
from lingam_local._input import options
from lingam_local._input.knowledge import check_knowledge
from lingam_local._input.table import Table
from lingam_local._phrases import worded
from lingam_local._result.diagnostics import warn_of
from lingam_local._version import __version__

Self = TypeVar("Self", bound="BaseLiNG")


class BaseLiNG(SharedArguments, Stored, Attributes, Display, Effects, _BaseLiNGAM, BaseEstimator):
    """lingam's interface, with each inherited method replaced by one that allows for cycles."""

    def _algorithm(self) -> Algorithm:
        return "isa"

    def _task(self, table: Table) -> Task:
        """Check the arguments against the table, for a fit of all columns at once."""
        algorithm = self._algorithm()
        alpha = options.check_fraction("alpha", self.alpha)
        threshold = options.check_non_negative("threshold", self.threshold)
        test = options.check_choice("independence", self.independence, get_args(Method))
        options.check_seed(self.random_state)
        if not len(table.columns.varying):
            raise ValueError(worded("{every_column} is constant, so there is nothing to explain."))
        knowledge = check_knowledge(self.prior_knowledge, table, acyclic=algorithm != "isa")
        settings = Settings(algorithm, False, "auto", alpha, threshold, test, knowledge=knowledge)
        return Task(targets=None, single=False, settings=settings)

    def _prepared(self, X: Any) -> tuple[Table, Report]:
        return prepared_table(X, options.check_recipe(self))

    def _workers(self) -> Workers:
        verbose = options.check_non_negative("verbose", self.verbose)
        return Workers(options.check_n_jobs(self.n_jobs), int(verbose))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.allow_nan = self.missing == "drop"
        return tags

    def fit(self: Self, X: Any, y: None = None) -> Self:
        """Estimate the model. One ``AssumptionWarning`` lists any serious diagnostics.

        Parameters
        ----------
        X : DataFrame, AnnData, dict of columns, array-like or sparse matrix
            Samples in rows, and numbers apart from any covariates. It is neither changed nor kept.
        y : None
            Ignored, as in scikit-learn's unsupervised estimators.
        """
        # A failed fit must not leave the last one's answers behind.
        self.__dict__.pop("_fitted", None)
        table, report = self._prepared(X)
        state = State.of(table, report, self._task(table), self._workers())
        self._fitted = replace(state, call=self._call(__version__))
        warn_of(self._fitted.findings())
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
        table, report = self._prepared(X)
        task, workers = self._task(table), self._workers()
        seeds = draw_seeds(self.random_state, options.check_count("n_sampling", n_sampling))
        # The table itself is judged, since resamples fail checks by chance. Its flaws are theirs
        # too, and they can agree on a wrong answer.
        warn_of(State.of(table, report, task, Workers(n_jobs=1)).findings())
        return run_bootstrap(table, replace(task, evidence=False), workers, seeds)


@dataclass(kw_only=True, repr=False, eq=False)
class BaseLocalLiNG(BaseLiNG, TargetArguments):
    """An estimator with targets."""

    def _task(self, table: Table) -> Task:
        settings = super()._task(table).settings
        targets = None if self.target is None else options.check_targets(self.target, table)
        blanket = options.check_blanket(self.markov_blanket, targets or (), table.labels)
        single = table.labels.is_one_column(self.target)
        solver = options.check_choice("solver", self.solver, tuple(SOLVERS))
        return Task(targets, single, replace(settings, local=True, blanket=blanket, solver=solver))

    @property
    def results_(self: Self) -> dict[Hashable, Self]:
        """Each target's own fit, before any merging, as a fitted estimator under its label."""
        state, results = self._state, {}
        # A screen of counts is fitted as a whole, and is split only when this is read.
        is_split = state.result.parts or len(state.result.targets) == 1
        result = state.result if is_split else with_parts(state.result)
        for target, part in result.by_target.items():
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
