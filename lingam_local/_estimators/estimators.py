"""The three estimators, with ``fit`` and ``bootstrap``.

They make a ``Recipe`` and a ``Task`` of their arguments, and hand those to ``_pipeline``. Back
comes the ``State`` from which the mixins read every attribute.
"""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any, TypeVar, get_args

import numpy as np
import pandas as pd
from lingam.base import _BaseLiNGAM
from sklearn.base import BaseEstimator
from sklearn.utils import Tags

from lingam_local import __version__, _pipeline
from lingam_local._estimators.arguments import (
    SharedArguments,
    TargetArguments,
    check_blanket,
    check_choice,
    check_n_jobs,
    check_recipe,
    check_seed,
    check_targets,
)
from lingam_local._estimators.attributes import Attributes
from lingam_local._estimators.bootstrap import LocalBootstrapResult, draw_seeds, run_bootstrap
from lingam_local._estimators.display import Display
from lingam_local._estimators.effects import Effects
from lingam_local._estimators.storage import Stored
from lingam_local._files.knowledge import read_knowledge
from lingam_local._model.merge import with_parts
from lingam_local._model.task import Algorithm, Settings, Task
from lingam_local._present.diagnostics import diagnostics_at_fit, warn_of
from lingam_local._stats.independence import Method
from lingam_local._stats.workers import Workers
from lingam_local._table.phrases import worded
from lingam_local._table.prior_knowledge import check_knowledge
from lingam_local._table.scalars import check_count, check_fraction, check_non_negative
from lingam_local._table.state import Call
from lingam_local._table.table import Table

Self = TypeVar("Self", bound="BaseLiNG")


class BaseLiNG(SharedArguments, Stored, Attributes, Display, Effects, _BaseLiNGAM, BaseEstimator):
    """lingam's interface, with each inherited method replaced by one that allows for cycles."""

    def _algorithm(self) -> Algorithm:
        return "isa"

    def _task(self, table: Table) -> Task:
        """Check the arguments against the table, for a fit of all columns at once."""
        algorithm = self._algorithm()
        alpha = check_fraction("alpha", self.alpha)
        threshold = check_non_negative("threshold", self.threshold)
        test = check_choice("independence", self.independence, get_args(Method))
        check_seed(self.random_state)
        if not len(table.columns.varying):
            raise ValueError(worded("{every_column} is constant, so there is nothing to explain."))
        prior = self.prior_knowledge
        prior = read_knowledge(prior) if isinstance(prior, str | PathLike) else prior
        knowledge = check_knowledge(prior, table, acyclic=algorithm != "isa")
        settings = Settings(algorithm, False, "auto", alpha, threshold, test, knowledge=knowledge)
        return Task(targets=None, single=False, settings=settings)

    def _workers(self) -> Workers:
        verbose = check_non_negative("verbose", self.verbose)
        return Workers(check_n_jobs(self.n_jobs), int(verbose))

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
        for name in "_fitted", "_matrix":
            self.__dict__.pop(name, None)
        table = _pipeline.prepare(X, check_recipe(self))
        self._fitted = _pipeline.fit(table, self._task(table), self._workers())
        self._call = Call(type(self).__name__, self.get_params(deep=False), __version__)
        warn_of(diagnostics_at_fit(self._fitted))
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
        table = _pipeline.prepare(X, check_recipe(self))
        task, workers = self._task(table), self._workers()
        seeds = draw_seeds(self.random_state, check_count("n_sampling", n_sampling))
        # The table itself is judged, since resamples fail checks by chance. Its flaws are theirs
        # too, and they can agree on a wrong answer.
        warn_of(diagnostics_at_fit(_pipeline.fit(table, task, Workers(n_jobs=1))))
        task = replace(task, settings=replace(task.settings, evidence=False))
        return run_bootstrap(table, task, workers, seeds)


@dataclass(kw_only=True, repr=False, eq=False)
class BaseLocalLiNG(BaseLiNG, TargetArguments):
    """An estimator with targets."""

    def _task(self, table: Table) -> Task:
        settings = super()._task(table).settings
        targets = None if self.target is None else check_targets(self.target, table)
        blanket = check_blanket(self.markov_blanket, targets or (), table.labels)
        single = table.labels.is_one_column(self.target)
        solver = check_choice("solver", self.solver, ("auto", "paper"))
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
            part = replace(part, screening=result.screening)
            results[label]._fitted = replace(state, task=task, result=part)
            results[label]._call = self._call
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


@dataclass(kw_only=True, repr=False, eq=False)
class LocalISALiNG(BaseLocalLiNG):
    """A variable's causes and effects from its Markov blanket alone, feedback allowed.

    The model is ``X = B X + E`` with independent, non-Gaussian noises. Independent subspace
    analysis of the blanket gives the equations of the target and of its children, in every
    equivalent model (the paper's Algorithm 1). The stable model comes first.
    ``evidence_`` says which arrows the data supports, and ``summary()`` puts that in words.

    Parameters
    ----------
    <TargetArguments>
    <SharedArguments>
    acyclic : bool, default=False
        ``True`` promises that the target and its children lie on no cycle. The paper's
        Algorithm 3 is then used, and the result is a DAG.

    References
    ----------
    Dai, Ng, Zheng, Gao and Zhang. Local Causal Discovery with Linear non-Gaussian Cyclic
    Models. AISTATS 2024.

    Examples
    --------
    >>> from lingam_local import LocalISALiNG, simulate
    >>> B = [[0, 0, 0], [0.8, 0, -0.5], [0, 0.7, 0]]
    >>> model = LocalISALiNG(target=1).fit(simulate.sample(B, 2000, random_state=0))
    >>> model.parents_, model.children_
    ([0, 2], [2])
    >>> model.is_stables_.tolist()
    [True, False]
    """

    acyclic: bool = False

    def _algorithm(self) -> Algorithm:
        return "acyclic isa" if check_choice("acyclic", self.acyclic, (True, False)) else "isa"


class InverseDirectLiNGAM(BaseLocalLiNG):
    """A variable's causes and effects in an acyclic model, by regression and independence.

    Leaves of the Markov blanket are removed one at a time, each recognised by a residual that
    is independent of its regressors (the paper's Algorithm 2). The result is always a DAG.
    ``evidence_`` says which arrows the data supports, and ``summary()`` puts that in words.

    Parameters
    ----------
    <TargetArguments>
    <SharedArguments>

    References
    ----------
    Dai, Ng, Zheng, Gao and Zhang. Local Causal Discovery with Linear non-Gaussian Cyclic
    Models. AISTATS 2024.

    Examples
    --------
    >>> from lingam_local import InverseDirectLiNGAM, simulate
    >>> B = [[0, 0, 0, 0], [0.8, 0, 0, 0], [0, 0.7, 0, -0.6], [0, 0, 0, 0]]
    >>> model = InverseDirectLiNGAM(target=1).fit(simulate.sample(B, 2000, random_state=0))
    >>> model.parents_, model.children_, model.spouses_
    ([0], [2], [3])
    """

    def _algorithm(self) -> Algorithm:
        return "inverse direct"


class ICALiNG(BaseLiNG):
    """The whole graph from all columns at once, feedback allowed.

    Sparse independent component analysis gives ``I - B`` up to the order of its rows, and each
    order with a nonzero diagonal is an equivalent model. Stable models come first.
    ``evidence_`` says which arrows the data supports, and ``summary()`` puts that in words.

    Parameters
    ----------
    <SharedArguments>

    References
    ----------
    Lacerda, Spirtes, Ramsey and Hoyer. Discovering Cyclic Causal Models by Independent
    Components Analysis. UAI 2008.

    Examples
    --------
    >>> from lingam_local import ICALiNG, simulate
    >>> B = [[0, 0, 0], [0.8, 0, -0.5], [0, 0.7, 0]]
    >>> model = ICALiNG().fit(simulate.sample(B, 2000, random_state=0))
    >>> model.parents_
    {0: [], 1: [0, 2], 2: [1]}
    """


# Pickles then name the public classes, which leaves this module free to move.
for estimator in LocalISALiNG, InverseDirectLiNGAM, ICALiNG:
    estimator.__module__ = "lingam_local"
