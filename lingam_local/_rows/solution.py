"""What the steps of the search hand on: some members, and their fit so far.

A ``Solution`` is never changed. Its properties only measure the fit, and each step returns a new
solution, or the same one if it has nothing to mend.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lingam_local._model.knowledge import Rules, rules_among
from lingam_local._model.task import Settings
from lingam_local._rows.likelihood import NOISE_THRESHOLD
from lingam_local._rows.members import Members
from lingam_local._rows.sample import Sample
from lingam_local._rows.sparse_fit import Fit, identified_rows
from lingam_local._stats.arrays import Bools, Floats, Ints
from lingam_local._stats.density import SHARP_INFORMATION
from lingam_local._stats.independence import critical_value
from lingam_local._stats.regression import WEAK, scaled

# With this many rows for each variable, a second start all but never finds other edges.
CONCLUSIVE_ROWS = 40
# A missed column or a false child makes at most about this many tests fail for each member.
MENDABLE_FAILURES = 2
# A way to start a fit.
Strategy = Callable[[Sample, Settings], Fit]

# Enough rows expose any dependence. One as weak as this correlation does no harm.
NEGLIGIBLE = 0.02

# A change of a noise is detectable once its squared z-statistic is this many edge penalties.
DETECTABLE = 8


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

    def with_fit(self, fit: Fit) -> "Solution":
        """Return the solution with another fit of its members. Cut cycles stay on record."""
        if fit is self.fit:
            return self
        return replace(self, fit=replace(fit, cut_cycles=fit.cut_cycles or self.fit.cut_cycles))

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
        return _excess_dependence(self.fit, self.equation_rows, self.settings)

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

        No missed column or false child explains that, so the steps that mend those are skipped.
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


def _excess_dependence(fit: Fit, rows: Ints, settings: Settings) -> Floats:
    """Test the noises of some equations against those of all the variables that they use.

    Entry ``[i, j]`` is HSIC's squared z-statistic beyond the Bonferroni critical value, or else 0.
    """
    sample, demixing = fit.sample, fit.demixing
    tested, excess = np.zeros(demixing.shape, bool), np.zeros(demixing.shape)
    tested[rows] = demixing[rows].any(axis=0)
    # The spread of a binary variable depends on its causes in any model.
    caused = sample.binary & (np.count_nonzero(demixing, axis=1) > 1)
    tested[caused] = tested[:, caused] = False
    # Knobs are set together or in turn, as the experimenter likes.
    tested[np.outer(sample.knobs, sample.knobs)] = False
    first, second = np.nonzero(tested & ~np.tril(tested.T))
    if len(first):
        used = np.union1d(first, second)
        left, right = np.searchsorted(used, [first, second])
        noises = fit.expansion.noises[used]
        statistics = sample.dependence(noises, left, right, settings.independence)
        critical = critical_value(settings.alpha / len(first)) + sample.size * NEGLIGIBLE**2
        excess[first, second] = np.maximum(statistics - critical, 0)
    return np.maximum(excess, excess.T) * tested
