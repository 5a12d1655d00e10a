"""What the stages of the search hand on: some columns, and their fit so far."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lingam_local._core.blanket.members import Members
from lingam_local._core.data.sample import Sample
from lingam_local._core.demixing.confounding import confounded_pairs
from lingam_local._core.demixing.dependence import excess_dependence
from lingam_local._core.demixing.routes import Route, routes
from lingam_local._core.demixing.rows import adjacency_of, identified_rows
from lingam_local._core.demixing.sparse_fit import Fit, likeliest
from lingam_local._core.demixing.stand_ins import without_stand_ins
from lingam_local._core.equivalence.assignment import Assignment
from lingam_local._core.equivalence.models import Models
from lingam_local._core.rules import Knowledge, Rules, rules_among
from lingam_local._core.settings import Settings
from lingam_local._core.stats.graphs import spectral_radius
from lingam_local._typing import Floats, Ints


@dataclass(frozen=True)
class Solution:
    """A fit of ``members``, whose first is the target.

    ``leader`` is the route that it came from, and ``rival`` one that has not been tried on these
    members. ``misfit`` is the ``dependence`` that was left when the data was taken at face
    value, once that has been allowed for. ``overruled`` says that prior knowledge changed the fit.
    """

    members: Members
    settings: Settings
    knowledge: Knowledge | None
    fit: Fit
    leader: Route
    rival: Route | None
    misfit: Floats | None = None
    overruled: bool = False

    @classmethod
    def of(
        cls,
        members: Members,
        settings: Settings,
        knowledge: Knowledge | None,
        leader: Route | None = None,
    ) -> "Solution":
        """Fit by the ``leader``, or else by the most promising route."""
        table, columns = members.table, members.columns
        # An estimated blanket is the pick of all columns, so all count as tests, either way round.
        n_tests = 2 * (
            len(members.correlations.candidates) if settings.estimates_blanket else len(columns)
        )
        sample = Sample.of(table, columns, settings.alpha / n_tests, settings.threshold)
        choices = routes(sample, settings)
        leader = leader or choices[0]
        rival = next((route for route in choices if route is not leader), None)
        return cls(members, settings, knowledge, _fit(leader, sample, settings), leader, rival)

    def refitted(self, members: Members) -> "Solution":
        return Solution.of(members, self.settings, self.knowledge, self.leader)

    def with_fit(self, fit: Fit) -> "Solution":
        return self if fit is self.fit else replace(self, fit=without_stand_ins(fit, self.settings))

    def challenged(self) -> "Solution":
        """Try the rival route. If its fit is likelier, it leads from now on."""
        if self.rival is None:
            return self
        fit = _fit(self.rival, self.fit.sample, self.settings)
        if likeliest([self.fit, fit], self.settings.local) is self.fit:
            return replace(self, rival=None)
        fit = replace(fit, uncycled=fit.uncycled or self.fit.uncycled)
        return replace(self, fit=fit, leader=self.rival, rival=None)

    @property
    def rows(self) -> Ints:
        return identified_rows(self.fit.demixing, self.settings.local)

    @property
    def variable_of(self) -> Ints:
        """Each row's variable in the chosen model. Rows that are no equation take those left."""
        chosen, everything = self.admissible.assignments[0], np.arange(len(self.members.columns))
        variables = everything.copy()
        variables[np.delete(everything, self.rows)] = np.delete(everything, chosen.variables)
        variables[self.rows] = chosen.variables
        return variables

    @property
    def blanket(self) -> set[int]:
        """The members that are in some equation."""
        used = np.flatnonzero(self.fit.demixing[self.rows].any(axis=0))
        return {self.members.columns[v] for v in used}

    @cached_property
    def rules(self) -> Rules:
        return rules_among(self.knowledge, self.members.columns)

    @cached_property
    def dependence(self) -> Floats:
        """What is left between the noises, as from ``excess_dependence``."""
        alpha, method = self.settings.alpha, self.settings.independence
        return excess_dependence(self.fit.sample, self.fit.demixing, self.rows, alpha, method)

    @cached_property
    def separated(self) -> Fit:
        """The fit with its confounded pairs set apart."""
        known = np.isin(np.arange(self.fit.sample.n_variables), self.rows)
        fixed = self.rules.given | self.fit.sample.two_valued[:, None]
        open_pairs = (known[:, None] | known) & ~fixed & ~fixed.T
        dependent = (self.dependence + self.dependence.T) > 0
        return confounded_pairs(self.fit, open_pairs, dependent, self.settings)

    @cached_property
    def models(self) -> Models:
        return Models.of(self.fit.sample, self.fit, self.settings)

    @cached_property
    def admissible(self) -> Models:
        """The models that obey prior knowledge, or else the one that was fitted under it."""
        if self.knowledge is None:
            return self.models
        radius = spectral_radius(adjacency_of(self.fit.demixing, self.rows, self.rows))
        obeying = self.models.obeying(self.rules) or [Assignment(self.rows, radius)]
        return replace(self.models, assignments=obeying)


def _fit(route: Route, sample: Sample, settings: Settings) -> Fit:
    return without_stand_ins(route(sample, settings), settings)
