"""One target from start to end: fit, growth, a second opinion, robustness and prior knowledge."""

from dataclasses import dataclass, replace

import numpy as np

from lingam_local._core.blanket.growth import missed_members
from lingam_local._core.blanket.members import MAX_VARIABLES, Members
from lingam_local._core.data.autocorrelation import effective_size
from lingam_local._core.data.columns import Columns
from lingam_local._core.data.sample import Sample
from lingam_local._core.demixing.children import without_doubtful_children
from lingam_local._core.demixing.constrained import fit_under_rules
from lingam_local._core.demixing.dependence import excess_dependence
from lingam_local._core.demixing.misfit import robust_fit
from lingam_local._core.demixing.routes import routes
from lingam_local._core.demixing.rows import adjacency_of, identified_rows
from lingam_local._core.demixing.sparse_fit import UNCONVERGED, Fit
from lingam_local._core.equivalence.assignment import Assignment
from lingam_local._core.equivalence.models import Models
from lingam_local._core.refusal import Refusal
from lingam_local._core.rules import Knowledge, Rules
from lingam_local._core.settings import Settings
from lingam_local._core.stats.graphs import spectral_radius
from lingam_local._core.stats.independence import critical_value
from lingam_local._typing import Floats, Ints

# Growth ends by itself after two or three rounds, unless the model does not hold.
MAX_GROWTH_ROUNDS = 8
# Growth stops before there are fewer rows than this for each variable.
GROWTH_ROWS_PER_VARIABLE = 4
# A noise with this Fisher information has a sharp peak (the Laplace law has 2), unless the
# rows are so few that the fit could have made one.
SHARP_INFORMATION = 20.0
SHARP_ROWS_PER_VARIABLE = 30


@dataclass(frozen=True)
class Solution:
    """The models found for ``members``, whose first is the target, and how they fared.

    ``dependence`` is what the noises had left when the data was taken at face value, as from
    ``excess_dependence``. ``overruled`` says that prior knowledge changed the fit.
    ``correlations`` are those of each member with every column.
    """

    members: list[int]
    models: Models
    dependence: Floats
    overruled: bool
    correlations: Floats
    table: Columns


def solve(
    columns: Columns, target: int | None, settings: Settings, knowledge: Knowledge | None
) -> Solution:
    """Find the equations around a target, or all equations if there is none."""
    search = _Search(columns, target, settings)
    search.grow()
    dependence = search.dependence()
    if (dependence.any() or not search.is_sharp()) and search.challenge():
        search.grow()
        dependence = search.dependence()
    # A false child's row is no noise, so it has to go before its dependence counts as misfit.
    if search.drop_doubtful_children():
        dependence = search.dependence()
    if dependence.any():
        search.distrust(np.sqrt(dependence.max() / search.size))
    models, overruled = (search.models(), False) if knowledge is None else search.obey(knowledge)
    if settings.estimates_blanket:
        search.members.check_unambiguous(search.blanket())
    members = search.members.columns
    padded = np.pad(dependence, (0, len(members) - len(dependence)))
    return Solution(
        members, models, padded, overruled, search.members.correlations.rows(members), search.table
    )


class _Search:
    """The members, their sample and their fit, which change together."""

    fit: Fit
    _challenged: bool

    def __init__(self, columns: Columns, target: int | None, settings: Settings) -> None:
        self.settings = settings
        self.members = Members.first(columns, target, settings)
        self.size = self._independent_rows = effective_size(self.table, self.members.columns)
        self._tried = set(self.members.columns)
        self._routes = routes(self.size / len(self.members.columns), settings)
        self._refit()

    @property
    def table(self) -> Columns:
        return self.members.table

    @property
    def sample(self) -> Sample:
        return self.fit.expansion.sample

    @property
    def rows(self) -> Ints:
        return identified_rows(self.fit.demixing, self.settings.local)

    def blanket(self) -> set[int]:
        """Return the members that are in some equation."""
        used = np.flatnonzero(self.fit.demixing[self.rows].any(axis=0))
        return {self.members.columns[v] for v in used}

    def dependence(self) -> Floats:
        alpha, method = self.settings.alpha, self.settings.independence
        return excess_dependence(self.sample, self.fit.demixing, self.rows, alpha, method)

    def is_sharp(self) -> bool:
        """Whether the noises are too sharp to be mixtures, so that no second route is needed."""
        plentiful = self.size >= SHARP_ROWS_PER_VARIABLE * self.sample.n_variables
        return plentiful and self.fit.expansion.information[self.rows].min() > SHARP_INFORMATION

    def models(self) -> Models:
        return Models.of(self.sample, self.fit, self.settings)

    def grow(self) -> None:
        """Add the columns that the noises point to, for as long as some of them play a part."""
        if not self.settings.local or self.settings.blanket != "auto":
            return
        limit = min(MAX_VARIABLES, self.table.n_rows // GROWTH_ROWS_PER_VARIABLE)
        for _ in range(MAX_GROWTH_ROUNDS):
            members, correlations = self.members.columns, self.members.correlations
            missed = missed_members(correlations, members, self.fit.expansion, self.rows)
            new = [v for v in missed if v not in self._tried][: max(0, limit - len(members))]
            if not new:
                return
            self._tried.update(new)
            self.members = self.members.plus(new)
            self._refit()
            if self.blanket().isdisjoint(new):
                return

    def challenge(self) -> bool:
        """Try the second route, once for each fit. If it is likelier, it leads from now on."""
        if self._challenged or len(self._routes) == 1:
            return False
        rival, self._challenged = self._routes[1](self.sample, self.settings), True
        if rival.expansion.value <= self.fit.expansion.value:
            return False
        self.fit = replace(rival, uncycled=rival.uncycled or self.fit.uncycled)
        self._routes.reverse()
        return True

    def drop_doubtful_children(self) -> bool:
        """Return whether there were any."""
        before = self.fit
        if self.settings.local and not self.settings.acyclic:
            self.fit = without_doubtful_children(self.sample, self.settings, self.fit)
        return self.fit is not before

    def distrust(self, misfit: float) -> None:
        self.fit = robust_fit(self.sample, self.settings, self.fit, misfit)
        self.size = self.sample.size

    def obey(self, knowledge: Knowledge) -> tuple[Models, bool]:
        """Return the models that obey prior knowledge, and whether that took a refit."""
        while True:
            members = self.members.columns
            models, overruled = self._obeying(knowledge.among(members))
            equations = {members[v] for a in models.assignments for v in a.variables}
            needed = knowledge.required_members(members[0], sorted(equations))
            new = [v for v in needed if v not in members and self.table.scale[v] > 0]
            if not new:
                return models, overruled
            if not self.settings.estimates_blanket:
                raise Refusal(
                    "prior_knowledge requires edges that put {} in the Markov blanket, but "
                    "markov_blanket leaves them out. Add them there.",
                    new,
                )
            self.members = self.members.plus(new, required=True)
            self._refit()

    def _obeying(self, rules: Rules) -> tuple[Models, bool]:
        models = self.models()
        if obeying := models.obeying(rules):
            return replace(models, assignments=obeying), False
        self.fit = fit_under_rules(self.sample, self.settings, self.fit, rules)
        models = self.models()
        radius = spectral_radius(adjacency_of(self.fit.demixing, self.rows, self.rows))
        obeying = models.obeying(rules) or [Assignment(self.rows, radius)]
        return replace(models, assignments=obeying), True

    def _refit(self) -> None:
        values = self.table.take(self.members.columns)
        self.size = min(self.size, self.table.n_rows)
        # An estimated blanket is the pick of all columns, so all count as tests, either way round.
        n_tests = len(self.table.varying) if self.settings.estimates_blanket else len(values)
        sample = Sample(
            values=values,
            correlation=values @ values.T / self.table.n_rows,
            size=self.size,
            shape_size=self._independent_rows,
            penalty=critical_value(self.settings.alpha / (2 * n_tests)),
            threshold=self.settings.threshold,
            distinct=self.table.distinct,
        )
        self.fit = self._routes[0](sample, self.settings)
        self._challenged = False
        if self.fit.distance[self.rows].max() > UNCONVERGED:
            self.challenge()
