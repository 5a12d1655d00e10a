"""A verdict on every arrow of a result, whichever solver found it and however it was merged."""

from dataclasses import dataclass, replace
from functools import cached_property

from lingam_local._core.data.columns import Columns
from lingam_local._core.data.correlations import Correlations
from lingam_local._core.data.sample import Sample
from lingam_local._core.demixing.witnesses import Witness, witnesses
from lingam_local._core.evidence.links import flagged, handicap, left_out, left_out_of_merged
from lingam_local._core.records import Edge, Link, Model, Result
from lingam_local._core.rules import Knowledge
from lingam_local._core.settings import Settings
from lingam_local._core.stats.density import SHARP_INFORMATION
from lingam_local._core.stats.independence import critical_value
from lingam_local._core.stats.partials import WEAK, chain_odds

# The more weight that errors in the other causes could pass to an edge, the larger its squared
# partial correlation must be: this much for each multiple of its own weight, up to the second.
PRICE_OF_LEAK = 0.12
BEYOND_LEAK = 0.25
SUPPORTING = ("prior_knowledge", "collider", "asymmetry", "chain")
# The reasons that say only that the direction did not show.
UNORIENTED = ("misfit", "autocorrelation", "few_rows", "near_gaussian")


def judged(
    result: Result, columns: Columns, settings: Settings, knowledge: Knowledge | None
) -> Result:
    """Return a result with its ``verdicts`` and the links that it ``left_out``."""
    verdicts = _Judge(result, columns, settings.alpha, knowledge).links()
    others = (
        left_out_of_merged(result)
        if result.parts
        else left_out(columns, result, settings, knowledge)
    )
    return replace(result, verdicts=verdicts, left_out=tuple(others))


@dataclass(frozen=True)
class _Judge:
    result: Result
    columns: Columns
    alpha: float
    knowledge: Knowledge | None

    def links(self) -> tuple[Link, ...]:
        reasons = {edge: self._reason(edge) for edge in self._witnesses}
        sure = {edge for edge, reason in reasons.items() if reason in SUPPORTING}
        reasons |= {
            edge: "chain"
            for edge, reason in reasons.items()
            if reason in UNORIENTED and self._continues(edge, sure)
        }
        # A relation is an equation, and no mixture of several, only for a target or its child.
        certain = self._targets | {
            effect
            for (cause, effect), reason in reasons.items()
            if cause in self._targets and reason in SUPPORTING
        }
        for edge, reason in reasons.items():
            if edge[1] not in certain and reason in SUPPORTING and reason != "prior_knowledge":
                reasons[edge] = "doubtful_child"
        return tuple(
            Link(
                *edge,
                *self.result.chosen.edges[edge],
                float(self._witnesses[edge].strength),
                "supported" if reason in SUPPORTING else "uncertain",
                reason,
            )
            for edge, reason in reasons.items()
        )

    def _reason(self, edge: Edge) -> str:
        witness, ends = self._witnesses[edge], set(edge)
        if self.columns.factors_remain:
            return "hidden_factors"
        if frozenset(edge) in self._confounded:
            return "hidden_cause"
        if edge not in self.result.settled and ends & self._undecided:
            return "equivalent_models"
        # A single target stands for its copies, since the user chose it.
        if (ends - self._targets if len(self._targets) == 1 else ends) & self._flags["near_copies"]:
            return "near_copy"
        if self._size(edge) < min(PRICE_OF_LEAK * witness.leak, BEYOND_LEAK) or (
            self._is_weak(edge) and (witness.on_loop or self._misfits(edge))
        ):
            return "weak"
        if self.knowledge is not None and self.knowledge.among(list(edge)).given[1, 0]:
            return "prior_knowledge"
        if backing := witness.backing(self.alpha):
            return backing
        return handicap(self._flags, edge) or (
            "near_gaussian" if witness.fits(self.alpha) else "misfit"
        )

    def _continues(self, edge: Edge, sure: set[Edge]) -> bool:
        """Whether a supported cause of the cause reaches the effect, and only through the cause."""
        (cause, effect), witness = edge, self._witnesses[edge]
        others = [v for v in self.result.chosen.parents(effect) if v != cause]
        sources = [
            v
            for v in self.result.chosen.parents(cause)
            if (v, cause) in sure and v != effect and v not in others
        ]
        if not sources or witness.shape <= 0:
            return False
        variables = [effect, cause, *sources, *others]
        correlation = Correlations(self.columns.complete_in(variables)).among(variables)
        return chain_odds(correlation, len(sources), witness.size) > critical_value(self.alpha)

    def _is_weak(self, edge: Edge) -> bool:
        witness = self._witnesses[edge]
        return self._size(edge) < max(WEAK**2, witness.bar / witness.size)

    def _size(self, edge: Edge) -> float:
        """Return an edge's squared partial correlation, or what a sharp noise shows beyond it."""
        witness, (weight, error) = self._witnesses[edge], self.result.chosen.edges[edge]
        # Mild flaws would have blunted such a noise.
        sharp = (weight / error) ** 2 / witness.size / SHARP_INFORMATION
        return witness.partial if self._misfits(edge) else max(witness.partial, sharp)

    def _misfits(self, edge: Edge) -> bool:
        return handicap(self._flags, edge) == "misfit"

    @cached_property
    def _witnesses(self) -> dict[Edge, Witness]:
        found: dict[Edge, Witness] = {}
        level = self.alpha / self.columns.n_columns
        for equation in self.result.chosen.equations:
            if equation.causes:
                variables = [equation.effect, *equation.causes]
                sample = Sample.of(self.columns.complete_in(variables), variables, level, 0)
                scale, looped = self.columns.scale[variables], equation.feedback.values != 0
                weights = equation.weights.values * scale[1:] / scale[0]
                seen = witnesses(sample, list(range(len(variables))), weights, looped)
                found |= {
                    (v, equation.effect): w for v, w in zip(equation.causes, seen, strict=True)
                }
        return found

    @cached_property
    def _undecided(self) -> set[int]:
        """The columns on loops whose direction stability does not decide."""
        hopeless = self._flags["no_stable_model"] | self._flags["class_cut_short"]
        # Loops that cross only through weak edges leave one rival: the real loop, reversed.
        rivals = [m for m in self.result.models[1:] if m.stable or not self._rests_on_weak_edge(m)]
        crossed = (
            len(rivals) > 1
            or any(m.stable for m in rivals)
            or len(rivals) + 1 == len(self.result.models)
        )
        return hopeless | self._flags["stability_undecided"] if crossed else hopeless

    def _rests_on_weak_edge(self, rival: Model) -> bool:
        relations = zip(rival.equations, self.result.chosen.equations, strict=True)
        return any(
            a.effect != b.effect and self._is_weak((a.effect, b.effect)) for a, b in relations
        )

    @cached_property
    def _targets(self) -> set[int]:
        return set(self.result.targets)

    @cached_property
    def _confounded(self) -> set[frozenset[int]]:
        """The pairs that some part of a merged result found to be so."""
        return {frozenset(pair) for part in self.result.parts for pair in part.confounded}

    @cached_property
    def _flags(self) -> dict[str, set[int]]:
        return flagged(self.result)
