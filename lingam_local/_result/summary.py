"""A result as text.

In go a result, its labels and its diagnostics; out comes what ``summary()`` returns.
"""

import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator

from lingam_local._core.records import Link, Model, Result
from lingam_local._input.labels import Labels
from lingam_local._phrases import counted, listed, printable, worded
from lingam_local._result.diagnostics import Diagnostic
from lingam_local._result.reasons import REASONS

WIDTH = 88
# Longer lists belong in evidence_ and adjacency_matrices_.
MOST_EDGES = 200
MOST_MODELS = 8
HEADINGS = {
    "supported": "Supported: the data or prior knowledge backs this direction. That is not proof.",
    "uncertain": "Uncertain: linked, but perhaps the other way round, or not directly.",
    "confounded": "Confounded: a hidden common cause explains the link better than an edge.",
}
MARKS = {"supported": "->", "uncertain": "->", "confounded": "<->"}


def summarise(
    result: Result,
    labels: Labels,
    diagnostics: list[Diagnostic],
    usage: str | None,
    pushed: set[int],
) -> str:
    """Describe a result. Experiments have already moved the ``pushed`` columns."""
    names = [printable(str(label)) for label in labels.values]
    links = result.links
    sections = [
        _headline(result, links, names),
        *(_table(result, verdict, links, names) for verdict in HEADINGS),
        _next_experiment(links, pushed, names),
        _roles(result, names),
        _models(result, names),
        _diagnostics(diagnostics, usage),
    ]
    return "\n\n".join(text for section in sections if (text := "\n".join(section)))


def _wrapped(text: str, indent: str = "") -> str:
    return textwrap.fill(
        text, WIDTH, initial_indent=indent, subsequent_indent=indent + "  ", break_on_hyphens=False
    )


def _named(title: str, columns: Iterable[int], names: list[str]) -> str:
    return _wrapped(f"{title} {', '.join(names[v] for v in columns) or '(none)'}")


def _headline(result: Result, links: list[Link], names: list[str]) -> Iterator[str]:
    if len(result.targets) > 1:
        yield _wrapped(f"Targets: {listed([names[v] for v in result.targets], MOST_MODELS)}")
    else:
        (target,), sure = result.targets, [k.edge for k in links if k.verdict == "supported"]
        yield f"Target:   {names[target]}"
        yield _named("Supported causes: ", (a for a, b in sure if b == target), names)
        yield _named("Supported effects:", (b for a, b in sure if a == target), names)
    if not links:
        yield "No edges found. A weak or nonlinear link can still have been missed."


def _table(result: Result, verdict: str, links: list[Link], names: list[str]) -> Iterator[str]:
    links = [link for link in links if link.verdict == verdict]
    if not links:
        return
    shown, edges = links[:MOST_EDGES], result.chosen.edges
    marks = [MARKS[verdict] if k.edge in edges or verdict != "uncertain" else "--" for k in shown]
    arrows = [f"{names[k.cause]} {m} {names[k.effect]}" for k, m in zip(shown, marks, strict=True)]
    unsettled = edges.keys() - result.settled
    width = max(map(len, arrows))
    yield HEADINGS[verdict]
    yield f"  {'':<{width}}  {'weight':>10}  {'std error':>10}  reason"
    for arrow, link in zip(arrows, shown, strict=True):
        figures = f"{link.weight:>10.4g}  {link.std_error:>10.2g}".replace("    nan", "unknown")
        yield f"  {arrow:<{width}}  {figures}  {link.reason}{' *' * (link.edge in unsettled)}"
    if len(links) > MOST_EDGES:
        yield f"  ... and {counted(len(links) - MOST_EDGES, 'more link')}"
    for reason in dict.fromkeys(link.reason for link in shown):
        yield _wrapped(f"{reason}: {worded(REASONS[reason])}", "  ")
    if "--" in marks:
        yield "  -- is no edge of the fitted model"
    if any(link.edge in unsettled for link in shown):
        yield "  * not in every equivalent model"


def _next_experiment(links: list[Link], pushed: set[int], names: list[str]) -> Iterator[str]:
    """Pushing either end of a link shows which way it points. Only its cause can support it."""
    edges = [link.edge for link in links if link.verdict == "uncertain"]
    ends = Counter(end for edge in edges for end in edge if end not in pushed)
    causes = Counter(cause for cause, _ in edges)
    if ends:
        best = max(sorted(ends, key=names.__getitem__), key=lambda v: (ends[v], causes[v]))
        share = f"{ends[best]} of the {len(edges)} uncertain links"
        tested = share if len(edges) > 1 else "the uncertain link"
        yield _wrapped(f"Next experiment: perturb {names[best]}. That would test {tested}.")


def _roles(result: Result, names: list[str]) -> Iterator[str]:
    if len(result.targets) == 1 and (model := result.chosen).edges:
        yield "In the fitted model, whatever the verdict:"
        roles = {
            "Parents: ": model.parents,
            "Children:": model.children,
            "Spouses: ": model.spouses,
        }
        for role, members in roles.items():
            yield _named(role, members(result.targets[0]), names)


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


def _diagnostics(diagnostics: list[Diagnostic], usage: str | None) -> Iterator[str]:
    if usage:
        yield _wrapped(usage)
    if not any(diagnostic.serious for diagnostic in diagnostics):
        yield "No check of the assumptions failed, but some hidden causes pass every check."
    for diagnostic in diagnostics:
        yield _wrapped(f"{'Warning' if diagnostic.serious else 'Note'}: {diagnostic.message}")
