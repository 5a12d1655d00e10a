"""A verdict on every arrow of a result, whichever solver found it and however it was merged.

In go a result and its table; out comes the result with a ``Link`` for each edge, and with those
that ``links`` finds outside the model. A link has one *reason*, and is supported if that is among
``SUPPORTING``. An edge's reason is decided in four steps:

1. Experiments may have decided it. Failing that, an objection makes the arrow uncertain. See
   ``_objection``.
2. Otherwise prior knowledge, a collider or asymmetry may support it. ``evidence``
   measures the last two. If none does, the reason says why the direction did not show.
3. Such an arrow is still supported if it continues a chain from an arrow supported in step 2.
4. An arrow into a child of a target keeps its support only if the arrow to that child has it too.

Any other reason makes the verdict "uncertain". The third verdict, "confounded", is for pairs that
are no edge of the model, and ``links`` gives it.
"""

from collections.abc import Iterator
from dataclasses import replace

from lingam_local._model.knowledge import Rules, rules_among
from lingam_local._model.records import (
    ABOUT_THE_CLASS,
    BY_DATA,
    SUPPORTING,
    Edge,
    Equation,
    Link,
    Result,
)
from lingam_local._model.task import Settings
from lingam_local._rows.checks import failed_check
from lingam_local._rows.evidence import ArrowEvidence, robust_evidence
from lingam_local._rows.links import left_out, left_out_of_merged
from lingam_local._rows.sample import Sample
from lingam_local._stats.density import SHARP_INFORMATION
from lingam_local._stats.direction import chain_statistic
from lingam_local._stats.independence import critical_value
from lingam_local._stats.regression import WEAK
from lingam_local._table.columns import Columns
from lingam_local._table.correlations import Correlations
from lingam_local._table.equations import rows_of

# Measurement error in one cause shifts weight to the others. So an edge's effect size has to reach
# min(R2_PER_BIAS * bias_ratio, MOST_R2_NEEDED). Both figures are empirical. Without this rule,
# flawed simulations give twice as many false supported arrows.
R2_PER_BIAS = 0.12
MOST_R2_NEEDED = 0.25
# A table with fewer columns than this has probably left out a common cause, and gives the checks
# little to find it by. Asymmetry has to be stronger in proportion: four times, with two columns.
NARROW_TABLE = 8
# The reasons that say only that the direction did not show.
UNORIENTED = ("misfit", "autocorrelation", "few_rows", "near_gaussian")


def with_verdicts(result: Result, columns: Columns, settings: Settings) -> Result:
    """Return a result with its ``verdicts``, and the links that its model has ``left_out``."""
    verdicts = tuple(_Judge(result, columns, settings, {}).links())
    others = left_out_of_merged(result) if result.parts else left_out(columns, result, settings)
    return replace(result, verdicts=verdicts, left_out=tuple(others))


def with_revised_verdicts(
    result: Result, before: Result | None, decided: list[Link], columns: Columns, settings: Settings
) -> Result:
    """Judge a result after experiments have revised the one ``before``, and ``decided`` some links.

    An edge that they removed from a known equation leaves a confounded link.
    """
    verdicts = tuple(_Judge(result, columns, settings, {k.edge: k for k in decided}).links())
    if before is None:
        return replace(result, verdicts=verdicts)
    known, linked = set(result.chosen.by_effect), set(map(frozenset, result.chosen.edges))
    refuted = {
        frozenset(link.edge): link._replace(verdict="confounded", reason="hidden_cause")
        for link in before.verdicts
        if link.effect in known or link.cause in result.targets
    }
    others = (*refuted.values(), *(k for k in before.left_out if frozenset(k.edge) not in refuted))
    left = tuple(link for link in others if frozenset(link.edge) not in linked)
    return replace(result, verdicts=verdicts, left_out=left)


class _Judge:
    """The steps above, with what they need to know about one result."""

    def __init__(
        self, result: Result, columns: Columns, settings: Settings, decided: dict[Edge, Link]
    ) -> None:
        self.result, self.columns, self.decided = result, columns, decided
        self.alpha, self.knowledge = settings.alpha, settings.knowledge
        self.targets, self.flagged = set(result.targets), result.flagged()
        equations = result.chosen.equations
        open_ = [e for e in equations if any((v, e.effect) not in decided for v in e.causes)]
        self.evidence = dict(_evidence_of_edges(open_, columns, self.alpha))
        self.confounded = {frozenset(pair) for part in result.parts for pair in part.confounded}

    def links(self) -> Iterator[Link]:
        """Yield each edge of the chosen model with its verdict."""
        reasons = {edge: self._objection(edge) or self._direction(edge) for edge in self.evidence}
        for edge, link in self.decided.items():
            is_required = link.reason == "faint" and self._rules(edge).path[1, 0]
            is_disputed = self.flagged["knowledge_overruled_data"].issuperset(edge)
            reasons[edge] = "prior_knowledge" if is_required and not is_disputed else link.reason
        direct = {e for e, why in self._doubting_children(reasons).items() if why in SUPPORTING}
        for edge, reason in reasons.items():
            if reason in UNORIENTED and self._continues_chain(edge, direct):
                reasons[edge] = "chain"
        for edge, reason in self._doubting_children(reasons).items():
            verdict = "supported" if reason in SUPPORTING else "uncertain"
            strength = float((self.decided.get(edge) or self.evidence[edge]).strength or 0)
            yield Link(*edge, *self.result.chosen.edges[edge], strength, verdict, reason)

    def _rules(self, edge: Edge) -> Rules:
        return rules_among(self.knowledge, list(edge))

    def _doubting_children(self, reasons: dict[Edge, str]) -> dict[Edge, str]:
        """Withdraw the data's support from arrows into a column that may be no target's child.

        A local fit gives true equations only for a target and its children.
        """
        children = {b for (a, b), why in reasons.items() if a in self.targets and why in SUPPORTING}
        by_data = (edge for edge, why in reasons.items() if why in BY_DATA)
        doubted = (e for e in by_data if e[1] not in self.targets and e[1] not in children)
        return reasons | dict.fromkeys(doubted, "doubtful_child")

    def _objection(self, edge: Edge) -> str | None:
        """Return the first reason to doubt that an edge is a direct effect at all, if any."""
        evidence, ends = self.evidence[edge], set(edge)
        if self.columns.factors_leave_traces:
            return "hidden_factors"
        # In a merged graph, one target's fit may have an edge where another's has a hidden cause.
        if frozenset(edge) in self.confounded:
            return "hidden_cause"
        # Of a lone loop and its reverse, only one is stable. Elsewhere stability does not decide.
        if edge not in self.result.settled and any(ends & self.flagged[c] for c in ABOUT_THE_CLASS):
            return "equivalent_models"
        # A single target is not doubted for having copies, since the user chose it.
        if (ends - self.targets if len(self.targets) == 1 else ends) & self.flagged["near_copies"]:
            return "near_copy"
        needed = min(R2_PER_BIAS * evidence.bias_ratio, MOST_R2_NEEDED)
        # Slight flaws in the data make small false edges, and these often close a loop.
        if evidence.on_loop or failed_check(self.flagged, edge) == "misfit":
            needed = max(needed, WEAK**2, evidence.penalty / evidence.size)
        return "weak" if self._effect_size(edge) < needed else None

    def _direction(self, edge: Edge) -> str:
        """Return what supports an edge's direction, or else why nothing does."""
        evidence = self.evidence[edge]
        if self._rules(edge).given[1, 0]:
            return "prior_knowledge"
        # "near_gaussian" says here that both directions fit alike.
        by_default = "near_gaussian" if evidence.fits(self.alpha) else "misfit"
        sign = evidence.support(self.alpha, max(NARROW_TABLE / len(self.columns.varying), 1))
        return sign or failed_check(self.flagged, edge) or by_default

    def _continues_chain(self, edge: Edge, supported: set[Edge]) -> bool:
        """Whether a supported cause of the cause reaches the effect, and only through the cause."""
        (cause, effect), evidence, model = edge, self.evidence[edge], self.result.chosen
        others = [v for v in model.parents(effect) if v != cause]
        sources = [v for v in model.parents(cause) if (v, cause) in supported]
        sources = [v for v in sources if v != effect and v not in others]
        if not sources or evidence.asymmetry <= 0:
            return False
        variables = [effect, cause, *sources, *others]
        correlation = Correlations(rows_of(self.columns, variables)).among(variables)
        statistic = chain_statistic(correlation, len(sources), evidence.size)
        return statistic > critical_value(self.alpha)

    def _effect_size(self, edge: Edge) -> float:
        """Return an edge's squared partial correlation, or more if its noise is sharply peaked.

        An edge's ``z**2 / size`` is about its partial r**2 times the noise's information, so the
        second term is the larger only beyond ``SHARP_INFORMATION``. Such a noise rules out the
        flaws that could fake a small edge, since they would have blunted its peak.
        """
        evidence, (weight, error) = self.evidence[edge], self.result.chosen.edges[edge]
        if failed_check(self.flagged, edge) == "misfit":
            return evidence.partial_r2
        return max(evidence.partial_r2, (weight / error) ** 2 / evidence.size / SHARP_INFORMATION)


def _evidence_of_edges(
    equations: list[Equation], columns: Columns, alpha: float
) -> Iterator[tuple[Edge, ArrowEvidence]]:
    """Measure each weighted edge of some equations, on all the rows that its equation holds on."""
    for equation in equations:
        variables = equation.variables
        table = rows_of(columns, variables)
        sample = Sample.of(table, variables, alpha / columns.n_columns, 0)
        scale = columns.scale[variables] if table is columns else table.scale_of(variables)
        if sample.experiments and not sample.knobs.any():
            # Shifts between conditions could pass for a shape or a collider.
            spread = (within := sample.experiments.within).std(axis=1, keepdims=True)
            sample = replace(sample, values=within / spread, outcomes=sample.unadjusted / spread)
            scale = scale * spread[:, 0]
        looped = equation.feedback.values != 0
        weights = equation.weights.values * scale[1:] / scale[0]
        found = robust_evidence(sample, weights, looped)
        yield from zip(((v, equation.effect) for v in equation.causes), found, strict=True)
