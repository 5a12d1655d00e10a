"""One graph from many targets' results.

In go the results of single targets, and out comes one ``Result`` for them all. ``alignment`` picks
a model of each, ``votes`` picks an equation for each column, and ``components`` lists the models
that are equivalent to the merged graph. The findings of the single fits are pooled.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from lingam_local._core.data.columns import Columns
from lingam_local._core.equivalence.alignment import aligned_models
from lingam_local._core.equivalence.components import merged_class
from lingam_local._core.equivalence.votes import agreed_equations
from lingam_local._core.records import ABOUT_THE_CLASS, OF_DEPENDENCE, Finding, Result
from lingam_local._core.settings import Settings


def merge(columns: Columns, parts: Sequence[Result], settings: Settings) -> Result:
    """Merge results of one target each. Paths that no part saw are left to ``paths.amended``."""
    targets = tuple(part.targets[0] for part in parts)
    aligned = dict(zip(targets, aligned_models(columns, parts), strict=True))
    equations, disputes = agreed_equations(aligned, settings.knowledge, settings.acyclic)
    whole = len(equations) == len(columns.varying)
    merged = merged_class(equations, columns.scale, settings.knowledge, whole)
    settled, of_class = merged.settled, merged.findings

    # Among many fits, one shows dependence by chance. Both ends of a pair test it, so Bonferroni's
    # correction is 2 log(n / 2). More is needed, since HSIC's p-values are too small that far out.
    by_chance = dict.fromkeys(OF_DEPENDENCE, 3 * np.log(len(parts) / 2))
    findings = [f for part in parts for f in part.findings if f.value > by_chance.get(f.code, -1)]
    if whole:
        findings = [finding for finding in findings if finding.code not in ABOUT_THE_CLASS]
    else:
        # A cycle may run through unknown equations, where only the single fits can see it.
        settled -= {e for p in parts for m in p.models for e in m.edges.keys() - p.settled}
    if ends := {column for dispute in disputes for column in dispute.edge}:
        of_class += (Finding("disagreement", tuple(ends), len(disputes)),)
    joined = tuple(pooled([*findings, *of_class]))
    return Result(targets, merged.models, settled, joined, parts=tuple(parts), disputes=disputes)


def pooled(findings: Iterable[Finding]) -> Iterable[Finding]:
    """Join the findings of each kind."""
    by_code = defaultdict(list)
    for finding in findings:
        by_code[finding.code].append(finding)
    for code, group in by_code.items():
        columns = sorted({column for finding in group for column in finding.columns})
        yield Finding(code, tuple(columns), max(finding.value for finding in group))
