"""Each target's share of a whole graph."""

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
    findings = (
        finding._replace(columns=tuple(v for v in finding.columns if v in near))
        for finding in whole.findings
    )
    relevant = tuple(finding for finding in findings if finding.columns)
    return replace(
        whole,
        targets=(target,),
        models=models,
        settled=shared_edges(models),
        findings=relevant,
        verdicts=tuple(link for link in whole.verdicts if link.edge in models[0].edges),
        left_out=tuple(link for link in whole.left_out if target in link.edge),
    )
