"""What a result says, sentence by sentence.

In go a result, its labels and its diagnostics. The summary lays the sentences out as text, and the
report as a web page.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lingam_local._core.records import Link, Model, Result
from lingam_local._input.labels import Labels
from lingam_local._phrases import counted, listed, printable, worded
from lingam_local._result.diagnostics import Diagnostic
from lingam_local._result.reasons import HEADINGS, REASONS

# Longer lists belong in evidence_ and adjacency_matrices_.
MOST_LINKS = 200
MOST_MODELS = MOST_CLAIMS = 8
NO_LINKS = "No edges found. A weak or nonlinear link can still have been missed."
ALL_PASSED = "No check of the assumptions failed, but some hidden causes pass every check."
DOUBTS = {
    "uncertain": "The direction is uncertain, or the effect may be indirect, for {}: {}.",
    "confounded": "A hidden common cause seems to explain {}: {}.",
}


@dataclass(frozen=True)
class Account:
    """Experiments have already moved the ``pushed`` columns. Arrows may be ``typeset``."""

    result: Result
    labels: Labels
    diagnostics: list[Diagnostic]
    usage: str | None
    pushed: set[int]
    typeset: bool

    @property
    def marks(self) -> Sequence[str]:
        """The signs for an arrow, for a confounded pair, and for another link that is no edge."""
        return "→↔—" if self.typeset else ("->", "<->", "--")

    @cached_property
    def names(self) -> list[str]:
        # Beside the numbers on an axis, a bare position would not read as a name.
        prefix = "column " if self.typeset and not self.labels.from_frame else ""
        return [prefix + printable(str(label)) for label in self.labels.values]

    @cached_property
    def strongest_first(self) -> list[Link]:
        """All links, by their weights in standard deviations. Those without one come last."""
        return sorted(self.result.links, key=lambda link: -abs(np.nan_to_num(link.strength or 0)))

    def answer(self) -> Iterator[str]:
        """Say in a few sentences what was found at the targets."""
        targets, names = set(self.result.targets), self.names
        own = [link for link in self.strongest_first if not targets.isdisjoint(link.edge)]
        sure = [link for link in own if link.verdict == "supported"]
        if not own:
            yield NO_LINKS
        elif len(targets) > 1:
            yield self._claims(sure, "arrow", f"around these {len(targets)} columns")
        else:
            (target,) = targets
            for role, end in ("direct cause", 1), ("direct effect", 0):
                links = [link for link in sure if link.edge[end] == target]
                yield self._claims(links, role, f"of {names[target]}")
        for verdict, sentence in DOUBTS.items():
            pairs = [
                f"{names[k.cause]} with {names[k.effect]}" for k in own if k.verdict == verdict
            ]
            if pairs:
                yield sentence.format(counted(len(pairs), "link"), listed(pairs))

    def _claims(self, links: list[Link], noun: str, place: str) -> str:
        if not links:
            return f"No {noun} {place} could be supported."
        names, targets = list(self.names), self.result.targets
        if len(targets) == 1:
            names[targets[0]] = "it"
        claims = [f"{names[k.cause]} {_verb(k.weight)} {names[k.effect]}" for k in links]
        number = counted(len(links), noun)
        return f"The evidence supports {number} {place}: {listed(claims, MOST_CLAIMS)}."

    def by_verdict(self, links: Sequence[Link]) -> Iterator[tuple[str, list[Link], str]]:
        """Yield each verdict's heading, its first links, and a count of any others."""
        for verdict, heading in HEADINGS.items():
            if own := [link for link in links if link.verdict == verdict]:
                yield heading, own[:MOST_LINKS], and_more(len(own) - MOST_LINKS, "link")

    def mark(self, link: Link) -> str:
        """Return the sign that stands between a link's names."""
        arrow, confounded, no_edge = self.marks
        if link.verdict == "supported" or link.edge in self.result.chosen.edges:
            return arrow
        return confounded if link.verdict == "confounded" else no_edge

    def name_of(self, link: Link) -> str:
        return f"{self.names[link.cause]} {self.mark(link)} {self.names[link.effect]}"

    def reason(self, code: str) -> str:
        return worded(REASONS[code])

    def is_unsettled(self, link: Link) -> bool:
        """Whether a link is an edge that some equivalent model lacks. It gets a star."""
        return link.edge in self.result.chosen.edges and link.edge not in self.result.settled

    def footnotes(self, links: Sequence[Link]) -> Iterator[str]:
        if self.marks[-1] in map(self.mark, links):
            yield f"{self.marks[-1]} is no edge of the fitted model"
        if any(map(self.is_unsettled, links)):
            yield "* not in every equivalent model"

    def next_experiment(self) -> Iterator[str]:
        """Pushing either end of a link shows which way it points. Only its cause can support it."""
        edges = [link.edge for link in self.result.links if link.verdict == "uncertain"]
        ends = Counter(end for edge in edges for end in edge if end not in self.pushed)
        causes = Counter(cause for cause, _ in edges)
        if ends:
            best = max(sorted(ends, key=self.names.__getitem__), key=lambda v: (ends[v], causes[v]))
            share = f"{ends[best]} of the {len(edges)} uncertain links"
            tested = share if len(edges) > 1 else "the uncertain link"
            yield f"Next experiment: perturb {self.names[best]}. That would test {tested}."

    def other_models(self) -> Iterator[tuple[str, list[str]]]:
        """Introduce any equivalent models, and then list the edges in which each differs."""
        models, names = self.result.models, self.names
        if len(models) > 1:
            introduction = (
                f"{len(models)} equivalent models fit the data equally well. Model 0, above, is "
                f"{_stability(models[0])}. In a stable model the feedback dies down. That singles "
                "out the true model only if no two loops share a column. The others differ from "
                "model 0 in these edges:"
            )
            yield introduction, []
        for number, model in enumerate(models[1:MOST_MODELS], start=1):
            edges = [
                f"{names[cause]} {self.marks[0]} {names[effect]}  {estimate[0]:.4g}"
                for (cause, effect), estimate in model.edges.items()
                if models[0].edges.get((cause, effect)) != estimate
            ]
            yield f"Model {number} ({_stability(model)})", edges
        if more := and_more(len(models) - MOST_MODELS, "model"):
            yield more, []


def and_more(number: int, noun: str) -> str:
    """Count what a list leaves out, if anything."""
    return f"... and {counted(number, f'more {noun}')}" if number > 0 else ""


def _verb(weight: float) -> str:
    return "raises" if weight > 0 else "lowers" if weight < 0 else "acts on"


def _stability(model: Model) -> str:
    return "stable" if model.stable else "unstable"
