"""Each target's share of a whole graph.

In goes the result of one fit of all columns; out comes the same with a part for each target.
"""

from collections import defaultdict
from dataclasses import replace

from lingam_local._core.records import Model, Result, shared_edges


def with_parts(whole: Result) -> Result:
    """Give a joint fit the results that fitting each target alone would aim at (Theorem 3)."""
    verdicts, left_out = defaultdict(list), defaultdict(list)
    for link in whole.verdicts:
        verdicts[link.effect].append(link)
    for link in whole.left_out:
        for end in link.edge:
            left_out[end].append(link)
    bare, parts = replace(whole, parts=(), disputes=()), []
    for target in whole.targets:
        part = _part(bare, target)
        own = (link for effect in sorted(part.chosen.by_effect) for link in verdicts[effect])
        parts.append(replace(part, verdicts=tuple(own), left_out=tuple(left_out[target])))
    return replace(whole, parts=tuple(parts))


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
    settled = shared_edges(models)
    return replace(whole, targets=(target,), models=models, settled=settled, findings=findings)
