"""One graph from many targets' results."""

from collections.abc import Sequence

from lingam_local._core.data.columns import Columns
from lingam_local._core.equivalence.alignment import aligned_models
from lingam_local._core.equivalence.classes import ABOUT_THE_CLASS
from lingam_local._core.equivalence.findings import inherited_findings, pooled
from lingam_local._core.equivalence.knots import merged_class
from lingam_local._core.equivalence.votes import agreed_equations
from lingam_local._core.records import Finding, Result
from lingam_local._core.rules import Knowledge


def merge(
    columns: Columns, parts: Sequence[Result], knowledge: Knowledge | None, acyclic: bool
) -> Result:
    """Merge results of one target each. Paths that no part saw are left to ``paths.amended``."""
    targets = tuple(part.targets[0] for part in parts)
    aligned = dict(zip(targets, aligned_models(columns, parts), strict=True))
    equations, disputes = agreed_equations(aligned, knowledge, acyclic)
    whole = len(equations) == len(columns.varying)
    models, settled, of_class = merged_class(equations, columns.scale, knowledge, whole)

    findings = inherited_findings(parts)
    if whole:
        findings = [finding for finding in findings if finding.code not in ABOUT_THE_CLASS]
    else:
        # A cycle may run through unknown equations, where only the single fits can see it.
        settled -= {e for p in parts for m in p.models for e in m.edges.keys() - p.settled}
    findings += of_class
    if disputes:
        ends = sorted({column for dispute in disputes for column in dispute.edge})
        findings.append(Finding("disagreement", tuple(ends), len(disputes)))
    return Result(
        targets=targets,
        models=models,
        settled=settled,
        findings=pooled(findings),
        parts=tuple(parts),
        disputes=disputes,
    )
