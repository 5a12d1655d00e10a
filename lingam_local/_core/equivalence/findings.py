"""Which findings of the single fits hold for a merged graph."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from lingam_local._core.data.columns import Columns
from lingam_local._core.equivalence.equations import noises_of
from lingam_local._core.records import Finding, Model, Result
from lingam_local._core.settings import Settings
from lingam_local._core.stats.arrays import standardise
from lingam_local._core.stats.independence import critical_value, linear_hsic, statistics

OF_DEPENDENCE = ("dependent_noise", "cycle_or_confounder")


def inherited_findings(parts: Sequence[Result]) -> list[Finding]:
    # Among many fits, one shows some dependence by chance. This is Bonferroni's correction.
    chance = 2 * np.log(len(parts))
    return [
        finding
        for part in parts
        for finding in part.findings
        if finding.code not in OF_DEPENDENCE or finding.value > chance
    ]


def pooled(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """Join the findings of each kind."""
    by_code = defaultdict(list)
    for finding in findings:
        by_code[finding.code].append(finding)
    return tuple(
        Finding(
            code,
            tuple(sorted({column for finding in group for column in finding.columns})),
            max(finding.value for finding in group),
        )
        for code, group in by_code.items()
    )


def retested(merged: Result, columns: Columns, settings: Settings) -> Result:
    """Drop the reports of dependence that the merged equations do not bear out.

    A fit that missed a column leaves dependent noise, but other fits outvote its equations. And
    the worst of many fits lies far in the tail, where lingam's p-values are much too small.
    """
    corrected = replace(settings, alpha=settings.alpha / len(merged.parts))
    reports = [f for f in inherited_findings(merged.parts) if f.code in OF_DEPENDENCE]
    standing = [
        f for f in reports if not _independent(merged.chosen, f.columns, columns, corrected)
    ]
    others = [f for f in merged.findings if f.code not in OF_DEPENDENCE]
    return replace(merged, findings=pooled(standing + others))


def _independent(
    model: Model, effects: Sequence[int], columns: Columns, settings: Settings
) -> bool:
    """Whether these columns all have equations, and their noises pass the test."""
    if len(effects) < 2 or any(effect not in model.by_effect for effect in effects):
        return False
    equations = [model.by_effect[effect] for effect in effects]
    complete = columns.observed([v for e in equations for v in (e.effect, *e.causes)])
    if not complete.any():
        return False
    noises = standardise(noises_of(equations, columns)[:, complete])
    first, second = np.triu_indices(len(effects), 1)
    if settings.independence == "hsic" or settings.solver == "paper":
        found = statistics(noises, first, second, "hsic")
    else:
        found = linear_hsic(noises, first, second)
    return bool(found.max() <= critical_value(settings.alpha / len(first)))
