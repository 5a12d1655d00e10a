"""One target from start to end: blanket, fit, growth, robustness and prior knowledge."""

from dataclasses import dataclass, replace

import numpy as np

from lingam_local._core.assignment import Assignment, spectral_radius
from lingam_local._core.autocorrelation import effective_size
from lingam_local._core.collinearity import determined_by, split_redundant
from lingam_local._core.columns import Columns, Correlations
from lingam_local._core.growth import missed_members
from lingam_local._core.independence import critical_value
from lingam_local._core.lasso import lasso_blanket
from lingam_local._core.models import Models, adjacency_of, identified_rows
from lingam_local._core.rules import Knowledge
from lingam_local._core.sample import Sample
from lingam_local._core.screening import candidate_pool, screen
from lingam_local._core.settings import Settings
from lingam_local._core.solvers import challenge, first_fit, fit_under_rules
from lingam_local._core.sparse_fit import Fit
from lingam_local._core.subspaces import excess_dependence
from lingam_local._typing import Floats, Ints

# Time grows with the fourth power of the number of variables: minutes at this size.
MAX_VARIABLES = 250
MAX_GROWTH_ROUNDS = 8
# Growth stops before there are fewer rows than this for each variable.
ROWS_PER_VARIABLE = 3
# A noise with this Fisher information has a sharp peak (the Laplace law has 2), unless the
# rows are so few that the fit could have made one.
SHARP_INFORMATION = 20.0
SHARP_ROWS_PER_VARIABLE = 30
# Noises that share a hidden cause with correlation rho show a nonlinear dependence of the
# order of rho**2. An edge's squared partial correlation must pass this multiple of it.
MISFIT_WEIGHT = 0.35


class Refusal(ValueError):
    """A problem that cannot be solved. ``args`` is a message and the columns for its ``{}``."""


@dataclass(frozen=True)
class Solution:
    """The models found for ``members``, whose first is the target, and how they fared.

    ``dependence`` is what the noises had left when the data was taken at face value, as from
    ``excess_dependence``. ``overruled`` says that prior knowledge changed the fit.
    """

    members: list[int]
    models: Models
    dependence: Floats
    overruled: bool


def solve(
    columns: Columns, target: int | None, settings: Settings, knowledge: Knowledge | None
) -> Solution:
    """Find the equations around a target, or all equations if there is none."""
    return _Search(columns, settings, knowledge, target).run()


class _Search:
    """The members, their sample and their fit, which change together."""

    def __init__(
        self, columns: Columns, settings: Settings, knowledge: Knowledge | None, target: int | None
    ) -> None:
        self.columns, self.settings, self.knowledge = columns, settings, knowledge
        self.correlations = Correlations(columns)
        self.relations: list[frozenset[int]] = []
        self.members = self._first_members(target)
        self.tried = set(self.members)
        self.size = effective_size(columns, self.members)
        self.sample = self._sample_of(self.members)
        self.fit = first_fit(self.sample, settings)

    def run(self) -> Solution:
        self._grow()
        dependence = self._dependence()
        if dependence.any() or not self._is_sharp():
            first = self.fit
            if self._adopt(challenge(self.sample, self.settings, self.fit)):
                self._grow()
            if self.fit is not first:
                dependence = self._dependence()
        if dependence.any():
            self._distrust(np.sqrt(dependence.max() / self.size))
        models, overruled = self._apply_knowledge()
        self._check_relations()
        padding = len(self.members) - len(dependence)
        return Solution(self.members, models, np.pad(dependence, (0, padding)), overruled)

    def _first_members(self, target: int | None) -> list[int]:
        blanket = self.settings.blanket
        if target is None or isinstance(blanket, tuple):
            given = self.columns.varying.tolist() if target is None else [target, *blanket]
            members = [v for v in dict.fromkeys(given) if self.columns.scale[v] > 0]
            self._check_size(members)
            return self._full_rank(members, must_keep=members)
        size = effective_size(self.columns, [target])
        if blanket == "lasso":
            members = [target, *lasso_blanket(self.correlations, target, size)]
        else:
            pool = self._full_rank(candidate_pool(self.correlations, target, size), [target])
            members = [target, *screen(self.correlations, pool, size)]
        self._check_size(members)
        return self._full_rank(members, [target])

    def _check_size(self, members: list[int]) -> None:
        count, n_rows = len(members), self.columns.n_rows
        if self.settings.local:
            subject, named = f"{{}} and its Markov blanket are {count} columns", members[:1]
            remedy = "Name a smaller markov_blanket, or drop or merge columns."
        else:
            subject, named = f"ICALiNG would fit {count} columns at once", []
            remedy = "Use LocalISALiNG, which needs only each column's Markov blanket."
        if count > MAX_VARIABLES:
            raise Refusal(f"{subject}, above the limit of {MAX_VARIABLES}. {remedy}", named)
        if count > n_rows - 2:
            raise Refusal(f"Too few rows: {subject}, with only {n_rows} rows. {remedy}", named)

    def _full_rank(self, columns: list[int], must_keep: list[int]) -> list[int]:
        kept, relations = split_redundant(self.correlations.among(columns), columns)
        self.relations += relations
        _refuse(relations, set(must_keep))
        return kept

    def _check_relations(self) -> None:
        if self.settings.blanket not in ("auto", "lasso"):
            return
        relations = determined_by(self.correlations.rows(self.members), self.members)
        _refuse(self.relations + relations, {self.members[0], *self._blanket()})

    def _sample_of(self, members: list[int]) -> Sample:
        values = self.columns.take(members)
        # An estimated blanket is the pick of all columns, so all of them count as tests.
        estimated = self.settings.blanket in ("auto", "lasso")
        n_tests = len(self.columns.varying) if estimated else len(members)
        return Sample(
            values=values,
            correlation=values @ values.T / self.columns.n_rows,
            size=self.size,
            penalty=critical_value(self.settings.alpha / n_tests),
            threshold=self.settings.threshold,
            distinct=self.columns.distinct,
        )

    def _rows(self) -> Ints:
        return identified_rows(self.fit.demixing, self.settings.local)

    def _equations(self) -> Floats:
        return self.fit.demixing[self._rows()]

    def _dependence(self) -> Floats:
        alpha, method = self.settings.alpha, self.settings.independence
        return excess_dependence(self.sample, self.fit.demixing, self._rows(), alpha, method)

    def _is_sharp(self) -> bool:
        """Whether the noises are too sharp to be mixtures, so that no second start is needed."""
        plentiful = self.size >= SHARP_ROWS_PER_VARIABLE * len(self.members)
        return plentiful and self.fit.expansion.information[self._rows()].min() > SHARP_INFORMATION

    def _blanket(self) -> set[int]:
        return {self.members[v] for v in np.flatnonzero(self._equations().any(axis=0))}

    def _adopt(self, fit: Fit) -> bool:
        """Switch to a fit of the same members, and say whether its equations differ."""
        before, self.fit = self._equations() != 0, fit
        return not np.array_equal(before, self._equations() != 0)

    def _add(self, new: list[int]) -> None:
        self.tried.update(new)
        self.members = self._full_rank(self.members + new, self.members[:1])
        self.sample = self._sample_of(self.members)
        self.fit = first_fit(self.sample, self.settings)

    def _grow(self) -> None:
        """Add the columns that the noises point to, for as long as some of them play a part."""
        if self.settings.blanket != "auto":
            return
        limit = min(MAX_VARIABLES, self.columns.n_rows // ROWS_PER_VARIABLE)
        for _ in range(MAX_GROWTH_ROUNDS):
            missed = missed_members(self.correlations, self.members, self.sample, self._equations())
            new = [v for v in missed if v not in self.tried][: max(0, limit - len(self.members))]
            if not new:
                return
            self._add(new)
            if self._blanket().isdisjoint(new):
                return

    def _distrust(self, misfit: float) -> None:
        """Refit as if from fewer rows: the error of a wrong model does not shrink with more."""
        self.size = 1 / (1 / self.size + MISFIT_WEIGHT * misfit / self.sample.penalty)
        self.sample = replace(self.sample, size=self.size)
        self.fit = challenge(self.sample, self.settings, first_fit(self.sample, self.settings))

    def _apply_knowledge(self) -> tuple[Models, bool]:
        """Keep the models that obey prior knowledge, refitting under it if there are none."""
        if self.knowledge is None:
            return Models.of(self.sample, self.fit, self.settings), False
        while True:
            models, overruled = self._obeying(self.knowledge)
            equations = {self.members[v] for a in models.assignments for v in a.variables}
            needed = self.knowledge.required_members(self.members[0], sorted(equations))
            new = [v for v in needed if v not in self.members and self.columns.scale[v] > 0]
            if not new:
                return models, overruled
            if isinstance(self.settings.blanket, tuple):
                raise Refusal(
                    "prior_knowledge requires edges that put {} in the Markov blanket, but "
                    "markov_blanket leaves them out. Add them there.",
                    new,
                )
            self._full_rank(self.members + new, new)
            self._add(new)

    def _obeying(self, knowledge: Knowledge) -> tuple[Models, bool]:
        rules = knowledge.among(self.members)
        models = Models.of(self.sample, self.fit, self.settings)
        if obeying := models.obeying(rules):
            return replace(models, assignments=obeying), False
        self.fit = fit_under_rules(self.sample, self.settings, self.fit, rules)
        models = Models.of(self.sample, self.fit, self.settings)
        radius = spectral_radius(adjacency_of(self.fit.demixing, models.rows, models.rows))
        obeying = models.obeying(rules) or [Assignment(models.rows, radius)]
        return replace(models, assignments=obeying), True


def _refuse(relations: list[frozenset[int]], relevant: set[int]) -> None:
    involved = {column for relation in relations if relation & relevant for column in relation}
    if involved:
        raise Refusal(
            "Columns {} are exactly collinear: one is a linear function of the others, so their "
            "effects cannot be told apart. Drop one of them.",
            sorted(involved),
        )
