"""A verdict on every arrow of a result, whichever solver found it and however it was merged."""

from dataclasses import dataclass, replace
from functools import cached_property

from lingam_local._core.data.columns import Columns
from lingam_local._core.evidence.links import flagged, handicap, left_out, left_out_of_merged
from lingam_local._core.evidence.witnesses import Witness, witnesses
from lingam_local._core.rules import Knowledge, rules_among
from lingam_local._core.settings import Settings
from lingam_local._core.stats.asymmetry import SHAPE_MOMENTS, odds_bar
from lingam_local._core.stats.independence import critical_value
from lingam_local._core.stats.partials import WEAK
from lingam_local._result.records import Edge, Equation, Link, Result

# A weak edge is doubted if errors in the other causes could account for it this many times over.
MOST_LEAK = 0.5
# Enough rows reject any model. Shapes are believed up to this squared dependence per row.
TOLERABLE_MISFIT = 0.02
UNDECIDED = ("stability_undecided", "no_stable_model", "class_cut_short")


def judged(
    result: Result, columns: Columns, settings: Settings, knowledge: Knowledge | None
) -> Result:
    """Return a result with its ``verdicts`` and the links that it ``left_out``."""
    judge = _Judge(result, columns, settings.alpha, knowledge)
    verdicts = tuple(link for e in result.chosen.equations for link in judge.links_into(e))
    if result.parts:
        return replace(result, verdicts=verdicts, left_out=tuple(left_out_of_merged(result)))
    return replace(
        result, verdicts=verdicts, left_out=tuple(left_out(columns, result, settings, knowledge))
    )


@dataclass(frozen=True)
class _Judge:
    result: Result
    columns: Columns
    alpha: float
    knowledge: Knowledge | None

    def links_into(self, equation: Equation) -> list[Link]:
        if not equation.causes:
            return []
        effect = equation.effect
        given = rules_among(self.knowledge, [effect, *equation.causes]).given[0, 1:]
        seen = witnesses(self.columns, equation, has_memory=bool(self._flagged["autocorrelation"]))
        looped = equation.feedback.values != 0
        links = [
            Link(
                cause,
                effect,
                *self.result.chosen.edges[cause, effect],
                float(witness.strength),
                *self._verdict((cause, effect), witness, on_loop, known),
            )
            for cause, witness, on_loop, known in zip(
                equation.causes, seen, looped, given, strict=True
            )
        ]
        if effect in self._targets or any(
            link.cause in self._targets and link.verdict == "supported" for link in links
        ):
            return links
        # This is an equation, and no mixture of several, only if the effect is a target's child.
        return [
            link._replace(verdict="uncertain", reason="doubtful_child")
            if link.reason in ("collider", "asymmetry")
            else link
            for link in links
        ]

    def _verdict(self, edge: Edge, witness: Witness, on_loop: bool, given: bool) -> tuple[str, str]:
        if doubt := self._doubt(edge):
            return "uncertain", doubt
        if given:
            return "supported", "prior_knowledge"
        if self._is_weak(edge, witness) and (
            on_loop or witness.leak > MOST_LEAK or self._misfits(edge)
        ):
            return "uncertain", "weak"
        if witness.collider > critical_value(self.alpha) and witness.shape > 0:
            return "supported", "collider"
        # A hidden cause would leave dependence whichever way the regression runs.
        room = critical_value(self.alpha, SHAPE_MOMENTS) + TOLERABLE_MISFIT * witness.size
        if witness.misfit > room:
            return "uncertain", "misfit"
        if witness.shape > odds_bar(self.alpha):
            return "supported", "asymmetry"
        return "uncertain", handicap(self._flagged, edge) or "near_gaussian"

    def _doubt(self, edge: Edge) -> str | None:
        """Return what no evidence on the edge itself could settle."""
        if self.columns.confounded:
            return "hidden_factors"
        if frozenset(edge) in self._confounded:
            return "hidden_cause"
        if edge not in self.result.settled and any(
            self._flagged[code] & set(edge) for code in UNDECIDED
        ):
            return "equivalent_models"
        # A single target stands for its copies, since the user chose it.
        ends = set(edge) - self._targets if len(self._targets) == 1 else set(edge)
        return "near_copy" if ends & self._flagged["near_copies"] else None

    def _is_weak(self, edge: Edge, witness: Witness) -> bool:
        weight, error = self.result.chosen.edges[edge]
        # A sharp noise shows more than least squares does, and mild flaws would have blunted it.
        shown = 0 if self._misfits(edge) else (weight / error) ** 2 / witness.size
        chance = critical_value(self.alpha / self.columns.n_columns) / witness.size
        return max(witness.partial, shown) < max(WEAK**2, chance)

    def _misfits(self, edge: Edge) -> bool:
        return handicap(self._flagged, edge) == "misfit"

    @cached_property
    def _targets(self) -> set[int]:
        return set(self.result.targets)

    @cached_property
    def _confounded(self) -> set[frozenset[int]]:
        """The pairs that some part of a merged result found to be so."""
        return {frozenset(pair) for part in self.result.parts for pair in part.confounded}

    @cached_property
    def _flagged(self) -> dict[str, set[int]]:
        return flagged(self.result)
