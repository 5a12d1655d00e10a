"""A result as text."""

import textwrap
from collections.abc import Iterator

from lingam_local._input.labels import Labels
from lingam_local._phrases import counted, listed
from lingam_local._result.diagnostics import Diagnostic
from lingam_local._result.records import Model, Result

WIDTH = 88
# Longer lists belong in edges_ and adjacency_matrices_.
MOST_EDGES = 200
MOST_MODELS = 8


def summarise(result: Result, labels: Labels, diagnostics: list[Diagnostic]) -> str:
    # A name must not pass for more lines of the report, or steer the terminal.
    names = [name if name.isprintable() else repr(name) for name in map(str, labels.values)]
    sections = [
        _roles(result, names),
        _edges(result, names),
        _models(result, names),
        _diagnostics(diagnostics),
    ]
    return "\n\n".join(text for section in sections if (text := "\n".join(section)))


def _wrapped(text: str, indent: str = "") -> str:
    return textwrap.fill(
        text, WIDTH, initial_indent=indent, subsequent_indent=indent + "  ", break_on_hyphens=False
    )


def _roles(result: Result, names: list[str]) -> Iterator[str]:
    if len(result.targets) > 1:
        yield _wrapped(f"Targets: {listed([names[v] for v in result.targets], MOST_MODELS)}")
        return
    (target,), model = result.targets, result.chosen
    yield f"Target:   {names[target]}"
    roles = {"Parents: ": model.parents, "Children:": model.children, "Spouses: ": model.spouses}
    for role, members in roles.items():
        yield _wrapped(f"{role} {', '.join(names[v] for v in members(target)) or '(none)'}")


def _edges(result: Result, names: list[str]) -> Iterator[str]:
    edges = list(result.chosen.edges.items())
    if not edges:
        yield "No edges found."
        return
    arrows = [f"{names[cause]} -> {names[effect]}" for (cause, effect), _ in edges[:MOST_EDGES]]
    width = max(map(len, arrows))
    yield f"{'Edge':<{width}}  {'weight':>10}  {'std error':>10}"
    for arrow, (edge, (weight, error)) in zip(arrows, edges, strict=False):
        mark = "" if edge in result.settled else "  *"
        yield f"{arrow:<{width}}  {weight:>10.4g}  {error:>10.2g}{mark}"
    if len(edges) > MOST_EDGES:
        yield f"... and {counted(len(edges) - MOST_EDGES, 'more edge')}"
    if len(result.settled) < len(edges):
        yield "* not in every equivalent model"


def _models(result: Result, names: list[str]) -> Iterator[str]:
    if len(result.models) == 1:
        return
    yield _wrapped(
        f"{len(result.models)} equivalent models fit the data equally well. Model 0, above, is "
        f"{_stability(result.chosen)}. Local stability singles out the true model only if its "
        "cycles are disjoint. The others differ from it in these edges:"
    )
    for number, model in enumerate(result.models[1:MOST_MODELS], start=1):
        yield f"Model {number} ({_stability(model)})"
        for (cause, effect), estimate in model.edges.items():
            if result.chosen.edges.get((cause, effect)) != estimate:
                yield f"  {names[cause]} -> {names[effect]}  {estimate[0]:.4g}"
    if len(result.models) > MOST_MODELS:
        yield f"... and {counted(len(result.models) - MOST_MODELS, 'more model')}"


def _stability(model: Model) -> str:
    return "stable" if model.stable else "unstable"


def _diagnostics(diagnostics: list[Diagnostic]) -> Iterator[str]:
    if not any(diagnostic.serious for diagnostic in diagnostics):
        yield "No check of the assumptions failed."
    for diagnostic in diagnostics:
        yield _wrapped(f"{'Warning' if diagnostic.serious else 'Note'}: {diagnostic.message}")
