"""What the stages of the search hand on: some columns, and their fit so far.

A ``Solution`` is never changed. Whatever follows from its fit is computed when first read.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lingam_local._core.blanket.members import Members
from lingam_local._core.data.sample import Sample
from lingam_local._core.demixing.confounding import confounded_pairs
from lingam_local._core.demixing.likelihood import NOISE_THRESHOLD
from lingam_local._core.demixing.misfit import excess_dependence
from lingam_local._core.demixing.near_identities import DETECTABLE, prefer_originals
from lingam_local._core.demixing.sparse_fit import Fit, identified_rows
from lingam_local._core.demixing.strategies import Strategy, strategies
from lingam_local._core.equivalence.assignment import Assignment
from lingam_local._core.equivalence.models import Models
from lingam_local._core.records import Refusal
from lingam_local._core.rules import Rules, rules_among
from lingam_local._core.settings import Settings
from lingam_local._core.stats.density import SHARP_INFORMATION
from lingam_local._core.stats.graphs import adjacency_of, spectral_radius
from lingam_local._core.stats.partials import WEAK, scaled
from lingam_local._typing import Bools, Floats, Ints

# With this many rows for each variable, a second start all but never finds other edges.
CONCLUSIVE_ROWS = 40
# A missed column or a false child makes at most about this many tests fail for each member.
MENDABLE_FAILURES = 2


@dataclass(frozen=True)
class Solution:
    """A fit of the ``members``, whose first is the target.

    Attributes
    ----------
    strategy
        How the fit was started. A refit with more members starts in the same way.
    first_dependence
        The ``dependence`` of the noises as it was before any refit that allowed for it.
    overruled
        Whether prior knowledge changed the fit.
    stopped_early
        Whether the search was cut short because no sparse model came near the data.
    """

    members: Members
    settings: Settings
    fit: Fit
    strategy: Strategy
    first_dependence: Floats | None = None
    overruled: bool = False
    stopped_early: bool = False

    @classmethod
    def of(
        cls, members: Members, settings: Settings, strategy: Strategy | None = None
    ) -> "Solution":
        """Fit the members, by default with the most promising strategy."""
        # An estimated blanket is picked from all columns, so each counts as a test, both ways.
        pool = members.correlations.candidates if settings.estimates_blanket else members.columns
        level = settings.alpha / (2 * len(pool))
        sample = Sample.of(members.table, members.columns, level, settings.threshold)
        if sample.experiments and len(determined := sample.experiments.determined):
            raise Refusal(
                "Too few rows leave {} alone: in those, other columns determine it. Add controls.",
                *[members.columns[v] for v in determined],
            )
        strategy = strategy or strategies(sample, settings)[0]
        fit = prefer_originals(strategy(sample, settings), settings)
        return cls(members, settings, fit, strategy)

    def refitted(self, members: Members) -> "Solution":
        """Return the solution for other members."""
        return Solution.of(members, self.settings, self.strategy)

    def with_fit(self, fit: Fit) -> "Solution":
        """Return the solution with another fit of its members. Cut cycles stay on record."""
        if fit is self.fit:
            return self
        fit = replace(fit, cut_cycles=fit.cut_cycles or self.fit.cut_cycles)
        return replace(self, fit=prefer_originals(fit, self.settings))

    @property
    def equation_rows(self) -> Ints:
        """The rows of the demixing matrix that are equations."""
        return np.flatnonzero(identified_rows(self.fit.demixing, self.settings.local))

    @property
    def equation_support(self) -> Bools:
        """The members that each equation uses."""
        return self.fit.demixing[self.equation_rows] != 0

    @property
    def blanket(self) -> set[int]:
        """The members that are in some equation."""
        return set(np.compress(self.equation_support.any(axis=0), self.members.columns).tolist())

    @cached_property
    def rules(self) -> Rules:
        return rules_among(self.settings.knowledge, self.members.columns)

    @cached_property
    def dependence(self) -> Floats:
        """By how much each equation's noise fails its test against each other noise, in z**2."""
        return excess_dependence(self.fit, self.equation_rows, self.settings)

    @property
    def is_conclusive(self) -> bool:
        """Whether the noises are independent, and so clearly shaped that no mixture could pass.

        That takes a sharp peak. Or else it takes more rows the nearer to Gaussian the noises are,
        and no edge so weak that another start might turn it round.
        """
        sample, rows = self.fit.sample, self.equation_rows
        information = self.fit.expansion.information[rows].min()
        # The least share of a noise's variance that the fit is sure to see.
        visible = DETECTABLE * sample.penalty / (sample.size * information)
        has_rows = sample.size * (1 - 1 / information) > CONCLUSIVE_ROWS * sample.n_variables
        is_strong = (self.fit.demixing[rows][self.equation_support] ** 2).min() > visible
        is_clear = (information > SHARP_INFORMATION and sample.is_ample) or (has_rows and is_strong)
        # A near identity can fake a shape, by hiding a term from the fit.
        if not is_clear or sample.least_unexplained <= visible:
            return False
        return not (self._correlated[rows].any() or self.dependence.any())

    @property
    def is_too_dense(self) -> bool:
        """Whether the fit has too few entries even to leave its equations' noises uncorrelated."""
        partners = self._correlated.sum(axis=1)
        return bool(partners[self.equation_rows].any() and partners.mean() > 1)

    @property
    def fails_throughout(self) -> bool:
        """Whether the noises are correlated, or those of the equations dependent, all over.

        No missed column or false child explains that, so the stages that mend those are skipped.
        """
        return self.is_too_dense or self.failures > 1

    @property
    def failures(self) -> float:
        """The failed tests of independence, as a share of what mending could still explain."""
        return np.count_nonzero(self.dependence) / (MENDABLE_FAILURES * len(self.members.columns))

    @cached_property
    def _correlated(self) -> Bools:
        """The pairs of rows whose noises correlate more than chance or the threshold explains."""
        sample, noises = self.fit.sample, np.nan_to_num(self.fit.expansion.noises)
        shared = np.triu(scaled(noises @ noises.T), 1) * ~np.outer(sample.knobs, sample.knobs)
        by_chance = np.sqrt(DETECTABLE * sample.penalty / sample.size)
        return abs(shared + shared.T) > max(WEAK, by_chance, NOISE_THRESHOLD * sample.threshold)

    @cached_property
    def deconfounded(self) -> Fit:
        """The fit with a correlation in place of the edges of its confounded pairs."""
        known = identified_rows(self.fit.demixing, self.settings.local)
        fixed = self.rules.given | self.fit.sample.binary[:, None]
        open_pairs = (known[:, None] | known) & ~fixed & ~fixed.T
        dependent = (self.dependence + self.dependence.T) > 0
        return confounded_pairs(self.fit, open_pairs, dependent, self.settings)

    @cached_property
    def models(self) -> Models:
        """All equivalent models of the fit."""
        return Models.of(self.fit, self.settings)

    @cached_property
    def admissible(self) -> Models:
        """The models that follow prior knowledge, or else the one that was fitted under it."""
        if self.settings.knowledge is None:
            return self.models
        rows = self.equation_rows
        as_fitted = Assignment(rows, spectral_radius(adjacency_of(self.fit.demixing, rows, rows)))
        return replace(self.models, assignments=self.models.obeying(self.rules) or [as_fitted])
