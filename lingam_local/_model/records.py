"""The records that a fit returns.

A ``Result`` has equivalent ``Model``s, each made of ``Equation``s, with ``Finding``s on its
assumptions and a ``Link`` for each verdict. Columns are positions in the table, and weights are in
its units.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lingam_local._stats.arrays import Floats, Ints

Edge = tuple[int, int]  # (cause, effect)

# The number of equivalent models can grow factorially. No more than this are returned.
MAX_MODELS = 256
# The codes of a finding that noises are dependent, for fits with and without cycles allowed.
OF_DEPENDENCE = ("dependent_noise", "cycle_or_confounder")
# The codes of a finding that stability does not single out one of the equivalent models.
ABOUT_THE_CLASS = ("class_cut_short", "no_stable_model", "stability_undecided")

# The reasons that support an arrow: those that the rows show, and then all of them.
BY_DATA = ("collider", "asymmetry", "chain")
SUPPORTING = ("experiment", "prior_knowledge", *BY_DATA)


class Refusal(ValueError):
    """Raised as ``Refusal(message, *columns)``. The message has ``{}`` for the columns' names."""


class Estimate(NamedTuple):
    """Some estimates, and their covariance."""

    values: Floats
    covariance: Floats

    @property
    def std_errors(self) -> Floats:
        return np.sqrt(np.maximum(self.covariance.diagonal(), 0))

    def transformed(self, values: Floats, jacobian: Floats) -> "Estimate":
        """Return new values, with their covariance by the delta method."""
        return Estimate(values, jacobian @ self.covariance @ jacobian.T)

    def pivoted(self, at: int, sign: int) -> "Estimate":
        """Divide by ``sign`` times one entry, which itself becomes its reciprocal."""
        pivot = self.values[at] or np.nan
        values = sign * self.values / pivot
        values[at] = 1 / pivot
        jacobian = sign * np.eye(len(values)) / pivot
        jacobian[:, at] = -values / pivot
        return self.transformed(values, jacobian)


@dataclass(frozen=True, eq=False)
class Equation:
    """``effect = weights @ causes + noise``.

    ``feedback`` is the total effect of ``effect`` on each of its own causes, which is nonzero
    only on a loop. It is NaN after reversing a loop that the equation's own fit did not see.
    It is ``pinned`` if an experiment shows that it is the equation of ``effect`` and of no other.
    The ``unweighted`` causes are shown by their experiments alone, which give them no weight.
    """

    effect: int
    causes: tuple[int, ...]
    weights: Estimate
    feedback: Estimate
    pinned: bool = False
    unweighted: tuple[int, ...] = ()

    @property
    def variables(self) -> list[int]:
        return [self.effect, *self.causes]

    def solved_for(self, variable: int) -> "Equation":
        """Return the same relation as another variable's equation."""
        if variable == self.effect:
            return self
        at = self.causes.index(variable)
        causes = (*self.causes[:at], self.effect, *self.causes[at + 1 :])
        weights, feedback = self.weights.pivoted(at, -1), self.feedback.pivoted(at, 1)
        return Equation(variable, causes, weights, feedback)

    def without(self, cause: int) -> "Equation":
        """Return the equation less one cause. The other weights stay as they are."""
        kept = np.eye(len(self.causes))[np.not_equal(self.causes, cause)]
        parts = [e.transformed(kept @ e.values, kept) for e in (self.weights, self.feedback)]
        causes = tuple(v for v in self.causes if v != cause)
        return replace(self, causes=causes, weights=parts[0], feedback=parts[1])


@dataclass(frozen=True, eq=False)
class Model:
    """The known equations of one member of the equivalence class."""

    equations: tuple[Equation, ...]
    stable: bool

    @cached_property
    def by_effect(self) -> dict[int, Equation]:
        return {equation.effect: equation for equation in self.equations}

    def arrows(self) -> Iterator[Edge]:
        """Yield the edges alone. ``edges`` would keep a table of weights for the model."""
        return ((cause, e.effect) for e in self.equations for cause in (*e.causes, *e.unweighted))

    @cached_property
    def edges(self) -> dict[Edge, tuple[float, float]]:
        """Each edge's weight and standard error, or NaN, ordered by effect and then by cause."""
        figures: list[tuple[float, float]] = []
        for e in self.equations:
            figures += zip(e.weights.values.tolist(), e.weights.std_errors.tolist(), strict=True)
            figures += [(np.nan, np.nan)] * len(e.unweighted)
        edges = zip(self.arrows(), figures, strict=True)
        return dict(sorted(edges, key=lambda item: item[0][::-1]))

    @cached_property
    def _children(self) -> dict[int, list[int]]:
        children: dict[int, list[int]] = {}
        for cause, effect in self.edges:
            children.setdefault(cause, []).append(effect)
        return children

    def parents(self, column: int) -> list[int]:
        equation = self.by_effect.get(column)
        return sorted((*equation.causes, *equation.unweighted)) if equation else []

    def children(self, column: int) -> list[int]:
        return self._children.get(column, [])

    def spouses(self, column: int) -> list[int]:
        """The other parents of its children that are not its parents or children themselves."""
        children = self.children(column)
        mates = {parent for child in children for parent in self.parents(child)}
        return sorted(mates - {column, *children, *self.parents(column)})

    def blanket(self, column: int) -> list[int]:
        return sorted({*self.parents(column), *self.children(column), *self.spouses(column)})

    def variables(self) -> list[int]:
        return sorted({v for edge in self.edges for v in edge} | self.by_effect.keys())

    def matrix(self, columns: range | list[int]) -> Floats:
        """Return ``B[effect, cause]`` over the given columns. An edge without a weight is 0."""
        at = {column: position for position, column in enumerate(columns)}
        adjacency = np.zeros((len(at), len(at)))
        for (cause, effect), (weight, _) in self.edges.items():
            if cause in at and effect in at and not np.isnan(weight):
                adjacency[at[effect], at[cause]] = weight
        return adjacency


class Finding(NamedTuple):
    """Something that the user should know about some columns.

    ``value`` is the figure behind it, and the larger the worse.
    """

    code: str
    columns: tuple[int, ...]
    value: float = 0.0


class Link(NamedTuple):
    """Two columns that the data shows to be linked, and how far to trust the arrow between them.

    ``strength`` is the weight in standard deviations. ``verdict`` is "supported", "uncertain" or
    "confounded", and ``_rows.verdicts`` explains the ``reason``.
    """

    cause: int
    effect: int
    weight: float
    std_error: float
    strength: float | None
    verdict: str
    reason: str

    @property
    def edge(self) -> Edge:
        return self.cause, self.effect


class Perturbation(NamedTuple):
    """What a condition did to a column, as in ``perturbations_``.

    A declared target has ``failed`` if its condition moved nothing. A shift is ``off_target`` if
    other ways of moving the condition's target disagree with it. If the targets are unknown, a
    column whose causes do not explain its shift is an ``inferred`` one. A ``shared`` shift is part
    of a response that many conditions set off.
    """

    condition: int
    column: int
    declared: bool
    shift: float
    direct: float
    std_error: float
    failed: bool
    off_target: bool
    inferred: bool
    q_value: float = np.nan
    through: tuple[int, ...] = ()
    shared: bool = False


class Screening(NamedTuple):
    """What the conditions did. Conditions and controls are numbered as the table's strata.

    The ``discordant`` controls differ from the others, in the ``discordant_columns``. If the
    baseline ``is_typical`` for want of controls, those columns have no typical condition.
    """

    perturbations: tuple[Perturbation, ...]
    controls: tuple[int, ...]
    is_typical: bool = False
    discordant: tuple[int, ...] = ()
    discordant_columns: tuple[int, ...] = ()


class Dispute(NamedTuple):
    """An edge that single targets' fits disagree on, with the targets for it and against it."""

    edge: Edge
    backers: tuple[int, ...]
    opponents: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Result:
    """Every equivalent model around some targets, the chosen one first.

    ``blanket`` is set when it was given or came from the Lasso. ``settled`` holds the edges of
    the chosen model that all equivalent ones share. A merged result keeps the single targets'
    results in ``parts``. ``members`` are the columns that one fit took together.
    ``confounded`` are the pairs that only seemed to be edges. ``verdicts`` has a link for each
    edge of the chosen model, and ``left_out`` the links that are no edge.
    """

    targets: tuple[int, ...]
    models: tuple[Model, ...]
    settled: frozenset[Edge]
    findings: tuple[Finding, ...]
    blanket: tuple[int, ...] | None = None
    parts: tuple["Result", ...] = ()
    disputes: tuple[Dispute, ...] = ()
    members: tuple[int, ...] = ()
    confounded: tuple[Edge, ...] = ()
    verdicts: tuple[Link, ...] = ()
    left_out: tuple[Link, ...] = ()
    screening: Screening | None = None

    @property
    def chosen(self) -> Model:
        return self.models[0]

    @cached_property
    def by_target(self) -> dict[int, "Result"]:
        """Each target's result before any merging."""
        return {target: part for part in self.parts or (self,) for target in part.targets}

    @property
    def perturbations(self) -> tuple[Perturbation, ...]:
        return self.screening.perturbations if self.screening else ()

    @property
    def fits(self) -> Sequence["Result"]:
        """The results that each came from one fit of some ``members``."""
        return [self] if self.members else self.parts

    def links_of(self, model: Model) -> list[Link]:
        """Return a link for each edge of a model. Only the chosen model's weights were judged."""
        judged = {link.edge: link for link in self.verdicts}
        return [
            link
            if (link := judged.get(edge)) and (link.weight == weight or np.isnan(weight))
            else Link(*edge, weight, error, None, "uncertain", "equivalent_models")
            for edge, (weight, error) in model.edges.items()
        ]

    @property
    def links(self) -> list[Link]:
        return [*self.links_of(self.chosen), *self.left_out]

    def flagged(self) -> defaultdict[str, set[int]]:
        """Return the columns that each kind of finding names."""
        return defaultdict(set, {finding.code: set(finding.columns) for finding in self.findings})

    def markov_blanket(self, target: int) -> list[int]:
        fixed = self.by_target[target].blanket
        return self.chosen.blanket(target) if fixed is None else list(fixed)


def shared_edges(models: tuple[Model, ...]) -> frozenset[Edge]:
    """Return the edges that all models have."""
    return frozenset(models[0].arrows()).intersection(*map(Model.arrows, models[1:]))


class Rotations(NamedTuple):
    """The Newton step ``e`` in ``W <- (I + e) W`` with no entry held at zero, and its variance."""

    step: Floats
    variance: Floats

    @classmethod
    def of(cls, gradient: Floats, own: Floats, shared: Floats | float, size: float) -> "Rotations":
        """Solve for each pair (e_ij, e_ji), with curvature [[own_ij, shared], [shared, own_ji]].

        Without experiments, ``own`` is a column of each noise's information, and ``shared`` is 1.
        """
        determinant = own * own.T - shared**2
        step = (own.T * gradient - shared * gradient.T) / determinant
        np.fill_diagonal(step, 0)
        variance = own.T / determinant
        np.fill_diagonal(variance, 1 / np.broadcast_to(own + shared, step.shape).diagonal())
        return cls(step, variance / size)

    def among(self, rows: Ints) -> "Rotations":
        return Rotations(self.step[np.ix_(rows, rows)], self.variance[np.ix_(rows, rows)])
