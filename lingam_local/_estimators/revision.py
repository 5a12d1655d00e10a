"""A result as the experiments leave it.

In go a table with conditions and whatever its rows propose, which for counts is nothing.
``_screens`` decides on the arrows wherever the shifts have the power. Out comes the result with
those equations, their equivalent models and their verdicts.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from lingam_local._core.data.columns import Columns
from lingam_local._core.equivalence.components import merged_class
from lingam_local._core.equivalence.merge import pooled
from lingam_local._core.equivalence.split import with_parts
from lingam_local._core.evidence.verdicts import BY_DATA, judged_again
from lingam_local._core.records import ABOUT_THE_CLASS, Equation, Estimate, Finding, Link, Result
from lingam_local._core.settings import Settings
from lingam_local._screens.equation import Explanation
from lingam_local._screens.network import Network
from lingam_local._screens.perturbations import screening_of
from lingam_local._screens.screen import Screen
from lingam_local._screens.verdicts import links_of, widened


def revised(
    screen: Screen,
    columns: Columns,
    targets: Sequence[int],
    proposed: Result | None,
    settings: Settings,
    evidence: bool,
) -> Result:
    network = Network(screen, targets, proposed, settings)
    before = proposed.chosen.by_effect if proposed else {}
    sound = {k.edge for k in proposed.verdicts if k.reason in BY_DATA} if proposed else set()
    equations, links = dict[int, Equation](), list[Link]()
    for found in network.equations:
        weights = widened(screen, found, sound)
        equations[found.effect] = _equation(found, weights, before.get(found.effect))
        links += links_of(screen, found, weights) if evidence else []
    result = _with_equations(proposed, equations, columns, settings)
    flaws = {"cycle_cut": network.cut, "knowledge_overruled_data": network.overruled}
    added = (Finding(code, tuple(sorted(set(chain(*edges))))) for code, edges in flaws.items())
    findings = pooled([*result.findings, *(finding for finding in added if finding.columns)])
    result = replace(result, targets=tuple(targets), findings=tuple(findings))
    if not evidence:
        return result
    result = judged_again(result, proposed, links, columns, settings)
    if proposed and proposed.parts:
        pairs = zip(with_parts(result).parts, proposed.parts, strict=True)
        parts = (replace(new, blanket=old.blanket, members=old.members) for new, old in pairs)
        result = replace(result, parts=tuple(parts))
    return replace(result, screening=screening_of(network))


def _equation(found: Explanation, weights: Estimate, before: Equation | None) -> Equation:
    """Proposed causes keep their feedback. An arrow from the shifts pins its equation."""
    carried = np.equal.outer(found.causes, before.causes if before else ()).astype(float)
    feedback = before.feedback if before else Estimate(np.empty(0), np.empty((0, 0)))
    return Equation(
        effect=found.effect,
        causes=found.causes,
        weights=weights,
        feedback=feedback.transformed(carried @ feedback.values, carried),
        pinned=before is None or before.pinned or not set(found.parents) <= set(before.causes),
        unweighted=found.unweighted,
    )


def _with_equations(
    proposed: Result | None, equations: dict[int, Equation], columns: Columns, settings: Settings
) -> Result:
    """Put the equations in a result. If their arrows are new, so are its equivalent models."""
    arrows = {(cause, e.effect) for e in equations.values() for cause in e.causes}
    unweighted = {(cause, e.effect) for e in equations.values() for cause in e.unweighted}
    if proposed and arrows == proposed.chosen.edges.keys() and not unweighted:
        chosen = replace(proposed.chosen, equations=tuple(equations.values()))
        return replace(proposed, models=(chosen, *proposed.models[1:]))
    whole = len(equations) == len(columns.varying)
    found = merged_class(equations, columns.scale, settings.knowledge, whole)
    found = replace(found, settled=found.settled | unweighted)
    if proposed is None:
        blanket = settings.blanket if isinstance(settings.blanket, tuple) else None
        return replace(found, findings=(), members=tuple(found.chosen.variables()), blanket=blanket)
    others = (finding for finding in proposed.findings if finding.code not in ABOUT_THE_CLASS)
    findings = (*others, *found.findings)
    return replace(proposed, models=found.models, settled=found.settled, findings=findings)
