"""Each target's share of a whole graph.

In goes the result of one fit of all columns; out comes the same with a part for each target.
"""

from dataclasses import replace

from lingam_local._core.records import Model, Result, shared_edges


def with_parts(whole: Result) -> Result:
    """Give a joint fit the results that fitting each target alone would aim at (Theorem 3)."""
    return replace(whole, parts=tuple(_part(whole, target) for target in whole.targets))


def _part(whole: Result, target: int) -> Result:
    distinct: dict[frozenset[object], Model] = {}
    for model in whole.models:
        equations = tuple(model.by_effect[v] for v in [target, *model.children(target)])
        shape = frozenset((equation.effect, equation.causes) for equation in equations)
        # Stable models come first, so a part is stable if any whole model that has it is.
        distinct.setdefault(shape, Model(equations, model.stable))
    models = tuple(distinct.values())
    near = set(models[0].variables())
    nearby = (f._replace(columns=tuple(v for v in f.columns if v in near)) for f in whole.findings)
    findings = tuple(finding for finding in nearby if finding.columns)
    part = replace(whole, targets=(target,), models=models, settled=shared_edges(models))
    verdicts = tuple(link for link in whole.verdicts if link.edge in models[0].edges)
    left_out = tuple(link for link in whole.left_out if target in link.edge)
    return replace(part, findings=findings, verdicts=verdicts, left_out=left_out)
